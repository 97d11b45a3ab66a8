"""The public entry point."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.blas import serial_blas
from mixcore._shared.errors import InputError
from mixcore._shared.kmeans import outward_order
from mixcore._shared.numerics import merge_ties
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW
from mixcore._shared.tasks import Callback, ignore_progress, spawn_seeds
from mixcore._shared.validation import (
    as_sample,
    discreteness_notes,
    require_choice,
    require_count,
    require_full_rank,
    require_positive,
)
from mixcore.finite.cautions import limit_caution, passed_over_caution, spike_caution
from mixcore.finite.em import EMRun, EMRunner
from mixcore.finite.families.location_scale.frames import turned_frame
from mixcore.finite.families.normal import NormalFamily
from mixcore.finite.penalised_em import (
    PAPER_LEAST_WEIGHT,
    PAPER_PENALTY,
    PenalisedState,
    follow_path,
    key_frames,
    run_penalised,
)
from mixcore.finite.problem import Problem
from mixcore.finite.search import FIRST_SURPLUS, CountSearch, SearchPlan
from mixcore.finite.split_and_merge import fit_count
from mixcore.gaussian.result import GaussianFit, Snapshot


@serial_blas()
def gaussian_mixture(
    x: Data,
    n_components: int | None = None,
    *,
    penalty: str | float = "auto",
    common_covariance: bool = False,
    max_components: int = 30,
    sample_weight: Data = None,
    seed: int = 0,
    tol: float = 1e-8,
    max_iter: int = 5000,
    n_starts: int = 12,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> GaussianFit:
    """Fit a mixture of normal distributions with full covariance matrices to the rows of x.

    With `n_components` given, EM runs from `n_starts` starts and the best is kept. Otherwise the
    fit starts with too many components, and a penalty on the weights removes some. It counts
    components: `explore` counts populations, and `finite_mixture` has other families.

    Parameters
    ----------
    x : array_like, Series or DataFrame, shape (n,) or (n, d)
    n_components : int, optional
        The starts are from k-means. With three or more components, the best fit is then improved
        by splitting one component and merging two.
    penalty : {"auto", "paper"} or float
        "auto" starts with 10 components and raises the penalty until one is left. It improves the
        fit of each size by unpenalised EM from that path, from splits and merges of its neighbours
        and from k-means, and chooses by BIC. If the best number is near the largest, it starts
        again with twice as many. "paper" is one run from 10 components with the published
        constants: a penalty of 0.001, and removal below a weight of 0.03. A number is one run at
        that penalty, which removes any component lighter than about that number.
    common_covariance : bool
        Whether all components have the same covariance.
    max_components : int
        The largest number of components that the penalty may leave.
    sample_weight : array_like, shape (n,), optional
        Frequencies.
    seed, n_starts : int
        The seed and the number of random starts. Above 6,000 distinct rows they are compared on a
        weighted subsample that favours remote rows. Every returned fit is finished on all the rows.
    tol : float
        EM stops when the log-likelihood still to gain is estimated, from the rate of convergence,
        to be below this.
    max_iter : int
    progress : callable, optional
        Cancels the fit by raising.
    executor : concurrent.futures.Executor, optional
        Runs the starts.

    Returns
    -------
    GaussianFit
        A `Fit` with `covariances` (k, d, d), `bic`, `candidates` (a fit for each number of
        components that was considered) and `trace` (the penalised run).

    References
    ----------
    Dempster, Laird and Rubin (1977), Journal of the Royal Statistical Society B, 39, 1–38.
    The penalty is set out in `mixcore.finite.penalised_em`.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).normal(size=200) + 8 * (np.arange(200) < 60)
    >>> mc.gaussian_mixture(x).weights.round(2)
    array([0.7, 0.3])
    """
    sample = as_sample(x, sample_weight)
    require_full_rank(sample)
    if isinstance(penalty, str):
        require_choice(penalty, "penalty", ("auto", "paper"))
    else:
        penalty = require_positive(penalty, "penalty")
    max_components = require_count(max_components, "max_components")
    n_starts = require_count(n_starts, "n_starts")
    runner = EMRunner(require_positive(tol, "tol"), require_count(max_iter, "max_iter"), executor)
    report = progress or ignore_progress
    model, problem = _prepare(sample, bool(common_covariance))
    notes = discreteness_notes(sample)

    def result(run: EMRun) -> GaussianFit:
        return GaussianFit.from_run(run, sample, notes, runner.tol, runner.max_iter)

    if n_components is not None:
        k = require_count(n_components, "n_components")
        if penalty != "auto":
            raise InputError(
                "Give either penalty or n_components, not both: the penalty chooses the number of "
                "groups."
            )
        if k > len(problem.rows):
            raise InputError(
                f"{len(problem.rows)} distinct rows are too few for {k} groups. Ask for fewer."
            )
        run = fit_count(problem, k, n_starts, seed, runner, report)
        fit = result(run)
        equal = Problem.of(replace(problem.model, covariance="EEE"), problem.rows)
        order = np.lexsort(model.frame.in_data_units(run.mixture)[1].T[::-1])
        return replace(fit, warnings=fit.warnings + spike_caution(run, order, equal, runner))

    limit = min(max_components, problem.most_components)
    states: list[PenalisedState] = []

    def initialiser(small: Problem, surplus: int, report: Callback) -> dict[int, Floats]:
        crowded = small.starts.kmeans(surplus, spawn_seeds(seed, 1), report)[0]
        states[:] = follow_path(small, crowded, report)
        return {len(state.ids): state.mixture for state in states}

    if penalty == "auto":
        search = CountSearch(problem, SearchPlan([problem.model]), limit, n_starts, seed, runner)
        runs, chosen = search.choose(report, initialiser)
    else:
        constants = (PAPER_PENALTY, PAPER_LEAST_WEIGHT) if penalty == "paper" else (penalty, 0.0)
        start = problem.starts.kmeans(min(limit, FIRST_SURPLUS), spawn_seeds(seed, 1), report)[0]
        chosen, states = run_penalised(
            problem, start, float(constants[0]), constants[1], runner.tol, runner.max_iter, report
        )
        runs = [chosen]
    candidates = tuple(result(run) for run in runs)
    fit, frame = candidates[runs.index(chosen)], model.frame
    trace = tuple(
        Snapshot(state.step, state.penalty, state.ids, *frame.in_data_units(state.mixture))
        for state in key_frames(states)
    )
    warnings = fit.warnings
    if penalty == "auto" and fit.n_components == limit:
        warnings += (limit_caution(limit, max_components),)
    lowest = min(candidates, key=lambda candidate: candidate.bic)
    if lowest is not fit:
        warnings += (passed_over_caution(lowest.n_components),)
    return replace(fit, candidates=candidates, trace=trace, warnings=warnings)


def _prepare(sample: Sample, common: bool) -> tuple[NormalFamily, Problem]:
    counted = sample.weights > 0
    values, weights, _ = merge_ties(sample.values[counted], sample.weights[counted])
    frame = turned_frame(values, weights)
    order = outward_order((values - frame.centre) / frame.spreads)
    covariance, scales = "EEE" if common else "VVV", (RAW,) * sample.n_columns
    model = NormalFamily(family="normal", covariance=covariance, frame=frame, scales=scales)
    return model, Problem.of(model, Sample(values[order], weights[order]))
