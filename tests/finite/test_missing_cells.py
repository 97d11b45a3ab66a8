"""The EM step with missing cells, against a naive one that takes each row by itself."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import mixcore as mc
from mixcore.finite.problem import Problem


def naive_step(x, fit):
    """The log-likelihood of a fit, and the next means and covariances of unconstrained EM."""
    (n, d), k = x.shape, fit.n_components
    logs, filled, spreads = np.empty((n, k)), np.empty((n, k, d)), np.zeros((n, k, d, d))
    for i, row in enumerate(x):
        seen, lost = np.flatnonzero(~np.isnan(row)), np.flatnonzero(np.isnan(row))
        for j, (mean, cov) in enumerate(zip(fit.means, fit.covariances, strict=True)):
            own, across = cov[np.ix_(seen, seen)], cov[np.ix_(lost, seen)]
            logs[i, j] = stats.multivariate_normal(mean[seen], own).logpdf(row[seen])
            slopes = np.linalg.solve(own, across.T).T
            filled[i, j] = row
            filled[i, j, lost] = mean[lost] + slopes @ (row[seen] - mean[seen])
            spreads[i, j][np.ix_(lost, lost)] = cov[np.ix_(lost, lost)] - slopes @ across.T
    logs += np.log(fit.weights)
    shares = special.softmax(logs, axis=1)
    shares /= shares.sum(axis=0)
    means = np.einsum("ij,ija->ja", shares, filled)
    spreads += np.einsum("ija,ijb->ijab", filled - means, filled - means)
    return special.logsumexp(logs, axis=1).sum(), means, np.einsum("ij,ijab->jab", shares, spreads)


def table(seed, d, share):
    rng, labels = np.random.default_rng(seed), np.arange(300) % 2
    x = rng.normal(size=(300, d)) + rng.normal(size=(300, 1)) + 12 * labels[:, None]
    blank = rng.random(x.shape) < share
    blank[np.arange(300), rng.integers(d, size=300)] = False
    return np.where(blank, np.nan, x), labels


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(2, 7), st.sampled_from(["VVV", "EEE", "VVI", "EII"]))
def test_the_likelihood_is_that_of_the_recorded_cells(seed, d, covariance):
    x, labels = table(seed, d, 0.1 + seed % 5 / 10)
    fit = mc.finite_mixture(x, 2, covariance=covariance, start=labels, max_iter=3)
    np.testing.assert_allclose(fit.loglik, naive_step(x, fit)[0], rtol=1e-10)


def test_the_maximum_is_a_fixed_point_of_the_naive_step():
    x, labels = table(0, 6, 0.35)
    fit = mc.finite_mixture(x, 2, covariance="VVV", start=labels, tol=1e-9)
    _, means, covariances = naive_step(x, fit)
    np.testing.assert_allclose(means, fit.means, atol=1e-3)
    np.testing.assert_allclose(covariances, fit.covariances, atol=1e-3)


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from([3, 7]))
def test_several_tails_at_once_have_the_likelihoods_of_scipys_t(seed, d):
    x, labels = table(seed, d, 0.3)
    fit = mc.finite_mixture(x, 2, family="t", covariance="VVV", start=labels, max_iter=3)
    problem, scales = Problem.of(fit.model, fit.setting.distinct), fit.covariances

    def naive(df):
        total = 0.0
        for row in x:
            seen = ~np.isnan(row)
            laws = (
                stats.multivariate_t(mean[seen], scale[np.ix_(seen, seen)], df)
                for mean, scale in zip(fit.means, scales, strict=True)
            )
            total += special.logsumexp([law.logpdf(row[seen]) for law in laws], b=fit.weights)
        return total

    found = problem.data.logliks(fit.mixture, 1 / np.array([2.5, 30.0])) + problem.offset
    np.testing.assert_allclose(found, [naive(2.5), naive(30.0)], rtol=1e-9)
