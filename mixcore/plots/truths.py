"""Noisy rows beside the true values that explain them."""

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import share
from mixcore.inference.grids import value_span
from mixcore.inference.true_values import TrueValues
from mixcore.mixing import MixingFit
from mixcore.mixing.result import log_densities
from mixcore.plots.chart import GREY, INK, Chart, area, axes, axis, colour, dots, line, segments
from mixcore.plots.data_layer import Direction

_MOST_ROWS = 80
_LIKELY = 1.92  # the fall in a row's log-likelihood at the ends of its 95% interval


def _own_intervals(fit: MixingFit, table: Floats, raw: Floats) -> Floats:
    """For each row (n, 2), the true values that it allows by itself, as far as a chart shows."""
    low, high = np.clip(value_span(np.r_[raw, fit.support], 1.0), *fit.family.parameter_range)
    grid = np.union1d(np.linspace(low, high, 2001), raw)[1:-1]
    logs = log_densities(fit.family, table, grid[:, None])
    allowed = logs >= logs.max(axis=1, keepdims=True) - _LIKELY
    return np.column_stack(
        [grid[allowed.argmax(axis=1)], grid[::-1][allowed[:, ::-1].argmax(axis=1)]]
    )


def rows_chart(fit: MixingFit, clusters: Ints, along: Direction, truth: TrueValues) -> Chart:
    """The rows in order, each with its own interval. A long table shows only some."""
    raw, weights = fit.raw_estimates()[:, 0], fit.data.weights
    order = np.argsort(raw, kind="stable")
    n = int(np.clip(round(weights.sum()), 1, _MOST_ROWS))
    shown = order[
        np.searchsorted(weights[order].cumsum(), (np.arange(n) + 0.5) / n * weights.sum())
    ]
    table, raw, heights = fit.own_rows()[shown], raw[shown], (np.arange(n) + 0.5) / n
    ends = _own_intervals(fit, table, raw)
    groups = (fit.memberships(table) @ np.eye(clusters.max() + 1)[clusters]).argmax(axis=1)
    traces = []
    if truth.verdict == "smooth" and truth.law is not None:
        outline = truth.law.prior.ppf([0.05, 0.05, 0.95, 0.95]), [0, 1, 1, 0]
        traces.append(area(outline, GREY, "Central 90% of the true values", opacity=0.15, width=0))
    else:
        values = truth.values if truth.verdict == "several" else np.array([truth.common])
        name = "True values" if len(values) > 1 else "True value"
        name = "Centres of the groups" if len(values) > 1 and truth.has_spread else name
        traces.append(line(segments(values, 0.0, values, 1.0), INK, name, width=1, dash="dash"))
    shares = truth.fewest.weights
    if len(shares) != clusters.max() + 1:
        shares = np.bincount(clusters, fit.weights).astype(float)
    for group, weight in enumerate(shares):
        own, ink = groups == group, colour(group)
        bars = segments(ends[own, 0], heights[own], ends[own, 1], heights[own])
        name = f"Group {group + 1}: {share(weight)}" if len(shares) > 1 else ""
        traces += [line(bars, ink, width=1), dots((raw[own], heights[own]), ink, name, size=5)]
    span = value_span(
        np.r_[raw, np.quantile(ends[:, 0], 0.03), np.quantile(ends[:, 1], 0.97)], 0.03
    )
    up = axis("Rows, in order", (0, 1), tickformat=".0%")
    which = "Each row" if weights.sum() <= _MOST_ROWS else f"{n} evenly spaced rows, each"
    return Chart(f"{which} with its 95% interval", traces, axes(along.axis(span), up))
