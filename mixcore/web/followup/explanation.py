"""The Other columns tab."""

import streamlit as st

from mixcore._shared.arrays import Floats
from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.explanation import CLOSE, Shares, chosen_column, explanation
from mixcore.analysis.followup.groups import Groups
from mixcore.web.certainty import asked_for
from mixcore.web.charts import draw
from mixcore.web.controls import Controls
from mixcore.web.followup.paging import choose_shown
from mixcore.web.followup.waiting import refined
from mixcore.web.names import give_names
from mixcore.web.page import show_notes
from mixcore.web.tables import show_table


def explanation_section(controls: Controls, groups: Groups) -> None:
    if groups.count == 1:
        st.markdown(f"There is one {groups.noun}, so there is nothing for them to explain.")
        return
    found, name = explanation(groups), chosen_column(groups)
    st.markdown(markdown(found.sentence()))
    if name is None:
        show_notes(found.notes)
        return
    shares = Shares(groups, name)
    listing, picture = st.columns([1, 1.35])
    with listing:
        bar = st.column_config.ProgressColumn(format="%.2f", min_value=0, max_value=1)
        show_table(found.table(), Strength=bar)
        show_notes([found.legend(), *found.notes])
    with picture:
        row = st.container(horizontal=True, vertical_alignment="bottom")
        chart, details = st.empty(), st.expander("The numbers")
        numbers = details.empty()
        details.caption(markdown(" ".join(groups.interval_cautions())))
    with row:
        tip = "A category, a number or a date that had no part in the fit."
        columns = {column: column for column in found.ranking.index}
        controls.show("Shares by", "shares_by", columns, name, help=tip, width=220)
        choose_shown(controls, groups)
        names = shares.namesakes() if found.ranking["strength"][name] >= CLOSE else None
        if names and list(names) != groups.names:
            st.button(
                "Name the groups after it",
                help="Each group takes the name of its commonest level.",
                on_click=lambda: give_names(groups.analysis, groups.source, names),
            )
        analysis = groups.analysis
        wanted = analysis.fit.refits_quickly or asked_for(
            "Add intervals", (groups.data.key, analysis.fit_key, name), "This may take minutes."
        )
    drawn: list[object] = []

    def show(limits: Floats | None) -> None:
        with chart:  # a key may be used once in a run
            draw(shares.chart(limits), f"shares-{len(drawn)}", height=340)
        with numbers:
            show_table(shares.table(limits))
        drawn.append(limits)

    if wanted:
        refined(groups, lambda waiting: Shares(waiting, name).limits(), show)
    else:
        show(None)
