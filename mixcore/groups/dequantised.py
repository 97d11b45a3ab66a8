"""A mixture's rows as points on its scales, with each rounded value spread over its interval."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.sample import Sample
from mixcore._shared.scales import on_scales
from mixcore.finite.families.location_scale.frames import heap_spacing
from mixcore.groups.coarsening import spread_out
from mixcore.groups.density import MixtureDensity, axes_of, pooled

_POINTS = 3000  # about how many the tied rows are spread over
_FEW_LEVELS = 30
_SWEEPS = 4
_PRIMES = np.array([p for p in range(2, 200) if all(p % q for q in range(2, p))])


@dataclass(frozen=True, eq=False)
class DequantisedSample:
    points: Floats  # (n, d)
    weights: Floats  # (n,)
    shares: Floats  # (n, k): responsibilities, without the noise's
    sides: Floats  # (n,) -1 if known only to lie below a limit, 1 if above one, and otherwise 0

    @classmethod
    def of(cls, density: MixtureDensity, rows: Sample) -> Self:
        shares = density.fit.responsibilities(rows)
        lower, upper, sides = (_one_column if rows.values.shape[1] == 1 else _cells)(density, rows)
        source, along, weights = spread_out(rows.weights, (upper > lower).sum(axis=1) > 0, _POINTS)
        along = along[:, None]
        if rows.values.shape[1] > 1:
            along = _uniforms(rows, source)
        points = lower[source] + along * (upper - lower)[source]
        shares = shares[source]
        if np.isnan(points).any():
            points = np.where(np.isnan(points), _expected(density, points, shares), points)
        if rows.ranges is not None:
            points = _drawn_within(density, points, rows.ranges[source])
        if rows.values.shape[1] == 1 and rows.bounds is not None:
            own = normalise_logs(density.log_terms(points))[0] * shares.sum(axis=1, keepdims=True)
            points += _shifts(density, rows, shares, source, along[:, 0], sides)[:, None]
            shares = np.where(sides[source, None] != 0, shares, own)
        return cls(points, weights, shares, sides[source])


def _uniforms(rows: Sample, source: Ints) -> Floats:
    """One for each cell of these rows, whatever the units and the order of rows and columns."""
    ranks = np.array([np.unique(column, return_inverse=True)[1] for column in rows.values.T])
    columns = np.lexsort([ranks @ rows.weights, ranks.max(axis=1)])
    order, drawn = np.lexsort(ranks[columns][:, source]), np.empty((len(source), len(columns)))
    # A Kronecker sequence spreads a row's copies more evenly than chance would.
    steps = np.sqrt(_PRIMES[np.arange(len(columns)) % len(_PRIMES)])
    drawn[np.ix_(order, columns)] = (0.5 + np.outer(np.arange(len(source)), steps)) % 1
    return drawn


def _one_column(density: MixtureDensity, rows: Sample) -> tuple[Floats, Floats, Floats]:
    """An open interval reaches as far as a typical component is wide."""
    (axis,), (weights, _, covariances) = axes_of(density.model), density.moments
    ends = rows.ends
    if density.model.is_discrete:
        ends = np.column_stack([np.ceil(ends[:, 0]).clip(0) - 0.5, np.floor(ends[:, 1]) + 0.5])
    lower, upper = axis.forward(ends).T
    reach = 1.5 * float(np.exp(weights @ np.log(covariances[:, 0, 0]) / 2))
    sides = 1.0 * np.isinf(upper) - np.isinf(lower)
    both = np.isinf(lower) & np.isinf(upper)
    upper = np.where(both, density.moments[1][:, 0] @ weights, upper)
    lower = np.where(np.isinf(lower), upper - reach, lower)
    return lower[:, None], np.where(np.isinf(upper), lower + reach, upper)[:, None], sides


def _shifts(
    density: MixtureDensity,
    rows: Sample,
    shares: Floats,
    source: Ints,
    along: Floats,
    sides: Floats,
) -> Floats:
    """Of open rows, from just past their own limit to their component, or the outermost limit."""
    ends = axes_of(density.model)[0].forward(rows.ends)
    finite, side = ends[np.isfinite(ends)], sides[source]
    if not side.any():
        return side
    limits = np.where(side < 0, ends[source, 1], ends[source, 0])
    running = shares.cumsum(axis=1)
    chosen = (running < along[:, None] * running[:, -1:]).sum(axis=1)
    centres = density.moments[1][chosen, 0].clip(finite.min(), finite.max())
    return side * (side * (centres - np.where(side == 0, 0.0, limits))).clip(0)


def _cells(density: MixtureDensity, rows: Sample) -> tuple[Floats, Floats, Floats]:
    points = on_scales(rows.values, density.model.scales)
    lower, upper = points.copy(), points.copy()
    for j, column in enumerate(points.T):
        levels = np.unique(column[~np.isnan(column)])
        if spacing := heap_spacing(column, rows.weights):
            lower[:, j], upper[:, j] = column - spacing / 2, column + spacing / 2
        elif 1 < len(levels) <= min(_FEW_LEVELS, rows.total / 3):
            gaps = np.diff(levels)
            gaps = gaps.clip(max=2 * np.median(gaps)) / 2
            place = np.searchsorted(levels, column).clip(max=len(levels) - 1)
            lower[:, j] -= np.r_[gaps[0], gaps][place]
            upper[:, j] += np.r_[gaps, gaps[-1]][place]
    return lower, upper, np.zeros(len(rows))


def _expected(density: MixtureDensity, points: Floats, shares: Floats) -> Floats:
    """Each missing cell as the row's other cells and its likely components lead one to expect."""
    weights, centres, covariances = density.moments
    spreads = density.model.frame.spreads
    within = np.tensordot(weights, covariances, 1) / np.outer(spreads, spreads)
    expected = shares @ centres / shares.sum(axis=1, keepdims=True).clip(1e-300)
    patterns, which = np.unique(np.isnan(points), axis=0, return_inverse=True)
    for number, missing in enumerate(patterns):
        rows, seen = np.flatnonzero(which.ravel() == number), ~missing
        slopes = np.linalg.solve(within[np.ix_(seen, seen)], within[np.ix_(seen, missing)])
        residuals = ((points[rows] - expected[rows]) / spreads)[:, seen]
        expected[np.ix_(rows, missing)] += residuals @ slopes * spreads[missing]
    return expected


def _drawn_within(density: MixtureDensity, points: Floats, ranges: Floats) -> Floats:
    """Each censored cell, drawn by Gibbs sampling from one normal for the whole table.

    Drawn from its own component, a pile at a limit would make the very peak that is in question.
    """
    rng, (weights, centres, covariances) = np.random.default_rng(0), density.moments
    lower, upper = (on_scales(ranges[:, side], density.model.scales) for side in (0, 1))
    _, centre, covariance = pooled(weights, centres, covariances)
    units = np.outer(density.model.frame.spreads, density.model.frame.spreads)
    precisions = np.linalg.inv(covariance / units) / units
    for j in np.tile(np.flatnonzero((lower < upper).any(axis=0)), _SWEEPS):
        rows = np.flatnonzero(lower[:, j] < upper[:, j])
        sd = precisions[j, j] ** -0.5
        mean = points[rows, j] - (points[rows] - centre) @ precisions[j] * sd**2
        low, high = ndtr((lower[rows, j] - mean) / sd), ndtr((upper[rows, j] - mean) / sd)
        levels = (low + rng.random(len(rows)) * (high - low)).clip(1e-12, 1 - 1e-12)
        points[rows, j] = (mean + sd * ndtri(levels)).clip(lower[rows, j], upper[rows, j])
    return points
