import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import log_softmax

import mixcore as mc
from mixcore.finite.diagnostics import goodness_of_fit
from mixcore.inference.extra_group import extra_component_test

LOGITS = np.array([[0, 0, 0], [-0.4, 0.8, 0.7], [0.2, -0.6, 0.3]])


def people(n, gap, k=2, seed=0):
    rng = np.random.default_rng(seed)
    age, north = rng.normal(size=n), rng.random(n) < 0.5
    logits = np.c_[np.ones(n), age, north] @ LOGITS[:k].T
    group = (logits + rng.gumbel(size=(n, k))).argmax(axis=1)
    return pd.DataFrame(
        {
            "x": rng.normal(gap * group),
            "group": group,
            "age": age,
            "site": np.where(north, "north", "east"),
            "days": rng.normal(2 * group, 1 + group),
            "ill": 1 * (rng.random(n) < 0.2 + 0.3 * group),
        }
    )


def fitted(table, k=2, **more):
    return mc.finite_mixture(table[["x"]], k, covariance="E", n_starts=2, **more)


def codes(found):
    return [note.code for note in found.attrs["notes"]]


@pytest.fixture(scope="module")
def apart():
    table = people(600, 30, k=3)
    return table, fitted(table, 3)


def test_separate_groups_give_a_plain_multinomial_logit(apart):
    table, fit = apart
    terms = np.c_[np.ones(600), table["age"], table["site"] == "north"]

    def loss(flat):
        logits = terms @ np.r_[np.zeros(3), flat].reshape(3, 3).T
        return -log_softmax(logits, axis=1)[np.arange(600), table["group"]].sum()

    plain = optimize.minimize(loss, np.zeros(6)).x.reshape(2, 3)[:, 1:].ravel()
    found = mc.membership_effects(fit, table[["age", "site"]])
    assert found["term"].tolist() == ["age", "site=north"] * 2
    assert_allclose(np.log(found["odds_ratio"]), plain, atol=1e-4)


def test_one_binary_covariate_gives_woolfs_interval():
    table = people(500, 30)
    counts = pd.crosstab(table["group"], table["site"]).to_numpy()
    log = np.log(counts[0, 0] * counts[1, 1] / counts[0, 1] / counts[1, 0])
    error = np.sqrt((1 / counts).sum())
    found = mc.membership_effects(fitted(table), table["site"]).iloc[0]
    assert_allclose(np.log([found.lower, found.upper]), log + np.r_[-1.96, 1.96] * error, atol=1e-4)
    assert found.p_value == pytest.approx(2 * stats.norm.sf(log / error), rel=1e-3)


def test_separate_groups_give_plain_means_and_wilsons_intervals(apart):
    table, fit = apart
    found = mc.outcome_means(fit, table[["days", "ill"]]).set_index("outcome")
    days, ill = (table.groupby("group")[name] for name in ("days", "ill"))
    assert_allclose(found.loc["days", "mean"], days.mean())
    errors = days.std(ddof=0) / days.size() ** 0.5
    assert_allclose(found.loc["days", "upper"], days.mean() + 1.96 * errors, atol=1e-4)
    wilson = [stats.binomtest(c.sum(), len(c)).proportion_ci(method="wilson") for _, c in ill]
    assert_allclose(found.loc["ill", ["lower", "upper"]], wilson, atol=0.01)


def test_the_test_of_equal_means_is_welchs_in_a_large_sample():
    table = people(2000, 30)
    noise = pd.Series(np.random.default_rng(1).normal(0.1 * table["group"]), name="noise")
    welch = stats.ttest_ind(*(part for _, part in noise.groupby(table["group"])), equal_var=False)
    found = mc.outcome_means(fitted(table), noise)
    assert found["p_value"][0] == pytest.approx(welch.pvalue, rel=0.03)


def test_overlap_is_undone_where_the_likeliest_group_is_biased():
    table = people(20_000, 2.3)
    fit = fitted(table)
    ratios = mc.membership_effects(fit, table[["age", "site"]])
    assert_allclose(np.log(ratios["odds_ratio"]), LOGITS[1, 1:], atol=0.08)
    assert_allclose(mc.outcome_means(fit, table["days"])["mean"], [0, 2], atol=0.08)
    assert np.ptp(table["days"].groupby(fit.predict(table["x"])).mean()) < 1.6


