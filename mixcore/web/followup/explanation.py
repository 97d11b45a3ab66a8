"""The Other columns tab."""

import re
from functools import partial
from typing import Any

import streamlit as st

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore._shared.parsing import typed_number
from mixcore.analysis.followup.explanation import (
    CLOSE,
    Shares,
    chosen_column,
    explanation,
    has_bands,
)
from mixcore.analysis.followup.groups import Groups
from mixcore.web import view
from mixcore.web.certainty import asked_for
from mixcore.web.charts import draw_in_pairs
from mixcore.web.controls import Controls, columns_or_none
from mixcore.web.followup.paging import choose_shown
from mixcore.web.followup.three_step import effect_section, outcome_section
from mixcore.web.followup.waiting import refined
from mixcore.web.names import give_names
from mixcore.web.page import show_notes
from mixcore.web.tables import show_table


def explanation_section(controls: Controls, groups: Groups) -> None:
    if groups.count == 1:
        st.markdown(f"There is one {groups.noun}, so there is nothing for them to explain.")
        return
    views = {"shares": "Shares", "effects": "Odds ratios", "outcomes": "Outcomes"}
    tip = "Which columns go with the groups, what predicts a group, and what follows from it."
    style: dict[str, Any] = {"buttons": True, "label_visibility": "collapsed"}
    shown = controls.choice("Show", "other_view", views, "shares", help=tip, **style)
    sections = {"shares": _ranking, "effects": effect_section, "outcomes": outcome_section}
    sections[shown](controls, groups)


def _ranking(controls: Controls, groups: Groups) -> None:
    found, name = explanation(groups), chosen_column(groups)
    st.markdown(markdown(found.sentence()))
    if name is None:
        show_notes(found.notes)
        return
    listing, picture = st.columns([1, 1.35])
    with listing:
        bar = st.column_config.ProgressColumn(format="%.2f", min_value=0, max_value=1)
        show_table(found.table(), Strength=bar)
        show_notes([found.legend(), *found.notes])
    with picture:
        share_section(controls, groups, name)


def share_section(controls: Controls, groups: Groups, name: str) -> None:
    found, shares, analysis = explanation(groups), Shares(groups, name), groups.analysis
    row = st.container(horizontal=True, vertical_alignment="bottom")
    show_notes(shares.notes)
    place, details = st.empty(), st.expander("The numbers")
    numbers = details.empty()
    details.caption(markdown(" ".join(groups.interval_cautions())))
    with row:
        tip = "A category, a number or a date that had no part in the fit."
        columns = {column: column for column in found.ranking.index}
        controls.show("Shares by", "shares_by", columns, name, help=tip, width=170)
        if len(columns) > 1:
            others = columns_or_none([other for other in columns if other != name])
            tip = "A second column, such as sex or site. Each of its levels gets a chart."
            controls.show("And by", "shares_within", others, shares.second, help=tip, width=170)
        _bands_control(controls, groups, [name, shares.second])
        choose_shown(controls, groups)
        names = shares.namesakes() if found.ranking["strength"][name] >= CLOSE else None
        if names and list(names) != groups.names:
            st.button(
                "Name the groups after it",
                help="Each group takes the name of its commonest level.",
                on_click=lambda: give_names(analysis, groups.source, names),
            )
        wanted = analysis.fit.refits_quickly or asked_for(
            "Add intervals", (groups.data.key, analysis.fit_key, name), "This may take minutes."
        )
    drawn: list[object] = []

    def show(limits: Floats | None) -> None:
        with place.container():  # a key may be used once in a run
            draw_in_pairs(shares.charts(limits), f"shares-{len(drawn)}", 340)
        with numbers:
            show_table(shares.table(limits))
        drawn.append(limits)

    if wanted:
        refined(groups, lambda waiting: Shares(waiting, name).limits(), show)
    else:
        show(None)


def _bands_control(controls: Controls, groups: Groups, names: list[str | None]) -> None:
    bands = dict(groups.choices.bands)

    def typed(name: str, text: str) -> None:
        parts = re.split(r"[;\s]+" if ";" in text else r"[,\s]+", text)
        try:
            bands[name] = tuple(sorted({typed_number(part) for part in parts if part}))
        except InputError as error:
            view.complain(f"The bands were not changed. {error}")
        else:
            controls.set("bands", [entry for entry in bands.items() if entry[1]])

    if numbers := [name for name in names if name is not None and has_bands(groups, name)]:
        tip = (
            "The values at which a new band begins. Separate them by semicolons if you write "
            "decimal commas. Left empty, the bands hold equally many rows."
        )
        with st.popover("Bands", help="Say where a column of numbers is cut."):
            for name in numbers:
                text = ", ".join(f"{edge:.12g}" for edge in bands.get(name, ()))
                label, wording = markdown(f"Cut {name} at"), "Such as 5, 15, 40"
                controls.text(
                    label,
                    f"bands-{name}",
                    text,
                    partial(typed, name),
                    help=tip,
                    placeholder=wording,
                )
