"""The figures that can be saved, with the groups' names in them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mixcore.analysis.followup import profiles
from mixcore.analysis.followup.cutoffs import CutOffs, has_cutoffs
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.three_step import answered
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.registry import HOME
from mixcore.datasets.source import Source
from mixcore.plots.chart import Chart
from mixcore.plots.names import legend_of, renamed_trace

_MOST_PROFILES = 3
_MANY_MEANS = 40  # groups times columns, past which a heat map is easier to read than lines


def renamed_charts(analysis: Analysis[Any], charts: Sequence[Chart]) -> list[Chart]:
    names = analysis.renamed
    named = [replace(c, traces=[renamed_trace(t, names) for t in c.traces]) for c in charts]
    if names and analysis.method == HOME.name:  # the tree and its density have only colours
        legend = legend_of(analysis.group_names, analysis.group_colours.tolist())
        named[:2] = [replace(chart, traces=[*chart.traces, *legend]) for chart in named[:2]]
    return named


def all_figures(analysis: Analysis[Any], source: Source, own: Sequence[Chart]) -> list[Chart]:
    """The method's own, then those that describe the groups."""
    charts = renamed_charts(analysis, own)
    if analysis.n_clusters > analysis.most_described or not analysis.describes_columns:
        return charts
    groups = Groups(analysis, source)
    if groups.data.raw.x.shape[1] > 2:
        charts.append(profiles.line_chart(groups))
    if groups.count * groups.data.raw.x.shape[1] > _MANY_MEANS and groups.data.raw.x.shape[1] > 1:
        charts.append(profiles.heat_chart(groups))
    if has_cutoffs(analysis):
        charts.append(CutOffs(groups).still_chart())
    charts += profiles.profile_charts(groups, _MOST_PROFILES)
    return [*charts, *(chart for part in answered(analysis, source) for chart in part.charts())]


def figure_stem(chart: Chart, number: int) -> str:
    """A file's name, without its ending."""
    return "-".join([f"figure-{number}", *re.findall(r"[a-z0-9]+", chart.title.lower())[:3]])[:50]


def image(chart: Chart, file_type: str, *, titled: bool = True) -> bytes:
    from mixcore.plots import images  # Matplotlib would add to every start of the app

    return images.image(chart if titled else replace(chart, title=""), file_type)
