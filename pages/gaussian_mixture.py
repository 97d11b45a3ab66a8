"""A finite mixture of any family, latent classes among them, by EM or penalised EM."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.phrases import counted
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods.finite import FiniteAnalysis
from mixcore.analysis.methods.gaussian import GAUSSIAN, GaussianAnalysis, trace_texts
from mixcore.analysis.methods.model_names import has_profiles
from mixcore.plots.gaussian import bic_chart, fading_chart, gaussian_chart
from mixcore.web import view
from mixcore.web.charts import draw, pack, slider
from mixcore.web.finite import (
    count_section,
    covariate_section,
    diagnostics_section,
    model_controls,
    rival_models,
)
from mixcore.web.page import Page, show_answer
from mixcore.web.results import show_results

HEIGHT = 400


def changed(name: str) -> None:
    if name in (
        "family",
        "covariance",
        "n_components",
        "noise",
        "seed",
        "known_labels",
        "covariates",
    ):
        view.forget("gaussian", "picked")


page = Page("gaussian", "Which finite mixture or latent classes fit best?", changed)
controls, options = page.controls, model_controls(page)
method = GAUSSIAN.variant(options, page.selection)
with page.settings:
    if method is GAUSSIAN:
        penalties: dict[str | float, str] = {"auto": "Choose by BIC"}
        penalties |= {"paper": "The paper's constants"}
        penalties |= {size: f"A penalty of {size:g}" for size in (0.001, 0.003, 0.01, 0.03, 0.1)}
        if (own := controls.within("penalty", 1e-12, 1.0, None)) is not None:
            penalties[own] = f"A penalty of {own:g}"
        tip = (
            "The fit starts with too many components, and a penalty on their weights removes some."
        )
        penalty = controls.choice("Removing components", "penalty", penalties, "auto", help=tip)
        options = replace(options, penalty=penalty)
        tip = "Give every group the same covariance matrix. That needs fewer rows."
        controls.toggle("Common covariance", "common_covariance", help=tip)
    options = replace(
        options, seed=page.seed(), bootstrap_test=controls.get("bootstrap_test", False)
    )
data = page.rows(100_000, method.accepts(options))
analysis = page.analyse(method, data, options)
is_profile = isinstance(analysis, FiniteAnalysis) and has_profiles(analysis.fit)
across, up = (None, None) if is_profile else page.directions(analysis.layer)
analysis.options = replace(analysis.options, across=across, up=up)
said = show_answer(analysis)


def any_shape(analysis: FiniteAnalysis) -> None:
    if said.remarks:
        st.caption(markdown(" ".join(said.remarks)))
    if is_profile:
        with page.settings:
            tip = "Draw 95% intervals, from 200 bootstrap resamples."
            controls.toggle("Intervals", "intervals", analysis.shows_intervals, help=tip)
    left, right = st.columns([2.5 if is_profile else 1.5, 1])
    with left:
        draw(analysis.chart(), "gaussian", height=HEIGHT)
    with right:
        rival_models(page, analysis, HEIGHT)


def penalised(analysis: GaussianAnalysis) -> None:
    fit, search, counts = analysis.fit, analysis.search, analysis.counts
    left = st.container()
    if len(counts) > 1 and fit.n_components in counts:
        slider(
            "Number of groups",
            "bic",
            [f"{counted(c.n_components, 'group')} · BIC {c.bic:,.1f}" for c in search.candidates],
            counts.index(fit.n_components),
            help="Look at a fit with more or fewer groups than BIC chose.",
            on_release=lambda index: controls.set(
                "n_components", None if counts[index] == search.n_components else counts[index]
            ),
            home=("Lowest BIC", counts.index(search.n_components)),
        )
        left, right = st.columns([1.7, 1])
        with right:
            chart = replace(bic_chart(search.candidates), title="BIC: click to pick a fit")
            draw(chart, "bic", height=HEIGHT, link="bic")
    with left:
        pair = layer_of(data).pair(across, up)
        draw(gaussian_chart(layer_of(data), fit, pair), "gaussian", height=HEIGHT)


def animation(analysis: GaussianAnalysis) -> None:
    search, pair = analysis.search, layer_of(data).pair(across, up)
    tip = "Press Play, or drag through the steps."
    slider("Penalised EM", "fading", trace_texts(search), help=tip)
    key = (options.penalty, options.common_covariance, options.seed, across, up, "fading")
    packed = analysis.cached(key, lambda _: pack(fading_chart(layer_of(data), search, pair)))
    draw(packed, "fading", link="fading")


sections = {"Fit indices": partial(count_section, page, analysis)}
if isinstance(analysis, FiniteAnalysis):
    any_shape(analysis)
    if options.covariates and analysis.n_clusters > 1:
        sections["Covariates"] = partial(covariate_section, page, analysis)
    if analysis.fit.items:
        sections["Diagnostics"] = partial(diagnostics_section, analysis)
elif isinstance(analysis, GaussianAnalysis):
    penalised(analysis)
    sections |= {"Animation": partial(animation, analysis)} if analysis.search.trace else {}
show_results(page, analysis, sections)
