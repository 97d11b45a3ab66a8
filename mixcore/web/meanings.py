"""What the columns mean: the Data page's controls, and the questions that a page may ask."""

from typing import Any, cast

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import typed_number
from mixcore._shared.phrases import listed
from mixcore.datasets.decisions import found_codes, typed_codes, with_answer, written_codes
from mixcore.datasets.selection import Selection, Side
from mixcore.datasets.source import Source
from mixcore.datasets.usable import words_of
from mixcore.tables.meaning import CHOICES, Question
from mixcore.web import view
from mixcore.web.columns import decide, pick_role, role_controls
from mixcore.web.controls import Controls, columns_or_none
from mixcore.web.sidebar import Choice

_WIDE: dict[str, Any] = {"width": 230}
_NOISE = {
    ("error", 1.0): "Standard errors",
    ("error", 2.0): "Twice the standard errors",
    ("variance", 1.0): "Variances",
    ("trials", 1.0): "Numbers of trials",
    ("exposure", 1.0): "Exposures, for counts",
}


def ask(choice: Choice) -> None:
    for place, question in enumerate(choice.questions):
        key = f"question-{place}" if place else "question"
        with st.container(border=True, horizontal=True, vertical_alignment="center", key=key):
            st.markdown(f":material/help: {markdown(question.text)}", width="stretch")
            _typed_answer(choice, question)
            for label, fields, _ in question.answers:
                st.button(
                    markdown(label),
                    key=f"{key}-{label}",
                    help="You can change this later, on the Data page.",
                    on_click=decide,
                    args=(choice.key, with_answer, fields),
                )


def _typed_answer(choice: Choice, question: Question) -> None:
    compact: dict[str, Any] = {"label_visibility": "collapsed", "width": 170}
    if question.field == "total":
        _total(role_controls(choice.key, "asked"), choice.selection, **compact)
    elif question.field == "limit":
        _typed_limit(choice, question, **compact)


def _typed_limit(choice: Choice, question: Question, **style: Any) -> None:
    """Stacked columns are one measurement, so one answer serves them all."""
    selection, side = choice.selection, cast(Side, question.side)
    columns = selection.columns if selection.stack else (str(question.column),)
    controls = role_controls(choice.key, f"{question.column}-{side}")

    def typed(text: str) -> None:
        try:
            limit = typed_number(text)
        except InputError as error:
            view.complain(f"The limit was not changed. {error}")
        else:
            decide(choice.key, with_answer, {"limits": [(c, side, limit) for c in columns]})

    label = "Lower limit" if side == "below" else "Upper limit"
    tip = "The limit that these words stand for."
    controls.text(label, "limits", "", typed, placeholder=label, help=tip, **style)


def meaning_controls(choice: Choice, *titles: str) -> None:
    """For a pop-over on a page that has no table of columns."""
    parts = {
        "How much a row counts": (_count_roles, _counts),
        "How precise it is": (_noise_role, _noise),
        "Limits and classes": (_ranges, _range_roles, _flags),
        "Missing values": (_missing, _found_codes),
    }
    controls = role_controls(choice.key, "again")
    for title in titles:
        for draw in parts[title]:
            draw(controls, choice.source, choice.selection)


def table_controls(choice: Choice) -> None:
    """What the table of columns has no cell for."""
    controls = role_controls(choice.key)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for draw in (_missing, _counts, _noise, _flags, _ranges):
            draw(controls, choice.source, choice.selection)


def _count_roles(controls: Controls, source: Source, selection: Selection) -> None:
    tip = "If each row stands for several observations, the column that counts them."
    pick_role(controls, source, selection, "Frequency column", "frequency", help=tip, **_WIDE)
    tip = (
        "Survey weights change the estimates. Unlike frequencies, they do not increase the sample "
        "size."
    )
    pick_role(controls, source, selection, "Survey weights", "weights", help=tip, **_WIDE)


def _counts(controls: Controls, source: Source, selection: Selection) -> None:
    if selection.frequency is not None:
        _total(controls, selection, **_WIDE)
    if selection.distinct or (source.repetition and selection.frequency is None):
        tip = "A row that repeats an earlier one in every column is left out."
        controls.toggle("Count copies once", "distinct", help=tip)


def _total(controls: Controls, selection: Selection, **style: Any) -> None:
    tip = "If the frequencies are percentages or proportions, how many were counted in all."
    controls.blank("Total counted", "total", selection.total, 1.0, help=tip, **style)


