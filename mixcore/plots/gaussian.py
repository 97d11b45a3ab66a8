"""A Gaussian mixture: its ellipses, its BIC, and the dying out of its surplus components."""

import numpy as np

from mixcore._shared.arrays import Ints
from mixcore.gaussian import GaussianFit
from mixcore.plots.chart import INK, Chart, area, axes, axis, colour, dots, joined, line
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.density import density_chart, over_histogram
from mixcore.plots.scatter import (
    Pair,
    doubtful,
    ellipse,
    group_chart,
    likeliest,
    plain_rows,
    plane,
    project,
    ring,
)


def gaussian_chart(layer: DataLayer, fit: GaussianFit, pair: Pair, title: str = "") -> Chart:
    if layer.sample.n_columns == 1:
        return density_chart(layer, fit, title=title)
    labels, certainty = likeliest(fit, layer.grouped)
    shapes = enumerate(zip(fit.means, fit.covariances, strict=True))
    return group_chart(
        title or "Groups, with 95% ellipses",
        layer,
        pair,
        labels,
        rows=layer.grouped,
        weights=fit.weights,
        marked=doubtful(certainty),
        outlines=[ellipse(mean, covariance, pair, colour(j)) for j, (mean, covariance) in shapes],
    )


def bic_chart(candidates: tuple[GaussianFit, ...]) -> Chart:
    counts = np.array([fit.n_components for fit in candidates])
    bics = np.array([fit.bic for fit in candidates])
    hover = [f"{count}: BIC {bic:.1f}" for count, bic in zip(counts, bics, strict=True)]
    best = [bics.argmin()]
    traces = [
        line((counts, bics), INK, width=1.5),
        dots((counts, bics), INK, size=7, hover=hover),
        dots((counts[best], bics[best]), INK, "Lowest", size=17, symbol="circle-open"),
    ]
    across = axis("Number of groups", (0.5, counts.max() + 0.5), dtick=1 + len(counts) // 14)
    layout = axes(across, axis("BIC (lower is better)"))
    return Chart("BIC by number of groups", traces, layout, marks=counts.tolist())


def fading_chart(layer: DataLayer, fit: GaussianFit, pair: Pair) -> Chart:
    """A frame for each snapshot of the penalised run. A component fades with its weight."""
    ids, frames = fit.trace[0].ids, []
    inks, single = _final_colours(fit), layer.sample.n_columns == 1
    for state in fit.trace:
        frame = []
        for number in ids:
            outlines, weight = [], 0.0
            for j in np.flatnonzero(state.ids == number):
                weight, mean, covariance = state.weights[j], state.means[j], state.covariances[j]
                if single:
                    scores, sd = np.linspace(-4, 4, 49), np.sqrt(covariance[0, 0])
                    heights = weight * np.exp(-0.5 * scores**2) / (sd * np.sqrt(2 * np.pi))
                    outlines.append(np.column_stack([mean + sd * scores, heights]))
                else:
                    outlines.append(project(mean[None], pair).T + ring(covariance, pair, 2, 41))
            opacity = round(0.5 * weight**0.5, 2)
            frame.append(area(joined(outlines), colour(inks[number]), opacity=opacity, width=1.5))
        frames.append(frame)
    title = "Surplus components die out"
    if single:
        return over_histogram(title, layer.histogram([0]), layer.sample.names[0], frames)
    return Chart(layer.titled(title), plain_rows(layer, pair), plane(layer, pair), frames)


def _final_colours(fit: GaussianFit) -> Ints:
    """The components that outlast the others get the colours of the groups that they become."""
    survivors = [state for state in fit.trace if len(state.ids) >= fit.n_components]
    state = (survivors or fit.trace)[-1]
    ranked = state.ids[np.argsort(state.means[:, 0])]
    others = np.setdiff1d(np.arange(fit.trace[0].ids.max() + 1), ranked)
    return np.argsort(np.r_[ranked, others])
