"""Inputs that break other mixture tools."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mixcore import InputError
from mixcore.gaussian import gaussian_mixture
from tests.gaussian.twins import two_groups
from tests.support import codes

either_way = pytest.mark.parametrize("k", [None, 2])


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


@pytest.mark.slow
@either_way
@pytest.mark.parametrize("d", [1, 2])
def test_two_plain_modes_are_found_from_any_seed(k, d):
    for seed in range(20):
        fit = gaussian_mixture(two_groups(seed, d, gap=6.0), k, seed=seed)
        assert_allclose(fit.weights, [0.3, 0.7], atol=0.01)


DISCRETE = {
    "run": np.r_[normal(200), np.ones(50)],
    "ratings": np.random.default_rng(0).integers(1, 6, 500),
    "three ratings": np.random.default_rng(0).integers(1, 6, (500, 3)),
    "rounded": two_groups().round(),
    "binary column": np.c_[two_groups(), np.arange(500) % 2],
}


@pytest.mark.parametrize("arguments", [{}, {"n_components": 4}, {"penalty": "paper"}])
@pytest.mark.parametrize("name", DISCRETE)
def test_ties_leave_every_component_a_width_and_are_noted(name, arguments):
    fit = gaussian_mixture(DISCRETE[name], **arguments)
    assert np.linalg.eigvalsh(fit.covariances).min() > 1e-3**2
    assert np.isfinite(fit.loglik)
    assert "discrete_data" in codes(fit)


def test_rounding_and_heaping_are_not_taken_for_groups():
    x = normal(1000)
    assert gaussian_mixture(x.round()).n_components == 1
    assert gaussian_mixture(x.round(1)).n_components == 1
    heaped = gaussian_mixture(np.r_[x[:500], x[500:].round()])
    assert heaped.n_components == 1
    assert "passed_over" in codes(heaped)


def test_a_separate_run_of_zeros_is_one_group_and_does_not_split_the_others():
    fit = gaussian_mixture(np.r_[np.zeros(500), two_groups(d=1, gap=6.0)[:, 0] + 6])
    assert_allclose(fit.weights, [0.5, 0.15, 0.35], atol=0.01)
    assert "collapsed_group" in codes(fit)


@either_way
def test_a_real_group_may_be_a_thousand_times_narrower_than_another(k):
    wide, narrow = 1000 * normal(700)[:500], 5000 + normal(700)[500:]
    fit = gaussian_mixture(np.r_[wide, narrow], k)
    assert_allclose(fit.covariances.ravel(), [wide.var(), narrow.var()], rtol=1e-3)


@either_way
def test_eighteen_rows_and_two(k):
    fit = gaussian_mixture(two_groups(sizes=(18, 2), gap=10.0), k)
    assert_allclose(fit.weights, [0.9, 0.1], atol=1e-6)
    assert "tiny_group" in codes(fit)


@either_way
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1.0), (0.0, [1.0, 1e6]), (0.0, 1e-100)])
def test_offsets_and_units_give_the_fit_of_the_standardised_data(k, shift, scale):
    x, scale = two_groups(gap=3.0), np.broadcast_to(scale, 2)
    plain, moved = gaussian_mixture(x, k), gaussian_mixture(x * scale + shift, k)
    assert_allclose(moved.weights, plain.weights, atol=1e-5)
    assert_allclose((moved.means - shift) / scale, plain.means, atol=1e-4)
    assert_allclose(moved.covariances / np.outer(scale, scale), plain.covariances, atol=1e-4)
    assert moved.loglik + 500 * np.log(scale).sum() == pytest.approx(plain.loglik, abs=1e-4)


def test_single_precision_is_fitted_in_double():
    x = (two_groups() + 1e4).astype(np.float32)
    assert gaussian_mixture(x).loglik == gaussian_mixture(x.astype(float)).loglik


@pytest.mark.parametrize("outlier", [[1e6], [1e6, 0.0], [1e6, 1e6]])
def test_a_far_outlier_gets_a_component_and_leaves_the_groups_alone(outlier):
    clean = two_groups(d=len(outlier))
    x = np.vstack([clean, outlier])
    fit = gaussian_mixture(x)
    assert_allclose(fit.means, [*gaussian_mixture(clean).means, outlier], atol=1e-3)
    assert "tiny_group" in codes(fit)
    for k in (1, 2):
        forced = gaussian_mixture(x, k)
        assert forced.loglik == pytest.approx(forced.logpdf(x).sum(), abs=1e-3)


def test_rows_far_from_every_component_still_get_a_posterior():
    fit = gaussian_mixture(two_groups(), 2)
    far = [[1e6, -1e6], [1e140, 0.0]]
    assert np.isfinite(fit.logpdf(far)).all()
    assert_allclose(fit.posterior(far).sum(axis=1), 1)


@pytest.mark.slow
def test_300_columns_do_not_underflow():
    x = 10 * two_groups(d=300, sizes=(400, 600), gap=3.0)
    fit = gaussian_mixture(x, 2, n_starts=2)
    assert_allclose(fit.weights, [0.4, 0.6])
    assert fit.loglik / len(x) < -745  # where exp gives 0
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum())
    assert np.isfinite(gaussian_mixture(x).bic)


TABLE = pd.DataFrame(two_groups(), columns=["a", "b"])


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        (TABLE.assign(flat=3.0), {}, "'flat' is constant"),
        (TABLE.assign(total=TABLE.a + TABLE.b), {}, "'total' is collinear"),
        (TABLE[:1], {}, "1 row"),
        (TABLE[:2], {}, "2 rows are too few for 2 columns"),
        (TABLE[:4], {"n_components": 5}, "4 distinct rows are too few for 5 groups"),
        ([1.0, np.nan, 2.0], {}, "Row 2 has a missing value"),
        (TABLE, {"sample_weight": np.ones(499)}, "row 500"),
        (TABLE, {"n_components": 0}, "n_components"),
        (TABLE, {"n_components": 2, "penalty": "paper"}, "either penalty or n_components"),
        (TABLE, {"penalty": "bic"}, "auto, paper"),
        (TABLE, {"penalty": -1}, "positive"),
        (TABLE, {"seed": -1}, "seed"),
    ],
)
def test_a_refusal_names_its_cause(x, arguments, message):
    with pytest.raises(InputError, match=message):
        gaussian_mixture(x, **arguments)


@pytest.mark.parametrize("n", range(2, 9))
def test_a_handful_of_rows_gives_a_finite_fit_with_any_count(n):
    for k in (None, *range(1, n + 1)):
        fit = gaussian_mixture(normal(n), k)
        assert np.isfinite(fit.loglik)
        assert fit.covariances.min() > 0
        assert fit.weights.sum() == pytest.approx(1)
