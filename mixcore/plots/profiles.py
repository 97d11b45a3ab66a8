"""Rows and groups as lines across the columns."""

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore.plots.chart import Chart, axes, axis, faded, joined, line, named_ticks
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.groups import Legend

_MOST_CELLS = 6000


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
        values = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0).clip(1e-300)
    members, across = memberships.T * sample.weights, np.arange(sample.n_columns)
    means = members @ np.nan_to_num(values) / (members @ ~np.isnan(values)).clip(1e-300)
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


def _share_a_unit(values: Floats) -> bool:
    centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    return scale.max() < 5 * scale.min() and np.ptp(centre) < 10 * scale.max()
