"""A user acts on a page that is out of date, because the server's answer is still on its way."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.serving import settle, upload
from tests.support import two_groups_csv

pytestmark = pytest.mark.slow


class Connection:
    """Passes the page's messages on, and can hold back the server's."""

    def __init__(self, page):
        self.page, self.held = page, None
        page.route_web_socket("**/_stcore/stream", self._connect)

    def _connect(self, socket):
        self.socket = socket
        socket.connect_to_server().on_message(self._pass_on)

    def _pass_on(self, message):
        self.socket.send(message) if self.held is None else self.held.append(message)

    def await_run(self, showing):
        """Until a run has sent the text `showing`, and then gone quiet."""
        start = seen = len(self.held)
        for _ in range(120):
            self.page.wait_for_timeout(500)
            if seen == len(self.held) and any(showing in sent for sent in self.held[start:]):
                return
            seen = len(self.held)
        pytest.fail(f"the server never sent {showing}")

    @contextmanager
    def uploading(self, content):
        """Answers are held from the moment the file is sent: before that the page needs them."""

        def hold(route):
            self.held = []
            route.continue_()

        self.page.route("**/_stcore/upload_file/**", hold)
        with self.page.expect_response("**/_stcore/upload_file/**"):
            upload(self.page, "own.csv", content)
        self.await_run(b"Gaussian groups")
        yield
        self.await_run(b"Gaussian groups")
        held, self.held = self.held, None
        for message in held:
            self.socket.send(message)


def open_export(page):
    page.get_by_role("tab", name="Export").click()


def rerun(page):
    """Like a button, this reruns the page and changes no setting."""
    page.locator("h1").click()
    page.keyboard.press("r")


@pytest.mark.parametrize(
    ("query", "act"),
    [
        ("", open_export),
        ("", rerun),
        ('?data=iris&filter_column=species&filter_values=["setosa","virginica"]', open_export),
    ],
    ids=["replaced widgets", "an old URL", "a widget that is gone"],
)
def test_an_upload_is_not_undone_by_the_page_that_it_replaces(page, query, act):
    connection = Connection(page)
    page.goto(f"/gaussian-mixture{query}")
    settle(page)
    with connection.uploading(two_groups_csv(["length"])):
        act(page)
    expect(page.locator(".xtitle").first).to_have_text("length")
    settle(page)
    expect(page).to_have_url(re.compile(r"\?data=file&upload=\w+(&tab=Export)?$"))


def test_the_samples_settings_do_not_pass_for_choices_about_the_upload(page):
    connection = Connection(page)
    page.goto("/gaussian-mixture")
    settle(page)
    with connection.uploading(two_groups_csv(["length", "width"])):
        rerun(page)
    expect(page.locator(".xtitle").first).to_have_text("length")
    settle(page)
    expect(page).to_have_url(re.compile(r"\?data=file&upload=\w+$"), timeout=3000)
