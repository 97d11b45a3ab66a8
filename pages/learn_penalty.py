"""Lesson 6."""

import streamlit as st

from mixcore.lessons.demos import blow_up, fading
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, play

introduce(
    "How does a penalty remove components, and what can it not prevent?",
    "The first picture has two true groups and far too many components. At each step the penalty "
    "takes the same small weight from each. In the second, a component shrinks onto one row.",
)
tip = "About the weight that each component gives up at each step."
options = {penalty: f"{penalty:g}" for penalty in (0.001, 0.01, 0.03, 0.1, 0.35)}
penalty = Controls("lesson5").choice("Penalty", "penalty", options, 0.03, help=tip, buttons=True)
left, right = st.columns(2)
with left:
    play("EM", fading, penalty, method="gaussian", help="The steps of penalised EM.")
with right:
    play("Spike", blow_up, method="gaussian", help="Right is narrower.")
conclude(
    "Find the smallest penalty that leaves two components, and one that leaves too few. Then "
    "narrow the spike until it beats the true groups.",
    "A fixed penalty affects a small component most. It loses weight, is assigned fewer rows and "
    "vanishes, and its neighbours take over. Too small a penalty leaves surplus components, and "
    "too large a one removes a real group, so the finite mixtures page tries a range and chooses "
    "by BIC. The spike is another matter: its density at its one row has no limit, so the "
    "likelihood has no maximum. Removing small components does not stop a spike on many tied rows. "
    "Only a lower bound on the variance does.",
)
