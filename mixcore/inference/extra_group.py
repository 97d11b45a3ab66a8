"""A parametric bootstrap test of k against k + 1 Gaussian groups."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.tasks import Callback, run_tasks, spawn_seeds
from mixcore._shared.validation import as_sample, require_count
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
