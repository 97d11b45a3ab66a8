"""The finite mixtures page's shapes, structures and scales, and what works with them."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mixcore.analysis.methods.base import remembering
from mixcore.analysis.methods.counting import GaussianOptions
from mixcore.analysis.methods.finite import FINITE, FiniteAnalysis
from mixcore.analysis.methods.model_names import model_name, structure_name
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.source import Source
from tests.analysis.test_meanings import content
from tests.app.driver import checked, control, open_page, text_of
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("unrendered_figures")
CASES = ROOT / "tests/data/cases"
UPLOADS = {
    "limit": ((CASES / "lod_text.csv").read_bytes(), "2 lognormal groups: 70% near 1.01 and 30%"),
    "missing": ((CASES / "missing_300x8.csv").read_bytes(), "2 Gaussian groups: 57% and 43%"),
    "classes": (content("labels"), "50% near 14.0 and 50% near 26.0"),
    "errors": (content("variances"), "2 true values: 70% at"),
}


def finding(app):
    return text_of(app.get_by_key("finding").markdown)


def choose(app, label, text):
    box = control(app.main.selectbox, label)
    return checked(box.set_value(box.options.index(text)).run())


@pytest.mark.parametrize("name", UPLOADS)
def test_an_upload_opens_on_automatic_and_every_tab_works(name):
    file, said = UPLOADS[name]
    first = open_page("gaussian_mixture", file)
    assert said in finding(first) and "Left out" not in text_of(first.caption)
    for tab in first.tabs:
        app = open_page("gaussian_mixture", file, tab=tab.label, resamples=50)
        if tab.label == "How sure?":
            checked(control(app.button, "Run the bootstrap").click().run())
            assert "50 resamples; 0 failed" in text_of(app.caption)
        assert not app.error


@pytest.mark.slow
@pytest.mark.parametrize("name", ["limit", "missing"])
def test_compare_keeps_every_row_for_the_methods_that_can_use_them(name):
    app = open_page("compare", UPLOADS[name][0], log="false")  # so only the first chooses scales
    scores = app.dataframe[0].value.set_index("Method")
    assert scores.loc["Automatic finite mixture", "Groups"] == 2
    assert scores["Behind the best"].iloc[0] < scores.loc["Gaussian mixture", "Behind the best"]
    assert "Log-concave mixture" not in scores.index and "Left out" not in text_of(app.caption)


def test_a_sample_opens_as_before_and_the_controls_lead_away_and_back():
    def code(app):
        return app.code[0].value.splitlines()[-2]

    app = open_page("gaussian_mixture", data="waiting", tab="Export")
    penalised = code(app)
    assert "mc.gaussian_mixture" in penalised
    assert "family='normal', covariance='E'" in code(
        choose(app, "Structure", "Equal variances (E)")
    )
    choose(app, "Family", "Student's t")
    assert "family='t', covariance='E', scale='log'" in code(choose(app, "Scale", "Logarithms"))
    assert "noise=True" in code(checked(control(app.toggle, "Noise").set_value(True).run()))
    assert code(choose(app, "Algorithm", "Penalised EM")) == penalised


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--covariance V"])
def test_the_table_of_indices_is_what_the_formulas_give(flags, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("mixcore.analysis.methods.counting.N_SIMULATED", 19)
    file = ROOT / "sample_data/old_faithful.csv"
    flags = f"--method gaussian --columns waiting --bootstrap-test --out {tmp_path} {flags}"
    assert main(["fit", str(file), *flags.split()]) == 0
    summary, x = json.loads(capsys.readouterr().out), pd.read_csv(file)[["waiting"]].to_numpy()
    weights, means, sds = pd.DataFrame(summary["components"]).to_numpy().T[1:]
    joint = weights * stats.norm.pdf(x, means, sds)
    shares, deviance = joint / joint.sum(axis=1)[:, None], -2 * np.log(joint.sum(axis=1)).sum()
    expected = {
        "Parameters": 5,
        "AIC": deviance + 10,
        "BIC": deviance + 5 * np.log(272),
        "Adjusted BIC": deviance + 5 * np.log(274 / 24),
        "ICL": deviance + 5 * np.log(272) - 2 * np.log(shares.max(axis=1)).sum(),
        "Entropy": 1 - stats.entropy(shares, base=2, axis=1).mean(),
        "Smallest group": weights.min(),
        "Bootstrap p": 1 / 20,
    }
    table = pd.read_csv(tmp_path / "indices.csv")
    assert table.loc[1, list(expected)].to_dict() == pytest.approx(expected)
    assert summary["indices"][0]["Bootstrap p"] is None
    assert "Adjusted BIC" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_every_point_of_the_bic_chart_opens_its_own_model():
    source = Source.read("skewed.csv", (CASES / "skewed_bic_click.csv").read_bytes())
    options, compute = GaussianOptions(family="auto"), remembering()
    data = select(source, usual_selection(source), FINITE.accepts(options))
    for point in FiniteAnalysis(data, options, compute).points():
        clicked = replace(options, n_components=point.k, picked=point.code)
        fit = FiniteAnalysis(data, clicked, compute).fit
        assert (fit.n_components, model_name(fit)) == (point.k, point.model)
        assert fit.bic <= point.bic + 1e-6


@pytest.mark.parametrize(
    ("shapes", "equal"),
    [
        (["Gaussian"], "variances"),
        (["lognormal", "Weibull", "gamma"], "coefficients of variation"),
        (["negative_binomial"], "size parameters"),
        (["Gaussian", "gamma"], "dispersion parameters"),
        (["auto"], "dispersion parameters"),
    ],
)
def test_a_structure_is_named_for_what_it_makes_equal(shapes, equal):
    assert structure_name("E", *shapes) == f"Equal {equal} (E)"
