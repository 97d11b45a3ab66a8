"""Rows and groups as lines across the columns."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore.plots.chart import Chart, axes, axis, faded, joined, line, named_ticks
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.groups import Legend

_MOST_CELLS = 6000
_DIVERGING = [[0, "#0072B2"], [0.5, "#F5F5F5"], [1, "#C0392B"]]


def profile_chart(
    layer: DataLayer, memberships: Floats, legend: Legend, groups: Ints | None = None
) -> Chart:
    """The groups' means, over the rows that belong to them. `memberships` are of all rows.

    `groups` are those to draw, if not all.
    """
    sample = layer.sample
    shown = layer.shown[:: 1 + len(layer.shown) * sample.n_columns // _MOST_CELLS]
    standardised = bool(layer.scales) or not _share_a_unit(sample.values)
    values = sample.values
    if standardised:
        values = _standardised(values)
    means, across = _means(values, memberships.T * sample.weights), np.arange(sample.n_columns)
    labels, faint, bold = memberships[shown].argmax(axis=1), [], []
    for j in range(len(means)) if groups is None else groups:
        strands = joined(np.column_stack([across, row]) for row in values[shown[labels == j]])
        faint.append(line(strands, faded(legend.ink(j), 0.12), width=1))
        bold.append(line((across, means[j]), legend.ink(j), legend.entry(j), width=3.5))
    title = "Profiles"
    if len(shown) < len(values):
        title += f" (from {len(shown):,} of {len(values):,} rows)"
    columns = axis("", **named_ticks(layer.own_names or sample.names))
    up = axis("Standard deviations from the mean" if standardised else "Value")
    return Chart(title, faint + bold, axes(columns, up))


def heat_map(layer: DataLayer, memberships: Floats, names: Sequence[str]) -> Chart:
    """Every group's mean of every column, for when there are many of either."""
    sample = layer.sample
    means = _means(_standardised(sample.values), memberships.T * sample.weights)
    k, d = means.shape
    cells = {"type": "heatmap", "x": np.arange(d, dtype=float), "y": np.arange(k, dtype=float)}
    shading = {"z": means, "zmin": -2, "zmax": 2, "colorscale": _DIVERGING, "hoverinfo": "z"}
    columns = axis("", (-0.5, d - 0.5), **named_ticks(layer.own_names or sample.names))
    groups = axis("", (k - 0.5, -0.5), **named_ticks(names))
    title = "Group means, from 2 SD below the overall mean (blue) to 2 SD above it (red)"
    return Chart(title, [cells | shading], axes(columns, groups))


def _standardised(values: Floats) -> Floats:
    return (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0).clip(1e-300)


def _means(values: Floats, members: Floats) -> Floats:
    return members @ np.nan_to_num(values) / (members @ ~np.isnan(values)).clip(1e-300)


def _share_a_unit(values: Floats) -> bool:
    centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    return scale.max() < 5 * scale.min() and np.ptp(centre) < 10 * scale.max()
