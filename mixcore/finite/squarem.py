"""The EM loop of every model, accelerated by SQUAREM (Varadhan and Roland 2008).

The parameters are an array whose layout it does not know.
"""

from typing import NamedTuple, Protocol

from mixcore._shared.arrays import Floats

LEAST_STEP_LENGTH = 1.01  # a step length of 1 lands where plain EM does


class Steps(Protocol):
    def log_joint(self, parameters: Floats, /) -> Floats:
        """Log of weight times density (k, n), with one more row if there is uniform noise."""

    def em_step(self, parameters: Floats, /) -> tuple[float, Floats]:
        """The log-likelihood of the parameters, and the next parameters."""

    def extrapolate(
        self, start: Floats, once: Floats, twice: Floats, step_bound: float
    ) -> tuple[Floats, float, float]:
        """A point along three iterates, its step length, and their 1 / (1 - rate)."""

    def stabilise(self, extrapolated: Floats) -> Floats:
        """One EM step, which damps the fast directions that extrapolation has stirred up."""


class Acceleration(NamedTuple):
    """What one call has learnt for the next."""

    step_bound: float = 4.0
    slowness: float = 1.0  # the slowest recent convergence, as 1 / (1 - rate)


def squarem(
    steps: Steps, parameters: Floats, tol: float, acceleration: Acceleration, most_steps: int
) -> tuple[Floats, list[float], bool, Acceleration]:
    """Accelerated EM, no step of which lowers the likelihood.

    A step is two of EM's and an extrapolation along them. Returns the parameters, the
    log-likelihood after each step, and whether the gain still to come is estimated to be below
    `tol`.
    """
    step_bound, slowest = acceleration
    loglik, once = steps.em_step(parameters)
    history: list[float] = []
    converged = False
    while len(history) < most_steps and not converged:
        before, previous = loglik, parameters
        after_one, twice = steps.em_step(once)
        extrapolated, step_length, slowness = steps.extrapolate(parameters, once, twice, step_bound)
        parameters, once, loglik = once, twice, after_one
        if step_length > LEAST_STEP_LENGTH:
            landed = steps.stabilise(extrapolated)
            reached, following = steps.em_step(landed)
            if reached >= loglik:
                parameters, once, loglik = landed, following, reached
                if step_length == step_bound:
                    step_bound *= 3.0
            else:
                step_bound = max(2.0, step_length / 3.0)
        if loglik < before - 1e-10 * abs(before):  # an approximate E-step has reached its limit
            return previous, [*history, before], True, Acceleration(step_bound, slowest)
        history.append(loglik)
        # Just after extrapolation the fast directions hide the slow one, so its rate is remembered.
        slowest = max(slowness, 0.9 * slowest)
        converged = loglik - before < tol and (after_one - before) * slowest < tol
    return parameters, history, converged, Acceleration(step_bound, slowest)
