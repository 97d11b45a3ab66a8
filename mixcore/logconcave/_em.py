"""EM for a mixture of log-concave densities, from one start (Hu, Wu and Yao 2016, section 4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.numerics import normalise_logs
from mixcore.logconcave._estimate import Estimate, Members, estimate
from mixcore.logconcave._frame import whitening_frame
from mixcore.logconcave._problem import Problem, least_rows

# A row leaves a component below this responsibility, at a cost of as much log-likelihood.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Run:
    """Where EM stands. After a collapse, it is the last iterate before it."""

    weights: Floats
    estimates: tuple[Estimate, ...]
    history: tuple[float, ...]
    converged: bool = False
    collapsed: bool = False


def run_em(
    problem: Problem, responsibilities: Floats, report: Callable[[Run | None], object]
) -> Run | None:
    """EM from responsibilities (n, k), or None if a component has collapsed at the start.

    `report` is given the latest iterate, often.
    """
    run: Run | None = None
    n_components = responsibilities.shape[1]
    log_densities = np.empty_like(responsibilities, order="F")
    for _ in range(problem.max_iter):
        estimates = []
        for component in range(n_components):
            members = _members(problem, responsibilities[:, component], n_components > 1)
            if members is None:
                return run and replace(run, collapsed=True)
            previous = run.estimates[component] if run else None
            fitted = estimate(members, previous, problem.tol, partial(report, run))
            log_density = fitted.density._logpdf(problem.rows)
            if previous is not None:
                change = (
                    log_density[members.positions] - log_densities[members.positions, component]
                )
                if members.shares @ change < 0:  # the tent is found only to within tol
                    fitted = replace(previous, converged=fitted.converged)
                    log_density = log_densities[:, component]
            log_densities[:, component] = log_density
            estimates.append(fitted)

        weights = problem.counts @ responsibilities
        weights /= weights.sum()
        responsibilities, log_mixture = normalise_logs(log_densities + np.log(weights))
        loglik = float(problem.counts @ log_mixture)
        solved = all(fitted.converged for fitted in estimates)
        gain = loglik - run.history[-1] if run else np.inf
        if run and gain < 0:  # only round-off and the negligible rows can do this
            return replace(run, converged=solved)
        run = Run(weights, tuple(estimates), (*run.history, loglik) if run else (loglik,))
        if n_components == 1 or gain < problem.tol * problem.counts.sum():
            return replace(run, converged=solved)
    return run


def _members(problem: Problem, responsibility: Floats, can_collapse: bool) -> Members | None:
    """A component's rows and their shares, or None if it has collapsed."""
    positions = np.flatnonzero(responsibility > _NEGLIGIBLE)
    rows, weights = problem.rows[positions], (problem.counts * responsibility)[positions]
    frame = whitening_frame(rows, weights)
    if frame is None:
        return None
    shares = np.maximum(weights / weights.sum(), 1e-100)
    if can_collapse:
        size = weights.sum() / min(1.0, problem.counts.min())
        # No whole row can lie at a squared distance above `size`. When fractions of rows beyond
        # twice that supply most of the variance in a direction, the rest lie in a hyperplane.
        squares = (frame.whiten(rows) ** 2).sum(axis=1)
        is_flat = shares @ (squares * (squares > 2 * size)) > 0.5
        if is_flat or size < least_rows(rows.shape[1]):
            return None
    return Members(positions, rows, shares, frame, problem.names)
