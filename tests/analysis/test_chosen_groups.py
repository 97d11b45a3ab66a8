"""The Overview's count, merges and splits, from the options to every export."""

import json
import runpy
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import mixcore as mc
from mixcore._shared.scales import ARCSINH
from mixcore.analysis import overview, stability_wording
from mixcore.analysis.followup import profiles
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.base import remembering
from mixcore.analysis.methods.overview import EXPLORE, OverviewAnalysis, OverviewOptions
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.exports.report import Report
from mixcore.exports.rows import assigned_rows
from mixcore.groups.rules import MEASURED, RULES
from mixcore.inference.stability import Stability
from mixcore.plots.ticks import round_ticks

pytestmark = pytest.mark.usefixtures("unrendered_figures")


def as_csv(frame):
    return frame.round(3).to_csv(index=False).encode()


def blobs(centres, size, seed=0):
    rows = np.repeat(centres, size, axis=0)
    rows = rows + np.random.default_rng(seed).normal(size=rows.shape)
    frame = pd.DataFrame(rows, columns=list("abc")[: rows.shape[1]])
    return as_csv(frame.assign(site=np.resize(["north", "south"], len(rows))))


CENTRES = [[0, 0], [9, 0], [18, 9]]
THREE = blobs(CENTRES, 70)
FIFTY = blobs([[14 * (j // 7), 14 * (j % 7)] for j in range(50)], 25)


def analysed(file=THREE, compute=None, selection=None, **options):
    source, options = Source.read("t.csv", file), OverviewOptions(**options)
    selection = Selection(**{"columns": tuple(source.numeric_columns)} | (selection or {}))
    return OverviewAnalysis(select(source, selection, EXPLORE.accepts(options)), options, compute)


@pytest.fixture
def fit(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*flags, file=THREE):
        (tmp_path / "t.csv").write_bytes(file)
        failed, said = main(["fit", "t.csv", *flags]), capsys.readouterr()
        return said.err if failed else json.loads(said.out)

    return run


def test_a_count_or_an_edit_never_searches_again(monkeypatch):
    compute = remembering()
    first = analysed(compute=compute)
    monkeypatch.setattr(overview, "find_groups", None)
    five = analysed(compute=compute, **first.choosing(5))
    four = analysed(compute=compute, **five.editing(0, 1))
    again = analysed(compute=compute, **four.editing(3))
    assert [each.n_clusters for each in (first, five, four, again)] == [3, 5, 4, 5]
    assert again.options.edits == "m1-2_s4" and again.fit_key != five.fit_key
    assert "as you chose" in again.finding() and "We suggested three groups" in again.finding()


@pytest.mark.parametrize(
    "other",
    [
        {"file": blobs(CENTRES, 70, seed=1)},
        {"selection": {"columns": ("a",)}},
        {"selection": {"filter_column": "site", "filter_values": ("north",)}},
    ],
)
def test_choices_are_not_applied_to_other_data(other):
    analysis = analysed(**other, **analysed().choosing(5, "m1-2"))
    assert analysis.fit is analysis.suggested and analysis.options == OverviewOptions()
    assert "made for other rows or columns" in analysis.objections()[0]


def test_another_scale_keeps_the_count_and_not_the_edits():
    analysis = analysed(selection={"scale": "arcsinh5"}, **analysed().choosing(5, "m1-2"))
    assert analysis.n_clusters == 5 and "other scales" in analysis.objections()[0]


@pytest.mark.parametrize(
    ("edits", "count", "said"),
    [
        ("s9", 3, "no group 9 among the 3"),
        ("s0", 3, "no group 0"),
        ("m1-1", 3, "two different groups"),
        ("m1-2_what", 2, "after the first 1 edit"),
    ],
)
def test_edits_are_applied_as_far_as_they_can_be(edits, count, said):
    analysis = analysed(edits=edits)
    assert analysis.n_clusters == count and said in analysis.objections()[0]


def test_every_export_keeps_the_choices(fit, tmp_path):
    result = fit("--n-components", "5", "--edits", "m1-2", "--out", "out")
    assert (result["n_components"], result["suggested_n_components"]) == (4, 3)
    assert result["chosen_by_user"] and result["choices"] == {"n_components": 5, "edits": "m1-2"}
    assert pd.read_csv("out/rows.csv")["group"].nunique() == len(pd.read_csv("out/groups.csv")) == 4
    text = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "suggested 3 groups. The analyst asked for 5 groups, then merged groups 1 and 2" in text
    assert fit("--settings", "out/settings.json") == result
    assert fit("--settings", "out/settings.json", "--n-components", "2")["n_components"] == 2
    elsewhere = fit("--settings", "out/settings.json", file=blobs(CENTRES, 60))
    assert not elsewhere["chosen_by_user"] and "is not applied" in " ".join(elsewhere["warnings"])
    (tmp_path / "t.csv").write_bytes(THREE)
    repeated = runpy.run_path("out/analysis.py")["fit"]
    assert repeated.weights == pytest.approx(result["weights"])
    assert "as you chose" in repeated._repr_html_()


def test_new_rows_go_to_the_chosen_groups():
    table = Source.read("new.csv", blobs(CENTRES, 4, seed=2)).table
    rows = assigned_rows(analysed(edits="m1-2"), table, new=True)
    assert rows["group"].tolist() == [1] * 8 + [2] * 4


def test_the_command_line_says_what_became_of_a_count(fit):
    assert not fit()["chosen_by_user"] and fit("--n-components", "3")["chosen_by_user"]
    assert "too few distinct rows" in fit("--n-components", "90", file=blobs(CENTRES, 10))
    estimates = as_csv(
        pd.DataFrame({"effect": np.sin(np.arange(40)) * 9, "se": np.linspace(1, 2, 40)})
    )
    assert "known errors" in fit("--n-components", "2", "--known", "se", file=estimates)


def test_weak_stability_is_an_objection_and_goes_into_the_report():
    analysis = analysed()
    firm = Stability(pd.Series({3: 1.0}), np.ones(3), 20)
    assert stability_wording.weakness(analysis.fit, firm, analysis.group_names) is None
    analysis.stability = Stability(pd.Series({2: 0.7, 3: 0.3}), np.array([0.4, 0.6, 1.0]), 20)
    assert (
        "only 6 of 20 resamples gave three groups, and Group 1 seldom recurred"
        in analysis.objections()[0]
    )
    text = Report(analysis, Source.read("t.csv", THREE), []).html()
    assert "not stable" in text and "a stable group need not be real" in text


def test_the_columns_that_carry_the_groups_are_named():
    assert "differ most in 'b'." in analysed(blobs([[0, 0, 0], [0, 9, 0]], 80)).remarks()[0]


@pytest.mark.slow
def test_the_limit_on_the_count_is_said():
    analysis = analysed(blobs(np.random.default_rng(0).uniform(0, 300, (105, 3)), 15))
    assert analysis.finding().startswith("At least") and "there may be more" in analysis.finding()
    assert analysis.n_clusters >= 95 and len(analysis.outliers()) < 15


def test_the_method_follows_the_rules(monkeypatch):
    analysis = analysed()
    monkeypatch.setattr(RULES, "valley_ratio", 0.61)
    assert "61% of the lower peak" in analysis.paragraph()
    assert f"right in {MEASURED.right_count:.1%} of {MEASURED.n_tables:,}" in analysis.paragraph()
    table = analysis.rules_table()
    assert len(table) == len(fields(RULES)) and "0.61" in table["Value"].tolist()


def test_fifty_groups_stay_readable():
    analysis, source = analysed(FIFTY), Source.read("t.csv", FIFTY)
    assert analysis.answer[0] == "50 separate groups, each with 2% of the rows."
    groups = Groups(analysis, source)
    assert profiles.profile_table(groups).shape == (50, 3)
    assert "(10 of 50 groups)" in profiles.profile_charts(groups, 1)[0].title
    assert not any(trace.get("name") for trace in profiles.pair_charts(groups)[0].traces)
    assert "the 10 largest of the 50 groups" in Report(analysis, source, []).html()


def cells():
    level = np.random.default_rng(0).normal(np.repeat([0, 4], [300, 200]), 0.5)
    return 150 * np.sinh(level)


@pytest.mark.parametrize(
    "method",
    [
        "explore",
        pytest.param("npem", marks=pytest.mark.slow),
        pytest.param("sieve", marks=pytest.mark.slow),
    ],
)
def test_arcsinh_keeps_negative_values(fit, method):
    file = as_csv(pd.DataFrame({"cd4": cells()}))
    result = fit("--method", method, "--scale", "arcsinh", "--out", "out", file=file)
    assert result["n_left_out"] == 0 and (method == "sieve" or result["n_components"] == 2)
    assert runpy.run_path("out/analysis.py")["fit"].loglik == pytest.approx(result["loglik"])


def test_arcsinh_has_its_jacobian_and_its_ticks_and_is_never_chosen_unasked():
    x = cells()
    scaled = mc.finite_mixture(x, 2, family="normal", scale="arcsinh")
    plain = mc.finite_mixture(np.arcsinh(x / 150), 2, family="normal")
    assert scaled.loglik == pytest.approx(plain.loglik - np.log(np.hypot(x, 150)).sum())
    assert mc.finite_mixture(x, 2, family="normal", scale="auto").scales == (None,)
    assert {-1000, 0, 1000} <= set(round_ticks(ARCSINH, (-3, 6)))
