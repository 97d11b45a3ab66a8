"""Groups that are lines, or trajectories of subjects over time."""

from functools import partial

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.methods.regression import REGRESSION
from mixcore.analysis.methods.regression_tables import frame_text
from mixcore.plots.criteria import structures_chart
from mixcore.web import regression
from mixcore.web.cache import RESULTS
from mixcore.web.charts import draw, pack, slider
from mixcore.web.page import Page, show_answer
from mixcore.web.results import show_results

HEIGHT = 400

page = Page("regression", "Do the groups follow different lines or trajectories?")
source, options = page.choice.source, regression.model_controls(page)
data = RESULTS.get(
    (*source.key, page.selection, options, "observations"),
    lambda: REGRESSION.rows(source, page.selection, options),
)
analysis = page.analyse(REGRESSION, data, options)
if remarks := show_answer(analysis).remarks:
    st.caption(markdown(" ".join(remarks)))

counts, suggested = [fit.n_components for fit in analysis.by_count], analysis.search.n_components


def choose(k: int) -> None:
    page.controls.set("n_components", None if k == suggested else k)


slider(
    "Number of groups",
    "curves",
    [*map(frame_text, analysis.by_count)],
    counts.index(analysis.fit.n_components),
    help="Look at a fit with more or fewer groups than BIC suggests.",
    on_release=lambda frame: choose(counts[frame]),
    home=("Our suggestion", counts.index(suggested)),
    ticks=[(str(k), "suggested" if k == suggested else "plain") for k in counts],
)
left, right = st.columns([1.9, 1])
with left:
    chart = analysis.cached((analysis.fit_key, "chart"), lambda _: pack(analysis.chart()))
    draw(chart, "curves", height=HEIGHT, link="curves")
with right:
    clicks = [partial(choose, point.k) for point in analysis.points()]
    draw(structures_chart(analysis.points()), "bic", height=HEIGHT, on_target=clicks)
show_results(page, analysis, regression.sections(analysis))
