"""A finite mixture over its rows, on the scales that it was fitted on."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtri

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.scales import RAW
from mixcore.finite import FiniteFit
from mixcore.inference.grids import value_span
from mixcore.plots.chart import GREY, INK, Chart, axes, axis, colour, inks_for, line
from mixcore.plots.data_layer import DataLayer, Histogram
from mixcore.plots.density import (
    MOST_NAMED,
    curve_area,
    over_histogram,
    tally,
    tally_bars,
    tally_dots,
)
from mixcore.plots.names import group_label
from mixcore.plots.scatter import Pair, doubtful, ellipse, group_chart, likeliest

_MOST_TALLIED = 60  # whole numbers that each get a bar


def finite_layer(fit: FiniteFit, layer: DataLayer | None = None) -> DataLayer:
    """The fit's rows on its scales. `layer` holds them as the fit was given them."""
    layer = layer or DataLayer(fit.data)
    if _are_tallied(fit) or any(scale is not RAW for scale in layer.scales):
        return layer
    return layer.on_scales([fit.plainest_scale(j) for j in range(fit.data.n_columns)])


def _values(fit: FiniteFit) -> Floats:
    """Of the one column, where they count."""
    return fit.data.values[fit.setting.rows.counted, 0]


def _are_tallied(fit: FiniteFit) -> bool:
    return fit.has_whole_rows and np.subtract(*value_span(_values(fit), 0.0)) >= -_MOST_TALLIED


def finite_chart(
    layer: DataLayer,
    fit: FiniteFit,
    pair: Pair | None = None,
    groups: Ints | None = None,
    title: str = "",
    shares: Floats | None = None,
    colours: Ints | None = None,
) -> Chart:
    """`layer` is from `finite_layer`.

    `groups` numbers each component's group from 0, or is -1. `shares` are the groups', if some
    have no component. `colours` are theirs too, for one column.
    """
    groups = np.arange(fit.n_components) if groups is None else np.asarray(groups)
    joining = 1.0 * (
        groups[:, None] == np.arange(groups.max() + 1 if shares is None else len(shares))
    )
    names = _group_names(fit.weights @ joining if shares is None else shares, joining)
    if layer.sample.n_columns > 1:
        return _plane_chart(layer, fit, pair or layer.pair(None, None), joining, title)
    inks = inks_for(len(names), colours)
    if _are_tallied(fit):
        title = title or "Observed and fitted frequencies"
        return _tally_chart(layer, fit, joining, names, inks, title)
    return _curve_chart(layer, fit, joining, names, inks, title or "Fitted density")


def _group_names(weights: Floats, joining: Floats) -> list[str]:
    if not 1 < len(weights) <= MOST_NAMED:
        return [""] * len(weights)
    return [
        group_label(j, weight) if joining[:, j].any() else "" for j, weight in enumerate(weights)
    ]


def _curve_chart(
    layer: DataLayer, fit: FiniteFit, joining: Floats, names: list[str], inks: list[str], title: str
) -> Chart:
    histogram = _whole_histogram(layer, fit) if fit.has_whole_rows else layer.histogram([0])
    grid = histogram.grid(500)
    if fit.is_discrete:
        scale = RAW if layer.unscaled is None else layer.scales[0]
        counts = np.unique(scale.inverse(grid).round().clip(0))
        widths = scale.forward(counts + 0.5) - scale.forward(counts - 0.5)
        grid, curves = scale.forward(counts), _probabilities(fit, counts) / widths[:, None]
    else:
        curves = layer.marginals(fit, 0, grid)
    curves = curves @ joining * (1 - fit.noise_share)
    traces = [
        curve_area(grid, curve, inks[j], name)
        for j, (curve, name) in enumerate(zip(curves.T, names, strict=True))
    ]
    noise = _noise_density(layer, fit, grid)
    if fit.noise_share:
        name = f"Noise: {fit.noise_share:.1%}"
        traces.append(line((grid, noise), GREY, name, width=1.5, dash="dot"))
    traces.append(line((grid, curves.sum(axis=1) + noise), INK, "Mixture"))
    label, truth = layer.sample.names[0], layer.true_density(0, grid)
    return over_histogram(title, histogram, label, [traces], truth)


