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
_RIDGE, _ROUNDS, _SWEEPS = 1e-3, 4, 4
_BY_CHANCE = 3.5  # standard errors of a correlation


@dataclass(frozen=True, eq=False)
class Standardised:
    """Gross errors are pulled in, missing cells are predicted, and many columns are condensed."""

    scales: tuple[Scale, ...]
    bounds: Floats  # (2, d) on the scales
    sources: tuple[int, ...]  # for each point's coordinate before turning, its column
    levels: Floats  # and the category that it indicates, or NaN for the value itself
    centre: Floats
    slopes: Floats  # (coordinates, coordinates): the regression of each on the others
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
        plain = cls(scales, bounds, sources, np.array(indicated), *[np.empty(0)] * 3)
        points = plain._coordinates(rows.values)
        counts = rows.weights[:, None] * ~np.isnan(points)
        centre = np.nansum(counts * points, axis=0) / counts.sum(axis=0).clip(1e-300)
        offsets, shares = np.nan_to_num(points - centre), rows.weights / rows.total
        for _ in range(_ROUNDS if np.isnan(points).any() else 1):
            spreads = np.sqrt(shares @ offsets**2)
            varies = spreads > 1e-12 * np.abs(centre)
            spreads[~varies] = 1.0
            scores = offsets / spreads * varies
            correlations = scores.T * shares @ scores
            precisions = np.linalg.inv(correlations + _RIDGE * np.eye(len(centre)))
            slopes = np.eye(len(centre)) - precisions / precisions.diagonal()
            slopes *= spreads / spreads[:, None]
            offsets = _predicted(points - centre, slopes)
        # A category that goes with no other column would only cut every group into its levels.
        is_measured = np.isin(sources, treatment.measurements)
        links = np.abs(correlations * np.not_equal.outer(sources, sources)).max(axis=0)
        if (varies & is_measured).any():
            varies &= is_measured | (links > _BY_CHANCE / np.sqrt(rows.total))
        turn = np.diag(1 / np.where(np.isnan(plain.levels), spreads, 0.7))[:, varies]
        if turn.shape[1] > _MOST_AXES:
            turn = turn @ principal_axes(offsets @ turn, rows.weights)[2][:_MOST_AXES].T
        return cls(scales, bounds, sources, plain.levels, centre, slopes, turn)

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
        points = _predicted(self._coordinates(rows) - self.centre, self.slopes) @ self.turn
        return np.where(np.isnan(rows).all(axis=1, keepdims=True), np.nan, points)


def _predicted(offsets: Floats, slopes: Floats) -> Floats:
    """With each missing cell as its row's other cells predict it, by Gauss–Seidel sweeps."""
    missing, filled = np.isnan(offsets), np.nan_to_num(offsets)
    for j in np.tile(np.flatnonzero(missing.any(axis=0)), _SWEEPS):
        filled[missing[:, j], j] = filled[missing[:, j]] @ slopes[:, j]
    return filled
