"""Whether noisy rows differ, and the plainest account of how."""

import numpy as np
import pytest
from scipy import integrate, stats

import mixcore as mc
from mixcore.analysis.true_wording import answer
from mixcore.inference.homogeneity import homogeneity_test
from mixcore.inference.true_values import overdispersion_size, true_values

SIZES = np.tile([3.0, 10, 40, 5], 75)
# Each family, rows drawn at true values, the law that is fitted to them, and two far values.
CASES = {
    "normal": (
        mc.Normal(SIZES**-0.5),
        lambda rng, truth: rng.normal(truth, SIZES**-0.5),
        stats.norm(2, 0.8),
        (1, 4),
    ),
    "t": (
        mc.StudentT(0.3, 5),
        lambda rng, truth: truth + 0.3 * rng.standard_t(5, len(SIZES)),
        stats.norm(2, 0.8),
        (1, 4),
    ),
    "poisson": (
        mc.Poisson(SIZES),
        lambda rng, truth: rng.poisson(truth * SIZES),
        stats.gamma(3, scale=0.5),
        (0.1, 3),
    ),
    "binomial": (
        mc.Binomial(SIZES),
        lambda rng, truth: rng.binomial(SIZES.astype(int), truth),
        stats.beta(2, 4),
        (0.1, 0.7),
    ),
    "exponential": (
        mc.Exponential(),
        lambda rng, truth: rng.exponential(truth, len(SIZES)),
        stats.invgamma(2.5, scale=4),
        (1, 300),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_test_keeps_its_level(name):
    (family, draw, _, (truth, _)), rng, rejected = CASES[name], np.random.default_rng(0), 0
    for _ in range(1000):
        table = family.table(draw(rng, truth)[:, None].astype(float))
        estimates, known = family.best_parameters(table)[:, 0], family.known_in(table)
        common = np.average(estimates, weights=known**-2 if name == "normal" else known)
        rejected += homogeneity_test(family, estimates, known, known * 0 + 1, common).p_value < 0.05
    assert 28 <= rejected <= 75


@pytest.mark.parametrize("name", CASES)
def test_one_value_a_smooth_law_and_two_values_are_told_apart(name):
    (family, draw, law, two), rng = CASES[name], np.random.default_rng(1)
    one = true_values(draw(rng, two[0]), family)
    assert one.verdict == "one" and one.common == pytest.approx(two[0], rel=0.15)
    assert "no more than chance" in answer(one, "rate")
    smooth = true_values(draw(rng, law.rvs(len(SIZES), rng)), family)
    assert smooth.verdict == "smooth"
    assert smooth.law.prior.median() == pytest.approx(law.median(), rel=0.2)
    several = true_values(draw(rng, rng.choice(two, len(SIZES))), family)
    assert several.verdict == "several" and several.values == pytest.approx(two, rel=0.25)
    assert "best described by 2 distinct values" in answer(several, "rate")


@pytest.mark.parametrize("name", CASES)
def test_the_smooth_likelihood_is_the_integral_over_its_law(name):
    (family, draw, law, _), rng = CASES[name], np.random.default_rng(2)
    x = draw(rng, law.rvs(len(SIZES), rng))
    fitted = true_values(x, family).law
    noise = {
        "normal": lambda t: stats.norm.pdf(x, t, SIZES**-0.5),
        "t": lambda t: stats.t.pdf(x, 5, t, 0.3),
        "poisson": lambda t: stats.poisson.pmf(x, t * SIZES),
        "binomial": lambda t: stats.binom.pmf(x, SIZES, t),
        "exponential": lambda t: stats.expon.pdf(x, scale=t),
    }[name]
    truths = fitted.prior.ppf(stats.norm.cdf(z := np.linspace(-6, 6, 2000)))
    densities = integrate.trapezoid(noise(truths[:, None]) * stats.norm.pdf(z)[:, None], z, axis=0)
    assert fitted.loglik == pytest.approx(np.log(densities).sum(), abs=0.05)


def test_cochrans_q_by_hand():
    found = true_values([0, 3], mc.Normal([1, 2**0.5]))
    assert (found.common, found.test.statistic) == pytest.approx((1, 3), abs=1e-3)
    assert found.test.p_value == pytest.approx(stats.chi2.sf(3, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("x", "family"),
    [
        ([0, 0, 0], mc.Poisson()),
        ([5, 5, 5], mc.Binomial(5)),
        ([0, 1, 1, 0, 1], mc.Binomial(1)),
        ([2.0, 2.0], mc.Exponential()),
        ([1e9, 1e9 + 1], mc.Normal(3)),
        ([1, 2, 3], mc.NegativeBinomial(2)),
    ],
)
def test_rows_that_cannot_differ_are_said_not_to(x, family):
    said = answer(true_values(x, family), "value")
    assert "no more than chance" in said and "nan" not in said


def test_the_size_is_that_within_groups():
    rng = np.random.default_rng(0)
    x = rng.negative_binomial(5, 5 / (5 + rng.choice([4, 300], 600)))
    assert overdispersion_size(x, 1.0) == pytest.approx(5, rel=0.25)
    y = rng.negative_binomial(2, 2 / (2 + 3 * SIZES))
    assert overdispersion_size(y, SIZES) == pytest.approx(2, rel=0.25)


def test_groups_with_a_spread_of_their_own_are_not_tiled():
    rng = np.random.default_rng(0)
    truths = rng.normal(np.where(np.arange(300) < 100, 0, 8), 1)
    found = true_values(rng.normal(truths, SIZES**-0.5), mc.Normal(SIZES**-0.5))
    assert found.verdict == "several" and found.values == pytest.approx([0, 8], abs=0.3)
    assert found.spreads == pytest.approx([1, 1], abs=0.2)
    assert found.moments == pytest.approx((truths.mean(), truths.std()), abs=0.1)
    assert "2 groups, each with its own variance" in answer(found, "value")


@pytest.mark.parametrize("seed", range(3))
def test_skewed_true_values_are_one_population(seed):
    rng = np.random.default_rng(seed)
    found = true_values(rng.normal(rng.gamma(3, 2, 300), SIZES**-0.5), mc.Normal(SIZES**-0.5))
    assert found.verdict == "smooth"
