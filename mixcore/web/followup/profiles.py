"""The Profiles tab."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.profiles import (
    RIDGE_LEGEND,
    heat_chart,
    line_chart,
    pair_charts,
    portraits,
    profile_charts,
    profile_table,
)
from mixcore.plots.chart import Chart
from mixcore.web.charts import draw_row
from mixcore.web.controls import Controls
from mixcore.web.followup.paging import choose_shown
from mixcore.web.page import show_notes
from mixcore.web.tables import show_table

_MOST_DRAWN = 12
_VIEWS = {"columns": "Each column", "pairs": "Pairs", "lines": "All columns"}
_VIEWS |= {"heat": "Heat map", "table": "Table"}


def profile_section(controls: Controls, groups: Groups) -> None:
    choose_shown(controls, groups)
    texts = portraits(groups)
    lines = [(groups.names[group], texts[group]) for group in groups.shown]
    st.markdown("  \n".join(f"**{markdown(name)}**: {markdown(text)}" for name, text in lines))
    n_columns, shown = groups.data.raw.x.shape[1], "columns"
    n_items = len(groups.analysis.item_positions)
    views = {
        name: text for name, text in _VIEWS.items() if name != "pairs" or n_columns > n_items + 1
    }
    if n_columns > 1:
        tip = "The columns that separate the groups best come first."
        style: dict[str, Any] = {"buttons": True, "label_visibility": "collapsed"}
        shown = controls.choice("Show", "profiles", views, shown, help=tip, **style)
    if shown == "table":
        show_table(profile_table(groups))
    elif shown == "pairs":
        _grid(pair_charts(groups), "pairs", 320)
    elif shown == "heat":
        _grid([heat_chart(groups)], "heat", 170 + 20 * max(groups.count, 6))
    elif shown == "lines":
        _grid([line_chart(groups)], "lines", 380)
    else:
        height = max(110 + 42 * len(groups.shown), 260 * bool(n_items))
        _grid(profile_charts(groups, _MOST_DRAWN), "profiles", height)
        said = [RIDGE_LEGEND] * (n_items < n_columns)
        if n_columns > _MOST_DRAWN:
            said.append(f"The table has the other {n_columns - _MOST_DRAWN} columns.")
        show_notes([" ".join(said)] if said else [])


def _grid(charts: Sequence[Chart], key: str, height: int) -> None:
    per_row = 2 if len(charts) == 4 else min(len(charts), 3)
    for first in range(0, len(charts), per_row):
        draw_row(charts[first : first + per_row], f"{key}-{first}", height=height, slots=per_row)
