from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mixcore as mc
from mixcore.inference.association import _orthonormal, holm, permutation_moments
from mixcore.inference.covariates import Covariate
from mixcore.inference.grouping import Grouping
from mixcore.inference.shares import level_shares, share_limits


def fitted(upper, gap, seed=0):
    x = np.random.default_rng(seed).normal(gap * upper)
    return mc.finite_mixture(x, 2, covariance="E")


def test_with_certain_groups_it_agrees_with_the_chi_squared_test_and_cramers_v():
    rng = np.random.default_rng(1)
    site = rng.integers(3, size=3000)
    upper = rng.random(3000) < np.array([0.4, 0.45, 0.5])[site]
    found = mc.explain(fitted(upper, 30), {"site": site.astype(str)}).loc["site"]
    counts = pd.crosstab(site, upper)
    chi2, p_value, df, _ = stats.chi2_contingency(counts)
    assert found["p_value"] == pytest.approx(p_value, rel=0.05)
    assert found["strength"] == pytest.approx(np.sqrt((chi2 - df) / 3000), rel=0.01)


def test_the_moments_are_those_of_all_permutations():
    rng, ones = np.random.default_rng(0), np.ones(7)
    first = _orthonormal(np.eye(3)[[0, 0, 0, 0, 1, 1, 2]], ones)
    second = _orthonormal(rng.lognormal(size=(7, 2)), ones)
    traces = [np.square(first.T @ second[[*order]]).sum() for order in permutations(range(7))]
    moments = permutation_moments((first, ones), (second, ones))
    assert_allclose(moments, (np.mean(traces), np.var(traces)))


def test_a_small_group_and_a_rare_level_get_the_tail_of_fishers_exact_test():
    rare = np.isin(np.arange(300), [0, 1, 2, *range(100, 109)])
    found = mc.explain(fitted(np.arange(300) < 9, 30), {"rare": rare})
    assert found["p_value"].item() == pytest.approx(stats.hypergeom.sf(2, 300, 9, 12), rel=0.5)


def test_overlap_does_not_hide_a_perfect_match_and_a_rise_and_fall_is_found():
    age = np.random.default_rng(2).uniform(size=3000)
    upper = np.abs(age - 0.5) < 0.25
    noise = np.random.default_rng(3).normal(size=3000)
    found = mc.explain(fitted(upper, 2.5), {"noise": noise, "age": age, "truth": upper})
    assert list(found.index) == ["truth", "age", "noise"]
    assert found["strength"]["truth"] > 0.95 and found["strength"]["age"] > 0.8
    assert found["strength"]["noise"] < 0.1


def test_unrelated_columns_are_rejected_at_the_stated_rate():
    rng = np.random.default_rng(4)
    table = pd.DataFrame(np.hstack([rng.integers(4, size=(150, 300)), rng.normal(size=(150, 300))]))
    p_values = mc.explain(fitted(np.arange(150) < 40, 2.5), table)["p_value"]
    assert stats.binomtest(int((p_values <= 0.05).sum()), 600, 0.05).pvalue > 0.001


def test_frequencies_give_the_result_of_repeated_rows_and_units_do_not_matter():
    rng = np.random.default_rng(5)
    x, times = rng.normal(4 * (np.arange(120) % 2)), rng.integers(1, 4, 120)
    table = pd.DataFrame({"a": x + rng.normal(0, 5, 120), "b": rng.choice(list("uvw"), 120)})
    table.loc[::7, "b"] = None
    weighted = mc.explain(mc.finite_mixture(x, 2, sample_weight=times), table)
    repeated = table.loc[table.index.repeat(times)].assign(a=lambda rows: np.exp(rows["a"]))
    assert_allclose(weighted, mc.explain(mc.finite_mixture(x.repeat(times), 2), repeated), 1e-3)


def test_constants_and_identifiers_are_passed_over_with_a_note():
    upper = np.arange(60) % 2
    table = {"lab": ["x"] * 60, "id": [f"s{i}" for i in range(60)], "row": range(60)}
    table |= {"blank": [None] * 60, "day": pd.date_range("2020-01-01", periods=60), "kind": upper}
    found = mc.explain(fitted(upper, 8), table)
    assert list(found.index) == ["kind", "day"]
    assert found.attrs["notes"] == (
        "Not used, for having one value: 'lab'.",
        "Not used, for having a different value in every row: 'id' and 'row'.",
        "Not used, for having fewer than 5 values: 'blank'.",
    )


def test_bad_input_is_named():
    fit = fitted(np.arange(60) % 2, 8)
    with pytest.raises(mc.InputError, match="60 rows and the other columns have 3"):
        mc.explain(fit, {"a": [1, 2, 3]})
    with pytest.raises(mc.InputError, match="takes a fit"):
        mc.explain([0, 1], {"a": [1, 2]})
    alone = mc.explain(mc.finite_mixture(np.arange(60.0), 1), {"a": np.arange(60) % 2})
    assert alone.loc["a"].tolist() == [0, 1] and "one group" in alone.attrs["notes"][0]


def test_holms_method_on_a_case_worked_by_hand():
    assert_allclose(holm(np.array([0.04, 0.01, 0.03, 0.6])), [0.09, 0.04, 0.09, 0.6])


def test_shares_by_level_are_not_pulled_together_by_overlap():
    level, true = np.arange(4000) % 2, np.array([0.05, 0.9])
    fit = fitted(np.random.default_rng(6).random(4000) < true[level], 2.5)
    covariate = Covariate.of(pd.Series(level), fit.data.weights)
    assert_allclose(level_shares(Grouping.of(fit), covariate)[:, 1], true, atol=0.025)


def test_with_certain_groups_a_shares_interval_is_close_to_the_binomial_one():
    level = np.arange(300) % 3
    upper = np.arange(300) // 3 < np.array([0, 30, 70])[level]
    fit = fitted(upper, 30)
    limits = share_limits(Grouping.of(fit), Covariate.of(pd.Series(level), fit.data.weights))
    wilson = [stats.binomtest(k, 100).proportion_ci(method="wilson") for k in (0, 30, 70)]
    assert_allclose(limits[:, 1], wilson, atol=0.025)
    assert limits[0, 1, 1] > 0.01
