"""A table's rows as standardised points, among which groupings of any count are sought."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import principal_axes, weighted_quantiles
from mixcore._shared.sample import Sample
from mixcore._shared.scales import Scale, on_scales
from mixcore.groups.rules import RULES
from mixcore.groups.treatment import Treatment

_MOST_AXES = 15


@dataclass(frozen=True, eq=False)
class Standardised:
    """Gross errors are pulled in, a missing cell is average, and many columns are condensed."""

    scales: tuple[Scale, ...]
    bounds: Floats  # (2, d) on the scales
    sources: tuple[int, ...]  # for each point's coordinate before turning, its column
    levels: Floats  # and the category that it indicates, or NaN for the value itself
    centre: Floats
    turn: Floats  # (coordinates, m)

    @classmethod
    def of(cls, rows: Sample, treatment: Treatment, scales: tuple[Scale, ...]) -> Self:
        points, tail = on_scales(rows.values, scales), RULES.winsorised_share
        bounds, coordinates = np.zeros((2, rows.n_columns)), []
        for j, column in enumerate(points.T):
            if (seen := np.isfinite(column)).any():
                share = tail if j in treatment.measurements else 0.0
                bounds[:, j] = weighted_quantiles(
                    column[seen], rows.weights[seen], [share, 1 - share]
                )
            levels = np.unique(column[seen]) if treatment.families[j] == "categorical" else ()
            coordinates += [(j, level) for level in (levels if len(levels) > 2 else [np.nan])]
        sources, indicated = zip(*coordinates, strict=True)
        plain = cls(scales, bounds, sources, np.array(indicated), np.empty(0), np.empty(0))
        points = plain._coordinates(rows.values)
        counts = rows.weights[:, None] * ~np.isnan(points)
        centre = np.nansum(counts * points, axis=0) / counts.sum(axis=0).clip(1e-300)
        offsets = np.nan_to_num(points - centre)
        spreads = np.sqrt(rows.weights @ offsets**2 / rows.total)
        spreads = np.where(np.isnan(plain.levels), spreads, 0.7)
        turn = np.diag(1 / spreads.clip(1e-300))[:, spreads > 1e-12 * np.abs(centre)]
        if turn.shape[1] > _MOST_AXES:
            turn = turn @ principal_axes(offsets @ turn, rows.weights)[2][:_MOST_AXES].T
        return cls(scales, bounds, sources, plain.levels, centre, turn)

    def _coordinates(self, values: Floats) -> Floats:
        points = on_scales(values, self.scales).clip(*self.bounds)[:, self.sources]
        return np.where(np.isnan(self.levels) | np.isnan(points), points, points == self.levels)

    @property
    def loadings(self) -> Floats:
        is_value = np.isnan(self.levels)
        return np.eye(len(self.scales))[:, self.sources] * is_value @ self.turn

    def __call__(self, rows: Floats) -> Floats:
        d = len(self.scales)
        if rows.shape[1] > d:
            rows = Intervals(*np.hsplit(rows, 2)).points().reshape(-1, d)
        points = np.nan_to_num(self._coordinates(rows) - self.centre) @ self.turn
        return np.where(np.isnan(rows).all(axis=1, keepdims=True), np.nan, points)
