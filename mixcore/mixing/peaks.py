"""The peaks of a location mixture's density, and which of them are more than chance.

Heights are counted in rows: a lone cluster of c rows has a peak of height c. The root of such a
height has the same sampling error everywhere, as the root of a count does. A peak is clear if its
root stands far enough above that of the highest valley that leads to a higher peak.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import ndtr

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.numerics import merge_ties, weighted_moments
from mixcore._shared.sample import Sample
from mixcore.mixing import components, line_steps
from mixcore.mixing.line_steps import Line
from mixcore.mixing.location import LocationFamily
from mixcore.mixing.problem import MixingProblem
from mixcore.mixing.search import climb, line_grid, unit_grid

# In one column the difference of two root heights has an SD of 0.6, so this is three of those.
CLEAR_RISE = 1.8
LEAST_ROWS = 6.0  # under a clear peak. In long tails, chance alone puts a few rows together
FEW_ROWS = 10.0  # a peak on fewer is said to rest on few rows, and a branch of fewer is a twig
OPEN_WORTH = 0.1  # a row known only as >4 says little of a peak at 50, and counts as this much
_SMALL_GROUP = 2.5, 0.02  # the least rows, and share of all rows, that are more than lone rows
_SWAMPING = 10  # open rows at a limit, for each closed row past it
_APART = 0.1  # a valley below this share of a peak's height sets the peak apart
_NEIGHBOURS = 6  # the straight paths from each point on which valleys are sought
_STOPS = np.linspace(0, 1, 13)[:, None, None]


class DensityPeaks(NamedTuple):
    points: Floats  # (p, d) the local maxima of a density, sorted
    owners: Ints  # (k,) the peak that each support point lies under


class Relief(NamedTuple):
    """What each of the p peaks amounts to. Each group has one leader, and any ripples beside it."""

    clear: Bools
    small: Bools  # not clear, but set apart and more than lone rows. It leads a group too
    groups: Ints  # numbered in the order of their leaders
    beyond: Ints  # -1 or 1 if it lies past a limit of the data, where its place is unknown; or 0

    @property
    def leaders(self) -> Ints:
        return np.flatnonzero(self.clear | self.small)


class PeakGroups(NamedTuple):
    """The g groups: each is a clear peak, or a small one set apart, with any ripples beside it."""

    owners: Ints  # (k,) the group of each support point
    weights: Floats
    places: Floats  # (g, d) of the leading peaks
    clear: Bools
    beyond: Ints
    n_ripples: Ints

    @classmethod
    def of(cls, weights: Floats, peaks: DensityPeaks, relief: Relief) -> "PeakGroups":
        owners, leaders = relief.groups[peaks.owners], relief.leaders
        return cls(
            owners,
            np.bincount(owners, weights, len(leaders)).astype(float),
            peaks.points[leaders],
            relief.clear[leaders],
            relief.beyond[leaders],
            np.bincount(relief.groups) - 1,
        )


def find_peaks(family: LocationFamily, support: Floats, weights: Floats) -> DensityPeaks:
    """In one column a grid is climbed from too: a peak need have no point on its slopes."""
    origin = support[0]
    if family.kind == components.NORMAL and family.n_columns == 1:
        x = family.to_working(support, origin)[:, 0].copy()
        starts = np.r_[x, unit_grid(x, coarse=True)[::2]]
        tops, _, owners = line_steps.climb(Line(x, weights, 0.0, np.inf), np.ones(len(x)), starts)
        tops = tops[:, None]
    else:
        problem = MixingProblem(family, support, weights, origin)
        starts = np.ascontiguousarray(problem.rows[: problem.d].T)
        if problem.d == 1:
            starts = np.vstack([starts, line_grid(problem.rows[0], problem.widths)[::4, None]])
        tops, _, owners = climb(problem, np.log(weights), np.inf, starts)
    modes, _, rank = merge_ties(family.from_working(tops, origin), np.ones(len(tops)))
    return DensityPeaks(modes, rank[owners[: len(weights)]])


def limits(data: Sample) -> tuple[float, float]:
    """Below the first and above the second, the data say how much mass there is but not where."""
    if data.bounds is None:
        return -np.inf, np.inf
    ends = data.bounds[data.weights > 0]
    finite = ends[np.isfinite(ends)]
    below, above = np.isinf(ends[:, 0]).any(), np.isinf(ends[:, 1]).any()
    return finite.min() if below else -np.inf, finite.max() if above else np.inf


def horizons(data: Sample) -> tuple[float, float]:
    """`limits`, or nearer ones that hide so many rows that the few known beyond place no peak."""
    if data.bounds is None:
        return -np.inf, np.inf
    low, high = limits(data)
    lower, upper = data.bounds.T
    return (
        max(low, -_swamping_limit(-upper, -lower, data.weights)),
        min(high, _swamping_limit(lower, upper, data.weights)),
    )


def _swamping_limit(lower: Floats, upper: Floats, weights: Floats) -> float:
    """The least that rows are only known to exceed, if they far outnumber the closed rows above."""
    is_open = np.isposinf(upper) & np.isfinite(lower)
    levels, positions = np.unique(lower[is_open], return_inverse=True)
    closed = np.flatnonzero(np.isfinite(upper))
    passed = np.bincount(np.searchsorted(levels, upper[closed]), weights[closed], len(levels) + 1)
    above = np.cumsum(passed[::-1])[::-1][1:]
    swamps = np.bincount(positions, weights[is_open], len(levels)) > _SWAMPING * above
    return float(levels[swamps].min(initial=np.inf))


def relief_of(
    family: LocationFamily, support: Floats, held: Floats, peaks: DensityPeaks, data: Sample
) -> Relief:
    """Lower the water level: as each valley dries, the lower peak beside it is judged.

    `held` are the rows on each support point.
    """
    count, (low, high) = len(peaks.points), horizons(data)
    beyond = (peaks.points[:, 0] > high).astype(int) - (peaks.points[:, 0] < low)
    clear, small = np.zeros((2, count), dtype=bool)
    rows = np.bincount(peaks.owners, held, count)
    nodes = np.vstack([peaks.points, support]).clip(low, high)
    heights, valleys = _landscape(family, support, held, nodes, peaks, data)
    if beyond.any():  # such mass is taken to be as spread out as the data are
        spread = np.sqrt(weighted_moments(data.values, data.weights)[1][0, 0])
        hidden = np.bincount(beyond + 1, rows, 3)[beyond + 1] * min(family.narrowest / spread, 1)
        heights = np.where(beyond, np.maximum(heights, hidden), heights)
        sides = (np.flatnonzero(beyond == side) for side in (-1, 1))  # each has room for one peak
        valleys = [(np.inf, *pair) for side in sides for pair in pairwise(side.tolist())] + valleys
    summits, leaders = np.arange(count), np.arange(count)
    for valley, *pair in valleys:
        lower, higher = sorted(pair, key=lambda side: (heights[summits[side]], summits[side]))
        peak = summits[lower]
        if peak == summits[higher]:
            continue
        rise = np.sqrt(heights[peak]) - np.sqrt(valley)
        enough = rows[peak] >= max(_SMALL_GROUP[0], _SMALL_GROUP[1] * data.total)
        may_be_tail = beyond[peak] and not enough  # a few rows past a limit need form no peak
        clear[peak] = rise > CLEAR_RISE and rows[peak] >= LEAST_ROWS and not may_be_tail
        small[peak] = not clear[peak] and enough and valley < _APART * heights[peak]
        if not clear[peak] and not small[peak]:
            rows[leaders[higher]] += rows[peak]
            leaders[leaders == peak] = leaders[higher]
        summits[summits == peak] = summits[higher]
    clear[summits[0]] = True
    return Relief(clear, small, np.unique(leaders, return_inverse=True)[1], beyond)


def _landscape(
    family: LocationFamily,
    support: Floats,
    rows: Floats,
    nodes: Floats,
    peaks: DensityPeaks,
    data: Sample,
) -> tuple[Floats, list[tuple[float, int, int]]]:
    """The peaks' heights, and the valleys from the highest down, each with the peaks beside it.

    A valley is the lowest place on a straight path between neighbouring `nodes`: the peaks, then
    the support points. In several columns the true pass may be a little higher.
    """
    count, origin = len(peaks.points), support[0]
    if count == 1:
        return np.ones(1), []
    nodes, owners = family.to_working(nodes, origin), np.r_[np.arange(count), peaks.owners]
    gaps = scipy.spatial.distance.cdist(nodes, nodes) + 1e-6  # SciPy takes a gap of 0 for no path
    nearest = np.sort(gaps, axis=1)[:, [min(_NEIGHBOURS, len(nodes) - 1)]]
    joined = (scipy.sparse.csgraph.minimum_spanning_tree(gaps).toarray() > 0) | (
        (gaps <= nearest) & (nodes.shape[1] > 1)
    )
    first, second = np.nonzero(np.triu(joined | joined.T) & (owners[:, None] != owners))
    stops = nodes[first] + _STOPS * (nodes[second] - nodes[first])
    places = np.vstack([nodes[:count], stops.reshape(-1, nodes.shape[1])])
    kind, lines, *_ = family.encode(support, origin)
    heights = components.kernel_sums(kind, lines, np.log(rows), places, np.inf)
    if data.bounds is not None:
        bounds = (data.bounds[data.weights > 0] - origin) / family.narrowest
        heights = _level_in_classes(heights, places[:, 0], bounds, lines[0], rows)
    valleys = heights[count:].reshape(len(_STOPS), -1).min(axis=0)
    order = np.lexsort([gaps[first, second], -valleys])  # lone rows join the nearest
    return heights[:count], list(
        zip(valleys[order], owners[first[order]], owners[second[order]], strict=True)
    )


def _level_in_classes(
    heights: Floats, places: Floats, bounds: Floats, support: Floats, rows: Floats
) -> Floats:
    """At a place inside a class, the class's mean height. All lengths are in components' SDs.

    A class is a range with no other row's end in it. The data do not say where its rows lie, so the
    fit may well heap them at its edges, and the dip between such heaps is no evidence.
    """
    ends = np.unique(bounds[np.isfinite(bounds)])
    first, last = np.searchsorted(ends, bounds[np.isfinite(bounds).all(axis=1)].T)
    cells = np.searchsorted(ends[1:-1], places, side="right")
    inside = np.isin(cells, first[last == first + 1])
    lower, upper = ends[cells[inside]], ends[cells[inside] + 1]
    counts = (ndtr(upper[:, None] - support) - ndtr(lower[:, None] - support)) @ rows
    levelled = heights.copy()
    levelled[inside] = np.sqrt(2 * np.pi) * counts / (upper - lower)
    return levelled
