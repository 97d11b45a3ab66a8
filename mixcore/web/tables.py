"""Tables on screen. `st.dataframe` shows users' text as text."""

from typing import Any

import pandas as pd
import streamlit as st

from mixcore._shared.arrays import Ints
from mixcore._shared.phrases import written
from mixcore.plots.chart import colour

_LEAST_PLAIN, _MOST_PLAIN = 1e-6, 1e20  # beyond these the browser would write 4.44e-16
_ROUNDING = 1e-13


def show_table(frame: pd.DataFrame, /, **formats: Any) -> None:
    numbers = frame.select_dtypes("float")
    far = (numbers.abs().max() > 1e3 * (numbers.max() - numbers.min())) & (
        numbers.abs().max() > 1e4
    )
    config = {
        name: st.column_config.NumberColumn(format="%.12g" if far[name] else "%.5g")
        for name in numbers
    }
    for name in set(numbers) - set(formats):
        sizes = numbers[name].abs()
        if ((sizes > 0) & (sizes < _LEAST_PLAIN) | (sizes > _MOST_PLAIN)).any():
            frame = frame.copy()
            cells = numbers[name].mask(sizes < _ROUNDING * sizes.max(), 0.0)
            frame[name] = cells.map(lambda value: written(value, 5), na_action="ignore")
            config[name] = st.column_config.TextColumn(alignment="right")
    st.dataframe(frame, hide_index=True, column_config=config | formats, placeholder="")


def show_groups(table: pd.DataFrame, colours: Ints) -> None:
    """A table with a row a group, whose number is shown in its colour."""
    numbers = [str(number) for number in table["Group"]]
    chips = st.column_config.MultiselectColumn(options=numbers, color=[*map(colour, colours)])
    percent = st.column_config.NumberColumn(format="percent")
    shares = {name: percent for name in table if name.startswith("Weight")}
    show_table(table.assign(Group=[[number] for number in numbers]), Group=chips, **shares)


def show_points(table: pd.DataFrame) -> None:
    """A table with a row a support point, of which several may make one group."""
    show_table(table.rename(columns={"Group": "Point", "In group": "Group"}))
