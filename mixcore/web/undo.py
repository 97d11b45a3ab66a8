"""Taking back the last decision, on whichever page it was made."""

from copy import deepcopy
from typing import Any

import streamlit as st

from mixcore.web import view

_MOST_STEPS = 100
# These change what is looked at, and no result.
_LOOKS = {"tab", "view", "across", "up", "column", "rows_across", "rows_up", "listed"}

Decisions = dict[str, dict[str, Any]]


def _decisions() -> Decisions:
    scopes = {
        name: {key: value for key, value in chosen.items() if key not in _LOOKS}
        for name, chosen in st.session_state["view"].items()
        if name != view.SCRATCH
    }
    return deepcopy({name: chosen for name, chosen in scopes.items() if chosen})


def _history() -> list[Decisions]:
    """It ends with the present, and begins after the last view of a file that is now gone."""
    history, now = st.session_state.setdefault("history", []), _decisions()
    if not history or history[-1] != now:
        history.append(now)
    open_file = (None, st.session_state.get("own_mark"))
    marks = [past.get(view.DATA, {}).get("upload") for past in history[:-1]]
    gone = max((step + 1 for step, mark in enumerate(marks) if mark not in open_file), default=0)
    del history[: max(gone, len(history) - _MOST_STEPS)]
    return history


def _take_back() -> None:
    history = _history()
    if len(history) < 2:
        return
    history.pop()
    st.session_state.pop("given", None)
    for name in {*st.session_state["view"], *history[-1]} - {view.SCRATCH}:
        view.forget(name, *(set(view.scope(name)) - _LOOKS))
        view.choose(name, **deepcopy(history[-1].get(name, {})))


def end_run() -> None:
    """What a page has put in order as it ran is part of the same step."""
    if history := st.session_state.get("history"):
        history[-1] = _decisions()


def undo_button() -> None:
    st.button(
        "Undo",
        type="tertiary",
        icon=":material/undo:",
        help="Take back your last decision, on this page or another.",
        disabled=len(_history()) < 2,
        on_click=_take_back,
    )
