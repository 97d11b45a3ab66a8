"""The component densities as compiled loops over rows.

Every family is written in working coordinates, in which the parameter is unconstrained and a
component is about equally wide everywhere: whitened units for the location families, the square
root of a Poisson rate, the angle whose squared sine is a probability, the logarithm of a mean.
The "kernel" of a row is its density divided by the largest that any parameter could give it.

`rows` has shape (p, n). Its first d lines hold the parameter that fits each row best, and the rows
are sorted by line 0. The other lines are:

    NORMAL             precision
    INTERVAL           precision, lower end, upper end, log of the largest probability
    STUDENT            degrees of freedom over precision, degrees of freedom
    POISSON            exposure, count, log(count / exposure)
    BINOMIAL           trials, then the two Poisson lines for the successes and for the failures
    NEGATIVE_BINOMIAL  exposure, count, size
    EXPONENTIAL        the value

INTERVAL is the normal family, for rows that are known only to lie in a range.
"""

import math

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled, vectorised
from mixcore._shared.numerics import LOG_2PI, simd_exp
from mixcore._shared.tails import log_normal_between

NORMAL, STUDENT, POISSON, BINOMIAL, EXPONENTIAL, NEGATIVE_BINOMIAL, INTERVAL = range(7)

EDGE = 1e-30  # stands for a rate of zero, where the derivatives would be 0 times infinity
AS_GOOD_AS_EXACT = 1e-4  # an interval this many SDs long has its middle's density, to 1e-9
_LARGE_COUNT = 1e4  # from here on, a count times the rounding of a logarithm passes 1e-12
_LEAST_BEND = 0.02  # beside a typical 1. Flat or convex log-kernels must still have a finite width


@compiled
def fold(kind: int, position: float) -> float:
    """The equivalent of a working coordinate inside the family's own range."""
    if kind == BINOMIAL:
        position = abs(position) % math.pi
        position = min(position, math.pi - position)
    return max(abs(position), EDGE) if kind in (POISSON, BINOMIAL, NEGATIVE_BINOMIAL) else position


@compiled
def window(rows: Floats, centre: float, radius: float) -> tuple[int, int]:
    """The range of rows whose first coordinate is within `radius` of `centre`."""
    return first_above(rows[0], centre - radius), first_above(rows[0], centre + radius)


@compiled
def first_above(ordered: Floats, value: float) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@compiled
def _add_counts(sizes: Floats, counts: Floats, log_rates: Floats, rate: float, out: Floats) -> None:
    log_rate = math.log(rate)
    for i in range(len(counts)):
        gap = sizes[i] * rate - counts[i]
        # The difference of logarithms is quick, but a large count would magnify its rounding.
        close = counts[i] > _LARGE_COUNT and abs(gap) < 0.5 * counts[i]
        log_ratio = math.log1p(gap / counts[i]) if close else log_rate - log_rates[i]
        out[i] += counts[i] * log_ratio - gap


@compiled
def _log_intervals(rows: Floats, low: int, high: int, position: float, out: Floats) -> Floats:
    """Fill `out` with the log-kernels. Returns the ends (2, rows), in SDs from the position."""
    size = high - low
    best, precisions, peaks = rows[0, low:high], rows[1, low:high], rows[4, low:high]
    lower, upper, ends = rows[2, low:high], rows[3, low:high], np.empty((2, size))
    for i in range(size):
        root = math.sqrt(precisions[i])
        ends[0, i], ends[1, i] = (lower[i] - position) * root, (upper[i] - position) * root
    log_normal_between(ends[0], ends[1], out)
    for i in range(size):
        is_exact = (upper[i] - lower[i]) ** 2 * precisions[i] < AS_GOOD_AS_EXACT**2
        out[i] = -0.5 * precisions[i] * (best[i] - position) ** 2 if is_exact else out[i] - peaks[i]
    return ends


