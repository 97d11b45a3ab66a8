"""Lesson 8."""

import streamlit as st

from mixcore.lessons.classes import types_or_trait
from mixcore.web.charts import draw_row
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, run_demo
from mixcore.web.page import headline

introduce(
    "Are latent classes types, or only levels?",
    "People answer eight questions with yes or no. A **latent class** is a group within which the "
    "answers are unrelated, so that each class is one line of probabilities. Any relation between "
    "the questions has to be explained by more classes, whatever its cause.",
)
controls = Controls("classes")
with st.container(horizontal=True):
    sources = {"types": "Three types of people", "trait": "One continuous trait"}
    tip = "What the simulated answers really depend on."
    source = controls.choice("The truth", "truth", sources, "types", help=tip, buttons=True)
    sizes = {n: f"{n:,}" for n in (300, 1000, 30_000)}
    n = controls.choice("Rows", "rows", sizes, 1000, help="How many rows to draw.", buttons=True)
charts, (finding,), _ = run_demo(types_or_trait, source, n, methods=("finite", "explore"))
headline(finding)
draw_row(charts, "classes", height=340)
conclude(
    "Switch to one trait, and raise the number of rows. Do the lines cross? Does the count settle?",
    "With types, the lines cross and the count stays at three. With one trait, the lines lie one "
    "above another, and more rows cut the same continuum into more slices. Such classes are a fair "
    "summary of low, middling and high, but they are not kinds of people. The Overview compares "
    "the classes with a model of one trait, and says when that does as well.",
)
