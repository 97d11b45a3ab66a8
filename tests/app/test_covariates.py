import pytest

from tests.analysis.test_covariates import clinic
from tests.app.driver import checked, control, open_page, text_of

FILE = clinic().rename(columns={"site": "*site*"}).to_csv(index=False).encode()


def opened(**parameters):
    usual = {"n_components": 2, "columns": '["x"]', "family": "normal", "tab": "Other columns"}
    return open_page("gaussian_mixture", FILE, **usual | parameters)


def test_covariates_and_references_outlast_a_link():
    app = opened(other_view="effects")
    checked(control(app.multiselect, "Covariates").select("*site*").select("age").run())
    level = next(box for box in app.selectbox if box.label.startswith("Reference level"))
    checked(level.set_value(1).run())
    table = opened(**app.query_params).dataframe[0].value
    assert table["Covariate"].tolist() == ["*site*=east", "age"]
    assert "Left out 5 rows" in text_of(app.caption)


def test_outcomes_are_tabulated_and_a_fitted_one_is_named():
    app = opened(other_view="outcomes", outcomes='["ill","x"]')
    assert app.dataframe[0].value["Outcome"].tolist() == ["ill", "x"]
    assert "'x' was also fitted" in text_of(app.caption)


def test_typed_bands_cut_a_number_and_nonsense_is_refused():
    app = opened(shares_by="age", shares_within="*site*")
    checked(control(app.text_input, "Cut age at").set_value("-0,5; 1").run())
    assert app.dataframe[1].value["Level"][1] == "-0.5 to <1, *site* east"
    checked(control(app.text_input, "Cut age at").set_value("young").run())
    assert "not a number" in text_of(app.toast)


def test_covariates_in_the_settings_give_coefficients_and_shares():
    app = opened(covariates='["*site*"]', tab="Covariates")
    assert app.dataframe[0].value["Term"].tolist() == ["intercept", "*site*=north"]
    assert app.dataframe[1].value["Level"].tolist() == ["east", "north"]


@pytest.mark.parametrize("weights", [{"covariates": '["sepal_length"]'}, {"known_labels": "true"}])
def test_several_columns_open_in_every_tab_with_weights_that_are_not_constant(weights):
    link = {"data": "iris", "columns": '["petal_length","sepal_width"]', "n_components": 3}
    link |= {"family": "normal", "covariance": "VVV"} | weights
    tabs = [tab.label for tab in open_page("gaussian_mixture", **link).tabs]
    assert len(tabs) > 4
    for tab in tabs:
        assert not open_page("gaussian_mixture", **link, tab=tab).error, tab
