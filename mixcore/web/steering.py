"""The Overview's slider for the number of groups, and its controls to edit and look inside them."""

import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, TypeVar

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.phrases import share
from mixcore._shared.tasks import Callback
from mixcore.analysis import counts
from mixcore.analysis.inside import MOST_STEPS
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.analysis.naming import present
from mixcore.groups.many import MOST_GROUPS
from mixcore.web import view
from mixcore.web.cache import RESULTS
from mixcore.web.charts import Packed, Preview, draw, pack, send_previews, slider
from mixcore.web.names import chosen_presentation
from mixcore.web.page import Page
from mixcore.web.work import CancelledError, Worker

Result = TypeVar("Result")

LINK = "count"
DIAGRAM_HEIGHT = 175
_INTERIM_SECONDS = 0.7  # after which the counts that are ready go ahead of the others
_SLIDER_TIP = (
    "Each position is our best grouping with that many groups. ● means that the groups are "
    "separate, and ○ that some overlap. The number beside the sign is how well different models "
    "agree on the grouping (the adjusted Rand index, from 0 to 1). Moving the slider drops your "
    "merges and splits."
)


def _steer(analysis: OverviewAnalysis, options: dict[str, Any]) -> None:
    """A group that could not be looked inside is forgotten with the next choice."""
    view.choose_groups({"inside": analysis.options.inside} | options)


def _choose_count(analysis: OverviewAnalysis, count: int) -> None:
    _steer(analysis, analysis.choosing(None if count == analysis.suggested.n_components else count))


def _path(analysis: OverviewAnalysis) -> str:
    return str(hash((analysis.data.key, analysis.options.literal, tuple(analysis.counts))))


def position(analysis: OverviewAnalysis) -> int:
    return analysis.counts.index(analysis.fit.n_components)


def count_slider(analysis: OverviewAnalysis) -> None:
    offered, ours, rival = analysis.counts, analysis.suggested, analysis.suggested.rival
    kinds = {} if rival is None else {len(rival.weights): ("rival", " · another reading")}
    kinds[ours.n_components] = "suggested", " · our suggestion"
    texts = [str(count) + kinds.get(count, ("", ""))[1] for count in offered]
    if is_edited := bool(analysis.steered.edits):
        texts[position(analysis)] = f"{analysis.fit.n_components} · after your merges and splits"
    slider(
        "Number of groups",
        LINK,
        texts,
        position(analysis),
        help=_SLIDER_TIP,
        on_release=lambda index: _choose_count(analysis, offered[index]),
        home=("Our suggestion", offered.index(ours.n_components)),
        ticks=[(str(count), kinds.get(count, ("plain",))[0]) for count in offered],
        path=_path(analysis),
        edited=is_edited or analysis.steered.refusal is not None,
    )


def way_back(analysis: OverviewAnalysis) -> None:
    if (enclosure := analysis.enclosure) is None:
        return
    outer = enclosure.analysis
    options = outer.choosing(outer.steered.count, outer.steered.edits)
    st.button(
        "Back to all rows" if outer.enclosure is None else f"Back to {outer.enclosure.title}",
        icon=":material/arrow_back:",
        help="Return to the groups as you left them.",
        on_click=_steer,
        args=(outer, options),
    )


