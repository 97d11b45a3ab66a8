"""Remake the pictures of the README and the tutorial: `python -m docs.pictures`. Needs Chromium."""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import FloatRect, Page

from tests.serving import along_slider, chromium, serving, settle, upload

HERE = Path(__file__).parent
SAMPLES = HERE.parent / "sample_data"
WIDTH, SCREEN, TALL = 1366, 768, 1700
_PAUSE_MS = 1000  # for a run to begin, and for its charts to be drawn
_MAIN = FloatRect(x=292, y=56, width=1064, height=640)  # without the sidebar and the menu


def wait(page: Page) -> None:
    for _ in range(2):
        page.wait_for_timeout(_PAUSE_MS)
        settle(page)


def open_file(page: Page, name: str) -> None:
    page.set_viewport_size({"width": WIDTH, "height": SCREEN})
    page.goto("/")
    wait(page)
    upload(page, name, (SAMPLES / name).read_bytes())
    page.wait_for_url("**/overview*")
    wait(page)


def click(page: Page, role: str, name: str) -> None:
    page.get_by_role(role, name=name).first.click()  # type: ignore[arg-type]
    wait(page)


def save(page: Page, name: str, clip: FloatRect | None = None) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(_PAUSE_MS)  # a chart's toolbar fades
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(HERE / "pictures" / f"{name}.png")


def save_tab(page: Page, tab: str, name: str) -> None:
    page.set_viewport_size({"width": WIDTH, "height": TALL})
    click(page, "tab", tab)
    heads, panel = (page.get_by_role(role).first.bounding_box() for role in ("tablist", "tabpanel"))
    assert heads and panel
    height = panel["y"] + panel["height"] - heads["y"] + 8
    clip = FloatRect(x=panel["x"] - 8, y=heads["y"], width=panel["width"] + 16, height=height)
    save(page, name, clip)


def titres(page: Page) -> None:
    open_file(page, "titres.csv")
    save(page, "titres")
    save_tab(page, "Cut-offs", "titres-cutoffs")
    save_tab(page, "Other columns", "titres-age")


def penguins(page: Page) -> None:
    open_file(page, "penguins.csv")
    save(page, "penguins")
    click(page, "tab", "Other columns")
    click(page, "button", "Name the groups after it")
    save_tab(page, "Profiles", "penguins-profiles")
    click(page, "tab", "Export")
    with page.expect_download() as download:
        page.get_by_role("button", name="Report", exact=True).filter(visible=True).click()
    page.goto("about:blank")
    page.set_viewport_size({"width": 1060, "height": 985})
    page.set_content(download.value.path().read_text(encoding="utf-8"))
    save(page, "penguins-report")


def iris(page: Page) -> None:
    open_file(page, "iris.csv")
    page.locator(".mx-tick").nth(1).click()
    wait(page)
    save(page, "iris")


def symptoms(page: Page) -> None:
    open_file(page, "symptoms.csv")
    save(page, "symptoms")
    click(page, "button", "Finite mixtures and latent classes")
    save_tab(page, "Fit indices", "symptoms-indices")


def slider(page: Page) -> None:
    """The README's animation: one drag of the number of groups, to and fro."""
    open_file(page, "penguins.csv")
    page.mouse.move(*along_slider(page, 2 / 9))
    page.mouse.down()
    pictures = {}
    for count in (3, 2, 1, 4, 5, 6):
        page.mouse.move(*along_slider(page, 0.01 + 0.98 * (count - 1) / 9), steps=3)
        page.wait_for_timeout(_PAUSE_MS)
        picture = Image.open(io.BytesIO(page.screenshot(clip=_MAIN))).convert("RGB")
        pictures[count] = picture.quantize(128, Image.Quantize.FASTOCTREE)
    counts = 3, 4, 5, 6, 5, 4, 3, 2, 1, 2
    first, *others = (pictures[count] for count in counts)
    durations = [1800, *[800] * len(others)]
    file = HERE / "pictures" / "slider.gif"
    first.save(file, save_all=True, append_images=others, duration=durations, loop=0)


def counts(page: Page) -> None:
    open_file(page, "thai_illness.csv")
    save(page, "illness")
    click(page, "button", "Mixing distribution")
    save(page, "illness-rates")


if __name__ == "__main__":
    (HERE / "pictures").mkdir(exist_ok=True)
    with serving() as (url, _), chromium() as browser:
        context = browser.new_context(base_url=url)
        context.set_default_timeout(180_000)
        for story in (slider, titres, penguins, iris, symptoms, counts):
            with context.new_page() as opened:
                story(opened)
