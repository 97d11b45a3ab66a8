"""Ties, outliers, extreme units, poor starts, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from mixcore import InputError
from mixcore.logconcave import ROW_LIMITS, logconcave_mixture
from tests.logconcave.twins import misclassified, two_modes
from tests.support import codes

one_and_two = pytest.mark.parametrize("d", [1, 2])


def narrowest(fit):
    return min(np.linalg.eigvalsh(component.covariance)[0] for component in fit.components) ** 0.5


@pytest.mark.slow
@one_and_two
@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("kind", ["run", "ratings", "rounded", "counts"])
def test_ties_give_a_note_and_no_spike(d, k, kind):
    x = {
        "run": np.vstack([two_modes(0, d, n=60), np.full((25, d), 3.0)]),
        "ratings": np.random.default_rng(0).integers(1, 6, (200, d)),
        "rounded": two_modes(0, d).round(),
        "counts": np.random.default_rng(0).poisson(0.5, (200, d)),
    }[kind]
    fit = logconcave_mixture(x, k)
    assert "discrete_data" in codes(fit)
    assert narrowest(fit) > 0.02
    assert (np.diff(fit.history) >= 0).all()


def test_a_collapse_onto_ties_is_restarted():
    x = np.r_[two_modes(0, 1)[:, 0], np.full(8, 0.1)]
    fit = logconcave_mixture(x, 2, start=x == 0.1, n_starts=1)
    assert fit.converged
    assert fit.weights == pytest.approx([78 / 108, 30 / 108], abs=1e-3)
    assert "starts_replaced" in codes(fit)


def test_a_collapse_onto_a_slanting_line_is_restarted():
    line = np.outer(np.linspace(-1, 1, 15), [1, 2])
    x = np.vstack([two_modes(0, 2), line])
    fit = logconcave_mixture(x, 2, start=np.arange(115) >= 100, n_starts=1)
    assert narrowest(fit) > 0.1


@one_and_two
def test_eighteen_rows_and_two_give_a_fit(d):
    x = np.random.default_rng(0).normal(size=(20, d))
    x[:2] += 10
    fit = logconcave_mixture(x, 2)
    assert np.isfinite(fit.loglik)
    assert narrowest(fit) > 0.02


@one_and_two
def test_a_far_outlier_is_isolated_and_reported(d):
    x = two_modes(0, d)
    x[0, 0] = 1e6
    fit = logconcave_mixture(x, 2)
    assert np.isfinite(fit.logpdf(x)).all()
    assert fit.predict(x)[0] == 1
    assert fit.weights[1] < 0.05
    assert not fit.converged
    assert "collapsed_group" in codes(fit)


@one_and_two
@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e6, 0), (1e-140, 0), (1e140, 0)], ids=str)
def test_extreme_units_give_the_fit_of_the_standardised_data(d, scale, shift):
    x = two_modes(0, d)
    scales = np.r_[scale, np.ones(d - 1)]
    plain, moved = logconcave_mixture(x, 2), logconcave_mixture(x * scales + shift, 2)
    per_row = (moved.loglik - plain.loglik) / len(x) + np.log(scale)
    assert per_row == pytest.approx(0, abs=1e-4 if shift else 1e-8)
    assert misclassified(moved, x * scales + shift, plain.predict(x)) == 0


@one_and_two
@pytest.mark.parametrize(
    ("start", "n_starts"),
    [(np.arange(100) == 5, 1), (np.zeros(100), 1), (np.arange(100) % 2, 4)],
    ids=["on one point", "all in one group", "unrelated"],
)
def test_a_poor_start_ends_where_a_cold_one_does(d, start, n_starts):
    x = two_modes(0, d)
    warm = logconcave_mixture(x, 2, start=start, n_starts=n_starts)
    assert warm.loglik == pytest.approx(logconcave_mixture(x, 2).loglik, abs=1e-4 * len(x))


@one_and_two
def test_a_row_of_no_weight_is_outside_the_fit(d):
    x = two_modes(0, d)
    padded = logconcave_mixture(np.vstack([x, x[:1] + 50]), 2, sample_weight=np.r_[np.ones(100), 0])
    assert padded.loglik == logconcave_mixture(x, 2).loglik


@pytest.mark.parametrize("d", ROW_LIMITS)
def test_the_row_limit_counts_distinct_rows_and_offers_a_way_forward(d):
    x = np.random.default_rng(0).normal(size=(ROW_LIMITS[d] + 1, d))
    with pytest.raises(InputError, match=f"at most {ROW_LIMITS[d]:,} distinct rows.*subsample"):
        logconcave_mixture(x, 1)
    assert logconcave_mixture(np.sign(x), 1).converged


X = two_modes(0, 2)


@pytest.mark.parametrize(
    ("x", "k", "options", "message"),
    [
        (two_modes(0, 5), 2, {}, "at most 4 columns.*fewer columns.*principal axes"),
        (two_modes(0, 300), 2, {}, "there are 300"),
        (pd.DataFrame({"a": X[:, 0], "b": 1.0}), 1, {}, "'b' is constant"),
        (pd.DataFrame({"a": X[:, 0], "b": 2 * X[:, 0] + 1}), 1, {}, "'b' is collinear"),
        ([[1.0, 2.0]], 1, {}, "1 row"),
        (X[:2], 1, {}, "2 rows are too few for 2 columns"),
        (X[:7], 2, {}, "7 rows are too few for 2 log-concave groups.*at least 8"),
        ([0, 1] * 20, 3, {}, "2 distinct rows are too few for 3 groups"),
        ([0] * 95 + [1, 2, 3, 4, 5], 2, {}, "too tied for 2 log-concave groups"),
        (X, 0, {}, "n_components"),
        (X, 2, {"tol": 0}, "tol"),
        (X, 2, {"sample_weight": np.ones(99)}, "row 100 is unmatched"),
        (X, 2, {"start": np.arange(100) % 3}, "3 different labels for 2 groups"),
        (X, 2, {"start": np.ones((100, 3))}, r"shape \(100, 3\)"),
        (X, 2, {"start": X}, "Row 1 has a starting responsibility"),
        (X, 2, {"start": np.zeros((100, 2))}, "Row 1 has a total starting"),
        (X, 2, {"start": np.r_[0, 1, np.nan, np.ones(97)]}, "Row 3 has no starting label"),
    ],
)
def test_a_refusal_names_its_cause(x, k, options, message):
    with pytest.raises(InputError, match=message):
        logconcave_mixture(x, k, **options)