def edit_controls(page: Page, analysis: OverviewAnalysis) -> None:
    fit, steered = analysis.fit, analysis.steered
    named = zip(analysis.group_names, fit.weights, strict=True)
    labels = {group: f"{name} ({share(weight)})" for group, (name, weight) in enumerate(named)}
    # A panel's key holds the state of the groups, so that it closes when they change.
    state = abs(hash((analysis.data.key, analysis.fit_key)))

    def panel(label: str, tip: str, disabled: bool = False) -> Any:
        return row.popover(label, help=tip, disabled=disabled, key=f"steer-{label[:4]}{state}")

    def button_each(verb: str, options: Callable[[int], dict[str, Any]]) -> None:
        for group, label in labels.items():
            act: dict[str, Any] = {"on_click": _steer, "args": (analysis, options(group))}
            st.button(
                markdown(f"{verb} {label}"), type="tertiary", help=f"{verb} this group.", **act
            )

    row = st.container(horizontal=True, vertical_alignment="center", key="steering")
    with panel("Merge", "Make two of the groups one.", len(labels) < 2):
        if len(labels) > 1:
            _merge_controls(analysis, labels, state)
    with panel("Split", "Divide one group in two, and leave the others as they are."):
        button_each("Split", analysis.editing)
    cannot_enter = len(labels) < 2 or len(analysis.options.inside) >= MOST_STEPS
    with panel("Look inside", "Explore the rows of one group alone.", cannot_enter):
        button_each("Look inside", analysis.entering)
    if steered.edits:
        earlier, _, last = steered.edits.rpartition("_")
        row.button(
            "Undo merge" if last.startswith("m") else "Undo split",
            type="tertiary",
            help="Take back your last merge or split.",
            on_click=_steer,
            args=(analysis, analysis.choosing(steered.count, earlier)),
        )
    with page.settings:
        page.controls.text(
            "Number of groups",
            "n_components",
            str(fit.n_components),
            lambda text: _typed_count(analysis, text),
            help=f"Any number up to {MOST_GROUPS}, also beyond the slider's end.",
        )


def _typed_count(analysis: OverviewAnalysis, text: str) -> None:
    text = text.strip() or str(analysis.suggested.n_components)
    if text in map(str, range(1, MOST_GROUPS + 1)):
        _choose_count(analysis, int(text))
    else:
        view.complain(f"The number of groups must be a whole number from 1 to {MOST_GROUPS}.")


def _merge_controls(analysis: OverviewAnalysis, labels: dict[int, str], state: int) -> None:
    key = f"{view.SCRATCH}--edits--{state}"

    def merge() -> None:
        if len(pair := st.session_state.get(key, ())) == 2:
            _steer(analysis, analysis.editing(*sorted(pair)))

    shown = {group: markdown(label) for group, label in labels.items()}
    tip = "They are merged as soon as you have chosen the second."
    style: dict[str, Any] = {"selection_mode": "multi", "format_func": shown.__getitem__}
    st.pills("Choose two groups", list(labels), key=key, help=tip, on_change=merge, **style)


def other_counts(page: Page, analysis: OverviewAnalysis, headline: Any) -> None:
    """The diagram, and what a drag shows. It fits every count, so a page asks for it last."""
    chosen, slot = chosen_presentation(page.controls), headline.empty()

    def send(previews: dict[int, Preview], part: str = "") -> None:
        with slot:
            send_previews(LINK, _path(analysis), [*map(previews.get, analysis.counts)], part)

    def fit_all(progress: Callback) -> tuple[Packed, dict[int, Preview]]:
        def compute(key: Hashable, work: Callable[[Callback], Result]) -> Result:
            return RESULTS.get(key, lambda: work(progress))

        others, previews, last_sent = {}, {}, time.monotonic()
        for other in counts.at_each_count(analysis, compute, progress):
            present(other, page.choice.source, chosen)
            chart, count = pack(counts.chart_beside(other, analysis)), other.fit.n_components
            others[count] = other
            previews[count] = Preview(
                chart, other.renamed, other.answer, *counts.evidence_of(other)
            )
            if time.monotonic() > last_sent + _INTERIM_SECONDS:
                send(previews, str(count))
                last_sent = time.monotonic()
        return pack(counts.divisions(analysis, others)), previews

    with suppress(CancelledError):
        key = analysis.fit_key, "counts", analysis.options.across, analysis.options.up, chosen
        diagram, previews = analysis.cached(key, fit_all, Worker())
        draw(diagram, "divisions", height=DIAGRAM_HEIGHT, link=LINK)
        send(previews)
