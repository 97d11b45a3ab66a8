"""Penalised EM: surplus components lose weight at every step, and are removed as they fade.

The paper multiplies the likelihood by (∏ πⱼ^(α − 1))^(λn) with α < 1 (its equations 2.1 and 2.2),
which favours weights near zero. Its EM maximises equation 4.1: means and covariances are updated
as usual, and each weight loses λ(1 − α) before all are scaled to sum to one. A weight can so turn
negative, and then its component is removed.
"""

from dataclasses import dataclass

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.convergence import gain_to_come
from mixcore._shared.tasks import Callback, Progress
from mixcore.finite.em import EMRun, attainable
from mixcore.finite.problem import Problem

# The paper's α, its λ, and the weight below which it removes a component.
ALPHA = 0.01
PAPER_PENALTY = 0.001
PAPER_LEAST_WEIGHT = 0.03
_GROWTH = 1.02  # of the penalty, at each step of the path


@dataclass(frozen=True, eq=False)
class PenalisedState:
    """The mixture after some penalised steps. `ids` number the components of the start."""

    step: int
    penalty: float
    ids: Ints
    mixture: Floats


def _advance(
    problem: Problem, state: PenalisedState, penalty: float, least_weight: float = 0.0
) -> tuple[float, PenalisedState]:
    """The log-likelihood of `state`, and the state one step later."""
    loglik, mixture = problem.steps.em_step(state.mixture)
    ids = state.ids
    weights = mixture[:, 0] - penalty * (1 - ALPHA)
    # One at a time: the rows of the weakest may be enough to save the next weakest.
    weakest = weights.argmin()
    if len(ids) > 1 and weights[weakest] <= least_weight * max(weights.sum(), 0.0):
        ids, mixture = np.delete(ids, weakest), np.delete(mixture, weakest, axis=0)
        weights = mixture[:, 0]
    elif len(ids) == 1:
        weights = mixture[:, 0]
    mixture[:, 0] = weights / weights.sum()
    return loglik, PenalisedState(state.step + 1, penalty, ids, mixture)


def follow_path(problem: Problem, start: Floats, report: Callback) -> list[PenalisedState]:
    """Every state as the penalty rises from one row's weight until one component is left."""
    penalty = min(PAPER_PENALTY, 1 / problem.total)
    # Where a step is dear, as with hundreds of columns, the path is followed in longer strides.
    growth = _GROWTH ** np.clip(problem.cost(len(start)) / 2e6, 1, 20)
    states = [PenalisedState(0, penalty, np.arange(len(start)), start)]
    while len(states[-1].ids) > 1:
        report(Progress(1 - len(states[-1].ids) / len(start), "Removing surplus components"))
        states.append(_advance(problem, states[-1], penalty)[1])
        penalty *= float(growth)
    return states


def run_penalised(
    problem: Problem,
    start: Floats,
    penalty: float,
    least_weight: float,
    tol: float,
    max_iter: int,
    report: Callback,
) -> tuple[EMRun, list[PenalisedState]]:
    """The paper's algorithm at one penalty, stopped by Aitken's estimate of the gain to come."""
    tol = attainable(tol, problem)
    states = [PenalisedState(0, penalty, np.arange(len(start)), start)]
    following = _advance(problem, states[0], penalty, least_weight)[1]
    history: list[float] = []
    objectives: list[float] = []
    converged = False
    while len(history) < max_iter and not converged:
        report(Progress(len(history) / (len(history) + 300), "Removing surplus components"))
        state = following
        states.append(state)
        loglik, following = _advance(problem, state, penalty, least_weight)
        history.append(loglik)
        log_weights = np.log(state.mixture[:, 0]).sum()
        objectives.append(loglik - penalty * problem.total * (1 - ALPHA) * log_weights)
        if len(following.ids) < len(state.ids):
            objectives.clear()  # the objective of a smaller mixture is another function
        elif len(objectives) >= 3:
            converged = gain_to_come(*objectives[-3:]) < tol
    return EMRun(problem, states[-1].mixture, np.array(history), bool(converged)), states


def key_frames(states: list[PenalisedState], most: int = 60) -> list[PenalisedState]:
    """The states on both sides of each removal, then others spread between them, in order."""
    counts = np.array([len(state.ids) for state in states])
    removals = np.flatnonzero(np.diff(counts)) + 1
    wanted = [0, len(states) - 1, *removals, *(removals - 1)]
    kept = list(dict.fromkeys(wanted))[:most]
    # Squared, because the early steps move most.
    between = np.linspace(0, 1, most - len(kept)) ** 2 * (len(states) - 1)
    return [states[index] for index in sorted({*kept, *between.astype(int)})]
