"""Seeded random walks through the app in a browser, checked after every step.

The controls are found on the page, so a new page needs no code here. What is in force is decided
by a second, fresh session, which is opened without a browser from the link in the address bar.

    python -m tests.browser.walk STEPS [FIRST_SEED]
"""

import logging
import math
import random
import re
import sys
import time
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import Error as BrowserError

from tests.app.driver import open_page, plain, text_of
from tests.browser.follows import FILES, FOLLOWS, STARTS, lost_decisions
from tests.serving import chromium, serving, upload

FIND_CONTROLS = (Path(__file__).parent / "controls.js").read_text(encoding="utf-8")
TYPED = ["2", "3", "0.5", "1,5", "60", "-99", "", "low", "<b>*x*</b>"]
# Each is slow by design, and says so.
SLOW = re.compile("Run the bootstrap|Test \\d|Add intervals|Bootstrap test|Check the stab|Cancel")
UNCHANGING = ("popover", "expander", "table", "close")
ENDED = (  # a skeleton holds the place of a widget whose script is still loading
    "[data-test-script-state=notRunning]:not(:has([data-testid*=Skeleton]))"
    " :is(h1, [data-testid=stException])"
)
QUIET_SECONDS = 0.3
STEPS_A_WALK = 25


class State(NamedTuple):
    route: str
    link: dict
    headline: str


