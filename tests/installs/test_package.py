"""The wheel, and a git URL, each install and run outside the checkout."""

import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.serving import chromium, serving
from tests.support import ROOT

pytestmark = pytest.mark.installs


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The first install brings the dependencies, and the second finds them there."""
    folder = tmp_path_factory.mktemp("environment")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder / "bin"


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_an_install_fits_a_file_and_serves_the_app(origin, programs, tmp_path):
    def run(program, *arguments):
        command = [programs / program, *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    run("pip", "uninstall", "-qy", "mixcore")
    run("pip", "install", "-q", "-c", ROOT / "requirements.txt", origin(tmp_path))
    result = run("mixcore", "fit", ROOT / "sample_data/old_faithful.csv", "--method", "gaussian")
    assert json.loads(result)["n_components"] == 2
    with serving([programs / "mixcore"], cwd=tmp_path) as (url, _), chromium() as browser:
        page, requests = browser.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.set_default_timeout(180_000)
        page.goto(url)
        page.wait_for_selector(".st-key-chart-tree .mx-chart[data-frame]")  # after the compiling
        expect(page.locator(".st-key-finding")).to_contain_text("peaks", timeout=60_000)
        expect(page.locator(".mx-slider input")).to_have_css("accent-color", "rgb(0, 114, 178)")
        assert all(sent.startswith((url, "data:", "blob:")) for sent in requests)