def test_a_fit_with_covariates_does_not_count_them_twice():
    table = people(20_000, 2.0)
    ratios = mc.membership_effects(fitted(table, covariates=table["age"]), table[["age", "site"]])
    assert_allclose(np.log(ratios["odds_ratio"]), LOGITS[1, 1:], atol=0.08)


def test_other_references_invert_the_ratio(apart):
    table, fit = apart
    usual = mc.membership_effects(fit, table["site"])["odds_ratio"]
    level = mc.membership_effects(fit, table["site"], reference={"site": "north"})
    assert level["term"][0] == "site=east"
    assert_allclose(level["odds_ratio"], 1 / usual, rtol=1e-5)
    group = mc.membership_effects(fit, table["site"], reference_group=2)
    assert group["group"].tolist() == [0, 1]
    assert_allclose(group["odds_ratio"], [1 / usual[1], usual[0] / usual[1]], rtol=1e-5)


def test_a_number_with_a_reference_is_taken_as_categories(apart):
    table, fit = apart
    grade = pd.Series(np.arange(600) % 3 + 9.0, name="grade").mask(table.index < 5)
    found = mc.membership_effects(fit, grade, reference={"grade": 10})
    assert found["term"].unique().tolist() == ["grade=9", "grade=11"]


def test_frequencies_count_as_repeated_rows():
    table, counts = people(300, 3), np.arange(300) % 4
    repeated = table.loc[table.index.repeat(counts)]
    short, long = fitted(table, sample_weight=counts), fitted(repeated)
    for function in (mc.membership_effects, mc.outcome_means):
        ours, theirs = (
            function(short, table[["age", "ill"]]),
            function(long, repeated[["age", "ill"]]),
        )
        assert_allclose(ours.iloc[:, 2], theirs.iloc[:, 2], atol=1e-3)
        assert_allclose(ours["upper"] - ours["lower"], theirs["upper"] - theirs["lower"], rtol=0.1)


def test_blank_rows_are_left_out_and_counted(apart):
    table, fit = apart
    gappy = table[["age", "days"]].assign(age=table["age"].mask(table.index < 40))
    ratios, means = mc.membership_effects(fit, gappy["age"]), mc.outcome_means(fit, gappy)
    rest = mc.membership_effects(fitted(table[40:], 3), table["age"][40:])
    assert_allclose(ratios["odds_ratio"], rest["odds_ratio"], rtol=1e-5)
    assert_allclose(means["mean"], gappy.groupby(table["group"]).mean().T.to_numpy().ravel())
    assert codes(ratios) == codes(means) == ["rows_lost"] and "40 rows" in ratios.attrs["notes"][0]


def test_separation_spoils_only_its_own_ratio(apart):
    table, fit = apart
    ward = np.where((table["group"] != 2) & (table.index % 3 == 0), "b", "a")
    found = mc.membership_effects(fit, {"ward": ward, "age": table["age"]})
    assert found["odds_ratio"].isna().tolist() == [False, False, True, False]
    assert codes(found) == ["separation"] and "'ward=b'" in found.attrs["notes"][0]


def test_a_number_that_parts_the_groups_is_separation_and_a_fitted_one_is_named(apart):
    table, fit = apart
    assert codes(mc.membership_effects(fit, table["x"])) == ["covariate_fitted", "separation"]
    assert codes(mc.outcome_means(fit, table["x"])) == ["covariate_fitted"]


def test_a_group_with_no_event_has_an_interval_and_a_test(apart):
    table, fit = apart
    found = mc.outcome_means(fit, {"event": table["ill"] * (table["group"] > 0) > 0})
    assert found["mean"][0] == pytest.approx(0, abs=1e-9) and 0.01 < found["upper"][0] < 0.03
    assert found["p_value"][0] < 1e-6


