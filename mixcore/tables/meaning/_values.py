"""A table's columns as the values, ranges, weights and errors that a `Meaning` makes of them.

Each result has an entry for every row of the table, with NaN for what is missing.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.errors import InputError, row_error
from mixcore._shared.intervals import Intervals
from mixcore._shared.phrases import label_of
from mixcore.tables.meaning import _classes
from mixcore.tables.meaning._records import Meaning
from mixcore.tables.meaning._words import Words, is_beyond_limit, words_in
from mixcore.tables.reading import Table, require_column
from mixcore.tables.reading._ranges import read_ranges

YES = {"true", "t", "yes", "y", "1", "1.0", "x", "*", "censored", "detected", "detect"}
NO = {"false", "f", "no", "n", "0", "0.0", "=", "", "uncensored"}
# These say for themselves which side of the limit a value is on. "U" is for undetected.
BELOW = {"<", "<=", "≤", "u", "uj", "nd", "bdl", "left", "lt", "non-detect", "nondetect"}
ABOVE = {">", ">=", "≥", "right", "gt"}
_SAMPLE = 200


def is_numeric(table: Table, column: str) -> bool:
    return bool(pd.api.types.is_numeric_dtype(table.frame[column]))


def measurable(table: Table) -> list[str]:
    """The columns that can be fitted: of numbers, or of text that gives numbers or ranges."""
    return [name for name in table.frame if is_measurable(table, name)]


def is_measurable(table: Table, column: str) -> bool:
    return is_numeric(table, column) or _holds_ranges(table, column)


def _holds_ranges(table: Table, column: str) -> bool:
    texts = table.texts(column).drop(list(table.totals_rows), errors="ignore")
    texts = texts.iloc[:: 1 + len(texts) // _SAMPLE]
    ranged = texts.isin(list(read_ranges(texts, table.options["decimal"])))
    return bool(ranged.any() and (ranged | is_beyond_limit(texts)).mean() >= 0.8)


def _codes(meaning: Meaning, column: str) -> list[float]:
    return [code for name, code in meaning.missing if name == column]


def numbers(table: Table, column: str, meaning: Meaning) -> Floats:
    """The exact values of a column. Bounds, words and codes for missing values are NaN."""
    written = table.intervals(column)
    usable = written.exact & ~np.isin(written.lower, _codes(meaning, column))
    return np.where(usable, written.lower, np.nan)


def infinite_rows(table: Table, column: str) -> Ints:
    """An open class may have "Inf" or "-Inf" for its limit, or "More" as Excel writes it."""
    texts = table.texts(column)
    return texts.index[texts.str.fullmatch(r"(?i)[-+]?(inf(inity)?|∞)|more")].to_numpy(int)


def flag_words(table: Table, column: str) -> pd.Series:
    require_column(table, column)
    return table.frame[column].astype(str).fillna("").str.lower()


def _flagged(table: Table, column: str, marks: str, label: str | None) -> tuple[Bools, Bools]:
    """The rows that are below their limit, and those that are above it."""
    words = flag_words(table, column)
    if label is not None:
        labelled = table.frame[column].map(label_of, na_action="ignore") == label
        words = words.where(words == "", np.where(labelled, "yes", "no"))
    below, above = words.isin(BELOW).to_numpy(), words.isin(ABOVE).to_numpy()
    marked = words.isin(NO - {"", "="} if marks.startswith("not") else YES).to_numpy()
    if not (below | above | words.isin(YES | (NO - {""}))).any():
        raise InputError(
            f"Column '{column}' holds no flags. Those are TRUE and FALSE, 1 and 0, or < and >."
        )
    return (below | marked, above) if marks.endswith("below") else (below, above | marked)


def intervals(
    table: Table,
    meaning: Meaning,
    *,
    row_by_row: bool = False,
    sides: Mapping[str, str] | None = None,
) -> Intervals | None:
    """The range of each row, or None if there are several columns or every value is exact.

    A 0 in a column that has a detection limit lies below that limit. With `row_by_row` it stays 0,
    so that the reading of one row does not depend on the others. `sides` is that of `words_in`.
    """
    if len(meaning.columns) != 1:
        return None
    (column,) = meaning.columns
    written, texts = table.intervals(column), table.texts(column)
    lower, upper = written.lower.copy(), written.upper.copy()
    coded = written.exact & np.isin(lower, _codes(meaning, column))
    lower[coded] = upper[coded] = np.nan
    data_rows = np.ones(len(lower), dtype=bool)
    data_rows[list(table.totals_rows)] = False
    exceeds = np.zeros(len(lower), dtype=bool)
    ranges = read_ranges(texts.unique(), table.options["decimal"])
    exceeds[texts.index] = texts.isin([text for text, r in ranges.items() if r.excludes_lower])

    if meaning.flag is not None:
        below, above = _flagged(table, meaning.flag, meaning.flag_marks, meaning.flag_value)
        exact = lower == upper
        lower[below & exact], upper[above & exact] = -np.inf, np.inf
        exceeds |= above & (flag_words(table, meaning.flag) == ">").to_numpy()
    for words in words_in(table, column, meaning, sides):
        limits = limits_by_row(table, words, meaning)
        rows = words.texts.index[~np.isnan(limits[words.texts.index])]
        ends = (-np.inf, limits[rows]) if words.side == "below" else (limits[rows], np.inf)
        lower[rows], upper[rows] = ends

    if meaning.upper is not None:
        lower, upper = _classes.between(
            numbers(table, column, meaning), numbers(table, meaning.upper, meaning)
        )
    elif meaning.classes in ("dilutions", "titres"):
        lower, upper = _classes.on_ladder(lower, upper, exceeds, meaning.classes)
    elif meaning.classes is not None:
        endless = infinite_rows(table, column)
        lower, upper = _classes.around(lower, upper, data_rows, endless, meaning.classes)
    if meaning.classes is None:
        lower, upper = _classes.without_gaps(lower, upper)
        if not row_by_row:
            lower, upper = _zeros_below_limit(lower, upper)
    return Intervals(lower, upper, name=column) if (lower < upper).any() else None


def _zeros_below_limit(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    limits = upper[lower == -np.inf]
    if not len(limits) or limits.min() <= 0 or (upper < 0).any():
        return lower, upper
    is_zero = (lower == 0) & (upper == 0)
    return np.where(is_zero, -np.inf, lower), np.where(is_zero, limits.min(), upper)


def limits_by_row(table: Table, words: Words, meaning: Meaning) -> Floats:
    if not isinstance(words.limit, str):
        return np.full(len(table.frame), words.limit, dtype=float)
    if words.limit == words.column or words.limit not in table.frame:
        raise InputError(
            f"The limit for {words} is given as '{words.limit}', which is neither a number nor "
            "another column of the table."
        )
    return numbers(table, words.limit, meaning)


def standard_errors(table: Table, meaning: Meaning) -> Floats | None:
    if meaning.error is not None:
        return numbers(table, meaning.error, meaning) / meaning.error_multiple
    if meaning.variance is None:
        return None
    variances = numbers(table, meaning.variance, meaning)
    if (variances < 0).any():
        raise row_error(int(np.argmax(variances < 0)), f"has a negative '{meaning.variance}'.")
    return np.sqrt(variances)
