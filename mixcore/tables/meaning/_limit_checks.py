"""Whether a column's exact values bear out a limit: one that was typed, or another column's."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted, written
from mixcore.tables.meaning._records import Meaning
from mixcore.tables.meaning._values import limits_by_row, numbers
from mixcore.tables.meaning._words import Words
from mixcore.tables.reading import Table

_FAR_RATIO = 5.0  # a slip of the decimal point makes it 10
_MOST_BEYOND = 0.02  # of the exact values, for a column to pass as their limit
_ROWS_PER_LIMIT = 5  # a limit is that of a run or a plate, so it repeats


def _exact_and_limits(table: Table, words: Words, meaning: Meaning) -> tuple[Floats, Floats]:
    """Without the zeros under a positive limit, which are read as lying below it."""
    values, limits = numbers(table, words.column, meaning), limits_by_row(table, words, meaning)
    values[list(table.totals_rows)] = np.nan
    kept = ~np.isnan(values + limits)
    if words.side == "below" and not (values < 0).any():
        kept &= (values != 0) | (limits <= 0)
    return values[kept], limits[kept]


def _margins(values: Floats, limits: Floats, side: str) -> Floats:
    """How far each value is inside its limit."""
    return values - limits if side == "below" else limits - values


def _is_far(values: Floats, limits: Floats, side: str) -> bool:
    """Whether the gap between the limit and the values is too wide to be there by chance."""
    if len(values) < 10:
        return False
    if _margins(values, limits, side).min() > np.ptp(values):
        return True
    if values.min() <= 0:
        return False
    if limits.min() <= 0:
        return side == "below"
    nearest, tenth = np.quantile(_margins(np.log(values), np.log(limits), side), [0, 0.1])
    return bool(nearest > max(np.log(_FAR_RATIO), tenth - nearest))


def doubt_about(table: Table, words: Words, meaning: Meaning) -> str | None:
    """A sentence, if the exact values speak against the limit that these words were given."""
    values, limits = _exact_and_limits(table, words, meaning)
    if not len(values):
        return None
    end, extreme = ("least", values.min()) if words.side == "below" else ("greatest", values.max())
    nearest = f"the {end} exact value is {written(extreme)}"
    if n := int(np.sum(_margins(values, limits, words.side) < 0)):
        lie = "lies" if n == 1 else "lie"
        return (
            f"Check that limit: {counted(n, 'exact value')} {lie} {words.side} it, and {nearest}."
        )
    if _is_far(values, limits, words.side):
        return f"Check that limit: it is far from the data, where {nearest}."
    return None


def holds_limit(table: Table, words: Words, column: str, meaning: Meaning) -> bool:
    """Whether it has a few values, which the exact values come near to and do not pass."""
    cells = table.frame[column]
    if cells.iloc[words.texts.index].isna().mean() > 0.1:
        return False
    if cells.nunique() > max(1, cells.count() / _ROWS_PER_LIMIT):
        return False
    values, limits = _exact_and_limits(table, words._replace(limit=column), meaning)
    if not len(values):  # it is filled in only beside the words
        values = numbers(table, words.column, meaning)
        values = values[~np.isnan(values)]
        limits = np.full(len(values), cells.min() if words.side == "below" else cells.max())
    if not len(values) or np.mean(_margins(values, limits, words.side) < 0) > _MOST_BEYOND:
        return False
    return not _is_far(values, limits, words.side)
