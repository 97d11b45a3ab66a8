"""Probabilities of tails and intervals, in logarithms, so that none underflows.

A pair of tails is (log P(X ≤ x), log P(X > x)). SciPy's own cannot be called from compiled code.
"""

import math

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import LOG_2PI, simd_exp, simd_log

# (z + 5) exp(z² / 2) P(Z > z) as a polynomial in (z - 5) / (z + 5), highest power first. It is
# the Chebyshev approximation over all z ≥ 0, and its error is 4e-16.
_TAIL_SERIES = np.array([
    5.392100173719371e-10, 4.947336669721597e-09, -5.2025032250268085e-09, -5.711796434984854e-08,
    3.6240290289174393e-08, 4.196236622315215e-07, -3.3160315902947177e-07, -2.757305876450245e-06,
    3.978326243548211e-06, 1.6674640405053948e-05, -4.976197383820404e-05, -5.9373446030001774e-05,
    0.0005448988931801902, -0.0007978698884942293, -0.0029933767497392827, 0.02079506686107183,
    -0.06911863870764244, 0.16502036616646917, -0.3135331566712685, 0.4953056159700742,
    -0.665382502890057, 0.7691930497500625,
])  # fmt: skip
_ENDLESS = 1e100  # stands for an infinite end, and can be squared


@compiled
def log_complement(log_p: float) -> float:
    """log(1 - p)."""
    if log_p >= 0:
        return -math.inf
    return math.log(-math.expm1(log_p)) if log_p > -0.7 else math.log1p(-math.exp(log_p))


@compiled
def normal_tails(z: float) -> tuple[float, float]:
    if abs(z) < 30:
        beyond = 0.5 * math.erfc(abs(z) / math.sqrt(2))
        far, near = math.log(beyond), math.log1p(-beyond)
    else:  # NIST Digital Library of Mathematical Functions, 7.12.1
        r = 1 / (z * z)
        series = 1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r)))
        far, near = -0.5 * (z * z + LOG_2PI) - math.log(abs(z) / series), 0.0
    return (far, near) if z < 0 else (near, far)


@compiled
def log_between(lower: tuple[float, float], upper: tuple[float, float]) -> float:
    """The log-probability between two points with these tails, from the side where it is exact."""
    large, small = (upper[0], lower[0]) if upper[0] < lower[1] else (lower[1], upper[1])
    return large + log_complement(small - large) if large > -math.inf else large


@compiled
def _scaled_tail(z: float) -> float:
    """exp(z² / 2) P(Z > z), for z ≥ 0."""
    inverse = 1.0 / (z + 5.0)
    place, series = (z - 5.0) * inverse, 0.0
    for power in range(len(_TAIL_SERIES)):
        series = series * place + _TAIL_SERIES[power]
    return series * inverse


@compiled
def log_normal_between(lower: Floats, upper: Floats, out: Floats) -> None:
    """The log-probabilities of a standard normal between many pairs of ends.

    It has no branches or library calls, so that it vectorises. Each interval is mirrored to lie
    mostly above 0, where the two tails can be subtracted without loss.
    """
    for i in range(len(lower)):
        low, high = max(lower[i], -_ENDLESS), min(upper[i], _ENDLESS)
        near, far = max(low, -high), max(high, -low)
        start = max(near, 0.0)  # all is relative to the density there
        beyond = _scaled_tail(abs(near)) * simd_exp(-0.5 * (near - start) ** 2)
        past_near = beyond if near >= 0 else 1.0 - beyond
        past_far = _scaled_tail(far) * simd_exp(-0.5 * (far - start) * (far + start))
        out[i] = simd_log(max(past_near - past_far, 1e-300)) - 0.5 * start * start
