import re

import pytest
from playwright.sync_api import expect

from tests.serving import settle

pytestmark = pytest.mark.slow


def open_tab(page, query):
    page.set_viewport_size({"width": 1366, "height": 1400})
    page.goto(f"/gaussian-mixture?{query}")
    page.wait_for_selector("[role=tabpanel] .mx-chart[data-frame]")
    settle(page)
    return page.get_by_role("tabpanel")


def test_the_figures_follow_the_line_while_it_is_dragged_and_the_link_on_release(page):
    panel = open_tab(page, 'data=waiting&tab=Cut-offs&names=["<b>soon</b>","late"]')
    expect(page.locator(".mx-legend").first).to_contain_text("<b>soon</b>: 36")
    readout, line = panel.locator(".mx-readout"), panel.locator(".mx-draggable").bounding_box()
    expect(readout).to_contain_text(re.compile(r"^6\d\.\d · sensitivity 9"))
    page.mouse.move(line["x"], line["y"] + 50)
    page.mouse.down()
    page.mouse.move(line["x"] + 110, line["y"] + 50, steps=4)
    expect(readout).to_contain_text(re.compile(r"^[78]\d\.\d · sensitivity [1-8]"))
    assert "line=" not in page.url
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"line=[78]\d"))


def test_rows_that_are_dragged_over_are_listed(page):
    panel = open_tab(page, "data=faithful&tab=Rows")
    plot = panel.locator(".nsewdrag").bounding_box()
    page.mouse.move(plot["x"] + 3, plot["y"] + 3)
    page.mouse.down()
    page.mouse.move(plot["x"] + 0.405 * plot["width"], plot["y"] + plot["height"] - 3, steps=4)
    page.mouse.up()
    expect(panel.get_by_text("97 rows.")).to_be_visible()  # the eruptions of under three minutes


def test_a_click_on_a_screened_column_opens_it(page):
    page.goto("/screen?data=penguins")
    table = page.locator("[data-testid=stDataFrame] canvas").first
    expect(table).to_be_visible()
    page.wait_for_selector("[data-test-script-state=notRunning]")
    table.click(position={"x": 60, "y": 55}, force=True)
    expect(page).to_have_url(re.compile("overview.*flipper_length_mm"))
    expect(page.locator(".st-key-finding")).to_contain_text("Two separate groups")
