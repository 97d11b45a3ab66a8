"""The E-step for items that are independent within a class, and the counts for their M-step.

All items' levels lie end to end in one table (k, levels). A missing cell points one past its end.
"""

import math
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled, vectorised
from mixcore.finite.kernels import LEAST_WEIGHT, inner, inner_vectorised, to_responsibilities

LEAST_PROBABILITY = 1e-14  # so that EM can still leave the boundary, and no new row is impossible
_BATCH, _LANES = 256, 4


class ItemRows(NamedTuple):
    cells: Ints  # (n, m) positions in the table
    edges: Ints  # (m + 1,) where each item's levels begin
    weights: Floats  # (n,)


@inner
def _by_level(log_table: Floats) -> Floats:
    """Transposed, with a row for missing cells, and classes padded to whole SIMD registers."""
    k, size = log_table.shape
    turned = np.zeros((size + 1, _LANES * -(-k // _LANES)))
    for j in range(k):
        for level in range(size):
            turned[level, j] = log_table[j, level]
    return turned


@inner_vectorised
def _add_up(cells: Ints, turned: Floats, terms: Floats) -> None:
    for first in range(0, len(terms), _LANES):
        for i in range(len(cells)):
            a, b, c, d = 0.0, 0.0, 0.0, 0.0
            for item in range(cells.shape[1]):
                level = np.uint64(cells[i, item])
                a += turned[level, first]
                b += turned[level, first + 1]
                c += turned[level, first + 2]
                d += turned[level, first + 3]
            terms[first, i], terms[first + 1, i] = a, b
            terms[first + 2, i], terms[first + 3, i] = c, d


@inner_vectorised
def _tally(cells: Ints, responsibilities: Floats, turned: Floats) -> None:
    k = len(responsibilities)
    for first in range(0, k, _LANES):
        for i in range(len(cells)):
            a = responsibilities[first, i]
            b = responsibilities[min(first + 1, k - 1), i]
            c = responsibilities[min(first + 2, k - 1), i]
            d = responsibilities[min(first + 3, k - 1), i]
            for item in range(cells.shape[1]):
                level = np.uint64(cells[i, item])
                turned[level, first] += a
                turned[level, first + 1] += b
                turned[level, first + 2] += c
                turned[level, first + 3] += d


@compiled
def log_densities(data: ItemRows, log_table: Floats) -> Floats:
    turned = _by_level(log_table)
    terms = np.empty((turned.shape[1], len(data.cells)))
    _add_up(data.cells, turned, terms)
    return terms[: len(log_table)]


@compiled
def expected_counts(data: ItemRows, responsibilities: Floats) -> Floats:
    """(k, levels): how many of each class gave each answer."""
    k, size = len(responsibilities), data.edges[-1]
    turned = _by_level(np.zeros((k, size)))
    _tally(data.cells, responsibilities, turned)
    return turned[:size, :k].T.copy()


@compiled
def root_probabilities(counts: Floats, edges: Ints) -> Floats:
    """The square roots of each item's shares.

    An item that a class never answered gets even ones.
    """
    roots = np.empty(counts.shape)
    for j in range(len(counts)):
        for item in range(len(edges) - 1):
            total = 0.0
            for level in range(edges[item], edges[item + 1]):
                total += counts[j, level] + 1e-200
            for level in range(edges[item], edges[item + 1]):
                share = (counts[j, level] + 1e-200) / total
                roots[j, level] = math.sqrt(max(share, LEAST_PROBABILITY))
    return roots


@compiled
def categorical_step(data: ItemRows, mixture: Floats) -> tuple[float, Floats]:
    """One pass of EM on weights and root probabilities. O(n k m)."""
    k, size = len(mixture), data.edges[-1]
    log_table = np.empty((k, size))
    for j in range(k):
        for level in range(size):
            log_table[j, level] = 2 * math.log(mixture[j, 1 + level])
    turned, counts = _by_level(log_table), _by_level(np.zeros((k, size)))
    terms, work = np.empty((turned.shape[1], _BATCH)), np.empty((2, _BATCH))
    following, loglik = np.zeros(mixture.shape), 0.0
    for first in range(0, len(data.cells), _BATCH):
        cells = data.cells[first : first + _BATCH]
        _add_up(cells, turned, terms)
        for j in range(k):
            log_weight = math.log(mixture[j, 0])
            for i in range(len(cells)):
                terms[j, i] += log_weight
        loglik += to_responsibilities(
            terms[:k], data.weights[first : first + _BATCH], work[0], work[1]
        )
        _tally(cells, terms[:k], counts)
        for j in range(k):
            for i in range(len(cells)):
                following[j, 0] += terms[j, i]
    roots, total = root_probabilities(counts[:size, :k].T.copy(), data.edges), 0.0
    for j in range(k):
        total += following[j, 0]
    for j in range(k):
        following[j, 0] = max(following[j, 0] / total, LEAST_WEIGHT)
        for level in range(size):
            following[j, 1 + level] = roots[j, level]
    return loglik, following


@vectorised
def categorical_extrapolation(
    start: Floats, once: Floats, twice: Floats, step_bound: float, edges: Ints
) -> tuple[Floats, float, float]:
    """SQUAREM's step. On square roots, any point is valid and every change has its true size."""
    k, width = start.shape
    moved, turned = 0.0, 0.0
    for j in range(k):
        for entry in range(width):
            precision = 4 * twice[j, 0] if entry else 1 / twice[j, 0]
            step = once[j, entry] - start[j, entry]
            moved += precision * step * step
            turned += precision * (twice[j, entry] - once[j, entry] - step) ** 2
    slowness = max(1.0, math.sqrt(moved / turned)) if turned > 0 else 1.0
    length, point, squares = (
        min(slowness, step_bound),
        np.empty((k, width)),
        np.empty((k, width - 1)),
    )
    total = 0.0
    for j in range(k):
        for entry in range(width):
            step = once[j, entry] - start[j, entry]
            turn = twice[j, entry] - once[j, entry] - step
            value = start[j, entry] + length * (2 * step + length * turn)
            point[j, entry] = max(value, 0.2 * twice[j, entry])
            if entry:
                squares[j, entry - 1] = point[j, entry] ** 2
        total += point[j, 0]
    roots = root_probabilities(squares, edges)
    for j in range(k):
        point[j, 0] /= total
        for level in range(width - 1):
            point[j, 1 + level] = roots[j, level]
    return point, length, slowness


@compiled
def normalised_logits(logits: Floats, edges: Ints) -> Floats:
    """Log-probabilities, from logits that may differ from them by a constant for each item."""
    logs = np.empty(logits.shape)
    for j in range(len(logits)):
        for item in range(len(edges) - 1):
            _normalise(logits[j], edges[item], edges[item + 1], logs[j])
    return logs


@inner
def _normalise(logits: Floats, first: int, end: int, out: Floats) -> None:
    top, total = -np.inf, 0.0
    for level in range(first, end):
        top = max(top, logits[level])
    for level in range(first, end):
        total += math.exp(logits[level] - top)
    for level in range(first, end):
        out[level] = logits[level] - top - math.log(total)


@compiled
def ordinal_update(logits: Floats, counts: Floats, edges: Ints, n_rounds: int) -> Floats:
    """Raise the likelihood of the counts under logits α[level] + β[class] × level.

    Proportional fitting of α alternates with a Newton step for each β, which is kept short enough
    that it cannot overshoot.
    """
    logs, k = normalised_logits(logits, edges), len(logits)
    totals = np.empty(k)
    for item in range(len(edges) - 1):
        first, end = edges[item], edges[item + 1]
        for j in range(k):
            totals[j] = 0.0
            for level in range(first, end):
                totals[j] += counts[j, level]
        for _ in range(n_rounds):
            for level in range(first, end):
                seen, expected = 1e-10, 1e-10
                for j in range(k):
                    seen += counts[j, level]
                    expected += totals[j] * math.exp(logs[j, level])
                for j in range(k):
                    logs[j, level] += math.log(seen / expected)
            for j in range(k):
                _normalise(logs[j], first, end, logs[j])
                seen, mean, square = 0.0, 0.0, 0.0
                for level in range(first, end):
                    chance = math.exp(logs[j, level])
                    seen += counts[j, level] * (level - first)
                    mean += chance * (level - first)
                    square += chance * (level - first) ** 2
                step = (seen - totals[j] * mean) / (totals[j] * (square - mean * mean) + 1e-7)
                longest = 1.5 / max(end - first - 1, 1)
                for level in range(first, end):
                    logs[j, level] += min(max(step, -longest), longest) * (level - first)
                _normalise(logs[j], first, end, logs[j])
    return logs
