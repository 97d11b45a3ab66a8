"""The exact weighted log-concave MLE of one column, by an active-set method.

The log-density is linear between knots at data points, and maximises
Σ share · height - ∫ exp(height). Two moves alternate: Newton's method over the heights of the
current knots, which drops a knot when its bend flattens, and a pass over the data that adds to each
segment the knot that would help most. The fit is optimal when no new knot would help.
"""

import math
from collections.abc import Callable

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import simd_exp

_LEAST_PULL = 1e-9  # the slope of the objective below which a new knot is not worth adding
_MOST_ROUNDS = 200
_SERIES = tuple(1 / (math.factorial(power) * (power + 3)) for power in range(10, -1, -1))
_RAMP_SERIES = tuple(1 / (math.factorial(power) * (power + 2)) for power in range(11, -1, -1))


def solve_curve(
    x: Floats, shares: Floats, guess: tuple[Ints, Floats] | None, tick: Callable[[], object]
) -> tuple[Ints, Floats, bool]:
    """Knots (positions in x), the log-density there, and whether the optimum was reached.

    x is strictly increasing, and the shares are positive and sum to one. `guess` is a concave
    (knots, heights) whose knots include both ends. Each round takes O(n).
    """
    knots, heights = guess or (np.array([0, len(x) - 1]), np.full(2, -math.log(x[-1] - x[0])))
    best = -np.inf
    for _ in range(_MOST_ROUNDS):
        tick()
        knot_shares = _shares_at_knots(x, shares, knots)
        kept, heights, value = _fit_heights(x[knots], knot_shares, heights)
        knots, heights = knots[kept], heights[kept]
        more_knots, more_heights, pull = _add_knots(x, shares, knots, heights)
        # Round-off can hide what a knot gains before its pull falls under the threshold.
        if pull <= _LEAST_PULL or value <= best:
            return knots, heights, pull < 1e-6
        knots, heights, best = more_knots, more_heights, value
    return knots, heights, False


@compiled
def decay_moments(drop: float) -> tuple[float, float, float]:
    """The integrals over [0, 1] of exp(-drop · t) times 1, t and t², for drop ≥ 0."""
    end = simd_exp(-drop)
    if drop < 0.25:  # the recurrence is stable downwards here, and upwards otherwise
        second = 0.0
        for coefficient in _SERIES:
            second = coefficient - second * drop
        first = (end + drop * second) * 0.5
        return end + drop * first, first, second
    zeroth = (1 - end) / drop
    first = (zeroth - end) / drop
    return zeroth, first, (2 * first - end) / drop


@compiled
def _segment(width: float, left: float, right: float) -> tuple[float, float, float]:
    """Over a segment, with t from 0 to 1: the integrals of the density times 1 - t, t, t(1 - t)."""
    zeroth, first, second = decay_moments(abs(left - right))
    scale = width * simd_exp(max(left, right))
    high, low, cross = scale * (zeroth - first), scale * first, scale * (first - second)
    return (high, low, cross) if left >= right else (low, high, cross)


@compiled
def _shares_at_knots(x: Floats, shares: Floats, knots: Ints) -> Floats:
    """Split each row's share between the knots either side, which keeps Σ share · height."""
    totals = np.zeros(len(knots))
    totals[-1] = shares[-1]
    for segment in range(len(knots) - 1):
        start, end = knots[segment], knots[segment + 1]
        left = right = 0.0
        for row in range(start, end):
            left += shares[row] * (x[end] - x[row])
            right += shares[row] * (x[row] - x[start])
        totals[segment] += left / (x[end] - x[start])
        totals[segment + 1] += right / (x[end] - x[start])
    return totals


@compiled
def _objective(x: Floats, shares: Floats, heights: Floats, size: int) -> float:
    value = shares[0] * heights[0]
    for knot in range(1, size):
        left, right, _ = _segment(x[knot] - x[knot - 1], heights[knot - 1], heights[knot])
        value += shares[knot] * heights[knot] - left - right
    return value


@compiled
def _newton_step(x: Floats, shares: Floats, heights: Floats, size: int) -> tuple[Floats, float]:
    """The step over the first `size` knots, and the objective's slope along it."""
    gradient, diagonal, beside = np.empty(size), np.zeros(size), np.zeros(size)
    for knot in range(size):
        gradient[knot] = shares[knot]
    for knot in range(size - 1):
        left, right, cross = _segment(x[knot + 1] - x[knot], heights[knot], heights[knot + 1])
        gradient[knot] -= left
        gradient[knot + 1] -= right
        diagonal[knot] += left - cross
        diagonal[knot + 1] += right - cross
        beside[knot] = cross
    step = np.empty(size)
    for knot in range(size):  # eliminate down the tridiagonal Hessian
        # The damping bounds the step where the density has underflowed, and is 0 at the optimum.
        diagonal[knot] += 0.1 * abs(gradient[knot]) / (1 + abs(heights[knot])) + 1e-300
        step[knot] = gradient[knot]
        if knot:
            ratio = beside[knot - 1] / diagonal[knot - 1]
            diagonal[knot] -= ratio * beside[knot - 1]
            step[knot] -= ratio * step[knot - 1]
    slope = following = 0.0
    for knot in range(size - 1, -1, -1):
        following = step[knot] = (step[knot] - beside[knot] * following) / diagonal[knot]
        slope += gradient[knot] * following
    return step, slope


