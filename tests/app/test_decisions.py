"""What the user has decided about a column stays decided, on every page, until she undoes it."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.analysis.test_meanings import content
from tests.app.driver import checked, columns_of, control, edit, finding, open_page, roles, text_of
from tests.support import ROOT, two_groups_csv


def case(name):
    return (ROOT / f"tests/data/cases/{name}.csv").read_bytes()


def decided(app, name):
    return {key: columns_of(app)[name][key] for key in ("type", "scale", "limits", "codes")}


def without(app, column):
    return checked(control(app.multiselect, "Columns").unselect(column).run())


def undone(app):
    return checked(control(app.button, "Undo").click().run())


def screened(app):
    return checked(app.switch_page("screen.py").run()).dataframe[0].value.set_index("Column")


def test_a_code_that_is_kept_as_a_value_stays_one_and_reaches_screen():
    guessed = screened(open_page("data", case("code_77")))
    app = open_page("data", case("code_77"))
    assert (
        columns_of(app)["Conc"]["codes"] == "77" and "30 coded" in columns_of(app)["Conc"]["cells"]
    )
    without(edit(app, "Conc", "codes", ""), "Temp")
    assert "Left out" not in text_of(app.caption)
    assert screened(app)["Groups"]["Conc"] > guessed["Groups"]["Conc"]


def test_an_older_links_codes_and_scales_stay_with_their_columns():
    app = without(open_page("data", case("code_77"), codes=[], scale='["log","sqrt"]'), "Temp")
    assert (columns_of(app)["Conc"]["codes"], columns_of(app)["Conc"]["scale"]) == ("", "log")
    assert columns_of(app)["Temp"]["scale"] == "sqrt"


def test_a_code_may_have_a_decimal_comma():
    app = edit(open_page("data", case("code_decimal_comma")), "Conc", "codes", "-9,9")
    assert columns_of(app)["Conc"]["cells"] == "30 coded" and "Left out 30" in text_of(app.caption)
    app = open_page("data", case("code_decimal_comma"))
    checked(control(app.text_input, "Codes for missing").set_value("-9,9").run())
    assert json.loads(app.query_params["missing"]) == [-9.9]


def test_decisions_outlast_other_columns_and_another_encoding():
    rows = "".join(
        f"{'<LOD' if j < 9 else 2 + j * j % 53 / 8},{j * 37 % 41 / 3}\n" for j in range(60)
    )
    app = open_page("data", f"Größe,b\n{rows}".encode())
    for field, text in ("type", "ordinal"), ("scale", "log"), ("below", "1,25"), ("codes", "2"):
        edit(app, "Größe", field, text)
    wanted = {"type": "ordinal", "scale": "log", "limits": {"below": "1.25"}, "codes": "2"}
    assert decided(without(app, "b"), "Größe") == wanted
    checked(control(app.selectbox, "Encoding").set_value(3).run())
    name = next(iter(columns_of(app)))
    assert name != "Größe" and decided(app, name) == wanted
    assert roles(app) == {name: "fitted", "b": "unused"}


def test_classes_wait_while_another_column_is_fitted():
    app = open_page("data", two_groups_csv(["a", "b"]), columns='["a"]', classes="midpoints")
    assert not edit(app, "b", "role", "fitted").error and "classes" not in app.query_params
    assert without(app, "b").query_params["classes"] == "midpoints"


def test_a_new_role_leaves_the_fitted_columns_alone():
    app = edit(open_page("data", two_groups_csv(["a", "b", "c"])), "b", "role", "exposure")
    assert roles(edit(app, "c", "role", "unused")) == {
        "a": "fitted",
        "b": "exposure",
        "c": "unused",
    }


@pytest.mark.parametrize("role", ["error", "weights", "groups"])
def test_the_only_fitted_column_of_a_sample_can_be_given_another_role(role):
    app = edit(open_page("data", data="waiting"), "waiting", "role", role)
    assert roles(app) == {"eruptions": "fitted", "waiting": role}


def test_an_identifier_is_neither_fitted_unasked_nor_screened():
    app = edit(open_page("data", two_groups_csv(["a", "b"])), "b", "type", "identifier")
    assert roles(app)["b"] == "unused" and list(screened(app).index) == ["a"]


@pytest.mark.parametrize("script", ["overview", "gaussian_mixture", "mixture_tree", "screen"])
def test_a_columns_own_scale_is_used_beside_those_that_are_chosen(script):
    rng = np.random.default_rng(0)
    values = 20 + rng.normal(size=(120, 2)) + 9 * (np.arange(120) % 2)[:, None]
    values[:3, 0] = 0
    file = pd.DataFrame(values, columns=["a", "b"]).to_csv(index=False).encode()
    app = open_page(script, file, column_scales='[["a","log"]]')
    assert not app.error and finding(app)
    if script == "screen":
        assert "log" in app.dataframe[0].value.set_index("Column")["Drawn on"]["a"]
    else:
        assert "0 or less in 'a'" in text_of(app.caption)


@pytest.mark.parametrize(
    "refused", [("a", "codes", "x"), ("z", "role", "flag"), ("a", "role", "?")]
)
def test_a_refused_edit_changes_nothing(refused):
    app = open_page("data", two_groups_csv(["a", "b"]))
    before = dict(app.query_params)
    assert "Nothing was changed" in edit(app, *refused).toast[0].value
    assert dict(app.query_params) == before


def test_undo_takes_back_decisions_of_any_page_in_turn():
    app = open_page("data", two_groups_csv(["a", "b"]))
    assert control(app.button, "Undo").disabled
    checked(without(app, "b").switch_page("block_densities.py").run())
    checked(control(app.selectbox, "Groups").set_value(2).run())
    assert "n_components" in app.query_params
    assert "n_components" not in undone(app).query_params and "columns" in app.query_params
    assert control(undone(app).multiselect, "Columns").value == ["a", "b"]
    assert control(app.button, "Undo").disabled


@pytest.mark.parametrize("script", ["data", "screen", "overview"])
def test_an_open_question_stands_above_a_provisional_headline(script):
    app = open_page(script, content("words"))
    said = text_of(app.main.markdown)
    assert said.index("What is the limit") < said.index("Provisional") < said.index(finding(app))
    checked(app.main.button[0].click().run())
    assert "Provisional" not in text_of(app.main.markdown)


def test_columns_keep_the_scale_that_was_shown_when_they_are_joined():
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=(150, 3)) + 5 * (np.arange(150) % 2)[:, None])
    file = pd.DataFrame(values, columns=[*"abc"]).to_csv(index=False).encode()
    app = open_page("block_densities", file)
    pills = control(app.pills, "Select columns, then join or separate them")
    checked(pills.set_value(["a", "c"]).run())
    checked(control(app.button, "Join").click().run())
    assert json.loads(app.query_params["scale"]) == ["log"] * 3
