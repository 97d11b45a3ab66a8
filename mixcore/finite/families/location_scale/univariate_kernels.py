"""The EM step for the distributions of one column, on exact values or intervals.

Few of them have a closed update on intervals. So the M-step is one Newton step on the expected
log-likelihood, with derivatives by differences, halved until it gains. That keeps EM monotone and
its rate of convergence (Lange 1995), and asks nothing of a distribution but its probabilities.
"""

import math
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore.finite.families.location_scale.densities import KNOWN_ERROR, NORMAL, log_probabilities
from mixcore.finite.families.location_scale.layout import INVERSE_DF, NOISE, OWN, set_weights
from mixcore.finite.kernels import inner, to_responsibilities, total_of

FIXED, SHARED, FREE = 0, 1, 2
_NUDGE = 1e-3  # for the differences: in widths of the component, and in log spread
_NEGLIGIBLE = 1e-14  # a responsibility that the M-step can ignore
_LONGEST = 1.5  # step in log spread, and in the place of a distribution on a logarithmic scale
_WIDEST = 1e30  # spread; a component that no closed interval holds would grow for ever


class UnivariateRows(NamedTuple):
    """A mixture's mean and variance are a distribution's place and spread, less `origin`, in
    `unit`s.
    """

    columns: Floats  # (1, n) the rows on the working scale
    weights: Floats  # (n,)
    background: Floats  # (n,) the log-probability under the noise; empty without noise
    estimates_df: bool  # whether the degrees of freedom are estimated
    distribution: int
    cells: Floats  # (5, n), see `densities`
    origin: float
    unit: float
    sharing: int  # of the spread
    fixed_spread: float  # if FIXED. The mixture's variance then only guides the splits
    blur: float  # how wide a component of no spread is, in units, as a variance

    def log_terms(self, mixture: Floats) -> Floats:
        """Log of weight times density (k, n), with one more row if there is noise."""
        return _log_terms(self, mixture)

    def advance(self, mixture: Floats, given: Floats = OWN) -> tuple[float, Floats]:
        """As `NormalRows.advance`. O(n k)."""
        return _advance(self, mixture, given)

    def constrain(self, mixture: Floats) -> None:
        """Make the spreads obey the model, in place."""
        _constrain(self, mixture)


@compiled
def _constrain(data: UnivariateRows, mixture: Floats) -> None:
    pooled = 0.0
    for j in range(len(mixture)):
        pooled += mixture[j, 0] * mixture[j, 2]
    for j in range(len(mixture)):
        mixture[j, 2] = min(max(pooled if data.sharing == SHARED else mixture[j, 2], 1.0), _WIDEST)


@inner
def _evaluate(
    data: UnivariateRows,
    mean: float,
    variance: float,
    inverse_df: float,
    needed: Floats,
    out: Floats,
) -> None:
    spread = data.fixed_spread if data.sharing == FIXED else variance * data.unit**2
    log_probabilities(
        data.distribution,
        data.cells,
        data.origin + mean * data.unit,
        spread,
        inverse_df,
        needed,
        out,
    )


@compiled
def _log_terms(data: UnivariateRows, mixture: Floats) -> Floats:
    k, n = len(mixture), len(data.weights)
    terms, every = np.empty((k + (len(data.background) > 0), n)), np.ones(n)
    for j in range(k):
        _evaluate(data, mixture[j, 1], mixture[j, 2], mixture[j, INVERSE_DF], every, terms[j])
        log_weight = math.log(mixture[j, 0]) + math.log1p(-mixture[j, NOISE])
        for i in range(n):
            terms[j, i] += log_weight
    for i in range(len(data.background)):
        terms[k, i] = data.background[i] + math.log(mixture[0, NOISE])
    return terms