def test_the_proportions_of_a_category_add_up(apart):
    table, fit = apart
    found = mc.outcome_means(fit, {"ward": np.array(list("abc"))[table.index % 3]})
    assert found["outcome"].unique().tolist() == ["ward=a", "ward=b", "ward=c"]
    assert_allclose(found.groupby("group")["mean"].sum(), 1)


ODD = {
    "constant": np.ones(600),
    "one category": ["same"] * 600,
    "dates": pd.date_range("2020-01-01", periods=600),
    "too many": [f"id {i}" for i in range(600)],
    "too few": np.full(600, np.nan),
    "infinite": np.r_[np.inf, np.arange(599)],
}


@pytest.mark.parametrize("cause", ODD)
def test_a_column_that_cannot_be_used_is_named(apart, cause):
    table, fit = apart
    columns = table[["age"]].assign(odd=ODD[cause])
    for attempt in (
        mc.membership_effects,
        mc.outcome_means,
        lambda _, c: fitted(table, covariates=c),
    ):
        with pytest.raises(mc.InputError, match=cause) as caught:
            attempt(fit, columns)
        assert "'odd'" in str(caught.value)


def test_other_mistakes_name_their_cause(apart):
    table, fit = apart
    with pytest.raises(mc.InputError, match="'twice' is collinear"):
        mc.membership_effects(fit, {"age": table["age"], "twice": 2 * table["age"]})
    with pytest.raises(mc.InputError, match="no level 'west'"):
        mc.membership_effects(fit, table["site"], reference={"site": "west"})
    with pytest.raises(mc.InputError, match="600 rows"):
        mc.outcome_means(fit, table["days"][:50])
    with pytest.raises(mc.InputError, match="one group"):
        mc.outcome_means(fitted(table, 1), table["days"])


def test_one_step_weights_reach_the_maximum_of_a_direct_search():
    table = people(400, 2.5)
    terms, x = np.c_[np.ones(400), table["age"], table["site"] == "north"], table[["x"]].to_numpy()

    def joint(p):
        priors = log_softmax(np.c_[np.zeros(400), terms @ p[:3]], axis=1)
        return np.exp(priors) * stats.norm.pdf(x, p[3:5], np.exp(p[5]))

    best = optimize.minimize(lambda p: -np.log(joint(p).sum(axis=1)).sum(), [0, 0, 0, 0, 2, 0])
    covariates = table[["age", "site"]]
    fit, posterior = fitted(table, covariates=covariates), joint(best.x)
    posterior /= posterior.sum(axis=1, keepdims=True)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5) and fit.n_parameters == 6
    assert_allclose(fit.weight_coefficients.iloc[1], best.x[:3], atol=2e-3)
    assert_allclose(fit.weights_at(covariates).mean(axis=0), fit.weights, atol=1e-4)
    assert_allclose(fit.posterior(x), posterior, atol=2e-3)
    assert_allclose(fit.for_covariates(covariates[:9]).posterior(x[:9]), posterior[:9], atol=2e-3)
    densities = stats.norm.logpdf(x, best.x[3:5], np.exp(best.x[5]))
    assert_allclose(fit.log_components(fit.own_rows()), densities, atol=0.01)


def test_one_step_weights_report_separation_and_blanks():
    table = people(300, 12)
    ward = pd.Series(
        np.where((table["group"] == 0) & (table.index % 2 == 0), "b", "a"), name="ward"
    )
    fit = fitted(table, covariates=ward.mask(table.index < 7))
    assert {"separation", "rows_lost"} <= {note.code for note in fit.warnings}
    assert fit.weights_at({"ward": ["b"]})[0, 1] < 1e-3


def test_the_tests_that_would_ignore_the_covariates_are_withheld():
    table = people(200, 4)
    items = pd.DataFrame({j: table["x"] + np.sin(j * table.index) > 2 for j in range(1, 5)})
    fit = mc.finite_mixture(items, 2, family="categorical", covariates=table["site"], n_starts=2)
    assert goodness_of_fit(fit).g2 is None and "covariates" in goodness_of_fit(fit).reason
    with pytest.raises(mc.InputError, match="no bootstrap test with covariates"):
        extra_component_test(fit, 1, 9)
