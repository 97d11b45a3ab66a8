"""Inputs that break other mixture tools, and models that the data cannot identify."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mixcore import InputError
from mixcore.kernel import npem
from tests.kernel.twins import mentions, two_groups
from tests.support import codes

every_shape = pytest.mark.parametrize(
    ("shape", "d"), [("free", 3), ("component", 3), ("block", 3), ("common", 3), ("symmetric", 1)]
)


@every_shape
def test_two_plain_modes_are_found_from_any_seed(shape, d):
    for seed in range(20):
        fit = npem(two_groups(seed, d, gap=6.0), 2, shape=shape, seed=seed)
        assert_allclose(fit.weights, [0.3, 0.7], atol=0.01)


@pytest.mark.parametrize("gap", [4.0, 6.0, 8.0])
def test_two_plain_modes_in_one_column_are_found_by_the_default_shape(gap):
    for seed in range(20):
        fit = npem(two_groups(seed, 1, gap=gap), 2, seed=seed)
        assert_allclose(fit.weights, [0.3, 0.7], atol=0.03)
        assert mentions(fit, "identifiable")
        assert ("made_symmetric" in codes(fit)) == (fit.shape == "symmetric")


def test_one_column_stays_free_if_the_groups_lie_apart_or_a_start_is_given():
    assert npem(two_groups(d=1, gap=12.0), 2).shape == "free"
    assert npem(two_groups(d=1, gap=4.0), 2, start=np.arange(500) < 150).shape == "free"


@every_shape
@pytest.mark.parametrize("kind", ["run", "ratings", "rounded"])
def test_ties_leave_every_density_a_width_and_are_noted(shape, d, kind):
    x = {
        "run": np.vstack([two_groups(d=d), np.full((300, d), 12.0)]),
        "ratings": np.random.default_rng(0).integers(1, 6, (500, d)),
        "rounded": two_groups(d=d).round(),
    }[kind]
    fit = npem(x, 2, shape=shape, n_starts=4)
    assert np.isfinite(fit.loglik)
    assert fit.marginals(0, np.unique(x)).max() < 100
    assert "discrete_data" in codes(fit)


@every_shape
def test_eighteen_rows_and_two(shape, d):
    fit = npem(two_groups(d=d, sizes=(18, 2), gap=10.0), 2, shape=shape)
    assert_allclose(fit.weights, [0.9, 0.1], atol=1e-6)
    assert "tiny_group" in codes(fit)


@every_shape
@pytest.mark.parametrize(("shift", "scale"), [(1e9, [1.0] * 3), (0.0, [1e6, 1.0, 1e-100])])
def test_offsets_and_units_give_the_fit_of_the_standardised_data(shape, d, shift, scale):
    x, scale = two_groups(d=d, gap=3.5), scale[:d]
    plain, moved = npem(x, 2, shape=shape), npem(x * scale + shift, 2, shape=shape)
    assert_allclose(moved.weights, plain.weights, atol=1e-5)
    assert_allclose((moved.means - shift) / scale, plain.means, atol=1e-4)
    assert moved.loglik + 500 * np.log(scale).sum() == pytest.approx(plain.loglik, abs=0.01)


def test_single_precision_is_fitted_in_double():
    x = (two_groups() + 1e4).astype(np.float32)
    assert npem(x, 2).loglik == npem(x.astype(float), 2).loglik


@every_shape
@pytest.mark.parametrize("bandwidth", ["adaptive", "silverman", 0.4])
def test_a_far_outlier_leaves_the_groups_alone_and_is_noted(shape, d, bandwidth):
    x = two_groups(d=d, gap=7.0)
    x[-1, 0] = 1e6
    fit = npem(x, 2, shape=shape, bandwidth=bandwidth)
    assert_allclose(fit.weights, [0.3, 0.7], atol=0.01)
    assert_allclose(fit.means[:, 0], [0, 7], atol=0.2)
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum(), abs=0.01)
    assert "far_values" in codes(fit)


def test_rows_far_from_every_component_still_get_a_posterior():
    fit = npem(two_groups(), 2)
    far = [[-1e3] * 3, [1e3] * 3, [1e140, 0, 0]]
    assert np.isfinite(fit.logpdf(far)).all()
    assert_allclose(fit.posterior(far).sum(axis=1), 1)


@pytest.mark.parametrize("shape", ["free", "common"])
def test_300_columns_do_not_underflow(shape):
    x = 10 * two_groups(d=300, sizes=(60, 140), gap=1.0)
    fit = npem(x, 2, shape=shape)
    assert_allclose(fit.weights, [0.3, 0.7])
    assert fit.loglik / len(x) < -745  # where exp gives 0
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum(), rel=1e-6)


def test_a_column_that_one_group_never_has():
    x = two_groups()
    x[:150, 2] = np.nan
    fit = npem(x, 2)
    assert_allclose(fit.weights, [0.3, 0.7], atol=0.01)
    assert np.isfinite(fit.logpdf([[0, 0, 0]])).all()


@pytest.mark.parametrize("bandwidth", [1e-9, 1e9])
def test_an_absurd_bandwidth_still_gives_finite_results(bandwidth):
    fit = npem(two_groups(), 2, bandwidth=bandwidth, n_starts=2)
    assert np.isfinite(fit.loglik)
    assert fit.weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("d", "k", "arguments", "reason"),
    [
        (1, 2, {"shape": "common"}, "with one column"),
        (2, 2, {}, "at least 3 columns"),
        (3, 3, {}, "at least 4 columns"),
        (4, 4, {}, "at least 5 columns"),
        (4, 3, {"blocks": [0] * 4}, "5 columns are known to be enough"),
        (1, 4, {"shape": "symmetric"}, "up to 3 groups"),
        (1, 2, {"shape": "symmetric"}, "of a half"),
        (3, 2, {}, None),
        (5, 3, {"blocks": [0] * 5}, None),
        (1, 1, {}, None),
    ],
)
def test_doubt_about_identifiability_comes_with_its_reason(d, k, arguments, reason):
    fit = npem(two_groups(d=d, sizes=(100, 100)), k, n_starts=1, max_iter=5, **arguments)
    assert mentions(fit, "identifiable") == (reason is not None)
    assert reason is None or mentions(fit, reason)


TABLE = pd.DataFrame(two_groups(), columns=["a", "b", "c"])


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        (TABLE.assign(flat=3.0), {}, "'flat' is constant"),
        (TABLE.assign(empty=np.nan), {}, "'empty'"),
        (TABLE.assign(twice=2 * TABLE.b), {}, "'twice' is collinear"),
        (TABLE[:1], {}, "1 row"),
        (TABLE[:4], {"n_components": 5}, "4 distinct rows are too few for 5 groups"),
        ([1.0, np.inf, 2.0], {}, "Row 2"),
        (TABLE, {"sample_weight": np.ones(499)}, "row 500"),
        (TABLE, {"blocks": [0, 1]}, "each of the 3 columns"),
        (TABLE, {"blocks": 3}, "each of the 3 columns"),
        (TABLE, {"shape": "symmetric"}, "one column, not 3"),
        (TABLE, {"shape": "round"}, "shape must be one of"),
        (TABLE, {"bandwidth": 0}, "positive"),
        (TABLE, {"bandwidth": [1, np.nan, 1]}, "positive"),
        (TABLE, {"bandwidth": [1, 2]}, "one per block"),
        (TABLE, {"bandwidth": [1, 2, 3], "shape": "common"}, "share a bandwidth"),
        (TABLE, {"start": [0, 1]}, "Give 500 labels"),
        (TABLE, {"start": np.zeros(500)}, "1 different labels for 2 groups"),
        (TABLE, {"start": np.r_[np.nan, np.ones(499)]}, "Row 1 has no starting label"),
        (TABLE, {"start": np.tile([1.0, -1.0], (500, 1))}, "Row 1 has a starting"),
        (TABLE, {"start": np.tile([1.0, 0.0], (500, 1))}, "group 2 no rows"),
    ],
)
def test_a_refusal_names_its_cause(x, arguments, message):
    with pytest.raises(InputError, match=message):
        npem(x, **({"n_components": 2} | arguments))


def test_a_density_that_the_fit_lacks_is_refused():
    with pytest.raises(InputError, match="no block 3 in component 0"):
        npem(TABLE, 2).density(0, 3, [0.0])


@every_shape
@pytest.mark.parametrize("n", [2, 3, 6])
def test_a_handful_of_rows_gives_a_finite_fit_with_any_count(shape, d, n):
    x = np.random.default_rng(0).normal(size=(n, d))
    for k in range(1, n + 1):
        fit = npem(x, k, shape=shape, n_starts=2)
        assert np.isfinite(fit.loglik)
        assert_allclose(fit.posterior(x).sum(axis=1), 1)


@pytest.mark.parametrize("gap", [6.0, 8.0, 10.0, 14.0])
def test_responsibilities_that_underflow_leave_the_densities_finite(gap):
    for seed in range(10):
        x = two_groups(seed, 3, gap=gap)
        fit = npem(x, 2, n_starts=2)
        assert fit.logpdf(x).sum() == pytest.approx(fit.loglik, abs=0.05)
