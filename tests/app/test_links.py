"""No link or settings file raises a traceback, misleads its user, or harms another."""

import json
from dataclasses import fields

import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import mixcore as mc
from mixcore.analysis.registry import METHODS
from mixcore.cli import main
from mixcore.datasets.selection import Selection
from mixcore.exports.settings import Settings
from tests.app.driver import checked, control, open_page, text_of
from tests.support import ROOT, two_groups_csv

pytestmark = pytest.mark.usefixtures("unrendered_figures")
FILE = two_groups_csv(["a", "b"], 40)
ODD = ["-1", "0", "1.0", "2.0", "2.5", "true", "null", "1e10", "1e999", "1e-200", "NaN", "9" * 400]
ODD += ['"\\ud800"', "[]", "[1]", '["a"]', "[[1],2]", "{}", "<b>", "a", "b", "log", "[" * 2000]
SIDEBAR = [field.name for field in fields(Selection)] + ["reading", "tab", "resamples", "column"]
PAGES = {
    **{m.page: [f.name for f in fields(m.description.options_type)] for m in METHODS.values()},
    "compare": ["n_components", "column"],
    "solver_race": ["tol", "points", "delta", "grid", "solvers"],
    "data": ["data", "n", "draw", "mix", "width"],
    "simulator": ["model", "k", "d", "shape1", "weight1", "mean1", "sd1", "rows", "seed"],
}


def refused(app):
    return "".join(text_of(app.warning).partition("not accepted")[1:])


@pytest.mark.slow
@pytest.mark.parametrize("script", PAGES)
@settings(max_examples=12)
@given(some.data())
def test_any_link_gets_a_result_or_a_message(script, data):
    values = some.sampled_from(ODD)
    own = data.draw(some.dictionaries(some.sampled_from(PAGES[script]), values, min_size=1))
    shared = data.draw(some.dictionaries(some.sampled_from(SIDEBAR), values, max_size=3))
    app = open_page(script, FILE, **{"columns": '["a"]', **shared, **own})
    assert script == "simulator" or text_of(app.error) or app.get_by_key("finding").markdown


@pytest.mark.parametrize(
    ("script", "parameters", "word"),
    [
        ("gaussian_mixture", {"n_components": -3}, "n_components = -3"),
        ("gaussian_mixture", {"columns": '["height"]'}, "height"),
        ("gaussian_mixture", {"across": 99, "seed": "x"}, "across = 99; seed = 'x'"),
        ("gaussian_mixture", {"filter_column": "a", "filter_values": '["z"]'}, "filter_values"),
        ("block_densities", {"bandwidth": -1}, "bandwidth"),
        ("block_densities", {"n_components": "true"}, "n_components"),
        ("mixing_distribution", {"known": "se"}, "known = 'se'"),
        ("data", {"groups": '"\\ud800"'}, "groups"),
    ],
)
def test_a_value_that_is_not_accepted_is_named(script, parameters, word):
    assert word in refused(open_page(script, FILE, **parameters))


def test_the_notice_goes_when_the_user_takes_over():
    app = open_page("gaussian_mixture", data="nowhere", seed=-1)
    assert "nowhere" in refused(app.run())
    checked(control(app.multiselect, "Columns").unselect("eruptions").run())
    assert not refused(app) and "seed" not in app.query_params


@pytest.mark.parametrize("mix", [f'[["normal",{"9" * 400},0,1]]', "[[1],2]", "{}", "-1"])
def test_a_damaged_mixture_gets_a_message(mix):
    assert open_page("data", data="custom", mix=mix).error


def test_a_whole_number_may_be_written_with_a_point():
    assert not refused(open_page("block_densities", FILE, n_components="2.0"))
    app = open_page("compare", FILE, n_components="2.0", column="1.0")
    assert not refused(app) and "no result" not in text_of(app.caption)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--method gaussian --n-components 2 --seed 123456789 --subsample 30 --axes 1 --log",
        "--method gaussian --family t --covariance VEI --noise --scale sqrt --n-components 3",
        "--method gaussian --scale auto",
        "--method npem --columns waiting --subsample 9999 --frequency eruptions",
        "--method npmle --columns waiting --known eruptions --family normal --scale sqrt",
    ],
)
def test_what_the_command_line_saves_opens_on_the_same_fit(flags, capsys, monkeypatch):
    table, saved = ROOT / "sample_data/old_faithful.csv", {}
    monkeypatch.setattr("mixcore.batch._write", lambda folder, files, _: saved.update(files))
    assert main(["fit", str(table), *flags.split(), "--out", "unused"]) == 0
    app = open_page("data", table.read_bytes())
    upload = control(app.file_uploader, "Settings file")
    checked(upload.upload("settings.json", saved["settings.json"]()).run())
    finding = json.loads(capsys.readouterr().out)["finding"]
    assert not refused(app) and text_of(app.get_by_key("finding").markdown) == finding


@pytest.mark.parametrize("method", METHODS)
def test_any_value_in_a_settings_file_is_typed_or_refused(method):
    head = f'"format": "mixcore-analysis", "version": 1, "method": "{method}"'
    for part, names in (("options", PAGES[METHODS[method].page]), ("selection", SIDEBAR)):
        for name in names:
            for value in ODD:
                try:
                    read = Settings.from_json(
                        f'{{{head}, "{part}": {{"{name}": {value}}}}}'.encode()
                    )
                except mc.InputError as error:
                    assert len(str(error).encode()) < 600
                else:
                    assert Settings.from_json(read.to_json()) == read
                    assert (name, value) != ("n_starts", "1e10")


def test_the_link_keeps_which_rows_are_listed():
    app = open_page("gaussian_mixture", data="faithful", tab="Rows")
    assert "less than" in text_of(app.caption)
    checked(control(app.button_group, "List").set_value(1).run())
    again = open_page("gaussian_mixture", data="faithful", tab="Rows", listed="outliers")
    assert "outliers" in app.query_params["listed"]
    assert "less than" not in text_of(app.caption) + text_of(again.caption)
