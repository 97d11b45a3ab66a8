"""The Overview at each number of groups that its slider offers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mixcore._shared.errors import InputError
from mixcore._shared.phrases import counted
from mixcore._shared.tasks import Callback, Progress
from mixcore.analysis.group_colours import followed_labels, followed_rows
from mixcore.analysis.methods.base import Compute
from mixcore.analysis.methods.overview import FEW_GROUPS, OverviewAnalysis
from mixcore.plots.chart import Chart
from mixcore.plots.divisions import Level, divisions_chart
from mixcore.plots.overview import plain_pair, plane_chart

_SIGNS = {"one": "", "overlapping": "○", "separate": "●"}


def at_each_count(
    analysis: OverviewAnalysis, compute: Compute, progress: Callback
) -> Iterator[OverviewAnalysis]:
    """Without the user's edits, and without the counts that the rows do not allow."""
    ours = analysis.suggested.n_components
    counts = sorted(analysis.counts, key=lambda count: (count > FEW_GROUPS, abs(count - ours)))
    for n_done, count in enumerate(counts):
        progress(Progress(n_done / len(counts), f"Trying {counted(count, 'group')}"))
        other = analysis.with_options(compute, **analysis.choosing(count))
        if other.fit.n_components == count:
            yield other


def evidence_of(analysis: OverviewAnalysis) -> tuple[str, str]:
    """In brief, and in words."""
    fit = analysis.fit
    if fit.n_components == 1:
        return "", ""
    try:
        agreement = fit.agreement_at(fit.n_components)
    except InputError:
        agreement = np.nan
    sign = _SIGNS[fit.evidence]
    if np.isnan(agreement):
        return sign, f"{sign} {fit.evidence}"
    return f"{sign} {agreement:.2f}", f"{sign} {fit.evidence} · agreement {agreement:.2f}"


def chart_beside(other: OverviewAnalysis, shown: OverviewAnalysis) -> Chart:
    """Of `other`, if possible in the view of `shown`, so that the rows stay put during a drag."""
    is_plane = shown.data.n_columns > 1 and not (shown.draws_items or other.draws_items)
    if not is_plane or other.layer.scales != shown.layer.scales:
        chart, layout = other.chart(), shown.chart().layout
        is_alike = shown.data.n_columns == 1 and chart.layout["xaxis"] == layout["xaxis"]
        return replace(chart, layout=layout) if is_alike else chart
    pair = plain_pair(shown.layer, shown.fit, shown.options.across, shown.options.up)
    return plane_chart(shown.layer, other.fit, pair, other.colours, shown.fit)


def divisions(shown: OverviewAnalysis, others: Mapping[int, OverviewAnalysis]) -> Chart:
    """At its own count it has the groups that are shown, with any edits."""
    counts, analyses = shown.counts, {**others, shown.fit.n_components: shown}
    levels = [
        Level(position, followed_labels(analyses[count].fit), analyses[count].colours)
        for position, count in enumerate(counts)
        if count in analyses
    ]
    return divisions_chart(levels, shown.fit.data.weights[followed_rows(shown.fit)], counts)
