"""The EM step for normal and Student's t components in any number of complete columns.

A t component is a normal one whose far rows count for less (Peel and McLachlan 2000).
"""

import math
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import simd_log
from mixcore.finite.families.location_scale.covariance_structures import IDENTITY, Structure, impose
from mixcore.finite.families.location_scale.layout import (
    INVERSE_DF,
    NOISE,
    OWN,
    cholesky,
    log_peak_density,
    set_weights,
)
from mixcore.finite.kernels import (
    LEAST_WEIGHT,
    inner,
    inner_vectorised,
    to_responsibilities,
    total_of,
)

_BATCH = 256  # rows at a time, so that the work arrays stay in the processor's cache


class NormalRows(NamedTuple):
    columns: Floats  # (d, n)
    weights: Floats  # (n,)
    background: Floats  # (n,) the log-density of the noise; empty without noise
    estimates_df: bool  # whether the degrees of freedom are estimated
    structure: Structure
    units: Floats  # (d,) see `impose`

    def log_terms(self, mixture: Floats) -> Floats:
        """Log of weight times density (k, n), with one more row if there is noise."""
        return _log_terms(self, mixture)

    def logliks(self, mixture: Floats, inverse_dfs: Floats) -> Floats:
        """The log-likelihood with each of these tails. They share the distances."""
        return _logliks(self, mixture, inverse_dfs)

    def advance(self, mixture: Floats, given: Floats = OWN) -> tuple[float, Floats]:
        """The log-likelihood of `mixture`, and the next mixture. O(n k d²).

        `given` responsibilities (k, n), times the rows' weights, take the place of the E-step.
        """
        loglik, following = _advance(self, mixture, given)
        impose(following, mixture, self.structure, self.units)
        return loglik, following

    def constrain(self, mixture: Floats) -> None:
        """Make the spreads obey the model, in place."""
        impose(mixture, mixture, self.structure, self.units)


@inner
def factorise(mixture: Floats, factors: Floats, peaks: Floats) -> None:
    """Each component's Cholesky factor, and the log of its weight over the determinant."""
    d = factors.shape[1]
    order = np.arange(d)
    for j in range(len(mixture)):
        cholesky(mixture[j, 1 + d : INVERSE_DF], order, 0.0, factors[j])
        peaks[j] = math.log(mixture[j, 0]) + math.log1p(-mixture[0, NOISE])
        for a in range(d):
            peaks[j] -= math.log(factors[j, a, a])


@inner_vectorised
def subtract_products(target: Floats, entries: Floats, lines: Floats, size: int) -> None:
    """target[:size] -= entries @ lines. Taking four lines a pass saves most of the stores."""
    whole = len(entries) - len(entries) % 4
    for b in range(0, whole, 4):
        e0, e1, e2, e3 = entries[b], entries[b + 1], entries[b + 2], entries[b + 3]
        if e0 != 0 or e1 != 0 or e2 != 0 or e3 != 0:
            l0, l1, l2, l3 = lines[b], lines[b + 1], lines[b + 2], lines[b + 3]
            for i in range(size):
                target[i] -= e0 * l0[i] + e1 * l1[i] + e2 * l2[i] + e3 * l3[i]
    for b in range(whole, len(entries)):
        line, entry = lines[b], entries[b]
        if entry != 0:
            for i in range(size):
                target[i] -= entry * line[i]


@inner_vectorised
def distances(
    columns: Floats, first: int, centre: Floats, factor: Floats, work: Floats, squares: Floats
) -> None:
    """Squared Mahalanobis distances of the rows from `first` on."""
    size = len(squares)
    for i in range(size):
        squares[i] = 0.0
    for a in range(len(factor)):
        values, solved, mean = columns[a, first : first + size], work[a], centre[a]
        for i in range(size):
            solved[i] = values[i] - mean
        subtract_products(solved, factor[a, :a], work, size)
        inverse = 1.0 / factor[a, a]
        for i in range(size):
            solved[i] *= inverse
            squares[i] += solved[i] * solved[i]


@inner
def _from_distances(squares: Floats, peak: float, d: int, inverse_df: float, out: Floats) -> None:
    peak += log_peak_density(d, inverse_df)
    if inverse_df == 0:
        for i in range(len(squares)):
            out[i] = peak - 0.5 * squares[i]
    else:
        power = 0.5 * (1 / inverse_df + d)
        for i in range(len(squares)):
            out[i] = peak - power * simd_log(1.0 + inverse_df * squares[i])


@compiled
def _log_terms(data: NormalRows, mixture: Floats) -> Floats:
    (d, n), k = data.columns.shape, len(mixture)
    terms = np.empty((k + (len(data.background) > 0), n))
    factors, peaks = np.empty((k, d, d)), np.empty(k)
    work, squares = np.empty((d, _BATCH)), np.empty(_BATCH)
    factorise(mixture, factors, peaks)
    for first in range(0, n, _BATCH):
        part = squares[: min(_BATCH, n - first)]
        for j in range(k):
            distances(data.columns, first, mixture[j, 1:], factors[j], work, part)
            _from_distances(part, peaks[j], d, mixture[0, INVERSE_DF], terms[j, first:])
    for i in range(len(data.background)):
        terms[k, i] = data.background[i] + simd_log(mixture[0, NOISE])
    return terms


