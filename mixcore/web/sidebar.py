"""The data source and its columns, which follow the user from page to page."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore.analysis.registry import HOME, OVERVIEW
from mixcore.datasets.samples import PRESETS
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.exports.settings import Settings
from mixcore.tables.meaning import Question
from mixcore.tables.reading import MAX_BYTES
from mixcore.web import sources, view
from mixcore.web.columns import DATA_PAGE, pick_columns
from mixcore.web.controls import Controls
from mixcore.web.server import expiry
from mixcore.web.undo import undo_button


@dataclass(frozen=True)
class Choice:
    key: str
    source: Source
    selection: Selection
    questions: tuple[Question, ...]


def chosen_data() -> Choice:
    """What the sidebar holds in this run. Raises the reader's error if the file is unreadable."""
    choice = st.session_state["choice"]
    if isinstance(choice, str):
        raise InputError(choice)
    return choice


def draw_sidebar(usual_sample: str, page: str) -> None:
    """`usual_sample` is shown until the user chooses data. `page` is the open page's scope."""
    with st.sidebar, st.container(key="data-sidebar"):
        undo_button()
        key = _pick_source(usual_sample)
        _own_data(page)
        try:
            source = sources.load(key)
            st.session_state["choice"] = Choice(key, source, *pick_columns(key, source, page))
        except InputError as error:
            st.session_state["choice"] = str(error)
        own = st.session_state.get("own_source")
        expiry.hold(own and own.digest)
        _saved_settings()


def _pick_source(usual_sample: str) -> str:
    def switched(name: str) -> None:
        chosen = view.scope(view.DATA)
        kept = {name: chosen[name] for name in ("data", "mix", "width") if name in chosen}
        view.start_afresh(**kept | (sources.own_view() if kept["data"] == sources.OWN else {}))

    titles = sources.titles()
    tip = "A sample, a simulation with a known truth, or the data that you uploaded."
    key = Controls(view.DATA, changed=switched).choice(
        "Data", "data", titles, usual_sample, help=tip
    )
    if sources.awaits_upload() and "own" in st.session_state:
        st.button(
            markdown(f"Return to {st.session_state['own'][0]}"),
            help="Leave this view, and show the file that is open.",
            on_click=lambda: view.start_afresh(**sources.own_view()),
        )
    if key in PRESETS:
        st.caption(markdown(PRESETS[key].credit))
    elif key != sources.OWN:
        controls, (left, right) = Controls(view.DATA), st.columns(2)
        usual = sources.MODELS[key].n if key in sources.MODELS else 500
        with left:
            tip = "How many rows to simulate."
            controls.number("Rows", "n", 10, sources.MOST_SIMULATED, usual, help=tip, step=100)
        with right:
            controls.number("Seed", "draw", 0, 10**6, 0, help="Another seed draws another sample.")
    return key


def _on_new_file(key: str, handle: Callable[[Any], object]) -> dict[str, Any]:
    """Wires an uploader. After a change of page Streamlit can report the same file again."""

    def changed(file: Any) -> None:
        identity = file and file.file_id
        if identity != st.session_state.get(f"{key}-handled"):
            st.session_state[f"{key}-handled"] = identity
            handle(file)

    return {"key": key, "on_change": view.with_state(key, changed)}


def _is_at_work(page: str) -> bool:
    """Everyone arrives at the tree, so being there says nothing until they have done something."""
    if page == HOME.name:
        return bool(view.scope(page)) or st.session_state.get("has_moved", False)
    return page != DATA_PAGE


def _own_data(page: str) -> None:
    def adopt(name: str, content: bytes) -> None:
        at_work = _is_at_work(page)
        if not sources.adopt(name, content) and not at_work:
            st.session_state["go_to"] = OVERVIEW.name

    def uploaded(file: Any) -> None:
        sources.drop_own() if file is None else adopt(file.name, file.getvalue())

    def pasted(text: str) -> None:
        if not text.strip():
            view.complain("Nothing was pasted, so the data stay as they were.")
            return
        adopt("pasted.txt", text.encode())
        st.session_state["n_pastes"] = n_pastes + 1  # an empty uploader replaces the earlier file

    n_pastes = st.session_state.get("n_pastes", 0)
    st.file_uploader(
        "Upload your own table",
        **_on_new_file(f"upload-{n_pastes}", uploaded),
        max_upload_size=MAX_BYTES // 1024**2,
        help="CSV, text, Excel, ODS, Parquet, SPSS, Stata or FCS. Only you can see it.",
    )
    with st.popover("Or paste it", width="stretch"), st.form("paste", border=False):
        tip = "Copy cells from a spreadsheet, or type one number a line."
        st.text_area("Your table", key="pasted", height=200, help=tip)
        st.form_submit_button(
            "Use these data",
            on_click=view.with_state("pasted", pasted),
            help="Read the text above.",
        )


def _saved_settings() -> None:
    def loaded(file: Any) -> None:
        try:
            if file is not None:
                sources.restore(Settings.from_json(file.getvalue()))
        except InputError as error:
            st.session_state["settings_error"] = str(error)

    with st.expander("Load saved settings"):
        tip = "The settings.json from an Export tab. It restores that page as it was."
        st.file_uploader(
            "Settings file", max_upload_size=1, help=tip, **_on_new_file("settings_file", loaded)
        )
    if error := st.session_state.pop("settings_error", None):
        st.warning(markdown(error))
