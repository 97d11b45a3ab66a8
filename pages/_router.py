"""Runs before every page: the menu, the view in the URL, the sidebar, and plain error messages."""

from typing import NamedTuple

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.registry import HOME, METHODS, OVERVIEW
from mixcore.web import view
from mixcore.web.browser import asset
from mixcore.web.server import load_library
from mixcore.web.server.scheduler import scheduled


class Entry(NamedTuple):
    script: str  # also its URL, with hyphens
    title: str
    scope: str
    sample: str | None = None  # shown until the user chooses data; lessons bring their own
    purpose: str = ""

    @property
    def label(self) -> str:
        return f"{self.title}: {self.purpose}" if self.purpose else self.title


MENU = {
    "": [
        Entry(OVERVIEW.page, OVERVIEW.menu, OVERVIEW.name, OVERVIEW.sample),
        Entry("data", "Data", "reader", "galaxies"),
    ],
    "Methods": [
        *(
            Entry(m.page, m.menu, m.name, m.sample, m.purpose)
            for m in METHODS.values()
            if m is not OVERVIEW
        ),
        Entry("compare", "Compare", "compare", "faithful", "do the methods agree?"),
        Entry("screen", "Screen", "screen", "penguins", "which columns have groups?"),
    ],
    "Learn": [
        Entry("learn_populations", "1. Components, peaks and populations", "populations"),
        Entry("learn_tree", "2. Reading a tree", "lesson1"),
        Entry("learn_gradient", "3. The gradient function", "lesson2"),
        Entry("learn_newton", "4. Why EM crawls", "lesson3"),
        Entry("learn_npem", "5. Groups with no shape", "lesson4"),
        Entry("learn_penalty", "6. Penalties and blow-ups", "lesson5"),
        Entry("learn_skew", "7. Skew or a second group?", "lesson6"),
        Entry("learn_classes", "8. Types or levels?", "classes"),
        Entry("solver_race", "Solver race", "race", "thai"),
        Entry("simulator", "Simulator", "simulator"),
    ],
}

st.set_page_config(layout="wide", page_icon=asset("icon.svg"))

pages = {
    entry: st.Page(
        f"{entry.script}.py",
        title=entry.label,
        url_path=entry.script.replace("_", "-"),
        default=entry.script == HOME.page,
    )
    for entries in MENU.values()
    for entry in entries
}
sections = {section: [pages[entry] for entry in entries] for section, entries in MENU.items()}
opened = st.navigation(sections, position="top")
entry = next(entry for entry in pages if entry.label == opened.title)
st.set_page_config(page_title=f"{entry.title} · Mixture Explorer")

view.read_url(entry.scope)
view.write_url(entry.scope)
load_library()

from mixcore.web import charts, page, sidebar, undo  # noqa: E402  (they need the library)
from mixcore.web.cache import RESULTS  # noqa: E402

with scheduled():
    if entry.sample is not None:
        sidebar.draw_sidebar(entry.sample, entry.scope)
    # After the sidebar: Streamlit forgets a widget that a run left out, then sees it as changed.
    wanted = st.session_state.pop("go_to", entry.scope)
    if wanted != entry.scope:
        st.switch_page(next(script for other, script in pages.items() if other.scope == wanted))
    charts.name_groups({})
    page.mark_provisional(False)
    notice = st.empty()
    with RESULTS.visit(), page.explained(entry.sample):
        opened.run()
    if entry.sample is not None:
        undo.end_run()
    if refused := view.refusals(entry.scope):
        notice.warning(markdown(refused), icon=":material/link_off:")
    if complaint := st.session_state.pop("complaint", None):
        st.toast(markdown(complaint), icon=":material/error:", duration="long")
