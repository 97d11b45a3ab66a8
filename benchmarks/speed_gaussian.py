"""Gaussian mixtures beside scikit-learn and R's mclust."""

import importlib.util
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Row, Timing, r_peer, timed
from mixcore._shared.arrays import Floats
from mixcore.finite import finite_mixture
from mixcore.finite.problem import Problem
from mixcore.gaussian import gaussian_mixture
from mixcore.simulation import MODELS


def five_groups(n: int) -> Floats:
    """Five overlapping groups of unequal weight and shape, in four columns."""
    rng = np.random.default_rng(0)
    means, factors = 2.5 * rng.normal(size=(5, 4)), np.eye(4) + 0.4 * rng.normal(size=(5, 4, 4))
    labels = rng.choice(5, size=n, p=[0.35, 0.25, 0.2, 0.15, 0.05])
    return means[labels] + np.einsum("ijk,ik->ij", factors[labels], rng.normal(size=(n, 4)))


def _scikit_learn_iteration(x: Floats) -> Timing | None:
    if importlib.util.find_spec("sklearn") is None:
        return None
    mixture = importlib.import_module("sklearn.mixture")

    def seconds(n_iter: int) -> float:
        model = mixture.GaussianMixture(
            5, tol=0, max_iter=n_iter, init_params="random_from_data", random_state=0
        )
        return timed(partial(model.fit, x), repeats=3)[0]

    with warnings.catch_warnings(action="ignore"):  # that it has not converged
        return Timing((seconds(25) - seconds(5)) / 20)  # the difference leaves out the set-up


def bench_iteration() -> Iterator[Row]:
    x = five_groups(100_000)
    fit = finite_mixture(x, 5, covariance="VVV")
    steps = Problem.of(fit.model, fit.setting.distinct).steps
    seconds, _ = timed(lambda: steps.em_step(fit.mixture), 51)
    task = "Gaussian EM, one iteration, 100,000 × 4, 5 groups"
    yield Row(task, Timing(seconds), "5×", "scikit-learn", _scikit_learn_iteration(x))


def bench_automatic_small() -> Iterator[Row]:
    x, _ = MODELS["bimodal_2d"].draw(1000, seed=0)
    seconds, fit = timed(partial(gaussian_mixture, x))
    yield Row("Gaussian mixture, automatic, 1,000 × 2", Timing(seconds, fit.loglik), "0.3 s")


def bench_automatic_large() -> Iterator[Row]:
    x = five_groups(100_000)
    seconds, fit = timed(partial(gaussian_mixture, x), repeats=3)
    # mclust's BIC is negated. It comes back as the log-likelihood at which our fit would tie it.
    penalty = fit.bic + 2 * fit.loglik
    code = f'set.seed(1)\n(Mclust(x, G=1:9, modelNames="VVV", verbose=FALSE)$bic + {penalty}) / 2'
    peer = r_peer("mclust", code, x=x)
    remark = f"{fit.n_components} groups, BIC {fit.bic:.1f}"
    if peer and peer.loglik is not None:
        remark += f" against {penalty - 2 * peer.loglik:.1f}"
        peer = Timing(peer.seconds)
    task = "Gaussian mixture, automatic, 100,000 × 4"
    yield Row(task, Timing(seconds), "faster, BIC as low", "mclust", peer, remark)