@inner
def _expected(
    data: UnivariateRows, component: Floats, shift: float, stretch: float, responsibilities: Floats
) -> float:
    """The component's part of the expected log-likelihood, once it has been moved."""
    values, variance = np.empty(len(responsibilities)), component[2] * math.exp(stretch)
    _evaluate(data, component[1] + shift, variance, component[INVERSE_DF], responsibilities, values)
    total = 0.0
    for i in range(len(responsibilities)):
        if responsibilities[i] > 0:
            total += responsibilities[i] * values[i]
    return total


@inner
def _newton(data: UnivariateRows, members: Floats, responsibilities: Floats) -> None:
    """Move components that have one spread between them. The Hessian has the form of an arrow."""
    k = len(members)
    slopes, bends, crosses, reaches = np.zeros(k), np.zeros(k), np.zeros(k), np.zeros(k)
    before, slope, bend = 0.0, 0.0, 0.0
    for j in range(k):
        member, own = members[j], responsibilities[j]
        width = math.sqrt(data.blur + member[2])
        reaches[j] = (
            3 * width if data.distribution in (NORMAL, KNOWN_ERROR) else _LONGEST / data.unit
        )
        h = _NUDGE * min(width, reaches[j])
        here = _expected(data, member, 0.0, 0.0, own)
        right, left = _expected(data, member, h, 0.0, own), _expected(data, member, -h, 0.0, own)
        before += here
        slopes[j] = (right - left) / (2 * h)
        bends[j] = max(abs(right + left - 2 * here) / h**2, abs(slopes[j]) / reaches[j], 1e-300)
        if data.sharing != FIXED:
            wider = _expected(data, member, 0.0, _NUDGE, own)
            narrower = _expected(data, member, 0.0, -_NUDGE, own)
            both = _expected(data, member, h, _NUDGE, own)
            crosses[j] = (both - right - wider + here) / (h * _NUDGE)
            slope += (wider - narrower) / (2 * _NUDGE) + crosses[j] * slopes[j] / bends[j]
            bend -= (wider + narrower - 2 * here) / _NUDGE**2 + crosses[j] ** 2 / bends[j]
    stretch = slope / max(abs(bend), abs(slope) / _LONGEST, 1e-300)
    stretch = min(max(stretch, -math.log(members[0, 2])), math.log(_WIDEST / members[0, 2]))
    for j in range(k):
        slopes[j] = min(max((slopes[j] + crosses[j] * stretch) / bends[j], -reaches[j]), reaches[j])
    for halving in range(8):
        part, after = 0.5**halving, 0.0
        for j in range(k):
            after += _expected(
                data, members[j], part * slopes[j], part * stretch, responsibilities[j]
            )
        if after >= before:
            for j in range(k):
                members[j, 1] += part * slopes[j]
                members[j, 2] = max(members[j, 2] * math.exp(part * stretch), 1.0)
            return
        if before - after < 1e-13 * abs(before):  # at the top, where round-off decides
            return


@compiled
def _advance(data: UnivariateRows, mixture: Floats, given: Floats) -> tuple[float, Floats]:
    k, n = len(mixture), len(data.weights)
    responsibilities, following = _log_terms(data, mixture), mixture.copy()
    loglik = to_responsibilities(responsibilities, data.weights, np.empty(n), np.empty(n))
    if len(given):
        responsibilities = given.copy()
    counts = np.empty(len(responsibilities))
    for j in range(len(responsibilities)):
        counts[j] = total_of(responsibilities[j], n)
        for i in range(n):
            responsibilities[j, i] *= responsibilities[j, i] > _NEGLIGIBLE * data.weights[i]
    set_weights(following, counts)
    together = k if data.sharing == SHARED else 1
    for j in range(0, k, together):
        _newton(data, following[j : j + together], responsibilities[j : j + together])
    if data.sharing == FIXED:
        for j in range(k):
            scatter = 0.0
            for i in range(n):
                scatter += responsibilities[j, i] * (data.columns[0, i] - following[j, 1]) ** 2
            following[j, 2] = min(max(scatter / counts[j], 1.0), _WIDEST)
    return loglik, following
