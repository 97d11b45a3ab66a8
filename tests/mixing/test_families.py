"""Every family's likelihood and gradient bound, confirmed by an independent dense search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import mixcore as mc
from mixcore.mixing.fixed import dual_derivatives
from tests.mixing import twins


def one_column_case(name, seed, n=120):
    rng = np.random.default_rng(seed)
    theta, sizes = rng.choice([0.05, 0.4, 0.9], n), rng.integers(1, 60, n)
    errors = rng.uniform(0.1, 2, n)
    return {
        "normal": (rng.normal(8 * theta, 1), mc.Normal(0.4)),
        "errors": (rng.normal(8 * theta, errors), mc.Normal(errors)),
        "t": (8 * theta + rng.standard_t(3, n), mc.StudentT(0.5, 3)),
        "t errors": (8 * theta + errors * rng.standard_t(3, n), mc.StudentT(errors, 3)),
        "poisson": (rng.poisson(20 * theta), mc.Poisson()),
        "exposure": (rng.poisson(theta * sizes), mc.Poisson(sizes)),
        "binomial": (rng.binomial(10, theta), mc.Binomial(10)),
        "trials": (rng.binomial(sizes, theta), mc.Binomial(sizes)),
        "exponential": (rng.exponential(theta**2), mc.Exponential()),
        "overdispersed": (rng.poisson(rng.gamma(3, 30 * theta**2)), mc.NegativeBinomial(3)),
        "overdispersed rates": (
            rng.poisson(rng.gamma(0.5, theta * sizes)),
            mc.NegativeBinomial(0.5, sizes),
        ),
    }[name]


CASES = ["normal", "errors", "t", "poisson", "exposure", "binomial", "trials", "exponential"]
CASES += ["t errors", "overdispersed", "overdispersed rates"]


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
@given(seed=st.integers(0, 10_000))
def test_no_parameter_has_a_gradient_above_the_bound(name, seed):
    x, family = one_column_case(name, seed)
    fit = mc.npmle(x, family)
    raw = x / np.asarray(getattr(family, "exposure", getattr(family, "trials", 1)))
    spacing = np.geomspace if name == "exponential" else np.linspace
    grid = np.r_[spacing(raw.min(), raw.max(), 3000), fit.support]
    expected = twins.gradient(fit, x, grid)
    assert fit.converged
    assert expected.max() <= fit.max_gradient + 1e-8
    assert fit.gradient(grid) == pytest.approx(expected, abs=1e-7)
    assert fit.loglik == pytest.approx(twins.log_mixture(fit, x).sum(), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("heavy_tails", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_in_two_columns_survives_a_dense_search(heavy_tails, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(100, 2)) + rng.integers(0, 2, (100, 1)) * [3, 1]
    spread = [[0.4, 0.1], [0.1, 0.3]]
    fit = mc.npmle(x, mc.StudentT(spread, 4) if heavy_tails else mc.MultivariateNormal(spread))
    axes = np.linspace(x.min(axis=0), x.max(axis=0), 50).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    starts = grid[np.argsort(twins.gradient(fit, x, grid))[-4:]]
    tops = [-minimize(lambda t: -twins.gradient(fit, x, [t])[0], start).fun for start in starts]
    assert fit.converged
    assert max(tops) <= fit.max_gradient + 1e-7
    assert fit.loglik == pytest.approx(twins.log_mixture(fit, x).sum(), abs=1e-8)


def test_a_summarised_sample_is_described_by_its_own_rows():
    rng = np.random.default_rng(1)
    x = rng.normal(rng.choice([-3, 0, 2], 40_000), 1)
    fit = mc.npmle(x, mc.Normal(1))
    assert fit.converged
    assert fit.loglik == pytest.approx(twins.log_mixture(fit, x).sum(), abs=1e-7)
    grid = np.r_[np.linspace(x.min(), x.max(), 200), fit.support]
    assert twins.gradient(fit, x, grid).max() <= fit.max_gradient + 1e-7


@pytest.mark.parametrize("name", ["errors", "exposure", "trials"])
def test_posterior_summaries_follow_bayes_rule(name):
    x, family = one_column_case(name, 3)
    fit = mc.npmle(x, family)
    joint = np.exp(twins.log_density(family, x, fit.support)) * fit.weights
    posterior = joint / joint.sum(axis=1, keepdims=True)
    assert fit.posterior_mean() == pytest.approx(posterior @ fit.support)
    low, high = fit.posterior_interval(level=0.8).T[:, :, None]
    assert (posterior * (fit.support < low)).sum(axis=1).max() < 0.1
    assert (posterior * (fit.support > high)).sum(axis=1).max() <= 0.1
    assert (posterior * (fit.support <= low)).sum(axis=1).min() >= 0.1


@pytest.mark.parametrize("start", [[1e4], [0.0], ([-50.0, 0.3], [0.999, 0.001])])
def test_a_bad_start_reaches_the_same_maximum(start):
    x, family = one_column_case("normal", 0)
    cold, warm = mc.npmle(x, family), mc.npmle(x, family, start=start)
    assert warm.loglik == pytest.approx(cold.loglik, abs=1e-6)
    assert warm.n_components == cold.n_components


@pytest.mark.parametrize("name", ["t errors", "exposure", "overdispersed rates"])
def test_refining_a_rough_fit_climbs(name):
    x, family = one_column_case(name, 0)
    rough = mc.npmle(x, family, support=[0.1, 0.5, 1.5])
    refined = mc.refine(rough)
    assert refined.loglik > rough.loglik
    assert np.diff(refined.history).min() > -1e-9
    assert np.abs(twins.gradient(refined, x, refined.support)).max() < 0.05


def test_a_family_without_a_branch_fails():
    class Unknown(mc.Poisson):
        kind = 99

    with pytest.raises(NotImplementedError, match="no branch"):
        mc.npmle([1, 2, 3], Unknown())


def test_the_dual_derivatives_agree_with_finite_differences():
    rng = np.random.default_rng(0)
    table, shares = rng.uniform(size=(5, 4)), np.full(4, 0.25)

    def objective(point):
        return shares @ point[:4] - ((table @ np.exp(point[:4])) ** point[4]).sum() / point[4]

    def derivatives(point):
        terms = table * np.exp(point[:4])
        p = terms.sum(axis=1)
        return dual_derivatives(terms / p[:, None], np.log(p), point[4], shares)

    point, steps = np.array([-1.0, -0.8, -1.2, -0.9, 3.0]), 1e-6 * np.eye(5)
    slope, curvature = derivatives(point)
    assert slope == pytest.approx(
        [(objective(point + h) - objective(point - h)) / 2e-6 for h in steps]
    )
    bends = [(derivatives(point - h)[0] - derivatives(point + h)[0]) / 2e-6 for h in steps]
    assert curvature == pytest.approx(np.array(bends), abs=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.npmle([1, 2, 3], mc.Normal([1, 0, 1])), "Row 2 has a standard error of 0"),
        (lambda: mc.npmle([1, -2, 3], mc.Poisson()), "Row 2 has a count of -2"),
        (lambda: mc.npmle([1, 2, 3.5], mc.Poisson()), "Row 3 has a count of 3.5"),
        (lambda: mc.npmle([1, 7], mc.Binomial(5)), "Row 2 .* more than its number of trials"),
        (lambda: mc.npmle([1, 0], mc.Exponential()), "Row 2 has a waiting time"),
        (lambda: mc.npmle([1, 2, 3], mc.Poisson([1, 2])), "row 3 is unmatched"),
        (lambda: mc.npmle([1, 2], mc.Poisson(), support=[-1]), "support must hold values from 0"),
        (lambda: mc.npmle([1, 2], mc.Poisson(), solver="pd"), "needs a fixed support"),
        (lambda: mc.npmle([1, 2], "normal"), "family must be"),
        (lambda: mc.MultivariateNormal([[1, 2], [2, 1]]), "positive definite"),
        (
            lambda: mc.npmle(np.arange(5000), mc.Normal(9), support="data", solver="pd"),
            "Hessian.*Use solver 'cnm'",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(mc.InputError, match=message):
        call()
