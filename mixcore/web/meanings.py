"""What the columns mean: the Data page's controls, and the questions that a page may ask."""

from typing import Any, cast

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import typed_number
from mixcore._shared.phrases import listed
from mixcore.datasets.selection import Selection, Side
from mixcore.datasets.source import Source
from mixcore.tables.meaning import CHOICES, Question
from mixcore.tables.reading import read_ranges
from mixcore.web import view
from mixcore.web.columns import pick_frequency, pick_role, role_controls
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


def ask(choice: Choice, *, with_control: bool = True) -> None:
    """The Data page has the controls for a total and a limit already."""
    for place, question in enumerate(choice.questions):
        key = f"question-{place}" if place else "question"
        with st.container(border=True, horizontal=True, vertical_alignment="center", key=key):
            st.markdown(f":material/help: {markdown(question.text)}", width="stretch")
            if with_control:
                _typed_answer(choice, question)
            for label, fields, _ in question.answers:
                st.button(
                    markdown(label),
                    key=f"{key}-{label}",
                    help="You can change this later, on the Data page.",
                    on_click=_answer,
                    args=(choice.key, fields),
                )


def _typed_answer(choice: Choice, question: Question) -> None:
    compact: dict[str, Any] = {"label_visibility": "collapsed", "width": 170}
    if question.field == "total":
        _total(role_controls(choice.key), choice.selection, **compact)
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
            controls.set("limits", selection.limits_with(*((c, side, limit) for c in columns)))

    label = "Lower limit" if side == "below" else "Upper limit"
    tip = "The limit that these words stand for."
    controls.text(label, "limits", "", typed, placeholder=label, help=tip, **style)


def _answer(key: str, answer: dict[str, Any]) -> None:
    view.choose(view.DATA, data=key, **answer)
    view.columns_changed()


def meaning_controls(choice: Choice, *only: str) -> None:
    """All of them, or for a pop-over beside the sidebar's `only` those of some titles."""
    controls = role_controls(choice.key, "again" if only else "")
    source, selection = choice.source, choice.selection
    rows = {
        "How much a row counts": _counts,
        "How precise it is": _noise,
        "Limits and classes": _ranges,
        "Missing values": _missing,
    }
    for title in only:
        rows[title](controls, source, selection)
    for title, draw in () if only else rows.items():
        label, row = st.columns([1, 6], vertical_alignment="center")
        label.markdown(f"**{title}**")
        with row, st.container(horizontal=True, vertical_alignment="bottom"):
            draw(controls, source, selection)


def _counts(controls: Controls, source: Source, selection: Selection) -> None:
    pick_frequency(controls, source, selection, **_WIDE)
    if selection.frequency is not None:
        _total(controls, selection, **_WIDE)
    tip = "They change the estimates, but add nothing to the evidence as frequencies would."
    pick_role(controls, source, selection, "Survey weights", "weights", help=tip, **_WIDE)


def _total(controls: Controls, selection: Selection, **style: Any) -> None:
    tip = "If the frequencies are percentages or proportions, how many were counted in all."
    controls.blank("Total counted", "total", selection.total, 1.0, help=tip, **style)


def _noise(controls: Controls, source: Source, selection: Selection) -> None:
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
    if kind in ("error", "variance"):
        tip = "If each error was estimated from a few replicates: their number less one."
        label = "Degrees of freedom"
        controls.blank(label, "error_df", selection.error_df, 0.1, help=tip, **_WIDE)


def _ranges(controls: Controls, source: Source, selection: Selection) -> None:
    written = any(len(source.table.texts(name)) for name in selection.columns)
    if len(selection.columns) > 1:
        tip = "For a column for each group, or a plate's grid: all the values are fitted together."
        controls.toggle("Stack the columns into one", "stack", help=tip)
    else:
        tip = "A row is then known only to lie in its class."
        kinds: dict[Any, str] = {None: "As written", **CHOICES["classes"]}
        controls.show("The values are", "classes", kinds, selection.classes, help=tip, width=340)
        tip = "If a second column holds each class's upper limit, and the fitted one its lower."
        pick_role(controls, source, selection, "Upper limits", "upper", help=tip, **_WIDE)
        _flag(controls, source, selection)
    if written and selection.n_fitted == 1 and _has_words(source, selection):
        _limit(controls, selection, **_WIDE)
    if selection.limit is not None:
        tip, sides = "Where the true values lie.", CHOICES["limit_side"]
        controls.show(
            "Those rows are", "limit_side", sides, selection.limit_side, help=tip, **_WIDE
        )
    if written and not selection.describes_ranges:
        tip = "Cells such as <0.5, ≥64 and 8-10. Otherwise their rows are left out."
        controls.toggle("Read bounds and ranges", "bounds", selection.bounds, help=tip)


def _has_words(source: Source, selection: Selection) -> bool:
    """Whether a limit was given, or some cell gives none of its own."""
    if selection.limit is not None or selection.stack:
        return True
    texts = source.table.texts(selection.columns[0]).unique()
    return len(read_ranges(texts, source.table.options["decimal"])) < len(texts)


def _flag(controls: Controls, source: Source, selection: Selection) -> None:
    taken = (*selection.columns, *selection.extras, selection.upper, selection.groups)
    free = columns_or_none([name for name in source.table.frame if name not in taken])
    tip = "A column of TRUE and FALSE, 1 and 0, or < and >, that marks the values that are limits."
    controls.show("Flags for limits", "flag", free, selection.flag, help=tip, **_WIDE)
    if selection.flag is not None:
        tip, marks = "What a flag says.", CHOICES["flag_marks"]
        controls.show("They say", "flag_marks", marks, selection.flag_marks, help=tip, width=340)


def _limit(controls: Controls, selection: Selection, **style: Any) -> None:
    tip = "The limit that words such as ND or Undetermined stand for."
    controls.blank("Limit for words", "limit", selection.limit, None, help=tip, **style)


def _missing(controls: Controls, source: Source, selection: Selection) -> None:
    def named(text: str) -> None:
        words = text.replace("−", "-").replace(",", " ").replace(";", " ").split()
        view.choose(view.DATA, missing=[*map(view.decoded, words)])
        view.mark_as_given(view.DATA)
        view.columns_changed()

    tip = "Numbers that stand for a missing value, such as -99 999, with spaces between them."
    typed = " ".join(f"{code:.12g}" for code in selection.missing)
    controls.text("Codes for missing", "missing", typed, named, help=tip, **_WIDE)
    found = selection.codes or source.guess(columns=selection.columns).meaning.missing
    if found:
        codes = listed([*dict.fromkeys(f"{code:.12g}" for _, code in found)])
        controls.show(
            "Codes that were found",
            "codes",
            {found: f"Leave out {codes}", (): "Keep them as values"},
            selection.codes,
            help="Usual codes that lie far from a column's other values.",
            **_WIDE,
        )
