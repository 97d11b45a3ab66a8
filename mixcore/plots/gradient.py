"""The gradient function. It is never above zero at the maximum, and touches zero at the support."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore.mixing import MixingFit
from mixcore.plots.chart import (
    GREY,
    INK,
    Chart,
    Trace,
    axes,
    axis,
    colour,
    dots,
    line,
    named_ticks,
    scene,
    stipple,
)
from mixcore.plots.data_layer import DataLayer, Direction
from mixcore.plots.density import grid_near

_SHADES = [[0, "#440154"], [0.35, "#31688E"], [0.7, "#35B779"], [1, "#FDE725"]]  # viridis


def _squeezed(gradient: Floats) -> Floats:
    """Linear near zero and logarithmic far from it, since the gradient goes down to -n."""
    return np.sign(gradient) * np.log10(1 + np.abs(gradient))


def _gradient_axis(low: float, high: float = 0.0) -> dict[str, object]:
    ticks = np.r_[-(10.0 ** np.arange(9, -1, -1)), 0, 10.0 ** np.arange(10)]
    bottom, top = _squeezed(np.array([low, high]))
    ticks = ticks if top - bottom < 3.5 else ticks[::2]
    labels = [f"{tick:,.0f}".replace("-", "−") for tick in ticks]
    span = (bottom, top + 0.1 * (top - bottom))
    return axis("Gradient", span, **named_ticks(labels, _squeezed(ticks)))


def _support_dots(xy: Data, colours: Ints) -> Trace:
    trace = dots(xy, INK, size=8)
    trace["marker"]["color"] = [colour(number) for number in colours]
    return trace


def gradient_chart(
    fits: Sequence[MixingFit], colours: Sequence[Ints], grid: Floats, along: Direction | str
) -> Chart:
    """For one column: a frame for each of several fits to the same rows."""
    rows, frames, highest = fits[0].distinct_rows(), [], 0.0
    rows.exact(fits[-1].family)  # the finest summary, from which the others are made
    for fit, inks in zip(fits, colours, strict=True):
        points, support = grid_near(fit, grid), fit.centres[:, 0]
        heights = fit.gradient_on(rows, points[:, None])
        highest, curve = max(highest, heights.max()), _squeezed(heights)
        touching = _support_dots((support, np.interp(support, points, curve)), inks)
        frames.append([line((points, curve), INK, width=1.5), touching])
    ends = grid[[0, -1]] + np.array([-0.01, 0.01]) * (grid[-1] - grid[0]) * (grid[0] == 0)
    across = axis(along, ends) if isinstance(along, str) else along.axis(ends)
    layout = axes(across, _gradient_axis(-fits[0].data.total, min(highest, 1e6)))
    chart = Chart("Gradient function", [line((ends, [0, 0]), GREY, width=1)], layout, frames)
    return chart if len(fits) > 1 else chart.at(0)


def _surfaces(
    layer: DataLayer, fits: Sequence[MixingFit], steps: int
) -> tuple[Floats, Floats, list[Floats]]:
    x, y = (np.linspace(*layer.span(d), steps) for d in layer.directions[:2])
    points, rows = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), fits[0].distinct_rows()
    return x, y, [_squeezed(fit.gradient_on(rows, points)).reshape(len(y), -1) for fit in fits]


def gradient_map_chart(layer: DataLayer, fits: Sequence[MixingFit]) -> Chart:
    """For two columns: the surface from above."""
    x, y, surfaces = _surfaces(layer, fits, 44)
    shading = {"zmin": -np.log10(1 + layer.sample.total), "zmax": 0, "colorscale": _SHADES}
    style = {"type": "heatmap", "zsmooth": "fast", "showscale": False, "hoverinfo": "skip"}
    frames = [[{**style, **shading, "x": x, "y": y, "z": surface}] for surface in surfaces]
    across, up = layer.directions[:2]
    layout = axes(across.axis(x[[0, -1]]), up.axis(y[[0, -1]]))
    return Chart("Gradient surface: yellow is zero", [], layout, frames)


def gradient_3d_chart(layer: DataLayer, fit: MixingFit, colours: Ints) -> Chart:
    x, y, (z,) = _surfaces(layer, [fit], 140)
    surface = {"type": "surface", "x": x, "y": y, "z": z, "colorscale": _SHADES}
    tops = {**_support_dots(fit.centres.T, colours), "z": np.zeros(fit.n_components)}
    tops["marker"]["size"] = 4
    traces = [{**surface, "showscale": False, "hoverinfo": "skip"}, {**tops, "type": "scatter3d"}]
    across, up = map(axis, layer.sample.names)
    return Chart("Gradient surface", traces, scene(across, up, _gradient_axis(-fit.data.total)))


def row_gradient_chart(layer: DataLayer, fits: Sequence[MixingFit], along: Direction) -> Chart:
    """For more columns: the gradient's value at each row."""
    rows, values = fits[0].distinct_rows(), layer.shown_values
    x, frames = along.of(values), []
    for fit in fits:
        heights = _squeezed(fit.gradient_on(rows, values))
        frames.append([stipple((x, heights), INK)])
    span = layer.span(along)
    layout = axes(along.axis(span), _gradient_axis(-layer.sample.total))
    title = layer.titled("Gradient at each row")
    return Chart(title, [line((span, [0, 0]), GREY, width=1)], layout, frames)
