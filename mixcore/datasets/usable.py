"""A table's rows that can take part in a fit, in the user's units, and why each other cannot."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.scales import LOG, RAW, Scale, scale_named
from mixcore.datasets.beside import columns_beside
from mixcore.datasets.items import WordLevels, holds_words, takes_items, word_levels
from mixcore.datasets.roles import meaning_of
from mixcore.datasets.rows import TableRows
from mixcore.datasets.selection import Accepts, Selection
from mixcore.tables.meaning import Words, intervals, words_in
from mixcore.tables.reading import Table

LeftOut = dict[str, Ints]  # a reason, and the positions of the rows that it applies to
WordSides = dict[str, dict[str, str]]  # by column, the side of its limit that each word is on
STACKED = "value"  # the name of the column that stacking makes
BEYOND = "a value beyond a limit"


class _Tally:
    """Each row is left out for the first reason that applies to it."""

    def __init__(self, n_rows: int) -> None:
        self.kept: Bools = np.ones(n_rows, dtype=bool)
        self.left_out: LeftOut = {}

    def leave_out(self, reason: str, rows: Any) -> None:
        positions = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.array(rows, int)
        if self.kept[positions].any():
            self.left_out[reason] = positions[self.kept[positions]]
            self.kept[positions] = False


def commonest_reason(left_out: LeftOut) -> str:
    return max(left_out, key=lambda why: len(left_out[why]), default="having no value")


def asked_scales(selection: Selection) -> tuple[Scale, ...]:
    """One for each fitted column. A scale that is still to be chosen counts as none."""
    asked, d = selection.scale_argument(), selection.n_fitted
    if not isinstance(asked, list):
        return (RAW if asked == "auto" else scale_named(asked),) * d
    if len(asked) != d:
        raise InputError(
            f"There are {len(asked)} scales for {d} columns. Give one scale for all the columns, "
            "or one for each."
        )
    return tuple(RAW if name == "auto" else scale_named(name) for name in asked)


def single_columns(selection: Selection) -> list[Selection]:
    """The parts of a stack."""
    return [replace(selection, columns=(name,), stack=False) for name in selection.columns]


def ranges_of(
    table: Table, selection: Selection, name: str, *, new: WordSides | None = None
) -> Intervals | None:
    """The range of every row in one column, or None if its cells are taken as plain numbers."""
    if holds_words(table, selection, name):
        return None
    written = (selection.bounds or selection.has_limit(name)) and len(table.texts(name))
    if not (selection.describes_ranges or written):
        return None
    meaning = meaning_of(replace(selection, columns=(name,)))
    sides = None if new is None else new.get(name, {})
    found = intervals(table, meaning, row_by_row=new is not None, sides=sides)
    return table.intervals(name) if found is None else found


def words_of(table: Table, selection: Selection) -> list[Words]:
    """The words such as <LOD in the fitted columns."""
    meaning = meaning_of(selection)
    measured = [name for name in selection.columns if not holds_words(table, selection, name)]
    return [words for name in measured for words in words_in(table, name, meaning)]


def word_sides(table: Table, selection: Selection) -> WordSides:
    sides: WordSides = {}
    for words in words_of(table, selection):
        sides.setdefault(words.column, {}).update(dict.fromkeys(words.texts, words.side))
    return sides


def takes_intervals(selection: Selection, accepts: Accepts) -> bool:
    has_room = selection.n_fitted == 1 or accepts.items
    return accepts.intervals and has_room and selection.axes is None


def usable_rows(
    table: Table,
    selection: Selection,
    accepts: Accepts,
    scales: tuple[Scale, ...],
    *,
    new: WordSides | None = None,
    levels: WordLevels | None = None,
) -> tuple[TableRows, LeftOut]:
    """Rows that have no place on `scales` are left out, and the others are not transformed.

    Where intervals cannot be used, a class stands at its middle and an open range is missing.
    Rows that are to be assigned to a fit are each read without regard to the others: `new` then
    holds the sides that words had in the fit, and `levels` its categories. Any other is missing.
    """
    if levels is None:
        levels = word_levels(table, selection) if takes_items(selection, accepts) else {}
    check(table, selection, levels)
    tally, as_intervals = _considered(table, selection), takes_intervals(selection, accepts)
    for name in selection.extras:
        _require_cells(tally, table, name, table.frame[name].isna().to_numpy())
    partial_rows = accepts.missing and len(scales) > 1 and selection.axes is None
    columns, ranged = {}, {}
    for name, scale in zip(selection.columns, scales, strict=True):
        if name in levels:
            ranges, values = None, levels[name].encode(table.frame[name].astype(object))
        elif (ranges := ranges_of(table, selection, name, new=new)) is None:
            values = table.frame[name].to_numpy(float)
        else:
            ranged[name], values = ranges, ranges.points()
        gaps = {f"a code for a missing value in '{name}'": _coded(table, selection, name)}
        if ranges is not None and not as_intervals:
            gaps[f"{BEYOND} in '{name}'"] = np.isinf(ranges.upper - ranges.lower)
        values = columns[name] = np.where(np.any([*gaps.values()], axis=0), np.nan, values)
        if not partial_rows:
            for reason, rows in gaps.items():
                tally.leave_out(reason, rows)
            _require_cells(tally, table, name, np.isnan(values))
        if scale is not RAW:
            tally.leave_out(_off_scale(name, scale), ~scale.allows(values))
    x = pd.DataFrame(columns)
    tally.leave_out("having no value in any chosen column", x.isna().all(axis=1))
    every = TableRows(x, _weights(table, selection), _known(table, selection))
    if accepts.covariates:
        require_columns(table.frame, [*accepts.covariates])
        covariates = columns_beside(table, selection, accepts.covariates)
        for name in covariates:
            _require_cells(tally, table, name, covariates[name].isna().to_numpy())
        every = replace(every, covariates=covariates)
    if levels:
        every = replace(every, levels=tuple(map(levels.get, selection.columns)))
    if as_intervals and any(_has_range(own, tally.kept) for own in ranged.values()):
        every = _with_ranges(every, ranged)
    return (every if tally.kept.all() else every[tally.kept]), tally.left_out


def _has_range(ranges: Intervals, kept: Bools) -> bool:
    return bool((ranges.lower < ranges.upper)[kept].any())


def _with_ranges(rows: TableRows, ranged: dict[str, Intervals]) -> TableRows:
    if rows.x.shape[1] == 1:
        return replace(rows, bounds=next(iter(ranged.values())))
    lower, upper = rows.x.copy(), rows.x.copy()
    for name, own in ranged.items():
        lower[name], upper[name] = own.lower, own.upper
    return replace(rows, ranges=Intervals(lower.mask(rows.x.isna()), upper.mask(rows.x.isna())))


def stacked_rows(
    table: Table, selection: Selection, accepts: Accepts, scales: tuple[Scale, ...]
) -> tuple[TableRows, LeftOut, pd.Series]:
    """The chosen columns end to end, and the column that each value came from."""
    check(table, selection)
    parts, reasons = [], defaultdict(list)
    for single in single_columns(selection):
        rows, left_out = usable_rows(table, single, accepts, scales)
        parts.append(rows)
        left_out.pop(_empty(single.columns[0]), None)  # the columns may differ in length
        for reason, positions in left_out.items():
            reasons[reason].append(positions)
    rows = TableRows.end_to_end(parts, STACKED)
    origins = np.repeat(selection.columns, [*map(len, parts)])
    left_out = {reason: np.concatenate(positions) for reason, positions in reasons.items()}
    return rows, left_out, pd.Series(origins, rows.x.index, name="column")


def share_factor(table: Table, selection: Selection) -> float:
    """What turns percentages or proportions into counts that add up to the total."""
    if selection.frequency is None or selection.total is None:
        return 1.0
    whole = float(table.frame[selection.frequency][_considered(table, selection).kept].sum())
    return selection.total / whole if whole > 0 else 1.0


def check(table: Table, selection: Selection, words: Collection[str] = ()) -> None:
    if not selection.columns:
        raise InputError(
            "No column is chosen. Choose at least one column of numbers, or three of categories. "
            "Identifiers and free text cannot be fitted."
        )
    if selection.frequency is not None and selection.weights is not None:
        raise InputError("Give frequencies or survey weights, not both.")
    if selection.total is not None and selection.frequency is None:
        raise InputError("A total needs a frequency column that holds percentages or proportions.")
    if selection.describes_ranges and len(selection.columns) > 1 and not selection.stack:
        raise InputError(
            "A flag column, a single limit or class intervals can describe only one column. "
            "Choose that column alone."
        )
    used = [*selection.columns, *selection.helpers]
    require_columns(table.frame, [*used, selection.filter_column])
    for name in used:
        if [*used, selection.groups].count(name) > 1:
            raise InputError(f"Column '{name}' is chosen twice. A column can have only one role.")
    is_ranged = selection.bounds or selection.describes_ranges
    plain = [
        name
        for name in selection.columns
        if name not in words and (not is_ranged or holds_words(table, selection, name))
    ]
    for name in (*(name for name in plain if not selection.has_limit(name)), *selection.extras):
        if not pd.api.types.is_numeric_dtype(table.frame[name]):
            raise InputError(f"Column '{name}' holds text, not numbers. Choose another.")


def require_columns(frame: pd.DataFrame, names: list[str | None]) -> None:
    for name in names:
        if name is not None and name not in frame:
            present = ", ".join(f"'{column}'" for column in frame.columns[:8])
            more = " and others" if frame.shape[1] > 8 else ""
            raise InputError(f"There is no column '{name}'. The table has {present}{more}.")


def _considered(table: Table, selection: Selection) -> _Tally:
    """The rows that the user means, before any cell is looked at."""
    tally, by = _Tally(len(table.frame)), selection.filter_column
    if not selection.keep_totals:
        tally.leave_out("looking like a totals row", table.totals_rows)
    if selection.distinct:
        tally.leave_out("repeating an earlier row", table.copies())
    if by is not None and selection.filter_values:
        labels = table.frame[by].astype(str)
        tally.leave_out(f"the filter on '{by}'", ~labels.isin(selection.filter_values))
    return tally


def _coded(table: Table, selection: Selection, name: str) -> Bools:
    return table.frame[name].isin(selection.codes_in(name)).to_numpy()


def _require_cells(tally: _Tally, table: Table, name: str, absent: Bools) -> None:
    if not absent.any():
        return
    unread = defaultdict(list)
    texts = table.texts(name)
    for position, text in texts[absent[texts.index]].items():
        unread[text].append(position)
    for text, positions in unread.items():
        tally.leave_out(f"'{text}' in '{name}', which is not a number", positions)
    tally.leave_out(_empty(name), absent)


def _empty(name: str) -> str:
    return f"a missing value in '{name}'"


def _off_scale(name: str, scale: Scale) -> str:
    if scale is LOG:
        return f"a value of 0 or less in '{name}', which has no logarithm"
    return f"a value in '{name}', which {scale.rule} on {scale.title}"


def _weights(table: Table, selection: Selection) -> Floats | None:
    name = selection.frequency or selection.weights
    if name is None:
        return None
    return table.frame[name].to_numpy(float) * share_factor(table, selection)


def _known(table: Table, selection: Selection) -> Floats | None:
    if selection.known is None:
        return None
    known = table.frame[selection.known].to_numpy(float)
    if selection.known_as == "variance":
        return np.sign(known) * np.sqrt(np.abs(known))  # the fit names a row that is negative
    return known / selection.error_multiple if selection.known_as == "error" else known
