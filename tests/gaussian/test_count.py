"""Finding the number of components. benchmarks/study_gaussian.py has the full simulations."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mixcore.gaussian import gaussian_mixture
from mixcore.simulation import MODELS
from tests.gaussian import twins
from tests.gaussian.twins import parameters, two_groups
from tests.support import PEERS, codes, load


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["unimodal_2d", "bimodal_2d", "unimodal_3d", "bimodal_3d", "normal_8d"]
)
def test_the_papers_distributions_get_their_own_count(name):
    model = MODELS[name]
    for seed in range(5):
        assert gaussian_mixture(model.draw(model.n, seed)[0]).n_components == len(model.groups)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "share", "d"), [(5000, 0.01, 1), (5000, 0.01, 3), (40_000, 5e-4, 2)])
def test_a_small_separate_group_is_found(n, share, d):
    for seed in range(3):
        x = np.random.default_rng(seed).normal(size=(n, d))
        x[: round(share * n), 0] += 8
        fit = gaussian_mixture(x, seed=seed)
        assert_allclose(fit.weights, [1 - share, share], atol=1 / n)
        assert fit.loglik == pytest.approx(fit.logpdf(x).sum(), abs=1e-6)


def test_the_lowest_bic_is_chosen_and_finished_without_a_penalty():
    fit = gaussian_mixture(load("old_faithful"))
    assert [candidate.n_components for candidate in fit.candidates] == [1, 2, 3, 4]
    assert fit.bic == min(candidate.bic for candidate in fit.candidates)
    assert fit.loglik == pytest.approx(PEERS["gaussian"]["old_faithful"]["loglik"], abs=1e-6)
    assert fit.converged
    assert fit.warnings == ()


def test_more_groups_than_the_first_surplus_are_found_unless_limited():
    x = np.random.default_rng(0).normal(size=(14, 60)) + 12 * np.arange(14)[:, None]
    assert gaussian_mixture(x.ravel()).n_components == 14
    limited = gaussian_mixture(x[:4].ravel(), max_components=4)
    assert limited.n_components == 4
    assert "count_limit" in codes(limited)


def test_a_common_covariance_finds_groups_that_lie_side_by_side():
    x = np.random.default_rng(0).normal(size=(300, 2)) * [10, 1]
    x[:, 1] += 7 * (np.arange(300) % 3)
    fit = gaussian_mixture(x @ [[1, 1], [-1, 1]], common_covariance=True)
    assert_allclose(fit.weights, np.full(3, 1 / 3), atol=0.01)
    assert_allclose(fit.covariances[0], fit.covariances[2])


@pytest.mark.parametrize(("penalty", "value"), [("paper", 0.001), (0.05, 0.05)])
def test_a_penalised_fit_is_a_fixed_point_of_the_papers_update(penalty, value):
    x, _ = MODELS["bimodal_2d"].draw(1000, seed=3)
    fit = gaussian_mixture(x, penalty=penalty)
    loglik, following = twins.em_step(x, np.ones(1000), *parameters(fit), penalty=value)
    assert fit.converged
    assert fit.n_components == 2
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    for found, wanted in zip(parameters(fit), following, strict=True):
        assert_allclose(found, wanted, atol=1e-6)


def test_the_papers_preset_deletes_a_real_small_group():
    x = two_groups(sizes=(980, 20), gap=8.0)
    assert gaussian_mixture(x, penalty="paper").weights.min() > 0.03
    assert gaussian_mixture(x).weights[-1] == pytest.approx(0.02)


@pytest.mark.parametrize("penalty", [0.2, 1.0, 50.0])
def test_a_heavy_penalty_leaves_positive_weights(penalty):
    fit = gaussian_mixture(two_groups(), penalty=penalty)
    for state in (fit, *fit.trace):
        assert state.weights.min() > 0
        assert state.weights.sum() == pytest.approx(1)


def test_the_trace_shows_each_component_dying_in_the_datas_units():
    x = load("old_faithful").to_numpy()
    trace = gaussian_mixture(x).trace
    assert {len(snapshot.ids) for snapshot in trace} == set(range(1, 11))
    assert len(trace) <= 60
    for earlier, later in itertools.pairwise(trace):
        assert earlier.step < later.step
        assert earlier.penalty <= later.penalty
        assert set(later.ids) <= set(earlier.ids)
    assert_allclose(trace[0].weights @ trace[0].means, x.mean(axis=0))
