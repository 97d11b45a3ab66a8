import pytest

from tests.browser.walk import Walk, take_walk


@pytest.mark.parametrize("seed", range(2))
def test_a_random_walk_meets_no_error_and_changes_only_what_was_asked(page, seed):
    take_walk(page, seed, 8)


@pytest.mark.parametrize("start", ["/", "/block-densities?data=iris&bandwidth=0.3"])
def test_settings_opened_after_a_drag_hold_the_values_in_force(page, start):
    walk = Walk(page, 0, start)
    for kind, label in ("slider", None), ("popover", "Settings"), ("close", None), ("slider", None):
        walk.step(kind, label)
    assert len(walk.state().link) == 1 + start.count("=")


@pytest.mark.slow
def test_no_decision_in_the_table_of_columns_is_lost(page):
    walk = Walk(page, 3, "/data?data=iris")
    for label in (
        "Scale of petal_w",
        "Missing codes of sepal_w",
        "Type of petal_l",
        "Role of sepal_l",
    ):
        walk.step("cell", label)
    decided = walk.state().link
    assert {"column_scales", "own_codes", "types"} & set(decided)
    page.get_by_label("Role of petal_width").select_option("unused")
    walk.settle(1.0)
    assert walk.state().link != decided
    walk.step("button", "Undo")
    assert walk.state().link == decided
    for kind in ("multiselect", "cell", "multiselect", "cell"):
        walk.step(kind)
