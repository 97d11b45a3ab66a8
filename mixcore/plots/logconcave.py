"""A log-concave mixture: densities with their knots, contours, and the tent."""

import numpy as np
import scipy

from mixcore._shared.arrays import Bools, Floats
from mixcore.logconcave import Density, LogConcaveFit
from mixcore.plots.chart import INK, Chart, axes, axis, colour, dots, joined, line, scene
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.density import density_chart
from mixcore.plots.scatter import Pair, group_chart

_TITLE = "Log-concave groups"


def logconcave_chart(
    layer: DataLayer, fit: LogConcaveFit, pair: Pair, changed: Bools | None = None
) -> Chart:
    """`changed` marks, among the rows that the data layer shows, those that a rival fit moves."""
    rows, mark = layer.shown_values, "Changes group"
    if layer.sample.n_columns == 1:
        chart = density_chart(layer, fit, title=_TITLE)
        if changed is None or not changed.any():
            return chart
        x = rows[changed, 0]
        height = np.full(len(x), 0.025 * chart.layout["yaxis"]["range"][1])
        rug = dots((x, height), INK, mark, size=8, symbol="circle-open")
        return Chart(chart.title, [*chart.traces, rug], chart.layout)
    outlines = []
    if [direction.column for direction in pair] == [0, 1] and layer.sample.n_columns == 2:
        for j, component in enumerate(fit.components):
            outline = joined(_contour(component, drop) for drop in (0.5, 1.5, 3))
            outlines.append(line(outline, colour(j), width=1.5))
    marked = None if changed is None else (mark, changed)
    groups = fit.predict(rows)
    return group_chart(
        _TITLE, layer, pair, groups, weights=fit.weights, marked=marked, outlines=outlines
    )


def _contour(tent: Density, drop: float) -> Floats:
    """The polygon within which the log-density is less than `drop` below its top."""
    excess = tent.heights - (tent.heights.max() - drop)
    first, second = tent.simplices.ravel(), np.roll(tent.simplices, 1, axis=1).ravel()
    crossed = excess[first] * excess[second] < 0
    first, second = first[crossed], second[crossed]
    share = (excess[first] / (excess[first] - excess[second]))[:, None]
    crossings = (1 - share) * tent.knots[first] + share * tent.knots[second]
    points = np.vstack([tent.knots[excess >= 0], crossings])
    corners = scipy.spatial.ConvexHull(
        (points - points[0]) / np.ptp(tent.knots, axis=0), qhull_options="QJ"
    )
    return points[np.r_[corners.vertices, corners.vertices[0]]]


def knot_chart(layer: DataLayer, fit: LogConcaveFit) -> Chart:
    traces = []
    for j, component in enumerate(fit.components):
        x, y = component.knots[:, 0], component.heights + np.log(fit.weights[j])
        traces += [line((x, y), colour(j), f"Group {j + 1}"), dots((x, y), colour(j), size=7)]
    top = max(trace["y"].max() for trace in traces)
    across = layer.directions[0].axis(layer.span(layer.directions[0]))
    layout = axes(across, axis("Log of weighted density", (top - 9, top + 0.5)))
    return Chart("Log-densities, straight between their knots", traces, layout)


def tent_chart(layer: DataLayer, fit: LogConcaveFit) -> Chart:
    traces, top, bottom = [], -np.inf, np.inf
    for j, component in enumerate(fit.components):
        z = component.heights + np.log(fit.weights[j])
        corners = dict(zip("ijk", component.simplices.T.tolist(), strict=True))
        mesh = {"x": component.knots[:, 0], "y": component.knots[:, 1], "z": z, **corners}
        style = {"color": colour(j), "flatshading": True, "hoverinfo": "skip", "showlegend": True}
        traces.append({"type": "mesh3d", "name": f"Group {j + 1}", **mesh, **style})
        ridges = np.column_stack([component.knots, z])[component.simplices[:, [0, 1, 2, 0]]]
        *floor, height = joined(ridges, 3)
        traces.append({**line(floor, INK, width=1), "type": "scatter3d", "z": height})
        top, bottom = max(top, z.max()), min(bottom, z.min())
    across, up = map(axis, layer.sample.names)
    layout = scene(across, up, axis("Log-density", (max(bottom, top - 7), top + 0.1)))
    return Chart("Log-densities: drag to turn them", traces, layout)
