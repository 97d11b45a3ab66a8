"""Compiled arithmetic that every family's EM step needs."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import simd_exp, simd_log

F = TypeVar("F", bound=Callable[..., Any])

LEAST_WEIGHT = 1e-100
IMPOSSIBLE = -1e300  # stands for the logarithm of 0, which would turn sums into NaN

_BARE = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def inner(function: F) -> F:
    """As `compiled`, for a kernel that only other kernels call. That is quicker to compile."""
    return numba.njit(fastmath={"contract"}, **_BARE)(function)


def inner_vectorised(function: F) -> F:
    """As `vectorised`."""
    return numba.njit(fastmath={"contract", "reassoc", "nsz", "arcp"}, **_BARE)(function)


@inner
def to_responsibilities(terms: Floats, weights: Floats, top: Floats, totals: Floats) -> float:
    """Turn log terms (k, batch) into responsibilities times `weights`. Gives the log-likelihood."""
    size = len(weights)
    for i in range(size):
        top[i] = terms[0, i]
        totals[i] = 0.0
    for j in range(1, len(terms)):
        for i in range(size):
            top[i] = max(top[i], terms[j, i])
    for j in range(len(terms)):
        row = terms[j]
        for i in range(size):
            # Responsibilities too small to matter would otherwise breed slow subnormal products.
            row[i] = simd_exp(max(row[i] - top[i], -300.0))
            totals[i] += row[i]
    for i in range(size):
        top[i] = weights[i] * (top[i] + simd_log(totals[i]))
        totals[i] = weights[i] / totals[i]
    for j in range(len(terms)):
        row = terms[j]
        for i in range(size):
            row[i] *= totals[i]
    return total_of(top, size)


@inner_vectorised
def total_of(values: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += values[i]
    return total


@compiled
def expectation_step(terms: Floats, weights: Floats) -> float:
    """`to_responsibilities` of all the rows at once."""
    return to_responsibilities(terms, weights, np.empty(len(weights)), np.empty(len(weights)))
