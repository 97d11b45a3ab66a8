"""The odds ratios and the outcomes of the Other columns tab."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.three_step import (
    MOST_COMPARED,
    OddsRatios,
    Outcomes,
    ThreeStep,
    offered,
)
from mixcore.web.charts import draw, draw_in_pairs
from mixcore.web.controls import Controls
from mixcore.web.page import show_notes
from mixcore.web.tables import show_table


def _marking_fitted(groups: Groups) -> Callable[[str], str]:
    return lambda name: f"{name} (fitted)" if name in groups.data.selection.columns else name


def _is_answered(part: ThreeStep, invitation: str) -> bool:
    if part.groups.count > MOST_COMPARED:
        st.info(f"This takes up to {MOST_COMPARED} groups. Merge some, or ask for fewer.")
    elif not part.names:
        st.caption(invitation)
    elif failure := part.failure():
        st.warning(markdown(failure))
    else:
        st.markdown(markdown(part.sentence()))
        return True
    return False


def effect_section(controls: Controls, groups: Groups) -> None:
    ratios = OddsRatios(groups)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        tip = "Columns that may predict a row's group. Each is adjusted for the others."
        shown = _marking_fitted(groups)
        controls.several("Covariates", "effects_of", offered(groups), (), help=tip, shown=shown)
        with st.popover("References", help="The group and the levels to compare the others with."):
            _reference_controls(controls, ratios)
    if not _is_answered(ratios, "Choose the columns that may predict a row's group."):
        return
    listing, picture = st.columns([1.1, 1])
    with listing:
        show_table(ratios.table())
    with picture:
        draw(ratios.charts()[0], "odds-ratios", height=min(200 + 20 * len(ratios.found), 800))
    show_notes([*ratios.notes(), ratios.legend])


def _reference_controls(controls: Controls, ratios: OddsRatios) -> None:
    chosen: dict[str, str | None] = dict(ratios.groups.choices.reference_levels)

    def choose(name: str, level: str | None) -> None:
        chosen[name] = level
        controls.set("reference_levels", [pair for pair in chosen.items() if pair[1] is not None])

    names, tip = dict(enumerate(ratios.groups.names, 1)), "The others are compared with this one."
    controls.show("Reference group", "reference_group", names, ratios.reference_group + 1, help=tip)
    for name, levels in ratios.levels.items():
        controls.show(
            markdown(f"Reference level of {name}"),
            f"reference-{name}",
            {level: "None: it is a number" if level is None else level for level in levels},
            ratios.references.get(name),
            help=tip,
            on_choice=partial(choose, name),
        )


def outcome_section(controls: Controls, groups: Groups) -> None:
    tip = "A number gives each group's mean. A category, or 0 and 1, gives proportions."
    shown = _marking_fitted(groups)
    outcomes = Outcomes(groups)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.several("Outcomes", "outcomes", offered(groups), (), help=tip, shown=shown)
        coded = [name for name in groups.choices.coded_outcomes if name in offered(groups)]
        if outcomes.may_be_coded:
            tip = "These numbers may be codes. A category gives the proportion of each level."
            names = list(dict.fromkeys([*outcomes.may_be_coded, *coded]))
            controls.several("As categories", "coded_outcomes", names, (), help=tip, buttons=True)
    if _is_answered(outcomes, "Choose the columns whose means or proportions you want by group."):
        show_table(outcomes.table())
        show_notes([*outcomes.notes(), outcomes.legend])
        tallest = groups.count * max(map(len, outcomes.found.attrs["terms"].values()))
        draw_in_pairs(outcomes.charts(), "outcomes", min(190 + 14 * tallest, 600))
