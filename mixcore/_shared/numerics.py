"""Small numerical pieces that several methods need."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled

LOG_2PI = math.log(2 * math.pi)

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves the biased exponent in the lowest bits
_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@intrinsic
def _low_bits_as_exponent(context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(64))
        return builder.bitcast(builder.shl(bits, ir.IntType(64)(52)), ir.DoubleType())

    return types.float64(types.float64), generate


@compiled
def simd_exp(x: float) -> float:
    """exp(x) to 1e-15, free of library calls so that a loop over it vectorises.

    Gives 0 below -708 (and at -inf), and exp(709) above 709.
    """
    clipped = min(max(x, -708.0), 709.0)
    shifted = clipped * (1 / math.log(2.0)) + _ROUNDER
    twos = shifted - _ROUNDER
    rest = (clipped - twos * _LOG2_HIGH) - twos * _LOG2_LOW
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * _low_bits_as_exponent(shifted) if x >= -708.0 else 0.0


@compiled
def simd_log(x: float) -> float:
    """log(x) to 1e-15 for a positive, normal x, in a form that vectorises."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64)
    ratio = (rest - 1.0) / (rest + 1.0)
    series = 0.0
    for coefficient in _LOG_SERIES:
        series = series * ratio * ratio + coefficient
    return float(ratio * series + np.int32(twos) * math.log(2.0))


def normalise_logs(log_terms: Floats) -> tuple[Floats, Floats]:
    """Rows of exp(log_terms) scaled to sum to one, and the logarithm of each row's sum.

    A row that is all -inf gives zeros and -inf.
    """
    top = log_terms.max(axis=1, keepdims=True)
    top[~np.isfinite(top)] = 0.0
    shares = np.exp(log_terms - top)
    totals = shares.sum(axis=1, keepdims=True)
    shares /= np.where(totals > 0, totals, 1.0)
    return shares, (safe_log(totals) + top)[:, 0]


def safe_log(values: Floats) -> Floats:
    """The logarithm, with -inf at zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def merge_ties(values: Floats, weights: Floats) -> tuple[Floats, Floats, Ints]:
    """Distinct rows (sorted by the first column, then the next), their summed weights, and the
    position of each given row among them. Row order and frequencies vanish in this form.
    """
    order = np.argsort(values[:, 0])
    first = values[order, 0]
    starts = np.r_[True, first[1:] != first[:-1]]
    tied = values.shape[1] > 1 and not starts.all()
    if tied:
        order = np.lexsort(values.T[::-1])
    ordered = values.take(order, axis=0)
    if tied:
        starts[1:] = np.any(ordered[1:] != ordered[:-1], axis=1)
    positions = np.empty(len(values), dtype=np.intp)
    positions[order] = np.cumsum(starts) - 1
    return (
        ordered.compress(starts, axis=0),
        np.bincount(positions, weights).astype(float),
        positions,
    )


def weighted_moments(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Mean (d,) and covariance (d, d), dividing by the total weight. Safe far from the origin."""
    shares = weights / weights.sum()
    mean = shares @ values
    centred = values - mean
    correction = shares @ centred
    centred -= correction
    return mean + correction, (centred.T * shares) @ centred


def weighted_quantiles(values: Floats, weights: Floats, levels: Any) -> Floats:
    """The smallest value whose cumulative share of the weight reaches each level."""
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    positions = np.searchsorted(cumulative, np.asarray(levels) * cumulative[-1])
    return values[order[np.minimum(positions, len(values) - 1)]]


def as_effective_counts(weights: Floats) -> Floats:
    """Survey weights that add up to Kish's effective sample size, (Σw)² / Σw²."""
    relative = weights / weights.max()
    return relative * relative.sum() / (relative @ relative)


def principal_axes(values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean (d,), the falling standard deviations (m,) and their axes as rows (m, d).

    A decomposition of the rows keeps the thin directions that a covariance would round away.
    """
    shares = weights / weights.sum()
    mean = shares @ values
    triangle = np.linalg.qr((values - mean) * np.sqrt(shares)[:, None], mode="r")
    _, deviations, axes = np.linalg.svd(triangle, full_matrices=False)
    return mean, deviations, axes
