import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import mixcore as mc
from mixcore._shared.agreement import adjusted_rand
from mixcore.inference.comparison import N_FOLDS, held_out, skew_check
from mixcore.inference.folds import split


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2), st.integers(1, 4)), min_size=1))
def test_adjusted_rand_agrees_with_scikit_learn(rows):
    first, second, counts = np.array(rows).T
    expected = adjusted_rand_score(np.repeat(first, counts), np.repeat(second, counts))
    assert adjusted_rand(first, second, counts.astype(float)) == pytest.approx(expected)


def test_held_out_scores_of_one_normal_have_the_closed_form():
    x = np.sort(np.random.default_rng(0).normal(size=100))
    folds = split(np.ones(100), N_FOLDS, 0) > 0
    scores = np.concatenate([stats.norm.logpdf(x[f], x[~f].mean(), x[~f].std()) for f in folds])
    wide = np.concatenate([stats.cauchy.pdf(x[f], x.mean(), x.std()) for f in folds])
    scores = np.log((100 * np.exp(scores) + wide) / 101)
    result = held_out(mc.gaussian_mixture(x, 1))
    assert (result.mean, result.standard_error) == pytest.approx((scores.mean(), stats.sem(scores)))


@pytest.mark.parametrize("seed", range(3))
def test_skew_is_told_from_a_second_group(seed):
    rng = np.random.default_rng(seed)
    skewed = mc.gaussian_mixture(rng.gamma(2, size=600))
    assert skewed.n_components > 1
    assert skew_check(skewed).skew_suffices
    split_in_two = mc.gaussian_mixture(rng.normal(4 * (np.arange(600) % 2), 1))
    assert not skew_check(split_in_two).skew_suffices


def test_a_stray_row_does_not_make_two_plain_groups_look_like_skew():
    x = np.r_[np.random.default_rng(0).normal(6 * (np.arange(600) % 2), 1), -9]
    assert not skew_check(mc.gaussian_mixture(x, 2)).skew_suffices


@pytest.mark.parametrize(
    ("draw", "rival"),
    [(lambda r: r.lognormal(0, 1, 800), "logarithmic"), (lambda r: r.standard_t(2, 800), "heavy")],
)
def test_one_long_tailed_population_is_not_taken_for_groups(draw, rival):
    groups = mc.gaussian_mixture(draw(np.random.default_rng(0)))
    check = skew_check(groups)
    assert groups.n_components > 1
    assert check.skew_suffices and rival in check.rival


def test_real_groups_are_not_put_down_to_skew_for_wanting_logarithms():
    x = np.random.default_rng(0).lognormal(2.7 * (np.arange(800) % 2), 0.6)
    assert not skew_check(mc.gaussian_mixture(x)).skew_suffices
