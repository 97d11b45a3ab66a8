"""The EM step for normal and Student's t components in any number of columns.

A missing cell enters through its mean and covariance given the row's other cells (Little and Rubin
2002, chapter 11). With the seen columns first, the Cholesky factor of a covariance holds both.
A t component is a normal one whose far rows count for less (Peel and McLachlan 2000).
"""

import math
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled
from mixcore.finite.families.location_scale.covariance_structures import Structure, impose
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
    simd_log,
    to_responsibilities,
    total_of,
)

_BATCH = 256  # rows at a time, so that the work arrays stay in the processor's cache


class NormalRows(NamedTuple):
    """The rows in stretches, within each of which the same cells are missing."""

    columns: Floats  # (d, n)
    weights: Floats  # (n,)
    background: Floats  # (n,) the log-density of the noise; empty without noise
    estimates_df: bool  # whether the degrees of freedom are estimated
    structure: Structure
    units: Floats  # (d,) see `impose`
    edges: Ints  # (stretches + 1,) the row at which each begins
    orders: Ints  # (stretches, d) the columns, with the seen ones first
    n_seen: Ints  # (stretches,)

    def log_terms(self, mixture: Floats) -> Floats:
        """Log of weight times density (k, n), with one more row if there is noise."""
        return _log_terms(self, mixture)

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
def _factorise(mixture: Floats, order: Ints, seen: int, factors: Floats, peaks: Floats) -> None:
    """Each component's factor, and the logarithm of its weighted density at its centre."""
    centre = log_peak_density(seen, mixture[0, INVERSE_DF]) + math.log1p(-mixture[0, NOISE])
    for j in range(len(mixture)):
        cholesky(mixture[j, 1 + len(order) : INVERSE_DF], order, 0.0, factors[j])
        peaks[j] = centre + math.log(mixture[j, 0])
        for a in range(seen):
            peaks[j] -= math.log(factors[j, a, a])


@inner_vectorised
def _distances(
    columns: Floats,
    first: int,
    order: Ints,
    component: Floats,
    factor: Floats,
    work: Floats,
    squares: Floats,
) -> None:
    """Squared Mahalanobis distances over the columns in `order`. `work` gets the scores."""
    size = len(squares)
    for i in range(size):
        squares[i] = 0.0
    for a in range(len(order)):
        values, solved = columns[order[a], first : first + size], work[a]
        mean = component[1 + order[a]]
        for i in range(size):
            solved[i] = values[i] - mean
        for b in range(a):
            earlier, entry = work[b], factor[a, b]
            for i in range(size):
                solved[i] -= entry * earlier[i]
        inverse = 1.0 / factor[a, a]
        for i in range(size):
            solved[i] *= inverse
            squares[i] += solved[i] * solved[i]


@inner
def _from_distances(
    squares: Floats, peak: float, seen: int, inverse_df: float, out: Floats
) -> None:
    if inverse_df == 0:
        for i in range(len(squares)):
            out[i] = peak - 0.5 * squares[i]
    else:
        power = 0.5 * (1 / inverse_df + seen)
        for i in range(len(squares)):
            out[i] = peak - power * simd_log(1.0 + inverse_df * squares[i])


@compiled
def _log_terms(data: NormalRows, mixture: Floats) -> Floats:
    (d, n), k = data.columns.shape, len(mixture)
    terms = np.empty((k + (len(data.background) > 0), n))
    factors, peaks = np.empty((k, d, d)), np.empty(k)
    work, squares = np.empty((d, _BATCH)), np.empty(_BATCH)
    for stretch in range(len(data.n_seen)):
        order, seen, end = data.orders[stretch], data.n_seen[stretch], data.edges[stretch + 1]
        _factorise(mixture, order, seen, factors, peaks)
        for first in range(data.edges[stretch], end, _BATCH):
            part = squares[: min(_BATCH, end - first)]
            for j in range(k):
                _distances(data.columns, first, order[:seen], mixture[j], factors[j], work, part)
                _from_distances(part, peaks[j], seen, mixture[0, INVERSE_DF], terms[j, first:])
    for i in range(len(data.background)):
        terms[k, i] = data.background[i] + simd_log(mixture[0, NOISE])
    return terms


