"""The NPMLE along the sieve."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore.analysis.methods.finite import FINITE
from mixcore.analysis.methods.tree import TREE, TreeOptions, usual_rows
from mixcore.analysis.methods.tree_tables import directions_table
from mixcore.analysis.peak_wording import ranges
from mixcore.mixing import SievePath
from mixcore.plots import gradient, tree
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.hues import tree_hues
from mixcore.plots.names import legend_of
from mixcore.web import view
from mixcore.web.charts import draw, draw_row, pack, slider
from mixcore.web.page import Page, show_answer
from mixcore.web.results import show_results
from mixcore.web.server.compiling import SHORT_TREE
from mixcore.web.tables import show_points, show_table

page = Page("sieve", "How many groups, at each level of smoothing?")
controls, several = page.controls, page.selection.n_fitted > 1
automatic = page.selection.scale == "auto"
overview = automatic or controls.get("overview", page.choice.source.is_upload)
with page.toolbar:
    tip = (
        "A peak of the fitted density gathers all the branches under it. A branch is one support "
        "point: the centre of one component."
    )
    units = {False: "Group by peak", True: "By branch"}
    style: dict[str, Any] = {"buttons": True, "label_visibility": "collapsed"}
    branches = controls.choice("Groups", "branches", units, False, help=tip, **style)
with page.settings:
    places = {"anywhere": "Anywhere", "data": "At the data"}
    tip = "Where a component may be centred. Anywhere gives the higher likelihood."
    support = controls.choice(
        "Support points", "support", places, "anywhere", help=tip, buttons=True
    )
    shape: Any = "within"
    if several and not overview:
        shapes = {"within": "Within groups", "sample": "Whole sample"}
        tip = (
            "The covariance that δ multiplies: the average within the groups of a Gaussian fit, "
            "which separates them sooner, or that of all rows together, as in the method's paper."
        )
        shape = controls.choice(
            "Shape of components", "shape", shapes, shape, help=tip, buttons=True
        )
    tails = {None: "Normal", 10.0: "t, 10 df", 4.0: "t, 4 df"}
    tip = "Student's t has heavier tails, so that outliers need fewer branches of their own."
    df = controls.choice("Components", "df", tails, None, help=tip, buttons=True)
    scores = {"least_squares": "Least squares", "likelihood": "Log-likelihood"}
    tip = (
        "How held-out rows are scored. The log-likelihood is sensitive to outliers. It is always "
        "used for t components."
    )
    criterion = controls.choice(
        "Suggest δ by", "criterion", scores, "least_squares", help=tip, buttons=True
    )
    tip = "Let EM move the chosen level's weights, support points and common spread."
    refine = controls.toggle("Refine the chosen level", "refine", help=tip)
    tip = "Draw every branch in the same colour, as the method's paper does."
    plain = controls.toggle("Plain tree", "plain", help=tip)
    finest = False
    if several and overview:
        tip = "On a long table the finest levels are slow, so they are left out unless you ask."
        finest = controls.toggle("Grow the finest levels", "finest", help=tip)
delta = controls.within("delta", 1e-30, 1e30, None)
options = TreeOptions(
    delta, support, df, criterion, refine, None, None, shape, plain, overview, branches, finest
)
data = page.rows(usual_rows(page.selection.n_fitted), TREE.accepts(options))


def preview(so_far: tuple[DataLayer, SievePath], key: str) -> None:
    layer, path = so_far
    hues, direction = tree_hues(path, len(path.fits) - 1), layer.pair(None, None)[0]
    draw(tree.tree_chart(layer, path, hues, direction), key, height=460)


def switch_inputs() -> None:
    view.forget("sieve", "delta", "across", "up")
    if automatic:
        view.forget(view.DATA, "scale")
    controls.set("overview", not overview)


also = [FINITE.kernels()] if overview else ["gaussian"] * several
own = SHORT_TREE * (not several and len(data.x) < 500)
analysis = page.analyse(
    TREE, data, options, *also, own=own, preview=preview, eager=data.x.size > 1000
)
data, layer = analysis.data, analysis.layer
across, up = page.directions(layer)
analysis.options = replace(analysis.options, across=across, up=up)
path, choice = analysis.path, analysis.choice

said = show_answer(analysis)
where = analysis.inputs_text()  # one of the remarks, which stands beside its button
may_follow = page.choice.source.is_upload or controls.get("overview") is not None
if (analysis.is_transformed or several) if overview else may_follow:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, key="inputs"):
        st.caption(markdown(where or "The tree is grown on the values as given."))
        label = "Use the values as given" if overview else "Follow the Overview"
        tip = "The Overview chooses scales on which the groups have one shape, as the tree assumes."
        st.button(
            label, help=tip, on_click=switch_inputs, type="tertiary", icon=":material/sync_alt:"
        )
whose = "that within the groups" if several and shape == "within" else "the data's"
slider(
    "Smoothing",
    "tree",
    analysis.for_path("texts", lambda: [*map(analysis.level_text, range(len(path.fits)))]),
    analysis.level,
    help=f"δ is each component's variance as a share of {whose}. Left shows more detail.",
    on_release=lambda level: controls.set("delta", float(f"{path.deltas[level]:.4g}")),
    home=("Suggested", analysis.suggested),
    reverse=True,
)
fitted, slope = analysis.for_path(
    ("charts", across, up, analysis.colouring), lambda: [*map(pack, analysis.level_charts())]
)
the_tree = analysis.for_path(
    ("tree", across, plain, analysis.colouring), lambda: pack(analysis.tree_chart())
)
left, right = st.columns([1.15, 1])
with left, st.container(horizontal=True, wrap=False, gap=None):
    draw(the_tree, "tree", height=460, link="tree")
    if choice is not None:
        with st.container(width=140, key="scores"):
            draw(tree.score_chart(path, choice), "scores", height=460, link="tree")
with right:
    legend = legend_of(analysis.group_names, analysis.group_colours.tolist())
    draw(fitted, "fitted", height=270, link="tree", legend=legend)
    draw(slope, "gradient", height=181, link="tree")
hint = "Click the tree to choose a level. Clicking a branch also marks its rows."
remarks = " ".join(remark for remark in said.remarks if remark != where)
st.caption(markdown(f"{remarks} {hint}"))


def stability() -> None:
    st.markdown("A number of clear peaks is more convincing if it holds over a wide range of σ.")
    picture, listing = st.columns(2)
    with picture:
        draw(tree.count_chart(path), "counts", height=340, link="tree")
    with listing:
        show_table(pd.DataFrame(ranges(path)))


def in_3d() -> None:
    pair = layer.pair(across, up)
    charts = [
        analysis.for_path(
            ("3-D", across, up, analysis.colouring),
            lambda: pack(tree.tree_3d_chart(layer, path, analysis.hues, pair)),
        )
    ]
    if data.n_columns == 2:
        charts.append(pack(gradient.gradient_3d_chart(layer, analysis.fit, analysis.colours)))
    draw_row(charts, "3d", height=520)


def refined() -> None:
    charts = analysis.level_charts([analysis.fit], [analysis.colours])
    draw_row([chart.at(0) for chart in charts], "refined", height=320)


sections = {"Refined fit": refined} if analysis.options.refine else {}
sections["Stability"] = stability
sections["Support points"] = lambda: show_points(analysis.component_table())
if analysis.found is not None and data.transform.projection is not None:
    sections["Directions"] = lambda: show_table(directions_table(data))
if data.n_columns > 1:
    sections["3-D"] = in_3d
show_results(page, analysis, sections)
