"""The EM step for normal components when cells in several columns are known only to lie in ranges.

A row's exact cells count by their density. Given those, its other cells are normal. Each range is
then imposed in turn, and the truncated distribution is replaced by the normal with the same mean
and covariance (Mendell and Elston 1974). That is exact for one range in a row, and for
uncorrelated columns. The same pass gives the moments that the M-step needs.
"""

import math
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import LOG_2PI
from mixcore._shared.tails import log_between, normal_tails
from mixcore.finite.families.location_scale.covariance_structures import Structure, impose
from mixcore.finite.families.location_scale.layout import INVERSE_DF, OWN, cholesky
from mixcore.finite.families.location_scale.normal_kernels import finish_moments
from mixcore.finite.kernels import IMPOSSIBLE, expectation_step, inner

_NEGLIGIBLE = 1e-9  # a responsibility that the M-step can ignore


class CensoredRows(NamedTuple):
    """The rows in stretches, within each of which the same cells are exact, ranges or missing."""

    columns: Floats  # (d, n), with a value in each range
    weights: Floats  # (n,)
    ranges: Floats  # (n, 2, d)
    structure: Structure
    units: Floats  # (d,) see `impose`
    edges: Ints  # (stretches + 1,) the row at which each begins
    orders: Ints  # (stretches, d) the columns: exact ones, then ranges, then missing ones
    n_exact: Ints  # (stretches,)
    n_seen: Ints  # (stretches,) exact cells and ranges
    estimates_df: bool = False

    def log_terms(self, mixture: Floats) -> Floats:
        return _pass(self, mixture, OWN)[0]

    def advance(self, mixture: Floats, given: Floats = OWN) -> tuple[float, Floats]:
        """As `NormalRows.advance`. With `given` responsibilities, there is no log-likelihood."""
        loglik = math.nan
        if not len(given):
            given = self.log_terms(mixture)
            loglik = expectation_step(given, self.weights)
        following = _pass(self, mixture, given)[1]
        impose(following, mixture, self.structure, self.units)
        return loglik, following

    def constrain(self, mixture: Floats) -> None:
        impose(mixture, mixture, self.structure, self.units)


@inner
def _truncated(low: float, high: float) -> tuple[float, float, float]:
    """The log-probability, mean and variance of a standard normal between two ends."""
    if low == -np.inf and high > -5:
        log_p = math.log(0.5 * math.erfc(-high / math.sqrt(2)))
    else:
        below = (-np.inf, 0.0) if low == -np.inf else normal_tails(low)
        above = (0.0, -np.inf) if high == np.inf else normal_tails(high)
        log_p = log_between(below, above)
    if not log_p > IMPOSSIBLE:
        return IMPOSSIBLE, min(max(0.0, low), high), 0.0
    mean, second = 0.0, 1.0
    for end, sign in ((low, 1.0), (high, -1.0)):
        if abs(end) < np.inf:
            height = sign * math.exp(-0.5 * (end * end + LOG_2PI) - log_p)
            mean += height
            second += end * height
    return log_p, min(max(mean, low), high), min(max(second - mean * mean, 0.0), 1.0)


@inner
def _impose_range(a: int, first: int, low: float, high: float, mean: Floats, cov: Floats) -> float:
    """Update the moments of the cells from `first` on, given that cell `a` lies in the range."""
    d, variance = len(mean), max(cov[a, a], 1e-12)
    sd = math.sqrt(variance)
    log_p, shift, kept = _truncated((low - mean[a]) / sd, (high - mean[a]) / sd)
    for b in range(first, d):
        cov[d, b] = cov[a, b]  # the spare last row
    for b in range(first, d):
        mean[b] += cov[d, b] / sd * shift
        for c in range(first, d):
            cov[b, c] -= cov[d, b] * cov[d, c] / variance * (1.0 - kept)
    return log_p


@compiled
def _pass(data: CensoredRows, mixture: Floats, given: Floats) -> tuple[Floats, Floats]:
    """The log terms (k, n), or with `given` responsibilities the scatter of the next mixture."""
    (d, n), k = data.columns.shape, len(mixture)
    terms, sums, counts = np.empty((k, n)), np.zeros(mixture.shape), np.zeros(k)
    factor, open_cov, cov = np.empty((d, d)), np.zeros((d, d)), np.zeros((d + 1, d))
    scores, offsets = np.empty(d), np.empty(d)
    for stretch in range(len(data.n_exact)):
        order, exact, seen = data.orders[stretch], data.n_exact[stretch], data.n_seen[stretch]
        for j in range(k):
            cholesky(mixture[j, 1 + d : INVERSE_DF], order, 0.0, factor)
            peak = math.log(mixture[j, 0]) - 0.5 * exact * LOG_2PI
            for a in range(exact):
                peak -= math.log(factor[a, a])
            for a in range(exact, d):
                for b in range(exact, a + 1):
                    total = 0.0
                    for c in range(exact, b + 1):
                        total += factor[a, c] * factor[b, c]
                    open_cov[a, b] = open_cov[b, a] = total
            for i in range(data.edges[stretch], data.edges[stretch + 1]):
                if len(given) and given[j, i] < _NEGLIGIBLE * data.weights[i]:
                    continue
                term = peak
                for a in range(d):
                    expected = 0.0
                    for b in range(min(a, exact)):
                        expected += factor[a, b] * scores[b]
                    offsets[a] = expected
                    if a < exact:
                        offsets[a] = data.columns[order[a], i] - mixture[j, 1 + order[a]]
                        scores[a] = (offsets[a] - expected) / factor[a, a]
                        term -= 0.5 * scores[a] * scores[a]
                for a in range(exact, d):
                    for b in range(exact, d):
                        cov[a, b] = open_cov[a, b]
                for a in range(exact, seen):
                    low = data.ranges[i, 0, order[a]] - mixture[j, 1 + order[a]]
                    high = data.ranges[i, 1, order[a]] - mixture[j, 1 + order[a]]
                    term += _impose_range(a, exact, low, high, offsets, cov)
                terms[j, i] = max(term, IMPOSSIBLE)
                if len(given):
                    counts[j] += given[j, i]
                    _add_row(order, exact, offsets, cov, given[j, i], sums[j])
    if len(given):
        finish_moments(mixture, d, counts, sums)
    return terms, sums


@inner
def _add_row(
    order: Ints, exact: int, offsets: Floats, cov: Floats, count: float, sums: Floats
) -> None:
    d = len(order)
    sums[0] += count
    for a in range(d):
        sums[1 + order[a]] += count * offsets[a]
        for b in range(a + 1):
            entry = 1 + d + max(order[a], order[b]) * d + min(order[a], order[b])
            sums[entry] += count * (offsets[a] * offsets[b] + (cov[a, b] if b >= exact else 0.0))
