"""A line between groups, with the rows that it misplaces."""

from dataclasses import replace

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore.plots.chart import GREY, INK, MOST_IN_LEGEND, Chart, Trace, area, line
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.density import curve_area, over_histogram
from mixcore.plots.groups import Legend

_MISPLACED = "#D62728"


def cutoff_chart(layer: DataLayer, grid: Floats, curves: Floats, legend: Legend) -> Chart:
    """The groups' weighted densities (len(grid), k) over the histogram. All is as drawn."""
    names = [legend.entry(j) * (curves.shape[1] <= MOST_IN_LEGEND) for j in range(curves.shape[1])]
    traces = [curve_area(grid, c, legend.ink(j), names[j]) for j, c in enumerate(curves.T)]
    label = layer.sample.names[0]
    return over_histogram("Cut-off", layer.histogram([0]), label, [traces])


def with_percentile(chart: Chart, place: float, name: str) -> Chart:
    mark = line(([place] * 2, chart.layout["yaxis"]["range"]), INK, name, width=1.5, dash="dot")
    return replace(chart, traces=[*chart.traces, mark])


def with_lines(
    chart: Chart, grid: Floats, curves: Floats, lower: Bools, lines: Floats, grey: Floats
) -> Chart:
    """A frame for each place of the line. `grey` holds the two ends of the grey zone."""
    (start, end), top = grey.clip(grid[0], grid[-1]), chart.layout["yaxis"]["range"][1]
    outline = [start, start, end, end], [0, top, top, 0]
    zone = area(outline, GREY, "Grey zone", opacity=0.16, width=0)
    low, high = curves[:, lower].sum(axis=1), curves[:, ~lower].sum(axis=1)

    def misplaced(at: float) -> list[Trace]:
        left, right = np.r_[grid[grid < at], at], np.r_[at, grid[grid > at]]
        x = np.r_[left[0], left, right, right[-1]]
        y = np.r_[0, np.interp(left, grid, high), np.interp(right, grid, low), 0]
        return [area((x, y), _MISPLACED, "Misplaced", opacity=0.45, width=0)]

    frames = [misplaced(at) for at in lines]
    return replace(chart, traces=[zone, *chart.traces], frames=frames, marks=lines.tolist())