def _noise_role(controls: Controls, source: Source, selection: Selection) -> None:
    tip = "Each row's standard error, variance, trials or exposure. It is never fitted."
    pick_role(controls, source, selection, "Errors or trials", "known", help=tip, **_WIDE)
    if selection.known is None:
        return
    kind = selection.known_as or "error"
    controls.show(
        "That column holds",
        "known_as",
        _NOISE,
        (kind, selection.error_multiple if kind == "error" else 1.0),
        help="The Overview and the mixing distribution use it. Other methods fit the values alone.",
        on_choice=lambda new: view.choose(
            view.DATA, known=selection.known, known_as=new[0], error_multiple=new[1]
        ),
        **_WIDE,
    )


def _noise(controls: Controls, source: Source, selection: Selection) -> None:
    if selection.known is not None and selection.known_as in (None, "error", "variance"):
        tip = (
            "If each error was estimated from a few replicates: the number of replicates minus one."
        )
        label = "Degrees of freedom"
        controls.blank(label, "error_df", selection.error_df, 0.1, help=tip, **_WIDE)


def _ranges(controls: Controls, source: Source, selection: Selection) -> None:
    written = any(len(source.table.texts(name)) for name in selection.columns)
    if len(selection.columns) > 1:
        tip = (
            "Fit the values of all the chosen columns as one variable. Use this if each group has "
            "its own column, or if the table is the grid of a plate."
        )
        controls.toggle("Stack the columns into one", "stack", help=tip)
    else:
        tip = "A row is then known only to lie in its class."
        kinds: dict[Any, str] = {None: "As written", **CHOICES["classes"]}
        controls.show("The values are", "classes", kinds, selection.classes, help=tip, width=340)
    if written and not selection.describes_ranges:
        tip = (
            "Treat cells such as <0.5, ≥64 and 8-10 as censored. Otherwise their rows are left out."
        )
        controls.toggle("Read bounds and ranges", "bounds", selection.bounds, help=tip)


def _range_roles(controls: Controls, source: Source, selection: Selection) -> None:
    if len(selection.columns) == 1:
        tip = "If a second column holds each class's upper limit, and the fitted one its lower."
        pick_role(controls, source, selection, "Upper limits", "upper", help=tip, **_WIDE)
        taken = (*selection.columns, *selection.extras, selection.upper, selection.groups)
        free = columns_or_none([name for name in source.table.frame if name not in taken])
        tip = "A column of TRUE and FALSE, 1 and 0, or < and >, that marks the limits."
        controls.show("Flags for limits", "flag", free, selection.flag, help=tip, **_WIDE)
    if words_of(source.table, selection):
        st.page_link("data.py", label="Set the limits that words such as ND stand for")


def _flags(controls: Controls, source: Source, selection: Selection) -> None:
    if selection.flag is not None:
        tip, marks = (
            "Whether a flagged value is an upper or a lower limit.",
            CHOICES["flag_marks"],
        )
        controls.show(
            "The flags say", "flag_marks", marks, selection.flag_marks, help=tip, width=340
        )


def _missing(controls: Controls, source: Source, selection: Selection) -> None:
    def named(text: str) -> None:
        try:
            controls.set("missing", typed_codes(text))
        except InputError as error:
            view.complain(f"The codes were not changed. {error}")

    tip = "Numbers that stand for a missing value in any column, with spaces between: -99 999."
    typed = written_codes(selection.missing)
    controls.text("Codes for missing", "missing", typed, named, help=tip, **_WIDE)


def _found_codes(controls: Controls, source: Source, selection: Selection) -> None:
    every = found_codes(source)
    found = {name: every[name] for name in selection.columns if name in every}
    if not found:
        return
    key = st.session_state["choice"].key

    def chosen(are_missing: bool) -> None:
        entries = [(name, codes if are_missing else ()) for name, codes in found.items()]
        decide(key, with_answer, {"own_codes": entries})

    codes = listed([*dict.fromkeys(f"{code:.12g}" for own in found.values() for code in own)])
    controls.show(
        "Codes that were found",
        "own_codes",
        {True: f"Leave out {codes}", False: "Keep them as values"},
        any(set(own) & set(selection.codes_in(name)) for name, own in found.items()),
        help="Usual codes that lie far from a column's other values.",
        on_choice=chosen,
        **_WIDE,
    )
