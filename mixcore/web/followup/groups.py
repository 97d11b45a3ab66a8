"""The Groups tab, where the groups are also named."""

from functools import partial
from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.tables import group_table, is_wide, on_its_side
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.presentation import LONGEST_NAME
from mixcore.datasets.source import Source
from mixcore.web.controls import Controls
from mixcore.web.names import give_names
from mixcore.web.tables import show_groups, show_table


def group_section(controls: Controls, analysis: Analysis[Any], source: Source) -> None:
    table = group_table(analysis)
    if is_wide(table):
        show_table(on_its_side(analysis))
    else:
        show_groups(table, analysis.group_colours)
    if analysis.n_clusters <= analysis.most_described:
        _name_boxes(controls, analysis, source)
    if known := analysis.agreement():
        st.markdown(markdown(known.sentence))
        if known.counts is not None:
            show_table(known.counts.rename(columns=analysis.renamed))


def _name_boxes(controls: Controls, analysis: Analysis[Any], source: Source) -> None:
    k, given = analysis.n_clusters, analysis.presentation.names
    names = list(given) if len(given) == k else [""] * k

    def typed(group: int, name: str) -> None:
        names[group] = name  # two boxes may change before the next run
        give_names(analysis, source, names)

    tip = (
        "The names follow their groups to other fits and pages, and go into the figures, the "
        "exports, the report and the saved settings."
    )
    with st.popover("Name the groups", icon=":material/label:", help=tip):
        for j, name in enumerate(names):
            label = f"{analysis.cluster_noun} {j + 1}"
            controls.text(label, f"name-{j}", name, partial(typed, j), max_chars=LONGEST_NAME)
