"""Clicks that must do what they say, and nothing else."""

import re

import pytest
from playwright.sync_api import expect

from tests.serving import fetch, settle, upload
from tests.support import two_groups_csv


def finding(page):
    return page.locator(".st-key-finding")


def paste(page, text):
    page.get_by_role("button", name="Or paste it").first.click()
    page.get_by_label("Your table", exact=True).fill(text)
    page.get_by_role("button", name="Use these data").first.click()
    page.keyboard.press("Escape")


@pytest.mark.slow
def test_a_paste_empties_the_uploader_and_an_empty_paste_changes_nothing(page):
    page.goto("/data")
    upload(page, "first.csv", two_groups_csv(["length"]))
    expect(finding(page)).to_contain_text("30%")
    settle(page)
    paste(page, " ")
    expect(page.get_by_text("Nothing was pasted")).to_be_visible()
    expect(page.locator(".xtitle", has_text="length").first).to_be_visible()
    paste(page, two_groups_csv(["mass"], 60).decode())
    expect(page.locator(".xtitle", has_text="mass").first).to_be_visible()
    expect(page.get_by_test_id("stFileUploader").first).not_to_contain_text("first.csv")


@pytest.mark.slow
def test_going_back_does_not_apply_one_files_settings_to_the_next(page):
    page.goto("/gaussian-mixture")
    upload(page, "first.csv", two_groups_csv(["length"]))
    expect(finding(page)).to_contain_text("30% near")
    settle(page)
    page.get_by_role("tab", name="Export").click()
    expect(page).to_have_url(re.compile("tab=Export"))
    first = page.url
    upload(page, "second.csv", two_groups_csv(["mass"], 100))
    expect(page.locator(".xtitle", has_text="mass").first).to_be_visible()
    settle(page)
    page.go_back()
    expect(page.get_by_text("upload it again")).to_be_visible()
    upload(page, "first.csv", two_groups_csv(["length"]))
    expect(page.locator(".xtitle", has_text="length").first).to_be_visible()
    expect(page).to_have_url(first)


@pytest.mark.slow
def test_sorting_the_screen_opens_nothing(page):
    page.goto("/screen")
    table = page.get_by_test_id("stDataFrame")
    expect(table).to_be_visible()
    table.click(position={"x": 160, "y": 15})
    page.wait_for_timeout(500)
    expect(page).to_have_url(re.compile("/screen$"))


@pytest.mark.slow
def test_a_download_outlives_other_users_page_runs(page, context):
    page.goto("/gaussian-mixture?data=waiting&tab=Export")
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Saved settings").filter(visible=True).click()
    other = context.new_page()
    for sample in ("iris", "faithful", "galaxies"):
        other.goto(f"/gaussian-mixture?data={sample}")
        settle(other)
    other.close()
    assert fetch(download.value.url) == download.value.path().read_bytes()
