"""Rows in a plane: coloured by group, with ellipses or contours."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.escaping import markup
from mixcore._shared.results import Fit
from mixcore.mixing import MixingFit
from mixcore.plots.chart import (
    GREY,
    INK,
    PALETTE,
    Chart,
    Trace,
    axes,
    by_colour,
    colour,
    dots,
    inks_for,
    joined,
    line,
    stipple,
)
from mixcore.plots.clouds import cloud
from mixcore.plots.data_layer import MOST_DOTS, DataLayer, Direction
from mixcore.plots.density import over_histogram
from mixcore.plots.names import group_label

DOUBTFUL = 0.8  # a row whose likeliest group has a lower probability is marked
_MOST_SPELT_OUT = 12  # groups
_MOST_MARKED = 150  # the rings of more rows would hide the groups
_ROWS_AT_ONCE = 50_000
Pair = Sequence[Direction]


def plane(layer: DataLayer, pair: Pair) -> dict[str, Any]:
    return axes(*(direction.axis(layer.span(direction)) for direction in pair))


def project(rows: Floats, pair: Pair) -> Floats:
    return np.array([direction.of(rows) for direction in pair])


def ring(covariance: Floats, pair: Pair, radius: float, n_points: int = 61) -> Floats:
    """An ellipse about the origin, `radius` standard deviations out: shape (n_points, 2)."""
    vectors = np.array([direction.vector for direction in pair])
    (first, both), (_, second) = vectors @ covariance @ vectors.T
    angles, lag = np.linspace(0, 2 * np.pi, n_points), both / np.sqrt(first * second)
    waves = np.cos([angles, angles - np.arccos(np.clip(lag, -1, 1))])
    return radius * waves.T * np.sqrt([first, second])


def ellipse(mean: Floats, covariance: Floats, pair: Pair, ink: str, radius: float = 2.448) -> Trace:
    """By default it holds 95% of a normal group's rows."""
    return line((project(mean[None], pair) + ring(covariance, pair, radius).T), ink)


def contours(
    layer: DataLayer, pair: Pair, logpdf: Callable[[Floats], Floats], drops: Sequence[float]
) -> Floats:
    """Where a log-density in the plane has dropped this far from its top: one polyline (2, n)."""
    x, y = (np.linspace(*layer.span(direction), 110) for direction in pair)
    logs = logpdf(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)).reshape(len(y), -1)
    if not np.isfinite(logs.max()):
        return joined([])
    tracer = contour_generator(x, y, (logs - logs.max()).clip(-2 * max(drops)))
    return joined(np.asarray(piece) for drop in drops for piece in tracer.lines(-drop))


def true_contours(layer: DataLayer, pair: Pair) -> list[Trace]:
    columns = [direction.column for direction in pair if direction.column is not None]
    if layer.truth is None or layer.unscaled is not None or len(set(columns)) < 2:
        return []
    outline = contours(layer, pair, layer.truth.restricted(columns).logpdf, (1, 3))
    return [line(outline, INK, "Truth", width=1, dash="dash")]


def doubtful(certainty: Floats) -> tuple[str, Bools]:
    """For `marked` in `group_chart`."""
    return f"Doubtful (under {DOUBTFUL:.0%})", certainty < DOUBTFUL


def group_chart(
    title: str,
    layer: DataLayer,
    pair: Pair,
    groups: Ints,
    *,
    weights: Floats,
    marked: tuple[str, Bools] | None = None,
    outlines: Sequence[Trace] = (),
    colours: Ints | None = None,
    rows: Ints | None = None,
) -> Chart:
    """`groups` and `marked` describe these `rows`: by default, those that the layer shows."""
    rows = layer.shown if rows is None else rows
    points, is_dense = project(layer.sample.values[rows], pair), len(rows) > len(layer.shown)
    size, traces, regions = 6 if len(groups) < 600 else 4, [], list[Trace]()
    spans = [layer.span(direction) for direction in pair]
    for j, (weight, ink) in enumerate(zip(weights, inks_for(len(weights), colours), strict=True)):
        name, own = _legend_entry(j, weight, len(weights)), groups == j
        if is_dense:
            counts, most = layer.sample.weights[rows[own]], MOST_DOTS // len(weights) + 1
            shaded, strays = cloud(points[:, own], counts, spans, ink, most)
            regions += shaded
            traces.append(strays | {"name": markup(name), "showlegend": bool(name)})
        else:
            traces.append(dots(points[:, own], ink, name, size=size, opacity=0.75))
    if marked is not None and 0 < marked[1].sum() <= _MOST_MARKED:
        traces.append(
            dots(points[:, marked[1]], INK, marked[0], size=size + 6, symbol="circle-open")
        )
    traces = [*regions, *traces, *outlines, *true_contours(layer, pair)]
    title = title + " (shaded by density)" * bool(regions) if is_dense else layer.titled(title)
    return Chart(title, traces, plane(layer, pair))


