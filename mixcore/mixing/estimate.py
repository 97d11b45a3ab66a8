"""`npmle`: check the input, summarise it, run a solver, and describe the result."""

import math
from dataclasses import replace

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.blas import serial_blas
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import merge_ties
from mixcore._shared.phrases import written
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import Callback, Progress, ignore_progress
from mixcore._shared.validation import (
    as_numbers,
    as_sample,
    discreteness_notes,
    require_choice,
    require_count,
    require_positive,
)
from mixcore.mixing.families import Family
from mixcore.mixing.fixed import require_affordable
from mixcore.mixing.location import LocationFamily, Normal
from mixcore.mixing.problem import MixingProblem, Step
from mixcore.mixing.result import MixingFit, as_parameters
from mixcore.mixing.solvers import FIXED_SOLVERS, SOLVERS, Plan, SolverRun, solve
from mixcore.mixing.summary import SummarisedRows, Summary

Start = tuple[Floats, Floats]  # support (m, d) in the data's units, and weights


@serial_blas()
def npmle(
    x: Data,
    family: Family,
    *,
    support: Data = None,
    solver: str = "cnm",
    start: Data = None,
    tol: float = 1e-6,
    sample_weight: Data = None,
    max_iter: int | None = None,
    polish: bool = True,
    progress: Callback | None = None,
) -> MixingFit:
    """The nonparametric maximum likelihood estimate of the distribution of a family's parameter.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d), or Intervals
        Intervals need the `Normal` family, and are treated as censored. The data cannot place mass
        that lies wholly beyond a limit, so it becomes one point 7.5 SDs past the limit, of which
        only the weight has a meaning.
    family : Family
        `Normal`, `Poisson`, `NegativeBinomial`, `Binomial`, `Exponential`, `MultivariateNormal` or
        `StudentT`.
    support : None, "data" or array_like of shape (m,) or (m, d)
        Where the support points may lie: anywhere (None), at each row's own maximum likelihood
        estimate ("data"), or at the given points.
    solver : str
        "cnm" is the one for real work, and the others are there to compare it with. Each step:

        - "cnm" adds every peak of the gradient, takes a constrained Newton step in the weights,
          and drops empty points.
        - "cn1" and "cn1o" do so with the highest peak alone, the second with an exact line search.
        - "isdm" finds the best blend of the present distribution and every peak.
        - "vem" moves mass to the highest peak from the worst support point, and "vdm" from all.
        - "pd" takes a Newton step on the penalized dual, with the penalty γ found jointly, and
          "pdic" leaves out the inactive constraints.
        - "em" is an EM step for the weights.

        The last three need a fixed `support`, and refuse more than 20 million rows × points. "pd"
        and "pdic" also refuse more than 2,500 distinct rows.
    start : fit, array_like or (support, weights), optional
        By default, a few points that cover the rows. "pd" and "pdic" use the paper's own start.
    tol : float
        The largest gradient to accept, and so the most log-likelihood left to gain. It is never
        taken below 1e-9 times the number of observations.
    sample_weight : array_like, shape (n,), optional
        Frequencies. They give the result of repeated rows.
    max_iter : int, optional
        By default 500 for "cnm", "pd" and "pdic", 200,000 for "em", and otherwise 5,000.
    polish : bool
        Merge nearly equal points and move the support to its exact place. False runs the solver
        just as its paper has it.
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.

    Returns
    -------
    MixingFit
        A `Fit` with `support` (at most 3,000 points), `gradient`, `posterior_mean`,
        `posterior_interval` and `for_rows`. `max_gradient` bounds the log-likelihood still to
        gain. For several columns and a free support it comes from a search, and is not guaranteed.

    References
    ----------
    Wang, Y. (2007). On fast computation of the non-parametric maximum likelihood estimate of a
    mixing distribution. Journal of the Royal Statistical Society B, 69, 185–198.

    Examples
    --------
    >>> import mixcore as mc
    >>> fit = mc.npmle([0, 1, 2, 20, 22], mc.Poisson(), sample_weight=[1, 4, 1, 2, 2])
    >>> fit.support.round(2), fit.weights.round(2)
    (array([ 1., 21.]), array([0.6, 0.4]))
    """
    if not isinstance(family, Family):
        raise InputError(
            f"family must be one such as mc.Normal(1) or mc.Poisson(), not {family!r}."
        )
    if isinstance(family, Normal) and family.extra_spread:
        raise InputError(
            "extra_spread is for finite_mixture. The mixing distribution already describes all "
            "the spread of the true values, so leave it out."
        )
    sample = as_sample(x, sample_weight, allow_intervals=True)
    table = as_table(sample, family)
    family.check(table)
    plan = make_plan(sample, solver, tol, max_iter, polish)
    rows = SummarisedRows(table, sample.weights, sample.n_columns)
    candidates = as_candidates(support, family, rows, solver)
    run = maximise(rows, family, candidates, _as_start(start, family), plan, progress)
    notes = tie_notes(sample) if isinstance(family, LocationFamily) else ()
    return describe(run, family, candidates, rows, sample, plan, notes)


def as_table(sample: Sample, family: Family) -> Floats:
    if sample.bounds is None:
        return family.table(sample.values)
    return family.table(sample.bounds, intervals=True)


def tie_notes(sample: Sample) -> tuple[str, ...]:
    """Ties among intervals are allowed for, so only those among exact values need a note."""
    if sample.bounds is not None:
        exact = sample.bounds[:, 0] == sample.bounds[:, 1]
        sample = replace(sample, weights=sample.weights * exact)
    return discreteness_notes(sample) if sample.weights.any() else ()


