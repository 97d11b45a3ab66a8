"""How a mixture of location-scale components is laid out in one array.

The array has a row for each component: its weight, mean (d) and covariance (d * d), and then two
values that all rows share: the reciprocal of the degrees of freedom (0 for normal tails) and the
share of uniform noise. The weights sum to one without the noise. Coordinates are such that the
covariance floor is the identity matrix.
"""

import math

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import LOG_2PI
from mixcore.finite.kernels import LEAST_WEIGHT, inner, inner_vectorised, total_of

INVERSE_DF, NOISE = -2, -1
OWN = np.empty((0, 0))  # in place of given responsibilities: the step finds its own


def pack(weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """A mixture with normal tails and no noise."""
    k = len(weights)
    return np.column_stack([weights, means, covariances.reshape(k, -1), np.zeros((k, 2))])


def with_unit_weights(components: Floats) -> Floats:
    return np.column_stack([np.ones(len(components)), components])


def unpack(mixture: Floats) -> tuple[Floats, Floats, Floats]:
    """Views of the weights (k,), means (k, d) and covariances (k, d, d)."""
    d = math.isqrt(mixture.shape[1] - 3)
    return mixture[:, 0], mixture[:, 1 : 1 + d], mixture[:, 1 + d : INVERSE_DF].reshape(-1, d, d)


@inner
def log_peak_density(d: int, inverse_df: float) -> float:
    """The log-density at the centre of a standard normal, or t with 1 / `inverse_df` degrees."""
    if inverse_df == 0:
        return -0.5 * d * LOG_2PI
    half = 0.5 / inverse_df
    return (
        math.lgamma(half + 0.5 * d) - math.lgamma(half) - 0.5 * d * math.log(math.pi / inverse_df)
    )


@inner_vectorised
def cholesky(entries: Floats, order: Ints, shift: float, factor: Floats) -> bool:
    """Factor a flat covariance less `shift` times the identity, with its columns in `order`.

    False unless that is positive definite.
    """
    d, definite = len(order), True
    for a in range(d):
        for b in range(a + 1):
            rest = entries[order[a] * d + order[b]]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if a > b:
                factor[a, b] = rest / factor[b, b]
            elif rest > shift:
                factor[a, a] = math.sqrt(rest - shift)
            elif shift > 0:
                return False
            else:
                factor[a, a], definite = 1.0, False  # round-off took the pivot below the floor
    return definite


@inner
def set_weights(mixture: Floats, counts: Floats) -> None:
    """From each component's summed responsibilities, and then the noise's if it has any."""
    k = len(mixture)
    total = total_of(counts, k)
    for j in range(k):
        mixture[j, 0] = max(counts[j] / total, LEAST_WEIGHT)
        if len(counts) > k:
            mixture[j, NOISE] = min(max(counts[k] / (total + counts[k]), LEAST_WEIGHT), 1 - 1e-9)


@compiled
def group_moments(columns: Floats, weights: Floats, labels: Ints, out: Floats) -> None:
    """Each group's total weight, mean and scatter matrix, laid out as a mixture."""
    d, n = columns.shape
    for row in range(n):
        group = out[labels[row]]
        group[0] += weights[row]
        for a in range(d):
            group[1 + a] += weights[row] * columns[a, row]
    for j in range(len(out)):
        out[j, 0] = max(out[j, 0], 1e-100)
        for a in range(d):
            out[j, 1 + a] /= out[j, 0]
    offsets = np.empty(d)
    for row in range(n):
        group = out[labels[row]]
        for a in range(d):
            offsets[a] = columns[a, row] - group[1 + a]
        for a in range(d):
            for b in range(d):
                group[1 + d + a * d + b] += weights[row] * (offsets[a] * offsets[b])
