"""Lesson 2."""

from mixcore.lessons.demos import tree_of
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, play

introduce(
    "Why can the likelihood not choose δ?",
    "Fix the width σ of every component (δ is σ² as a share of the data's variance), and there is "
    "one best mixture. The tree stacks these mixtures from wide at the top to narrow at the "
    "bottom. A branch follows one component, and is thick where that component holds many rows.",
)
tip = "200 rows are drawn from this many normal groups, each with an SD of 1."
options = {1: "One", 2: "Two", 3: "Three"}
truth = Controls("lesson1").choice("True groups", "truth", options, 2, help=tip, buttons=True)
play("Width", tree_of, truth, method="sieve", help="Left is narrow, right is wide.", reverse=True)
conclude(
    "Drag to the left and watch the log-likelihood. Then choose one true group and count the "
    "branches.",
    "A wide normal is itself a mixture of narrower ones, so narrowing can never lower the "
    "likelihood. Maximising it over σ would put a spike on every row. Even one population divides "
    "into branches once σ falls below its true spread, but those soon divide again. **Real groups "
    "are long, thick branches.** Cross-validation scores each level on rows that it has not seen, "
    "so it can choose a width where the likelihood cannot.",
)
