from itertools import product

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import mixcore as mc
from mixcore.finite.diagnostics import average_posteriors, bivariate_residuals, goodness_of_fit
from mixcore.inference.item_profiles import item_profile, profile_intervals
from mixcore.plots.items import item_profile_chart

# Stouffer and Toby (1951), as in Table 1 of Goodman (1974).
PATTERNS = pd.DataFrame(product([1, 0], repeat=4), columns=list("ABCD"))
COUNTS = [42, 23, 6, 25, 6, 24, 7, 38, 1, 4, 1, 6, 2, 9, 2, 20]


def stouffer_toby(k):
    return mc.finite_mixture(PATTERNS, k, family="categorical", sample_weight=COUNTS)


def codes(fit):
    return {getattr(warning, "code", None) for warning in fit.warnings}


def answers(n=600, d=6, levels=2, seed=0):
    rng = np.random.default_rng(seed)
    chances = np.where(rng.random((n, 1)) < 0.4, 0.8, 0.25)
    return pd.DataFrame(rng.binomial(levels - 1, chances, (n, d)) * 1.0).add_prefix("q")


@pytest.mark.parametrize(("k", "g2", "chi2", "df"), [(1, 81.08, 104.11, 11), (2, 2.72, 2.72, 6)])
def test_goodman_s_statistics(k, g2, chi2, df):
    fit = stouffer_toby(k)
    assert goodness_of_fit(fit)[:3] == pytest.approx((g2, chi2, df), abs=0.006)
    assert not codes(fit)


def test_three_classes_of_four_binary_items_are_not_identified():
    fit = stouffer_toby(3)
    assert "not_identified" in codes(fit)
    assert stouffer_toby(2).refits_quickly and not fit.refits_quickly
    assert goodness_of_fit(fit)[::2][:2] == pytest.approx((0.39, 2), abs=0.006)


@pytest.mark.parametrize(("d", "family", "is_identified"), [
    (2, "categorical", False), (3, "categorical", True), (3, "ordinal", True), (1, "ordinal", False)
])  # fmt: skip
def test_identification_of_two_classes(d, family, is_identified):
    fit = mc.finite_mixture(answers(d=d, levels=4), 2, family=family)
    assert ("not_identified" not in codes(fit)) == is_identified


def test_statistics_are_withheld_where_they_are_not_valid():
    sparse = goodness_of_fit(mc.finite_mixture(answers(d=8), 2, family="categorical"))
    assert sparse.g2 > 0 and sparse.p_value is None and "sparse" in sparse.reason
    x = answers()
    x.iloc[0, 0] = np.nan
    blank = goodness_of_fit(mc.finite_mixture(x, 2, family="categorical"))
    assert blank.g2 is None and "blank" in blank.reason


def test_residuals_match_a_naive_twin_and_find_a_repeated_question():
    x = answers(d=9, levels=3)
    x.loc[::3, "q1"] = x["q0"]
    fit = mc.finite_mixture(x, 2, family="categorical")
    table = bivariate_residuals(fit)
    assert (len(table), *table.iloc[0, :2]) == (36, "q0", "q1")
    for a, b, residual in table.itertuples(index=False):
        parts = zip(fit.weights, fit.items[a].to_numpy(), fit.items[b].to_numpy(), strict=True)
        expected = len(x) * sum(w * np.outer(p, q) for w, p, q in parts)
        chi2 = ((pd.crosstab(x[a], x[b]).to_numpy() - expected) ** 2 / expected).sum()
        assert residual == pytest.approx(chi2 / 4, abs=1e-3)


def test_average_posteriors_match_a_naive_twin():
    fit = mc.finite_mixture(x := answers(), 2, family="categorical")
    twin = pd.DataFrame(fit.posterior(x)).groupby(fit.predict(x)).mean()
    np.testing.assert_allclose(average_posteriors(fit), twin)


def test_an_answer_that_one_class_never_gives_is_on_the_boundary():
    x = answers()
    x["rare"] = 1.0 * (x.sum(axis=1) == 6)
    assert "boundary_estimate" in codes(mc.finite_mixture(x, 2, family="categorical"))


def test_intervals_are_as_wide_as_those_of_known_classes_when_classes_are_certain():
    fit = mc.finite_mixture(answers(d=20), 2, family="categorical")
    p, limits = item_profile(fit).values, profile_intervals(fit)
    binomial = 2 * 1.96 * np.sqrt(p * (1 - p) / (600 * fit.weights[:, None]))
    assert np.mean(np.diff(limits)[..., 0] / binomial) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("family", "title"), [
    ("categorical", "Item probabilities"), ("ordinal", "Item means"),
    (dict(enumerate(["categorical", "ordinal", *["poisson"] * 33])), "Profiles"),
])  # fmt: skip
def test_the_chart_of_35_items_has_a_tick_for_each(family, title):
    fit = mc.finite_mixture(answers(200, 35, 4), 2, family=family, n_starts=2)
    chart = item_profile_chart(fit, profile_intervals(fit, 5))
    go.Figure(list(chart.traces), chart.layout)
    assert chart.title.startswith(title)
    assert 35 <= len(chart.layout["xaxis"]["ticktext"]) <= 40


def test_the_chart_of_explore_s_groups_shows_their_probabilities():
    fit = mc.explore(answers() > 0)
    heights = [t["y"].mean() for t in item_profile_chart(fit).traces if t["name"]]
    assert heights == pytest.approx([0.25, 0.8], abs=0.05)
