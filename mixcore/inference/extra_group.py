"""A parametric bootstrap test of k against k + 1 components."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import Callback, ignore_progress, run_tasks, spawn_seeds
from mixcore._shared.validation import as_sample, require_count
from mixcore.finite import FiniteFit
from mixcore.finite.em import EMRun, EMRunner
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.problem import Problem
from mixcore.finite.replicas import replica, require_replicable
from mixcore.finite.result import Setting
from mixcore.finite.search import CountSearch, SearchPlan
from mixcore.gaussian import GaussianFit, gaussian_mixture

# The data and the simulated samples get the same search, which is what keeps the test's size.
_STARTS, _TOL, _MAX_ITER = 4, 1e-3, 500


@dataclass(frozen=True, eq=False)
class ExtraGroupTest:
    k: int
    statistic: float  # twice the gain in log-likelihood from one more group
    simulated: Floats  # the same on samples drawn from the fit with k groups

    @property
    def p_value(self) -> float:
        as_large = np.count_nonzero(self.simulated >= self.statistic)
        return float((1 + as_large) / (1 + len(self.simulated)))


def extra_group_test(
    x: Data,
    k: int,
    n_resamples: int = 199,
    *,
    common_covariance: bool = False,
    sample_weight: Data = None,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> ExtraGroupTest:
    """How often would k groups gain as much from one more as these data do?"""
    sample = as_sample(x, sample_weight)
    first, *seeds = spawn_seeds(seed, 1 + require_count(n_resamples, "n_resamples"))
    statistic, null = _gain(x, sample.weights, k, common_covariance, first)
    task = partial(_simulate, null, round(sample.total))
    return _test(k, statistic, task, seeds, progress, executor)


def extra_component_test(
    fit: FiniteFit,
    k: int,
    n_resamples: int = 199,
    *,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> ExtraGroupTest:
    """The same for a finite mixture's rows, with its family, structure and scales kept."""
    first, *seeds = spawn_seeds(seed, 1 + require_count(n_resamples, "n_resamples"))
    if len(fit.setting.rows.distinct()) <= k:
        raise InputError(f"There are too few distinct rows to test for {k + 1} groups.")
    require_replicable(fit.setting)
    statistic, null = _model_gain(fit.model, fit.setting.rows, k, first)
    task = partial(_simulate_model, fit.setting, fit.model, null.mixture)
    return _test(k, statistic, task, seeds, progress, executor)


def _test(
    k: int,
    statistic: float,
    task: Callable[[int, Callback], float],
    seeds: list[int],
    progress: Callback | None,
    executor: Executor | None,
) -> ExtraGroupTest:
    message = f"Simulating from {k} group{'s' * (k > 1)}"
    simulated = run_tasks(task, seeds, executor=executor, progress=progress, message=message)
    return ExtraGroupTest(k, statistic, np.array(simulated))


def _gain(x: Data, weights: Data, k: int, common: bool, seed: int) -> tuple[float, GaussianFit]:
    fewer, more = (
        gaussian_mixture(
            x,
            count,
            common_covariance=common,
            sample_weight=weights,
            seed=seed,
            n_starts=_STARTS,
            tol=_TOL,
            max_iter=_MAX_ITER,
        )
        for count in (k, k + 1)
    )
    return max(2 * (more.loglik - fewer.loglik), 0.0), fewer


def _simulate(null: GaussianFit, n: int, seed: int, report: Callback) -> float:
    rng = np.random.default_rng(seed)
    groups = zip(null.means, null.covariances, rng.multinomial(n, null.weights), strict=True)
    x = np.vstack([rng.multivariate_normal(*group, method="cholesky") for group in groups])
    return _gain(x, None, null.n_components, null.common_covariance, seed)[0]


def _model_gain(model: ComponentFamily, rows: Sample, k: int, seed: int) -> tuple[float, EMRun]:
    """By `penalised_loglik`, so that a component on a few tied rows is no evidence."""
    problem, runner = Problem.of(model, rows.distinct().binned()), EMRunner(_TOL, _MAX_ITER, None)
    limit = min(k + 1, len(problem.rows))
    search = CountSearch(problem, SearchPlan([model]), limit, _STARTS, seed, runner)
    more = search.fit(limit, ignore_progress)
    fewer = runner.finish(problem, search.tried[min(k, limit)][model], ignore_progress)
    return max(2 * (more.penalised_loglik - fewer.penalised_loglik), 0.0), fewer


def _simulate_model(
    setting: Setting, model: ComponentFamily, null: Floats, seed: int, report: Callback
) -> float:
    rows = replica(setting, model, null, np.random.default_rng(seed))
    return _model_gain(model, rows, len(null), seed)[0]