class Walk:
    def __init__(self, page, seed, start=None):
        self.page, self.rng, self.steps = page, random.Random(seed), []
        self.file, self.last_frame, self.script_errors = None, 0.0, []
        page.on("pageerror", lambda error: self.script_errors.append(error.stack or error.message))
        page.on("websocket", self._listen)
        self.steps.append(start := start or self.rng.choice(STARTS))
        page.goto(start)
        self.settle()

    def _listen(self, socket):
        for event in ("framesent", "framereceived"):
            socket.on(event, lambda _: setattr(self, "last_frame", time.monotonic()))

    def settle(self, quiet=QUIET_SECONDS):
        self.last_frame = time.monotonic()
        while time.monotonic() - self.last_frame < quiet:
            self.page.wait_for_timeout(50)
            self.page.wait_for_selector(ENDED, timeout=180_000)

    def state(self):
        url, finding = urlsplit(self.page.url), self.page.locator(".st-key-finding p")
        headline = plain(finding.first.inner_text()) if finding.count() else ""
        link = dict(parse_qsl(url.query, keep_blank_values=True))
        return State(url.path.strip("/") or "mixture-tree", link, " ".join(headline.split()))

    def controls(self):
        return self.page.evaluate(FIND_CONTROLS)

    def takes_files(self):
        """A lesson does not."""
        return self.page.get_by_text("Upload your own table").count() > 0

    def step(self, kind=None, label=None):
        """One action: at random, or on the first control of this kind and label."""
        before, controls = self.state(), self.controls()
        is_covered = self.page.get_by_test_id("stPopoverBody").first.is_visible()
        usable = [c for c in controls if c["inPopover"] == is_covered and not c["disabled"]]
        usable = [control for control in usable if not SLOW.search(control["label"])]
        if kind is None:
            moves = ["close"] if is_covered else ["visit", "visit", "back", "reload", "load"]
            kinds = sorted({control["kind"] for control in usable})
            kind = self.rng.choice([*moves, *kinds, *kinds])
        alike = [c for c in usable if c["kind"] == kind and (label or "") in c["label"]]
        untried = [control for control in alike if described(control) not in self.steps]
        control = (alike[0] if label else self.rng.choice(untried or alike)) if alike else None
        self.steps.append(described(control) if control else kind)
        target = control and self.page.locator(f"[data-walk='{control['position']}']")
        getattr(self, f"_{kind}")(target)
        self.settle()
        try:
            self.check(before, kind, control)
        except AssertionError:  # a slow machine may not have begun to answer
            self.settle(2.0)
            self.check(before, kind, control)

    # The checks.

    def check(self, before, kind, control):
        after, trail = self.state(), f"{self.steps} at {self.page.url}"
        assert not self.page.locator("[data-testid=stException]").count(), trail
        assert not self.script_errors, (self.script_errors, trail)
        changed = {
            k for k in {*before.link, *after.link} if before.link.get(k) != after.link.get(k)
        }
        if kind in UNCHANGING and after.route == before.route:
            assert after == before, (before, after, trail)
        elif kind == "visit":
            assert not changed & FOLLOWS["every page"], (changed, trail)
        elif kind == "cell":
            assert changed <= FOLLOWS["columns"], (changed, trail)
        elif control and kind != "button":
            own = [control["setting"]] if control["setting"] else changed
            allowed = ({name, "data", *FOLLOWS.get(name, ())} for name in own)
            is_afresh = control["setting"] in FOLLOWS["new data"]
            assert is_afresh or not changed or any(changed <= a for a in allowed), (changed, trail)
        if control and control["label"].split()[-1:] != ["Undo"]:
            lost = lost_decisions(before.link, after.link, control)
            assert not lost, (lost, trail)
        self.check_against_fresh_session(after, trail)

    def check_against_fresh_session(self, state, trail):
        file = self.file if state.link.get("data") == "file" else None
        headline, expected = opened_afresh(state.route, file, tuple(state.link.items()))
        if state.route not in ("solver-race", "data"):  # these name a timing, or the file
            assert headline == state.headline, (headline, state.headline, trail)
        for control in self.controls():
            options = expected.get((control["kind"], plain(control["label"])))
            # No link holds an outline that was drawn on a chart.
            lists_an_outline = (control["setting"], control["shown"]) == ("listed", ["Selected"])
            if options and control["scope"] != "scratch" and not lists_an_outline:
                shown = control["shown"]
                assert (
                    sorted(map(plain, shown)) if isinstance(shown, list) else shown
                ) in options, f"{control} should show {options}: {trail}"

    def check_in_a_fresh_browser(self, browser):
        """The link gives the same headline, once its file has been uploaded again."""
        state, page = self.state(), browser.new_page()
        other = Walk(page, 0, self.page.url)
        if state.link.get("data") == "file" and self.file and self.takes_files():
            upload(page, *self.file)
            other.settle(1.0)
        seen = other.state()
        assert state.route == "solver-race" or seen == state, (state, seen, self.steps)
        page.close()

    # The actions.

    def _press(self, target, **how):
        with suppress(BrowserError):  # a tooltip or a toast may lie over it
            target.click(timeout=2000, **how)
            return True
        return False

    _button = _popover = _expander = _press

    def _close(self, _):
        self.page.locator("h1").first.click(force=True, position={"x": 2, "y": 2})

    def _one_of(self, targets):
        if count := targets.count():
            self._press(targets.nth(self.rng.randrange(count)))

    def _select(self, target):
        if self._press(target.locator("input")):
            self.page.wait_for_timeout(150)
            self._one_of(self.page.locator("[role=option]"))

    def _multiselect(self, target):
        if self.rng.random() < 0.5:
            self._one_of(target.locator("[data-tag] button"))
        else:
            self._select(target)
            self.page.keyboard.press("Tab")

    def _type(self, box, text):
        box.fill(text)
        box.press("Enter")

    def _number(self, target):
        box = target.locator("input")
        low, high = (float(box.get_attribute(end) or 0) for end in ("min", "max"))
        self._type(box, f"{min(max(self.rng.choice([1, 2, 3, 70]), low), high):g}")

    def _text(self, target):
        self._type(target.locator("input"), self.rng.choice(TYPED))

    def _cell(self, target):
        if count := target.locator("option").count():
            target.select_option(index=self.rng.randrange(count))
        else:
            self._type(target, self.rng.choice(TYPED))

    def _toggle(self, target):
        self._press(target.locator("label > div").first)

    def _range(self, target):
        target.locator("input").press(self.rng.choice(["ArrowLeft", "ArrowRight"]))

    def _buttons(self, target):
        self._one_of(target.locator("button[data-variant]"))

    def _tabs(self, target):
        self._one_of(target.locator("[role=tab]"))

    def _somewhere_in(self, target):
        target.scroll_into_view_if_needed()
        box = target.bounding_box()
        x, y = (self.rng.uniform(0.03, 0.97) * box[size] for size in ("width", "height"))
        return box["x"] + x, box["y"] + y

    def _slider(self, target):
        self.page.mouse.move(*self._somewhere_in(target))
        self.page.mouse.down()
        self.page.mouse.move(*self._somewhere_in(target), steps=3)
        self.page.mouse.up()

    def _chart(self, target):
        if self.rng.random() < 0.3:
            self._slider(target)  # a drag zooms, or moves a line
        else:
            self.page.mouse.click(*self._somewhere_in(target))

    def _table(self, target):
        """A click on a header sorts the table."""
        width = target.bounding_box()["width"]
        self._press(target, position={"x": self.rng.uniform(0.1, 0.8) * width, "y": 15})
        self.page.keyboard.press("Escape")

    def _visit(self, _):
        header = self.page.locator("header")
        if section := self.rng.choice(["", "Methods", "Methods", "Methods", "Learn"]):
            self._press(header.get_by_text(section, exact=True).filter(visible=True))
            self.page.wait_for_timeout(200)
        kind = "stTopNavDropdownLink" if section else "stTopNavLink"
        self._one_of(self.page.locator(f"a[data-testid={kind}]").filter(visible=True))

    def _back(self, _):
        if self.page.evaluate("navigation.currentEntry.index") > 0:
            self.page.go_back()

    def _reload(self, _):
        self.page.reload()
        self.settle()
        self.file, earlier = None, self.file
        if earlier and self.state().link.get("data") == "file":
            self._load(None, earlier)

    def _load(self, _, file=None):
        name, content = file or self.rng.choice(FILES)
        if not self.takes_files():
            return
        if name != "pasted.txt":
            upload(self.page, name, content)
        elif self._press(self.page.get_by_role("button", name="Or paste it").first):
            self.page.get_by_label("Your table", exact=True).fill(content.decode())
            self.page.get_by_role("button", name="Use these data").first.click()
            self.settle()
            self._close(None)
        else:
            return
        self.file = (name, content) if content else self.file
        self.settle(0.8)


