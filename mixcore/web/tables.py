"""Tables on screen. `st.dataframe` shows users' text as text."""

import base64
from typing import Any

import pandas as pd
import streamlit as st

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


def swatch(number: int) -> str:
    circle = f'<circle cx="12" cy="12" r="7" fill="{colour(number)}"/>'
    picture = f'<svg xmlns="http://www.w3.org/2000/svg" width="24" height="24">{circle}</svg>'
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.encode()).decode()}"
