"""Weighted rows, in the data's own units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.categories import Levels
from mixcore._shared.intervals import Intervals
from mixcore._shared.kmeans import outward_order
from mixcore._shared.numerics import merge_ties

_BY_ROW = ("values", "weights", "bounds", "known", "ranges", "labels", "covariates")
_BINS = 150  # of each of three kinds, see `binned`


@dataclass(frozen=True, eq=False)
class Sample:
    """A fit's `data` holds the rows that it was given, in their order, even those of weight 0."""

    values: Floats  # (n, d), C-ordered, with NaN for a missing cell
    weights: Floats  # (n,) frequencies
    names: tuple[str, ...] = ()  # one per column
    bounds: Floats | None = None  # (n, 2) if the one column is Intervals; values then lie in them
    known: Floats | None = None  # (n,) standard errors, exposures or numbers of trials
    ranges: Floats | None = None  # (n, 2, d) lower and upper ends, if several columns are Intervals
    labels: Floats | None = None  # (n,) known classes, from 0, with NaN where it is not known
    covariates: Floats | None = None  # (n, q) standardised, after an intercept: see `Design`
    levels: tuple[Levels | None, ...] = ()  # for each column, if any holds categories
    is_binned: bool = False  # if so, a value may be the mean of several: see `binned`

    @property
    def n_columns(self) -> int:
        return self.values.shape[1]

    @property
    def intervals(self) -> Intervals | None:
        if self.ranges is not None:
            return Intervals(self.ranges[:, 0], self.ranges[:, 1], names=self.names)
        if self.bounds is None:
            return None
        return Intervals(self.bounds[:, 0], self.bounds[:, 1], name=self.names[0])

    def __len__(self) -> int:
        return len(self.weights)

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def wide_share(self) -> float:
        """Of the rows, those that are intervals."""
        return 0.0 if self.bounds is None else float(np.mean(self.bounds[:, 0] < self.bounds[:, 1]))

    @property
    def ends(self) -> Floats:
        """The bounds (n, 2) of one column, which for an exact value are equal."""
        return self.values[:, [0, 0]] if self.bounds is None else self.bounds

    @property
    def counted(self) -> Bools:
        """The rows that say anything."""
        return (self.weights > 0) & ~np.isnan(self.values).all(axis=1)

    def take(self, rows: Any, weights: Floats | None = None) -> Self:
        parts: dict[str, Any] = {name: getattr(self, name) for name in _BY_ROW}
        taken = {name: part[rows] for name, part in parts.items() if part is not None}
        return replace(self, **taken if weights is None else taken | {"weights": weights})

    def levels_of(self, column: int) -> Levels | None:
        return self.levels[column] if self.levels else None

    def columns(self, chosen: Sequence[int]) -> Self:
        """With some of its columns. Their ranges are kept only if some cell is not exact."""
        chosen, bounds, ranges = list(chosen), self.bounds, self.ranges
        if ranges is not None:
            ranges = (
                ranges[:, :, chosen] if (ranges[:, 0] < ranges[:, 1])[:, chosen].any() else None
            )
        if ranges is not None and len(chosen) == 1:
            bounds, ranges = ranges[:, :, 0], None
        return replace(
            self,
            values=np.ascontiguousarray(self.values[:, chosen]),
            names=tuple(self.names[j] for j in chosen if self.names),
            levels=tuple(self.levels[j] for j in chosen if self.levels),
            bounds=bounds,
            ranges=ranges,
        )

    @property
    def cell_states(self) -> Ints:
        """(n, d): 0 for an exact value, 1 for a range, and 2 for a missing cell."""
        states = 2 * np.isnan(self.values).astype(np.int8)
        return states if self.ranges is None else states + (self.ranges[:, 0] < self.ranges[:, 1])

    def without_ties(self) -> tuple[Self, Ints]:
        """Equal rows merged into one with their summed weight, and where each row has gone."""
        parts = [getattr(self, name) for name in _BY_ROW if name != "weights"]
        parts = [part.reshape(len(self), -1) for part in parts if part is not None]
        _, weights, positions = merge_ties(np.fmin(np.column_stack(parts), np.inf), self.weights)
        representatives = np.empty(len(weights), dtype=np.intp)
        representatives[positions] = np.arange(len(positions))
        return self.take(representatives, weights), positions

    def distinct(self) -> Self:
        """Each row that says anything, once, in an order that units and column order leave alone.

        One column is sorted. Rows that lack the same cells lie together, and share a factorisation.
        """
        rows = self if self.counted.all() else self.take(self.counted)
        if not len(rows):
            return rows
        rows = rows.without_ties()[0]
        if rows.values.shape[1] == 1:
            return rows
        n_known = (~np.isnan(rows.values)).sum(axis=0).clip(1)
        centred = np.nan_to_num(rows.values - np.nansum(rows.values, axis=0) / n_known)
        spreads = np.sqrt(np.square(centred).sum(axis=0) / n_known)
        order = outward_order(centred / spreads.clip(1e-300))
        missing = rows.cell_states[order]
        if missing.any():
            _, firsts, kinds = np.unique(missing, axis=0, return_index=True, return_inverse=True)
            order = order[np.argsort(firsts[kinds.ravel()], kind="stable")]
        return rows.take(order)

    def binned(self) -> Self:
        """A few hundred rows that stand for all of one sorted column, with all of its weight.

        Bins are cut at even steps of rank, of value, and of log rank from either end, so that
        none is wide where there are many rows and the extremes stay single. Wide intervals are
        kept as they are.
        """
        n, x = len(self), self.values[:, 0]
        is_plain = all(part is None for part in (self.known, self.labels, self.covariates))
        is_plain = is_plain and not self.levels
        if self.n_columns > 1 or not is_plain or n <= 4 * _BINS:
            return self
        ranks = np.geomspace(1, n / 4, _BINS // 2).astype(int)
        even = np.searchsorted(x, np.linspace(x[0], x[-1], _BINS + 1)[1:-1] - 1e-9 * (x[-1] - x[0]))
        cuts: list[Any] = [[0], ranks, n - ranks, np.arange(_BINS) * n // _BINS, even]
        if self.bounds is not None:
            wide = np.flatnonzero(self.bounds[:, 0] < self.bounds[:, 1])
            cuts += [wide, wide + 1]
        starts = np.unique(np.concatenate(cuts))
        starts = starts[starts < n]
        weights = np.add.reduceat(self.weights, starts)
        offsets = x - np.repeat(x[starts], np.diff(starts, append=n))
        means = (x[starts] + np.add.reduceat(self.weights * offsets, starts) / weights)[:, None]
        bounds = None
        if self.bounds is not None:
            ends = self.bounds[starts]
            bounds = np.where(ends[:, :1] < ends[:, 1:], ends, means)
        return type(self)(means, weights, self.names, bounds, is_binned=True)
