"""Items, counts, mixed tables, limits, errors and labels, against likelihoods written naively."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit, softmax

import mixcore as mc
from mixcore.finite.problem import Problem

N = 300
GROUP = (np.arange(N) >= 120).astype(int)
LABELS = np.where(np.arange(N) % 10 == 0, np.array(["a", "b"])[GROUP], "")

# A case gives the rows, the arguments, a start for the parameters after the first weight's logit,
# and the two components' densities (2, n) at such parameters.


def answers(rng, table):
    """`table` is (class, item, level)."""
    return (rng.random((N, table.shape[1], 1)) > table[GROUP].cumsum(axis=2)).sum(axis=2)


def chance_of(x, table):
    chances = table[:, np.arange(x.shape[1]), np.nan_to_num(x).astype(int)]
    return np.where(np.isnan(x), 1.0, chances).prod(axis=2)


def free_table(p):
    logits = p.reshape(2, -1, 2)
    return softmax(np.dstack([0 * logits[..., 0], logits]), axis=2)


def bivariate(p):
    """The mean, SDs and correlation of each component."""
    return [(own[:2], np.exp(own[2:4]), np.tanh(own[4])) for own in p.reshape(2, 5)]


def covariance(sd, r):
    return np.outer(sd, sd) * [[1, r], [r, 1]]


PLANE = np.array([0, 0, 0, 0, 0.5, 3, 2, 0, 0, -0.3])


def points(rng):
    drawn = [rng.multivariate_normal(m, covariance(s, r), N) for m, s, r in bivariate(PLANE)]
    return np.array(drawn)[GROUP, np.arange(N)]


def plane_density(x, p):
    return np.array([stats.multivariate_normal.pdf(x, m, covariance(*c)) for m, *c in bivariate(p)])


def categorical(rng):
    truth = np.repeat([-1.0, 1.2], 8)
    x = np.where(rng.random((N, 4)) < 0.1, np.nan, answers(rng, free_table(truth)))
    return x, {"family": "categorical"}, truth, lambda p: chance_of(x, free_table(p))


def ordinal(rng):
    def table(p):
        intercepts = np.c_[np.zeros(4), p[:12].reshape(4, 3)]
        return softmax([intercepts, intercepts + p[12:, None] * np.arange(4)], axis=2)

    truth = np.r_[np.tile([-0.5, -1, -1.5], 4), np.ones(4)]
    x = np.where(rng.random((N, 4)) < 0.05, np.nan, answers(rng, table(truth)))
    return x, {"family": "ordinal"}, truth, lambda p: chance_of(x, table(p))


def counts(rng):
    rates = np.array([[1.0, 5, 2], [5, 1, 3]])
    x = rng.poisson(rates[GROUP])

    def density(p):
        return stats.poisson.pmf(x, np.exp(p).reshape(2, 1, 3)).prod(axis=2)

    return x, {"family": "poisson"}, np.log(rates).ravel(), density


def mixed(rng):
    truth = np.r_[PLANE, -1, -1, 1, 0.5, 0, 1.5]
    xy, item = points(rng), answers(rng, free_table(truth[10:14]))
    visits = rng.poisson(np.exp(truth[14:])[GROUP])
    words = np.array(["blue", "green", "red"])[item[:, 0]]
    frame = pd.DataFrame({"x": xy[:, 0], "colour": words, "y": xy[:, 1], "visits": visits})

    def density(p):
        rest = chance_of(item, free_table(p[10:14])) * stats.poisson.pmf(
            visits, np.exp(p[14:, None])
        )
        return plane_density(xy, p[:10]) * rest

    return frame, {"family": {"visits": "poisson"}, "covariance": "VVV"}, truth, density


def floored(x, floors):
    return mc.Intervals(np.where(x < floors, -np.inf, x), np.maximum(x, floors))


def one_limit_a_row(rng):
    x = points(rng)

    def density(p):
        below = [
            stats.norm.pdf(x[:, 1], m[1], s[1])
            * stats.norm.cdf(
                0, m[0] + r * s[0] / s[1] * (x[:, 1] - m[1]), s[0] * (1 - r * r) ** 0.5
            )
            for m, s, r in bivariate(p)
        ]
        return np.where(x[:, 0] < 0, below, plane_density(x, p))

    return floored(x, [0, -99]), {"covariance": "VVV"}, PLANE, density


def uncorrelated_limits(rng):
    x = rng.normal(np.array([[0, 0, 0.5], [3, 2, 2]])[GROUP])

    def density(p):
        means, sds = p[:6].reshape(2, 1, 3), np.exp(p[6:]).reshape(2, 1, 3)
        cells = np.where(x < 0, stats.norm.cdf(0, means, sds), stats.norm.pdf(x, means, sds))
        return cells.prod(axis=2)

    return floored(x, 0), {"covariance": "VVI"}, np.r_[0, 0, 0.5, 3, 2, 2, np.zeros(6)], density


def extra_spread(rng):
    se = rng.uniform(0.2, 1.5, N)
    x = rng.normal(rng.normal(7 * GROUP, 1 + GROUP), se)

    def density(p):
        return stats.norm.pdf(x, p[:2, None], np.hypot(np.exp(p[2:, None]), se))

    how = {"family": mc.Normal(se, extra_spread=True), "covariance": "V"}
    return x, how, np.array([0, 7, 0, 0.7]), density


def known_labels(rng):
    x, allowed = points(rng), np.array([LABELS != "b", LABELS != "a"])
    how = {"labels": LABELS, "covariance": "VVV"}
    return x, how, PLANE, lambda p: plane_density(x, p) * allowed


CASES = [categorical, ordinal, counts, mixed, one_limit_a_row, uncorrelated_limits]
each_case = pytest.mark.parametrize("case", [*CASES, extra_spread, known_labels])


@cache
def fitted(case):
    x, how, start, density = case(np.random.default_rng(0))
    return mc.finite_mixture(x, 2, **how), x, start, density


@each_case
def test_the_maximum_is_the_one_that_scipy_finds(case):
    fit, _, start, density = fitted(case)
    best = optimize.minimize(
        lambda p: -np.log(expit([p[0], -p[0]]) @ density(p[1:])).sum(), np.r_[-0.4, start]
    )
    assert fit.converged and fit.n_parameters == len(best.x)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert fit.weights.min() == pytest.approx(expit(-abs(best.x[0])), abs=1e-3)


@each_case
@pytest.mark.parametrize("k", [2, 3])
def test_no_step_of_em_lowers_the_likelihood(case, k):
    """These are the plain steps, since the accelerated loop refuses one that falls."""
    fit = fitted(case)[0]
    problem = Problem.of(fit.model, fit.setting.distinct)
    for mixture in problem.starts.random(k, [1, 2]):
        logliks = []
        for _ in range(40):
            loglik, mixture = problem.steps.em_step(mixture)
            logliks.append(loglik)
        assert np.diff(logliks).min() > -1e-8 and logliks[-1] > logliks[0]


@each_case
def test_a_fit_survives_pickling_and_scores_its_own_rows(case):
    fit, x, *_ = fitted(case)
    again = pickle.loads(pickle.dumps(fit))
    assert again.logpdf(x).sum() == pytest.approx(fit.loglik)
    assert again.posterior(x) == pytest.approx(fit.posterior(x))
    assert again.refit(np.ones(N), 0).loglik == pytest.approx(fit.loglik, abs=1e-5)


@pytest.mark.parametrize(("r", "most"), [(0.0, 0.001), (0.3, 0.005), (0.6, 0.025), (0.9, 0.06)])
@pytest.mark.parametrize("d", [2, 4])
def test_several_limits_in_a_row_are_close_to_exact_integration(d, r, most):
    rng = np.random.default_rng(0)
    x = rng.multivariate_normal(np.zeros(d), r + (1 - r) * np.eye(d), 2000)
    fit = mc.finite_mixture(floored(x, -0.5), 1, covariance="VVV")
    exact = stats.multivariate_normal(fit.means[0], fit.covariances[0], abseps=1e-7, seed=0)
    limits = np.repeat([[-1.0], [-0.5], [0.0], [1.0]], d, axis=1)
    ours = fit.logpdf(mc.Intervals(np.full(limits.shape, -np.inf), limits))
    errors = ours - exact.logcdf(limits)
    assert np.abs(errors).max() < most
    assert fit.means[0] == pytest.approx(x.mean(axis=0), abs=0.05)
    assert fit.covariances[0] == pytest.approx(np.cov(x.T), abs=0.1)


def test_labelled_rows_stay_in_their_class_and_the_others_may_form_a_new_one():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(6 * GROUP), rng.normal(14, 1, 80)]
    labels = np.r_[LABELS, [""] * 80]
    labels[1] = "b"  # although it lies among the others
    fit = mc.finite_mixture(x, labels=labels, covariance="E")
    assert fit.classes == ("a", "b", None)
    assert (np.array(fit.classes)[fit.predict(x)] == labels)[labels != ""].all()


@pytest.mark.parametrize(
    ("family", "cells", "named"),
    [
        ("normal", ["low", "high"] * 15, "'low'"),
        ("poisson", ["low", "high"] * 15, "'low'"),
        ("normal", ["1.5", "2.5", "oops"] * 10, "'oops'"),
        ("poisson", [1, 2, 2.5] * 10, "2.5"),
        ("poisson", [1, 2, -3] * 10, "-3"),
        ("gamma", [1, 2, -3] * 10, "-3"),
        ("categorical", np.arange(30) + 0.25, "0.25"),
        ("ordinal", np.arange(30) + 0.25, "0.25"),
    ],
)
def test_a_cell_of_the_wrong_kind_is_named_with_its_column(family, cells, named):
    frame = pd.DataFrame({"smokes": ["yes", "no", "no"] * 10, "dose": cells})
    with pytest.raises(mc.InputError) as refusal:
        mc.finite_mixture(frame, 2, family={"dose": family})
    assert "'dose'" in str(refusal.value) and named in str(refusal.value)


def test_a_category_never_seen_counts_as_missing_with_a_note():
    fit, frame, *_ = fitted(mixed)
    strange, blank = frame[:3].assign(colour="mauve"), frame[:3].assign(colour=None)
    assert fit.posterior(strange) == pytest.approx(fit.posterior(blank))
    (note,) = fit.unseen_categories(strange)
    assert "'colour'" in note and "'mauve'" in note and not fit.unseen_categories(blank)
    fit = fitted(categorical)[0]
    assert fit.logpdf([[7, 0, 1, 2]]) == pytest.approx(fit.logpdf([[np.nan, 0, 1, 2]]))


def test_npmle_refuses_a_spread_beside_the_errors():
    with pytest.raises(mc.InputError, match="extra_spread is for finite_mixture"):
        mc.npmle([1, 2, 3], mc.Normal(1, extra_spread=True))


def test_repeated_counts_with_blanks_and_frequencies_reach_the_maximum():
    rng = np.random.default_rng(3)
    rates = np.array([[1.0, 2.0, 9.0], [8.0, 11.0, 2.0]])
    x = rng.poisson(rates[rng.integers(2, size=300)]).astype(float)
    x[:, 1:][rng.random((300, 2)) < 0.2] = np.nan
    frequencies = rng.integers(1, 4, 300)
    fit = mc.finite_mixture(x, 2, family="poisson", sample_weight=frequencies)
    joint = fit.weights * np.nanprod(stats.poisson.pmf(x[:, None], fit.means), axis=2)
    assert fit.loglik == pytest.approx(frequencies @ np.log(joint.sum(axis=1)))
    shares = frequencies[:, None] * joint / joint.sum(axis=1, keepdims=True)
    weighted_means = shares.T @ np.nan_to_num(x) / (shares.T @ ~np.isnan(x))
    assert fit.means == pytest.approx(weighted_means, rel=1e-3)