@compiled
def _logliks(data: NormalRows, mixture: Floats, inverse_dfs: Floats) -> Floats:
    (d, n), k = data.columns.shape, len(mixture)
    terms, squares = np.empty((k + (len(data.background) > 0), _BATCH)), np.empty((k, _BATCH))
    factors, peaks, work = np.empty((k, d, d)), np.empty(k), np.empty((d + 1, _BATCH))
    logliks = np.zeros(len(inverse_dfs))
    factorise(mixture, factors, peaks)
    for first in range(0, n, _BATCH):
        size = min(_BATCH, n - first)
        for j in range(k):
            distances(data.columns, first, mixture[j, 1:], factors[j], work, squares[j, :size])
        for turn in range(len(inverse_dfs)):
            for j in range(k):
                _from_distances(squares[j, :size], peaks[j], d, inverse_dfs[turn], terms[j])
            for i in range(size if len(terms) > k else 0):
                terms[k, i] = data.background[first + i] + simd_log(mixture[0, NOISE])
            weights = data.weights[first : first + size]
            logliks[turn] += to_responsibilities(terms, weights, work[0], work[1])
    return logliks


@inner_vectorised
def add_moments(
    columns: Floats,
    first: int,
    centre: Floats,
    responsibilities: Floats,
    is_diagonal: bool,
    work: Floats,
    sums: Floats,
) -> None:
    """Moments about the component's present mean, which keeps them free of cancellation.

    `work` has a line for each column, and one more.
    """
    d, size = len(work) - 1, len(responsibilities)
    sums[0] += total_of(responsibilities, size)
    weighted = work[d]
    for a in range(d):
        values, centred, mean = columns[a, first : first + size], work[a], centre[a]
        linear, square, scatter = 0.0, 0.0, sums[1 + d + a * d :]
        for i in range(size):
            offset = values[i] - mean
            centred[i], weighted[i] = offset, responsibilities[i] * offset
            linear += responsibilities[i] * offset
            square += responsibilities[i] * offset * offset
        sums[1 + a] += linear
        scatter[a] += square
        n_others = 0 if is_diagonal else a
        for b in range(0, n_others, 2):
            one, other, cross, next_cross = work[b], work[b + 1], 0.0, 0.0
            for i in range(size):
                cross += weighted[i] * one[i]
                next_cross += weighted[i] * other[i]
            scatter[b] += cross
            if b + 1 < a:
                scatter[b + 1] += next_cross


@inner
def finish_moments(mixture: Floats, d: int, counts: Floats, sums: Floats) -> None:
    total = total_of(counts, len(counts))
    for j in range(len(sums)):
        new, pull = sums[j], sums[j, 0]
        if counts[j] > LEAST_WEIGHT * total:
            for a in range(d):
                new[1 + a] /= pull
                for b in range(a + 1):
                    entry = (new[1 + d + a * d + b] - pull * new[1 + a] * new[1 + b]) / counts[j]
                    new[1 + d + a * d + b] = new[1 + d + b * d + a] = entry
            for a in range(d):
                new[1 + a] += mixture[j, 1 + a]
        else:
            for index in range(len(new)):
                new[index] = mixture[j, index]
        new[INVERSE_DF] = mixture[j, INVERSE_DF]
    set_weights(sums, counts)


@compiled
def _advance(data: NormalRows, mixture: Floats, given: Floats) -> tuple[float, Floats]:
    d, k, inverse_df = len(data.columns), len(mixture), mixture[0, INVERSE_DF]
    counts, sums = np.zeros(k + (len(data.background) > 0)), np.zeros(mixture.shape)
    factors, peaks, work = np.empty((k, d, d)), np.empty(k), np.empty((d + 1, _BATCH))
    terms, squares = np.empty((len(counts), _BATCH)), np.empty((k, _BATCH))
    loglik, n, is_diagonal = 0.0, len(data.weights), data.structure[2] == IDENTITY
    factorise(mixture, factors, peaks)
    for first in range(0, n, _BATCH):
        size = min(_BATCH, n - first)
        for j in range(k):
            distances(data.columns, first, mixture[j, 1:], factors[j], work, squares[j, :size])
            _from_distances(squares[j, :size], peaks[j], d, inverse_df, terms[j])
        if len(counts) > k:
            for i in range(size):
                terms[k, i] = data.background[first + i] + simd_log(mixture[0, NOISE])
        loglik += to_responsibilities(terms, data.weights[first : first + size], work[0], work[1])
        for j in range(len(given)):
            for i in range(size):
                terms[j, i] = given[j, first + i]
        for j in range(len(counts)):
            counts[j] += total_of(terms[j], size)
        for j in range(k):
            pulls = terms[j, :size]
            if inverse_df > 0:
                for i in range(size):
                    pulls[i] *= (1.0 + inverse_df * d) / (1.0 + inverse_df * squares[j, i])
            add_moments(data.columns, first, mixture[j, 1:], pulls, is_diagonal, work, sums[j])
    finish_moments(mixture, d, counts, sums)
    return loglik, sums