@compiled
def _interval_derivatives(
    rows: Floats, low: int, high: int, position: float, score: Floats, bend: Floats
) -> None:
    """The score and bend are the mean, and one less the variance, of the truncated normal."""
    below, above = _log_intervals(rows, low, high, position, bend)
    best, precisions, peaks = rows[0, low:high], rows[1, low:high], rows[4, low:high]
    lower, upper = rows[2, low:high], rows[3, low:high]
    for i in range(high - low):
        log_scale = bend[i] + peaks[i] + 0.5 * LOG_2PI
        has_weight = log_scale > -1e6
        left, right = max(below[i], -1e100), min(above[i], 1e100)
        at_left = simd_exp(-0.5 * left * left - log_scale) if has_weight else 0.0
        at_right = simd_exp(-0.5 * right * right - log_scale) if has_weight else 0.0
        mean, second = at_left - at_right, left * at_left - right * at_right
        is_exact = (upper[i] - lower[i]) ** 2 * precisions[i] < AS_GOOD_AS_EXACT**2
        exact_score = precisions[i] * (best[i] - position)
        score[i] = exact_score if is_exact else math.sqrt(precisions[i]) * mean
        bend[i] = precisions[i] * (1.0 if is_exact else mean * mean - second)


@compiled
def _log_negative_binomial(count: float, mean: float, size: float) -> float:
    """Less its value where the mean is the count, in a form that large counts do not spoil."""
    rest = -size * math.log1p((mean - count) / (size + count))
    if count == 0:
        return rest
    ratio = mean * (size + count) / (count * (size + mean))
    excess = size * (mean - count) / (count * (size + mean))  # ratio - 1
    return rest + count * (math.log(ratio) if ratio < 0.5 else math.log1p(excess))


@vectorised
def log_kernel(kind: int, rows: Floats, low: int, high: int, point: Floats, out: Floats) -> None:
    """Fill out[:high - low] with the log-kernel of rows low to high at one parameter."""
    d, size = len(point), high - low
    extra = rows[d, low:high]
    for i in range(size):
        out[i] = 0.0
    if kind in (NORMAL, STUDENT):
        for axis in range(d):
            line, centre = rows[axis, low:high], point[axis]
            for i in range(size):
                out[i] += (line[i] - centre) ** 2
    if kind == NORMAL:
        for i in range(size):
            out[i] *= -0.5 * extra[i]
    elif kind == STUDENT:
        for i in range(size):
            out[i] = -0.5 * (rows[d + 1, 0] + d) * math.log1p(out[i] / extra[i])
    elif kind == POISSON:
        _add_counts(extra, rows[2, low:high], rows[3, low:high], point[0] ** 2, out)
    elif kind == BINOMIAL:
        _add_counts(extra, rows[2, low:high], rows[3, low:high], math.sin(point[0]) ** 2, out)
        _add_counts(extra, rows[4, low:high], rows[5, low:high], math.cos(point[0]) ** 2, out)
    elif kind == EXPONENTIAL:
        line, rate = rows[0, low:high], math.exp(-point[0])
        for i in range(size):
            out[i] = line[i] - point[0] + 1 - extra[i] * rate
    elif kind == NEGATIVE_BINOMIAL:
        rate = rows[3, 0] * math.sinh(point[0] / math.sqrt(rows[3, 0])) ** 2
        for i in range(size):
            out[i] = _log_negative_binomial(rows[2, low + i], extra[i] * rate, rows[3, 0])
    elif kind == INTERVAL:
        _log_intervals(rows, low, high, point[0], out)
    else:
        raise NotImplementedError("log_kernel has no branch for this kind of family")


@vectorised
def scaled_kernel(
    kind: int, rows: Floats, low: int, high: int, point: Floats, log_scale: Floats, out: Floats
) -> float:
    """Fill out[:high - low] with the kernel times exp(log_scale), and return its sum."""
    log_kernel(kind, rows, low, high, point, out)
    scale = log_scale[low:high]
    total = 0.0
    for i in range(high - low):
        out[i] = simd_exp(out[i] + scale[i])
        total += out[i]
    return total


