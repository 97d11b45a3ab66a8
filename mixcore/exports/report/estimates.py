"""The report's estimates with bootstrap intervals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import number
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.profiles import profiles
from mixcore.analysis.followup.tables import centre_columns, with_limits
from mixcore.analysis.job import Job
from mixcore.analysis.methods import regression_tables as tables
from mixcore.analysis.methods.base import Analysis, Compute
from mixcore.analysis.methods.regression import RegressionAnalysis
from mixcore.exports.figures import renamed_charts
from mixcore.exports.report.parts import Content, Paragraph, Table
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.grouping import Draws, resample_groups
from mixcore.inference.item_profiles import item_profile, profile_intervals
from mixcore.inference.resampling import Bootstrap, bootstrap
from mixcore.plots.centres import centres_chart
from mixcore.plots.items import item_profile_chart

N_RESAMPLES, SEED = 200, 0
EFRON = (
    "Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall."
)
_QUICK = 150_000  # rows times columns times components, up to which the refits are made unasked
_MOST_CHARTS = 4


def resampling_options(analysis: Analysis[Any]) -> dict[str, Any]:
    is_survey = analysis.data.selection.weights is not None
    return {"survey_weights": is_survey, "seed": SEED}


def is_quick(analysis: Analysis[Any]) -> bool:
    fit = analysis.fit
    return fit.refits_quickly and analysis.data.x.size * fit.n_components <= _QUICK


def resampled(analysis: Analysis[Any]) -> Bootstrap | None:
    """The bootstrap that the user has run. Failing that, a new one if it is quick."""
    fit, how = analysis.fit, resampling_options(analysis)
    if analysis.bootstrap is not None:
        return analysis.bootstrap
    is_described = analysis.describes_columns and analysis.n_clusters <= analysis.most_described
    if not (is_quick(analysis) and is_described):
        return None
    key = analysis.fit_key, "bootstrap"
    return analysis.cached(key, Job(bootstrap, fit, N_RESAMPLES, **how))


def method(n_resamples: int, what: str) -> str:
    return (
        f"The intervals for the groups' {what} are percentile intervals from {n_resamples:,} "
        f"bootstrap resamples (Efron and Tibshirani 1993), drawn with seed {SEED}. Each resample "
        "was refitted, starting from the reported model."
    )


def interval_parts(groups: Groups, result: Bootstrap) -> Iterator[Content]:
    analysis = groups.analysis
    lines = _share_lines(groups, with_limits(analysis, result, 0)[0])
    charts = {}
    for column, name in centre_columns(analysis).items():
        _, centres = with_limits(analysis, result, column)
        cells = [[number(value, 10 * np.ptp(own)) for value in own] for own in centres]
        lines.append([f"Centre of {name}", *("{} ({} to {})".format(*c) for c in cells)])
        charts[name] = centres_chart(name, centres, groups.names, analysis.group_colours)
    yield from _estimates_table(groups, lines)
    if charts:
        yield Paragraph(_centre_legend(analysis), "aside")
    if groups.count > 1:
        telling = [profile.name for profile in profiles(groups) if profile.name in charts]
        yield from (charts[name] for name in (telling or [*charts])[:_MOST_CHARTS])
    yield from item_parts(groups, len(result.weights))
    yield Paragraph(" ".join(result.warnings), "aside")


def _share_lines(groups: Groups, weights: Floats) -> list[list[str]]:
    cells = ("{:.1%} ({:.1%} to {:.1%})".format(*own) for own in weights)
    return [["Share", *cells]] if groups.count > 1 else []


def _estimates_table(groups: Groups, lines: list[list[str]]) -> Iterator[Content]:
    if not lines:
        return
    table = pd.DataFrame(lines, columns=[" ", *groups.names])
    if groups.are_many:
        table = pd.DataFrame([*zip(*lines, strict=True)][1:], columns=table.iloc[:, 0].tolist())
        table.insert(0, " ", groups.names)
    yield Table("Estimates, with 95% intervals", table)


def item_parts(groups: Groups, n_resamples: int | None) -> Iterator[Content]:
    """Each group's probability of each answer. Without resamples there are no intervals."""
    analysis, fit = groups.analysis, groups.analysis.fit
    if not (analysis.item_positions and isinstance(fit, FiniteFit | GroupFit)):
        return
    (entries, values), limits = item_profile(fit), None
    if n_resamples is not None:
        limits = item_limits(analysis, fit, n_resamples)
    lines = []
    for j, entry in enumerate(entries):
        if entry.kind == "mean":
            continue
        name, style = fit.data.names[entry.column], ".0%" if entry.level else ".2f"
        cells = [format(value, style) for value in values[:, j]]
        if limits is not None:
            pairs = zip(cells, limits[:, j], strict=True)
            cells = [f"{cell} ({low:{style}} to {high:{style}})" for cell, (low, high) in pairs]
        lines.append([f"{name} = {entry.level}" if entry.level else f"Mean of {name}", *cells])
    title = "The answers in each group" + ", with 95% intervals" * (limits is not None)
    yield Table(title, pd.DataFrame(lines, columns=[" ", *groups.names]))
    if limits is not None:
        yield from renamed_charts(analysis, [item_profile_chart(fit, limits, analysis.colours)])


def item_limits(
    analysis: Analysis[Any], fit: FiniteFit | GroupFit, n: int, compute: Compute | None = None
) -> Floats:
    key, how = (analysis.fit_key, "item limits", n), resampling_options(analysis)
    return analysis.cached(key, Job(profile_intervals, fit, n, **how), compute)


def regression_draws(analysis: RegressionAnalysis, compute: Compute | None = None) -> Draws:
    """Of each group's weight and coefficients."""
    job = Job(resample_groups, analysis.grouping, tables.estimates)
    return analysis.cached((analysis.fit_key, "coefficient draws"), job, compute)


def regression_parts(groups: Groups, analysis: RegressionAnalysis) -> list[Content]:
    """The shares. The coefficients have intervals from their standard errors."""
    own = tables.estimates(analysis.grouping)
    weights = np.column_stack([own[:, 0], regression_draws(analysis).limits(own)[:, 0]])
    return [*_estimates_table(groups, _share_lines(groups, weights))]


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
