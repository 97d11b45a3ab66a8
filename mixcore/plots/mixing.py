"""A mixing distribution in one column, and what it says about each row."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import number, share
from mixcore._shared.results import Fit
from mixcore.inference.grids import value_grid, value_span
from mixcore.inference.resampling import Bootstrap
from mixcore.inference.true_values import TrueValues
from mixcore.mixing import MixingFit
from mixcore.plots.chart import (
    GREY,
    INK,
    Chart,
    Trace,
    area,
    axes,
    axis,
    band,
    colour,
    dots,
    line,
    segments,
)
from mixcore.plots.data_layer import DataLayer, Direction
from mixcore.plots.density import over_histogram, tally, tally_bars, tally_dots
from mixcore.plots.ticks import scaled_axis


def raw_values(fit: MixingFit) -> Floats:
    """The parameter that suits each row best."""
    return fit.raw_estimates()[:, 0]


def parameter_grid(fit: MixingFit) -> Floats:
    raw = raw_values(fit)[fit.data.weights > 0]
    low, high = np.clip(value_span(raw), *fit.family.parameter_range)
    return np.linspace(1e-4 * high if fit.family.parameter_range[0] > 0 else low, high, 400)


def frequency_chart(layer: DataLayer, fit: MixingFit, colours: Ints) -> Chart:
    """Observed against fitted frequencies, or densities for values that are not small counts."""
    sample, label = layer.sample, layer.sample.names[0]
    grid = value_grid(fit, 0, 300)
    curves = fit.marginals(0, grid) * fit.weights
    tallied = fit.family.is_discrete and len(grid) <= 80 and np.all(np.diff(grid) == 1)
    curves *= sample.total if tallied else 1
    groups = (curves[:, colours == j].sum(axis=1) for j in range(colours.max() + 1))
    traces = [line((grid, curve), colour(j), width=1.5) for j, curve in enumerate(groups)]
    traces.append(line((grid, curves.sum(axis=1)), INK, "Fitted"))
    if not tallied:
        truth = layer.true_density(0, grid)
        return over_histogram("Observed and fitted", layer.histogram([0]), label, [traces], truth)
    observed = tally(sample, grid)
    bars = tally_bars(grid, observed)
    traces.append(tally_dots(grid, observed, curves.sum(axis=1)))
    layout = axes(axis(label), axis("Frequency", rangemode="tozero"))
    return Chart("Observed and fitted frequencies", [bars, *traces], layout)


def mixing_chart(fit: MixingFit, colours: Ints, along: Direction, truth: TrueValues) -> Chart:
    """The stems, beside the plainer account that the rows allow."""
    grid, top, traces = parameter_grid(fit), fit.weights.max(), []
    if truth.verdict == "smooth" and truth.law is not None:
        heights = truth.law.prior.pdf(grid[1:-1])
        heights = (top * heights / max(np.quantile(heights, 0.99), 1e-300)).clip(max=1.12 * top)
        outline = grid[np.r_[1, 1 : len(grid) - 1, -2]], np.r_[0, heights, 0]
        traces.append(
            area(
                outline,
                GREY,
                "A single continuous distribution (not to scale)",
                opacity=0.2,
                width=0,
            )
        )
    for point, mass, ink in zip(fit.centres[:, 0], fit.weights, map(colour, colours), strict=True):
        hover = [f"{share(mass)} at {number(float(along.scale.inverse(point)))}"]
        traces.append(line(([point, point], [0, mass]), ink, width=3))
        traces.append(dots(([point], [mass]), ink, size=10, hover=hover))
    if truth.verdict != "smooth":
        several = truth.verdict == "several"
        values, shares = (truth.values, truth.fewest.weights) if several else ([truth.common], [1])
        name = "Groups" if truth.has_spread else "Fewest values"
        name = name if several else "One value"
        traces.append(dots((values, shares), INK, name, size=14, symbol="circle-open"))
        top = max(top, *shares)
    low, high = grid[[0, -1]]
    across = along.axis((low - 0.01 * (high - low) * (low == 0), high))
    layout = axes(across, axis("Share", (0, 1.12 * top), tickformat=".0%"))
    return Chart("Mixing distribution", traces, layout)


def shrinkage_chart(
    layer: DataLayer, along: Direction, raw: Floats, means: Floats, low: Floats, high: Floats
) -> Chart:
    ends = [raw.min(), raw.max()]
    traces = [
        line(segments(raw, low, raw, high), "rgba(140,140,140,0.4)", "90% interval", width=1),
        line((ends, ends), GREY, "No shrinkage", width=1, dash="dash"),
        dots((raw, means), INK, "Posterior mean", size=5),
    ]
    span = value_span(np.r_[raw, low, high], 0.03)
    across, up = (f"{along.label}, {source}" for source in ("from the row alone", "given all rows"))
    layout = axes(scaled_axis(across, along.scale, span), scaled_axis(up, along.scale, span))
    return Chart(layer.titled("Each row's estimate"), traces, layout)


def _cdf(fit: Fit, span: Floats, column: int = 0) -> Trace:
    order = np.argsort(fit.centres[:, column])
    x = np.r_[span[0], np.repeat(fit.centres[order, column], 2), span[-1]]
    return line((x, np.repeat(np.r_[0, np.cumsum(fit.weights[order])], 2)), INK)


def cdf_chart(fit: MixingFit, label: str, title: str) -> Chart:
    span = value_span(raw_values(fit), 0.02)
    layout = axes(axis(label, span), axis("Cumulative share", (-0.02, 1.02)))
    return Chart(title, [_cdf(fit, np.array(span))], layout)


def cdf_band_chart(fit: Fit, result: Bootstrap, column: int, label: str) -> Chart:
    assert result.cdf_grid is not None
    limits = band(result.cdf_grid, result.interval("cdfs"), GREY, "95% band")
    layout = axes(axis(label), axis("Cumulative share"))
    return Chart("Mixing distribution", [limits, _cdf(fit, result.cdf_grid, column)], layout)


def moving_stems_chart(title: str, fits: Sequence[MixingFit], label: str) -> Chart:
    """A frame for each of several mixing distributions."""
    frames = []
    for fit in fits:
        stems = line(segments(fit.support, 0.0, fit.support, fit.weights), colour(0), width=3)
        frames.append([stems, dots((fit.support, fit.weights), colour(0), size=6)])
    low, high = parameter_grid(fits[0])[[0, -1]]
    top = 1.1 * max(fit.weights.max() for fit in fits)
    across = axis(label, (low - 0.01 * (high - low), high))
    return Chart(title, [], axes(across, axis("Share", (0, top), tickformat=".0%")), frames)


def race_charts(fits: Sequence[MixingFit], best: float) -> list[Chart]:
    """Distance from the maximum log-likelihood, against steps and against time.

    The best so far is drawn, because the weights that the dual implies swing about as γ rises.
    """
    by_step, by_time = [], []
    for j, fit in enumerate(fits):
        steps = np.unique(np.geomspace(1, len(fit.history), 300).round().astype(int)) - 1
        gaps, ink = (best - np.maximum.accumulate(fit.history)[steps]).clip(1e-10), colour(j)
        dash = ("solid", "dash", "dot")[j % 3]
        by_step.append(line((steps + 1, gaps), ink, fit.solver, dash=dash))
        by_time.append(line((fit.time_history[steps].clip(1e-6), gaps), ink, fit.solver, dash=dash))
    up = axis("Log-likelihood gap", log=True, exponentformat="power")
    return [
        Chart("By steps", by_step, axes(axis("Steps, counting the start", log=True, dtick=1), up)),
        Chart("By time", by_time, axes(axis("Seconds", log=True, dtick=1), up)),
    ]
