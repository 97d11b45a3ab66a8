"""The Data page's roles, and the one question that an upload may be asked."""

import json
from pathlib import Path

from tests.analysis.test_meanings import LOW, content
from tests.app.driver import checked, columns_of, control, edit, open_page, roles, text_of
from tests.support import two_groups_csv


def test_shares_wait_for_their_total():
    app = open_page("gaussian_mixture", content("shares"))
    assert "What is the total" in text_of(app.markdown) and not app.error and not app.tabs
    checked(control(app.text_input, "Total counted").set_value("1000").run())
    assert "What is the total" not in text_of(app.markdown) and app.tabs
    assert json.loads(app.query_params["total"]) == 1000


def test_a_limit_is_asked_for_and_then_used():
    app = open_page("data", content("words"))
    assert "What is the limit" in text_of(app.markdown)
    assert f"Left out {LOW.sum()}" in text_of(app.caption)
    checked(control(app.text_input, "Lower limit").set_value("0,8").run())
    assert "What is the limit" not in text_of(app.markdown)
    assert "Left out" not in text_of(app.caption)


def test_two_limits_are_typed_one_after_the_other():
    cells = ["<LOD", ">ULOQ", *(f"{1 + j * 7 % 40 / 10}" for j in range(40)), "<LOD", "2.25"]
    app = open_page("gaussian_mixture", "\n".join(["x", *cells]).encode())
    checked(control(app.text_input, "Lower limit").set_value("0,8").run())
    checked(control(app.text_input, "Upper limit").set_value("5").run())
    assert "What is the limit" not in text_of(app.markdown)
    assert json.loads(app.query_params["limits"]) == [["x", "below", 0.8], ["x", "above", 5]]


def test_limits_are_shown_as_typed_and_not_called_missing():
    app = open_page("data", b"lead\n<0.5\n1250.5\nNA\n3\n<0.5\n4\n7.5\n")
    assert app.dataframe[0].value["lead"].tolist()[:3] == ["<0.5", "1250.5", ""]
    assert columns_of(app)["lead"]["cells"] == "1 blank, 2 written as limits"
    assert "2 cells are limits or ranges" in text_of(app.caption)
    assert not columns_of(app)["lead"]["limits"]


def test_large_frequencies_prompt_the_question_of_survey_weights():
    app = open_page("data", content("survey"), frequency="survey_weight")
    assert roles(app)["survey_weight"] == "frequency"
    checked(control(app.button, "Survey weights").click().run())
    assert roles(app)["survey_weight"] == "weights" and not app.main.button


def test_a_measurement_can_be_given_another_role():
    app = open_page("data", two_groups_csv(["a", "b"]))
    assert roles(edit(app, "b", "role", "variance")) == {"a": "fitted", "b": "variance"}


def test_codes_for_missing_values_can_be_kept_and_named():
    app = open_page("data", content("coded"))
    assert roles(app)["id"] == "unused" and "Left out" in text_of(app.caption)
    assert "identifier" in columns_of(app)["id"]["why"]
    coded = next(name for name, row in columns_of(app).items() if row["codes"])
    assert "Left out" not in text_of(edit(app, coded, "codes", "").caption)
    checked(control(app.text_input, "Codes for missing").set_value("5, −99").run())
    assert f"Left out {LOW.sum()}" in text_of(app.caption)
    checked(control(app.text_input, "Codes for missing").set_value("none").run())
    assert "not a number" in app.toast[0].value and f"Left out {LOW.sum()}" in text_of(app.caption)


def test_counts_beside_a_population_can_be_fitted_as_rates():
    app = open_page("data", (Path(__file__).parents[1] / "data/cases/exposure.csv").read_bytes())
    checked(control(app.button, "Rates of cases").click().run())
    selection = app.session_state["choice"].selection
    assert (selection.columns, selection.known_as) == (("cases",), "exposure")
    assert not app.session_state["choice"].questions
