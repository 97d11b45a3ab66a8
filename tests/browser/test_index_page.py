"""The HTML page that the app starts from."""

from playwright.sync_api import expect

RULE = ".mx-slider input"


def test_the_styles_hold_before_any_script_of_a_page_has_run(page):
    page.route_web_socket("**/_stcore/stream", lambda socket: None)  # which never answers
    page.goto("/gaussian-mixture")
    page.evaluate("document.body.insertAdjacentHTML('afterbegin', '<p class=mx-slider><input>')")
    expect(page.locator(RULE)).to_have_css("cursor", "pointer", timeout=5000)
    page.wait_for_function("window.Plotly !== undefined")


def test_a_browser_that_kept_the_page_without_styles_gets_it_anew(context):
    bare = context.request.get("/")
    assert RULE not in bare.text()
    kept = {"If-None-Match": bare.headers["etag"]}
    assert context.request.get("/", headers=kept).status == 304
    assert RULE in context.request.get("/", headers=kept | {"Accept": "text/html"}).text()
