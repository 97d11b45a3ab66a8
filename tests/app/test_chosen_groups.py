"""The groups that were chosen on the Overview, on its tabs and on other pages."""

import numpy as np
import pandas as pd
import pytest

from mixcore.analysis import overview
from mixcore.inference.stability import Stability
from tests.analysis.test_chosen_groups import FIFTY, THREE, analysed, blobs
from tests.app.driver import checked, control, finding, open_page, text_of


@pytest.mark.slow
def test_compare_and_its_link_keep_the_choices():
    chosen = {f"overview_{name}": value for name, value in analysed().choosing(3, "m1-2").items()}
    app = open_page("compare", THREE, **chosen)
    assert "you chose two groups, and we suggested three groups" in finding(app)
    assert any("Your groups" in table.value for table in app.dataframe)
    assert set(chosen) <= set(app.query_params)
    assert "you chose" not in finding(open_page("compare", THREE, columns='["a"]', **chosen))


def test_a_method_that_must_be_told_takes_the_chosen_count():
    app = open_page("block_densities", THREE, overview_n_components=4)
    assert "you chose on the Overview: 4" in text_of(app.caption)


def test_a_count_inside_a_group_is_not_taken_for_the_whole_table():
    app = open_page("block_densities", THREE)
    app.session_state["view"]["explore"] = {"inside": [[1, 4, "", ""]], "n_components": 2}
    assert "you chose on the Overview: 4" in text_of(checked(app.run()).caption)
    assert "overview_inside" in app.query_params


def test_a_choice_for_other_data_is_named_and_can_be_forgotten():
    app = open_page("overview", THREE, columns='["a"]', **analysed().choosing(5, "s1"))
    assert "choice of 5 groups is not applied" in text_of(app.warning)
    checked(control(app.button, "Forget the choice that is not applied").click().run())
    assert not app.warning and "n_components" not in app.query_params


def test_stability_is_measured_on_request():
    app = open_page("overview", blobs([[0], [12]], 50), tab="How sure?")
    checked(control(app.button, "Check the stability").click().run())
    assert "Every group recurred well" in text_of(app.markdown) and not app.warning


def test_weak_stability_stays_beside_the_headline(monkeypatch):
    weak = Stability(pd.Series({1: 0.8, 2: 0.2}), np.array([0.9, 0.9]), 20)
    monkeypatch.setattr("mixcore.web.stability.stability", lambda *_, progress: weak)
    app = open_page("overview", blobs([[0], [13]], 50), tab="How sure?")
    checked(control(app.button, "Check the stability").click().run())
    assert "not stable: only 4 of 20" in text_of(app.get_by_key("finding").warning)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "chosen", "count"),
    [
        (THREE, {"n_components": 4, "edits": "m1-2_s1_s1"}, 5),
        (blobs([[0], [9], [18]], 70), {"edits": "s1_m3-4_s1"}, 4),
        (FIFTY, {}, 50),
        (blobs([[15 * j] for j in range(20)], 30), {"n_components": 20}, 20),
    ],
    ids=["edited", "one column", "fifty", "twenty in one column"],
)
def test_every_tab_shows_the_chosen_groups(file, chosen, count):
    first = open_page("overview", file, **chosen)
    assert any(len(table.value) == count for table in first.dataframe)
    for tab in first.tabs:
        app = open_page("overview", file, tab=tab.label, resamples=50, **chosen)
        if tab.label == "How sure?":
            checked(control(app.button, "Run the bootstrap").click().run())
            assert any(len(table.value) == count for table in app.dataframe)
        assert not app.error and control(app.tabs, tab.label).children


@pytest.mark.slow
def test_many_groups_are_profiled_ten_at_a_time():
    text = text_of(open_page("overview", FIFTY, tab="Profiles", groups_from=41).markdown)
    assert "**Group 47**" in text and "**Group 7**" not in text


def test_groups_chosen_on_all_the_rows_of_a_vast_table_reach_the_other_pages(monkeypatch):
    monkeypatch.setattr(overview, "_VAST", 20)
    monkeypatch.setattr(overview, "_USUAL_SUBSAMPLE", 60)
    chosen = {f"overview_{name}": value for name, value in analysed().choosing(4).items()}
    app = open_page("block_densities", THREE, overview_subsample="null", **chosen)
    assert "you chose on the Overview: 4" in text_of(app.caption)
