"""EM for a mixture of log-concave densities, from one start (Hu, Wu and Yao 2016, section 4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.numerics import normalise_logs, safe_log
from mixcore._shared.tasks import Callback, Progress, run_tasks
from mixcore.logconcave.collapse import has_collapsed
from mixcore.logconcave.estimate import Estimate, Members, estimate
from mixcore.logconcave.frame import whitening_frame
from mixcore.logconcave.problem import LogConcaveProblem

# A row leaves a component below this responsibility, at a cost of as much log-likelihood.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class LogConcaveRun:
    """Where EM stands. A component that has collapsed keeps its last density before that."""

    weights: Floats
    estimates: tuple[Estimate, ...]
    history: tuple[float, ...]
    converged: bool = False
    collapsed: bool = False


def run_em(
    problem: LogConcaveProblem,
    responsibilities: Floats,
    report: Callable[[LogConcaveRun | None], object],
) -> LogConcaveRun | None:
    """EM from responsibilities (n, k), or None if a component has collapsed at the start.

    `report` is given the latest iterate, often.
    """
    run: LogConcaveRun | None = None
    n_components = responsibilities.shape[1]
    log_densities = np.empty_like(responsibilities, order="F")
    for _ in range(problem.max_iter):
        m_step = partial(_m_step, problem, run, responsibilities, log_densities)
        tick = partial(_tick, report, run)
        light = problem.rows.shape[1] == 1
        steps = run_tasks(
            m_step, range(n_components), executor=None, progress=tick, message="", light=light
        )
        estimates = [step for step in steps if step is not None]
        collapsed = len(estimates) < n_components
        if collapsed:
            if run is None:
                return None
            estimates = [step or old for step, old in zip(steps, run.estimates, strict=True)]

        weights = problem.counts @ responsibilities
        weights /= weights.sum()
        responsibilities, log_mixture = normalise_logs(log_densities + safe_log(weights))
        loglik = float(problem.counts @ log_mixture)
        gain = loglik - run.history[-1] if run else np.inf
        if run is None or gain >= 0:  # only round-off and the negligible rows can cause a fall
            run = LogConcaveRun(
                weights, tuple(estimates), (*run.history, loglik) if run else (loglik,)
            )
        run = replace(run, collapsed=collapsed)
        if n_components == 1 or gain < problem.tol * problem.counts.sum():
            solved = all(fitted.converged for fitted in estimates)
            return replace(run, converged=solved and not collapsed)
    return run


def _tick(
    report: Callable[[LogConcaveRun | None], object], run: LogConcaveRun | None, update: Progress
) -> None:
    report(run)


def _m_step(
    problem: LogConcaveProblem,
    run: LogConcaveRun | None,
    responsibilities: Floats,
    log_densities: Floats,
    component: int,
    progress: Callback,
) -> Estimate | None:
    """A component's next density, or None if it has collapsed. Updates its `log_densities`."""
    members = _members(problem, responsibilities[:, component], responsibilities.shape[1] > 1)
    if members is None:
        return None
    previous = run.estimates[component] if run else None
    fitted = estimate(members, previous, problem.tol, partial(progress, Progress(0.0, "")))
    proposed, own = fitted.density.log_density(problem.rows), members.positions
    if previous and members.shares @ (proposed[own] - log_densities[own, component]) < 0:
        return replace(previous, converged=fitted.converged)  # the tent is found only to within tol
    log_densities[:, component] = proposed
    return fitted


def _members(
    problem: LogConcaveProblem, responsibility: Floats, can_collapse: bool
) -> Members | None:
    """A component's rows and their shares, or None if it has collapsed."""
    positions = np.flatnonzero(responsibility > _NEGLIGIBLE)
    rows, weights = problem.rows[positions], (problem.counts * responsibility)[positions]
    frame = whitening_frame(rows, weights)
    if frame is None:
        return None
    shares = np.maximum(weights / weights.sum(), 1e-100)
    members = Members(positions, rows, shares, frame, problem.names)
    size = weights.sum() / min(1.0, problem.counts.min())
    return None if can_collapse and has_collapsed(members, size) else members
