"""Named groups: their distributions in a column, their rows in a plane, and their shares."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import number, share
from mixcore.inference.covariates import Covariate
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
    colour,
    dots,
    joined,
    line,
    named_ticks,
    segments,
)
from mixcore.plots.data_layer import DataLayer, Direction
from mixcore.plots.scatter import Pair, plane, project

_TICK_LENGTH = 18  # characters of a name
_RIDGE = 0.72  # the height of a distribution, as a share of its row


class Legend(NamedTuple):
    names: Sequence[str]
    colours: Ints
    weights: Floats

    def ink(self, group: int) -> str:
        return colour(self.colours[group])

    def entry(self, group: int) -> str:
        name = self.names[group]
        return f"{name}: {share(self.weights[group])}" if len(self.names) > 1 else name


def _short(names: Sequence[str], most: int = _TICK_LENGTH) -> list[str]:
    return [name if len(name) <= most else f"{name[: most - 1]}…" for name in names]


def ridge_chart(
    title: str, along: Direction, grid: Floats, shapes: Floats, quantiles: Floats, legend: Legend
) -> Chart:
    """A row for each group: its density over its median, middle half and middle 90%."""
    k, traces = len(shapes), []
    for j, (shape, marks) in enumerate(zip(shapes, quantiles, strict=True)):
        floor, ink, seen = k - 1 - j, legend.ink(j), np.flatnonzero(shape > 0.003)
        if not len(seen):
            continue
        part, marks = slice(max(seen[0] - 1, 0), seen[-1] + 2), marks.clip(grid[0], grid[-1])
        x, y = grid[part], floor + _RIDGE * shape[part]
        traces += [
            area((np.r_[x[0], x, x[-1]], np.r_[floor, y, floor]), ink, opacity=0.3, width=0),
            line((marks[[0, 4]], [floor] * 2), ink, width=2),
            line((marks[[1, 3]], [floor] * 2), ink, width=6),
            dots((marks[[2]], [floor]), INK, size=7),
        ]
    rows = named_ticks(_short(legend.names), np.arange(k)[::-1])
    return Chart(title, traces, axes(along.axis(grid[[0, -1]]), axis("", (-0.2, k - 0.2), **rows)))


def answers_chart(title: str, shares: pd.DataFrame, legend: Legend) -> Chart:
    """At each level of an item, a bar for each group's share. `shares` has a row a group."""
    (k, n_levels), traces = shares.shape, []
    for j, own in enumerate(shares.to_numpy()):
        x, half = np.arange(n_levels) + 0.8 * ((j + 0.5) / k - 0.5), 0.36 / k
        bars = (
            np.c_[at + half * np.r_[-1, -1, 1, 1], [0, p, p, 0]]
            for at, p in zip(x, own, strict=True)
        )
        hover = [f"{legend.names[j]}: {level}, {p:.0%}" for level, p in shares.iloc[j].items()]
        traces += [
            area(joined(bars), legend.ink(j), _short(legend.names)[j], opacity=0.75, width=0),
            dots((x, own), legend.ink(j), size=3, hover=hover),
        ]
    across = axis("", (-0.5, n_levels - 0.5), **named_ticks(_short(list(shares))))
    return Chart(title, traces, axes(across, axis("Share", (0, 1.03), tickformat=".0%")))


def group_dots(
    points: Floats, labels: Ints, legend: Legend, hover: Sequence[str] | None = None
) -> list[Trace]:
    """Points (2, n) in their groups' colours."""
    size, traces = 6 if len(labels) < 600 else 4, []
    for j in range(len(legend.names)):
        own = np.flatnonzero(labels == j)
        texts = None if hover is None else [hover[row] for row in own.tolist()]
        name = _short(legend.names)[j]
        if len(legend.names) > MOST_IN_LEGEND:
            texts, name = texts or [legend.names[j]] * len(own), ""
        traces.append(
            dots(points[:, own], legend.ink(j), name, size=size, opacity=0.75, hover=texts)
        )
    return traces


def pair_chart(layer: DataLayer, pair: Pair, labels: Ints, legend: Legend) -> Chart:
    """`labels` are those of the rows that the data layer shows."""
    across, up = (direction.own_name or direction.label for direction in pair)
    traces = group_dots(project(layer.shown_values, pair), labels, legend)
    return Chart(layer.titled(f"{up} against {across}"), traces, plane(layer, pair))


def share_chart(
    name: str,
    covariate: Covariate,
    shares: Floats,
    limits: Floats | None,
    legend: Legend,
    where: str = "",
) -> Chart:
    """Shares (levels, k) as curves along a range, or side by side at each level.

    A level that has no rows has NaN.
    """
    n_levels, k = shares.shape
    places, labels, traces = covariate.places, covariate.labels, []
    seen = ~np.isnan(shares[:, 0])
    for j in range(k):
        ink = legend.ink(j)
        x = np.arange(n_levels) + 0.5 * ((j + 0.5) / k - 0.5) if places is None else places
        hover = [f"{legend.names[j]} at {labels[i]}: {shares[i, j]:.0%}" for i in range(n_levels)]
        if limits is not None:
            low, high = limits[:, j].T
            bars = line(segments(x, low, x, high), ink)
            traces.append(bars if places is None else band(x[seen], limits[seen, j], ink))
            hover = [f"{t} ({a:.0%} to {b:.0%})" for t, a, b in zip(hover, low, high, strict=True)]
        if places is not None:
            traces.append(line((x, shares[:, j]), ink))
        traces.append(dots((x, shares[:, j]), ink, legend.names[j], size=8, hover=hover))
    across = axis(name)
    if places is None:
        across = axis(name, (-0.5, n_levels - 0.5), **named_ticks(_short(labels)))
    title = where or f"Shares by {name}" + ("" if limits is None else ", with 95% intervals")
    return Chart(title, traces, axes(across, axis("Share", (-0.03, 1.03), tickformat=".0%")))


def forest_chart(title: str, found: pd.DataFrame, across: dict[str, Any], legend: Legend) -> Chart:
    """A band for each term, in which each group has a dot and its interval.

    The columns of `found` are the term, the group, the estimate and its limits.
    """
    codes, terms = pd.factorize(found.iloc[:, 0])
    groups, numbers = found.iloc[:, 1].to_numpy(), found.iloc[:, 2:5].to_numpy(float)
    shown, top = np.unique(groups), len(terms) - 0.5
    traces = [line(([1, 1], [-0.5, top]), GREY, width=1)] if across["type"] == "log" else []
    for place, group in enumerate(shown):
        own = (groups == group) & np.isfinite(numbers).all(axis=1)
        (middle, low, high), ink = numbers[own].T, legend.ink(group)
        y = len(terms) - 1 - codes[own] - 0.6 * ((place + 0.5) / len(shown) - 0.5)
        name = legend.names[group]
        hover = [f"{name}: {number(m)} ({number(a)} to {number(b)})" for m, a, b in numbers[own]]
        traces.append(line(segments(low, y, high, y), ink))
        traces.append(dots((middle, y), ink, name, size=8, hover=hover))
    ticks = named_ticks(_short(list(terms), 2 * _TICK_LENGTH), np.arange(len(terms))[::-1])
    return Chart(title, traces, axes(across, axis("", (-0.5, top), **ticks)))