def make_plan(sample: Sample, solver: str, tol: float, max_iter: int | None, polish: bool) -> Plan:
    return Plan(
        require_choice(solver, "solver", SOLVERS),
        max(require_positive(tol, "tol"), 1e-9 * sample.total),
        None if max_iter is None else require_count(max_iter, "max_iter", least=0),
        polish,
    )


def as_candidates(
    support: Data, family: Family, rows: SummarisedRows, solver: str
) -> Floats | None:
    """The allowed support points, distinct and sorted, or None for anywhere."""
    if support is None:
        if solver in FIXED_SOLVERS:
            raise InputError(
                f"Solver '{solver}' needs a fixed support. Give support='data' or a grid of "
                "points, or use solver 'cnm'."
            )
        return None
    if isinstance(support, str):
        require_choice(support, "support", ("data",))
        points = family.best_parameters(rows.table)
    else:
        points = as_parameters(support, family, "support")
    points = merge_ties(points, np.ones(len(points)))[0]
    if solver in FIXED_SOLVERS:
        require_affordable(solver, len(rows.table), len(points))
    return points


def _as_start(start: Data, family: Family) -> Start | None:
    if start is None:
        return None
    if isinstance(start, MixingFit):
        start = (start.support, start.weights)
    if not (isinstance(start, tuple) and len(start) == 2 and np.ndim(start[0]) > 0):
        points = as_parameters(start, family, "start")
        return points, np.ones(len(points))
    points, weights = as_parameters(start[0], family, "start"), as_numbers(start[1], "start")
    if weights.shape != (len(points),) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise InputError("start needs one weight, 0 or more, for each of its support points.")
    return points, weights


class _Reporter:
    """Turns a falling gradient bound into progress, and repeats it while a step is under way."""

    def __init__(self, progress: Callback | None, tol: float) -> None:
        self.progress, self.tol = progress or ignore_progress, tol
        self.first = 0.0
        self.latest = Progress(0.0, "Finding the mixing distribution")

    def observe(self, step: Step) -> None:
        left = math.log(max(step.bound / self.tol, 1.0))
        self.first = max(self.first, left, 1e-9)
        fraction = max(self.latest.fraction, 1 - left / self.first)
        self.latest = Progress(fraction, self.latest.message)
        self.tick()

    def tick(self) -> None:
        self.progress(self.latest)


def stages_of(rows: SummarisedRows, family: Family, plan: Plan, *, roughly: bool) -> list[Summary]:
    """The rough summary if it saves work, then (unless `roughly`) the rows."""
    if roughly:
        return [rows.rough(family)]
    exact = rows.exact(family)
    rough = rows.rough(family) if plan.solver == "cnm" and plan.polish else exact
    return [rough, exact] if 2 * len(rough[0]) <= len(exact[0]) else [exact]


def maximise(
    rows: SummarisedRows,
    family: Family,
    candidates: Floats | None,
    start: Start | None,
    plan: Plan,
    progress: Callback | None,
    *,
    roughly: bool = False,
) -> SolverRun:
    """Solve each stage from the one before."""
    reporter = _Reporter(progress, plan.tol)
    allowed = None if candidates is None else family.to_working(candidates, rows.origin)
    if start is not None:
        start = family.to_working(start[0], rows.origin), start[1]
    for stage in stages_of(rows, family, plan, roughly=roughly):
        problem = MixingProblem(family, *stage, allowed, reporter.tick)
        mixture = None if start is None else problem.warm_start(*start)
        run = solve(problem, mixture, plan, reporter.observe)
        start = run.last.mixture.points, run.last.mixture.weights
    return run


def describe(
    run: SolverRun,
    family: Family,
    candidates: Floats | None,
    rows: SummarisedRows,
    sample: Sample,
    plan: Plan,
    notes: tuple[str, ...],
) -> MixingFit:
    """The result in the data's units."""
    (points, weights, _), bound, _ = run.last
    if candidates is None:
        support = family.from_working(points, rows.origin)
    else:  # the caller's own numbers, free of rounding
        allowed = family.to_working(candidates, rows.origin)
        position = {point.tobytes(): index for index, point in enumerate(allowed)}
        support = candidates[[position[point.tobytes()] for point in points]]
    n_iter = len(run.record) - 1
    if bound > plan.tol and plan.solver in SOLVERS:
        notes += (
            Caution(
                "not_converged",
                f"Solver '{plan.solver}' had not converged after {n_iter:,} steps: the "
                f"log-likelihood may be up to {written(bound, 3)} below its maximum, against a "
                f"tolerance of {written(plan.tol, 3)}.",
            ),
        )
    return MixingFit(
        weights=weights,
        means=family.means(support),
        loglik=float(run.record[-1, 0]),
        converged=bool(bound <= plan.tol),
        n_iter=n_iter,
        history=run.record[:, 0],
        warnings=notes,
        family=family,
        support=support if family.is_vector else support[:, 0],
        max_gradient=float(bound),
        gradient_history=run.record[:, 1],
        time_history=run.record[:, 2],
        solver=plan.solver,
        data=sample,
        allowed_support=candidates,
        _solve_again=_maximise_again,
    )


def _maximise_again(fit: MixingFit) -> MixingFit:
    return npmle(
        fit.data.values if fit.data.bounds is None else fit.data.intervals,
        fit.family,
        support=fit.allowed_support,
        start=fit,
        sample_weight=fit.data.weights,
        tol=1e-4,  # a refit's error need only be small beside the sampling error
    )
