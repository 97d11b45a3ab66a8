import json
import re

import pytest

from mixcore.analysis import model_comparison
from tests.app.driver import DATA_PAGES, METHOD_PAGES, checked, control, finding, open_page, text_of
from tests.support import ROOT, two_groups_csv

LESSONS = sorted(file.stem for file in (ROOT / "pages").glob("learn_*.py"))
WIDGETS = ("selectbox", "multiselect", "slider", "number_input", "toggle", "button", "button_group")


@pytest.mark.parametrize("script", [*DATA_PAGES, *LESSONS, "simulator"])
def test_a_page_opens_with_no_click_and_every_control_has_help(script):
    app = open_page(script)
    assert not app.error
    assert not [w.label for kind in WIDGETS for w in getattr(app, kind) if not w.help]


@pytest.mark.parametrize(
    ("script", "columns"),
    [
        *((script, "a") for script in METHOD_PAGES),
        ("mixture_tree", "abc"),
        ("mixing_distribution", "ab"),
        ("block_densities", "abc"),
        ("gaussian_mixture", "abc"),
        ("log_concave_mixture", "ab"),
    ],
)
def test_every_tab_works_on_an_upload(script, columns):
    file, options = two_groups_csv(list(columns), 60), {"refine": "true", "n_starts": 1}
    for tab in open_page(script, file, **options).tabs:
        app = open_page(script, file, tab=tab.label, resamples=50, **options)
        if tab.label == "How sure?" and (len(columns) == 1 or script != "log_concave_mixture"):
            checked(control(app.button, "Run the bootstrap").click().run())
            assert "50 resamples" in text_of(app.caption)
        assert not app.error and control(app.tabs, tab.label).children


AWKWARD = {
    "empty": b"",
    "text": b"name\nann\nbo\ncy\n",
    "one row": b"x\n5\n",
    "two rows": b"x\n1.5\n2.5\n",
    "constant": b"x,y\n" + b"3.5,\n" * 30,
    "collinear": b"x,y\n"
    + b"".join(b"%.1f,%.1f\n" % (i * i / 7, 2 * round(i * i / 7, 1)) for i in range(30)),
    "ratings": b"x\n" + b"1\n2\n3\n4\n5\n3\n" * 10,
    "huge": two_groups_csv(["x"], 60) + b"1e300\n",
    "outlier": two_groups_csv(["x"], 60) + b"1e7\ninf\n",
}


@pytest.mark.parametrize(
    ("name", "scripts", "cause"),
    [
        ("empty", DATA_PAGES, "no rows"),
        ("text", ["overview", "gaussian_mixture", "solver_race"], "column of numbers"),
        ("one row", ["mixture_tree", "compare"], "1 row"),
        ("constant", ["overview", "log_concave_mixture"], "'x' is constant"),
        ("collinear", ["block_densities", "gaussian_mixture"], "'y' is collinear"),
    ],
)
def test_a_file_that_cannot_be_fitted_is_refused_with_the_cause(name, scripts, cause):
    for script in scripts:
        assert cause in text_of(open_page(script, AWKWARD[name]).error), script


@pytest.mark.parametrize(
    ("name", "script", "expected"),
    [
        ("text", "screen", r"^No column"),
        ("one row", "solver_race", r"4 of 4"),
        ("two rows", "mixing_distribution", r"average 2\.0"),
        ("two rows", "block_densities", r"^One "),
        ("ratings", "overview", r"One .* 3\.00.* 1\.00 and 5\.00"),
        ("ratings", "compare", r"give 1 group"),
        ("huge", "mixture_tree", r" 2 .*30%.* 9\.87.* 70%.* 18\.2"),
        ("huge", "gaussian_mixture", r"^2 .*30%.* 9\.87.* 70%.* 18\.2"),
        ("outlier", "overview", r"Two .*30%.* 70%"),
        ("huge", "log_concave_mixture", r"^2 .*30%.* 70%"),
        ("outlier", "data", r"62 rows and 1 column"),
    ],
)
def test_an_awkward_file_gets_its_result(name, script, expected):
    app = open_page(script, AWKWARD[name])
    assert re.search(expected, finding(app)) and not app.error, finding(app)


def test_the_sidebar_follows_the_user_and_the_url_follows_the_controls():
    app = open_page("mixture_tree", data="faithful")
    checked(control(app.multiselect, "Columns").unselect("eruptions").run())
    assert json.loads(app.query_params["columns"]) == ["waiting"]
    checked(app.switch_page("gaussian_mixture.py").run())
    assert "36% near 54.6 and 64% near 80.1" in finding(app)


def test_columns_are_joined_into_a_block_by_pointing():
    app = open_page("block_densities", two_groups_csv(["a", "b", "c"]))
    pills = control(app.pills, "Select columns, then join or separate them")
    checked(pills.set_value(["a", "c"]).run())
    checked(control(app.button, "Join").click().run())
    first, second, third = json.loads(app.query_params["blocks"])
    assert first == third != second


