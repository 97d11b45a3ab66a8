"""Normal and t components in several columns, against mclust and SciPy."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import mixcore as mc
from mixcore.finite.families.normal import STRUCTURES
from tests.support import ROOT, load

TABLES = json.loads((ROOT / "tests/data/mclust_structures.json").read_text())["tables"]
CASES = [(table, code) for table in TABLES for code in table["fits"]]


@pytest.mark.parametrize(("table", "code"), CASES, ids=[t["file"] + c for t, c in CASES])
def test_from_the_same_labels_each_structure_reaches_mclusts_likelihood(table, code):
    rows, peer = load(table["file"].removesuffix(".csv")), table["fits"][code]
    labels = rows[table["label"]]
    fit = mc.finite_mixture(rows[table["columns"]], labels.nunique(), covariance=code, start=labels)
    assert fit.converged
    assert fit.n_parameters == peer["n_parameters"]
    if code != "VVE":
        assert fit.loglik == pytest.approx(peer["loglik"], abs=1e-4)
        return
    # Here mclust stops short. Ours has common axes too, and SciPy confirms its higher likelihood.
    first, second = fit.covariances[:2]
    assert first @ second == pytest.approx(second @ first, abs=1e-9)
    laws = map(stats.multivariate_normal, fit.means, fit.covariances)
    loglik = np.log(
        fit.weights @ [distribution.pdf(rows[table["columns"]]) for distribution in laws]
    ).sum()
    assert peer["loglik"] < loglik == pytest.approx(fit.loglik)


def two_groups(rng, n, d):
    return (
        rng.standard_t(5, (n, d)) @ rng.normal(size=(d, d)) + 6 * (np.arange(n) % 3 == 0)[:, None]
    )


@pytest.mark.parametrize("code", STRUCTURES)
@given(seed=st.integers(0, 999), family=st.sampled_from(["normal", "t"]), noise=st.booleans())
def test_the_likelihood_never_falls(code, seed, family, noise):
    rng = np.random.default_rng(seed)
    x = two_groups(rng, 60, 3).round(seed % 3)
    x[rng.random(x.shape) < 0.1 * (seed % 2)] = np.nan
    start = rng.permutation(60) % 3
    fit = mc.finite_mixture(
        x, 3, family=family, covariance=code, noise=noise, start=start, max_iter=15
    )
    assert np.diff(fit.history).min(initial=0) > -1e-8
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum(), abs=1e-6)


@pytest.mark.parametrize("family", ["normal", "t"])
def test_with_missing_cells_no_direct_search_finds_a_higher_likelihood(family):
    rng = np.random.default_rng(1)
    x = two_groups(rng, 150, 2)
    x[:20, 0], x[20:45, 1], x[45] = np.nan, np.nan, np.nan
    fit = mc.finite_mixture(x, 2, family=family, covariance="VVV")
    lower = np.tril_indices(2)

    def loglik(theta):
        total, weights = 0.0, special.softmax([0, theta[0]])
        for seen in ([0], [1], [0, 1]):
            rows = x[(~np.isnan(x) == np.isin([0, 1], seen)).all(axis=1)][:, seen]
            terms = []
            for own in theta[2:].reshape(2, 5):
                factor = np.zeros((2, 2))
                factor[lower] = own[2:]
                distribution = own[seen], (factor @ factor.T)[np.ix_(seen, seen)]
                distribution = (
                    stats.multivariate_t(*distribution, theta[1])
                    if family == "t"
                    else stats.multivariate_normal(*distribution)
                )
                terms.append(distribution.logpdf(rows))
            total += special.logsumexp(terms, axis=0, b=weights[:, None]).sum()
        return total

    own = [
        [*m, *np.linalg.cholesky(c)[lower]] for m, c in zip(fit.means, fit.covariances, strict=True)
    ]
    theta = np.r_[np.log(fit.weights[1] / fit.weights[0]), min(fit.df, 1e3), np.ravel(own)]
    assert loglik(theta) == pytest.approx(fit.loglik, abs=1e-7)
    assert -optimize.minimize(lambda t: -loglik(t), theta).fun < fit.loglik + 1e-4
    assert fit.posterior(x[45:46])[0] == pytest.approx(fit.weights)


def test_noise_takes_the_scattered_rows_and_leaves_the_groups_alone():
    rng = np.random.default_rng(0)
    groups = rng.normal(size=(400, 2)) + 8 * (np.arange(400) < 100)[:, None]
    x = np.vstack([groups, rng.uniform(-30, 40, (40, 2))])
    fit = mc.finite_mixture(x, noise=True)
    assert fit.weights == pytest.approx([0.75, 0.25], abs=0.01)
    assert fit.noise_share == pytest.approx(40 / 440, abs=0.01)
    components = [
        stats.multivariate_normal(m, c).pdf(x)
        for m, c in zip(fit.means, fit.covariances, strict=True)
    ]
    density = (1 - fit.noise_share) * fit.weights @ components + fit.noise_share / np.ptp(
        x, axis=0
    ).prod()
    assert fit.loglik == pytest.approx(np.log(density).sum())


def test_a_scale_is_chosen_for_each_column_and_the_likelihood_stays_in_the_datas_units():
    y = np.random.default_rng(0).normal(size=(500, 2)) + 5 * (np.arange(500) < 150)[:, None]
    x = np.column_stack([y[:, 0] + 4, np.exp(y[:, 1])])
    fit = mc.finite_mixture(x, scale="auto")
    assert (fit.n_components, fit.scales) == (2, (None, "log"))
    plain = mc.finite_mixture(y, 2, covariance=fit.covariance)
    assert fit.loglik == pytest.approx(plain.loglik - y[:, 1].sum(), abs=1e-5)


def test_the_indices_follow_their_definitions():
    x = load("iris").iloc[:, :4]
    fit = mc.finite_mixture(x, 3, covariance="VEV")
    shares, p = fit.posterior(x), fit.n_parameters
    assert fit.bic == pytest.approx(p * np.log(150) - 2 * fit.loglik)
    assert fit.aic == pytest.approx(2 * p - 2 * fit.loglik)
    assert fit.icl == pytest.approx(fit.bic - 2 * np.log(shares.max(axis=1)).sum())
    assert fit.entropy == pytest.approx(1 - stats.entropy(shares, axis=1, base=3).mean())


def test_the_search_agrees_with_mclust_on_the_iris_flowers():
    fit = mc.finite_mixture(load("iris").iloc[:, :4])
    assert (fit.n_components, fit.covariance) == (2, "VEV")
    assert fit.bic == pytest.approx(561.7285, abs=1e-3)  # Mclust(iris[1:4]), version 6.0.0
    assert {c.covariance for c in fit.candidates if c.n_components == 3} == set(STRUCTURES)
    assert fit.bic == min(candidate.bic for candidate in fit.candidates)
