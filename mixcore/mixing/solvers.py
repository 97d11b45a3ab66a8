"""The one loop that runs every solver, records its steps and decides when to stop."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.mixing import fixed, newton, vertex
from mixcore.mixing.components import INTERVAL
from mixcore.mixing.location import SATURATED
from mixcore.mixing.polish import gather_adrift, merge, polished_step, slide
from mixcore.mixing.problem import EMPTY, MixingProblem, Mixture, Step
from mixcore.mixing.search import GradientSearch, Peaks
from mixcore.mixing.sparse_search import SparseSearch

Move: TypeAlias = Callable[[MixingProblem, Mixture, Peaks], Mixture | None]

_MOVES: dict[str, Move] = {
    "cnm": newton.cnm_step,
    "cn1": newton.cn1_step,
    "cn1o": newton.cn1o_step,
    "isdm": vertex.isdm_step,
    "vem": vertex.vem_step,
    "vdm": vertex.vdm_step,
}
FIXED_SOLVERS = ("pd", "pdic", "em")
SOLVERS = (*_MOVES, *FIXED_SOLVERS)
_MOST_POLISHED = 6  # steps on intervals; nearly all fits need fewer
_MAX_ITER = {"cnm": 500, "pd": 500, "pdic": 500, "em": 200_000}


@dataclass(frozen=True)
class Plan:
    """How to solve. `tol` is final: its floor has been applied."""

    solver: str
    tol: float
    max_iter: int | None = None
    polish: bool = True
    slide_first: bool = False  # the start is known to be close, as along a sieve
    density_only: bool = False  # skip the last search and the tidying

    @property
    def step_limit(self) -> int:
        return _MAX_ITER.get(self.solver, 5000) if self.max_iter is None else self.max_iter


class SolverRun(NamedTuple):
    last: Step
    record: Floats  # (steps + 1, 3): log-likelihood, gradient bound, seconds


def solve(
    problem: MixingProblem, start: Mixture | None, plan: Plan, observe: Callable[[Step], object]
) -> SolverRun:
    began, record = time.perf_counter(), []
    for step in _steps(problem, start, plan):
        record.append((problem.loglik(step.mixture), step.bound, time.perf_counter() - began))
        observe(step)
        if step.bound <= plan.tol or len(record) > plan.step_limit:
            break
    if plan.solver in FIXED_SOLVERS:  # these never give an exact zero
        points, weights, _ = step.mixture
        mixture = problem.mixture(points, np.where(weights > 1e-16, weights, 0.0))
        step = Step(mixture, GradientSearch(problem).peaks(mixture).bound)
    elif (
        plan.polish
        and not plan.density_only
        and problem.candidates is None
        and step.bound <= plan.tol
    ):
        step = _without_twins(problem, step, plan.tol)
        if problem.kind == INTERVAL:
            step = _off_plateaus(problem, step, plan.tol)
    record[-1] = (problem.loglik(step.mixture), step.bound, record[-1][2])
    return SolverRun(step, np.array(record))


def _steps(problem: MixingProblem, start: Mixture | None, plan: Plan) -> Iterator[Step]:
    if plan.solver == "em":
        return fixed.em_steps(problem, start)
    if plan.solver in FIXED_SOLVERS:
        return fixed.dual_steps(problem, drop_inactive=plan.solver == "pdic")
    mixture = problem.cold_start() if start is None else start
    if plan.solver == "cnm" and plan.polish and problem.candidates is None:
        mixture = slide(problem, mixture, plan.tol) if plan.slide_first else mixture
        return _guided_steps(problem, mixture, _polishing(plan.tol), plan)
    return _guided_steps(problem, mixture, _MOVES[plan.solver], plan)


def _polishing(tol: float) -> Move:
    """Components narrower than the intervals can fit them exactly, in many ways.

    The gradient is then flat, so that merging fails and sliding creeps. Plain steps do not mind.
    """
    turns = count()

    def move(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture | None:
        if problem.kind == INTERVAL and next(turns) >= _MOST_POLISHED:
            return newton.cnm_step(problem, mixture, peaks)
        return polished_step(problem, mixture, peaks, tol)

    return move


def _guided_steps(problem: MixingProblem, start: Mixture, move: Move, plan: Plan) -> Iterator[Step]:
    """Alternate between finding the gradient's peaks and moving towards them."""
    searched, coarse = problem.d > 1 and problem.candidates is None, plan.density_only
    search = (
        SparseSearch(problem) if searched and coarse else GradientSearch(problem, coarse=coarse)
    )
    mixture: Mixture | None = start
    while mixture is not None:
        owners = len(mixture.points) <= 2 * problem.n or move not in _MOVES.values()
        owners &= searched or not plan.density_only  # on a line, the grid alone finds every peak
        peaks = search.peaks(mixture, thorough=False, owners=owners)
        if peaks.bound <= plan.tol and searched and not plan.density_only:
            peaks = search.peaks(mixture, owners=owners)
        yield Step(mixture, peaks.bound, len(set(peaks.owners.tolist())) == len(mixture.points))
        mixture = move(problem, mixture, peaks)


def _off_plateaus(problem: MixingProblem, step: Step, tol: float) -> Step:
    """Give one definite place to mass that intervals leave adrift, if the bound still holds."""
    for clearance in (4.0, SATURATED - 1):  # in widths; the first is the tidier, the second safe
        mixture = gather_adrift(problem, step.mixture, clearance)
        if mixture is step.mixture:
            break
        if (bound := GradientSearch(problem).peaks(mixture).bound) <= tol:
            return Step(mixture, bound)
    return step


def _without_twins(problem: MixingProblem, step: Step, tol: float) -> Step:
    """Merge twins and drop empty points, provided that the gradient bound still holds after."""
    empty = step.mixture.weights * problem.total < EMPTY * problem.frequencies.min()
    if step.twin_free and not empty.any():
        return step
    search = GradientSearch(problem)
    mixture = problem.mixture(step.mixture.points, np.where(empty, 0.0, step.mixture.weights))
    mixture = merge(problem, mixture, search.peaks(mixture, thorough=False).owners)
    mixture = slide(problem, mixture, tol, max_steps=60)
    bound = search.peaks(mixture).bound
    return Step(mixture, bound) if bound <= tol else step
