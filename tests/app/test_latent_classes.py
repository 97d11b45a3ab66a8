"""Items, mixed tables, counts, censored panels and known labels on the finite mixtures page."""

import json

import numpy as np
import pandas as pd
import pytest

import mixcore as mc
from mixcore.analysis.methods.counting import GaussianOptions
from mixcore.analysis.methods.finite import FINITE, FiniteAnalysis
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.finite.replicas import replica
from tests.app.driver import checked, control, finding, open_page, text_of
from tests.app.test_finite import choose

pytestmark = pytest.mark.usefixtures("unrendered_figures")
RNG = np.random.default_rng(0)
SECOND = np.arange(400) % 4 == 0


def words(p):
    return np.array(["<b>no</b>", "maybe", "yes"])[RNG.binomial(2, np.where(SECOND, p, 1 - p))]


ITEMS = pd.DataFrame({name: words(0.85) for name in ("ache", "cough", "rash", "chill")})
SIZES = pd.DataFrame(RNG.normal(10, 1, (400, 2)) + 5 * SECOND[:, None], columns=["mass", "girth"])
TABLES = {
    "items": (ITEMS, "auto", "2 latent classes: "),
    "mixed": (ITEMS.mask(RNG.random((400, 4)) < 0.05).join(SIZES), "auto", "2 latent classes: "),
    "counts": (
        pd.DataFrame(
            RNG.poisson(3 + 12 * SECOND[:, None], (400, 3)), columns=["ants", "bees", "flies"]
        ),
        "poisson",
        "2 Poisson groups: 75% and 25%",
    ),
    "panel": (
        SIZES.round(3).astype(str).mask(SIZES < 9.5, "<9.5"),
        "normal",
        "2 Gaussian groups: 75%",
    ),
}


def content(frame):
    return frame.to_csv(index=False).encode()


def opened(name, **more):
    frame, family, _ = TABLES[name]
    link = {"columns": json.dumps(list(frame)), "family": family, **more}
    return open_page("gaussian_mixture", content(frame), **link)


@pytest.mark.parametrize("name", TABLES)
def test_every_tab_works(name):
    first = opened(name)
    assert finding(first).startswith(TABLES[name][2])
    assert ("Diagnostics" in [tab.label for tab in first.tabs]) == (name in ("items", "mixed"))
    for tab in first.tabs:
        app = opened(name, tab=tab.label, resamples=50)
        if tab.label == "How sure?":
            checked(control(app.button, "Run the bootstrap").click().run())
            assert "50 resamples; 0 failed" in text_of(app.caption)
        assert not app.error


def test_items_are_described_by_their_words():
    app = opened("items", tab="Profiles", profiles="table")
    assert "= yes (" in text_of(app.markdown)
    assert "on 63 degrees of freedom" in text_of(app.caption)
    assert "random starts reached the best maximum" in text_of(app.caption)
    assert "Structure" not in [box.label for box in app.main.selectbox]


def run(frame, flags, tmp_path, capsys, monkeypatch):
    """The summary, and the fit that the exported script gives."""
    monkeypatch.chdir(tmp_path)
    frame.to_csv("mine.csv", index=False)
    assert main(["fit", "mine.csv", "--method", "gaussian", "--out", "out", *flags]) == 0
    summary, scope = json.loads(capsys.readouterr().out), {}
    exec(next((tmp_path / "out").glob("*.py")).read_text(encoding="utf-8"), scope)
    weights = [component["Weight"] for component in summary["components"]]
    assert scope["fit"].weights == pytest.approx(weights)
    return summary, scope["fit"]


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_the_bootstrap_test_the_script_and_the_report(name, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("mixcore.analysis.methods.counting.N_SIMULATED", 19)
    frame, family, _ = TABLES[name]
    flags = ["--family", family, "--bootstrap-test", "--columns", *frame]
    summary, _ = run(frame, flags, tmp_path, capsys, monkeypatch)
    assert summary["indices"][1]["Bootstrap p"] == 1 / 20
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert ("Bivariate residuals" in report) == (name in ("items", "mixed"))
    assert "<b>no</b>" not in report


def test_a_replica_of_a_panel_is_censored_as_often_as_the_panel():
    x = mc.Intervals(SIZES.mask(SIZES < 9.5, -np.inf), SIZES.clip(9.5))
    fit = mc.finite_mixture(x, 2, covariance="EII")
    drawn = replica(fit.setting, fit.model, fit.mixture, np.random.default_rng(0))
    assert np.isinf(drawn.ranges).sum() / 800 == pytest.approx(np.mean(SIZES < 9.5), abs=0.05)
    assert drawn.ranges[:, 1].min() == 9.5


LABELLED = ITEMS.assign(seen=np.where(~SECOND & (np.arange(400) < 100), "well", ""))


def test_labelled_rows_stay_in_their_class(tmp_path, capsys, monkeypatch):
    flags = ["--labels", "seen", "--columns", *ITEMS]
    summary, fit = run(LABELLED, flags, tmp_path, capsys, monkeypatch)
    assert summary["classes"] == list(fit.classes) == ["well", None]
    assert not fit.predict(ITEMS)[LABELLED["seen"] == "well"].any()
    assert main(["fit", "mine.csv", "--method", "gaussian", "--bootstrap-test", *flags]) == 2
    assert "no bootstrap test with known labels" in capsys.readouterr().err


def test_the_control_for_known_labels():
    app = open_page("gaussian_mixture", content(LABELLED), columns=json.dumps(list(ITEMS)))
    said = text_of(choose(app, "Known labels", "seen").caption)
    assert "fix the group of 75 rows: group 1 is 'well' and group 2 is new" in said
    assert "fix the group" not in text_of(choose(app, "Known labels", "(none)").caption)


def test_the_table_of_indices_holds_one_family():
    source = Source.read("mine.csv", content(SIZES))
    options = GaussianOptions(family="auto")
    data = select(source, Selection(columns=("mass",)), FINITE.accepts(options))
    analysis = FiniteAnalysis(data, options)
    assert len({(fit.family, fit.scales) for fit in analysis.best_by_count()}) > 1
    assert len({(fit.family, fit.scales) for fit in analysis.tabulated()}) == 1
    assert analysis.count_table()["BIC"].min() == analysis.fit.bic


def test_the_lesson():
    assert "3 groups, and the Overview finds 3" in finding(open_page("learn_classes"))
    assert "Overview finds 1 population" in finding(open_page("learn_classes", truth="trait"))