def _noise_density(layer: DataLayer, fit: FiniteFit, grid: Floats) -> Floats:
    """It is flat on the fit's scale, which need not be the one that is drawn."""
    if fit.model.noise is None:
        return np.zeros(len(grid))
    values = grid if layer.unscaled is None else layer.scales[0].inverse(grid)
    (scale,), (low, high) = fit.model.scales, fit.model.noise[:, 0]
    inside = scale.allows(values) & (scale.forward(values) >= low) & (scale.forward(values) <= high)
    heights = np.zeros(len(grid))
    heights[inside] = np.exp(scale.log_slope(values[inside])) * layer.stretch(values[inside])
    return fit.noise_share * heights / (high - low)


def _probabilities(fit: FiniteFit, counts: Floats) -> Floats:
    """Of these whole numbers, in each weighted component."""
    if fit.is_discrete:
        return fit.marginals(0, counts) * fit.weights
    return np.exp(fit.log_joint(counts[:, None]))


def _whole_histogram(layer: DataLayer, fit: FiniteFit) -> Histogram:
    """On a curved scale even bins would beat with the whole numbers, so edges fall between them."""
    even = layer.histogram([0])
    if layer.unscaled is None:
        return even
    scale, sample = layer.scales[0], layer.unscaled
    ends = np.unique(np.floor(scale.inverse(even.edges)).clip(_values(fit).min() - 1) + 0.5)
    edges = scale.forward(ends)
    masses = np.histogram(sample.values[:, 0], ends, weights=sample.weights)[0] / sample.total
    span = min(even.span[0], edges[0]), even.span[1]
    return replace(even, edges=edges, heights=masses / np.diff(edges), span=span)


def _tally_chart(
    layer: DataLayer, fit: FiniteFit, joining: Floats, names: list[str], inks: list[str], title: str
) -> Chart:
    sample, (low, high) = fit.data, value_span(_values(fit), 0.0)
    counts = np.arange(np.ceil(low), np.floor(high) + 1)
    observed = tally(sample, counts)
    curves = _probabilities(fit, counts) @ joining * (1 - fit.noise_share) * sample.total
    fitted = curves.sum(axis=1) + fit.noise_share * sample.total / max(len(counts) - 1, 1)
    far = np.count_nonzero((_values(fit) < low) | (_values(fit) > high))
    traces = [tally_bars(counts, observed, f" ({far:,} far off the axis)" if far else "")]
    for j, name in enumerate(names):
        traces.append(line((counts, curves[:, j]), inks[j], name, width=2.5))
    traces.append(tally_dots(counts, observed, fitted, "Fitted"))
    step = next(step for step in (1, 2, 5, 10) if len(counts) <= 12 * step)
    across = axis(layer.sample.names[0], (counts[0] - 0.5, counts[-1] + 0.5), dtick=step)
    layout = axes(across, axis("Frequency", (0, 1.1 * max(observed.max(), fitted.max()))))
    return Chart(title, traces, layout)


def _plane_chart(
    layer: DataLayer, fit: FiniteFit, pair: Pair, joining: Floats, title: str
) -> Chart:
    labels, certainty = likeliest(fit, layer.grouped, joining)
    centres, covariances = fit.location_scale.moments(fit.components)
    # Half the squared distance of a t in a plane follows an F distribution.
    radius = np.sqrt(2 * fdtri(2, min(fit.df, 1e6), 0.95))
    outlines = [
        ellipse(centre, covariance, pair, colour(group), radius)
        for centre, covariance, group in zip(centres, covariances, joining.argmax(1), strict=True)
    ]
    marked = doubtful(certainty)
    if fit.model.noise is not None:
        noisy = fit.noise_probability(fit.data.values[layer.grouped]) > 0.5
        marked = f"Noise: {fit.noise_share:.1%}", noisy
    return group_chart(
        title or "Groups, with 95% ellipses",
        layer,
        pair,
        labels,
        rows=layer.grouped,
        weights=fit.weights @ joining,
        marked=marked,
        outlines=outlines,
    )
