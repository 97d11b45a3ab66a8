"""The controls that give columns their roles. They follow the user from page to page."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import hints_of
from mixcore.analysis.registry import METHODS, OVERVIEW
from mixcore.datasets.roles import MOST_COLUMNS, RANGE_FIELDS, kind_of, questions, usual_selection
from mixcore.datasets.selection import KnownKind, Selection
from mixcore.datasets.source import Source
from mixcore.tables.meaning import Question
from mixcore.web import sources, view
from mixcore.web.controls import Controls, columns_or_none

DATA_PAGE, _SCREEN_PAGE = "reader", "screen"  # their scopes
_MOST_CATEGORIES = 200
_FOLLOWING_PAGES = ("sieve", "gaussian", "npem", "logconcave", "compare")  # an upload's scales
_NOT_CHOSEN = object()
SCALES = {
    None: "The page's usual",
    "none": "As they are",
    "log": "Logarithms",
    "sqrt": "Square roots",
    "logit": "Logits, for proportions",
    "auto": "Chosen with the groups",
}
# Choosing the first makes the others void.
_UNDOES = {
    "filter_column": ("filter_values",),
    "scale": ("log",),
    "frequency": ("weights", "total"),
    "weights": ("frequency", "total"),
    "known": ("known_as", "error_multiple", "error_df"),
    "flag": ("flag_value",),
    "upper": ("classes",),
    "classes": ("upper",),
    "columns": ("codes", "bounds", *RANGE_FIELDS),
}
_ROLES = ("frequency", "weights", "known", "upper", "flag")


def role_controls(key: str, place: str = "") -> Controls:
    def changed(name: str) -> None:
        view.choose(view.DATA, data=key)
        chosen = view.scope(view.DATA)
        if chosen[name] is not None or name not in _ROLES:
            view.forget(view.DATA, *_UNDOES.get(name, ()))
        if name == "frequency":
            view.forget(view.DATA, "total")
        if name == "columns" and isinstance(chosen.get("scale"), list):
            view.forget(view.DATA, "scale")
        if name in _ROLES and chosen[name] is not None:
            _release(chosen[name], name)
        if name != "groups":
            view.columns_changed()

    return Controls(view.DATA, sources.presets(key, view.DATA), changed, hints_of(Selection), place)


def _release(column: str, new_role: str) -> None:
    """A column that is given a role loses the one that it had."""
    chosen = view.scope(view.DATA)
    view.forget(view.DATA, *(r for r in _ROLES if r != new_role and chosen.get(r) == column))
    if isinstance(chosen.get("columns"), list):
        view.choose(view.DATA, columns=[name for name in chosen["columns"] if name != column])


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
        "columns": lambda names: set(names) <= set(source.measurable),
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
    offered = list(dict.fromkeys([*source.measurable, *selection.columns]))
    tip = "The measurements to look for groups in."
    controls.several("Columns", "columns", offered, selection.columns, help=tip)
    if not on_data_page:
        pick_frequency(controls, source, selection)
    skewed = source.skewed_columns.intersection(selection.columns)
    if skewed and selection.scale_argument() is None and not _chooses_scale(page, source):
        hint = f"'{min(skewed)}' has a long right tail. Logarithms, below, may suit it."
        st.caption(markdown(hint))
    with st.expander("Transform, filter, compare", expanded=on_data_page):
        pick_scale(controls, selection)
        _pick_filter(controls, source, selection)
        taken = (*selection.columns, *selection.helpers)
        free = columns_or_none([name for name in table.frame if name not in taken])
        tip = "Labels to compare the fitted groups with. They are never used in the fit."
        controls.show("Known groups", "groups", free, selection.groups, help=tip)
        if table.totals_rows:
            tip = "Some rows look like summaries of the others. They are left out unless kept."
            controls.toggle("Keep totals rows", "keep_totals", help=tip)
    return selection, questions(source, chosen)


def _chooses_scale(page: str, source: Source) -> bool:
    return page in (OVERVIEW.name, _SCREEN_PAGE) or (source.is_upload and page in _FOLLOWING_PAGES)


def pick_frequency(controls: Controls, source: Source, selection: Selection, **more: Any) -> None:
    tip = "If each row stands for several observations, the column that counts them."
    pick_role(controls, source, selection, "Frequency column", "frequency", help=tip, **more)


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


def pick_scale(controls: Controls, selection: Selection) -> None:
    scale = "log" if selection.log else selection.scale
    options: dict[Any, str] = dict(SCALES)
    if isinstance(scale, tuple):
        options[scale] = f"By column: {', '.join(scale)}"
    tip = "Logarithms suit positive values with a long right tail. Standard errors follow."
    controls.show("Scale", "scale", options, scale, help=tip)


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
        controls.several("Keep", "filter_values", options, (), help=tip)
