"""EM for a given number of components."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from mixcore.finite.families.location_scale.covariance_structures import EQUAL, VARYING
from mixcore.finite.families.location_scale.layout import pack, unpack
from mixcore.finite.families.location_scale.normal_kernels import NormalRows
from mixcore.gaussian import gaussian_mixture
from mixcore.simulation import MODELS
from tests.gaussian import twins
from tests.gaussian.twins import parameters, two_groups
from tests.support import PEERS, codes, load

PEER_DATA = {
    "old_faithful": load("old_faithful"),
    "iris": load("iris").iloc[:, :4],
    "blue_crabs_RW_BD": load("blue_crabs")[["RW", "BD"]],
}


@pytest.mark.parametrize("name", PEER_DATA)
def test_every_seed_reaches_the_maximum_that_mclust_does(name):
    peer = PEERS["gaussian"][name]
    for seed in range(20):
        fit = gaussian_mixture(PEER_DATA[name], peer["k"], seed=seed)
        assert fit.converged
        assert fit.loglik >= peer["loglik"] - 1e-3
        # The same weights rule out a higher likelihood by way of a tiny component.
        assert_allclose(np.sort(fit.weights), np.sort(peer["weights"]), atol=1e-4)


def test_crabs_are_misclassified_as_often_as_by_mclust():
    x = PEER_DATA["blue_crabs_RW_BD"]
    wrong = (gaussian_mixture(x, 2).predict(x) != (load("blue_crabs").sex == "M")).sum()
    assert min(wrong, len(x) - wrong) == PEERS["gaussian"]["blue_crabs_RW_BD"]["misclassified"]


def encoded(x, counts, common):
    structure = (EQUAL if common else VARYING,) * 3
    return NormalRows(x.T.copy(), counts, np.empty(0), False, structure, np.ones(x.shape[1]))


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 5), st.booleans())
def test_a_compiled_step_is_the_textbook_step(seed, d, k, common):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(200, 700))
    # On this scale the floor, which is the identity, is far away.
    x, counts = 100 * rng.normal(size=(n, d)), rng.choice([1.0, 1.0, 2.5], n)
    factors = 30 * rng.normal(size=(k, d, d))
    covariances = factors @ factors.transpose(0, 2, 1) + 1e4 * np.eye(d)
    start = rng.dirichlet(np.full(k, 5.0)), 50 * rng.normal(size=(k, d)), covariances
    loglik, mixture = encoded(x, counts, common).advance(pack(*start))
    expected_loglik, expected = twins.em_step(x, counts, *start, common=common)
    assert loglik == pytest.approx(expected_loglik, rel=1e-12)
    for found, wanted in zip(unpack(mixture), expected, strict=True):
        assert_allclose(found, wanted, rtol=1e-9, atol=1e-9)


def test_the_floor_raises_only_the_eigenvalues_below_it():
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    mixture = pack(np.ones(1), np.zeros((1, 3)), (axes * [0.0, 0.5, 7.0] @ axes.T)[None])
    encoded(np.eye(3), np.ones(3), False).constrain(mixture)
    assert_allclose(unpack(mixture)[2][0], axes * [1.0, 1.0, 7.0] @ axes.T, atol=1e-12)


def test_one_component_is_the_sample_mean_and_covariance():
    x = PEER_DATA["iris"].to_numpy()
    fit, covariance = gaussian_mixture(x, 1), np.cov(x.T, bias=True)
    assert_allclose(fit.means[0], x.mean(axis=0), rtol=1e-12)
    assert_allclose(fit.covariances[0], covariance, rtol=1e-10)
    loglik = -75 * (4 * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] + 4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    assert fit.bic == pytest.approx(14 * np.log(150) - 2 * loglik, abs=1e-7)


@pytest.mark.parametrize(("common", "n_parameters"), [(False, 44), (True, 24)])
def test_a_fit_is_a_fixed_point_and_describes_itself_as_scipy_does(common, n_parameters):
    x = PEER_DATA["iris"].to_numpy()
    fit = gaussian_mixture(x, 3, common_covariance=common)
    loglik, following = twins.em_step(x, np.ones(150), *parameters(fit), common=common)
    for found, wanted in zip(parameters(fit), following, strict=True):
        assert_allclose(found, wanted, atol=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-8)
    assert fit.bic == pytest.approx(n_parameters * np.log(150) - 2 * loglik, abs=1e-7)
    joint = twins.log_joint(x, *parameters(fit))
    assert_allclose(fit.logpdf(x), special.logsumexp(joint, axis=1), atol=1e-9)
    assert_allclose(fit.posterior(x), special.softmax(joint, axis=1), atol=1e-9)
    grid = np.linspace(1, 7, 30)
    margins = stats.norm(fit.means[:, 2], np.sqrt(fit.covariances[:, 2, 2]))
    assert_allclose(fit.marginals(2, grid), margins.pdf(grid[:, None]), rtol=1e-10)


@given(st.integers(0, 999), st.integers(1, 3), st.integers(2, 4), st.booleans())
def test_the_likelihood_never_falls(seed, d, k, common):
    fit = gaussian_mixture(two_groups(seed, d, gap=1.5), k, common_covariance=common, seed=seed)
    assert (np.diff(fit.history) > -1e-8).all()
    assert (fit.history[-1], len(fit.history)) == (fit.loglik, fit.n_iter)
    assert (np.diff(fit.means[:, 0]) >= 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_slow_progress_is_not_taken_for_convergence(seed):
    x = two_groups(seed, d=1, sizes=(800, 1200), gap=1.5)
    fit = gaussian_mixture(x, 2, tol=1e-6)
    state = parameters(fit)
    for _ in range(1000):
        loglik, state = twins.em_step(x, np.ones(len(x)), *state)
    assert fit.converged
    assert loglik - fit.loglik < 1e-5


@pytest.mark.parametrize("arguments", [{"n_components": 3}, {"penalty": "paper"}])
def test_running_out_of_steps_is_reported(arguments):
    fit = gaussian_mixture(two_groups(gap=1.0), max_iter=2, **arguments)
    assert (fit.converged, fit.n_iter) == (False, 2)
    assert "not_converged" in codes(fit)


def test_each_of_27_groups_gets_a_component():
    x, _ = MODELS["lattice"].draw(2700, seed=0)
    corners = np.round(gaussian_mixture(x, 27).means / 5)
    assert len(np.unique(corners + 0.0, axis=0)) == 27


def test_a_refit_is_the_fit_of_the_resampled_rows():
    x = PEER_DATA["old_faithful"].to_numpy()
    counts = np.random.default_rng(0).multinomial(272, np.full(272, 1 / 272))
    refit, fresh = gaussian_mixture(x).refit(counts, 0), gaussian_mixture(x.repeat(counts, 0), 2)
    assert refit.bic == pytest.approx(fresh.bic, abs=1e-6)
    assert_allclose(refit.means, fresh.means, atol=1e-4)


def test_an_executor_does_not_change_the_result():
    x = PEER_DATA["iris"]
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(gaussian_mixture(x, executor=pool).means, gaussian_mixture(x).means)


@pytest.mark.parametrize("arguments", [{}, {"n_components": 3}, {"penalty": "paper"}])
def test_progress_is_reported_and_can_cancel(arguments):
    updates = []
    gaussian_mixture(two_groups(), progress=updates.append, **arguments)
    assert updates
    assert all(0 <= update.fraction <= 1 for update in updates)
    with pytest.raises(ZeroDivisionError):
        gaussian_mixture(two_groups(), progress=lambda update: 1 / 0, **arguments)
