"""The frame that the method pages share: heading, settings, rows to fit, findings and tabs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import build, hints_of, typed
from mixcore._shared.phrases import counted
from mixcore.analysis.findings import Findings
from mixcore.analysis.methods.base import Analysis, Compute
from mixcore.analysis.methods.description import Description, Kind
from mixcore.analysis.methods.overview import EXPLORE, OverviewAnalysis, OverviewOptions
from mixcore.analysis.naming import present
from mixcore.analysis.overview import chosen_scales, overview_rows, populations_in
from mixcore.analysis.presentation import Presentation
from mixcore.analysis.registry import METHODS, OVERVIEW
from mixcore.datasets.dataset import Dataset, TotalNeededError, dataset_key, select
from mixcore.datasets.samples import PRESETS
from mixcore.datasets.selection import PLAIN_ROWS, Accepts, Selection
from mixcore.datasets.source import Source
from mixcore.plots.data_layer import DataLayer
from mixcore.web import sources, view
from mixcore.web.cache import RESULTS
from mixcore.web.charts import name_groups
from mixcore.web.controls import Controls
from mixcore.web.first_look import FirstLook
from mixcore.web.meanings import ask
from mixcore.web.measured import recall
from mixcore.web.names import anchor_given_names, chosen_presentation
from mixcore.web.sidebar import Choice, chosen_data
from mixcore.web.work import CANCELLED, CancelledError, Worker

Answer = TypeVar("Answer")
_NEARLY_ALL = 1.2  # times the usual most rows: a subsample of so few would save little time


def dataset(source: Source, selection: Selection, accepts: Accepts = PLAIN_ROWS) -> Dataset:
    key = dataset_key(source, selection, accepts)
    return RESULTS.get(key, lambda: select(source, selection, accepts))


@contextmanager
def explained(sample: str | None = None) -> Iterator[None]:
    """Turn bad input into a plain message, with the offer of a sample that suits the page."""
    try:
        yield
    except TotalNeededError:
        pass  # the page has asked for it
    except InputError as error:
        st.error(markdown(error), icon=":material/error:")
        if sample is not None:
            st.button(
                f"Show a sample that suits this page: {PRESETS[sample].title}",
                help="Your own data stay in the list in the sidebar.",
                on_click=lambda: view.start_afresh(data=sample),
            )
    except CancelledError:
        st.info("Stopped. Change a setting, or start again.")
        st.button(
            "Start again", help="Run it again.", on_click=st.session_state.pop, args=(CANCELLED,)
        )


def show_notes(notes: Sequence[str]) -> None:
    for note in dict.fromkeys(notes):
        st.caption(f":material/info: {markdown(note)}")


def show_caution(text: str) -> None:
    st.warning(markdown(text), icon=":material/balance:")


def mark_provisional(is_open: bool) -> None:
    """Whether the headlines in the rest of this run wait for an answer."""
    st.session_state["provisional"] = is_open


def ask_first(choice: Choice) -> None:
    """The open questions, which go above the headline."""
    ask(choice)
    mark_provisional(bool(choice.questions))


def headline_place() -> Any:
    if st.session_state.get("provisional"):
        st.badge("Provisional, until you have answered above", color="orange")
    return st.container(key="finding")


def headline(text: str) -> None:
    headline_place().markdown(markdown(text))


def show_answer(analysis: Analysis[Any]) -> Findings:
    """Returns the findings, for the page to place its remarks. `show_results` checks for skew."""
    said = analysis.findings(check_skew=False)
    headline(said.answer)
    if said.objections:
        show_caution(" ".join(said.objections))
    return said


class Page:
    """`toolbar` holds a method's main controls, and the `settings` pop-over the others."""

    def __init__(
        self, scope: str, question: str, changed: Callable[[str], object] | None = None
    ) -> None:
        row = st.container(horizontal=True, vertical_alignment="center", key="heading")
        row.title(question, anchor=False)
        self.toolbar = row.container(horizontal=True, vertical_alignment="center", width="content")
        self.choice = chosen_data()
        self.settings = row.popover(
            "Settings", icon=":material/tune:", help="Options of this method."
        )
        hints = {name: hints_of(Selection)[name] for name in view.PAGE_SELECTION}
        if scope in METHODS:
            hints |= hints_of(METHODS[scope].description.options_type) | hints_of(Presentation)
        self.controls = Controls(scope, sources.presets(self.choice.key, scope), changed, hints)
        self.selection = self.choice.selection
        ask_first(self.choice)
        restored = st.session_state.get("restored")
        if (
            restored
            and restored.method == scope
            and (differs := restored.mismatch(self.choice.source))
        ):
            st.warning(markdown(differs))
        self.first_look = FirstLook(scope)

    def rows(
        self, usual_most: int | None, accepts: Accepts = PLAIN_ROWS, **changes: Any
    ) -> Dataset:
        """The data to fit. Past `usual_most` rows that is a subsample of adjustable size."""
        source, controls = self.choice.source, self.controls
        if "axes" not in changes and controls.get("axes") is not None:  # from the command line
            with self.settings:
                tip = "Principal axes (principal components) reduce the columns to fewer variables."
                changes["axes"] = controls.choice(
                    "Fit", "axes", {None: "The columns"}, None, help=tip
                )
        selection = replace(self.selection, **changes)
        n_rows = len(source.table.frame) * (len(selection.columns) if selection.stack else 1)
        if source.is_upload and usual_most and n_rows <= _NEARLY_ALL * usual_most:
            usual_most = None
        most = min(controls.get("subsample", usual_most) or n_rows, n_rows)
        if n_rows > 50 or most < n_rows:
            with self.settings:
                tip = "Fewer rows are a seeded random subsample, which is quicker to fit."
                controls.number(
                    "Most rows to fit", "subsample", min(50, most), n_rows, most, help=tip, step=500
                )
        return dataset(
            source, replace(selection, subsample=None if most == n_rows else most), accepts
        )

    def analyse(
        self,
        method: Description[Kind],
        data: Dataset,
        options: Any,
        *also: str,
        own: str = "",
        preview: Callable[[Any, str], object] | None = None,
        **more: Any,
    ) -> Kind:
        """`also` names other methods whose kernels it needs, and `own` a part of its own."""

        def show_so_far(fit: Any, key: str) -> None:
            self.first_look.end(data)
            assert preview is not None
            preview(fit, key)

        more |= {"meanwhile": self.first_look.of(data), "preview": preview and show_so_far}
        analysis = method.analysis(data, options, Worker(own or method.kernels(), *also, **more))
        present(analysis, self.choice.source, chosen_presentation(self.controls))
        self.first_look.end(data)
        anchor_given_names(analysis, self.choice.source)
        name_groups(analysis.renamed)
        recall(analysis)
        return analysis

    def group_count(self, most: int) -> int:
        """An upload opens at the Overview's number, if that is no more than `most`."""
        chosen, usual = self.controls.within("n_components", 1, 30, None), 2
        if chosen is None and (count := self.populations()):
            capped = f", cut to {most} for this method" if count > most else ""
            known = f" without '{self.selection.known}'" if self.selection.known else ""
            whose = (
                "the one that you chose on the Overview" if self.chosen_groups else "the Overview's"
            )
            st.caption(markdown(f"The number of groups is {whose}{known}: {count}{capped}."))
            usual = min(count, most)
        most = max(most, chosen or 1)
        counts = {k: counted(k, "group") for k in range(1, most + 1)}
        with self.toolbar:
            style: dict[str, Any] = {"label_visibility": "collapsed", "width": 125}
            tip = "How many groups to fit."
            return self.controls.choice("Groups", "n_components", counts, usual, help=tip, **style)

    def _of_overview(self, ask: Callable[[Dataset, Compute], Answer]) -> Answer | None:
        """None if it cannot fit these rows. The page's own method then says why."""
        try:
            data = dataset(self.choice.source, *overview_rows(self.choice.source, self.selection))
            return ask(data, Worker(OVERVIEW.name, meanwhile=self.first_look.of(data)))
        except InputError:
            return None

    @cached_property
    def chosen_groups(self) -> OverviewAnalysis | None:
        """The Overview, if the user has chosen its groups for these rows."""
        if not (chosen := view.chosen_groups()):
            return None
        try:
            chosen.setdefault("subsample", EXPLORE.most_rows(self.choice.source, self.selection))
            by_page = {name: chosen.pop(name, None) for name in view.PAGE_SELECTION}
            selection = replace(self.selection, **typed(Selection, by_page))
            options = build(OverviewOptions, chosen)
            if EXPLORE.variant(options, selection) is not EXPLORE:
                return None
            data = dataset(self.choice.source, selection, EXPLORE.accepts(options))
            worker = Worker(OVERVIEW.name, meanwhile=self.first_look.of(data))
            analysis = OverviewAnalysis(data, options, worker)
        except InputError:
            return None
        while analysis.enclosure is not None:  # other pages fit the rows of all the groups
            analysis = analysis.enclosure.analysis
        return analysis if analysis.steered.is_chosen else None

    def populations(self) -> int | None:
        """The Overview's number of groups, for an upload or if the user has chosen it."""
        if self.chosen_groups:
            return self.chosen_groups.n_clusters
        return self._of_overview(populations_in) if self.choice.source.is_upload else None

    def follow_scales(self, unasked: bool = True) -> None:
        """Take the Overview's scales for "auto", and `unasked` for an upload that has no scale.

        Saved settings always name theirs, so they open as they were.
        """
        chosen = self.selection.common_scale()
        is_open = chosen is None and "log" not in view.scope(view.DATA)
        if chosen == "auto" or (unasked and is_open and self.choice.source.is_upload):
            scales = self._of_overview(chosen_scales)
            self.selection = replace(self.selection, scale=scales)

    def seed(self) -> int:
        tip = "The starts are random. A finding that you can trust is the same for any seed."
        return self.controls.number("Seed", "seed", 0, 10**6, 0, help=tip)

    def directions(self, layer: DataLayer) -> tuple[int | None, int | None]:
        """Which column or principal axis to draw across, and which up."""
        if layer.sample.n_columns == 1:
            return None, None
        labels = dict(enumerate(direction.label for direction in layer.directions))
        usual = [layer.directions.index(direction) for direction in layer.pair(None, None)]
        tip = (
            "A column, or a principal axis: a combination of columns along which the rows vary "
            "most."
        )
        with self.settings:
            across = self.controls.choice("Draw across", "across", labels, usual[0], help=tip)
            return across, self.controls.choice("Draw up", "up", labels, usual[1], help=tip)

    def tabs(self, sections: Mapping[str, Callable[[], object]]) -> None:
        """Only the open tab is computed."""
        tabs = self.controls.tabs(list(sections))
        for tab, section in zip(tabs, sections.values(), strict=True):
            if tab.open:
                with tab, explained():
                    section()
