"""Trajectories and regressions from a file to the page, the command line and the exports."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest

from mixcore.analysis.methods.regression import REGRESSION, RegressionOptions
from mixcore.cli import main
from mixcore.datasets.repeated import repeated_measures
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.exports.rows import assigned_rows
from tests.app.driver import checked, control, finding, open_page, text_of

pytestmark = pytest.mark.usefixtures("unrendered_figures")
RNG = np.random.default_rng(0)
WHO, DAY = np.repeat(np.arange(50), 4), np.tile([0, 1, 3, 7], 50)
RISES = WHO % 5 < 2
LONG = pd.DataFrame(
    {
        "<b>rat</b>": [f"r{who}" for who in WHO],
        "at": DAY,
        "mass": (RNG.normal(50, 3, 50)[WHO] + 4 * DAY * RISES + RNG.normal(size=200)).round(2),
        "diet": np.where(RISES ^ (WHO % 7 == 0), "rich", "poor"),
    }
)
LONG.loc[5, "mass"] = np.nan
WIDE = LONG.pivot(index=["<b>rat</b>", "diet"], columns="at", values="mass").add_prefix("mass_d")
FILE = LONG.to_csv(index=False).encode()


def source(frame):
    return Source.read("rats.csv", frame.to_csv(index=False).encode())


def test_repeated_measures_are_known_by_their_pattern():
    assert repeated_measures(source(LONG)) == ("<b>rat</b>", "at")
    assert repeated_measures(source(LONG.sort_values("at"))) == ("<b>rat</b>", "at")
    unrelated = pd.DataFrame({"site": RNG.integers(20, size=200), "x": RNG.normal(size=200)})
    assert repeated_measures(source(unrelated)) is None
    assert repeated_measures(source(unrelated.sort_values("x"))) is None


def test_the_overview_leads_to_the_trajectories():
    app = open_page("overview", FILE)
    checked(control(app.button, "Look for groups of trajectories").click().run())
    assert "60% and 40% of the 50 subjects" in finding(app)


@pytest.mark.parametrize(
    "tab", ["Other columns", "Coefficients", "Subjects", "Fit indices", "How sure?", "Export"]
)
def test_each_tab_works(tab):
    app = open_page("regression_mixture", FILE, tab=tab, n_components=3, curve="quadratic")
    assert "You chose this number. BIC suggests 2 groups." in finding(app)
    if tab == "How sure?":
        checked(control(app.button, "Run the bootstrap").click().run())
        assert "resamples of the subjects" in text_of(app.caption)
    assert not app.error


def test_one_column_in_two_roles_gets_a_message():
    app = open_page("regression_mixture", FILE, response="at", predictors='["at"]')
    assert "'at' has two roles" in text_of(app.error)


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        (LONG, ["--response", "mass", "--subject", "<b>rat</b>", "--curve", "spline"]),
        (LONG, ["--covariates", "diet"]),
        (LONG, ["--odds-ratios", "diet", "--outcomes", "diet"]),
        (WIDE.reset_index(), ["--stack", "--columns", *WIDE]),
    ],
    ids=["spline", "covariates", "three-step", "wide"],
)
def test_the_exports_repeat_the_fit(table, flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table.to_csv("rats.csv", index=False)
    assert main(["fit", "rats.csv", "--method", "regression", *flags, "--out", "out"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["weights"] == pytest.approx([0.6, 0.4], abs=1e-3)
    assert not any("a separate subject" in text for text in summary["warnings"])
    assert main(["fit", "rats.csv", "--settings", "out/settings.json"]) == 0
    assert json.loads(capsys.readouterr().out)["loglik"] == pytest.approx(summary["loglik"])
    assert runpy.run_path("out/analysis.py")["fit"].loglik == pytest.approx(summary["loglik"])
    rows = pd.read_csv("out/rows.csv")
    rises = rows["<b>rat</b>"].str[1:].astype(int) % 5 < 2
    assert (rows["group"] == 1 + rises).all()
    assert len(pd.read_csv("out/subjects.csv")) == 50
    assert "<b>rat" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_new_subjects_are_assigned_by_all_their_rows():
    options = RegressionOptions("mass", ("at",), "<b>rat</b>")
    analysis = REGRESSION.analysis(REGRESSION.rows(source(LONG), Selection(), options), options)
    new = {"<b>rat</b>": [*"abab"], "at": [0, 0, 6, 6], "mass": [50, 50, 74, 50]}
    rows = assigned_rows(analysis, source(pd.DataFrame(new)).table, new=True)
    assert rows["group"].tolist() == [2, 1, 2, 1]
