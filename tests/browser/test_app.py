import io
import re
from urllib.parse import urlencode

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.serving import LONG_FIT, along_slider, menu_link, settle, upload
from tests.support import HOSTILE_NAMES, two_groups_csv


def finding(page):
    return page.locator(".st-key-finding")


def chart(page, title):
    return page.locator(".mx-chart", has=page.locator("strong", has_text=title))


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).filter(visible=True).first.click()
    return download.value.path().read_bytes()


@pytest.mark.slow
def test_a_cold_deep_link_opens_its_page_and_the_back_button_returns_to_it(page):
    page.goto("/gaussian-mixture?data=iris&n_components=2")
    expect(finding(page)).to_contain_text("2 Gaussian groups: 33% and 67%")
    settle(page)
    assert "router" not in page.locator("header").inner_text()
    page.locator(".mx-slider input").press("ArrowRight")
    expect(finding(page)).to_contain_text("3 Gaussian groups")
    settle(page)
    page.go_back()
    expect(finding(page)).to_contain_text("2 Gaussian groups")


@pytest.mark.slow
def test_the_first_page_also_answers_to_its_name(page):
    page.goto("/mixture-tree?data=waiting")
    expect(finding(page)).to_contain_text("2 clear peaks")
    expect(page.get_by_text("Page not found")).to_be_hidden()


@pytest.mark.slow
def test_charts_follow_a_drag_and_the_page_follows_the_release(page):
    page.goto("/")
    settle(page)
    before, mark = finding(page).inner_text(), chart(page, "Mixture tree").locator(".mx-mark")
    plots = [chart(page, title).locator("canvas") for title in ("Fitted density", "Gradient")]
    page.mouse.move(*along_slider(page, 0.5))
    page.mouse.down()
    seen = set()
    for share in (0.35, 0.6, 0.7):
        shown = chart(page, "Gradient").get_attribute("data-frame")
        page.mouse.move(*along_slider(page, share), steps=4)
        expect(chart(page, "Gradient")).not_to_have_attribute("data-frame", shown)
        page.wait_for_timeout(200)
        seen |= {
            mark.bounding_box()["y"],
            *(p.evaluate("canvas => canvas.toDataURL()") for p in plots),
        }
    assert len(seen) == 9
    assert finding(page).inner_text() == before
    page.mouse.up()
    expect(finding(page)).not_to_have_text(before)
    expect(finding(page)).to_contain_text("one clear peak")
    expect(page).to_have_url(re.compile("delta="))
    after = finding(page).inner_text()
    page.reload()
    expect(finding(page)).to_have_text(after)


@pytest.mark.slow
def test_a_click_on_the_bic_chart_picks_that_model(page):
    page.goto("/gaussian-mixture?data=waiting&covariance=auto")
    expect(finding(page)).to_contain_text("2 Gaussian groups")
    settle(page)
    plot = chart(page, "BIC").locator(".mx-plot")
    box = plot.locator(".nsewdrag").bounding_box()
    x, y = plot.evaluate(
        """({data, _fullLayout: {xaxis, yaxis}}) =>
        [xaxis.d2p(3), yaxis.d2p(data.find(trace => trace.name.endsWith("(V)")).y[2])]"""
    )
    page.mouse.click(box["x"] + x, box["y"] + y)
    expect(finding(page)).to_contain_text("3 Gaussian groups")
    expect(page).to_have_url(re.compile("picked=V"))
    page.get_by_role("button", name="Lowest BIC").click()
    expect(finding(page)).to_contain_text("2 Gaussian groups")


@pytest.mark.slow
def test_a_branch_tells_of_itself_and_a_click_marks_its_rows(page):
    page.goto("/")
    settle(page)
    plot = chart(page, "Mixture tree").locator(".mx-plot")
    box = plot.locator(".nsewdrag").bounding_box()
    x, y = plot.evaluate("({_fullLayout: {xaxis, yaxis}}) => [xaxis.d2p(9.7), yaxis.d2p(1.5)]")
    page.mouse.move(box["x"] + x, box["y"] + y, steps=3)
    expect(plot.locator(".hovertext")).to_contain_text(re.compile("8.5% at 9.71.*lasts from σ"))
    page.mouse.click(box["x"] + x, box["y"] + y)
    expect(chart(page, "Fitted density")).to_contain_text("Rows of the branch: 7")


@pytest.mark.slow
def test_the_tree_takes_clicks_and_keys_and_keeps_its_zoom(page):
    page.goto("/")
    settle(page)
    tree = chart(page, "Mixture tree")
    box, span = tree.locator(".nsewdrag").bounding_box(), "plot => plot._fullLayout.xaxis.range"
    whole = tree.locator(".mx-plot").evaluate(span)
    page.mouse.click(box["x"] + 30, box["y"] + 10)
    expect(finding(page)).to_contain_text("one clear peak")
    page.mouse.move(box["x"] + 60, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 300, steps=5)
    page.mouse.up()
    page.wait_for_timeout(300)
    zoomed, level = tree.locator(".mx-plot").evaluate(span), int(tree.get_attribute("data-frame"))
    assert whole[0] < zoomed[0] < zoomed[1] < whole[1]
    before = finding(page).inner_text()
    page.locator(".mx-slider input").press("ArrowLeft")
    expect(tree).to_have_attribute("data-frame", str(level + 1))
    expect(finding(page)).not_to_have_text(before)
    settle(page)
    assert tree.locator(".mx-plot").evaluate(span) == zoomed


