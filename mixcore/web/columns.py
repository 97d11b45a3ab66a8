"""The controls that give columns their roles. They follow the user from page to page."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import hints_of
from mixcore.analysis.registry import METHODS, OVERVIEW
from mixcore.datasets.decisions import (
    PER_COLUMN,
    ROLE_FIELDS,
    Chosen,
    scales_by_column,
    with_columns,
    with_entry,
    with_role,
)
from mixcore.datasets.items import offered_columns
from mixcore.datasets.roles import MOST_COLUMNS, kind_of, questions, usual_selection
from mixcore.datasets.selection import KnownKind, Selection
from mixcore.datasets.source import Source
from mixcore.tables.meaning import Question
from mixcore.web import sources, view
from mixcore.web.controls import Controls, columns_or_none

DATA_PAGE, _SCREEN_PAGE, _REGRESSION_PAGE = "reader", "screen", "regression"  # their scopes
_MOST_CATEGORIES = 200
_FOLLOWING_PAGES = ("sieve", "gaussian", "npem", "logconcave", "compare")  # an upload's scales
_NOT_CHOSEN = object()
SCALES = {
    None: "This page's default",
    "none": "No transformation",
    "log": "Logarithms",
    "sqrt": "Square roots",
    "logit": "Logits, for proportions",
    "arcsinh": "arcsinh(x/150), for flow cytometry",
    "arcsinh5": "arcsinh(x/5), for mass cytometry",
    "auto": "Chosen automatically",
}
# Choosing the first makes the others void: they say the same thing in another way, or a part of it.
_UNDOES = {"filter_column": ("filter_values",), "scale": ("log",), "classes": ("upper",)}
_ROLES = ("frequency", "weights", "known", "upper", "flag")
_RESCALING = ("scale", "log", "column_scales", "known", "known_as", "classes")


def decide(key: str, change: Callable[..., Chosen], *what: Any) -> None:
    """Apply a function of `datasets.decisions`. Pages lose only what no longer has a meaning."""
    choice = st.session_state["choice"]
    if isinstance(choice, str) or choice.key != key:
        return  # the browser reports a control of data that are gone
    before = dict(view.scope(view.DATA))
    view.revise(view.DATA, lambda c: change(c, choice.source, choice.selection, *what))
    view.choose(view.DATA, data=key)
    after = view.scope(view.DATA)
    changed = {name for name in {*before, *after} if before.get(name) != after.get(name)}
    if tuple(after.get("columns", choice.selection.columns)) == choice.selection.columns:
        changed.discard("columns")
    _tell_pages(changed)
    # A second decision may arrive before the page has been drawn again.
    chosen, most = _chosen(role_controls(key), choice.source), len(choice.selection.columns)
    with suppress(InputError):
        selection = usual_selection(choice.source, chosen, most)
        st.session_state["choice"] = replace(choice, selection=selection)


def _tell_pages(changed: set[str]) -> None:
    if changed & {"columns", "stack"}:
        view.columns_changed()
    elif changed.intersection(_RESCALING):
        view.scales_changed()
    elif changed - {"groups", "data"}:
        view.rows_changed()


class _RoleControls(Controls):
    def __init__(self, key: str, place: str) -> None:
        presets = sources.presets(key, view.DATA)
        super().__init__(view.DATA, presets, hints=hints_of(Selection), place=place)
        self._key = key

    def set(self, name: str, value: Any) -> None:
        if name == "columns":
            decide(self._key, with_columns, value)
        elif name in ROLE_FIELDS:
            decide(self._key, with_role, name, value)
        else:
            decide(self._key, _with_field, name, value)


def _with_field(chosen: Chosen, _: Source, selection: Selection, name: str, value: Any) -> Chosen:
    void = () if (name, value) == ("classes", None) else _UNDOES.get(name, ())
    if name == "scale":  # of all the fitted columns
        for column in selection.columns:
            chosen = with_entry(chosen, "column_scales", [column])
    return {key: held for key, held in chosen.items() if key not in void} | {name: value}


def role_controls(key: str, place: str = "") -> Controls:
    return _RoleControls(key, place)


def _chosen(controls: Controls, source: Source) -> dict[str, Any]:
    """The fields of the selection that the user, a link or a sample has set, if they fit."""
    numeric, every = source.numeric_columns, [None, *source.table.frame]
    chosen: dict[str, Any] = {}

    def is_free(name: str | None) -> bool:
        roles = map(chosen.get, _ROLES)
        return name is None or name not in (*chosen.get("columns", ()), *roles)

    def is_free_number(name: str | None) -> bool:
        return name is None or (name in numeric and is_free(name))

    def are_labels(values: Sequence[str]) -> bool:
        by = chosen.get("filter_column")
        if by is None or not values:
            return True
        return set(values) <= set(source.table.frame[by].astype(str).unique())

    tests: dict[str, Any] = {
        "columns": lambda names: set(names) <= set(offered_columns(source)),
        "frequency": is_free_number,
        "weights": is_free_number,
        "known": is_free_number,
        "upper": is_free_number,
        "flag": lambda name: name in every and is_free(name),
        "groups": lambda name: name in every and is_free(name),
        "filter_column": every.__contains__,
        "filter_values": are_labels,
    }
    for name in dict.fromkeys([*tests, *hints_of(Selection)]):
        value = controls.get(name, _NOT_CHOSEN, tests.get(name))
        if value is not _NOT_CHOSEN and name not in view.PAGE_SELECTION:
            chosen[name] = tuple(dict.fromkeys(value)) if name == "columns" else value
    frame = source.table.frame
    for name in set(PER_COLUMN) & set(chosen):  # the others wait for their columns to return
        chosen[name] = tuple(entry for entry in chosen[name] if entry[0] in frame)
    if "limits" in chosen:
        held = (
            entry
            for entry in chosen["limits"]
            if not isinstance(entry[2], str) or entry[2] in numeric
        )
        chosen["limits"] = tuple(held)
    return chosen


def pick_columns(key: str, source: Source, page: str) -> tuple[Selection, tuple[Question, ...]]:
    """The sidebar's part. The Data page has all the other roles."""
    controls, table = role_controls(key), source.table
    most = (
        METHODS[page].description.most_columns(len(table.frame))
        if page in METHODS
        else MOST_COLUMNS
    )
    chosen, on_data_page = _chosen(controls, source), page == DATA_PAGE
    selection = usual_selection(source, chosen, most)
    offered = list(dict.fromkeys([*offered_columns(source), *selection.columns]))
    tip = "The measurements or items to look for groups in."
    controls.several("Columns", "columns", offered, selection.columns, help=tip)
    if not on_data_page:
        label = "Roles, limits and codes"
        st.page_link("data.py", label=label, icon=":material/table:", help="On the Data page.")
    skewed = source.skewed_columns.intersection(selection.columns)
    if (
        skewed
        and not scales_by_column(selection)
        and selection.scale_argument() is None
        and not _chooses_scale(page, source)
        and page not in (DATA_PAGE, _REGRESSION_PAGE)
    ):
        hint = f"'{min(skewed)}' has a long right tail. Try logarithms, under Transform and filter."
        st.caption(markdown(hint))
    with st.expander("Transform and filter"):
        pick_scale(controls, selection, of_response=page == _REGRESSION_PAGE)
        _pick_filter(controls, source, selection)
        if table.totals_rows:
            tip = "Some rows look like summaries of the others. They are left out unless kept."
            controls.toggle("Keep totals rows", "keep_totals", help=tip)
    return selection, questions(source, chosen)


