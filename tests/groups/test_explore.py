"""`explore` on tables whose populations are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mixcore as mc
from benchmarks.shapes import SHAPES, factors, grid, linked, proportions
from benchmarks.speed_finite import sample_table
from mixcore.groups import explore_on
from mixcore.groups.adequacy import slices_of
from mixcore.groups.density import MixtureDensity
from mixcore.groups.summary import answer
from tests.support import ROOT

CLOSE_CALLS = ("two normals, 3 SD apart", "uniform", "shifted exponential × 3", "two uniforms")


def rng_for(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("name", [name for name in SHAPES if name not in CLOSE_CALLS])
def test_it_counts_populations_and_not_components(name):
    truth, draw = SHAPES[name]
    fits = [mc.explore(draw(rng_for(seed), 400)) for seed in (0, 1)]
    assert [fit.n_components for fit in fits] == [truth, truth]
    assert all((fit.evidence == "one") == (truth == 1) for fit in fits)


def test_a_flat_top_is_seldom_cut_up():
    counts = [mc.explore(rng_for(seed).uniform(-1, 1, 300)).n_components for seed in range(10)]
    assert counts.count(1) >= 8


@pytest.mark.parametrize(
    "name", ["two lognormals", "two skewed × 4", "two × 80", "heaped on fives"]
)
@settings(max_examples=2)
@given(seed=st.integers(0, 1000))
def test_units_and_order_change_nothing(name, seed):
    rng = rng_for(seed)
    x = SHAPES[name][1](rng, 250).reshape(250, -1)
    rows, columns = rng.permutation(250), rng.permutation(x.shape[1])
    changed = (x * 10 ** rng.uniform(-6, 6, x.shape[1]))[rows][:, columns]
    first, second = mc.explore(x), mc.explore(changed)
    assert first.evidence == second.evidence
    assert np.sort(first.weights) == pytest.approx(np.sort(second.weights), abs=0.005)
    pairs = set(zip(first.predict(x)[rows], second.predict(changed), strict=True))
    assert len(pairs) == first.n_components


def test_the_grade_of_evidence_follows_the_gap():
    scores = stats.norm.ppf((np.arange(150) + 0.5) / 150)
    grades = [mc.explore(np.r_[scores, scores + gap] - 50).evidence for gap in (1, 3.3, 6)]
    assert grades == ["one", "overlapping", "separate"]


def test_one_peak_of_two_normals_has_that_reading_as_its_rival():
    scores = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    fit = mc.explore(np.r_[scores * 1.5, scores + 1.9] - 20)
    assert fit.evidence == "one"
    assert fit.rival.if_normal
    assert fit.rival.centres[:, 0] == pytest.approx([-20, -18.1], abs=0.1)
    assert "two groups fit best" in fit.summary


def test_a_pile_of_zeros_is_a_group_and_is_named():
    x = np.r_[np.zeros(400), rng_for().normal(np.repeat([3, 6], 300), 0.6).clip(0.1)]
    fit = mc.explore(x)
    assert fit.weights == pytest.approx([0.4, 0.3, 0.3], abs=0.02)
    assert "40% at exactly 0" in fit.summary
    assert fit.predict([0, 3, 6]).tolist() == [0, 1, 2]
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum())
    assert fit.logpdf([0.0]) == pytest.approx(np.log(0.4))
    low, high = mc.bootstrap(fit, 40).interval("weights").T
    assert high[0] - low[0] == pytest.approx(2 * 1.96 * np.sqrt(0.24 / 1000), rel=0.4)


@pytest.mark.parametrize(("inflation", "groups"), [(0.0, 1), (0.35, 2)])
def test_zeros_among_counts_are_a_group_only_if_the_law_cannot_explain_them(inflation, groups):
    rng, size = rng_for(), 20 if inflation else 0.3
    x = rng.negative_binomial(size, size / (size + 9), 500) * (rng.random(500) >= inflation)
    assert mc.explore(x).n_components == groups


def test_a_pile_at_a_ceiling_is_censoring():
    x = rng_for().normal(85, 12, 2000).clip(max=100)
    fit = mc.explore(x)
    assert fit.n_components == 1
    assert "ceiling of 100" in fit.summary
    assert fit.centres[0, 0] == pytest.approx(85, abs=1)
    assert not len(fit.outliers)
    assert explore_on(x, "auto", literal=True).recording.ceiling is None


def test_limits_on_both_sides_hide_places_and_not_shares():
    logs = rng_for().normal(np.repeat([-4, 4], [700, 300]), 1.5)
    lower, upper = np.where(logs < -1, 0, np.exp(logs.clip(max=1))), np.exp(logs.clip(-1))
    fit = mc.explore(mc.Intervals(lower, np.where(logs > 1, np.inf, upper)))
    assert fit.weights == pytest.approx([0.7, 0.3], abs=0.03)
    assert "below 0.368" in fit.summary


def test_outliers_are_listed_and_move_no_group():
    x = np.r_[rng_for().normal(np.repeat([10, 15], [300, 200])), 1e6, -500]
    fit = mc.explore(x)
    assert fit.outliers.tolist() == [500, 501]
    assert fit.weights == pytest.approx([0.6, 0.4], abs=0.02)
    assert fit.means[:, 0] == pytest.approx([10, 15], abs=0.2)


def test_rows_that_lack_cells_all_count():
    rng, labels = rng_for(), np.arange(300) < 120
    x = rng.normal(2.0 * labels[:, None], size=(300, 8))
    x[rng.random(x.shape) < 0.15] = np.nan
    assert np.mean(mc.explore(x).predict(x) == labels) > 0.97


def test_a_column_that_is_the_sum_of_others_does_no_harm():
    labels = np.arange(200) < 80
    x = linked(rng_for(), 200, 3) + np.outer(labels, [7, 0, 0])
    x = np.column_stack([x, x.sum(axis=1)])
    assert (mc.explore(x).predict(x) == labels).all()


def test_more_columns_than_rows():
    labels = np.arange(60) < 25
    x = factors(rng_for(), 60, 300) + 2 * labels[:, None]
    fit = mc.explore(x)
    assert (fit.predict(x) == labels).all()
    assert fit.means.mean(axis=1) == pytest.approx([x[~labels].mean(), x[labels].mean()], abs=0.01)
    assert fit.refit(1.0 + labels, 0).weights == pytest.approx([35 / 85, 50 / 85], abs=0.01)


@pytest.mark.parametrize(
    "x", [[1.0, 2.5], [1, 2, 4, 4.5, 7], rng_for().normal(size=(6, 3))], ids=len
)
def test_few_rows_are_too_few_to_tell(x):
    assert mc.explore(x).summary.startswith("Too few rows to tell.")


def test_the_penguins_are_their_species():
    frame = pd.read_csv(ROOT / "sample_data/penguins.csv").dropna(subset="body_mass_g")
    x = frame.iloc[:, 2:6]
    fit = mc.explore(x)
    assert (fit.n_components, fit.evidence) == (3, "separate")
    assert pd.crosstab(frame["species"], fit.predict(x)).max(axis=1).sum() >= 335


def test_a_second_column_is_named_only_if_the_first_leaves_two_groups_alike():
    noise, labels = np.random.default_rng(0).normal(size=(300, 2)), np.arange(300) % 3
    for centres, n_named in ([[0, 0], [0, 7], [30, 4]], 2), ([[0, 0], [15, 7], [30, 4]], 1):
        frame = pd.DataFrame(noise + np.array(centres)[labels], columns=["a", "b"])
        assert mc.explore(frame).summary.count(" near ") == n_named


def test_the_saddle_between_two_normals_is_the_highest_pass_on_a_grid():
    from scipy.ndimage import label

    rng = rng_for()
    x = np.vstack([rng.normal(0, [2, 0.5], (300, 2)), rng.normal([3, 4], [0.5, 1.5], (300, 2))])
    fit = mc.finite_mixture(x, 2, covariance="VVV")
    peaks, saddles = MixtureDensity(fit).modes_and_saddles
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-2, 6, 400)]), axis=-1).reshape(-1, 2)
    heights = fit.logpdf(grid).reshape(400, 400)
    level = heights.max() + saddles[0, 1] - peaks.max()
    assert [label(heights > level + shift)[1] for shift in (-0.03, 0.03)] == [1, 2]


def test_the_check_of_the_fit_tells_a_wrong_shape_from_the_right_one():
    x = rng_for().lognormal(0, 0.7, 1000)
    right, wrong = (slices_of(mc.finite_mixture(x, 1, scale=scale), 0) for scale in ("log", None))
    assert right.seen.sum() == pytest.approx(1000)
    assert right.seen == pytest.approx(np.histogram(x, np.r_[0, right.cuts, np.inf])[0])
    assert wrong.p_value < 1e-6 < 0.01 < right.p_value


def test_significant_digits_are_not_heaps():
    x = [float(f"{value:.3g}") for value in rng_for().lognormal(3, 1.5, 600)]
    assert not mc.explore(x).recording.heap


@pytest.mark.parametrize("level", [0.05, 0.5, 0.95])
def test_a_group_of_several_components_has_the_quantiles_of_its_rows(level):
    rng = rng_for()
    low = np.r_[rng.normal(0, 1, 3000), rng.normal(2, 2, 2000)]
    fit = mc.explore(np.r_[low, rng.normal(30, 1, 1000)])
    assert len(fit.members[0]) > 1
    assert fit.quantiles(level)[0, 0] == pytest.approx(np.quantile(low, level), abs=0.15)


@pytest.mark.parametrize("gap", [0, 7])
def test_groups_in_one_column_of_sixty_are_found_and_ratings_make_none(gap):
    rng, labels = rng_for(), np.resize([0, 0, 1], 240)
    x = np.column_stack([rng.normal(size=(240, 50)), rng.binomial(4, 0.5, (240, 10))])
    x[:, 17] += gap * labels
    assert sorted(mc.explore(x).weights) == pytest.approx([1 / 3, 2 / 3] if gap else [1], abs=0.01)


@pytest.mark.slow
def test_a_search_that_ends_at_its_limit_says_at_least():
    finding, why = answer(mc.explore(grid(rng_for(), 2400, 11, 10)))
    assert finding.startswith("At least ") and "there may be more" in why


@pytest.mark.parametrize("sides", [(50,), (10, 5)], ids=len)
def test_fifty_plain_groups_are_found(sides):
    x = grid(rng_for(), 2000, *sides)
    fit = mc.explore(x)
    assert (fit.n_components, fit.evidence) == (50, "separate")
    assert len(np.unique((fit.means / 9).round(), axis=0)) == 50
    assert not fit.warnings


def test_a_tight_far_cluster_is_a_group_however_small_its_share():
    fit = mc.explore(np.r_[rng_for().normal(size=200_000), rng_for(1).normal(6, 0.3, 100)])
    assert fit.weights * 200_100 == pytest.approx([200_000, 100], abs=3)


def test_a_shoulder_is_a_group_and_a_skewed_flank_is_not():
    def scores(n):
        return stats.norm.ppf((np.arange(n) + 0.5) / n)

    fit = mc.explore(np.exp(np.r_[0.35 * scores(1200), 1.3 + 0.7 * scores(800)]))
    assert fit.evidence == "overlapping"
    assert fit.weights == pytest.approx([0.6, 0.4], abs=0.05)
    assert mc.explore(stats.skewnorm(6).ppf(stats.norm.cdf(scores(2000)))).n_components == 1


@pytest.mark.parametrize("name", ["iris", "old_faithful", "penguins"])
def test_the_count_does_not_depend_on_the_seed_the_units_or_the_columns_order(name):
    x = sample_table(name)
    changed = (x * np.geomspace(0.01, 1000, x.shape[1]))[:, ::-1]
    fits = [mc.explore(x), mc.explore(x, seed=1), mc.explore(x, seed=2), mc.explore(changed)]
    assert len({fit.n_components for fit in fits}) == 1


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_proportions_and_percentages_give_the_same_groups(d, seed):
    x = np.column_stack([proportions(rng_for(seed), 200), rng_for(9).beta(0.8, 3, (200, d - 1))])
    first, second = mc.explore(x), mc.explore(100 * x)
    assert first.weights == pytest.approx(second.weights, abs=0.005)


def test_groups_that_no_column_shows_alone_are_found_among_idle_columns():
    labels = np.arange(300) % 3
    x = rng_for().normal(4 * np.eye(3, 40)[labels])
    assert pd.crosstab(labels, mc.explore(x).predict(x)).max(axis=1).sum() >= 290


def test_many_groups_of_unequal_spread_are_found():
    rng, labels = rng_for(), np.arange(2000) % 20
    x = rng.normal(
        np.c_[labels % 5, labels // 5] ** 2 * 6, 0.2 + 0.5 * np.c_[labels % 5, labels // 5]
    )
    assert mc.explore(x).n_components == 20
