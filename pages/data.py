"""The table as it was read, what its columns were taken to mean, and the means to change both."""

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.phrases import counted
from mixcore.analysis.registry import METHODS
from mixcore.datasets import profile
from mixcore.datasets.selection import EVERYTHING
from mixcore.web.cache import RESULTS
from mixcore.web.meanings import ask, meaning_controls
from mixcore.web.page import dataset, explained, headline, show_notes
from mixcore.web.reading import offer_alternatives, reading_controls
from mixcore.web.sidebar import chosen_data
from mixcore.web.tables import show_table

st.title("Was my file read correctly?", anchor=False)
reading_controls()
choice = chosen_data()
source, table = choice.source, choice.source.table
n_rows, n_columns = table.frame.shape
headline(f"{source.name} has {counted(n_rows, 'row')} and {counted(n_columns, 'column')}.")
show_notes(table.notes)
offer_alternatives(table)

cells, columns = st.columns([1, 1.6])
with cells:
    first = f" (the first {profile.MOST_LISTED:,} rows)" if n_rows > profile.MOST_LISTED else ""
    st.caption(f"As it was read{first}")
    head = profile.first_rows(table)
    styles = {name: st.column_config.Column(alignment="right") for name in table.unread_cells}
    styles |= dict.fromkeys(
        head.select_dtypes("float"), st.column_config.NumberColumn(format="plain")
    )
    st.dataframe(head, height=248, placeholder="", column_config=styles)
with columns:
    st.caption("Its columns")
    described = RESULTS.get((*source.key, "columns"), lambda: profile.column_table(table))
    show_table(
        profile.with_roles(described, source, choice.selection),
        Role=st.column_config.TextColumn(width=110),
        Histogram=st.column_config.BarChartColumn(y_min=0, width=90),
    )

st.subheader("What the columns mean", anchor=False)
ask(choice, with_control=False)
told = st.container()
meaning_controls(choice)
data = None
with told, explained():
    data = dataset(source, choice.selection, EVERYTHING)
    show_notes(data.notes)
if table.unread_cells:
    with st.expander("Cells that are not plain numbers"):
        st.caption("They come back as they were typed in the exports.")
        show_table(profile.unread_table(table))

if data is not None:
    st.subheader("Where to go next", anchor=False)
    for method in METHODS.values():
        if reason := method.description.reason_to_try(data):
            label = f"**{method.description.analysis.title}.** {markdown(reason)}"
            st.page_link(f"{method.page}.py", label=label, icon=":material/arrow_forward:")
    if len(source.measurable) > 2:
        label = "**Screen.** See which columns have groups by themselves."
        st.page_link("screen.py", label=label, icon=":material/arrow_forward:")
