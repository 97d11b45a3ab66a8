"""The dip test of Hartigan and Hartigan (1985), The dip test of unimodality.

The dip is the least distance from the data's distribution function to one with a single peak.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.jit import compiled
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale
from mixcore._shared.validation import as_sample
from mixcore.groups.coarsening import recorded_rows, spread_out

_MOST_SIMULATED = 2000  # rows; beyond, the dip of a uniform sample shrinks as the root of its size
_DRAWS = 4_000_000
_SPREAD_POINTS = 20_000
_PLAIN = 0.75  # the dip times the root of the rows; under one uniform column in 1,000 passes it


@dataclass(frozen=True)
class DipTest:
    """`statistic` is the dip of the values as they were recorded.

    Rounding alone makes a dip, so `p_value` refers to `unrounded`: the dip with each tied value
    spread evenly over the interval that it stands for.
    """

    statistic: float
    p_value: float
    unrounded: float


def dip_test(x: Data, *, sample_weight: Data = None, seed: int = 0) -> DipTest:
    """Test one column for more than one peak. It assumes no shape, and misses small groups.

    Parameters
    ----------
    x : array_like, Series or Intervals, shape (n,)
        Missing values, and values known only to lie beyond a limit, are left out.
    sample_weight : array_like, shape (n,), optional
        Frequencies.
    seed : int
        Of the 2,000 to 10,000 uniform samples that give the p-value.

    Returns
    -------
    DipTest
        With `statistic` and `p_value`.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).normal(5 * (np.arange(200) < 80))
    >>> mc.dip_test(x).p_value < 0.01
    True
    """
    sample = as_sample(x, sample_weight, allow_missing=True, allow_intervals=True)
    return dip_on(sample, RAW, seed)


def dip_on(sample: Sample, scale: Scale, seed: int = 0) -> DipTest:
    if sample.n_columns > 1:
        raise InputError(f"The dip test takes one column, but the data have {sample.n_columns}.")
    rows = recorded_rows(sample, finest=True).distinct()
    values, weights = _unrounded(rows, scale)
    if (n := round(weights.sum())) < 4:
        raise InputError(f"The dip test needs at least 4 values, but the data have {n}.")
    unrounded = _dip_of(values, weights)
    simulated = min(n, _MOST_SIMULATED)
    dips = _uniform_dips(simulated, seed) * np.sqrt(simulated / n)
    p_value = (1 + np.sum(dips >= unrounded * (1 - 1e-9))) / (1 + len(dips))
    shown = scale.forward(rows.values[:, 0])
    statistic = _dip_of(shown[np.isfinite(shown)], rows.weights[np.isfinite(shown)])
    return DipTest(statistic, float(p_value), unrounded)


def columns_with_peaks(sample: Sample, scales: Sequence[Scale]) -> list[int]:
    """Those that plainly have more than one, the plainest first."""
    found = {}
    for j, (column, scale) in enumerate(zip(sample.values.T, scales, strict=True)):
        seen = ~np.isnan(column) & (sample.weights > 0)
        own = Sample(column[seen, None], sample.weights[seen], sample.names[j : j + 1])
        least = _PLAIN / np.sqrt(own.total)
        if _dip_of(scale.forward(column[seen]), own.weights) > least:  # ties only raise it
            values, weights = _unrounded(recorded_rows(own, finest=True).distinct(), scale)
            found[j] = _dip_of(values, weights) / least if len(values) else 0.0
    return sorted((j for j in found if found[j] > 1), key=lambda j: -found[j])


def _unrounded(rows: Sample, scale: Scale) -> tuple[Floats, Floats]:
    """Points on the scale that fill each row's interval evenly, and their weights."""
    ends = scale.forward(rows.ends)
    closed = np.isfinite(ends).all(axis=1)
    (lower, upper), weights = ends[closed].T, rows.weights[closed]
    if not closed.any():
        return lower, weights
    source, along, parts = spread_out(weights, upper > lower, _SPREAD_POINTS)
    return lower[source] + along * (upper - lower)[source], parts


def _dip_of(values: Floats, weights: Floats) -> float:
    levels, positions = np.unique(values, return_inverse=True)
    running = np.r_[0.0, np.cumsum(np.bincount(positions, weights))]
    if len(levels) > 1:
        levels = (levels - levels[0]) / (levels[-1] - levels[0])
    return max(_widest_band(levels, running), min(1.0, weights.min())) / (2 * float(running[-1]))


@lru_cache(maxsize=16)
def _uniform_dips(n: int, seed: int) -> Floats:
    rng, running = np.random.default_rng(seed), np.arange(n + 1.0)
    samples = (rng.standard_exponential(n).cumsum() for _ in range(min(10_000, _DRAWS // n)))
    return np.array([_widest_band(x, running) for x in samples]).clip(1.0) / (2 * n)


@compiled
def _hull(x: Floats, y: Floats, first: int, last: int, sign: float, line: Floats) -> Ints:
    """The corners of the greatest convex minorant, or with sign -1 the least concave majorant."""
    corners, size = np.empty(last - first + 1, np.int64), 0
    for i in range(first, last + 1):
        while size > 1:
            a, b = corners[size - 2], corners[size - 1]
            if sign * ((y[b] - y[a]) * (x[i] - x[b]) - (y[i] - y[b]) * (x[b] - x[a])) < 0:
                break
            size -= 1
        corners[size] = i
        size += 1
    line[last] = y[last]
    for piece in range(size - 1):
        a, b = corners[piece], corners[piece + 1]
        for i in range(a, b):
            line[i] = y[a] + (y[b] - y[a]) * (x[i] - x[a]) / (x[b] - x[a])
    return corners[:size]


@compiled
def _widest_band(x: Floats, running: Floats) -> float:
    """Twice the dip, in rows. `running` (n + 1,) counts those before each distinct value.

    The stretch that may hold the peak shrinks to where the two hulls are farthest apart. Left of
    it the function must be convex, and right of it concave, which sets the band's width.
    """
    before, after = running[:-1], running[1:]
    below, above = np.empty(len(x)), np.empty(len(x))
    first, last, band = 0, len(x) - 1, 0.0
    while first < last:
        convex = _hull(x, before, first, last, 1.0, below)
        concave = _hull(x, after, first, last, -1.0, above)
        widest, at = -1.0, first
        for corners in (convex, concave):
            for i in corners:
                if above[i] - below[i] > widest:
                    widest, at = above[i] - below[i], i
        if widest <= band:
            break
        start, end = first, last
        for i in convex:
            start = i if i <= at else start
        for i in concave[::-1]:
            end = i if i >= at else end
        if start == first and end == last:
            break
        for i in range(first, start):
            band = max(band, after[i] - below[i])
        for i in range(end + 1, last + 1):
            band = max(band, above[i] - before[i])
        first, last = start, end
    return band
