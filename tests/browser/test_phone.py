"""The app on a screen as narrow as a phone's."""

import pytest
from playwright.sync_api import expect

from tests.serving import settle

pytestmark = pytest.mark.slow


def open_narrow(page, path):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(path)
    settle(page)


def test_the_menu_closes_when_a_page_is_chosen(page):
    open_narrow(page, "/")
    page.get_by_test_id("stExpandSidebarButton").click()
    page.get_by_test_id("stSidebarNavLink").filter(has_text="Data").click()
    expect(page.get_by_test_id("stSidebar")).to_have_attribute("data-collapsed", "true")


@pytest.mark.parametrize("lesson", ["learn-tree", "learn-newton"])
def test_a_lesson_shows_its_three_charts_with_its_slider(page, lesson):
    open_narrow(page, f"/{lesson}")
    expect(page.locator(".mx-chart").nth(2)).to_be_in_viewport(ratio=0.9)


def test_no_solver_and_no_tab_lies_beyond_the_edge(page):
    open_narrow(page, "/solver-race")
    expect(page.get_by_role("button", name="em", exact=True)).to_be_in_viewport(ratio=1)
    open_narrow(page, "/")
    last = page.get_by_role("tab", name="Method").bounding_box()
    assert last["x"] + last["width"] <= 390
