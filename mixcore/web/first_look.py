"""A picture of the data, which stands on a page until its first answer is ready."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from mixcore.analysis.layers import layer_of
from mixcore.datasets.dataset import Dataset
from mixcore.plots.overview import data_chart
from mixcore.web.charts import draw

_ANSWERED = "answered"  # in the session state: the page and the rows of the last answer
_HEIGHT = 400


class FirstLook:
    """A later fit of the same rows needs none, since the last answer stays in view meanwhile."""

    def __init__(self, scope: str) -> None:
        self._scope, self._slot, self._is_over = scope, st.empty(), False

    def of(self, data: Dataset) -> Callable[[], None]:
        """For a `Worker` to call if its work is slow."""
        return partial(self._draw, data)

    def _draw(self, data: Dataset) -> None:
        if not self._is_over and st.session_state.get(_ANSWERED) != (self._scope, data.key):
            self._is_over = True
            with self._slot.container(key="first-look"):
                draw(data_chart(layer_of(data)), "data", height=_HEIGHT)

    def end(self, data: Dataset) -> None:
        self._is_over, st.session_state[_ANSWERED] = True, (self._scope, data.key)
        self._slot.empty()