def described(control):
    return f"{control['kind']} {control['label'][:40]}".strip()


@lru_cache(maxsize=256)
def opened_afresh(route, file, link):
    """The headline and the controls of a new session."""
    name, content = file or (None, None)
    app = open_page(route.replace("-", "_"), content, name, **dict(link))
    findings = [block for block in app.get("flex_container") if block.key == "finding"]
    headline = text_of(findings[0].markdown[:1]) if findings else ""
    return headline.replace("**", ""), shown_by(app)


def shown_by(app):
    """For each kind and label, what the controls that have them show."""
    readers = {
        "select": (app.selectbox, lambda w: w.options[w.index]),
        "multiselect": (app.multiselect, lambda w: sorted(w.value)),
        "number": (app.number_input, lambda w: float(f"{w.value:g}")),
        "text": (app.text_input, lambda w: w.value),
        "toggle": (app.toggle, lambda w: w.value),
        "range": (app.slider, lambda w: w.value),
        "buttons": (
            app.button_group,
            lambda w: sorted(plain(w.options[i]) for i in w.proto.default),
        ),
    }
    shown = {}
    for kind, (widgets, read) in readers.items():
        for widget in widgets:
            shown.setdefault((kind, plain(widget.label)), []).append(read(widget))
    return shown


def take_walk(page, seed, n_steps, start=None, report=lambda line: None):
    walk = Walk(page, seed, start)
    for number in range(1, n_steps + 1):
        began = time.monotonic()
        walk.step()
        seconds = time.monotonic() - began
        report(f"{seed}.{number} {seconds:.1f} s: {walk.steps[-1]} -> /{page.url.split('/', 3)[3]}")
    walk.check_in_a_fresh_browser(page.context)


def main(n_steps, first_seed=1000):
    logging.disable(logging.WARNING)  # Streamlit remarks on each session that has no browser
    failures, seeds = 0, range(first_seed, first_seed + math.ceil(n_steps / STEPS_A_WALK))
    with serving() as (url, _), chromium() as browser:
        context = browser.new_context(
            base_url=url, viewport={"width": 1366, "height": 768}, reduced_motion="reduce"
        )
        context.new_page().goto("/_stcore/health")  # keeps the site's process between walks
        for seed in seeds:
            page = context.new_page()
            try:
                take_walk(page, seed, STEPS_A_WALK, report=partial(print, flush=True))
                print(f"Walk {seed} passed.", flush=True)
            except (AssertionError, BrowserError) as error:
                failures += 1
                print(f"Walk {seed} failed: {error}", flush=True)
            page.close()
    print(f"{failures} of {len(seeds)} walks failed.")
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
