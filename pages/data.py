"""The table as it was read, what its columns were taken to mean, and the means to change both."""

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.phrases import counted
from mixcore.analysis.registry import METHODS, suggestions
from mixcore.datasets import profile
from mixcore.datasets.selection import EVERYTHING
from mixcore.web.meanings import table_controls
from mixcore.web.page import ask_first, dataset, explained, headline, show_notes
from mixcore.web.reading import offer_alternatives, reading_controls
from mixcore.web.sidebar import chosen_data
from mixcore.web.tables import show_table
from mixcore.web.variables import variables_table

st.title("Was my file read correctly?", anchor=False)
reading_controls()
choice = chosen_data()
source, table = choice.source, choice.source.table
ask_first(choice)
n_rows, n_columns = table.frame.shape
headline(f"{source.name} has {counted(n_rows, 'row')} and {counted(n_columns, 'column')}.")
show_notes(table.notes)
offer_alternatives(table)

variables_table(choice)
table_controls(choice)
data = None
with explained():
    data = dataset(source, choice.selection, EVERYTHING)
    show_notes(data.notes)

first = f" (the first {profile.MOST_LISTED:,} rows)" if n_rows > profile.MOST_LISTED else ""
st.subheader(f"As it was read{first}", anchor=False)
head = profile.first_rows(table)
styles = {name: st.column_config.Column(alignment="right") for name in table.unread_cells}
styles |= dict.fromkeys(head.select_dtypes("float"), st.column_config.NumberColumn(format="plain"))
st.dataframe(head, height=248, placeholder="", column_config=styles)
if table.unread_cells:
    with st.expander("Cells that are not plain numbers"):
        st.caption("They come back as they were typed in the exports.")
        show_table(profile.unread_table(table))

if data is not None:
    st.subheader("Where to go next", anchor=False)
    for name, reason in suggestions(data).items():
        method = METHODS[name]
        label = f"**{method.menu}.** {markdown(reason)}"
        st.page_link(f"{method.page}.py", label=label, icon=":material/arrow_forward:")
    if len(source.measurable) > 2:
        label = "**Screen.** See which columns have groups by themselves."
        st.page_link("screen.py", label=label, icon=":material/arrow_forward:")
