"""Mixtures of regressions against least squares, SciPy's densities and numerical derivatives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import expit, logsumexp

import mixcore as mc
from mixcore._shared.errors import InputError
from mixcore.regression.curves import curved, usual_knots


def two_lines(seed=0, n=240):
    rng = np.random.default_rng(seed)
    x, upper = rng.uniform(0, 10, n), np.arange(n) % 3 == 0
    return np.where(upper, 4 + 2 * x, 5 - 0.5 * x) + rng.normal(0, 1, n), x, upper


def visits(seed, n=120, gap=0.0, slope_sd=0.3):
    """Each subject has its own times, level and slope."""
    rng = np.random.default_rng(seed)
    who = np.repeat(np.arange(n), rng.integers(2, 7, n))
    t = rng.uniform(0, 5, len(who))
    slopes = gap * (np.arange(n) % 5 < 2) + rng.normal(0, slope_sd, n)
    y = rng.normal(10, 2, n)[who] + slopes[who] * t + rng.normal(0, 0.6, len(who))
    return y, t, who


def by_group(fit):
    return fit.coefficients["estimate"].to_numpy().reshape(fit.n_components, -1)


def test_one_group_is_least_squares():
    y, x, _ = two_lines()
    fit, plain = mc.regression_mixture(y, x, 1), stats.linregress(x, y)
    assert by_group(fit)[0] == pytest.approx([plain.intercept, plain.slope], rel=1e-6)
    errors = np.array([plain.intercept_stderr, plain.stderr]) * np.sqrt(1 - 2 / len(y))
    assert fit.coefficients["se"].tolist() == pytest.approx(errors, rel=1e-4)


@pytest.mark.parametrize("name", ["normal", "t", "poisson", "binomial"])
def test_the_fit_is_a_maximum_of_scipys_likelihood(name):
    rng = np.random.default_rng(1)
    y, x, upper = two_lines()
    linear, sizes = np.where(upper, 0.2 * x, -0.1 * x), rng.integers(8, 20, len(x))
    y, family = {
        "normal": (y, "normal"),
        "t": (4 * linear + 0.5 * rng.standard_t(4, len(x)), "t"),
        "poisson": (rng.poisson(sizes * np.exp(linear)), mc.Poisson(sizes)),
        "binomial": (rng.binomial(sizes, expit(2 * linear)), mc.Binomial(sizes)),
    }[name]
    fit = mc.regression_mixture(y, x, 2, family=family)

    def loss(theta):
        means, rest = theta[1:3] + np.outer(x, theta[3:5]), theta[5:]
        logs = {
            "normal": lambda: stats.norm.logpdf(y[:, None], means, rest),
            "t": lambda: stats.t.logpdf(y[:, None], rest[2], means, rest[:2]),
            "poisson": lambda: stats.poisson.logpmf(y[:, None], sizes[:, None] * np.exp(means)),
            "binomial": lambda: stats.binom.logpmf(y[:, None], sizes[:, None], expit(means)),
        }[name]()
        return -logsumexp(logs, axis=1, b=[theta[0], 1 - theta[0]]).sum()

    rest = fit.parameters.to_numpy()[:, 1:].T.ravel()[:3]
    theta = np.r_[fit.weights[0], by_group(fit).T.ravel(), rest]
    assert -loss(theta) == pytest.approx(fit.loglik, abs=1e-6)
    assert fit.logpdf().sum() == pytest.approx(fit.loglik)
    assert optimize.minimize(loss, theta, method="Nelder-Mead").fun > loss(theta) - 1e-3
    if name != "t":
        steps = 1e-4 * np.eye(len(theta))
        signs = [(s, t) for s in (1, -1) for t in (1, -1)]
        hessian = [
            [sum(s * t * loss(theta + s * a + t * b) for s, t in signs) / 4e-8 for a in steps]
            for b in steps
        ]
        errors = np.sqrt(np.linalg.inv(hessian).diagonal())[[1, 3, 2, 4]]
        assert fit.coefficients["se"].tolist() == pytest.approx(errors, rel=2e-3)


def test_random_effects_reach_the_maximum_of_the_marginal_normal_likelihood():
    y, t, who = visits(0, n=40)
    fit = mc.regression_mixture(y, t, 1, subject=who, random="slope")
    design, same = np.c_[np.ones(len(t)), t], who[:, None] == who

    def loss(theta):
        loadings = design @ np.array([[theta[2], 0], [theta[3], theta[4]]])
        covariance = same * (loadings @ loadings.T) + theta[5] ** 2 * np.eye(len(t))
        residuals = y - design @ theta[:2]
        squares = residuals @ np.linalg.solve(covariance, residuals)
        return (np.linalg.slogdet(2 * np.pi * covariance)[1] + squares) / 2

    best = optimize.minimize(loss, [10, 0, 2, 0, 0.3, 0.6])
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    spreads = np.abs([best.x[5], best.x[2], np.hypot(*best.x[3:5])])
    assert fit.parameters.iloc[0, 1:].tolist() == pytest.approx(spreads, rel=1e-2)
    assert fit.bic == pytest.approx(6 * np.log(40) - 2 * fit.loglik)


def test_subjects_who_differ_in_level_are_one_group_only_with_random_effects():
    y, t, who = visits(1)
    fit = mc.regression_mixture(y, t, subject=who)
    assert (fit.n_components, fit.random) == (1, "slope")
    assert mc.regression_mixture(y, t, subject=who, random=None, max_components=3).n_components == 3


def test_trajectories_are_found_in_any_order_of_the_rows():
    y, t, who = visits(2, gap=3)
    order = np.random.default_rng(0).permutation(len(y))
    fit = mc.regression_mixture(y[order], t[order], subject=who[order])
    assert fit.weights == pytest.approx([0.6, 0.4], abs=0.03)
    assert np.mean(fit.predict() == (who[order] % 5 < 2)) > 0.97
    assert (pd.Series(fit.predict()).groupby(who[order]).nunique() == 1).all()


@settings(max_examples=4)
@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-4, 3.0, 1e6]))
def test_units_and_frequencies_change_nothing(seed, unit):
    y, x, _ = two_lines(seed, 90)
    times = 1 + np.arange(90) % 2
    plain = mc.regression_mixture(np.repeat(y, times), np.repeat(x, times), 2)
    fit = mc.regression_mixture(unit * y, 2000 + x / unit, 2, sample_weight=times)
    assert fit.weights == pytest.approx(plain.weights, abs=1e-4)
    assert fit.loglik + times.sum() * np.log(unit) == pytest.approx(plain.loglik, abs=1e-3)


def test_a_covariate_of_the_weights_is_not_counted_twice():
    rng = np.random.default_rng(0)
    x, exposed = rng.uniform(0, 3, 3000), np.arange(3000) % 2
    steep = rng.random(3000) < np.where(exposed, 0.75, 0.5)
    y = (0.5 + 1.5 * steep) * x + rng.normal(size=3000)
    fit = mc.regression_mixture(y, x, 2, covariates={"exposed": exposed}, n_starts=2)
    one_step = np.exp(fit.weight_coefficients["exposed"][1])
    three_step = mc.membership_effects(fit, {"exposed": exposed})["odds_ratio"][0]
    assert [one_step, three_step] == pytest.approx([3, 3], rel=0.25)


def test_a_line_through_a_handful_of_rows_is_no_group():
    rng = np.random.default_rng(3)
    x = rng.uniform(0, 10, 60)
    y = x + rng.normal(0, 2, 60)
    y[:4] = 1 + 0.8 * x[:4]
    assert mc.regression_mixture(y, x).n_components == 1


def test_a_spline_is_straight_beyond_its_knots():
    knots = usual_knots(pd.Series(np.arange(101.0)))
    terms = curved(pd.DataFrame({"t": np.arange(-20.0, 130)}), "spline", knots).to_numpy()
    bends = np.abs(np.diff(terms, 2, axis=0)).sum(axis=1)
    assert knots == pytest.approx([5, 35, 65, 95])
    assert bends[:23].max() < 1e-9 > bends[116:].max()
    assert bends[30:110].min() > 1e-4


Y, X, _ = two_lines()


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        ((Y, {"a": X, "b": 2 * X + 1}), {}, "'b' is collinear"),
        ((0 * Y, X), {}, "constant"),
        ((3 * X, X), {}, "exactly"),
        ((Y, X), {"subject": np.arange(240), "random": "intercept"}, "each subject has only one"),
        ((Y, X), {"family": mc.Poisson()}, "whole number"),
        ((Y, X[:5]), {}, "5 rows"),
    ],
)
def test_bad_input_names_its_cause(arguments, keywords, cause):
    with pytest.raises(InputError, match=cause):
        mc.regression_mixture(*arguments, **keywords)
