import json

import numpy as np
import pandas as pd

from tests.app.driver import checked, control, open_page, text_of


def plants(*columns):
    rng, tall = np.random.default_rng(0), np.arange(150) % 3 == 0
    frame = pd.DataFrame(
        {
            "height": rng.normal(np.where(tall, 60, 30), 4),
            "width": rng.normal(np.where(tall, 9, 12), 1),
            "strain": np.where(tall, "*giant*", "dwarf"),
        }
    )
    return frame[[*columns]].round(2).to_csv(index=False).encode()


def gaussian(file, **parameters):
    return open_page("gaussian_mixture", file, n_components=2, **parameters)


def test_typed_names_reach_the_table_and_the_link_and_outlast_a_change_of_columns():
    app = gaussian(plants("height", "width"))
    control(app.text_input, "Group 1").set_value("short")
    checked(control(app.text_input, "Group 2").set_value("tall").run())
    assert [group[0] for group in json.loads(app.query_params["named"])] == ["short", "tall"]
    assert "tall" in app.dataframe[0].value.to_string()
    checked(control(app.multiselect, "Columns").unselect("width").run())
    assert app.dataframe[0].value["Name"].tolist() == ["short", "tall"]


def test_a_matching_column_names_the_groups_as_text():
    app = gaussian(plants("height", "strain"), tab="Other columns")
    assert "closely match the column 'strain'" in text_of(app.markdown)
    checked(control(app.button, "Name the groups after it").click().run())
    names = app.query_params["named"]
    app = gaussian(plants("height", "strain"), tab="Profiles", named=names)
    assert any(r"**\*giant\***" in block.value for block in app.markdown)


def test_every_view_of_the_profiles_opens():
    for shown in ("pairs", "lines", "table"):
        app = gaussian(plants("height", "width"), tab="Profiles", profiles=shown)
        assert not app.error and "low height" in text_of(app.markdown)
    assert app.dataframe[0].value.iloc[:, 0].tolist() == ["height", "width"]


def test_the_figures_follow_a_typed_line_and_percentile():
    app = gaussian(plants("height"), tab="Cut-offs")
    checked(control(app.text_input, "Own line").set_value("60").run())
    checked(control(app.number_input, "Percentile").set_value(50.0).run())
    figures = app.dataframe[0].value.set_index("Figure")["Estimate"]
    assert 40 < float(figures["Sensitivity at 60"].rstrip("%")) < 60
    assert 29 < float(figures["50th percentile of Group 1"]) < 31


def test_odd_values_in_a_link_are_refused_or_do_no_harm():
    for odd in ({"names": 3}, {"percentile": 100}, {"line": "x"}):
        assert "not accepted" in text_of(gaussian(plants("height"), **odd).warning)
    odd = {"line": -1e300, "boundary": 9, "percentile_of": 9, "log": "true"}
    assert not gaussian(plants("height"), tab="Cut-offs", **odd).error


def test_saved_settings_bring_back_the_names_and_the_line():
    saved = {"format": "mixcore-analysis", "version": 1, "method": "gaussian"}
    saved["presentation"] = {"names": ["short", "tall"], "line": 41.5}
    app = open_page("data", plants("height"))
    content = json.dumps(saved).encode()
    checked(control(app.file_uploader, "Settings file").upload("s.json", content).run())
    assert app.dataframe[0].value["Name"].tolist() == ["short", "tall"]
    assert app.query_params["line"] == "41.5"


def test_the_bootstrap_gives_named_groups_in_own_units():
    for script in ("gaussian_mixture", "mixture_tree"):
        choices = {"log": "true", "names": '["a", "b"]', "resamples": 50}
        app = open_page(script, plants("height"), tab="How sure?", **choices)
        checked(control(app.button, "Run the bootstrap").click().run())
        table = app.dataframe[0].value
        assert table["Name"].tolist() == ["a", "b"]
        assert (table["Location, 2.5%"] < [30.5, 60.5]).all()
        assert (table["Location, 97.5%"] > [29.5, 59]).all()


def test_the_screen_ranks_columns_and_follows_limits_codes_and_the_filter():
    rng, site = np.random.default_rng(0), np.resize(["a", "b"], 300)
    lead = rng.lognormal(3 * (site == "a"), 0.4).round(2)
    frame = pd.DataFrame({"site": site, "zinc": rng.lognormal(size=300).round(2), "batch": 7})
    frame["lead"] = np.where(lead < 0.7, "<0.7", lead.astype(str))
    frame.loc[:20, "zinc"] = -999
    file = frame.to_csv(index=False).encode()
    app = open_page("screen", file)
    assert app.dataframe[0].value[["Column", "Groups"]].to_numpy().tolist() == [
        ["lead", 2],
        ["zinc", 1],
    ]
    assert "1 of 2 columns has separate groups: 'lead'" in text_of(app.markdown)
    assert "one value: 'batch'" in text_of(app.caption)
    app = open_page("screen", file, filter_column="site", filter_values='["a"]')
    assert "None of the 2 columns" in text_of(app.markdown)
