"""Histograms under fitted densities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import number, written
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore.inference.resampling import Bootstrap
from mixcore.kernel import KernelFit
from mixcore.mixing import MixingFit
from mixcore.plots.chart import (
    GREY,
    INK,
    MOST_IN_LEGEND,
    Chart,
    Trace,
    area,
    axes,
    axis,
    band,
    by_colour,
    colour,
    dots,
    joined,
    line,
)
from mixcore.plots.data_layer import DataLayer, Histogram
from mixcore.plots.names import group_label

MOST_NAMED = 8  # groups in a legend
_BELL = np.sinh(np.linspace(-2, 2, 29))  # in standard deviations, closer together near the top


def curve_area(grid: Floats, heights: Floats, ink: str, name: str = "") -> Trace:
    return area(
        (grid[np.r_[0, : len(grid), -1]], np.r_[0, heights, 0]), ink, name, opacity=0.2, width=1.5
    )


def tally(sample: Sample, counts: Floats) -> Floats:
    """How many rows of one column have each of these consecutive whole numbers."""
    edges = np.r_[counts - 0.5, counts[-1] + 0.5]
    return np.histogram(sample.values[:, 0], edges, weights=sample.weights)[0]


def tally_bars(counts: Floats, observed: Floats, aside: str = "") -> Trace:
    x, y = (counts[:, None] + [-0.42, -0.42, 0.42, 0.42]).ravel(), np.outer(observed, [0, 1, 1, 0])
    return area((x, y.ravel()), GREY, f"Observed{aside}", opacity=0.35, width=0)


def tally_dots(counts: Floats, observed: Floats, fitted: Floats, name: str = "") -> Trace:
    rows = zip(counts, observed, fitted, strict=True)
    hover = [
        f"{written(count)}: observed {written(seen)}, fitted {due:.1f}" for count, seen, due in rows
    ]
    return dots((counts, fitted), INK, name, hover=hover)


def over_histogram(
    title: str,
    histogram: Histogram,
    label: str,
    frames: Sequence[Sequence[Trace]],
    still: Sequence[Trace] = (),
) -> Chart:
    """Axes that hold the histogram and nearly all the frames, and stay put from one to the next."""
    tops = [max([0, *(np.nanmax(t["y"], initial=0) for t in frame)]) for frame in frames]
    top = max(histogram.heights.max(), min(np.quantile(tops, 0.8), 2.5 * histogram.heights.max()))
    along = histogram.direction
    across = (
        along.axis(histogram.span)
        if along and label == along.label
        else axis(label, histogram.span)
    )
    layout = axes(across, axis("Density", (0, 1.1 * top)))
    chart = Chart(
        title, [histogram.trace(), *histogram.shading(0, 1.1 * top), *still], layout, frames
    )
    return chart if len(frames) > 1 else chart.at(0)


def density_chart(layer: DataLayer, fit: Fit, title: str = "") -> Chart:
    """The histogram of a fit's one column, with the mixture and its weighted components."""
    histogram = layer.histogram([0])
    grid = histogram.grid(500)
    curves = layer.marginals(fit, 0, grid)
    few = fit.n_components <= MOST_NAMED
    traces = [
        curve_area(grid, curve, colour(j), group_label(j, fit.weights[j]) if few else "")
        for j, curve in enumerate(curves.T)
    ]
    traces.append(line((grid, curves.sum(axis=1)), INK, "Mixture"))
    truth, label = layer.true_density(0, grid), layer.sample.names[0]
    return over_histogram(title or "Fitted density", histogram, label, [traces], truth)


def grid_near(fit: MixingFit, grid: Floats) -> Floats:
    """The grid, with the support points and with more steps around them if they are narrow."""
    sigma = fit.family.narrowest
    offsets = sigma * np.linspace(-3, 3, 13) if sigma < 2 * np.diff(grid).max() else np.zeros(1)
    extra = (fit.centres + offsets).ravel()
    return np.union1d(grid, extra[(extra >= grid[0]) & (extra <= grid[-1])])


