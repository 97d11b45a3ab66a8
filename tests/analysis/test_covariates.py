import json
import runpy

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose

import mixcore as mc
from mixcore.analysis.followup.explanation import Shares
from mixcore.analysis.followup.three_step import OddsRatios, Outcomes
from mixcore.cli import main
from tests.analysis.test_followup import grouped
from tests.inference.test_three_step import people

pytestmark = pytest.mark.usefixtures("unrendered_figures")


def clinic(gap=4):
    table = people(400, gap).drop(columns="group").round(3)
    table.loc[:4, "age"], table.loc[5:9, "days"] = np.nan, -999
    return table


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    clinic().to_csv("clinic.csv", index=False)

    def command(flags):
        assert main(["fit", "clinic.csv", *flags.split()]) == 0
        return json.loads(capsys.readouterr().out)

    return command


@pytest.mark.parametrize("method", ["gaussian --n-components 2", "sieve --delta 0.1"])
def test_ratios_and_outcomes_reach_every_export_and_the_script_repeats_them(run, tmp_path, method):
    said = run(f"--method {method} --odds-ratios age site --outcomes days ill --out out")
    assert said["columns"] == ["x"] and any("-999" in text for text in said["warnings"])
    assert run("--settings out/settings.json")["odds_ratios"] == said["odds_ratios"]
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("site=north", "Vermunt, J. K. (2010)", "BCH"))
    assert report.count("Bolck, A.") == 1
    repeated = runpy.run_path("out/analysis.py")
    for stem, name in (("odds-ratios", "odds_ratios_table"), ("outcomes", "outcomes_table")):
        saved = pd.read_csv(f"out/{stem}.csv")
        assert_allclose(saved.iloc[:, 2:], repeated[name].iloc[:, 2:], rtol=1e-4, atol=1e-9)
    assert saved["mean"].min() > -1


def test_exported_rows_and_the_script_use_the_covariates_of_a_one_step_fit(run):
    flags = "--method gaussian --columns x --n-components 2 --covariates age site"
    said = run(f"{flags} --subsample 300 --out out")
    rows, fit = pd.read_csv("out/rows.csv"), runpy.run_path("out/analysis.py")["fit"]
    assert fit.loglik == pytest.approx(said["loglik"]) and said["n_left_out"] == 5
    known = rows[5:]
    joint = fit.weights_at(known[["age", "site"]]) * fit.marginals(0, known["x"].to_numpy())
    assert_allclose(known["probability_2"], joint[:, 1] / joint.sum(axis=1), atol=1e-5)
    assert rows["left_out_for"][0] == "a missing value in 'age'"
    assert_allclose(
        pd.read_csv("out/coefficients.csv")["Log odds"], fit.weight_coefficients.iloc[1]
    )


def test_a_method_with_no_covariates_of_its_own_gives_odds_ratios(run):
    said = run("--columns x --covariates site")
    assert [row["term"] for row in said["odds_ratios"]] == ["site=north"]


def test_shares_by_two_columns_in_her_own_bands_are_those_of_the_cells():
    table = clinic(gap=30)
    said = {"shares_within": "site", "bands": (("age", (0.0, 1.0, 50.0)),)}
    shares = Shares(grouped(table, said=said, columns=("x",)), "age")
    assert shares.covariate.labels == ("<0", "0 to <1", "1 to <50")
    cells = [table["site"], pd.cut(table["age"], [-9, 0, 1, 50], right=False)]
    assert_allclose(shares.estimates[:, 1], (table["x"] > 15).groupby(cells).mean(), atol=1e-4)
    assert [chart.title for chart in shares.charts(shares.limits())] == [
        "site: east",
        "site: north",
    ]


def test_a_coded_outcome_gives_proportions_on_request():
    table = clinic(gap=30).assign(vote=np.arange(400) % 3 + 1)
    said = {"outcomes": ("vote",), "coded_outcomes": ("vote",)}
    outcomes = Outcomes(grouped(table, said=said, columns=("x",)))
    plain = pd.crosstab(table["vote"], table["x"] > 15, normalize="columns")
    assert_allclose(outcomes.found["mean"], plain.to_numpy().ravel(), atol=1e-6)
    assert "astype({'vote': 'category'})" in "".join(outcomes.code())


def test_her_references_are_used_and_the_charts_are_valid():
    table, levels = clinic(), (("site", "north"), ("ill", "1"))
    said = {"effects_of": ("site", "ill", "gone"), "reference_levels": levels, "reference_group": 2}
    groups = grouped(table, said=said | {"outcomes": ("site", "age")}, columns=("x",))
    ratios, usual = (
        OddsRatios(groups),
        mc.membership_effects(groups.analysis.fit, table[["site", "ill"]]),
    )
    assert ratios.table()["Covariate"].tolist() == ["site=east", "ill=0"]
    assert_allclose(ratios.found["odds_ratio"], usual["odds_ratio"], rtol=1e-4)  # inverted twice
    for chart in (*ratios.charts(), *Outcomes(groups).charts()):
        assert len(go.Figure(chart.traces, chart.layout).data) >= 2
