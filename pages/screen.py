"""Every column taken alone, ranked by its evidence of more than one population."""

from typing import Any

import streamlit as st

from mixcore.analysis.screening import row_choices, screen_table
from mixcore.web import view
from mixcore.web.columns import role_controls
from mixcore.web.page import ask_first, headline, show_notes
from mixcore.web.sidebar import chosen_data
from mixcore.web.work import Worker

st.title("Which columns have groups?", anchor=False)
choice = chosen_data()
ask_first(choice)
source, rows = choice.source, row_choices(choice.source, choice.selection)
key = (*source.key, "screen", rows)
found = Worker("explore")(key, lambda progress: screen_table(source, rows, progress))
headline(found.finding())


def opened(click: Any) -> None:
    if click is not None:
        role_controls(choice.key).set("columns", [found.table["Column"].iloc[click.row]])
        view.forget(view.DATA, "stack")
        st.session_state["go_to"] = "explore"


if len(found.table):
    st.caption(
        "Each column is judged alone. Some groups show only when several columns are fitted "
        "together."
    )
    tip = "The distance between the two closest groups, in their standard deviations."
    st.dataframe(
        found.table.assign(Open="Open")[["Open", *found.table]],
        hide_index=True,
        height=min(44 * len(found.table) + 38, 530),
        row_height=44,
        placeholder="",
        column_config={
            "Open": st.column_config.ButtonColumn(
                "",
                help="Show this column alone on the Overview.",
                on_click=view.with_state("screened", opened),
                key="screened",
            ),
            "Histogram": st.column_config.BarChartColumn(y_min=0, y_max=1, width=130),
            "Separation": st.column_config.NumberColumn(format="%.1f", help=tip),
            "Smallest": st.column_config.NumberColumn("Smallest group", format="%.0f%%"),
        },
    )
show_notes(found.notes)
