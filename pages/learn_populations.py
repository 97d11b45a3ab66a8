"""Lesson 1."""

import streamlit as st

from mixcore.analysis.registry import OVERVIEW
from mixcore.lessons.populations import skewing
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, play

introduce(
    "Components, peaks or populations?",
    "A **component** is one normal curve in a fitted mixture. A **peak** is a local maximum of the "
    "mixture's density. A **population** is a kind of individual, which is what you want to "
    "count. The three counts agree for normal groups that lie well apart. Drag the slider to skew "
    "the data, and they begin to differ.",
)
controls = Controls("populations")
with st.container(horizontal=True):
    tip = "How many populations are simulated. Skewing them does not change that."
    truths = {1: "One", 2: "Two"}
    truth = controls.choice("True populations", "truth", truths, 1, help=tip, buttons=True)
    sizes = {n: f"{n:,}" for n in (200, 1000, 5000)}
    n = controls.choice("Rows", "rows", sizes, 1000, help="How many rows to draw.", buttons=True)
tip = "Left is symmetric, and right has a long upper tail."
play("Skew", skewing, truth, n, method="gaussian", also=(OVERVIEW.name,), help=tip)
conclude(
    "Drag to the right, and count the components. Then raise the number of rows. Last, choose two "
    "true populations: which count stays right?",
    "A normal curve is symmetric, so it takes several to describe a long tail, and BIC supports "
    "more of them as the sample grows. BIC chooses a good **density**, and says nothing about "
    "populations. Peaks are a better guide, but a small component far out in the tail makes a peak "
    "of its own. The Overview lets a population be skewed or heavy-tailed, joins components that "
    "have no real valley between them, and counts what is left.",
)