@vectorised
def derivatives(
    kind: int, rows: Floats, low: int, high: int, point: Floats, score: Floats, bend: Floats
) -> float:
    """Fill the score (d, rows) and `bend`, and return c: f''/f = c score score' - bend I."""
    d, size = len(point), high - low
    extra, position = rows[d, low:high], point[0]
    if kind == POISSON:
        counts = rows[2, low:high]
        for i in range(size):
            score[0, i] = 2 * counts[i] / position - 2 * extra[i] * position
            bend[i] = 2 * counts[i] / position**2 + 2 * extra[i]
    elif kind == BINOMIAL:
        successes, failures = rows[2, low:high], rows[4, low:high]
        sine, cosine = math.sin(position), math.cos(position)
        for i in range(size):
            score[0, i] = 2 * successes[i] * cosine / sine - 2 * failures[i] * sine / cosine
            bend[i] = 2 * successes[i] / sine**2 + 2 * failures[i] / cosine**2
    elif kind == EXPONENTIAL:
        rate = math.exp(-position)
        for i in range(size):
            bend[i] = min(extra[i] * rate, 1e100)
            score[0, i] = bend[i] - 1
    elif kind == NEGATIVE_BINOMIAL:
        counts, shape = rows[2, low:high], rows[3, 0]
        rate = shape * math.sinh(position / math.sqrt(shape)) ** 2
        growth = 2 / (math.sqrt(shape) * math.tanh(position / math.sqrt(shape)))  # of log(rate)
        for i in range(size):
            mean = extra[i] * rate
            pull = shape * (counts[i] - mean) / (shape + mean)
            score[0, i] = pull * growth
            bend[i] = shape * mean * (shape + counts[i]) * (growth / (shape + mean)) ** 2
            bend[i] += 2 * pull / rate
    elif kind == INTERVAL:
        _interval_derivatives(rows, low, high, position, score[0], bend)
    elif kind in (NORMAL, STUDENT):
        for i in range(size):
            bend[i] = extra[i]
        if kind == STUDENT:
            for axis in range(d):
                line = rows[axis, low:high]
                for i in range(size):
                    bend[i] += (line[i] - point[axis]) ** 2
            for i in range(size):
                bend[i] = (rows[d + 1, 0] + d) / bend[i]
        for axis in range(d):
            line, out, centre = rows[axis, low:high], score[axis], point[axis]
            for i in range(size):
                out[i] = bend[i] * (line[i] - centre)
    else:
        raise NotImplementedError("derivatives has no branch for this kind of family")
    return 1 + 2 / (rows[d + 1, 0] + d) if kind == STUDENT else 1.0


@vectorised
def weighted_derivatives(
    kind: int,
    terms: Floats,
    size: int,
    score: Floats,
    bend: Floats,
    factor: float,
    slope: Floats,
    curve: Floats,
) -> float:
    """Sum terms * f'/f into `slope` and terms * f''/f into `curve`; return the sum of terms * bend.

    An empty `curve` is skipped.
    """
    stiffness = mass = 0.0
    for i in range(size):
        stiffness += terms[i] * bend[i]
        mass += terms[i]
    for a in range(len(slope)):
        first = score[a]
        total = 0.0
        for i in range(size):
            total += terms[i] * first[i]
        slope[a] = total
        for b in range(min(a + 1, len(curve))):
            second = score[b]
            total = 0.0
            for i in range(size):
                total += terms[i] * first[i] * second[i]
            curve[a, b] = curve[b, a] = factor * total - (stiffness if a == b else 0.0)
    return (
        max(stiffness, _LEAST_BEND * mass) if kind in (INTERVAL, NEGATIVE_BINOMIAL) else stiffness
    )


@compiled
def log_kernel_matrix(kind: int, rows: Floats, low: int, high: int, points: Floats) -> Floats:
    """The log-kernel of rows low to high at each point: (m, high - low)."""
    out = np.empty((len(points), high - low))
    for j in range(len(points)):
        log_kernel(kind, rows, low, high, points[j], out[j])
    return out


@compiled
def kernel_sums(
    kind: int, rows: Floats, log_scale: Floats, points: Floats, radius: float
) -> Floats:
    """For each point, the sum over the rows of the kernel times exp(log_scale)."""
    sums, terms = np.empty(len(points)), np.empty(rows.shape[1])
    for j in range(len(points)):
        low, high = window(rows, points[j, 0], radius)
        sums[j] = scaled_kernel(kind, rows, low, high, points[j], log_scale, terms)
    return sums


@compiled
def mixed_kernel(
    kind: int, rows: Floats, log_scale: Floats, points: Floats, weights: Floats, radius: float
) -> Floats:
    """For each row, the weighted sum over the points of the kernel times exp(log_scale)."""
    mixed, terms = np.zeros(rows.shape[1]), np.empty(rows.shape[1])
    for j in range(len(points)):
        low, high = window(rows, points[j, 0], radius)
        scaled_kernel(kind, rows, low, high, points[j], log_scale, terms)
        target, weight = mixed[low:high], weights[j]
        for i in range(high - low):
            target[i] += weight * terms[i]
    return mixed
