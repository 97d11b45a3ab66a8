"""The Overview page, and the command line that gives the same answer."""

import json

import numpy as np
import pandas as pd
import pytest

from mixcore.cli import main
from tests.analysis.test_meanings import content
from tests.app.driver import checked, control, open_page, text_of

pytestmark = pytest.mark.usefixtures("unrendered_figures")
RNG = np.random.default_rng(0)


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False).encode()


SKEWED = RNG.lognormal(3, 0.8, 400).round(2)
ERRORS = RNG.uniform(0.8, 1.2, 60)
UPLOADS = {
    "skewed": (table(income=SKEWED), "No clear sign of subgroups. One population, skewed to the"),
    "few": (table(mass=[1.2, 1.9, 1.4, 2.6, 1.7]), "Too few rows to tell."),
    "limit": (content("bounds"), "Two separate groups: 70%"),
    "classes": (content("labels"), "Two separate groups: 50% near 14.0 and 50% near 26.0"),
    "two truths": (content("variances"), "Two groups: 70% at"),
    "one truth": (table(effect=RNG.normal(5, ERRORS), se=ERRORS), "No clear sign of subgroups."),
}


def finding(app):
    return text_of(app.get_by_key("finding").markdown).replace("**", "")


@pytest.mark.parametrize("name", UPLOADS)
def test_the_page_and_the_command_line_give_one_answer(name, tmp_path, capsys):
    file, said = UPLOADS[name]
    page = finding(open_page("overview", file))
    assert page.startswith(said)
    (path := tmp_path / "t.csv").write_bytes(file)
    assert main(["fit", str(path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["method"] == "explore" and page.startswith(result["finding"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["limit", "two truths"])
def test_saved_settings_repeat_the_answer(name, tmp_path, capsys):
    (path := tmp_path / "t.csv").write_bytes(UPLOADS[name][0])
    assert main(["fit", str(path), "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert main(["fit", str(path), "--settings", str(tmp_path / "settings.json")]) == 0
    assert json.loads(capsys.readouterr().out) == result


@pytest.mark.parametrize("name", ["skewed", "limit", "two truths"])
def test_every_tab_works(name):
    file = UPLOADS[name][0]
    for tab in open_page("overview", file).tabs:
        app = open_page("overview", file, tab=tab.label, resamples=50)
        if tab.label == "How sure?":
            checked(control(app.button, "Run the bootstrap").click().run())
            assert "50 resamples" in text_of(app.caption)
        assert not app.error and control(app.tabs, tab.label).children


def test_the_assumptions_are_stated_and_can_be_overruled():
    file = table(score=np.random.default_rng(1).normal(80, 20, 400).clip(max=100).round(1))
    app = open_page("overview", file)
    assert finding(app).startswith("No clear sign") and "ceiling" in finding(app)
    checked(control(app.toggle, "Take the values literally").set_value(True).run())
    assert "ceiling" not in finding(app)
    assert "No value is censored." in text_of(app.caption)


def test_an_outlier_is_named_by_its_row_in_the_file():
    values = np.r_[RNG.normal(10, 1, 99), np.nan, 60.0].round(2)
    app = open_page("overview", table(site="a", mass=values), tab="Fit and outliers")
    assert finding(app).startswith("No clear sign") and "outlier" in finding(app)
    assert app.dataframe[0].value[["Row", "mass"]].to_numpy().tolist() == [[101, 60]]


def test_a_link_opens_a_method_with_the_same_number_of_groups():
    app = open_page("overview", data="penguins")
    assert finding(app).startswith("Three separate groups") and "species" in finding(app)
    checked(control(app.button, "Mixture tree").click().run())
    assert "3 clear peaks" in finding(app)
