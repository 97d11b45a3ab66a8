"""Lesson 4."""

from mixcore.lessons.demos import em_against_newton
from mixcore.web.controls import Controls
from mixcore.web.lesson import conclude, introduce, play

introduce(
    "Why does EM crawl when Newton does not?",
    "Both solvers look for the best weights on a fixed grid of Poisson rates, for the daily count "
    "of death notices in a newspaper. Both start with equal weights on every rate.",
)
tip = "The distance between neighbouring rates on the grid."
options = {1.0: "1", 0.5: "0.5", 0.1: "0.1"}
spacing = Controls("lesson3").choice(
    "Grid spacing", "spacing", options, 0.1, help=tip, buttons=True
)
play(
    "Steps",
    em_against_newton,
    spacing,
    method="npmle",
    help="How many steps each solver has taken.",
)
conclude(
    "Find the step at which Newton is done, and see where EM is after 10,000. Then coarsen the "
    "grid.",
    "EM multiplies each weight by one plus its gradient per row. Neighbouring rates explain the "
    "data almost equally well, so their factors hardly differ, and weight moves very slowly from "
    "one to the next. No weight ever reaches zero. Newton's method also uses the curvature, which "
    "tells it that the neighbours are near copies, so it moves all the weight at once and sets the "
    "rest to exactly zero. Small changes from step to step do not mean that EM has converged.",
)
