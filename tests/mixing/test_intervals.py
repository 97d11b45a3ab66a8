"""Detection limits, ceilings and classes in the NPMLE and its sieve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import mixcore as mc
from mixcore._shared.tails import log_normal_between
from mixcore.inference.comparison import held_out
from tests.mixing import twins


def recorded(how, seed, n=150):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n) + 5 * (rng.random(n) < 0.4)
    if how == "limits":
        return mc.Intervals(
            np.where(x < 0, -np.inf, x.clip(max=6)), np.where(x > 6, np.inf, x.clip(0))
        )
    if how == "classes":
        edges = np.r_[-np.inf, -1, 0, 0.5, 2, 5, 6, np.inf]
        return mc.Intervals(edges[np.searchsorted(edges, x) - 1], edges[np.searchsorted(edges, x)])
    below, above = rng.choice([0, 1e-7, 0.3, 4], (2, n))
    return mc.Intervals(x - below, np.where(rng.random(n) < 0.1, np.inf, x + above))


@pytest.mark.parametrize("how", ["limits", "classes", "overlapping"])
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000), sd=st.sampled_from([0.1, 0.7, 3, "own"]))
def test_no_mean_has_a_gradient_above_the_bound(how, seed, sd):
    x = recorded(how, seed)
    sd = np.random.default_rng(seed).uniform(0.2, 2, len(x)) if sd == "own" else sd
    fit = mc.npmle(x, mc.Normal(sd))
    grid = np.r_[np.linspace(-12, 17, 1200), fit.support, -60, 60]
    expected = twins.gradient(fit, x, grid)
    assert fit.converged
    assert expected.max() <= fit.max_gradient + 1e-6  # SciPy's difference of CDFs is that exact
    assert fit.gradient(grid) == pytest.approx(expected, abs=1e-5)
    assert fit.loglik == pytest.approx(twins.log_mixture(fit, x).sum(), abs=1e-6)
    assert fit.logpdf(x).sum() == pytest.approx(fit.loglik)


def test_exact_intervals_give_the_fit_of_their_values():
    x = np.random.default_rng(0).normal(size=800) ** 3
    plain, bounded = mc.npmle(x, mc.Normal(1)), mc.npmle(mc.Intervals(x, x), mc.Normal(1))
    assert bounded.loglik == pytest.approx(plain.loglik, abs=1e-5)
    assert bounded.support == pytest.approx(plain.support, abs=1e-3)


def test_many_rows_are_summarised_without_their_limits():
    x = recorded("limits", 0, n=6000)
    fit = mc.npmle(x, mc.Normal(1))
    assert fit.loglik == pytest.approx(twins.log_mixture(fit, x).sum(), abs=1e-6)
    assert fit.weights[fit.support > 2.5].sum() == pytest.approx(0.4, abs=0.02)


def test_mass_that_lies_wholly_beyond_a_limit_is_one_point():
    x = np.r_[np.zeros(30), np.random.default_rng(0).normal(10, 1, 70)]
    path = mc.sieve(mc.Intervals(np.where(x == 0, -np.inf, x), x))
    assert all(fit.converged for fit in path.fits)
    for fit in path.fits[-20:]:
        assert fit.weights[fit.support < 0] == pytest.approx([0.3])


@pytest.mark.parametrize("how", ["limits", "classes"])
def test_a_fit_to_intervals_can_be_chosen_resampled_and_cut(how):
    x = recorded(how, 1, n=400)
    path = mc.sieve(x)
    choice = mc.choose_delta(path, n_folds=4)
    fit = path.fits[np.flatnonzero(path.deltas == choice.delta)[0]]
    assert choice.criterion == "likelihood"
    assert 0.6 < fit.family.sd < 1.5
    assert held_out(fit).mean == pytest.approx(fit.loglik / 400, abs=0.05)
    assert mc.bootstrap(fit, 10).weights.mean(axis=0) == pytest.approx(fit.weights, abs=0.1)
    assert np.abs(mc.cutoffs(fit) - 2.6).min() < 0.7


def test_only_the_normal_family_takes_intervals():
    x = mc.Intervals([1, 2, 5], [2, 3, 6])
    with pytest.raises(mc.InputError, match="Intervals need Normal"):
        mc.npmle(x, mc.Poisson())
    with pytest.raises(mc.InputError, match="Intervals need Normal"):
        mc.sieve(x, df=4)
    with pytest.raises(mc.InputError, match="exact values"):
        mc.refine(mc.npmle(x, mc.Normal(1)))


def test_components_narrower_than_the_classes_need_few_steps():
    values = np.random.default_rng(1).normal(np.repeat([0, 11, 22, 33], 200), 2.2).round()
    path = mc.sieve(mc.Intervals(values - 0.5, values + 0.5), np.geomspace(1, 0.1, 12), cov=1)
    assert all(fit.converged and fit.n_iter < 50 for fit in path.fits)


@given(seed=st.integers(0, 10_000), spread=st.sampled_from([1, 10, 300]))
def test_the_probability_of_an_interval_is_scipys_far_into_the_tails(seed, spread):
    rng = np.random.default_rng(seed)
    lower = rng.normal(0, spread, 50)
    upper = lower + 10 ** rng.uniform(-2, 2, 50)
    lower[:5], upper[3:8] = -np.inf, np.inf
    near, far = np.maximum(lower, -upper), np.maximum(upper, -lower)
    large, small = special.log_ndtr(-near), special.log_ndtr(-far)
    found = np.empty(50)
    log_normal_between(lower, upper, found)
    np.testing.assert_allclose(found, large + np.log1p(-np.exp(small - large)), 1e-12, 1e-11)