@inner_vectorised
def _add_moments(
    columns: Floats,
    first: int,
    component: Floats,
    responsibilities: Floats,
    work: Floats,
    sums: Floats,
) -> None:
    """Moments about the component's present mean, which keeps them free of cancellation."""
    d, size = len(columns), len(responsibilities)
    sums[0] += total_of(responsibilities, size)
    for a in range(d):
        values, centred, mean = columns[a, first : first + size], work[a], component[1 + a]
        linear, square = 0.0, 0.0
        for i in range(size):
            offset = values[i] - mean
            centred[i] = offset
            linear += responsibilities[i] * offset
            square += responsibilities[i] * offset * offset
        sums[1 + a] += linear
        sums[1 + d + a * d + a] += square
        for b in range(a):
            other, cross = work[b], 0.0
            for i in range(size):
                cross += responsibilities[i] * centred[i] * other[i]
            sums[1 + d + a * d + b] += cross


@inner
def _fill_in(
    order: Ints, seen: int, component: Floats, factor: Floats, scores: Floats, size: int
) -> Floats:
    """The rows (d, size) that have these scores, with each missing cell at its expected value."""
    filled = np.empty((len(order), size))
    for a in range(len(order)):
        values = filled[order[a]]
        for i in range(size):
            values[i] = component[1 + order[a]]
        for b in range(min(a + 1, seen)):
            for i in range(size):
                values[i] += factor[a, b] * scores[b, i]
    return filled


@inner
def _add_unseen_spread(order: Ints, seen: int, factor: Floats, count: float, sums: Floats) -> None:
    d = len(order)
    for a in range(seen, d):
        for b in range(seen, a + 1):
            entry = 1 + d + max(order[a], order[b]) * d + min(order[a], order[b])
            for c in range(seen, b + 1):
                sums[entry] += count * factor[a, c] * factor[b, c]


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
    loglik = 0.0
    for stretch in range(len(data.n_seen)):
        order, seen, end = data.orders[stretch], data.n_seen[stretch], data.edges[stretch + 1]
        _factorise(mixture, order, seen, factors, peaks)
        for first in range(data.edges[stretch], end, _BATCH):
            size = min(_BATCH, end - first)
            for j in range(k):
                part = squares[j, :size]
                _distances(data.columns, first, order[:seen], mixture[j], factors[j], work, part)
                _from_distances(part, peaks[j], seen, inverse_df, terms[j])
            if len(counts) > k:
                for i in range(size):
                    terms[k, i] = data.background[first + i] + simd_log(mixture[0, NOISE])
            loglik += to_responsibilities(
                terms, data.weights[first : first + size], work[0], work[1]
            )
            for j in range(len(given)):
                for i in range(size):
                    terms[j, i] = given[j, first + i]
            for j in range(len(counts)):
                count = total_of(terms[j], size)
                counts[j] += count
                if j == k:
                    break
                responsibilities, part = terms[j, :size], squares[j, :size]
                if inverse_df > 0:
                    for i in range(size):
                        responsibilities[i] *= (1.0 + inverse_df * seen) / (
                            1.0 + inverse_df * part[i]
                        )
                if seen == d:
                    _add_moments(data.columns, first, mixture[j], responsibilities, work, sums[j])
                    continue
                _distances(data.columns, first, order[:seen], mixture[j], factors[j], work, part)
                filled = _fill_in(order, seen, mixture[j], factors[j], work, size)
                _add_moments(filled, 0 * first, mixture[j], responsibilities, work, sums[j])
                _add_unseen_spread(order, seen, factors[j], count, sums[j])
    finish_moments(mixture, d, counts, sums)
    return loglik, sums
