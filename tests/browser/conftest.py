import os

import pytest
from playwright.sync_api import expect

from tests.serving import CHROMIUM, chromium, serving

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("No browser: install Chromium, or set CHROMIUM to its path.")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def url():
    with serving() as (address, _):
        yield address


@pytest.fixture(scope="module")
def context(browser, url):
    """Shared for its cache of scripts. Each page still has a session of its own."""
    shared = browser.new_context(base_url=url, viewport={"width": 1366, "height": 768})
    shared.set_default_timeout(60_000)
    shared.new_page().goto("/_stcore/health")  # keeps the site's process, and the scripts in it
    return shared


@pytest.fixture
def page(context, url):
    """Every test also checks that no script failed and that nothing left the app's own host."""
    opened, requests, problems = context.new_page(), [], []
    opened.on("request", lambda request: requests.append(request.url))
    opened.on("pageerror", lambda error: problems.append(error.stack or error.message))
    opened.on("dialog", lambda dialog: problems.append(dialog.message))
    yield opened
    assert opened.locator("[data-testid=stException]").count() == 0
    opened.close()
    assert not problems
    assert not [sent for sent in requests if not sent.startswith((url, "data:", "blob:"))]
