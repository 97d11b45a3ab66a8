"""The NPMLE's solvers, side by side on one problem."""

import streamlit as st

from mixcore.lessons.race import NAMES, Race, standings
from mixcore.mixing.solvers import FIXED_SOLVERS
from mixcore.plots.mixing import cdf_chart, race_charts
from mixcore.web.charts import draw_row
from mixcore.web.page import Page, headline, show_notes
from mixcore.web.tables import show_table
from mixcore.web.work import Worker

page = Page("race", "Which solver reaches the maximum first?")
controls = page.controls
with page.settings:
    tip = (
        "A solver stops when no gradient is above this. The paper on the penalized dual uses 0.005."
    )
    tol = controls.choice(
        "Tolerance", "tol", {0.005: "0.005", 1e-6: "0.000001"}, 0.005, help=tip, buttons=True
    )
    tip = "The number of evenly spaced support points on the grid, for one column."
    n_points = controls.number("Grid points", "points", 5, 1000, 100, help=tip, step=10)
    tip = "For data that are not counts: the components' variance as a share of the data's."
    delta = controls.number(
        "δ", "delta", 0.001, 10.0, 0.2 if page.selection.n_fitted == 1 else 1.0, help=tip
    )
data = page.rows(400)
with st.container(horizontal=True):
    places = (
        {True: "On a grid", False: "Anywhere"} if data.n_columns == 1 else {True: "At the data"}
    )
    tip = "EM and the dual need a fixed set of support points."
    on_grid = controls.choice("Support", "grid", places, True, help=tip, buttons=True)
    entrants = [name for name in NAMES if on_grid or name not in FIXED_SOLVERS]
    usual = ["cnm", "vem", "pd", "em"] if on_grid else entrants
    tip = "The table below says what each is."
    solvers = controls.several("Solvers", "solvers", entrants, usual, help=tip, buttons=True) or (
        "cnm",
    )

race = Race(data, delta, n_points, tol, Worker("npmle", meanwhile=page.first_look.of(data)))
fits, best = [race.run(solver, on_grid) for solver in solvers], race.best(on_grid).loglik
page.first_look.end(data)
finished = sorted((fit for fit in fits if fit.converged), key=lambda fit: fit.time_history[-1])
winner = f" {finished[0].solver} was quickest, in {finished[0].n_iter:,} steps." if finished else ""
components = "Poisson" if race.is_counts else f"normal (δ = {delta:g})"
headline(f"With {components} components, {len(finished)} of {len(fits)} solvers converged.{winner}")
draw_row(race_charts(fits, best), "race", height=360)
show_table(standings(fits, best))
show_notes(data.notes)

st.subheader("Nearly the same likelihood, and not the same answer", anchor=False)
rivals, label = [race.run(solver, True) for solver in ("em", "pd")], data.x.columns[0]
titles = [f"{NAMES[f.solver]}: {f.n_iter:,} steps, log-likelihood {f.loglik:,.4f}" for f in rivals]
draw_row(
    [cdf_chart(fit, label, title) for fit, title in zip(rivals, titles, strict=True)],
    "cdf",
    height=300,
)
