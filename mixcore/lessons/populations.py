"""One sample, ever more skewed: its components, its peaks and its populations."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted
from mixcore.gaussian import GaussianFit, gaussian_mixture
from mixcore.groups import explore
from mixcore.lessons.demos import Demo
from mixcore.mixing.search import highest_on_line
from mixcore.plots.chart import GREY, INK, PALETTE, Chart, Trace, axes, axis, colour, dots, line
from mixcore.plots.data_layer import Histogram
from mixcore.plots.density import curve_area

SPREADS = np.array([0.01, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0])  # of the logarithms
_GAP = 4.5  # between two populations, in their SDs
_DRAWN = np.linspace(-3.5, 9, 400)


def skewing(n_populations: int, n: int) -> Demo:
    """The same normal draws z give exp(s z), which is drawn less 1 and over s to stay in view."""
    z = np.random.default_rng(1).normal(size=n)
    if n_populations == 2:
        z = (z + _GAP * (np.arange(n) % 3 == 0)) * 0.6 - 0.8
    frames, counts, asides = [], [], []
    for spread in SPREADS:
        x = np.exp(spread * z)
        shown = (x - 1) / spread
        fit = gaussian_mixture(shown)
        peaks = _peaks(shown, fit)
        frames.append(_frame(shown, fit, peaks))
        counts.append((fit.n_components, len(peaks), explore(x).n_components))
        n_beyond = np.sum(peaks > _DRAWN[-1])
        asides.append(f" ({n_beyond} beyond the right edge)" if n_beyond else "")
    top = 1.1 * max(np.nanmax(trace["y"], initial=0) for frame in frames for trace in frame)
    layout = axes(axis("Value", _DRAWN[[0, -1]]), axis("Density", (0, top)))
    texts = [
        f"BIC counts {counted(components, 'Gaussian component')} · their sum has "
        f"{counted(n_peaks, 'peak')}{aside} · the Overview finds {counted(found, 'population')}"
        for (components, n_peaks, found), aside in zip(counts, asides, strict=True)
    ]
    return Demo([Chart("The Gaussian mixture", [], layout, frames), _count_chart(counts)], texts)


def _frame(x: Floats, fit: GaussianFit, peaks: Floats) -> list[Trace]:
    edges = np.linspace(_DRAWN[0], _DRAWN[-1], 63)
    heights = np.histogram(x, edges)[0] / len(x) / np.diff(edges)
    curves = fit.marginals(0, _DRAWN) * fit.weights
    parts = [curve_area(_DRAWN, curve, colour(j)) for j, curve in enumerate(curves.T)]
    unused = [curve_area(_DRAWN[:1], np.zeros(1), GREY)] * len(PALETTE)  # frames must be alike
    bars = Histogram(edges, heights, (edges[0], edges[-1]), 0).trace()
    total = line((_DRAWN, curves.sum(axis=1)), INK, "Sum")
    tops = dots((peaks, np.exp(fit.logpdf(peaks))), INK, "Peaks", symbol="diamond", size=8)
    return [bars, *(parts + unused)[: len(PALETTE)], total, tops]


def _peaks(x: Floats, fit: GaussianFit) -> Floats:
    grid = np.linspace(x.min(), x.max(), 4000)
    return grid[highest_on_line(fit.logpdf(grid))]


def _count_chart(counts: list[tuple[int, int, int]]) -> Chart:
    components, peaks, populations = np.transpose(counts)
    traces = [
        line((SPREADS, populations), colour(2), "Populations", width=7),
        line((SPREADS, components), colour(5), "Components", width=3),
        line((SPREADS, peaks), INK, "Peaks", dash="dash"),
    ]
    up = axis("Count", (0, max(components.max(), 3) + 0.5), dtick=1)
    layout = axes(axis("Skew: the SD of the logarithms"), up)
    return Chart("Three ways to count", traces, layout, marks=list(SPREADS))
