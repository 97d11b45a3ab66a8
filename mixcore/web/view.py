"""What the user has chosen, kept in the session and mirrored in the URL.

Only choices are stored, never defaults, since most defaults depend on the data. They are grouped
in scopes: "data" for the sidebar, and one for each page. The URL shows "data" and the open page's.
"""

import json
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

DATA = "data"
_DATA_NAMES = {"data", "n", "draw", "mix", "width", "reading", "columns", "frequency", "groups"}
_DATA_NAMES |= {"log", "filter_column", "filter_values", "keep_totals"}
# These mean nothing once the columns or rows have changed.
_TIED_TO_COLUMNS = {"delta", "across", "up", "blocks", "bandwidth", "factor", "shape", "solution"}
_TIED_TO_COLUMNS |= {"family", "constant", "axes", "column"}


def scope(name: str) -> dict[str, Any]:
    return st.session_state.setdefault("view", {}).setdefault(name, {})


def choose(scope_name: str, **values: Any) -> None:
    scope(scope_name).update(values)
    st.session_state["view_changed"] = True


def forget(scope_name: str, *names: str) -> None:
    for name in names:
        scope(scope_name).pop(name, None)
    st.session_state["view_changed"] = True


def start_afresh(**data: Any) -> None:
    """New data: every page that shows them returns to its defaults."""
    st.session_state["view"] = {"simulator": scope("simulator")}
    st.session_state.pop("restored", None)
    choose(DATA, **data)


def columns_changed() -> None:
    for name in set(st.session_state["view"]) - {DATA}:
        forget(name, *_TIED_TO_COLUMNS)


def read_url(page: str) -> None:
    """Take the view from a link that was opened, or from a step back in the browser's history."""
    given, written = st.query_params.to_dict(), st.session_state.get("view_written")
    differs = written is not None and written[0] == page and written[1] != given
    # The URL also differs when a rerun left the browser before our last one had reached it.
    went_back = differs and getattr(get_script_run_ctx(), "is_history_navigation", True)
    if written is None or (went_back and not st.session_state.get("view_changed")):
        scope(DATA).clear()
        scope(page).clear()
        for name, text in given.items():
            scope(DATA if name in _DATA_NAMES else page)[name] = _decoded(text)


def write_url(page: str) -> None:
    wanted = {name: _encoded(value) for name, value in (scope(DATA) | scope(page)).items()}
    if wanted != st.query_params.to_dict():
        st.query_params.from_dict(wanted)
    st.session_state.update(view_written=(page, wanted), view_changed=False)


def _decoded(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return text


def _encoded(value: Any) -> str:
    if isinstance(value, str) and _decoded(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
