"""Each family of one column, on exact values and intervals, against SciPy's laws and optimiser."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import mixcore as mc
from tests.support import codes

# From a component's place and shape to its law; the names of those in `parameters`; two true laws.
FAMILIES = {
    "normal": (lambda m, s, df: stats.norm(m, s), ("mean", "sd"), [(10, 2), (22, 3)]),
    "t": (lambda m, s, df: stats.t(df, m, s), ("centre", "scale"), [(10, 2), (22, 2)]),
    "lognormal": (
        lambda m, s, df: stats.lognorm(s, 0, m),
        ("median", "sdlog"),
        [(5, 0.4), (25, 0.3)],
    ),
    "gamma": (lambda m, s, df: stats.gamma(s, 0, m / s), ("mean", "shape"), [(5, 4), (25, 12)]),
    "weibull": (lambda m, s, df: stats.weibull_min(s, 0, m), ("scale", "shape"), [(5, 2), (25, 5)]),
    "beta": (
        lambda m, s, df: stats.beta(m * s, (1 - m) * s),
        ("mean", "a"),
        [(0.2, 12), (0.7, 20)],
    ),
    "poisson": (lambda m, s, df: stats.poisson(m), ("mean", "mean"), [(3, 1), (15, 1)]),
    "negative_binomial": (
        lambda m, s, df: stats.nbinom(s, s / (s + m)),
        ("mean", "size"),
        [(3, 3), (40, 8)],
    ),
}
COUNTS = ("poisson", "negative_binomial")


def drawn(family, seed, coarse):
    """If coarse: a detection limit, a ceiling, and classes for every other row between them."""
    law, _, truth = FAMILIES[family]
    rng = np.random.default_rng(seed)
    x = np.concatenate([law(*own, 4).rvs(n, rng) for own, n in zip(truth, (120, 80), strict=True)])
    if not coarse:
        return mc.Intervals(x, x)
    step = 0.05 if family == "beta" else 2.0
    lower = np.where(np.arange(200) % 2, x // step * step, x)
    upper = np.where(np.arange(200) % 2, lower + step - (family in COUNTS), x)
    low, high = np.quantile(x, [0.15, 0.92], method="nearest")
    lower, upper = np.where(x <= low, -np.inf, lower), np.where(x <= low, low, upper)
    return mc.Intervals(np.where(x >= high, high, lower), np.where(x >= high, np.inf, upper))


@pytest.mark.parametrize("coarse", [False, True], ids=["exact", "intervals"])
@pytest.mark.parametrize("covariance", ["E", "V"])
@pytest.mark.parametrize("family", FAMILIES)
def test_scipy_gives_the_same_likelihood_and_finds_no_higher(family, covariance, coarse):
    (law, names, _), x, discrete = FAMILIES[family], drawn(family, 0, coarse), family in COUNTS
    fit = mc.finite_mixture(x if coarse else x.lower, 2, family=family, covariance=covariance)

    def loglik(theta):
        places, shapes = np.exp(theta[2:4])[:, None], np.exp(theta[4:])[:, None]
        laws = law(places, shapes, np.exp(theta[1]))
        point = (laws.pmf if discrete else laws.pdf)(x.points())
        chances = np.where(x.exact, point, laws.cdf(x.upper) - laws.cdf(x.lower - discrete))
        return np.log(special.softmax([0, theta[0]]) @ chances).sum()

    places, shapes = (fit.parameters[name].to_numpy() for name in names)
    shapes = shapes / places if family == "beta" else shapes
    shapes = shapes[:1] if covariance == "E" else shapes
    theta = np.log([fit.weights[1] / fit.weights[0], min(fit.df, 1e3), *places, *shapes])
    assert fit.converged
    assert np.diff(fit.history).min(initial=0) > -1e-9
    assert loglik(theta) == pytest.approx(fit.loglik, abs=1e-7)
    assert fit.logpdf(x).sum() == pytest.approx(fit.loglik, abs=1e-7)
    near = [(value - 0.1, value + 0.1) for value in theta]
    assert -optimize.minimize(lambda t: -loglik(t), theta, bounds=near).fun < fit.loglik + 1e-4


@given(st.sampled_from(list(FAMILIES)), st.integers(0, 999))
def test_the_likelihood_never_falls_from_a_poor_start(family, seed):
    start = np.random.default_rng(seed).permutation(200) % 3
    x = drawn(family, seed, True)
    fit = mc.finite_mixture(x, 3, family=family, covariance="V", start=start, max_iter=8)
    assert np.diff(fit.history).min(initial=0) > -1e-9


def test_far_tails_do_not_underflow():
    x = np.random.default_rng(0).gamma(5, size=100)
    normal, gamma = (mc.finite_mixture(x, 1, family=family) for family in ("normal", "gamma"))
    (mean, sd), (shape, scale) = normal.parameters.iloc[0, 1:], gamma.parameters.iloc[0, 3:]
    far = mc.Intervals([500.0], [np.inf])
    assert normal.logpdf(far)[0] == pytest.approx(stats.norm.logsf(500, mean, sd), rel=1e-12)
    assert gamma.logpdf(far)[0] == pytest.approx(stats.gamma.logsf(500, shape, 0, scale), rel=1e-10)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        (lambda known: mc.Normal(known / 20), lambda p, known: stats.norm(p, known / 20)),
        (mc.Poisson, lambda p, known: stats.poisson(p * known)),
        (mc.Binomial, lambda p, known: stats.binom(known, p / 10)),
        (lambda known: mc.Exponential(), lambda p, known: stats.expon(0, p**3)),
    ],
    ids=["normal", "poisson", "binomial", "exponential"],
)
def test_a_family_of_npmle_gives_the_fewest_true_values(family, truth):
    rng = np.random.default_rng(0)
    known, values = rng.integers(10, 30, 300), np.where(np.arange(300) < 90, 7.0, 2.0)
    x = truth(values, known).rvs(random_state=rng)
    fit, free = mc.finite_mixture(x, family=family(known)), mc.npmle(x, family(known))
    assert fit.weights == pytest.approx([0.7, 0.3], abs=0.04)
    assert fit.n_parameters == 3
    assert free.loglik - 4 < fit.loglik <= free.loglik + 1e-5


def test_errors_are_carried_onto_the_scale():
    ages = np.random.default_rng(0).lognormal(np.log([20, 60] * 30), 0.1)
    fit = mc.finite_mixture(ages, family=mc.Normal(0.1 * ages), scale="log")
    logs = mc.finite_mixture(np.log(ages), family=mc.Normal(0.1))
    assert fit.means == pytest.approx(np.exp(logs.means))
    assert fit.loglik == pytest.approx(logs.loglik - np.log(ages).sum())


def test_on_counts_every_family_is_scored_by_probabilities():
    x = np.random.default_rng(0).negative_binomial(1.7, 0.5, 900)
    fit = mc.finite_mixture(x, family="auto")
    assert (fit.family, fit.n_components) == ("negative_binomial", 1)
    normal = next(c for c in fit.candidates if c.family == "normal")
    law = stats.norm(*normal.parameters.iloc[0, 1:])
    assert normal.loglik == pytest.approx(np.log(law.cdf(x + 0.5) - law.cdf(x - 0.5)).sum())


@pytest.mark.parametrize("family", ["negative_binomial", "poisson"])
def test_counts_with_many_distinct_values_keep_their_groups(family):
    rng = np.random.default_rng(0)
    means = np.array([20, 700] if family == "negative_binomial" else [20, 4000, 9000, 20_000])
    rates = np.repeat(means, 2000).astype(float)
    if family == "negative_binomial":
        rates *= rng.gamma(8, 1 / 8, len(rates))
    x = rng.poisson(rates)
    assert len(np.unique(x)) > 600  # so that the search is on bins
    fit = mc.finite_mixture(x, family=family)
    assert fit.means.ravel() == pytest.approx(means, rel=0.03)


def test_explore_finds_the_family_of_counts_with_many_distinct_values():
    x = np.random.default_rng(0).negative_binomial(1.2, 1.2 / 301.2, 20_000)
    model = mc.explore(x).model
    assert (model.family, model.n_components) == ("negative_binomial", 1)


def test_a_group_wholly_below_the_limit_is_said_to_be():
    x = np.random.default_rng(0).normal(10, 1, 300)
    below = np.arange(300) < 100
    fit = mc.finite_mixture(mc.Intervals(np.where(below, -np.inf, x), np.where(below, 2, x)))
    assert fit.weights == pytest.approx([1 / 3, 2 / 3], abs=1e-3)
    assert "beyond_limit" in codes(fit)


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        ([1, 2, 0, 4], {"family": "gamma"}, "Row 3 .* above 0 for the gamma"),
        ([1, -2, 3, 4], {"family": "lognormal"}, "Row 2 .* above 0"),
        ([0.1, 0.5, 1.0], {"family": "beta"}, "Row 3 .* between 0 and 1"),
        ([1, 2.5, 3], {"family": "poisson"}, "Row 2 .* whole number"),
        ([1, 9, 3], {"family": mc.Binomial(5)}, "Row 2 .* trials"),
        ([[1, 2], [2, 0], [3, 5]], {"scale": "log"}, "Row 2 .* column 'x2'"),
        ([[1, 2], [2, 1], [3, 5]], {"family": "gamma"}, "one column"),
        ([1, 2, 3], {"covariance": "XYZ"}, "covariance must be one of"),
        (
            [1, 2, 3],
            {"family": "gamma", "scale": "log"},
            "cannot be combined with a transformation",
        ),
        ([2, 2, 2], {}, "constant"),
    ],
)
def test_bad_input_is_named(x, options, words):
    with pytest.raises(mc.InputError, match=words):
        mc.finite_mixture(x, **options)


def test_a_lower_bound_above_its_upper_one_is_named():
    with pytest.raises(mc.InputError, match=r"Row 2 .* lower bound above"):
        mc.Intervals([1, 5], [2, 4])
