"""The report's estimates with bootstrap intervals, and how surely the rows are classified."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.phrases import number
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.tables import centre_columns, with_limits
from mixcore.analysis.methods.base import Analysis
from mixcore.cluster import operator_executor
from mixcore.exports.figures import renamed_charts
from mixcore.exports.report.parts import Content, Heading, Paragraph, Table
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.item_profiles import profile_intervals
from mixcore.inference.resampling import Bootstrap, bootstrap
from mixcore.plots.centres import centres_chart
from mixcore.plots.items import item_profile_chart

N_RESAMPLES, SEED = 200, 0
EFRON = (
    "Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall."
)
_QUICK = 60_000  # rows times columns times components, up to which the refits are made unasked
_MOST_CHARTS = 4


def resampling_options(analysis: Analysis[Any]) -> dict[str, Any]:
    is_survey = analysis.data.selection.weights is not None
    return {"executor": operator_executor(), "survey_weights": is_survey, "seed": SEED}


def resampled(analysis: Analysis[Any]) -> Bootstrap | None:
    """The bootstrap that the user has run. Failing that, a new one if it is quick."""
    fit, how = analysis.fit, resampling_options(analysis)
    if analysis.bootstrap is not None:
        return analysis.bootstrap
    is_quick = fit.refits_quickly and analysis.data.x.size * fit.n_components <= _QUICK
    is_described = analysis.describes_columns and analysis.n_clusters <= analysis.most_described
    if not (is_quick and is_described):
        return None
    key = analysis.fit_key, "bootstrap"
    return analysis.cached(key, lambda p: bootstrap(fit, N_RESAMPLES, progress=p, **how))


def method(result: Bootstrap) -> str:
    return (
        "The intervals for the groups' shares and centres are percentile intervals from "
        f"{len(result.weights):,} bootstrap resamples (Efron and Tibshirani 1993), drawn with seed "
        f"{SEED}. Each resample was refitted, starting from the reported model."
    )


def interval_parts(groups: Groups, result: Bootstrap) -> Iterator[Content]:
    analysis, fit = groups.analysis, groups.analysis.fit
    weights, _ = with_limits(analysis, result, 0)
    lines = [["Share", *("{:.1%} ({:.1%} to {:.1%})".format(*own) for own in weights)]]
    lines = lines if groups.count > 1 else []
    charts = []
    for column, name in centre_columns(analysis).items():
        _, centres = with_limits(analysis, result, column)
        cells = [[number(value, 10 * np.ptp(own)) for value in own] for own in centres]
        lines.append([f"Centre of {name}", *("{} ({} to {})".format(*c) for c in cells)])
        charts.append(centres_chart(name, centres, groups.names, analysis.group_colours))
    table = pd.DataFrame(lines, columns=[" ", *groups.names])
    if groups.are_many:
        table = pd.DataFrame([*zip(*lines, strict=True)][1:], columns=table.iloc[:, 0].tolist())
        table.insert(0, " ", groups.names)
    yield Heading("Estimates with 95% intervals", 2)
    yield from [Table(table)] if lines else ()
    if charts:
        yield Paragraph(_centre_legend(analysis), "aside")
    yield from charts[:_MOST_CHARTS] if groups.count > 1 else ()
    if analysis.item_positions and isinstance(fit, FiniteFit | GroupFit):
        n, how = len(result.weights), resampling_options(analysis)
        limits = analysis.cached(
            (analysis.fit_key, "item limits", n),
            lambda p: profile_intervals(fit, n, progress=p, **how),
        )
        yield from renamed_charts(analysis, [item_profile_chart(fit, limits)])
    yield Paragraph(" ".join(result.warnings), "aside")


def _centre_legend(analysis: Analysis[Any]) -> str:
    fit = analysis.fit
    if (kind := analysis.data.known_kind) is not None:
        what = {"trials": "probability per trial", "exposure": "rate per unit of exposure"}
        return f"A centre is the group's true {what.get(kind, 'value, free of measurement error')}."
    if isinstance(fit, GroupFit):
        return "A centre is the group's median, or for counts its mean."
    if isinstance(fit, FiniteFit) and fit.is_curved:
        return "A centre is the group's median."
    if analysis.data.transform.rescales and not analysis.data.transform.projection:
        return "A centre is the group's mean on the fitted scale, taken back to the data's units."
    return "A centre is the group's mean."


def classification_parts(groups: Groups) -> Iterator[Content]:
    shares, weights = groups.grouping.own_memberships, groups.grouping.fit.data.weights
    labels = shares.argmax(axis=1)
    assigned = np.bincount(labels, weights, groups.count)
    certainty = np.bincount(labels, weights * shares.max(axis=1), groups.count)
    table = {
        " ": groups.names,
        "Share assigned": [f"{own:.1%}" for own in assigned / assigned.sum()],
        "Average posterior probability": certainty / np.where(assigned > 0, assigned, np.nan),
    }
    yield Heading("Classification", 2)
    yield Table(pd.DataFrame(table), ".3f")
    yield Paragraph(
        "Each individual is assigned to its likeliest group. The average is over those assigned "
        "to the group, and is 1 if all of them are certain to belong to it.",
        "aside",
    )
