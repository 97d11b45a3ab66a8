"""Both tails of the standard distributions, in logarithms, so that neither underflows.

Each function gives (log P(X ≤ x), log P(X > x)). SciPy's own cannot be called from cached kernels.
The expansions are those of the NIST Digital Library of Mathematical Functions (DLMF).
"""

import math

from mixcore._shared.tails import log_complement
from mixcore.finite.kernels import inner

_MOST_TERMS = 100_000  # the expansions need about the square root of their parameters
_CLOSE, _TINY = 1e-15, 1e-300


@inner
def _lentz(above: float, below: float, c: float, d: float) -> tuple[float, float]:
    """Take the term above / (below + ...) into a continued fraction, which grows by c * d."""
    c, d = below + above / c, below + above * d
    return c if abs(c) > _TINY else _TINY, 1 / (d if abs(d) > _TINY else _TINY)


@inner
def gamma_tails(shape: float, x: float) -> tuple[float, float]:
    if x <= 0:
        return -math.inf, 0.0
    if x == math.inf:
        return 0.0, -math.inf
    front = shape * math.log(x) - x - math.lgamma(shape)
    if x < shape + 1:  # DLMF 8.7.1
        term = total = 1 / shape
        for m in range(1, _MOST_TERMS):
            term *= x / (shape + m)
            total += term
            if not term > _CLOSE * total:
                break
        below = front + math.log(total)
        return below, log_complement(below)
    value = c = x + 1 - shape  # DLMF 8.9.2, contracted
    d = 0.0
    for m in range(1, _MOST_TERMS):
        c, d = _lentz(m * (shape - m), x + 2 * m + 1 - shape, c, d)
        value *= c * d
        if not abs(c * d - 1) > _CLOSE:
            break
    above = front - math.log(value)
    return log_complement(above), above


@inner
def beta_tails(a: float, b: float, x: float, rest: float) -> tuple[float, float]:
    """`rest` is 1 - x, which the caller can often give more exactly."""
    if x <= 0:
        return -math.inf, 0.0
    if rest <= 0:
        return 0.0, -math.inf
    mirrored = x > (a + 1) / (a + b + 2)  # the fraction converges quickly only below there
    if mirrored:
        a, b, x, rest = b, a, rest, x
    value, c, d = 1.0, 1.0, 0.0
    for m in range(_MOST_TERMS):  # DLMF 8.17.22
        c, d = _lentz(-(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1.0, c, d)
        change = c * d
        c, d = _lentz((m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)), 1.0, c, d)
        value *= change * c * d
        if not abs(change - 1) + abs(c * d - 1) > 4 * _CLOSE:
            break
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    near = a * math.log(x) + b * math.log(rest) - log_beta - math.log(a * value)
    return (log_complement(near), near) if mirrored else (near, log_complement(near))


@inner
def student_tails(df: float, z: float) -> tuple[float, float]:
    square = z * z
    far = beta_tails(df / 2, 0.5, df / (df + square), 1 / (1 + df / square))[0] - math.log(2)
    return (far, log_complement(far)) if z < 0 else (log_complement(far), far)
