"""Finding the local maxima of the gradient function.

In one column the starts come from a grid an eighth of a component wide, laid only where there are
data. In several they come from the data, which is a search and no proof.
"""

import math
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.jit import compiled
from mixcore.mixing import components
from mixcore.mixing.cholesky import append_row, solve_factored
from mixcore.mixing.problem import MixingProblem, Mixture

_GRID_STEPS = 8  # per width
SAME_PEAK = 0.02  # in widths
_MOST_NEWTON_COLUMNS = 16  # past this the Hessian costs more than it saves over mean shift
_MOST_STARTS = 4000  # past this, half are the worst-served rows and half a spread of the rest
_START_GAP = 0.35  # in widths; rows closer than this all but surely climb to the same peak
_CHEAP_SEARCH = 2_000_000  # starts times rows


class Peaks(NamedTuple):
    points: Floats  # (p, d)
    heights: Floats  # (p,) the gradient there
    owners: Ints  # (m,) the peak that each support point climbs to; empty for a fixed support

    @property
    def bound(self) -> float:
        return max(float(self.heights.max()), 0.0)


class GradientSearch:
    """Finds the peaks for any mixture on one problem. `coarse` halves the starts' density."""

    def __init__(self, problem: MixingProblem, *, coarse: bool = False) -> None:
        self.problem = problem
        sparse = coarse and problem.candidates is None
        self._neighbourhood = (4 if sparse else 2) * _START_GAP * problem.widths[0]
        if problem.candidates is not None:
            self.starts = problem.candidates
        elif problem.d == 1:
            grid = line_grid(*problem.landmarks)
            self.starts = np.ascontiguousarray(grid[:: 1 + coarse, None])
        else:
            own = np.ascontiguousarray(problem.rows[: problem.d].T)
            self.starts = own[_thin(own, _START_GAP * problem.widths[0])]

    def peaks(self, mixture: Mixture, *, thorough: bool = True, owners: bool = True) -> Peaks:
        """`thorough` climbs from every start where that is cheap. `owners` adds the support."""
        problem, starts = self.problem, self.starts
        fixed = problem.candidates is not None
        if problem.d > 1 and not fixed and len(starts) > _MOST_STARTS:
            worst_served = np.argsort(mixture.log_density)[: _MOST_STARTS // 2]
            spread_out = starts[:: 2 * len(starts) // _MOST_STARTS]
            starts = np.vstack([spread_out, problem.rows[: problem.d, worst_served].T])
            starts = starts[np.argsort(starts[:, 0])]
        heights = problem.gradient(mixture, starts)
        if problem.d == 1:
            chosen = highest_on_line(heights)
        elif thorough and not fixed and len(starts) * problem.n <= _CHEAP_SEARCH:
            chosen = np.ones(len(starts), dtype=bool)
        else:
            chosen = _highest_nearby(starts, heights, self._neighbourhood)
            if fixed or not thorough:
                promising = heights > (0 if fixed else -0.5 * problem.total)
                chosen &= promising | (heights == heights.max())
        if fixed:
            return Peaks(starts[chosen], heights[chosen], np.empty(0, dtype=np.intp))
        own = mixture.points if owners else mixture.points[:0]
        log_scale, radius = problem.log_scale(mixture), problem.radius(mixture.log_density)
        tops, sums, reached = climb(problem, log_scale, radius, np.vstack([own, starts[chosen]]))
        return Peaks(tops, sums - problem.total, reached[: len(own)])


def unit_grid(centres: Floats, *, coarse: bool) -> Floats:
    """`line_grid` for widths of 1."""
    return np.ascontiguousarray(_lattice(centres, 1 / _GRID_STEPS, 12)[:: 1 + coarse])


def line_grid(centres: Floats, widths: Floats) -> Floats:
    """Points within 1.5 widths of some row. Further out the gradient is convex, and has no peak."""
    finest = widths.min()
    if widths.max() == finest:
        return _lattice(centres, finest / _GRID_STEPS, 12)
    octaves = np.floor(np.log2(widths / finest))
    spacings = {octave: finest * 2**octave / _GRID_STEPS for octave in np.unique(octaves)}
    parts = [_lattice(centres[octaves == octave], step, 24) for octave, step in spacings.items()]
    return np.unique(np.concatenate(parts))


@compiled
def _lattice(centres: Floats, spacing: float, reach: int) -> Floats:
    """Multiples of `spacing` within `reach` steps of a sorted centre, clipped to their range."""
    most = min(
        len(centres) * (2.0 * reach + 1), (centres[-1] - centres[0]) / spacing + 2 * reach + 3
    )
    grid, count = np.empty(int(most) + 1), 0
    for centre in centres:
        cell = np.floor(centre / spacing)
        if count > 0 and (cell + reach) * spacing <= grid[count - 1]:
            continue
        for offset in range(-reach, reach + 1):
            point = min(max((cell + offset) * spacing, centres[0]), centres[-1])
            if count < len(grid) and (count == 0 or point > grid[count - 1]):
                grid[count] = point
                count += 1
    return grid[:count]


@compiled
def highest_on_line(heights: Floats) -> Bools:
    chosen = np.empty(len(heights), dtype=np.bool_)
    for i in range(len(heights)):
        above_left = i == 0 or heights[i] > heights[i - 1]
        chosen[i] = above_left and (i == len(heights) - 1 or heights[i] >= heights[i + 1])
    return chosen


@compiled
def _within(first: Floats, a: int, second: Floats, b: int, distance: float) -> bool:
    squared = 0.0
    for axis in range(first.shape[1]):
        squared += (first[a, axis] - second[b, axis]) ** 2
    return squared < distance**2


@compiled
def _thin(points: Floats, distance: float) -> Ints:
    """A subset of sorted points that comes within `distance` of nearly all of them."""
    kept, count = np.empty(len(points), dtype=np.int64), 0
    for i in range(len(points)):
        covered = False
        for k in range(count - 1, max(count - 500, -1), -1):
            covered = _within(points, i, points, kept[k], distance)
            if covered or points[kept[k], 0] < points[i, 0] - distance:
                break
        if not covered:
            kept[count] = i
            count += 1
    return kept[:count]


@compiled
def _highest_nearby(points: Floats, heights: Floats, distance: float) -> Bools:
    chosen = np.ones(len(points), dtype=np.bool_)
    for i in range(len(points)):
        for k in range(i + 1, len(points)):
            if points[k, 0] > points[i, 0] + distance:
                break
            if _within(points, i, points, k, distance):
                chosen[i if heights[k] > heights[i] else k] = False
    return chosen


def climb(
    problem: MixingProblem, log_scale: Floats, radius: float, starts: Floats
) -> tuple[Floats, Floats, Ints]:
    """The distinct peaks of a weighted sum of kernels, its value there, and each start's peak."""
    tops, sums = np.empty_like(starts), np.empty(len(starts))
    reached = np.empty(len(starts), dtype=np.int64)
    count = 0
    for batch in problem.batches(len(starts), passes=20):
        count = _climb_all(
            problem.kind, problem.rows, log_scale, radius,
            starts[batch], reached[batch], tops, sums, count,
        )  # fmt: skip
    return tops[:count], sums[:count], reached


@compiled
def _ascent_step(
    slope: Floats, curve: Floats, stiffness: float, reach: float, factor: Floats, step: Floats
) -> None:
    """A Newton step no longer than `reach`; where the surface is not concave, one that long."""
    d = len(slope)
    steepness = 0.0
    for a in range(d):
        step[a] = slope[a] + 1e-18 * math.sqrt(stiffness)  # leaves an exact saddle
        steepness += step[a] ** 2
    concave, damping = True, 0.1 * math.sqrt(steepness) / reach
    if len(curve) == 0:
        for a in range(d):
            step[a] /= stiffness
    else:
        for _ in range(60):
            definite = True
            for a in range(d):
                for b in range(a + 1):
                    factor[a, b] = (damping if a == b else 0.0) - curve[a, b]
                definite = definite and append_row(factor, a, 1e-300)
            if definite:
                solve_factored(factor, d, step)
                break
            concave, damping = False, max(3 * damping, 1e-10 * stiffness)
    length = 0.0
    for a in range(d):
        length += step[a] ** 2
    length = math.sqrt(length)
    if length > reach or (not concave and length > 0):
        for a in range(d):
            step[a] *= reach / length


@compiled
def _climb_all(
    kind: int,
    rows: Floats,
    log_scale: Floats,
    radius: float,
    starts: Floats,
    reached: Ints,
    tops: Floats,
    sums: Floats,
    count: int,
) -> int:
    """Trust-region ascent from each start. New peaks join tops[:count]; returns the new count."""
    n, d = rows.shape[1], starts.shape[1]
    terms, bend, score = np.empty(n), np.empty(n), np.empty((d, n))
    size = d if d <= _MOST_NEWTON_COLUMNS else 0
    slope, curve, factor = np.zeros(d), np.zeros((size, size)), np.zeros((size, size))
    trial, step = np.empty(d), np.zeros(d)
    for start in range(len(starts)):
        height, stiffness, width, trust, peak = -1.0, 1.0, 1.0, 0.5, -1
        for a in range(d):
            tops[count, a], step[a] = starts[start, a], 0.0
        for _ in range(300):
            for a in range(d):
                trial[a] = components.fold(kind, tops[count, a] + step[a])
            low, high = components.window(rows, trial[0], radius)
            total = components.scaled_kernel(kind, rows, low, high, trial, log_scale, terms)
            if total > height:
                height, trust = total, min(2 * trust, 0.5 if d == 1 else 1.0)
                for a in range(d):
                    tops[count, a] = trial[a]
                if total == 0:
                    break
                for i in range(high - low):
                    terms[i] /= total
                ratio = components.derivatives(kind, rows, low, high, trial, score, bend)
                stiffness = 1e-100 + components.weighted_derivatives(
                    kind, terms, high - low, score, bend, ratio, slope, curve
                )
                width = 1 / math.sqrt(stiffness)
                for known in range(count):
                    if _within(tops, known, tops, count, SAME_PEAK * width):
                        peak = known
                if peak >= 0 and height <= sums[peak]:
                    break
            else:
                trust /= 4
            _ascent_step(slope, curve, stiffness, trust * width, factor, step)
            rise, squared = 0.0, 0.0
            for a in range(d):
                rise += slope[a] * step[a]
                squared += step[a] ** 2
            if trust < 1e-5 or (rise < 1e-15 and squared < (1e-4 * width) ** 2):
                break
        if peak < 0:
            peak, sums[count] = count, height
            count += 1
        elif height > sums[peak]:
            sums[peak] = height
            for a in range(d):
                tops[peak, a] = tops[count, a]
        reached[start] = peak
    return count
