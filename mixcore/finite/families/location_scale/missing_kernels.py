"""The EM step for normal and Student's t components when some cells are missing.

A missing cell enters through its mean and covariance given the row's other cells (Little and Rubin
2002, chapter 11). Both follow from the missing cells' own block of the precision matrix, which is
far smaller than the covariance of the seen ones. So each component is factorised once for all the
patterns, and the blocks of a batch of rows are inverted side by side.
"""

from typing import NamedTuple, Self

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import simd_log
from mixcore.finite.families.location_scale.covariance_structures import IDENTITY, Structure, impose
from mixcore.finite.families.location_scale.layout import INVERSE_DF, NOISE, OWN, log_peak_density
from mixcore.finite.families.location_scale.normal_kernels import (
    add_moments,
    distances,
    factorise,
    finish_moments,
    subtract_products,
)
from mixcore.finite.kernels import inner, inner_vectorised, to_responsibilities, total_of

_BATCH, _SHORT_BATCH, _FEW_MISSING = 256, 64, 4  # large blocks must stay in the processor's cache


class Blanks(NamedTuple):
    """The rows in order of how many cells they lack, and then of which."""

    positions: Ints  # (n,) of each among the rows given
    values: Floats  # (d, n)
    seen: Floats  # (d, n) 1 for a cell that was recorded, and 0 for a missing one
    n_missing: Ints  # (n,)
    missing: Ints  # (most missing, n) the columns; where a row has fewer, dummy ones from d on

    @classmethod
    def of(cls, columns: Floats, is_missing: Bools) -> Self:
        counts = is_missing.sum(axis=1)
        positions = np.lexsort([*np.packbits(is_missing, axis=1).T, counts])
        is_missing, counts = is_missing[positions], counts[positions]
        slots = np.arange(counts.max())
        missing = np.argsort(~is_missing, axis=1, kind="stable")[:, : len(slots)]
        missing = np.where(slots < counts[:, None], missing, len(columns) + slots)
        values, seen = columns.take(positions, axis=1), (~is_missing.T).astype(float, order="C")
        return cls(positions, values, seen, counts, np.ascontiguousarray(missing.T))


class IncompleteRows(NamedTuple):
    """As `NormalRows`. `columns` has a stand-in for each missing cell, for making starts."""

    columns: Floats
    weights: Floats
    background: Floats
    estimates_df: bool
    structure: Structure
    units: Floats
    blanks: Blanks

    def log_terms(self, mixture: Floats) -> Floats:
        terms = np.empty((len(mixture) + (len(self.background) > 0), len(self.weights)))
        _pass(self, mixture, OWN, terms, OWN)
        return terms

    def logliks(self, mixture: Floats, inverse_dfs: Floats) -> Floats:
        """As `NormalRows.logliks`."""
        tails = np.column_stack([inverse_dfs, np.zeros(len(inverse_dfs))])
        _pass(self, mixture, OWN, OWN, tails)
        return tails[:, 1]

    def advance(self, mixture: Floats, given: Floats = OWN) -> tuple[float, Floats]:
        """As `NormalRows.advance`. O(n k (d² + m³)), if a row lacks m cells."""
        loglik, following = _pass(self, mixture, given, OWN, OWN)
        impose(following, mixture, self.structure, self.units)
        return loglik, following

    def constrain(self, mixture: Floats) -> None:
        impose(mixture, mixture, self.structure, self.units)


@inner
def _precision(factor: Floats, out: Floats) -> None:
    """The inverse of factor factor', continued by the identity for the dummy columns."""
    d = len(factor)
    inverse = np.zeros((d, d))
    for a in range(d):
        inverse[a, a] = 1.0
        subtract_products(inverse[a], factor[a, :a], inverse, a)
        for b in range(a + 1):
            inverse[a, b] /= factor[a, a]
        for b in range(a + 1):
            for c in range(a + 1):
                out[b, c] += inverse[a, b] * inverse[a, c]
    for a in range(d, len(out)):
        out[a, a] = 1.0


