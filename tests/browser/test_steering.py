"""Dragging the Overview's number of groups."""

import re

import pytest
from playwright.sync_api import expect

from tests.serving import along_slider, settle


@pytest.mark.slow
def test_the_picture_and_the_sentence_follow_the_drag_and_one_click_returns(page):
    page.goto("/overview?data=penguins")
    expect(page.locator(".mx-tick.mx-suggested small")).to_contain_text("●")
    settle(page)
    legend, answer = (
        page.locator(".st-key-chart-overview .mx-legend"),
        page.locator(".st-key-answer"),
    )
    page.mouse.move(*along_slider(page, 2 / 9))
    page.mouse.down()
    page.mouse.move(*along_slider(page, 4 / 9), steps=4)
    expect(legend).to_contain_text("Group 5")
    expect(page.locator(".mx-preview")).to_contain_text("Five groups")
    assert "n_components" not in page.url
    page.mouse.up()
    expect(answer).to_contain_text("Five groups")
    expect(page).to_have_url(re.compile("n_components=5"))
    expect(page.locator(".mx-preview")).to_be_empty()
    expect(page.locator(".mx-previewing")).to_have_count(0)
    page.get_by_role("button", name="Our suggestion").click()
    expect(answer).to_contain_text("Three separate groups")
    expect(legend).not_to_contain_text("Group 4")
    expect(page).to_have_url(re.compile("data=penguins$"))
