"""Simulated tables on which free Gaussian components mislead."""

import numpy as np
import pytest

import mixcore as mc
from tests.support import codes, load


def test_heavy_tails_keep_their_shares():
    fit = mc.finite_mixture(load("cases/heavy_tails"), 2, family="t")
    assert fit.weights == pytest.approx([0.625, 0.375], abs=0.02)
    assert fit.means[:, 0] == pytest.approx([0, 6], abs=0.2)


def test_noise_takes_the_outlier():
    x = load("cases/one_outlier")
    fit = mc.finite_mixture(x, 2, noise=True)
    assert fit.weights == pytest.approx([0.6, 0.4], abs=0.02)
    assert (fit.noise_probability(x) > 0.5).sum() == 1


@pytest.mark.parametrize("method", [mc.gaussian_mixture, mc.finite_mixture])
def test_a_narrow_group_inside_a_broad_one_is_found(method):
    fit = method(load("cases/narrow_in_broad"), 2)
    assert fit.weights.min() == pytest.approx(0.039, abs=0.003)
    assert fit.means[fit.weights.argmin()] == pytest.approx([1, 1], abs=0.05)
    assert not fit.warnings


def test_a_chance_spike_is_called_doubtful():
    x = load("cases/overlap_300_100")
    for fit in (mc.gaussian_mixture(x, 2), mc.finite_mixture(x, 2, covariance="V")):
        assert "doubtful_spike" in codes(fit)
    assert mc.finite_mixture(x, 2).weights == pytest.approx([0.75, 0.25], abs=0.08)


def test_two_rows_can_be_a_group_with_a_common_covariance():
    x = load("cases/rows_18_plus_2")
    assert sorted(np.bincount(mc.finite_mixture(x, 2).predict(x))) == [2, 18]


def test_ratings_show_their_three_classes_and_no_spike():
    fit = mc.finite_mixture(load("cases/ratings_347x12"))
    assert fit.weights == pytest.approx([0.31, 0.46, 0.24], abs=0.02)


def test_every_incomplete_row_counts():
    assert mc.finite_mixture(load("cases/missing_300x8")).weights == pytest.approx(
        [0.57, 0.43], abs=0.02
    )


def test_rounded_values_earn_no_component():
    x = np.random.default_rng(0).normal(10, 1.5, 3000).round()
    assert mc.finite_mixture(x).n_components == 1


def test_a_constant_standard_error_needs_one_value():
    rows = load("cases/constant_se")
    assert mc.finite_mixture(rows.estimate, family=mc.Normal(rows.se)).n_components == 1


def test_errors_that_are_estimates_invent_no_effects():
    rows = load("cases/null_estimated_se")
    fit = mc.finite_mixture(rows.estimate, family=mc.StudentT(rows.se, 2))
    assert fit.means[:, 0] == pytest.approx([0], abs=0.03)


def test_values_far_from_zero_get_the_fit_of_the_centred_ones():
    x = np.random.default_rng(0).normal(5 * (np.arange(400) < 150))
    for method in (mc.explore, lambda values: mc.finite_mixture(values, family="auto")):
        assert method(x + 1e9).loglik == pytest.approx(method(x).loglik, abs=0.01)