@inner_vectorised
def _invert_blocks(
    precision: Floats, slots: Ints, size: int, is_diagonal: bool, blocks: Floats, log_dets: Floats
) -> None:
    """For each row, minus the inverse of its block, and the block's log-determinant.

    It is the sweep operator on the lower triangles (m, m, rows).
    """
    m = len(slots)
    for p in range(m):
        for q in range(p if is_diagonal else 0, p + 1):
            for i in range(size):
                blocks[p, q, i] = precision[slots[p, i], slots[q, i]]
    for i in range(size):
        log_dets[i] = 0.0
    for pivot in range(m):
        corner = blocks[pivot, pivot]
        for i in range(size):
            entry = max(corner[i], 1e-300)
            log_dets[i] += simd_log(entry)
            corner[i] = -1.0 / entry
        if is_diagonal:
            continue
        for p in range(m):
            for q in range(p + 1 if p != pivot else 0):
                if q != pivot:
                    one = blocks[max(p, pivot), min(p, pivot)]
                    other, target = blocks[max(q, pivot), min(q, pivot)], blocks[p, q]
                    for i in range(size):
                        target[i] += one[i] * other[i] * corner[i]
        for p in range(m):
            if p != pivot:
                line = blocks[max(p, pivot), min(p, pivot)]
                for i in range(size):
                    line[i] *= -corner[i]


@inner_vectorised
def _fill_in(
    precision: Floats, blocks: Floats, slots: Ints, size: int, work: Floats, offsets: Floats
) -> None:
    """Set the missing cells of `offsets`, which are 0, to their means given the other cells."""
    m, d = len(slots), len(work) - 1
    for a in range(d):
        for i in range(size):
            work[a, i] = 0.0
        subtract_products(work[a], precision[a, :d], offsets, size)
    pulls, total = np.empty((m, size)), work[d]
    for p in range(m):
        for i in range(size):
            pulls[p, i] = work[slots[p, i], i] if slots[p, i] < d else 0.0
    for p in range(m):
        for i in range(size):
            total[i] = 0.0
        for q in range(m):
            line, pull = blocks[max(p, q), min(p, q)], pulls[q]
            for i in range(size):
                total[i] -= line[i] * pull[i]
        for i in range(size):
            offsets[slots[p, i], i] = total[i]


@inner
def _add_unseen_spread(
    blocks: Floats, slots: Ints, is_diagonal: bool, responsibilities: Floats, spread: Floats
) -> None:
    for p in range(len(slots)):
        for q in range(p if is_diagonal else 0, p + 1):
            for i in range(len(responsibilities)):
                spread[slots[p, i], slots[q, i]] -= responsibilities[i] * blocks[p, q, i]


@inner
def _take_slots(blanks: Blanks, first: int, size: int, slots: Ints) -> bool:
    """Copy a batch's missing columns. False if they are those of the batch before."""
    differs = False
    for p in range(len(slots)):
        for i in range(size):
            differs |= slots[p, i] != blanks.missing[p, first + i]
            slots[p, i] = blanks.missing[p, first + i]
    return differs


@inner
def _have_one_covariance(mixture: Floats, d: int) -> bool:
    same = True
    for j in range(1, len(mixture)):
        for entry in range(1 + d, 1 + d + d * d):
            same &= mixture[j, entry] == mixture[0, entry]
    return same


@inner_vectorised
def _log_terms(
    squares: Floats, heights: Floats, n_seen: Floats, size: int, inverse_df: float, terms: Floats
) -> None:
    """From the squared distances, and the log of each weight over the seen cells' determinant."""
    peaks, peak, before = np.empty(size), 0.0, -1.0
    for i in range(size):
        if n_seen[i] != before:
            peak, before = log_peak_density(int(n_seen[i]), inverse_df), n_seen[i]
        peaks[i] = peak
    for j in range(len(squares)):
        line, square, height = terms[j], squares[j], heights[j]
        if inverse_df > 0:
            for i in range(size):
                fall = (1 / inverse_df + n_seen[i]) * simd_log(1.0 + inverse_df * square[i])
                line[i] = height[i] + peaks[i] - 0.5 * fall
        else:
            for i in range(size):
                line[i] = height[i] + peaks[i] - 0.5 * square[i]