def level_density_chart(
    layer: DataLayer, fits: Sequence[MixingFit], colours: Sequence[Ints]
) -> Chart:
    """The same for each level of a sieve in one column, with the colours of the tree."""
    histogram = layer.histogram([0])
    grid, frames = histogram.grid(200), []
    for fit, branch_colours in zip(fits, colours, strict=True):
        offsets = fit.factor[0, 0] * _BELL
        bell = np.r_[0, fit.marginals(0, fit.centres[0, 0] + offsets)[1:-1, 0], 0]
        outlines = np.stack([fit.centres + offsets, np.outer(fit.weights, bell)], axis=2)
        frame = [area(joined(outlines[members]), ink) for ink, members in by_colour(branch_colours)]
        points = grid_near(fit, grid)
        frames.append([*frame, line((points, np.exp(fit.logpdf(points))), INK, "Mixture")])
    truth = layer.true_density(0, grid)
    return over_histogram("Fitted density", histogram, layer.sample.names[0], frames, truth)


def rug(chart: Chart, values: Floats) -> Floats:
    """Places (2, n) for these values along the foot of a chart, scattered so that ties show."""
    heights = np.random.default_rng(0).uniform(0.02, 0.12, len(values))
    return np.array([values, heights * chart.layout["yaxis"]["range"][1]])


def block_chart(
    layer: DataLayer, fits: Sequence[KernelFit], colours: Sequence[Ints], columns: list[int]
) -> Chart:
    """The pooled columns of one block under each group's weighted density, a frame a fit."""
    histogram = layer.histogram(columns)
    grid, frames = histogram.grid(220), []
    for fit, inks in zip(fits, colours, strict=True):
        curves, frame = fit.marginals(columns[0], grid) * fit.weights, []
        for j in np.argsort(inks):
            block = fit.blocks[j, columns[0]]
            mean, sd = fit.locations[j, block], fit.scales[j, block]
            moments = f"mean {number(mean, sd)}, SD {number(sd)}"
            name = f"{j + 1}: {fit.weights[j]:.1%}, {moments}"
            frame.append(line((grid, curves[:, j]), colour(inks[j]), name, width=2.5))
        frames.append(frame)
    title = ", ".join(layer.sample.names[column] for column in columns)
    chart = over_histogram(title, histogram, "", frames, layer.true_density(columns[0], grid))
    return replace(chart, traces=[histogram.trace(""), *chart.traces[1:]])


def overlay_chart(layer: DataLayer, fits: dict[str, Fit], column: int) -> Chart:
    """Several methods' mixture densities. They differ by dash, since colours stand for groups."""
    histogram = layer.histogram([column])
    grid = histogram.grid(400)
    dashes = ("solid", "dash", "dot", "dashdot")
    traces = [
        line(
            (grid, layer.marginals(fit, column, grid).sum(axis=1)),
            colour(7 - i),
            name,
            dash=dashes[i % 4],
        )
        for i, (name, fit) in enumerate(fits.items())
    ]
    truth, label = layer.true_density(column, grid), layer.sample.names[column]
    return over_histogram("Fitted densities", histogram, label, [traces], truth)


def band_chart(layer: DataLayer, fit: Fit, result: Bootstrap, column: int, colours: Ints) -> Chart:
    grid, stretch = layer.place(result.grid, column), layer.stretch(result.grid, column)
    curves = fit.marginals(column, result.grid) * fit.weights * stretch[:, None]
    traces = [band(grid, result.interval("densities") * stretch[:, None], GREY, "95% band")]
    if result.component_densities is not None:
        limits = result.interval("component_densities") * stretch[:, None, None]
        for j, ink in enumerate(map(colour, colours)):
            traces += [
                band(grid, limits[:, j], ink),
                line(
                    (grid, curves[:, j]), ink, f"Group {j + 1}" * (len(colours) <= MOST_IN_LEGEND)
                ),
            ]
    traces.append(line((grid, curves.sum(axis=1)), INK, "Mixture"))
    layout = axes(layer.directions[column].axis(grid[[0, -1]]), axis("Density", rangemode="tozero"))
    return Chart("Pointwise bootstrap bands", traces, layout)
