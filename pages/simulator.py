"""Build a mixture with a known truth, and use it as the data on any page."""

import streamlit as st

from mixcore.analysis.layers import layer_of
from mixcore.datasets.roles import usual_selection
from mixcore.plots.scatter import truth_chart
from mixcore.simulation import MODELS, SHAPES, custom_model
from mixcore.web import sources, view
from mixcore.web.charts import draw
from mixcore.web.controls import Controls
from mixcore.web.page import dataset

st.title("What do the methods make of data whose truth I know?", anchor=False)
controls = Controls("simulator")
left, right = st.columns([1.1, 1])
with left:
    models = {sources.CUSTOM: "Build my own", **{key: model.title for key, model in MODELS.items()}}
    key = controls.choice(
        "Model", "model", models, sources.CUSTOM, help="Your own, or one from the papers."
    )
    recipe: dict[str, object] = {"data": key}
    if key == sources.CUSTOM:
        with st.container(horizontal=True):
            k = controls.slider("Groups", "k", 1, 5, 2, help="How many populations there are.")
            tip = "Within a group, the columns are independent and have the same distribution."
            width = controls.slider("Columns", "d", 1, 4, 1, help=tip)
        mix = []
        for j in range(1, k + 1):
            with st.container(horizontal=True):
                shapes = {shape: shape for shape in SHAPES}
                shape = controls.choice(
                    f"Group {j}", f"shape{j}", shapes, "normal", help="Its shape.", width=190
                )
                tip = "Weights are scaled to add up to one."
                weight = controls.number(
                    "Weight", f"weight{j}", 0.001, 1e3, 1.0, help=tip, step=0.1, width=100
                )
                mean = controls.number(
                    "Mean",
                    f"mean{j}",
                    -1e6,
                    1e6,
                    4.0 * (j - 1),
                    help="Its centre.",
                    step=0.5,
                    width=100,
                )
                sd = controls.number(
                    "SD", f"sd{j}", 0.001, 1e6, 1.0, help="Its spread.", step=0.1, width=100
                )
            mix.append([shape, weight, mean, sd])
        model, recipe = custom_model(mix, width), {**recipe, "mix": mix, "width": width}
    else:
        model = MODELS[key]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n = controls.number(
            "Rows", "rows", 10, sources.MOST_SIMULATED, model.n, help="How many to draw.", step=100
        )
        seed = controls.number(
            "Seed", "seed", 0, 10**6, 0, help="Another seed draws another sample."
        )
        tip = "Every page will then fit these rows, and draw the truth as a dashed line."
        if st.button("Use as the data", type="primary", help=tip):
            view.start_afresh(**recipe, n=n, draw=seed)
            st.switch_page("mixture_tree.py")
with right:
    source = sources.simulated(model, key, recipe.get("mix"), recipe.get("width"), n=n, seed=seed)
    data = dataset(source, usual_selection(source))
    draw(truth_chart(layer_of(data)), "truth", height=460)