@compiled
def _pass(
    data: IncompleteRows, mixture: Floats, given: Floats, log_terms: Floats, tails: Floats
) -> tuple[float, Floats]:
    """Give the log-likelihood and the next mixture's scatter, unless there is an array to fill.

    Each line of `tails` holds an inverse df, to which its log-likelihood is added in the next cell.
    """
    blanks, k, inverse_df = data.blanks, len(mixture), mixture[0, INVERSE_DF]
    (d, n), most = data.columns.shape, len(blanks.missing)
    is_diagonal, is_step = data.structure[2] == IDENTITY, not (len(log_terms) or len(tails))
    n_blocks = 1 if _have_one_covariance(mixture, d) else k
    batch = _BATCH if most <= _FEW_MISSING else _SHORT_BATCH
    factors, peaks = np.empty((k, d, d)), np.empty(k)
    factorise(mixture, factors, peaks)
    precisions, spreads = np.zeros((k, d + most, d + most)), np.zeros((k, d + most, d + most))
    for j in range(n_blocks):
        _precision(factors[j], precisions[j])
    counts, sums = np.zeros(k + (len(data.background) > 0)), np.zeros(mixture.shape)
    blocks, log_dets = np.empty((n_blocks, most, most, batch)), np.empty((k, batch))
    offsets, work = np.empty((k, d + most, batch)), np.empty((d + 1, batch))
    terms, squares = np.empty((len(counts), batch)), np.empty((k, batch))
    all_slots, weights = np.zeros((most, batch), dtype=np.int64), np.empty(batch)
    heights, n_seen = np.empty((k, batch)), np.empty(batch)
    # A literal 0 for `start` would make numba compile the shared kernels a second time.
    loglik, origin, start = 0.0, np.zeros(d), 0 * n
    for first in range(0, n, batch):
        size = min(batch, n - first)
        positions, n_missing = blanks.positions[first:], blanks.n_missing[first:]
        slots = all_slots[: n_missing[size - 1]]
        if _take_slots(blanks, first, size, all_slots) or first == 0:
            for j in range(n_blocks):
                _invert_blocks(precisions[j], slots, size, is_diagonal, blocks[j], log_dets[j])
        for j in range(k):
            own = min(j, n_blocks - 1)
            for a in range(d):
                line, mean = offsets[j, a], mixture[j, 1 + a]
                values, is_seen = blanks.values[a, first:], blanks.seen[a, first:]
                for i in range(size):
                    line[i] = (values[i] - mean) * is_seen[i]
            if len(slots) and not is_diagonal:
                _fill_in(precisions[own], blocks[own], slots, size, work, offsets[j])
            distances(offsets[j], start, origin, factors[j], work, squares[j, :size])
            for i in range(size):
                heights[j, i] = peaks[j] - 0.5 * log_dets[own, i]
        for i in range(size):
            weights[i], n_seen[i] = data.weights[positions[i]], d - n_missing[i]
        for turn in range(max(len(tails), 1)):
            tail = tails[turn, 0] if len(tails) else inverse_df
            _log_terms(squares, heights, n_seen, size, tail, terms)
            for i in range(size if len(counts) > k else 0):
                terms[k, i] = data.background[positions[i]] + simd_log(mixture[0, NOISE])
            for j in range(len(log_terms)):
                for i in range(size):
                    log_terms[j, positions[i]] = terms[j, i]
            if not len(log_terms):
                part = to_responsibilities(terms, weights[:size], work[0], work[1])
                loglik += part
                if len(tails):
                    tails[turn, 1] += part
        if not is_step:
            continue
        for j in range(len(given)):
            for i in range(size):
                terms[j, i] = given[j, positions[i]]
        for j in range(len(counts)):
            counts[j] += total_of(terms[j], size)
        for j in range(k):
            pulls = terms[j, :size]
            _add_unseen_spread(blocks[min(j, n_blocks - 1)], slots, is_diagonal, pulls, spreads[j])
            if inverse_df > 0:
                for i in range(size):
                    pulls[i] *= (1.0 + inverse_df * n_seen[i]) / (1.0 + inverse_df * squares[j, i])
            add_moments(offsets[j], start, origin, pulls, is_diagonal, work, sums[j])
    if is_step:
        for j in range(k):
            for a in range(d):
                for b in range(a + 1):
                    sums[j, 1 + d + a * d + b] += spreads[j, a, b]
        finish_moments(mixture, d, counts, sums)
    return loglik, sums
