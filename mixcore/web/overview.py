"""The Overview's panel of assumptions, and its own tabs."""

from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import hints_of
from mixcore._shared.phrases import counted, listed
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.analysis.methods.overview_checks import dip_sentence, match_sentence
from mixcore.analysis.methods.overview_of_truths import TruthsOverview
from mixcore.analysis.overview import scales_of
from mixcore.analysis.registry import METHODS, suggestions
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.items import offered_columns
from mixcore.plots.overview import slices_chart
from mixcore.web import view
from mixcore.web.charts import draw_row
from mixcore.web.columns import pick_scale, role_controls
from mixcore.web.meanings import meaning_controls
from mixcore.web.page import Page
from mixcore.web.tables import show_table

_WIDE = 12  # columns
_LONGEST_LIST = 60  # letters, of the columns' names


def _line(text: str, change: str) -> Any:
    """A statement, and beside it the pop-over in which to change it."""
    row = st.container(horizontal=True, vertical_alignment="center", wrap=False)
    row.caption(markdown(text), width="stretch")
    return row.popover(change, type="tertiary", help=f"Change the {change.lower()}.", width=90)


def assumptions(page: Page, data: Dataset, scale: str, recording: list[str]) -> None:
    st.markdown("**What was assumed**")
    selection, source = page.selection, page.choice.source
    controls, names = role_controls(page.choice.key, "again"), list(selection.columns)
    used = listed([f"'{name}'" for name in names])
    used = used if len(used) <= _LONGEST_LIST else counted(len(names), "column")
    known = f", allowing for '{data.selection.known}'" if data.known_kind else ""
    with _line(f"We fitted {used}{known}.", "Columns"):
        offered = list(dict.fromkeys([*offered_columns(source), *names]))
        tip = "The measurements or items to look for groups in."
        controls.several("Look for groups in", "columns", offered, names, help=tip)
        st.page_link("data.py", label="Change a column's type", icon=":material/table:")
    with _line(scale, "Scale"):
        pick_scale(controls, selection)
    with _line(" ".join(recording) or "No value is censored.", "Limits"):
        if data.n_columns == 1 and not data.known_kind:
            tip = (
                "Treat every value as exact. We then do not look for rounding, a floor, a ceiling "
                "or a point mass."
            )
            page.controls.toggle("Take the values literally", "literal", help=tip)
        meaning_controls(page.choice, "Limits and classes", "How precise it is")
    n_out, n_used = len(source.table.frame) - len(data.raw), counted(len(data.raw), "row")
    if data.weights is not None and round(total := float(data.weights.sum())) > len(data.raw):
        n_used = f"{total:,.0f} individuals in {n_used}"
    rows = f"{n_used}, with {n_out:,} left out." if n_out > 0 else f"{n_used}, and none left out."
    if data.is_subsample:
        rows = f"A random subsample of {len(data.raw):,} of the {data.n_usable:,} usable rows."
    with _line(rows, "Rows"):
        for note in data.notes:
            st.caption(markdown(note))
        meaning_controls(page.choice, "How much a row counts", "Missing values")


def view_controls(page: Page, analysis: OverviewAnalysis) -> None:
    """The separating view, or the two columns that differ most."""
    controls, plain = page.controls, analysis.options.across is not None

    def chosen(to_plain: bool) -> None:
        across, up = analysis.telling_measurements[:2] if to_plain else (None, None)
        view.choose(controls.scope, across=across, up=up)

    if analysis.draws_items:
        return
    if analysis.can_separate:
        with page.toolbar:
            views = {False: "Best separation", True: "Plain columns"}
            tip = "The first view is chosen to separate the groups, so it exaggerates the gaps."
            style: dict[str, Any] = {"buttons": True, "label_visibility": "collapsed"}
            controls.show("View", "view", views, plain, help=tip, on_choice=chosen, **style)
    if plain or not analysis.can_separate:
        page.directions(analysis.layer)


def check_section(analysis: OverviewAnalysis) -> None:
    said = [match_sentence(analysis), dip_sentence(analysis)]
    st.markdown(markdown(" ".join(filter(None, said))))
    names = analysis.fit.data.names
    charts = [slices_chart(analysis.slices(j), names[j]) for j in analysis.checked_columns]
    if charts:
        draw_row(charts, "slices", height=260)
    if analysis.fit.treatment is not None:
        show_table(analysis.treatment_table())
    if len(outliers := analysis.outlier_table()):
        st.markdown("**Outliers.** The exports give them their nearest group, and flag them.")
        show_table(outliers.head(200))


def truths_section(analysis: TruthsOverview) -> None:
    st.markdown(markdown(" ".join(analysis.findings(check_skew=False).remarks)))
    draw_row(analysis.fit_charts()[:2], "truths", height=300)


def _scale_for(method: str, analysis: Analysis[Any]) -> str:
    """The finite mixtures page chooses scales itself, and a few zeros would keep it from
    logarithms.
    """
    if method != "gaussian" or not isinstance(analysis, OverviewAnalysis):
        return "auto"
    has_zeros = (analysis.data.x <= 0).any(axis=None) and not analysis.fit.is_discrete
    return "log" if has_zeros and scales_of(analysis.fit, analysis.data) == ("log",) else "auto"


def _offer_options(method: str, options: dict[str, Any]) -> None:
    """They replace those that were offered before, but never a model that the user has built."""
    offered = st.session_state.setdefault("offered", {})
    names = set(hints_of(METHODS[method].description.options_type)) - {"across", "up"}
    chosen = {name: value for name, value in view.scope(method).items() if name in names}
    if not chosen or chosen == offered.get(method):
        view.choose(method, **options)
        offered[method] = options


def method_links(page: Page, analysis: Analysis[Any], count: int) -> None:
    """Buttons, since a method must be told the scale and the count before it opens."""

    def go(name: str) -> None:
        if page.selection.scale_argument() is None and page.selection.scale is None:
            view.choose(view.DATA, data=page.choice.key, scale=_scale_for(name, analysis))
        _offer_options(name, METHODS[name].description.following(count))
        st.session_state["go_to"] = name

    rows = "the rows of all the groups" if analysis.data.part else "the same rows"
    tip = f"These pages fit {rows}. One that you have already set up stays as you left it."
    with st.container(horizontal=True, vertical_alignment="center", key="closer"):
        st.markdown("**Look closer**", help=tip, width="content")
        for name, reason in suggestions(analysis.data).items():
            if name != analysis.method:
                st.button(METHODS[name].menu, help=markdown(reason), on_click=go, args=(name,))
        if (n_columns := len(page.choice.source.measurable)) > _WIDE:
            st.page_link("screen.py", label=f"Which of the {n_columns:,} columns have groups?")
