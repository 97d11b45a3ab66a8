"""Where the data come from: a sample, a simulation, or the user's own file."""

import hashlib
from dataclasses import asdict
from typing import Any

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore.analysis.presentation import Presentation
from mixcore.datasets.decisions import ROLE_FIELDS
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.samples import PRESETS, SIMULATION_SETTINGS, load_preset, simulate
from mixcore.datasets.source import Source
from mixcore.exports.settings import Settings, check_reading
from mixcore.simulation import MODELS, Model, custom_model
from mixcore.web import view
from mixcore.web.cache import RESULTS
from mixcore.web.controls import Controls

OWN, CUSTOM = "file", "custom"
MOST_SIMULATED = 200_000
_RECIPE = ("data", "n", "draw", "mix", "width")


def titles() -> dict[str, str]:
    own = {OWN: f"Your data: {st.session_state['own'][0]}"} if "own" in st.session_state else {}
    if awaits_upload():
        own = {OWN: "A file that is not open"}
    custom = {CUSTOM: "Simulated: your own mixture"} if "mix" in view.scope(view.DATA) else {}
    models = {key: f"Simulated: {model.title}" for key, model in MODELS.items()}
    return own | custom | {key: preset.title for key, preset in PRESETS.items()} | models


def awaits_upload() -> bool:
    """Whether the view is that of a file which is not open, as after a reload or a step back."""
    chosen = view.scope(view.DATA)
    if chosen.get("data") != OWN:
        return False
    if "own" not in st.session_state:
        return True
    return "upload" in chosen and chosen["upload"] != own_view()["upload"]


def own_view() -> dict[str, str]:
    """The entries by which a view names the user's file."""
    if "own_mark" not in st.session_state:
        st.session_state["own_mark"] = _mark(st.session_state["own"][1])
    return {"data": OWN, "upload": st.session_state["own_mark"]}


def _mark(content: bytes) -> str:
    """It tells one user's files apart. The letter keeps a link from reading it as a number."""
    return f"f{hashlib.sha256(content).hexdigest()[:8]}"


def model_of(key: str) -> Model | None:
    if key != CUSTOM:
        return MODELS.get(key)
    chosen = Controls(view.DATA)
    return custom_model(chosen.get("mix"), chosen.within("width", 1, 4, 1))


def simulated(model: Model, *recipe: Any, n: int, seed: int) -> Source:
    return RESULTS.get(("simulated", repr(recipe), n, seed), lambda: simulate(model, n, seed))


def load(key: str) -> Source:
    if key in PRESETS:
        return load_preset(key)
    chosen, model = Controls(view.DATA), model_of(key)
    if model is None:
        return _own(check_reading(chosen.get("reading", {})))
    n, seed = chosen.within("n", 10, MOST_SIMULATED, model.n), chosen.within("draw", 0, 10**6, 0)
    return simulated(model, key, chosen.get("mix"), chosen.get("width"), n=n, seed=seed)


def presets(key: str, scope: str) -> dict[str, Any]:
    """A sample's own defaults. Those of a method hold only for the sample's own columns."""
    if key not in PRESETS:
        drawn = scope == view.DATA and key != OWN
        return {"groups": "true_group"} if drawn else SIMULATION_SETTINGS.get((key, scope), {})
    settings = PRESETS[key].settings
    usual = list(
        settings.get(view.DATA, {}).get("columns") or usual_selection(load_preset(key)).columns
    )
    chosen = view.scope(view.DATA)
    own = settings.get(scope, {})
    # Once the user gives a fitted column another role, the columns are guessed afresh.
    displaced = "columns" not in chosen and any(chosen.get(role) in usual for role in ROLE_FIELDS)
    if scope == view.DATA:
        return {name: own[name] for name in own if name != "columns"} if displaced else own
    transformed = chosen.get("log") or chosen.get("scale") not in (None, "none")
    as_shipped = chosen.get("columns", usual) == usual and not (transformed or displaced)
    return own if as_shipped else {}


def recipe(key: str) -> dict[str, Any]:
    """What saved settings need in order to find built-in data again."""
    chosen = view.scope(view.DATA) | {"data": key}
    return {} if key == OWN else {name: chosen[name] for name in _RECIPE if name in chosen}


def _own(reading: dict[str, Any]) -> Source:
    """The user's file is kept in their session, and never in the shared cache."""
    if awaits_upload():
        raise InputError(
            "This view was made with an uploaded file that is not open now. Files are never "
            "stored, so upload it again, and the view will return as it was."
        )
    source = st.session_state.get("own_source")
    if source is None or source.reading != reading:
        name, content = st.session_state["own"]
        with st.spinner("Reading the file…"):
            source = Source.read(name, content, reading, is_upload=True)
        st.session_state["own_source"] = source
    return source


def adopt(name: str, content: bytes) -> bool:
    """Switch to the user's own data. True if the view was waiting for them, and so stays."""
    mark = _mark(content)
    is_awaited = awaits_upload() and view.scope(view.DATA).get("upload", mark) == mark
    st.session_state.update(own=(name, content), own_source=None, own_mark=mark)
    if not is_awaited:
        view.start_afresh(**own_view())
    awaited = st.session_state.pop("awaited_settings", None)
    if awaited and awaited.data.sha256 == hashlib.sha256(content).hexdigest():
        restore(awaited)
        return True
    return is_awaited


def drop_own() -> None:
    """Also happens just before a file is replaced, so a view that waits for another one stays."""
    is_shown = view.scope(view.DATA).get("data") == OWN and not awaits_upload()
    for name in ("own", "own_source", "own_mark"):
        st.session_state.pop(name, None)
    if is_shown:
        view.start_afresh()
        view.hold_url()


def restore(settings: Settings) -> None:
    """Apply saved settings: to the user's file if that is open, or else to the data they name."""
    sample = {name: settings.data.sample[name] for name in _RECIPE if name in settings.data.sample}
    if "own" in st.session_state and (view.scope(view.DATA).get("data") == OWN or not sample):
        sample = {**own_view(), "reading": settings.data.reading}
    if not sample:
        st.session_state["awaited_settings"] = settings
        raise InputError(f"These settings are for '{settings.data.name}'. Upload it to apply them.")
    selection = {
        k: list(v) if isinstance(v, tuple) else v
        for k, v in settings.selection.overridden({}).items()
    }
    by_page = {name: selection.pop(name) for name in view.PAGE_SELECTION}
    view.start_afresh(**sample, **selection)
    view.choose(settings.method, **by_page, **asdict(settings.options))
    usual, given = asdict(Presentation()), asdict(settings.presentation)
    if named := given.pop("named"):
        view.choose(view.DATA, named=named)
        del given["names"]
    view.choose(settings.method, **{name: v for name, v in given.items() if v != usual[name]})
    view.mark_as_given(view.DATA, settings.method)
    st.session_state.update(restored=settings, go_to=settings.method)