def _chooses_scale(page: str, source: Source) -> bool:
    return page in (OVERVIEW.name, _SCREEN_PAGE) or (source.is_upload and page in _FOLLOWING_PAGES)


def pick_role(
    controls: Controls, source: Source, selection: Selection, label: str, role: str, **more: Any
) -> None:
    """Any column of numbers but the last that is left to fit."""
    taken = (*selection.columns, selection.groups) if len(selection.columns) == 1 else ()
    free = [name for name in source.numeric_columns if name not in taken]
    options = columns_or_none(free, more.pop("nothing", "(none)"))
    controls.show(label, role, options, getattr(selection, role), **more)


def pick_known(
    key: str,
    source: Source,
    selection: Selection,
    label: str,
    kinds: Sequence[KnownKind],
    **more: Any,
) -> None:
    """The column of errors, exposures or trials. It is taken as the first of `kinds` that fits."""
    controls = role_controls(key)

    def chosen(name: str | None) -> None:
        controls.set("known", name)
        if name is not None:
            kind = kind_of(source, name)
            view.choose(view.DATA, known_as=kind if kind in kinds else kinds[0])

    tip = f"The column that holds each row's {label.lower()}."
    style = {"help": tip, "nothing": "Same for all", "on_choice": chosen, **more}
    pick_role(controls, source, selection, label, "known", **style)


def shown_scale(selection: Selection, common: Any) -> Any:
    """What one control for all the fitted columns shows: a name, or a tuple if they differ."""
    own = selection.own_scales
    if not any(own):
        return common
    others = common if isinstance(common, tuple) else [common] * len(own)
    each = tuple(name or other for name, other in zip(own, others, strict=False))
    return each[0] if len(set(each)) == 1 else each


def pick_scale(controls: Controls, selection: Selection, *, of_response: bool = False) -> None:
    scale = shown_scale(selection, "log" if selection.log else selection.scale)
    options: dict[Any, str] = dict(SCALES)
    if isinstance(scale, tuple):
        options[scale] = f"By column: {', '.join(name or 'usual' for name in scale)}"
    if of_response:  # a regression searches no scales, and takes "auto" for none
        del options["auto"], options[None]
        scale = "none" if scale in (None, "auto") else scale
    tip = (
        "The transformation that is applied before fitting. Logarithms suit positive values with "
        "a long right tail. Known standard errors are converted too."
    )
    label = "Scale of the response" if of_response else "Scale"
    controls.show(label, "scale", options, scale, help=tip)


def _pick_filter(controls: Controls, source: Source, selection: Selection) -> None:
    table, by = source.table, selection.filter_column
    labels = [
        name
        for name, kind in table.kinds.items()
        if kind == "category" or name == by or name not in selection.columns
    ]
    tip = "Use only the rows in some categories of this column."
    controls.show("Filter by", "filter_column", columns_or_none(labels), by, help=tip)
    if by is not None:
        commonest = table.frame[by].astype(str).value_counts().index[:_MOST_CATEGORIES]
        options = sorted({*commonest, *selection.filter_values})
        tip = f"With none chosen, all rows are kept. The {_MOST_CATEGORIES} commonest are listed."
        ending = ".0" if table.frame[by].dtype.kind == "f" else ""  # whole numbers beside blanks
        controls.several(
            "Keep",
            "filter_values",
            options,
            (),
            help=tip,
            shown=lambda text: text.removesuffix(ending),
        )
