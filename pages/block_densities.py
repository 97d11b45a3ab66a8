"""npEM and spEM."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from mixcore.analysis.methods.blocks import (
    BLOCKS,
    FACTORS,
    MOST_PANELS,
    SHAPES,
    BlockOptions,
    usual_shape,
)
from mixcore.web import view
from mixcore.web.blocks import choose_blocks
from mixcore.web.charts import draw_row, pack, slider
from mixcore.web.page import Page, show_answer, show_notes
from mixcore.web.results import show_results
from mixcore.web.tables import show_table


def keep_scales(blocks: Any) -> None:
    """Joining keeps the scales that were shown, where a block's columns have the same one."""
    shown = page.selection.scale
    if page.choice.selection.scale is None and isinstance(shown, tuple) and blocks:
        labels, scales = (
            np.atleast_2d(blocks),
            np.array(shown),
        )  # each group may have its own blocks
        joined = (labels[:, None, :, None] == labels[None, :, None, :]).any(axis=(0, 1))
        kept = np.where((joined & (scales[:, None] != scales)).any(axis=1), "none", scales).tolist()
        view.choose(view.DATA, scale=kept)


def changed(name: str) -> None:
    if name == "blocks":
        keep_scales(view.scope("npem")["blocks"])
    if name not in ("solution", "factor"):
        view.forget("npem", "solution")
    if name in ("rule", "bandwidth"):
        view.forget("npem", "factor")
    if name == "rule":  # it stands for a value of `bandwidth`
        rule = view.scope("npem").pop("rule")
        view.choose("npem", bandwidth=1.0 if rule == "fixed" else rule)


page = Page("npem", "What shape has each group, assuming no shape?", changed)
controls, names = page.controls, page.selection.columns[: page.selection.n_fitted]
with page.settings:
    shapes = {key: text for key, text in SHAPES.items() if key != "symmetric" or len(names) == 1}
    tip = (
        "Which densities have the same shape, and differ only in location and scale. A shared "
        "shape is estimated more precisely in a small sample."
    )
    shape = controls.choice("Shapes", "shape", shapes, usual_shape(len(names)), help=tip)
    rules = {"adaptive": "Adaptive", "silverman": "Pooled", "fixed": "A number"}
    given = controls.get(
        "bandwidth", "adaptive", lambda v: v in ("adaptive", "silverman") or type(v) in (int, float)
    )
    tip = (
        "An adaptive bandwidth is chosen for each block and group, so the columns may have "
        "different units. A pooled one is the same for all, as in the method's paper."
    )
    bandwidth = controls.choice(
        "Bandwidth",
        "rule",
        rules,
        given if isinstance(given, str) else "fixed",
        help=tip,
        buttons=True,
    )
    if bandwidth == "fixed":
        tip = "The kernel's SD: in the data's units, or in SDs when shapes are shared and scaled."
        bandwidth = controls.number("h", "bandwidth", 1e-300, 1e300, 1.0, help=tip)
    tip = (
        "Draw each row's group at random at each step (stochastic EM), and do not use its "
        "probabilities as weights."
    )
    stochastic = controls.toggle("Stochastic variant", "stochastic", help=tip)
    seed = page.seed()
k = page.group_count(8)
with page.toolbar:
    blocks = choose_blocks(controls, names, k)
page.follow_scales(unasked=controls.get("blocks") is None)  # a block needs a single scale
data = page.rows(20_000, BLOCKS.accepts(BlockOptions()))
factor, solution = (
    controls.within("factor", 0.01, 100.0, 1.0),
    controls.within("solution", 0, 100, 0),
)
options = BlockOptions(k, blocks, bandwidth, factor, shape, stochastic, solution, seed)
analysis = page.analyse(BLOCKS, data, options)

show_answer(analysis)
slider(
    "Bandwidth",
    "blocks",
    [analysis.level_text(level) for level in range(len(FACTORS))],
    analysis.level,
    help="How much each density is smoothed. Left is rough, right is smooth.",
    on_release=lambda level: controls.set("factor", float(f"{FACTORS[level]:.3g}")),
    home=("Reset", len(FACTORS) // 2),
)
sweep = analysis.sweep
charts = analysis.cached(
    (analysis.sweep_key, "charts"),
    lambda _: [*map(pack, [*analysis.block_charts(*sweep), analysis.weight_chart()])],
)
per_row = 2 if len(charts) in (2, 4) else 3
for first in range(0, len(charts), per_row):
    height = 400 if len(charts) <= 3 else 250
    draw_row(
        charts[first : first + per_row],
        f"blocks-{first}",
        height=height,
        link="blocks",
        slots=per_row,
    )
if len(analysis.panels) > MOST_PANELS:
    show_notes([f"The first {MOST_PANELS} of {len(analysis.panels)} blocks are drawn."])


def solutions() -> None:
    st.markdown(
        "npEM does not maximise a likelihood, and different starts can reach different solutions. "
        "Look at each of them."
    )
    found = analysis.solutions
    labels = {number: f"Solution {number + 1}" for number in range(len(found))}
    controls.choice(
        "Show", "solution", labels, 0, help="The first was reached most often.", buttons=True
    )
    table = {
        "Solution": np.arange(1, len(found) + 1),
        "Starts that reached it": [fit.times_reached for fit in found],
        "Weights": [", ".join(f"{weight:.1%}" for weight in fit.weights) for fit in found],
        "Log-likelihood": [f"{fit.loglik:,.2f}" for fit in found],
    }
    show_table(pd.DataFrame(table))


show_results(page, analysis, {"Solutions": solutions})