@pytest.mark.slow
def test_an_upload_follows_its_user_and_no_one_else(page, browser, url):
    page.goto("/")
    settle(page)
    upload(page, "lengths.csv", two_groups_csv(["length"]))
    expect(page).to_have_url(re.compile("/overview"))
    expect(finding(page)).to_contain_text("30%")
    menu_link(page, "Finite mixtures and latent classes").click()
    expect(finding(page)).to_contain_text("2 Gaussian groups: 30% near")
    stranger = browser.new_page()
    stranger.goto(page.url)
    expect(stranger.get_by_text("Upload it again")).to_be_visible()
    assert "lengths" not in stranger.content()
    stranger.close()


@pytest.mark.slow
def test_a_control_that_two_pages_share_shows_its_value_on_both(page):
    page.goto("/overview?data=thai")
    settle(page)
    menu_link(page, "Data").click()
    expect(page.get_by_label("Role of children").locator("option:checked")).to_have_text(
        "Frequencies"
    )


@pytest.mark.slow
def test_an_unreadable_file_gets_a_plain_message(page):
    page.goto("/")
    settle(page)
    upload(page, "picture.csv", b"\x89PNG\r\n\x1a\n" + bytes(200))
    expect(page.get_by_test_id("stAlertContentError")).to_be_visible()
    page.get_by_role("button", name="Show a sample").filter(visible=True).click()
    expect(page.get_by_test_id("stAlertContentError")).to_be_hidden()
    settle(page)


@pytest.mark.slow
def test_names_and_cells_stay_text(page):
    page.goto("/gaussian-mixture")
    settle(page)
    rows = pd.read_csv(io.BytesIO(two_groups_csv(HOSTILE_NAMES[:2])))
    rows[HOSTILE_NAMES[2]] = np.resize(HOSTILE_NAMES, len(rows))
    rows.iloc[3, 0] = np.nan  # puts the column's name in a note
    upload(page, "<img src=x onerror=alert(1)>.csv", rows.to_csv(index=False).encode())
    # A long title is shortened in the middle.
    expect(page.locator(".xtitle").first).to_contain_text(HOSTILE_NAMES[0][:32])
    expect(page.locator(".ytitle").first).to_contain_text(HOSTILE_NAMES[1][:20])
    menu_link(page, "Log-concave").click()
    note = page.get_by_text("Left out 1 of").inner_text()
    assert HOSTILE_NAMES[0] in note.replace("\u2060", "")
    settle(page)
    page.get_by_role("tab", name="Export").click()
    sheet = openpyxl.load_workbook(io.BytesIO(downloaded(page, "Rows, Excel"))).active
    assert [cell.value for cell in sheet[1]][:3] == HOSTILE_NAMES
    assert all(cell.data_type != "f" for row in sheet for cell in row)
    report = downloaded(page, "Report").decode()
    assert "mx-slider" not in report  # the styles of the app go into its own page only
    for link, title in (("Block densities", "What shape"), ("Data", "Was my file")):
        menu_link(page, link).click()
        expect(page.locator("h1")).to_contain_text(title)
        page.wait_for_selector("[data-test-script-state=notRunning]")
        assert page.locator("img, a[href*='invalid'], .katex").count() == 0
    page.set_content(report)
    assert page.locator("a, script, img:not([src^='data:'])").count() == 0
    assert HOSTILE_NAMES[0] in page.locator("body").inner_text()


@pytest.mark.slow
def test_saved_settings_restore_the_view_from_another_page(page):
    page.goto("/block-densities?data=waiting&factor=2&tab=Export")
    settle(page)
    before, saved = finding(page).inner_text(), downloaded(page, "Saved settings")
    page.goto("/mixing-distribution")
    page.get_by_text("Load saved settings").click()
    upload(page, "settings.json", saved, "Settings file")
    expect(finding(page)).to_have_text(before)


@pytest.mark.slow
def test_a_long_fit_shows_its_picture_and_can_be_cancelled(page):
    path, settings = LONG_FIT
    page.goto(f"/{path}?{urlencode(settings)}")
    expect(chart(page, "Log-concave groups").first).to_be_visible()
    page.get_by_role("button", name="Cancel").filter(visible=True).click()
    expect(page.get_by_text("Stopped.")).to_be_visible()


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/", "/block-densities", "/gaussian-mixture"])
def test_picture_and_control_fit_a_laptop_and_nothing_overflows_a_phone(page, path):
    page.goto(path)
    settle(page)
    for part in (page.locator(".mx-slider").first, page.locator(".mx-chart").first):
        expect(part).to_be_in_viewport(ratio=1)
    page.set_viewport_size({"width": 390, "height": 844})
    page.reload()
    settle(page)
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_loaded_settings_do_not_hold_on_to_the_page_or_the_data(page):
    content = two_groups_csv(["length"])
    page.goto("/gaussian-mixture")
    upload(page, "first.csv", content)
    expect(finding(page)).to_contain_text("30% near")
    settle(page)
    page.get_by_role("tab", name="Export").click()
    saved = downloaded(page, "Saved settings")
    page.goto("/")
    upload(page, "first.csv", content)
    expect(finding(page)).to_contain_text("30% near")
    settle(page)
    page.get_by_text("Load saved settings").click()
    upload(page, "settings.json", saved, "Settings file")
    expect(finding(page)).to_contain_text("2 Gaussian groups")
    settle(page)
    menu_link(page, "Log-concave").click()
    expect(finding(page)).to_contain_text("2 log-concave groups")
    menu_link(page, "Finite mixtures and latent classes").click()
    expect(finding(page)).to_contain_text("2 Gaussian groups")
    settle(page)  # or the tabs of the run before may still be there
    page.get_by_role("tab", name="Cut-offs").click()
    expect(page.get_by_text("expected to misclassify")).to_be_visible()
    upload(page, "second.csv", two_groups_csv(["mass"], 100))
    expect(page.locator(".xtitle", has_text="mass").first).to_be_visible()
    expect(page.get_by_text("The data differ")).to_be_hidden()
