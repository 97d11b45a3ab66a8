"""The Cut-offs tab."""

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import hints_of
from mixcore.analysis.followup.cutoffs import CutOffs
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.presentation import Presentation
from mixcore.inference.thresholds import ResampledCurves
from mixcore.web import view
from mixcore.web.charts import draw, slider
from mixcore.web.controls import Controls
from mixcore.web.followup.waiting import refined
from mixcore.web.tables import show_table


def cutoff_section(controls: Controls, groups: Groups) -> None:
    cuts = CutOffs(groups)
    controls = _remembering_the_column(controls, groups)
    said = st.empty()
    picture, listing = st.columns([1.35, 1])
    with picture:
        if cuts.boundary is not None:
            best = cuts.position_of(cuts.best[cuts.boundary][0])
            slider(
                "Line",
                "cutoff",
                cuts.position_texts(),
                cuts.position_of(cuts.line),
                help="Drag this handle, or the line itself.",
                on_release=lambda i: controls.set(
                    "line", None if i == best else float(cuts.positions[i])
                ),
                home=("Best", best),
            )
        draw(cuts.chart(), "cutoffs", height=340, link="cutoff", draggable=True)
    with listing:
        _controls(controls, cuts)
        figures = st.empty()
    others = st.empty()
    errors, tails = cuts.likeliest_rule()
    if tails:
        st.info(markdown(tails))
    notes = [errors] if groups.count > 1 else []
    if cuts.has_tails:
        st.caption(markdown(" ".join([*notes, cuts.legend(), *groups.interval_cautions()])))

    def show(resampled: ResampledCurves | None) -> None:
        said.markdown(markdown(" ".join(cuts.sentences(resampled))))
        with figures:
            show_table(cuts.table(resampled))
        if len(cuts.best) > 1 and cuts.has_tails:
            with others:
                show_table(cuts.all_boundaries(resampled))

    refined(groups, lambda waiting: CutOffs(waiting).resampled(), show)


def _controls(controls: Controls, cuts: CutOffs) -> None:
    def moved(boundary: int) -> None:
        view.forget(controls.scope, "line")
        controls.set("boundary", boundary)

    groups = cuts.groups
    with st.container(horizontal=True):
        if cuts.boundary is not None:
            if len(cuts.best) > 1:
                sides = {boundary + 1: cuts.between(boundary) for boundary in cuts.best}
                tip = (
                    "The cut-off lies between these two groups. It also separates all lower groups "
                    "from all higher ones."
                )
                controls.show(
                    "Between", "boundary", sides, cuts.boundary + 1, help=tip, on_choice=moved
                )
            tip = "A cut-off of your own, in the column's units."
            controls.blank("Own line", "line", groups.choices.line, None, help=tip)
    if not cuts.has_tails:
        return
    with st.container(horizontal=True):
        tip = "Laboratories often set a cut-off that 99% of the reference group lie below."
        controls.number("Percentile", "percentile", 0.01, 99.99, 99.0, help=tip, step=0.5)
        if len(cuts.spread_out) > 1:
            names = {group + 1: groups.names[group] for group in sorted(cuts.spread_out)}
            tip = "The reference group."
            controls.show("Of", "percentile_of", names, cuts.reference + 1, help=tip)


def _remembering_the_column(controls: Controls, groups: Groups) -> Controls:
    """A line belongs to its column, and waits there while another one is fitted."""

    def changed(name: str) -> None:
        if name == "line":
            view.choose(controls.scope, line_column=groups.data.raw.x.columns[0])

    return Controls(controls.scope, changed=changed, hints=hints_of(Presentation))
