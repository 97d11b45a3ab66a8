"""Rows at which a finite mixture is evaluated, as one checked array of which any subset is valid.

Its columns are the values, or for ranges the lower and then the upper ends; then the row's own
error, exposure or trials; then its known class or covariates, which new rows may lack.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.categories import as_frame, coded, may_hold_categories
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.phrases import counted
from mixcore._shared.sample import Sample
from mixcore._shared.validation import as_new_rows

if TYPE_CHECKING:
    from mixcore.finite.result import FiniteFit, Setting


def _in_fitted_order(sample: Sample, x: Data) -> Data:
    frame = as_frame(x)
    given = {str(name): name for name in frame.columns}
    if len(set(sample.names)) == sample.n_columns and given.keys() >= set(sample.names):
        return frame[[given[name] for name in sample.names]]
    if frame.shape[1] != sample.n_columns:
        raise InputError(
            f"The fit has {sample.n_columns} columns but these rows have {frame.shape[1]}."
        )
    return frame


def cells_of(sample: Sample, x: Data) -> Floats:
    """New rows in the columns of a sample: (n, d), or for Intervals (n, 2d)."""
    if isinstance(x, Intervals):
        as_new_rows(x.points().reshape(len(x), -1), sample.names, allow_missing=True)
        return np.column_stack([x.lower, x.upper])
    if sample.levels and may_hold_categories(x):
        x = coded(_in_fitted_order(sample, x), sample.levels)
    return as_new_rows(x, sample.names, allow_missing=True)


def _side(setting: "Setting") -> Floats | None:
    if setting.covariates is not None:
        return setting.covariates.values
    return None if setting.labels is None else setting.labels[:, None]


def checked_rows(setting: "Setting", x: Data) -> Floats:
    sample, family = setting.sample, setting.known_from
    parts = [cells := cells_of(sample, x)]
    if family is not None and family.per_row:
        parts.append(family.known_in(family.table(cells[:, :1])))
    if (given := setting.new_covariates) is not None:
        if len(given) != len(cells):
            raise InputError(f"There are {len(cells):,} rows, and covariates for {len(given):,}.")
        parts.append(given)
    elif (side := _side(setting)) is not None:
        own = cells_of(sample, sample.values if sample.intervals is None else sample.intervals)
        are_own = np.array_equal(cells, own, equal_nan=True)
        parts.append(side if are_own else np.full((len(cells), side.shape[1]), np.nan))
    return cells if len(parts) == 1 else np.column_stack(parts)


def unpacked(setting: "Setting", table: Floats) -> Sample:
    labels, covariates, d = None, None, setting.sample.n_columns
    is_bare = table.shape[1] == d  # such as a grid of values
    if setting.covariates is not None and not is_bare:
        table, covariates = np.hsplit(table, [-setting.covariates.values.shape[1]])
    if setting.labels is not None and not is_bare:
        table, labels = table[:, :-1], table[:, -1]
    known = setting.known_in(table)
    if setting.known_from is not None and setting.known_from.per_row:
        table = table[:, :-1]
    rows = Sample(table, np.ones(len(table)), known=known, labels=labels, covariates=covariates)
    if table.shape[1] == d:
        return rows
    ranges = table.reshape(-1, 2, d)
    ends = np.where(np.isinf(ranges), ranges[:, ::-1], ranges)
    rows = replace(rows, values=np.where(np.isinf(ends), np.nan, ends).mean(axis=1))
    return replace(rows, bounds=table) if d == 1 else replace(rows, ranges=ranges)


def unseen_categories(fit: "FiniteFit", x: Data) -> tuple[str, ...]:
    sample, notes = fit.data, []
    if isinstance(x, Intervals) or not fit.items:
        return ()
    frame, cells = _in_fitted_order(sample, x), cells_of(sample, x)
    for j, (levels, _) in sorted(fit.model.item_probabilities(fit.components).items()):
        given = frame.iloc[:, j]
        is_filled = given.notna() & (given.astype(str).str.strip() != "")
        unseen = given[is_filled & ~np.isin(cells[:, j], levels)]
        if len(unseen):
            text = (
                f"In '{sample.names[j]}', a category that the fit has never seen, such as "
                f"'{unseen.iloc[0]}', is treated as missing ({counted(len(unseen), 'row')})."
            )
            notes.append(Caution("unseen_category", text))
    return tuple(notes)
