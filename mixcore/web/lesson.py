"""The frame that the lessons share."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from mixcore.lessons.demos import Demo
from mixcore.web.charts import draw_row, pack, slider
from mixcore.web.work import Worker


def introduce(question: str, text: str) -> None:
    st.title(question, anchor=False)
    st.container(key="lesson").markdown(text)


def run_demo(make: Callable[..., Demo], *arguments: Any, methods: tuple[str, ...]) -> Any:
    def packed(progress: object) -> Any:
        charts, texts, start = make(*arguments)
        return [*map(pack, charts)], texts, start

    return Worker(*methods)(("lesson", make.__name__, arguments), packed)


def play(
    label: str,
    make: Callable[..., Demo],
    *arguments: Any,
    method: str,
    also: tuple[str, ...] = (),
    help: str,
    reverse: bool = False,
) -> None:
    """A demonstration under a slider that moves it through its frames."""
    charts, texts, start = run_demo(make, *arguments, methods=(method, *also))
    slider(label, make.__name__, texts, start, help=help, reverse=reverse)
    with st.container(key=f"demo-{make.__name__}"):
        draw_row(charts, make.__name__, height=340, link=make.__name__)


def conclude(to_try: str, answer: str) -> None:
    st.markdown(f"**Try this.** {to_try}")
    with st.expander("What is going on?"):
        st.markdown(answer)
