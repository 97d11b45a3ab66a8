"""The Rows tab."""

import numpy as np
import streamlit as st

from mixcore._shared.arrays import Floats
from mixcore._shared.escaping import markdown
from mixcore._shared.phrases import counted
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.profiles import profiles
from mixcore.analysis.followup.rows import MOST_LISTED, SURE, RowFinder
from mixcore.web.charts import draw
from mixcore.web.controls import Controls
from mixcore.web.tables import show_table

_RINGED = 15  # of the least certain rows


def row_section(controls: Controls, groups: Groups) -> None:
    finder = RowFinder(groups)
    st.markdown(markdown(finder.sentence()))
    picture, listing = st.columns([1, 1.15])
    with picture:
        stage = st.container()
        across, up = _columns(controls, groups)
    plane = groups.data.key, groups.analysis.fit_key, across, up
    lists = {"uncertain": finder.least_certain(), "outliers": finder.outliers()}
    if groups.count == 1:
        del lists["uncertain"]
    drawn_on, outline = st.session_state.get("outline", (None, None))
    if drawn_on == plane:
        lists["selected"] = finder.within(across, up, outline)
    titles = {"uncertain": "Least certain", "outliers": "Outliers", "selected": "Selected"}
    usual = next((name for name, rows in lists.items() if len(rows)), next(iter(lists)))

    def selected(outline: Floats | None) -> None:
        st.session_state["outline"] = (None if outline is None else plane), outline
        st.session_state["lists_selected"] = outline is not None

    def chosen(name: str) -> None:
        """An outline is not part of the link, so neither is the choice to list its rows."""
        st.session_state["lists_selected"] = name == "selected"
        if name != "selected":
            controls.set("listed", name)

    with listing:
        which = controls.get("listed", usual, ("uncertain", "outliers").__contains__)
        if st.session_state.get("lists_selected") and "selected" in lists:
            which = "selected"
        which = which if which in lists else usual
        controls.show(
            "List",
            "listed",
            {name: titles[name] for name in lists},
            which,
            help="Which rows to list. Row numbers are those of the Data page and the exports.",
            buttons=True,
            label_visibility="collapsed",
            on_choice=chosen,
        )
        rows = lists[which]
        if len(rows):
            show_table(finder.table(rows))
        count = counted(len(rows), "row") if len(rows) else "No such rows"
        if which == "uncertain" and len(rows):
            count += f" less than {SURE:.0%} likely to be in the {groups.noun} given"
        more = f", of which the first {MOST_LISTED} are listed" if len(rows) > MOST_LISTED else ""
        st.caption(f"{count}{more}. The export has every row's probabilities.")
    with stage:
        marked = rows[:_RINGED] if which == "uncertain" else rows
        draw(finder.chart(across, up, np.asarray(marked)), "rows", height=400, on_select=selected)


def _columns(controls: Controls, groups: Groups) -> tuple[int, int | None]:
    found = profiles(groups)
    if len(found) == 1:
        return 0, None
    names, tip = {p.column: p.name for p in found}, "The best separating columns come first."
    with st.container(horizontal=True):
        across = controls.choice("Across", "rows_across", names, found[0].column, help=tip)
        return across, controls.choice("Up", "rows_up", names, found[1].column, help=tip)
