"""What an analysis does when the user has chosen nothing."""

import pytest

from mixcore.analysis.methods.tree import TreeAnalysis, TreeOptions
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.lessons.populations import skewing
from tests.support import two_groups_csv


def usual_data(n_columns, n_rows):
    source = Source.read("a.csv", two_groups_csv([f"c{j}" for j in range(n_columns)], n_rows))
    return select(source, usual_selection(source))


@pytest.mark.parametrize("n_columns", [2, 3, 8])
def test_the_tree_shows_two_plain_groups_in_several_columns(n_columns):
    tree = TreeAnalysis(usual_data(n_columns, 200), TreeOptions())
    assert sorted(tree.table()["Weight"], reverse=True) == pytest.approx([0.7, 0.3], abs=0.03)
    assert tree.path.n_modes[0] == 1
    assert "lasts longest has 2 clear peaks" in tree.remarks()[-1]


def test_columns_that_are_passed_over_are_counted():
    assert "first 12 of the 15 usable columns" in usual_data(15, 30).notes[0]
    assert not usual_data(12, 30).notes


@pytest.mark.parametrize(
    ("name", "found"),
    [("se", True), ("Std. Error", True), ("beta_SE", True), ("Se", False), ("dose", False)],
)
def test_a_column_of_standard_errors_is_not_taken_for_a_measurement(name, found):
    source = Source.read("a.csv", two_groups_csv(["estimate", name]))
    assert usual_selection(source).known == (name if found else None)
    assert usual_selection(source).columns == ("estimate", name)[: 2 - found]


def test_values_under_a_detection_limit_bring_a_warning_of_bias():
    source = Source.read("a.csv", two_groups_csv(["a"]) + b"<0.5\n")
    assert "detection limit" in select(source, Selection(("a",))).notes[1]


def test_the_lesson_on_skew_counts_one_population_several_times():
    demo = skewing(1, 1000)
    populations, components, _ = (trace["y"] for trace in demo.charts[1].traces)
    assert components[0] == 1 and components[-1] >= 3
    assert (populations == 1).all()
    assert len({len(frame) for frame in demo.charts[0].frames}) == 1
    top = demo.charts[0].layout["yaxis"]["range"][1]
    for frame, n_peaks in zip(demo.charts[0].frames, demo.charts[1].traces[2]["y"], strict=True):
        assert len(frame[-1]["y"]) == n_peaks and frame[-1]["y"].max() < top
