"""Values that are known only to lie in a range: flags, classes and dilutions."""

import numpy as np

from mixcore._shared.phrases import counted
from mixcore.tables.meaning import _names
from mixcore.tables.meaning._classes import class_width, ladder_base
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._names import is_named
from mixcore.tables.meaning._values import (
    infinite_rows,
    is_numeric,
)
from mixcore.tables.reading._kinds import is_whole

_FEWEST_RUNGS = 4


def find_two_limits(draft: Draft) -> None:
    """Beside an estimate, such columns are its confidence interval, and no class."""
    names = [name for name in draft.table.frame if is_numeric(draft.table, name)]
    lowers = [
        name for name in names if is_named(name, _names.LOWER) and not is_named(name, _names.UPPER)
    ]
    uppers = [name for name in draft.free_numbers if is_named(name, _names.UPPER)]
    if (
        len(draft.fields.get("columns", ())) > 1
        or len(lowers) != 1
        or len(uppers) != 1
        or "upper" in draft.fields
    ):
        return
    lower, upper = lowers[0], uppers[0]
    if draft.table.kinds[lower] == "date" or draft.fields.get("columns", (lower,)) != (lower,):
        return
    if set(draft.measurements) - {lower, upper} or (draft.cells(lower) > draft.cells(upper)).any():
        return
    # A day's least and greatest temperature are two measurements.
    if "min" in lower.lower() and not draft.has("frequency"):
        return
    draft.candidates = [lower]
    draft.propose("upper", upper, f"Each row is taken to lie between '{lower}' and '{upper}'.")


def describe_ranges(draft: Draft) -> None:
    (column,) = draft.fields["columns"]
    if not len(draft.table.texts(column)):
        return
    written = draft.table.intervals(column)
    if len(rows := np.flatnonzero(written.lower < written.upper)):
        example = draft.table.texts(column)[rows[0]]
        draft.reasons["columns"] = (
            f"'{column}' has {counted(len(rows), 'cell')} with a range in place of a value, "
            f"such as {example}."
        )


def find_classes(draft: Draft) -> None:
    (column,) = draft.fields["columns"]
    if draft.has("upper", "error", "variance", "trials") or "classes" in draft.fields:
        return
    written = draft.table.intervals(column)
    rows = ~np.isin(written.points(), [code for _, code in draft.fields.get("missing", ())])
    rows[list(draft.table.totals_rows)] = False
    if (np.isfinite(written.upper - written.lower) & ~written.exact).any():
        return
    stated = written.points()[rows & ~np.isnan(written.lower)]
    if _is_ladder(stated, draft.has("frequency") or is_named(column, _names.INHIBITORY)):
        titres = (
            is_named(column, _names.TITRES) or draft.table.texts(column).str.contains("1[:/]").any()
        )
        other_end = "twice" if titres else "half of"
        reason = (
            f"'{column}' looks like a doubling dilution series, so each value stands for the "
            f"range between that value and {other_end} that value."
        )
        draft.propose("classes", "titres" if titres else "dilutions", reason)
    elif draft.has("frequency"):
        _find_tabulated_classes(draft, column, np.unique(written.lower[rows & written.exact]))


def _is_ladder(stated: np.ndarray, expected: bool) -> bool:
    """A few counts such as 1, 2, 4 and 8 may lie on one by chance."""
    if ladder_base(stated[:1000]) is None or ladder_base(stated) is None:
        return False
    n_rungs = len(np.unique(np.round(np.log2(stated / stated.max()))))
    return n_rungs >= _FEWEST_RUNGS and (expected or len(stated) >= 20)


def _find_tabulated_classes(draft: Draft, column: str, levels: np.ndarray) -> None:
    endless = draft.table.texts(column)[infinite_rows(draft.table, column)]
    width = class_width(levels)
    if len(levels) < 3:
        return
    if is_named(column, _names.UPPER) or (len(endless) and not endless.str.startswith("-").any()):
        kind, what = "upper", "upper limits"
    elif is_named(column, _names.LOWER) or len(endless):
        kind, what = "lower", "lower limits"
    elif width and not (width == 1 and is_whole(levels)):  # counts are no classes
        kind, what = "midpoints", "midpoints"
    else:
        return
    draft.propose(
        "classes", kind, f"The values of '{column}' are taken as the {what} of class intervals."
    )
