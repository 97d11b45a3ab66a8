"""The regression page's controls for the model, and its own tabs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markdown
from mixcore.analysis.followup.tables import written
from mixcore.analysis.methods import regression_tables as tables
from mixcore.analysis.methods.regression import RegressionAnalysis, RegressionOptions
from mixcore.analysis.methods.regression_wording import FAMILIES, unit_of
from mixcore.datasets.observations import Roles, settled
from mixcore.datasets.repeated import repeated_measures
from mixcore.exports.report.estimates import regression_draws
from mixcore.inference.grouping import N_RESAMPLES
from mixcore.web import view
from mixcore.web.cache import RESULTS
from mixcore.web.certainty import asked_for
from mixcore.web.controls import columns_or_none
from mixcore.web.page import Page, show_notes
from mixcore.web.tables import show_table
from mixcore.web.work import Worker

_CURVES = {"straight": "Straight", "quadratic": "Quadratic", "spline": "Spline"}
_RANDOM = {"auto": "Choose by BIC", "none": "None", "intercept": "Intercept"}
_RANDOM |= {"slope": "Intercept and slope"}
_MOST_LISTED = 500


def offer_trajectories(page: Page) -> None:
    """On another page, which would take a subject's rows for so many individuals."""
    source = page.choice.source
    found = RESULTS.get((*source.key, "repeated"), lambda: (repeated_measures(source),))[0]
    if found is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        text = (
            f"These may be repeated measures: each '{found.subject}' has several rows, along "
            f"'{found.time}'. This page takes every row for another individual."
        )
        st.info(markdown(text))
        st.button(
            "Look for groups of trajectories",
            help="Keep each subject's rows together, and group the subjects by their course.",
            on_click=partial(_go, page),
        )


def _go(page: Page) -> None:
    view.choose(view.DATA, data=page.choice.key)
    st.session_state["go_to"] = "regression"


def model_controls(page: Page) -> RegressionOptions:
    controls, source = page.controls, page.choice.source
    names = list(source.table.frame)
    numbers = list(source.table.frame.select_dtypes("number"))
    with page.settings:
        tip = "The columns chosen in the sidebar hold one measurement, at successive times."
        wide = controls.toggle("A column for each time", "wide", page.selection.stack, help=tip)
    page.selection = replace(page.selection, stack=False)
    roles = Roles()
    with st.container(horizontal=True, vertical_alignment="bottom", key="model"):
        if not wide:
            roles = _role_controls(page, names, numbers)
        tip = "The distribution of the response about its group's curve."
        family = controls.choice("Family", "family", FAMILIES, "normal", help=tip, width=140)
        out_of = None
        if family in ("poisson", "binomial"):
            label = "Exposure" if family == "poisson" else "Trials"
            tip = "The column that says what each count is out of. Without one, it is 1."
            choices = columns_or_none(numbers)
            out_of = controls.choice(label, "out_of", choices, None, help=tip, width=150)
        tip = "The shape of each group's curve along the first predictor."
        curve = controls.choice("Curve", "curve", _CURVES, "straight", help=tip, width=140)
    page.selection = replace(page.selection, known=None)
    with page.settings:
        random = "auto"
        if family == "normal" and (wide or roles.subject):
            tip = "Random effects let the subjects of one group differ in level, or also in slope."
            random = controls.choice("Random effects", "random", _RANDOM, "auto", help=tip)
        tip = "The groups' shares depend on these columns, by a multinomial logit."
        covariates = controls.several("Covariates", "covariates", names, (), help=tip)
        seed = page.seed()
    options = RegressionOptions(roles.response, roles.predictors, roles.subject, family, out_of)
    own: dict[str, Any] = {"wide": wide, "covariates": covariates, "curve": curve, "random": random}
    return replace(options, **own, n_components=controls.get("n_components"), seed=seed)


def _role_controls(page: Page, names: list[str], numbers: list[str]) -> Roles:
    """A suggestion stands until the user changes that role, whatever she does to the others."""
    controls, source, usual = page.controls, page.choice.source, Roles()
    with suppress(InputError):  # the page says why, when it asks for its rows
        usual = RESULTS.get(
            (*source.key, page.selection, "roles"), lambda: settled(source, page.selection, usual)
        )
    choices = columns_or_none(numbers) if usual.response is None else {n: n for n in numbers}
    tip = "The column whose course is modelled."
    response = controls.choice("Response", "response", choices, usual.response, help=tip, width=170)
    tip = (
        "Numbers or categories. The first is drawn on the horizontal axis, and is time in a "
        "trajectory."
    )
    is_swapped = response in usual.predictors and usual.response is not None
    suggested = (str(usual.response),) if is_swapped else usual.predictors
    predictors = controls.several("Predictors", "predictors", names, suggested, help=tip)
    tip = "Rows that share a value in this column belong to one group."
    choices = columns_or_none(names)
    subject = controls.choice("Subject", "subject", choices, usual.subject, help=tip, width=170)
    if response is not None and not predictors:
        raise InputError("Choose at least one predictor.")
    return Roles(response, predictors, subject)


def sections(analysis: RegressionAnalysis) -> dict[str, Callable[[], object]]:
    return {
        "Coefficients": partial(_coefficient_section, analysis),
        f"{unit_of(analysis.fit).capitalize()}s": partial(_subject_section, analysis),
        "Fit indices": partial(_index_section, analysis),
        "How sure?": partial(_bootstrap_section, analysis),
    }


def _coefficient_section(analysis: RegressionAnalysis) -> None:
    show_table(written(analysis.further_table("coefficients")))
    if heading := analysis.further_tables.get("log-odds"):
        st.caption(heading)
        show_table(written(analysis.further_table("log-odds")))
    scale = {"poisson": "the logarithm of the rate", "binomial": "the log odds"}
    if (name := scale.get(analysis.fit.family)) is not None:
        st.caption(f"The coefficients are effects on {name}.")


def _subject_section(analysis: RegressionAnalysis) -> None:
    fit, noun = analysis.fit, unit_of(analysis.fit)
    shares = fit.subjects
    labels = shares.index if noun == "subject" else analysis.data.x.index + 1
    table = shares.set_axis(analysis.group_names, axis=1).round(3)
    table.insert(0, f"{shares.index.name} ", labels)
    show_table(table.iloc[np.argsort(shares.to_numpy().max(axis=1), kind="stable")[:_MOST_LISTED]])
    more = f" Only the first {_MOST_LISTED} are listed." * (len(table) > _MOST_LISTED)
    st.caption(f"Each {noun}'s probability of each group, with the least certain first.{more}")


def _index_section(analysis: RegressionAnalysis) -> None:
    show_table(written(analysis.further_table("indices")))
    st.caption(
        f"Lower is better for AIC, BIC and ICL. BIC counts {unit_of(analysis.fit)}s. Entropy is 1 "
        "if every membership is certain."
    )


def _bootstrap_section(analysis: RegressionAnalysis) -> None:
    key, noun = (analysis.data.key, analysis.fit_key, "bootstrap"), unit_of(analysis.fit)
    if not asked_for("Run the bootstrap", key, f"Refit on {noun}s drawn at random from yours."):
        return
    draws = regression_draws(analysis, Worker())
    show_table(written(tables.bootstrap_table(analysis.fit, draws, analysis.group_names)))
    cautions = analysis.fit.bootstrap_cautions()
    show_notes([f"The limits come from {N_RESAMPLES} resamples of the {noun}s.", *cautions])
