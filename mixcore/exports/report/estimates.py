"""The report's estimates with bootstrap intervals, and how surely the rows are classified."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.phrases import number
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.tables import with_limits
from mixcore.analysis.methods.base import Analysis
from mixcore.cluster import operator_executor
from mixcore.exports.figures import renamed_charts
from mixcore.exports.report.parts import Heading, Paragraph, Part, Table
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.item_profiles import profile_intervals
from mixcore.inference.resampling import bootstrap
from mixcore.plots.centres import centres_chart
from mixcore.plots.items import item_profile_chart

N_RESAMPLES, SEED = 200, 0
EFRON = (
    "Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall."
)
METHOD = (
    f"The intervals for the groups' shares and centres are percentile intervals from {N_RESAMPLES} "
    f"bootstrap resamples (Efron and Tibshirani 1993), drawn with seed {SEED}. Each resample was "
    "refitted from the reported model."
)
_QUICK = 60_000  # rows times columns times components, up to which the refits are made unasked
_MOST_CHARTS = 4


def has_quick_intervals(analysis: Analysis[Any]) -> bool:
    cost = analysis.data.x.size * analysis.fit.n_components
    return analysis.estimates_tails and analysis.fit.refits_quickly and cost <= _QUICK


def interval_parts(groups: Groups) -> Iterator[Part]:
    analysis, data, fit = groups.analysis, groups.data, groups.analysis.fit
    how: Any = {"executor": operator_executor()}
    how["survey_weights"] = data.selection.weights is not None
    result = groups.cached(
        "bootstrap", lambda p: bootstrap(fit, N_RESAMPLES, seed=SEED, progress=p, **how)
    )
    weights, _ = with_limits(analysis, result, 0)
    lines = [["Share", *("{:.1%} ({:.1%} to {:.1%})".format(*own) for own in weights)]]
    lines = lines if groups.count > 1 else []
    names = data.x.columns if data.transform.projection else data.raw.x.columns
    items, charts = analysis.item_positions, []
    for column in (j for j in range(len(names)) if j not in items):
        _, centres = with_limits(analysis, result, column)
        cells = [[number(value, 10 * np.ptp(own)) for value in own] for own in centres]
        lines.append([f"Centre of {names[column]}", *("{} ({} to {})".format(*c) for c in cells)])
        charts.append(centres_chart(names[column], centres, groups.names, analysis.group_colours))
    table = pd.DataFrame(lines, columns=[" ", *groups.names])
    if groups.are_many:
        table = pd.DataFrame([*zip(*lines, strict=True)][1:], columns=table.iloc[:, 0].tolist())
        table.insert(0, " ", groups.names)
    yield Heading("Estimates with 95% intervals", 2)
    yield from [Table(table)] if lines else ()
    if charts:
        yield Paragraph(_centre_legend(analysis), "aside")
    yield from charts[:_MOST_CHARTS] if groups.count > 1 else ()
    if items and isinstance(fit, FiniteFit | GroupFit):
        limits = groups.cached("item limits", lambda p: profile_intervals(fit, progress=p, **how))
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


def classification_parts(groups: Groups) -> Iterator[Part]:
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