def test_an_ambiguous_file_offers_its_other_reading():
    app = open_page("data", b"x\n1,234\n2,345\n3,456\n")
    first = app.dataframe[0].value["x"].iloc[0]
    checked(app.main.button[0].click().run())
    assert {first, app.dataframe[0].value["x"].iloc[0]} == {1.234, 1234}


def test_the_way_a_file_is_read_can_be_overridden_and_set_back():
    app = open_page("data", b"x\n1,234\n2,345\n3,456\n")
    detected = app.dataframe[0].value["x"].iloc[0]
    for option, first in ((1, 1234), (2, 1.234), (0, detected)):
        checked(control(app.selectbox, "Decimal mark").set_value(option).run())
        assert app.dataframe[0].value["x"].iloc[0] == first
    checked(control(app.selectbox, "Column names").set_value(1).run())
    assert len(app.dataframe[0].value) == 4
    for odd in (150, [1], {}):
        app = open_page("data", b"x\n1\n2\n", reading=json.dumps({"header": odd}))
        checked(control(app.selectbox, "Column names").set_value(0).run())
        assert not app.error


def test_compare_gives_a_first_answer_before_the_slower_methods_have_finished(monkeypatch):
    said, standing = [], model_comparison.standing
    monkeypatch.setattr(model_comparison, "standing", lambda *a: said.append(standing(*a)) or "")
    app = open_page("compare", two_groups_csv(["first answer"]))
    n_methods = len(app.dataframe[0].value)
    assert len(said) == n_methods - 1 and all("finds 2 groups" in text for text in said[:2])
    assert f"{n_methods - 1} more methods" in said[0] and "One more method" in said[-1]


def test_dropped_rows_are_counted_and_known_groups_are_compared():
    file = two_groups_csv(["a", "b"]) + b"12,\n"
    assert "1 row has missing values" in text_of(open_page("gaussian_mixture", file).caption)
    app = open_page("gaussian_mixture", file, family="null")
    assert "Left out 1 of 201 rows" in text_of(app.caption)
    counts = open_page("gaussian_mixture", data="iris").dataframe[1].value
    assert counts.iloc[0].tolist() == ["setosa", 50, 0, 0]


def test_skew_and_a_group_in_both_tails_are_pointed_out():
    def page(*groups):
        return open_page("gaussian_mixture", data="custom", mix=json.dumps(groups), tab="Cut-offs")

    assert "Skew alone" in text_of(page(["skewed right (gamma)", 1, 0, 1]).warning)
    assert not page(["normal", 1, 0, 1], ["normal", 1, 6, 1]).warning
    assert "both tails" in text_of(page(["normal", 1, 0, 1], ["normal", 1, 0, 6]).info)


def test_the_test_for_one_more_group_finds_the_geysers_second():
    app = open_page("gaussian_mixture", data="waiting", tab="How sure?")
    checked(control(app.button, "Test 1 against 2 groups").click().run())
    assert "p = 0.005" in text_of(app.markdown)


def test_the_simulators_sample_becomes_the_data():
    app = open_page("simulator", k=3, mean3=12)
    checked(control(app.button, "Use as the data").click().run())
    assert "3 clear peaks" in finding(app)


@pytest.mark.slow
@pytest.mark.parametrize("script", METHOD_PAGES)
def test_stored_settings_open_their_page_and_notice_other_data(script):
    content = (ROOT / f"tests/data/settings-v1/{METHOD_PAGES[script]}.json").read_bytes()
    stored = json.loads(content)
    file = (ROOT / "sample_data" / stored["data"]["name"]).read_bytes()
    for data, differs in (file, False), (file + file.splitlines(True)[-1], True):
        app = open_page("data", data)
        checked(control(app.file_uploader, "Settings file").upload("s.json", content).run())
        assert app.title[0].value in (ROOT / f"pages/{script}.py").read_text(encoding="utf-8")
        assert ("data differ" in text_of(app.warning)) == differs
        for name, value in stored["options"].items():
            assert (
                json.loads(json.dumps(app.session_state["view"][stored["method"]][name])) == value
            )
        assert finding(app) and not app.error


@pytest.mark.slow
@pytest.mark.parametrize("script", LESSONS)
def test_a_lesson_survives_the_ends_of_its_controls(script):
    app = open_page(script)
    for end in (0, -1):
        for slider in app.slider:
            slider.set_value((slider.min, slider.max)[end])
        for buttons in app.segmented_control:
            buttons.set_value(end % len(buttons.options))
        assert not checked(app.run()).error


@pytest.mark.parametrize("script", ["overview", "log_concave_mixture"])
def test_a_page_survives_a_machine_so_busy_that_all_work_shows_progress(script, monkeypatch):
    monkeypatch.setattr("mixcore.web.work._QUIET_SECONDS", -1)
    file = two_groups_csv([f"slow {script}"], 80)
    for tab in ("Groups", "Cut-offs"):
        said = finding(open_page(script, file, tab=tab, n_starts=1))
        assert re.match(r"\W*(Two|2) ", said), said
