"""The tree of an upload: its clear peaks, its colours, and the inputs of its sieve."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mixcore.analysis.ground import ground_for
from mixcore.analysis.methods.tree import TREE, TreeAnalysis, TreeOptions
from mixcore.analysis.sieve_inputs import N_USUAL_LEVELS
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.source import Source
from mixcore.exports.rows import assigned_rows
from mixcore.exports.script import script
from mixcore.plots.chart import GREY
from tests.support import load

SECOND = np.arange(300) < 100


def grown(values, options=None, **chosen):
    options = options or TreeOptions(overview=True)
    frame = pd.DataFrame(values).add_prefix("c")
    source = Source.read("a.csv", frame.to_csv(index=False).encode())
    selection = usual_selection(source, {"columns": tuple(frame), "frequency": None, **chosen})
    return TreeAnalysis(select(source, selection, TREE.accepts(options)), options), source


def repeated(tree, source, folder):
    (folder / source.name).write_bytes(source.content)
    names = {}
    exec(script(tree, source).replace("'a.csv'", repr(str(folder / source.name))), names)
    return names["fit"]


def test_two_lognormal_groups_are_two_peaks_in_their_own_units(tmp_path):
    x = np.random.default_rng(0).lognormal(3 * SECOND, 0.5)
    tree, source = grown(x, TreeOptions(), scale="auto")
    assert "2 clear peaks" in tree.finding()
    assert_allclose(tree.table()["Weight"], [2 / 3, 1 / 3], atol=0.01)
    assert "logarithms of 'c0'" in tree.findings().remarks[0]
    assert_allclose(tree.table()["Peak of c0"], [1, np.exp(3)], rtol=0.2)
    assert repeated(tree, source, tmp_path).loglik == pytest.approx(tree.fit.loglik)
    raw, _ = grown(x, scale="none")
    assert raw.scales[0].name is None
    assert len(raw.fit.peaks.points) > len(tree.fit.peaks.points)


def test_counts_do_not_shatter():
    tree, source = grown(np.random.default_rng(0).negative_binomial(2, 0.4, 600))
    assert "one clear peak" in tree.finding()
    assert 0 < tree.level < len(tree.path.fits) - 1
    assert (assigned_rows(tree, source.table)["group"] == 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_heaps_on_round_numbers_are_not_peaks(seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice([1, 5], 2000, p=[0.6, 0.4])
    assert (
        "one clear peak," in grown((rng.normal(170, 10, 2000) / steps).round() * steps)[0].finding()
    )


def test_a_pile_of_zeros_is_a_group_below_the_rest(tmp_path):
    x = np.random.default_rng(0).lognormal(2, 0.5, 300) * ~SECOND
    tree, source = grown(x)
    assert "2 clear peaks: 33% at" in tree.finding() and "or below" in tree.finding()
    assert (assigned_rows(tree, source.table)["group"] == 2 - SECOND).all()
    assert repeated(tree, source, tmp_path).loglik == pytest.approx(tree.fit.loglik)
    refined, _ = grown(x, TreeOptions(overview=True, refine=True))
    assert "not refined" in refined.notes()[-1]


def test_a_group_that_lies_beyond_several_limits_is_one_peak_with_no_place():
    cells = [*np.random.default_rng(0).normal(3, 0.5, 200).round(3), *[">8"] * 60, *[">12"] * 30]
    tree, _ = grown([*cells, 14.0, 16.0, 30.0])
    assert "2 clear peaks" in tree.finding() and "32% at 8 or above" in tree.finding()


def test_many_columns_are_grown_in_the_directions_that_part_the_groups():
    rng, labels = np.random.default_rng(0), np.arange(240) % 3
    shared = 4 * rng.normal(size=(240, 1))  # the principal axis, which holds no groups
    x = rng.normal(size=(240, 6)) + shared + 6 * np.eye(6)[labels]
    tree, source = grown(x)
    assert tree.data.n_columns == 2 and "reduced to the 2 directions" in tree.inputs_text()
    assert "3 clear peaks" in tree.finding()
    assert tree.level < len(tree.path.fits) - 3
    groups = assigned_rows(tree, source.table)["group"]
    assert pd.crosstab(labels, groups).max().sum() >= 235
    # A group has the number and the colour that the Overview gives it.
    assert np.mean(tree.labels() == tree.found.predict(x)) > 0.97
    assert tree.group_colours.tolist() == [0, 1, 2]
    own = pd.DataFrame(x).groupby(groups.to_numpy(int)).mean()
    assert_allclose(tree.table().filter(like="Centre"), own, atol=0.3)


def test_the_galaxies_small_groups_are_named_and_keep_their_hues():
    tree, _ = grown(np.asarray(load("galaxies")).ravel(), TreeOptions())
    assert "have few rows (7 and 3)" in tree.finding()
    assert tree.details()["n_clear_peaks"] == tree.path.n_clear_peaks[tree.level]
    for fit, hues in zip(tree.path.fits, tree.hues, strict=True):
        pairs = set(zip(fit.groups.owners, hues, strict=True))
        assert len(pairs) == len(set(hues)) == len(fit.groups.weights)
    assert [hues[0] for hues in tree.hues[tree.level :]] == [0] * (60 - tree.level)
    plain, _ = grown(np.asarray(load("galaxies")).ravel(), TreeOptions(plain=True))
    assert len(plain.tree_chart().traces) == 2 < len(tree.tree_chart().traces)
    assert str(int(GREY[1:3], 16)) in plain.tree_chart().traces[0]["fillcolor"]


def test_the_tree_says_why_it_differs_from_the_overview():
    noise = np.random.default_rng(0).normal(size=300)
    (one, _), (two, _) = grown(noise), grown(noise + 8 * SECOND)
    assert not any("The Overview finds" in said for said in one.remarks() + two.remarks())
    one.found, two.found = two.found, one.found
    assert "The Overview finds 2 groups: groups that overlap" in " ".join(one.remarks())
    assert "The Overview finds 1 group: components of one width" in " ".join(two.remarks())


def test_a_wide_table_is_grown_where_its_groups_part_and_not_along_its_factors():
    rng, labels = np.random.default_rng(0), np.resize([0, 1], 200)
    x = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 40)) + rng.normal(size=(200, 40))
    first = ground_for(x + 1.5 * labels[:, None], None).values.to_numpy()[:, 0]
    assert [first[labels == j].std() for j in (0, 1)] == pytest.approx([1, 1], abs=0.25)
    assert abs(first[labels == 0].mean() - first[labels == 1].mean()) > 6


@pytest.mark.slow
def test_a_tree_that_stops_short_to_save_time_says_so(monkeypatch):
    x = np.random.default_rng(0).uniform(size=(1000, 2))
    x[:, 1] = np.sin(40 * x[:, 0]) + 0.05 * x[:, 1]
    monkeypatch.setattr("mixcore.analysis.methods.tree_growth._MOST_TO_GO_ON", 0)
    tree, _ = grown(x)
    assert len(tree.growth.path.deltas) == N_USUAL_LEVELS
    assert "slow to fit" in " ".join(tree.findings().remarks)
    finer, _ = grown(x, TreeOptions(delta=tree.path.deltas[-1] / 2, overview=True))
    assert finer.path.deltas[finer.level] < tree.path.deltas[-1]


@pytest.mark.parametrize("refine", [False, True])
def test_the_branches_can_be_the_groups(refine):
    x = np.random.default_rng(0).normal(8 * SECOND, 1)
    by_peak, _ = grown(x, TreeOptions(delta=0.03, refine=refine))
    tree, source = grown(x, TreeOptions(delta=0.03, refine=refine, branches=True))
    k, table = tree.fit.n_components, tree.table()
    assert by_peak.n_clusters == 2 < k == tree.n_clusters == len(table)
    assert f"{k} branches" in tree.finding() and tree.fit_key != by_peak.fit_key
    assert len(set(tree.group_colours)) == k
    rows = assigned_rows(tree, source.table)
    assert rows.groupby("group")["support_point"].nunique().max() == 1
    shares = rows.filter(like="probability_").to_numpy()
    assert_allclose(shares.mean(axis=0), table["Weight"], atol=1e-3)
    assert_allclose(x @ shares / shares.sum(axis=0), table["Centre of c0"], atol=0.05)
