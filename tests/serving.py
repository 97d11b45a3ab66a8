"""Starting the app on loopback and driving it in a browser, for the tests and the benchmarks."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

from tests.support import ROOT

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
# A page, and settings that keep it busy for minutes.
LONG_FIT = (
    "log-concave-mixture",
    {"data": "model_III", "n": 1500, "subsample": 1500, "n_starts": 20, "n_components": 5},
)
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetch(url):
    with _DIRECT.open(url, timeout=10) as response:
        return response.read()


@contextmanager
def serving(command=(sys.executable, "-m", "mixcore"), port=None, **options):
    """Yields the app's URL and its process. With `port`, the command is run as it stands."""
    if port is None:
        port = free_port()
        command = [*command, "--address", "127.0.0.1", "--port", str(port), "--no-browser"]
    process = subprocess.Popen(command, **{"cwd": ROOT, "stdout": subprocess.DEVNULL, **options})
    url, deadline = f"http://127.0.0.1:{port}", time.monotonic() + 90
    try:
        while not _is_healthy(url):
            assert process.poll() is None and time.monotonic() < deadline, "the app did not start"
            time.sleep(0.05)
        yield url, process
    finally:
        process.kill()
        process.wait()


def _is_healthy(url):
    with suppress(OSError):
        return fetch(f"{url}/_stcore/health") == b"ok"
    return False


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
        flags.append("--process-per-site")  # so that tabs share their compiled scripts
        flags.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


def settle(page):
    """Wait until a chart is drawn and the script has ended."""
    page.wait_for_selector(".mx-chart[data-frame]")
    page.wait_for_selector("[data-test-script-state=notRunning]")


def upload(page, name, content, label="Upload your own table"):
    box = page.locator("[data-testid=stFileUploader]", has_text=label)
    box.locator("input").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )


def menu_link(page, name):
    """A page's link in the menu. The list of methods is opened if that is where it lies."""
    if name not in ("Overview", "Data"):
        page.locator("header").get_by_text("Methods", exact=True).filter(visible=True).click()
    links = page.locator("a[data-testid^=stTopNav]", has_text=re.compile(f"^{name}(:|$)"))
    return links.filter(visible=True).last


def along_slider(page, share):
    """The screen position of a point on the page's first slider."""
    box = page.locator(".mx-slider input").first.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2
