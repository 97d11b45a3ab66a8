"""Lesson 7."""

import streamlit as st

from mixcore.lessons.demos import skewed
from mixcore.web.charts import draw_row
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, run_demo
from mixcore.web.page import headline

introduce(
    "Is that a second group, or only skew?",
    "These rows come from **one** population with a gamma distribution. A Gaussian mixture has "
    "only symmetric parts to build with. A log-concave density has a single peak, and may be "
    "skewed.",
)
controls = Controls("lesson6")
with st.container(horizontal=True):
    tip = "0 is a normal distribution, and 2 an exponential one."
    skewness = controls.slider(
        "Skewness", "skewness", 0.0, 2.0, 1.25, help=tip, step=0.25, width=320
    )
    sizes = {n: f"{n:,}" for n in (100, 500, 2000, 10_000)}
    n = controls.choice("Rows", "rows", sizes, 500, help="How many rows to draw.", buttons=True)
charts, (finding,), _ = run_demo(skewed, skewness, n, methods=("gaussian", "logconcave"))
headline(finding)
draw_row(charts, "skew", height=340)
conclude(
    "Keep the skewness and raise the number of rows. Does more data bring the count closer to one?",
    "It moves further away. BIC asks how many normal curves it takes to draw the density, and more "
    "rows reveal more of the ways in which the tail is not normal. Components are not populations. "
    "Before you name a second group, check whether one skewed density predicts new rows as well, "
    "or whether a logarithm makes it vanish. The method pages make the first check for you.",
)
