"""Colours, edits and looking inside a group, on the Overview and in what it exports."""

import json

import numpy as np
import pandas as pd
import pytest

from mixcore.analysis import counts
from mixcore.analysis.methods.overview import EXPLORE, OverviewOptions
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.exports.rows import assigned_rows
from mixcore.exports.script import script
from mixcore.exports.settings import Settings
from tests.app.driver import checked, finding, open_page, text_of

CENTRES = np.repeat([[0, 0], [9, 12], [60, 0], [69, 12]], 60, axis=0)
FRAME = pd.DataFrame(CENTRES + np.random.default_rng(1).normal(size=(240, 2)), columns=["a", "b"])
FILE = FRAME.round(3).to_csv(index=False).encode()
SOURCE = Source.read("mine.csv", FILE, {})


@pytest.fixture(scope="module")
def whole():
    options = OverviewOptions()
    analysis = EXPLORE.analysis(
        select(SOURCE, Selection(("a", "b")), EXPLORE.accepts(options)), options
    )
    assert analysis.n_clusters == 4
    return analysis


@pytest.fixture(scope="module")
def paired(whole):
    """The two groups on the left as one, and the two on the right."""
    once = whole.with_options(**whole.editing(0, 1))
    return once.with_options(**once.editing(1, 2))


def row_colours(analysis):
    return analysis.colours[analysis.labels()]


def press(app, opening):
    return checked(next(b for b in app.button if b.label.startswith(opening)).click().run())


def test_groups_that_an_edit_leaves_alone_keep_their_colours(whole):
    for groups, others in ((0, 1), slice(120, None)), ((0,), slice(60, None)):
        edited = whole.with_options(**whole.editing(*groups))
        assert (row_colours(edited) == row_colours(whole))[others].all()
        assert len(set(edited.colours)) == edited.n_clusters != 4


def test_most_rows_keep_their_colour_from_one_count_to_the_next(whole):
    colours = [row_colours(whole.with_options(**whole.choosing(k))) for k in (3, 4, 5, 6)]
    assert (np.mean(np.diff(colours, axis=0) == 0, axis=1) >= 0.75).all()


def test_the_rows_stay_put_in_the_preview_of_another_count(whole):
    preview = counts.chart_beside(whole.with_options(**whole.choosing(2)), whole)
    assert preview.layout == whole.chart().layout
    assert sum(trace["name"].startswith("Group") for trace in preview.traces) == 2


def test_two_groups_of_one_size_are_each_explored_on_their_own_rows(paired):
    for group, centres in enumerate([[0, 9], [60, 69]]):
        inner = paired.with_options(**paired.entering(group))
        assert inner.fit.means[:, 0] == pytest.approx(centres, abs=0.5)


def test_the_exports_keep_the_group_that_was_looked_inside(paired, tmp_path, monkeypatch, capsys):
    inner = paired.with_options(**paired.entering(1))
    rows = assigned_rows(inner, SOURCE.table)
    assert rows["group"][120:].tolist() == [1] * 60 + [2] * 60
    assert rows["group"][:120].isna().all()
    assert rows["left_out_for"][:120].str.contains("looked inside").all()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_bytes(FILE)
    (tmp_path / "saved.json").write_bytes(Settings.of(inner, SOURCE).to_json())
    assert main(["fit", "mine.csv", "--settings", "saved.json"]) == 0
    said = capsys.readouterr().out
    assert json.loads(said)["inside_groups"] == [2]
    assert "You chose to look inside group 2" in said
    exec(script(inner, SOURCE), names := {})
    assert names["fit"].means == pytest.approx(inner.fit.means)


@pytest.mark.parametrize("step", [(9, None, "", ""), (1, None, "", "r000000000")])
def test_a_group_that_cannot_be_entered_leaves_all_the_rows(whole, step):
    analysis = whole.with_options(inside=(step,))
    assert (len(analysis.data.raw), analysis.options.inside) == (240, ())
    assert analysis.objections()[0].startswith("We could not look inside group")


def test_the_page_merges_looks_inside_and_leads_back():
    app = open_page("overview", FILE)
    pills = next(group for group in app.get("button_group") if group.label == "Choose two groups")
    checked(pills.set_value([0, 1]).run())
    assert "Three groups" in finding(app)
    press(app, "Look inside Group 1")
    assert "Inside group 1. Two separate groups" in finding(app)
    assert "120 of the 240 rows" in text_of(app.caption)
    link = {name: np.ravel(value)[0] for name, value in app.query_params.items()}
    assert finding(open_page("overview", FILE, **link)) == finding(app)
    assert "Three groups" in finding(press(app, "Back to all rows"))
    assert "Four groups" in finding(press(app, "Split Group 1"))
    press(press(app, "Undo split"), "Undo merge")
    assert "Four separate groups" in finding(app)
    assert not {"edits", "inside", "made_for"} & set(app.query_params)
