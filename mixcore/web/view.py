"""What the user has chosen, kept in the session and mirrored in the URL.

Only choices are stored, never defaults, since most defaults depend on the data. They are grouped
in scopes: "data" for the sidebar, and one for each page. The URL shows "data" and the open page's.
"""

import json
from collections.abc import Callable
from typing import Any

import streamlit as st

from mixcore._shared.parsing import brief, from_json, hints_of
from mixcore.datasets.selection import Selection
from mixcore.web.server.streamlit_internals import is_history_navigation

DATA = "data"
SCRATCH = "scratch"  # the scope of passing choices, which no link keeps
PAGE_SELECTION = ("subsample", "axes")  # each method has its own
_DATA_NAMES = {"data", "n", "draw", "mix", "width", "reading", "upload", "named", "set_aside"}
_DATA_NAMES |= set(hints_of(Selection))
_DATA_NAMES -= set(PAGE_SELECTION)
# These mean nothing once the rows, the scales or the columns have changed.
_TIED_TO_ROWS = {"solution"}
_TIED_TO_SCALES = {*_TIED_TO_ROWS, "delta", "bandwidth", "constant"}
_TIED_TO_COLUMNS = {*_TIED_TO_SCALES, "across", "up", "blocks", "factor", "shape"}
_TIED_TO_COLUMNS |= {"family", "picked", "axes", "column"}
_TIED_TO_COLUMNS |= {"boundary", "percentile_of", "rows_across", "rows_up"}
# The groups that were chosen on the Overview also go into the links of the other pages.
OVERVIEW = "explore"
CHOSEN_GROUPS = ("n_components", "edits", "made_for", "inside")
_CARRIED = {f"overview_{name}": name for name in (*CHOSEN_GROUPS, "literal", *PAGE_SELECTION)}


def scope(name: str) -> dict[str, Any]:
    return st.session_state.setdefault("view", {}).setdefault(name, {})


def choose(scope_name: str, **values: Any) -> None:
    _drop_refused()
    scope(scope_name).update(values)
    st.session_state["view_changed"] = True


def forget(scope_name: str, *names: str) -> None:
    for name in names:
        scope(scope_name).pop(name, None)
    st.session_state["view_changed"] = True


def with_state(key: str, handle: Callable[[Any], object]) -> Callable[[], None]:
    """A widget's callback. Streamlit also calls that of a widget whose state it has dropped."""

    def changed() -> None:
        if key in st.session_state:
            handle(st.session_state[key])

    return changed


def start_afresh(**data: Any) -> None:
    """New data: every page that shows them returns to its defaults."""
    st.session_state["view"] = {"simulator": scope("simulator")}
    st.session_state.pop("restored", None)
    st.session_state.pop("given", None)
    choose(DATA, **data)


def complain(message: str) -> None:
    """For a callback that cannot do what was asked. The next run shows the message."""
    st.session_state["complaint"] = message


def _forget_on_pages(names: set[str]) -> None:
    for name in set(st.session_state["view"]) - {DATA}:
        forget(name, *names)
    # Without a mark of their data, nothing else would keep the choices from the new rows.
    if not any(map(scope(OVERVIEW).get, ("made_for", "inside"))):
        forget(OVERVIEW, *CHOSEN_GROUPS)


def choose_groups(choices: dict[str, Any]) -> None:
    """On the Overview. Those that are empty leave the link."""
    forget(OVERVIEW, *choices)
    choose(OVERVIEW, **{name: value for name, value in choices.items() if value})


def _carried() -> dict[str, Any]:
    own = scope(OVERVIEW)
    if not any(map(own.get, ("n_components", "edits", "inside"))):
        return {}
    all_rows = {"subsample": None} if own.get("subsample", 1) is None else {}  # also a choice
    return all_rows | {name: own[name] for name in _CARRIED.values() if own.get(name)}


def chosen_groups() -> dict[str, Any]:
    """The Overview's settings for all the rows. Choices made inside one group are left out."""
    own = _carried()
    match own.pop("inside", None):
        case [[_, count, edits, made_for], *_]:
            own.update(n_components=count, edits=edits, made_for=made_for)
    return own


def columns_changed() -> None:
    _forget_on_pages(_TIED_TO_COLUMNS)


def scales_changed() -> None:
    _forget_on_pages(_TIED_TO_SCALES)


def rows_changed() -> None:
    _forget_on_pages(_TIED_TO_ROWS)


def revise(scope_name: str, change: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
    """Replace a scope by what `change` makes of it."""
    choose(scope_name)
    st.session_state["view"][scope_name] = change(dict(scope(scope_name)))


def mark_as_given(*scope_names: str) -> None:
    """These values come from a link or a settings file, so the user must hear if one is refused.

    Those that a control has set need no word: they lapse when the data change under them.
    """
    st.session_state["given"] = {(name, key): True for name in scope_names for key in scope(name)}


def judge(scope_name: str, name: str, accepted: bool) -> None:
    given = st.session_state.get("given", {})
    if (scope_name, name) in given:
        given[scope_name, name] = accepted


def refusals(page: str) -> str | None:
    """What the page that has just run did not accept."""
    refused = [
        f"{name} = {brief(scope(where)[name])}"
        for where, name in _refused()
        if where in (DATA, page)
    ]
    if not refused:
        return None
    return (
        "This is not quite the analysis that was asked for. These values were not accepted, "
        f"being out of range or absent from the data: {'; '.join(refused)}."
    )


def _refused() -> list[tuple[str, str]]:
    given = st.session_state.get("given", {})
    return [key for key, accepted in given.items() if not accepted and key[1] in scope(key[0])]


def _drop_refused() -> None:
    """Once the user changes something, the view is their own."""
    for where, name in _refused():
        del scope(where)[name]
    st.session_state.pop("given", None)


def read_url(page: str) -> None:
    """Take the view from a link that was opened, or from a step back in the browser's history."""
    given, written = st.query_params.to_dict(), st.session_state.get("view_written")
    differs = written is not None and written[0] == page and written[1] != given
    # The URL also differs when a rerun left the browser before our last one had reached it.
    went_back = differs and is_history_navigation()
    if written is None or (went_back and not st.session_state.get("view_changed")):
        scope(DATA).clear()
        scope(page).clear()
        for name in CHOSEN_GROUPS:
            scope(OVERVIEW).pop(name, None)
        for name, text in given.items():
            name = _printable(name)
            where = OVERVIEW if name in _CARRIED else DATA if name in _DATA_NAMES else page
            scope(where)[_CARRIED.get(name, name)] = decoded(_printable(text))
        mark_as_given(DATA, page)


def hold_url() -> None:
    """The present view may be a passing one. It enters the history only when it is changed."""
    st.session_state.update(url_held=True, view_changed=False)


def write_url(page: str) -> None:
    if st.session_state.get("url_held"):
        is_untouched = not st.session_state["view_changed"]
        if is_untouched and st.session_state["view_written"] == (page, st.query_params.to_dict()):
            return
        del st.session_state["url_held"]
    shown = scope(DATA) | scope(page)
    if page != OVERVIEW:
        shown |= {f"overview_{name}": value for name, value in _carried().items()}
    wanted = {name: _encoded(value) for name, value in shown.items()}
    if wanted != st.query_params.to_dict():
        st.query_params.from_dict(wanted)
    if st.session_state.get("view_written", [page])[0] != page:
        st.session_state["has_moved"] = True
    st.session_state.update(view_written=(page, wanted), view_changed=False)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def decoded(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError:
        return text


def _encoded(value: Any) -> str:
    if isinstance(value, str) and decoded(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