@compiled
def _bend(x: Floats, heights: Floats, knot: int) -> float:
    """How far a knot stands above the chord between its neighbours."""
    along = (x[knot] - x[knot - 1]) / (x[knot + 1] - x[knot - 1])
    return heights[knot] - (1 - along) * heights[knot - 1] - along * heights[knot + 1]


@compiled
def _fit_heights(x: Floats, shares: Floats, start: Floats) -> tuple[Bools, Floats, float]:
    """The best concave heights on the knots x: which knots remain, their heights, the objective.

    Overwrites x and shares.
    """
    size = len(x)
    names, heights, trial = np.empty(size, dtype=np.int64), np.empty(size), np.empty(size)
    for knot in range(size):
        names[knot], heights[knot] = knot, start[knot]
    value = _objective(x, shares, heights, size)
    for _ in range(200 + len(x)):
        step, slope = _newton_step(x, shares, heights, size)
        length, flattened = 1.0, 0
        for knot in range(1, size - 1):
            change = _bend(x, step, knot)
            room = max(_bend(x, heights, knot), 0.0)
            if room + length * change < 0:
                length, flattened = -room / change, knot
        for _ in range(60):
            for knot in range(size):
                trial[knot] = heights[knot] + length * step[knot]
            reached = _objective(x, shares, trial, size)
            if reached >= value + 0.1 * length * slope - 1e-14 * (1 + abs(value)):
                heights, trial, value = trial, heights, reached
                break
            length, flattened = length / 2, 0
        if flattened:
            along = (x[flattened] - x[flattened - 1]) / (x[flattened + 1] - x[flattened - 1])
            shares[flattened - 1] += (1 - along) * shares[flattened]
            shares[flattened + 1] += along * shares[flattened]
            size -= 1
            for knot in range(flattened, size):
                x[knot], shares[knot] = x[knot + 1], shares[knot + 1]
                names[knot], heights[knot] = names[knot + 1], heights[knot + 1]
        elif not slope > 1e-16:
            break
    kept, fitted = np.zeros(len(x), dtype=np.bool_), np.zeros(len(x))
    for knot in range(size):
        kept[names[knot]], fitted[names[knot]] = True, heights[knot]
    return kept, fitted, value


@compiled
def _ramp(rise: float, at_foot: float, at_top: float) -> float:
    """The integral over [0, 1] of t times a density whose logarithm rises by so much."""
    series = 0.0
    for coefficient in _RAMP_SERIES:
        series = series * rise + coefficient
    return at_foot * series if abs(rise) < 0.25 else (at_top * (rise - 1) + at_foot) / rise**2


@compiled
def _under_hats(x: Floats, low: float, high: float, out: Floats) -> None:
    """The fitted mass under each row's hat, on the segment from x[0] to x[-1]. It vectorises."""
    first, last, at_first, at_last = x[0], x[-1], simd_exp(low), simd_exp(high)
    rate = (high - low) / (last - first)
    for row in range(len(x)):
        left, right = x[row] - first, last - x[row]
        here = simd_exp(low + rate * left)
        rising, falling = _ramp(rate * left, at_first, here), _ramp(-rate * right, at_last, here)
        out[row] = left * rising + right * falling


@compiled
def _add_knots(
    x: Floats, shares: Floats, knots: Ints, heights: Floats
) -> tuple[Ints, Floats, float]:
    """The knots with each segment's best candidate added, their heights, and the strongest pull.

    A row's pull is the objective's slope along the hat that is 1 at the row and 0 at the knots.
    """
    more_knots, more_heights = np.empty(2 * len(knots), dtype=np.int64), np.empty(2 * len(knots))
    more_knots[0], more_heights[0] = knots[0], heights[0]
    count, strongest = 1, 0.0
    pulls = np.empty(len(x))
    for segment in range(len(knots) - 1):
        start, end = knots[segment], knots[segment + 1]
        low, high = heights[segment], heights[segment + 1]
        rate = (high - low) / (x[end] - x[start])
        own, masses, under = x[start : end + 1], shares[start : end + 1], pulls[start : end + 1]
        _under_hats(own, low, high, under)
        moment = 0.0
        for row in range(1, end - start):  # the data under the rising side of each hat
            width = own[row] - own[0]
            moment += masses[row] * width
            under[row] = moment / width - under[row]
        moment, best_row, best = 0.0, 0, _LEAST_PULL
        for row in range(end - start - 1, 0, -1):  # and under the falling side
            width = own[-1] - own[row]
            pull = under[row] + moment / width
            moment += masses[row] * width
            if pull > best:
                best_row, best = start + row, pull
        if best_row:
            more_knots[count], more_heights[count] = best_row, low + rate * (x[best_row] - x[start])
            count += 1
            strongest = max(strongest, best)
        more_knots[count], more_heights[count] = end, high
        count += 1
    return more_knots[:count], more_heights[:count], strongest
