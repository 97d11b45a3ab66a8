"""Names follow their groups, and never land on another."""

from dataclasses import replace

import numpy as np
import pytest

from mixcore.analysis.naming import anchored, present
from mixcore.analysis.presentation import Presentation
from mixcore.analysis.registry import METHODS
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.source import Source
from mixcore.exports.rows import assigned_rows
from mixcore.exports.settings import Settings
from tests.app.driver import checked, control, open_page
from tests.support import ROOT, two_groups_csv

FIRST, SECOND = (
    Source.read("batch.csv", (ROOT / f"tests/data/cases/names_batch_{n}.csv").read_bytes())
    for n in (1, 2)
)


def analysed(source, said=None, k=2, **chosen):
    method = METHODS["gaussian"].description
    options = method.options_type(n_components=k)
    data = select(source, usual_selection(source, chosen), method.accepts(options))
    analysis = method.analysis(data, options)
    present(analysis, source, said or Presentation())
    return analysis


def glucose(analysis, source):
    return (
        assigned_rows(analysis, source.table)
        .groupby("group_name")["glucose"]
        .apply(lambda cells: cells.astype(float).mean())
    )


@pytest.fixture(scope="module")
def named():
    analysis = analysed(FIRST)
    low = analysis.fit.means[:, list(analysis.data.x).index("glucose")].argmin()
    names = ["healthy", "diabetic"][:: -1 if low else 1]
    present(analysis, FIRST, Presentation(named=anchored(analysis, FIRST, names)))
    return Settings.from_json(Settings.of(analysis, FIRST).to_json()).presentation


@pytest.mark.parametrize("source", [FIRST, SECOND])
@pytest.mark.parametrize("subsample", [None, 60, 100, 200])
def test_names_follow_through_a_subsample_and_onto_a_second_batch(named, source, subsample):
    means = glucose(analysed(source, named, subsample=subsample), source)
    assert means["healthy"] < 6 < means["diabetic"]


def test_names_follow_the_rows_to_other_columns(named):
    means = glucose(analysed(FIRST, named, columns=("glucose",), log=True), FIRST)
    assert means["healthy"] < 6 < means["diabetic"]


def test_a_name_without_a_clear_match_is_unplaced_and_kept(named):
    merged = analysed(SECOND, named, k=1)
    assert not merged.renamed and merged.unplaced_names.code == "unplaced_names"
    assert [group[0] for group in anchored(merged, SECOND, ["all"])][-1] == "all"
    assert len(anchored(merged, SECOND, ["all"])) == 3


def test_the_users_cutoff_reaches_the_rows_of_its_own_column():
    said = Presentation(line=6.5, line_column="glucose")
    rows = assigned_rows(analysed(FIRST, said, columns=("glucose",)), FIRST.table)
    above = FIRST.table.frame["glucose"] > 6.5
    assert np.array_equal(rows["cutoff_side"] == "above 6.5", above)
    other = analysed(FIRST, replace(said, line_column="other"), columns=("glucose",))
    assert "cutoff_side" not in assigned_rows(other, FIRST.table)


def test_names_reach_other_pages_and_a_link_keeps_a_built_model():
    app = open_page("gaussian_mixture", two_groups_csv(["a"]), family="t", n_components=2)
    checked(control(app.text_input, "Group 2").set_value("high").run())
    checked(app.switch_page("overview.py").run())
    assert app.dataframe[0].value["Name"].tolist() == ["Group 1", "high"]
    checked(next(b for b in app.button if b.label == METHODS["gaussian"].menu).click().run())
    assert app.session_state["view"]["gaussian"]["family"] == "t"
