"""Tables on screen. `st.dataframe` shows users' text as text."""

from typing import Any

import pandas as pd
import streamlit as st

from mixcore._shared.arrays import Ints
from mixcore.plots.chart import colour


def show_table(frame: pd.DataFrame, **formats: Any) -> None:
    numbers = frame.select_dtypes("float")
    far = (numbers.abs().max() > 1e3 * (numbers.max() - numbers.min())) & (
        numbers.abs().max() > 1e4
    )
    config = {
        name: st.column_config.NumberColumn(format="%.12g" if far[name] else "%.5g")
        for name in numbers
    }
    st.dataframe(frame, hide_index=True, column_config=config | formats, placeholder="")


def show_groups(table: pd.DataFrame, colours: Ints) -> None:
    """A table with a row a group, whose number is shown in its colour."""
    numbers = [str(number) for number in table["Group"]]
    chips = st.column_config.MultiselectColumn(options=numbers, color=[*map(colour, colours)])
    percent = st.column_config.NumberColumn(format="percent")
    shares = {name: percent for name in table if name.startswith("Weight")}
    show_table(table.assign(Group=[[number] for number in numbers]), Group=chips, **shares)
