"""The path of fits, its tree, continuous EM and the choice of delta."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.mixture import GaussianMixture

import mixcore as mc
from mixcore.inference.folds import split
from tests.support import codes, load


@given(seed=st.integers(0, 10_000), d=st.integers(1, 3))
def test_the_likelihood_never_falls_and_the_edges_carry_all_the_mass(seed, d):
    x = np.random.default_rng(seed).gamma(2, size=(60, d))
    path = mc.sieve(x, np.geomspace(0.1, 3, 12))
    assert (np.diff(path.deltas) < 0).all()
    assert all(fit.converged for fit in path.fits)
    assert np.diff([fit.loglik for fit in path.fits]).min() > -1e-6
    for level, (upper, lower) in enumerate(zip(path.fits, path.fits[1:], strict=False)):
        _, parents, children, masses = zip(
            *(e for e in path.edges if e.level == level), strict=True
        )
        assert np.bincount(parents, masses) == pytest.approx(upper.weights, abs=1e-9)
        assert np.bincount(children, masses) == pytest.approx(lower.weights, abs=1e-9)


def test_modes_are_those_of_the_density_on_a_fine_grid():
    path, grid = mc.sieve(load("galaxies")), np.linspace(5, 40, 40_001)
    rising = [np.diff(fit.logpdf(grid)) > 0 for fit in path.fits[::4]]
    assert path.n_modes[::4].tolist() == [int((up[:-1] & ~up[1:]).sum()) for up in rising]


def test_iris_petals_show_three_main_branches():
    path = mc.sieve(load("iris")[["petal_length", "petal_width"]], [0.4, 0.3, 0.25])
    for fit in path.fits:
        assert np.count_nonzero(fit.weights > 0.15) == 3


def test_the_galaxies_get_about_roeders_sigma():
    x = load("galaxies")["velocity"]
    assert 0.7 < np.sqrt(mc.choose_delta(mc.sieve(x)).delta * x.var()) < 1.4


@pytest.mark.slow
def test_normal_samples_get_one_mode():
    found = []
    for seed in range(20):
        path = mc.sieve(np.random.default_rng(seed).normal(size=300))
        found.append(path.n_modes[path.deltas == mc.choose_delta(path).delta][0])
    assert found.count(1) >= 18


def test_rounding_is_not_taken_for_structure():
    x = np.random.default_rng(0).normal(0, 3, 2000).round()
    path = mc.sieve(x, np.geomspace(2, 1e-3, 30))
    choice = mc.choose_delta(path)
    assert choice.scores.argmin() == 29
    assert path.n_modes[path.deltas == choice.delta] == 1


@pytest.mark.parametrize("criterion", ["least_squares", "likelihood"])
def test_scores_agree_with_cross_validation_done_the_long_way(criterion):
    x = np.sort(load("galaxies")["velocity"].to_numpy())
    path, grid = mc.sieve(x, [1, 0.1, 0.03]), np.linspace(-30, 70, 5001)
    expected = np.zeros(3)
    for held in split(np.ones(len(x)), 10, 0) > 0:
        for level, whole in enumerate(path.fits):
            fit = mc.npmle(x[~held], whole.family)
            square = np.trapezoid(np.exp(2 * fit.logpdf(grid)), grid)
            logs = fit.logpdf(x[held])
            squared_error = (square - 2 * np.exp(logs).mean()) * x.std(ddof=1)
            expected[level] += (-logs.mean() if criterion == "likelihood" else squared_error) / 10
    assert mc.choose_delta(path, criterion=criterion).scores == pytest.approx(expected, rel=0.01)


def test_refine_climbs_to_where_scikit_learn_does():
    x = load("old_faithful").to_numpy()
    start = mc.sieve(x, [0.9]).fits[0]
    fit = mc.refine(start, tol=1e-9)
    peer = GaussianMixture(
        start.n_components,
        covariance_type="tied",
        weights_init=start.weights,
        means_init=start.support,
        precisions_init=np.linalg.inv(start.family.cov),
        reg_covar=0,
        tol=1e-13,
        max_iter=10_000,
    ).fit(x)
    assert fit.converged
    assert fit.history[0] == pytest.approx(start.loglik)
    assert np.diff(fit.history).min() > -1e-9
    assert fit.loglik == pytest.approx(peer.score(x) * len(x), abs=1e-4)
    assert fit.family.cov == pytest.approx(peer.covariances_, rel=1e-2)


def test_refine_finds_the_maximum_of_a_single_t():
    x = stats.t(4, 3, 2).rvs(300, random_state=0)
    fit = mc.refine(mc.npmle(x, mc.StudentT(50, 4)))
    _, centre, scale = stats.t.fit(x, fix_df=4)
    assert (fit.support[0], fit.family.scale) == pytest.approx((centre, scale), rel=1e-3)


def test_refine_reports_a_collapse():
    fit = mc.refine(mc.npmle(np.repeat([0.0, 1.0, 2.0], 5), mc.Normal(0.2)))
    assert not fit.converged
    assert "collapsed_group" in codes(fit)
    assert np.isfinite(fit.loglik)


@pytest.mark.slow
def test_a_point_with_next_to_no_mass_does_not_stall_many_columns():
    yeast = load("yeast_cdc15").select_dtypes("number").dropna()
    fit = mc.sieve(yeast, [0.3], max_iter=7).fits[0]
    assert fit.weights.min() * len(yeast) < 1e-3
    assert fit.converged


@pytest.mark.parametrize("columns", [["waiting"], ["eruptions", "waiting"]])
def test_default_levels_do_not_depend_on_the_size_of_cov(columns):
    x = load("old_faithful")[columns][:60]
    own, given = mc.sieve(x), mc.sieve(x, cov=x.cov() / 100)
    assert given.deltas[:15] / 100 == pytest.approx(own.deltas[:15], rel=0.02)


def test_sparse_starts_give_the_folds_the_scores_of_all_starts(monkeypatch):
    x = np.random.default_rng(0).normal(np.repeat([0, 5], 750)[:, None], size=(1500, 3))
    path = mc.sieve(x, [4, 2, 1], cov=np.eye(3), tol=0.1)
    sparse = mc.choose_delta(path, n_folds=3)
    monkeypatch.setattr("mixcore.mixing.sparse_search._EACH_KIND", len(x))
    full = mc.choose_delta(path, n_folds=3)
    assert sparse.delta == full.delta
    np.testing.assert_allclose(sparse.scores, full.scores, rtol=0.01)
