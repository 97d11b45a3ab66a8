"""The fused EM steps of the location-scale families, and their extrapolation for SQUAREM."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore.finite.families.location_scale.censored_kernels import CensoredRows
from mixcore.finite.families.location_scale.layout import INVERSE_DF, NOISE
from mixcore.finite.families.location_scale.missing_kernels import IncompleteRows
from mixcore.finite.families.location_scale.normal_kernels import NormalRows
from mixcore.finite.families.location_scale.univariate_kernels import UnivariateRows
from mixcore.finite.kernels import expectation_step, inner
from mixcore.finite.squarem import LEAST_STEP_LENGTH

EncodedRows: TypeAlias = NormalRows | IncompleteRows | CensoredRows | UnivariateRows

MOST_DF, LEAST_DF = 200.0, 1.0  # beyond these a t is a normal, or has no centre to speak of
_DF_NUDGE = 0.01  # in log degrees of freedom
_NUDGES = np.exp([-_DF_NUDGE, 0.0, _DF_NUDGE])


class FusedSteps(NamedTuple):
    """For constant weights. One pass over the rows does the E-step and the M-step."""

    data: EncodedRows

    def log_joint(self, mixture: Floats) -> Floats:
        return self.data.log_terms(mixture)

    def em_step(self, mixture: Floats) -> tuple[float, Floats]:
        """Degrees of freedom take a Newton step on the likelihood itself (Liu and Rubin's ECME),
        since under plain EM they crawl.
        """
        data = self.data
        if not data.estimates_df:
            return data.advance(mixture)
        nearby = nearby_inverse_dfs(mixture)
        if isinstance(data, NormalRows | IncompleteRows):
            logliks = data.logliks(mixture, nearby).tolist()
        else:
            terms = (data.log_terms(with_inverse_df(mixture, each)) for each in nearby)
            logliks = [expectation_step(each, data.weights) for each in terms]
        loglik = logliks[1]
        for moved in with_better_df(mixture, logliks):
            reached, following = data.advance(moved)
            if reached >= loglik - 1e-13 * abs(loglik):
                return loglik, following
        return data.advance(mixture)

    def extrapolate(
        self, start: Floats, once: Floats, twice: Floats, step_bound: float
    ) -> tuple[Floats, float, float]:
        return _safe_extrapolation(start, once, twice, step_bound)

    def stabilise(self, extrapolated: Floats) -> Floats:
        self.data.constrain(extrapolated)
        return self.data.advance(extrapolated)[1]


def nearby_inverse_dfs(mixture: Floats) -> Floats:
    """Slightly lighter tails, the mixture's own, and slightly heavier ones."""
    return mixture[0, INVERSE_DF] * _NUDGES


def with_inverse_df(mixture: Floats, inverse_df: float) -> Floats:
    moved = mixture.copy()
    moved[:, INVERSE_DF] = inverse_df
    return moved


def with_better_df(mixture: Floats, objectives: Sequence[float]) -> Iterator[Floats]:
    """A Newton step in the degrees of freedom, and then a shorter one.

    The `objectives` are those at `nearby_inverse_dfs`.
    """
    inverse_df, (lighter, here, heavier) = float(mixture[0, INVERSE_DF]), objectives
    slope = (heavier - lighter) / (2 * _DF_NUDGE)
    curvature = max((2 * here - heavier - lighter) / _DF_NUDGE**2, abs(slope), 1e-300)
    for part in (1.0, 0.25):
        proposed = inverse_df * math.exp(part * slope / curvature)
        yield with_inverse_df(mixture, min(max(proposed, 1 / MOST_DF), 1 / LEAST_DF))


@inner
def _steps_to_limit(start: Floats, once: Floats, twice: Floats, d: int) -> float:
    """1 / (1 - rate) of three iterates, with each parameter measured in its standard errors."""
    moved, turned, width = 0.0, 0.0, start.shape[1]
    for j in range(len(start)):
        weight, diagonal = twice[j, 0], twice[j, 1 + d :: d + 1]
        for entry in range(width):
            if entry == 0:
                precision = 1.0 / weight
            elif entry <= d:
                precision = weight / diagonal[entry - 1]
            elif entry == width + INVERSE_DF:
                precision = weight
            elif entry == width + NOISE:
                precision = weight / max(twice[j, NOISE], 1e-9)
            else:
                precision = (
                    0.5 * weight / diagonal[(entry - 1) // d - 1] / diagonal[(entry - 1) % d]
                )
            step = once[j, entry] - start[j, entry]
            turn = twice[j, entry] - once[j, entry] - step
            moved += precision * step * step
            turned += precision * turn * turn
    return max(1.0, math.sqrt(moved / turned)) if turned > 0 else 1.0


@inner
def _extrapolate(
    start: Floats, once: Floats, twice: Floats, step_length: float, out: Floats
) -> bool:
    """The squared step. False if it takes away most of a weight or variance."""
    k, width = start.shape
    d = int(math.sqrt(width - 3))
    total = 0.0
    for j in range(k):
        for entry in range(width):
            step = once[j, entry] - start[j, entry]
            turn = twice[j, entry] - once[j, entry] - step
            out[j, entry] = start[j, entry] + step_length * (2.0 * step + step_length * turn)
        if not out[j, 0] > 0.2 * twice[j, 0]:
            return False
        for entry in range(1 + d, width + INVERSE_DF, d + 1):
            if not out[j, entry] > 0.2 * twice[j, entry]:
                return False
        if out[j, INVERSE_DF] != twice[j, INVERSE_DF]:
            out[j, INVERSE_DF] = min(max(out[j, INVERSE_DF], 1 / MOST_DF), 1 / LEAST_DF)
        out[j, NOISE] = min(max(out[j, NOISE], 0.2 * twice[j, NOISE]), 0.5 + 0.5 * twice[j, NOISE])
        total += out[j, 0]
    for j in range(k):
        out[j, 0] /= total
    return True


@compiled
def _safe_extrapolation(
    start: Floats, once: Floats, twice: Floats, step_bound: float
) -> tuple[Floats, float, float]:
    """The farthest safe point along three iterates, its step length, and 1 / (1 - rate)."""
    slowness = _steps_to_limit(start, once, twice, int(math.sqrt(start.shape[1] - 3)))
    step_length, jump = min(slowness, step_bound), np.empty(start.shape)
    while step_length > LEAST_STEP_LENGTH and not _extrapolate(
        start, once, twice, step_length, jump
    ):
        step_length = 0.5 * (step_length + 1.0)
    return jump, step_length, slowness
