"""Overriding how the user's file is read."""

from typing import Any

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore.datasets.decisions import renamed
from mixcore.tables.reading import CODE_PAGES, Table
from mixcore.web import sources, view
from mixcore.web.controls import Controls

_DETECT = {None: "Detect"}
_DELIMITERS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", "whitespace": "Spaces"}
_ENCODINGS = {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}
_HEADERS: dict[str | int | None, str] = {"auto": "Detect", None: "There is none"}
_HEADERS |= {n: f"Line {n}" for n in range(1, 101)}


def _current() -> dict[str, Any]:
    reading = view.scope(view.DATA).get("reading")
    return reading if isinstance(reading, dict) else {}


def _reread(change: dict[str, Any]) -> None:
    """Decisions stay with their columns. Another encoding may spell the same ones differently."""
    before = st.session_state.get("own_source")
    kept = {} if "sheet" in change else _current()
    view.choose(view.DATA, **sources.own_view(), reading=kept | change)
    try:
        names = list(sources.load(sources.OWN).table.frame)
    except InputError:
        return  # the page says why
    earlier = [] if before is None else list(before.table.frame)
    if "encoding" in change and len(earlier) == len(names):
        view.revise(
            view.DATA, lambda chosen: renamed(chosen, dict(zip(earlier, names, strict=True)))
        )
    elif earlier != names:
        view.columns_changed()
    view.rows_changed()


def _override(label: str, name: str, options: dict[Any, str], tip: str) -> None:
    value = _current().get(name, next(iter(options)))
    if value not in list(options):  # a link can hold any value, even an unhashable one
        options, value = options | {str(value): repr(value)}, str(value)
    controls = Controls(view.DATA, place="-reading")
    controls.show(label, name, options, value, help=tip, on_choice=lambda new: _reread({name: new}))


def reading_controls() -> None:
    """Drawn before the table is asked for, so that they can rescue a file that failed."""
    if view.scope(view.DATA).get("data") != sources.OWN or sources.awaits_upload():
        return
    source = st.session_state.get("own_source")
    with st.container(horizontal=True):
        if source is not None and len(source.table.sheets) > 1:
            sheets = {name: name for name in source.table.sheets}
            _override("Sheet", "sheet", _DETECT | sheets, "The sheet of the workbook to read.")
        _override("Column names", "header", _HEADERS, "The line of the file that holds the names.")
        marks = {".": "Point: 1.5", ",": "Comma: 1,5"}
        _override("Decimal mark", "decimal", _DETECT | marks, "What comes before the fraction.")
        if source is None or not source.table.sheets:
            _override("Separator", "delimiter", _DETECT | _DELIMITERS, "What lies between cells.")
            _override(
                "Encoding", "encoding", _DETECT | _ENCODINGS, "Change it if letters look wrong."
            )


def offer_alternatives(table: Table) -> None:
    for number, (sentence, change) in enumerate(table.alternatives):
        tip = "The file can be read in this way too."
        st.button(
            markdown(sentence), key=f"other-{number}", on_click=_reread, args=(change,), help=tip
        )