def _legend_entry(group: int, weight: float, n_groups: int) -> str:
    """Shorter if there are many groups, and empty once their colours repeat."""
    if n_groups > len(PALETTE):
        return ""
    label = group_label(group, weight)
    return label if n_groups <= _MOST_SPELT_OUT else label.removeprefix("Group ")


def likeliest(fit: Fit, rows: Ints, joining: Floats | None = None) -> tuple[Ints, Floats]:
    """Each of these fitted rows' group, and its probability. `joining` adds up components."""
    pieces = np.array_split(fit.own_rows()[rows], 1 + len(rows) // _ROWS_AT_ONCE)
    shares = (
        fit.memberships(p) if joining is None else fit.memberships(p) @ joining for p in pieces
    )
    labels, tops = zip(*((own.argmax(axis=1), own.max(axis=1)) for own in shares), strict=True)
    return np.concatenate(labels), np.concatenate(tops)


def plain_rows(layer: DataLayer, pair: Pair) -> list[Trace]:
    points = project(layer.shown_values, pair)
    return [stipple(points, GREY, "Data", size=5), *true_contours(layer, pair)]


def support_chart(
    layer: DataLayer, fits: Sequence[MixingFit], colours: Sequence[Ints], pair: Pair
) -> Chart:
    """Support points, sized by mass, with the heavier ones' ellipses: a frame for each level."""
    frames = []
    for fit, inks in zip(fits, colours, strict=True):
        centres, factor = project(fit.centres, pair), fit.factor
        outline, heavy = ring(factor @ factor.T, pair, 1, 29), fit.weights >= 0.02
        frame = [
            line(joined(centres.T[members[heavy[members]], None] + outline), ink, width=1.5)
            for ink, members in by_colour(inks)
        ]
        points = dots(centres, INK, size=4 + 26 * np.sqrt(fit.weights), opacity=0.9)
        points["marker"]["color"] = [colour(number) for number in inks]
        frames.append([*frame, points])
    title = layer.titled("Support points, with 1-SD ellipses")
    return Chart(title, plain_rows(layer, pair), plane(layer, pair), frames)


def truth_chart(layer: DataLayer) -> Chart:
    """A simulated sample under the density that it was drawn from."""
    title = "The sample and its truth"
    if layer.sample.n_columns == 1:
        histogram = layer.histogram([0])
        truth = layer.true_density(0, histogram.grid(400))
        return over_histogram(title, histogram, layer.sample.names[0], [truth])
    pair = layer.directions[:2]
    return Chart(layer.titled(title), plain_rows(layer, pair), plane(layer, pair))


def dispute_chart(layer: DataLayer, disputed: Bools) -> Chart:
    """`disputed` marks some of the rows that the data layer shows."""
    title, rows = (
        layer.titled("The rows on which the methods disagree"),
        layer.shown_values[disputed],
    )
    if layer.sample.n_columns == 1:
        histogram = layer.histogram([0])
        height = np.full(len(rows), 0.03 * histogram.heights.max())
        rug = dots((rows[:, 0], height), colour(5), "Disputed", symbol="circle-open", size=8)
        return over_histogram(title, histogram, layer.sample.names[0], [[rug]])
    pair = layer.pair(None, None)
    marks = dots(project(rows, pair), colour(5), "Disputed", symbol="circle-open", size=10)
    return Chart(title, [*plain_rows(layer, pair), marks], plane(layer, pair))
