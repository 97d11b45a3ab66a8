import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mixcore as mc
from mixcore.inference.cuts import cutoff_rule
from tests.support import load

WAITING = load("old_faithful")["waiting"]


def test_equal_spreads_have_the_closed_form():
    fit = mc.gaussian_mixture(WAITING, 2, common_covariance=True)
    (low, high), variance = fit.means[:, 0], fit.covariances[0, 0, 0]
    cut = (low + high) / 2 + variance * np.log(fit.weights[0] / fit.weights[1]) / (high - low)
    error = fit.weights @ stats.norm.cdf([low - cut, cut - high], scale=np.sqrt(variance))
    rule = cutoff_rule(fit)
    assert mc.cutoffs(fit) == pytest.approx([cut], abs=1e-9)
    assert rule.error_rate == pytest.approx(error, rel=1e-4)
    assert not rule.both_tails


@given(seed=st.integers(0, 1000), shift=st.floats(0, 9))
def test_a_wide_group_wins_in_both_tails(seed, shift):
    rng = np.random.default_rng(seed)
    fit = mc.gaussian_mixture(np.r_[rng.normal(0, 3, 300), rng.normal(shift, 0.3, 300)], 2)
    rule = cutoff_rule(fit)
    assert rule.both_tails
    assert fit.posterior(rule.cuts) == pytest.approx(np.full((2, 2), 0.5))


def test_poisson_cut_offs_have_the_closed_form():
    table = load("thai_illness")
    fit = mc.npmle(table["spells"], mc.Poisson(), sample_weight=table["children"])
    expected = (np.diff(fit.support) - np.diff(np.log(fit.weights))) / np.diff(np.log(fit.support))
    joint = stats.poisson.pmf(np.arange(99)[:, None], fit.support) * fit.weights
    assert mc.cutoffs(fit) == pytest.approx(expected)
    assert cutoff_rule(fit).error_rate == pytest.approx(1 - joint.max(axis=1).sum())


@pytest.mark.parametrize(
    "method",
    [
        lambda: mc.npem(WAITING, 2, shape="symmetric"),
        lambda: mc.logconcave_mixture(WAITING, 2),
        lambda: mc.npmle(WAITING, mc.Normal(2)),
    ],
)
def test_cut_offs_are_where_predict_changes(method):
    fit, grid = method(), np.linspace(WAITING.min(), WAITING.max(), 20_001)
    changes = grid[1:][np.diff(fit.predict(grid)) != 0]
    cuts = mc.cutoffs(fit)
    assert cuts[(cuts > grid[0]) & (cuts <= grid[-1])] == pytest.approx(changes, abs=0.003)


def test_one_group_has_no_cut_offs_and_two_columns_are_refused():
    assert mc.cutoffs(mc.gaussian_mixture(WAITING, 1)).shape == (0,)
    with pytest.raises(mc.InputError, match="one column"):
        mc.cutoffs(mc.gaussian_mixture(load("old_faithful"), 2))


def test_components_of_one_cluster_have_no_cut_off_between_them():
    x = np.random.default_rng(0).normal(np.resize([0, 3, 12], 600), 1)
    fit = mc.gaussian_mixture(x, 3, common_covariance=True)
    apart, merged = cutoff_rule(fit), cutoff_rule(fit, np.array([0, 0, 1]))
    assert merged.cuts == pytest.approx(apart.cuts[1:])
    assert merged.winners.tolist() == [0, 1]
    assert merged.error_rate < 1e-4 < 0.03 < apart.error_rate
