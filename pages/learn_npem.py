"""Lesson 5."""

import streamlit as st

from mixcore.lessons.demos import npem_steps
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, play

introduce(
    "Can groups be found without assuming their shape?",
    "npEM alternates two steps. It estimates each group's density in each column by kernel "
    "smoothing, and then uses those densities to update every row's membership probabilities. Here "
    "it starts from a poor split of the rows.",
)
controls = Controls("lesson4")
with st.container(horizontal=True):
    tip = "How many columns the method sees. Within a group they are independent."
    width = controls.choice("Columns", "seen", {3: "Three", 1: "One"}, 3, help=tip, buttons=True)
    tip = "The standard deviation of the smoothing kernel."
    bandwidth = controls.slider("Bandwidth", "h", 0.05, 2.0, 0.4, help=tip, step=0.05, width=320)
play(
    "Iteration",
    npem_steps,
    width,
    bandwidth,
    method="npem",
    help="Each iteration updates the densities and then the membership probabilities.",
)
conclude(
    "Play it with three columns, then with one. Then try a very small and a very large bandwidth.",
    "With three columns, a row that is misplaced by one column is corrected by the other two, and "
    "the weights settle near the truth. With one column, any way of cutting the histogram in two "
    "is a perfect mixture of free shapes. The model is **not identifiable**: the answer reflects "
    "the start and the smoothing, and more rows would not help. A small bandwidth lets each row "
    "support the group that it is already in, so the iteration barely moves. A large one blurs the "
    "groups together.",
)
