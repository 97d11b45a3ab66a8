"""What the lessons compute: charts with frames, and a caption for each frame."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted, number, written
from mixcore._shared.validation import as_sample
from mixcore.analysis.methods.gaussian import trace_texts
from mixcore.datasets.samples import load_preset
from mixcore.gaussian import gaussian_mixture
from mixcore.inference.comparison import skew_check
from mixcore.inference.delta import choose_delta
from mixcore.kernel import npem
from mixcore.logconcave import logconcave_mixture
from mixcore.mixing import MixingFit, Poisson, npmle, sieve
from mixcore.plots import density, mixing, tree
from mixcore.plots.chart import GREY, INK, Chart, axes, axis, line
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.gaussian import fading_chart
from mixcore.plots.gradient import gradient_chart
from mixcore.plots.hues import tree_hues
from mixcore.simulation import MODELS, Group, Margin, Model, custom_model


class Demo(NamedTuple):
    charts: list[Chart]
    texts: list[str]
    start: int = 0  # the frame to open on


def _drawn(model: Model, n: int) -> tuple[Floats, DataLayer]:
    x = model.draw(n, seed=1)[0]
    return x, DataLayer(as_sample(x), model)


def _normals(*means: float) -> Model:
    return custom_model([("normal", 1, mean, 1) for mean in means])


def _counts_fit(sample: str, **keywords: Any) -> MixingFit:
    values, frequencies = load_preset(sample).table.frame.to_numpy().T
    return npmle(values, Poisson(), sample_weight=frequencies, **keywords)


def tree_of(n_groups: int) -> Demo:
    x, layer = _drawn(_normals(*(0, 4, 9)[:n_groups]), 200)
    path = sieve(x)
    choice = choose_delta(path)
    suggested = int(np.argmax(path.deltas == choice.delta))
    colours = tree_hues(path, suggested)
    charts = [
        tree.tree_chart(layer, path, colours, layer.directions[0]),
        density.level_density_chart(layer, path.fits, colours),
        tree.likelihood_chart(path),
    ]
    texts = [
        f"σ = {sigma:.2f} · {counted(peaks, 'clear peak')} · log-likelihood {fit.loglik:.1f}"
        + (" · cross-validation chooses this level" if delta == choice.delta else "")
        for sigma, delta, peaks, fit in zip(
            tree.level_scales(path), path.deltas, path.n_clear_peaks, path.fits, strict=True
        )
    ]
    return Demo(charts, texts, suggested)


def newton_from(points: tuple[float, ...]) -> Demo:
    """Frame 0 has the best weights on the given points. The others are steps of CNM."""
    fits = [_counts_fit("thai", support=points)]
    while len(fits) < 40 and (len(fits) == 1 or not fits[-1].converged):
        fits.append(_counts_fit("thai", start=fits[-1], polish=False, max_iter=1, tol=1e-3))
    grid = mixing.parameter_grid(fits[0])
    colours = [np.zeros(fit.n_components, dtype=np.intp) for fit in fits]
    texts = [
        f"{f'Step {step}' if step else 'Your points'} · {counted(fit.n_components, 'point')} · "
        f"log-likelihood {fit.loglik:.3f} · highest gradient "
        f"{number(max(fit.gradient(grid).max(), 0))}"
        for step, fit in enumerate(fits)
    ]
    stems = mixing.moving_stems_chart("Mixing distribution", fits, "Rate")
    return Demo([gradient_chart(fits, colours, grid, "Rate"), stems], texts)


def em_against_newton(spacing: float) -> Demo:
    grid = np.arange(0, 9 + spacing / 2, spacing)
    steps = [0, 1, 2, 3, 5, 7, 10, 15, 20, 50, 100, 300, 1000, 3000, 10_000]
    start, best = (grid, np.ones(len(grid))), _counts_fit("deaths", support=grid, tol=1e-9).loglik
    em, newton = (
        [_counts_fit("deaths", support=grid, start=start, solver=solver, max_iter=n) for n in steps]
        for solver in ("em", "cnm")
    )
    by_steps = mixing.race_charts([newton[-1], em[-1]], best)[0]
    charts = [
        mixing.moving_stems_chart("EM", em, "Rate"),
        mixing.moving_stems_chart("Constrained Newton", newton, "Rate"),
        Chart(
            "Distance from the maximum",
            by_steps.traces,
            by_steps.layout,
            marks=[n + 1 for n in steps],
        ),
    ]
    texts = [
        f"After {counted(n, 'step')}: EM is {number(max(best - slow.loglik, 0))} below the "
        f"maximum, and Newton {number(max(best - quick.loglik, 0))}"
        for n, slow, quick in zip(steps, em, newton, strict=True)
    ]
    return Demo(charts, texts, steps.index(3))


def npem_steps(n_columns: int, bandwidth: float) -> Demo:
    """The start is wrong on purpose: the lowest 70% of the first column, where 40% is true."""
    x, layer = _drawn(MODELS["hall_normal"].restricted(range(n_columns)), 400)
    labels = (x[:, 0] > np.quantile(x[:, 0], 0.7)).astype(int)
    fits = [npem(x, 2, bandwidth=bandwidth, start=labels, max_iter=n) for n in range(1, 31)]
    colours = [np.arange(2)] * len(fits)
    charts = [density.block_chart(layer, fits, colours, [j]) for j in range(n_columns)]
    texts = [
        f"Iteration {n} · the left group holds {fit.weights[0]:.1%}, and the truth is 40%"
        for n, fit in enumerate(fits, 1)
    ]
    return Demo(charts, texts)


def fading(penalty: float) -> Demo:
    x, layer = _drawn(MODELS["bimodal_2d"], 600)
    fit = gaussian_mixture(x, penalty=penalty)
    return Demo([fading_chart(layer, fit, layer.directions[:2])], trace_texts(fit))


def blow_up() -> Demo:
    """One normal for all the rows, and a second that shrinks onto the first row."""
    x = _normals(0, 5).draw(50, 1)[0][:, 0]
    honest, powers = gaussian_mixture(x, 2).loglik, np.arange(0, -21, -0.5)
    broad, shares = stats.norm.logpdf(x, x.mean(), x.std()), [[1 - 1 / len(x)], [1 / len(x)]]
    logliks = [
        logsumexp([broad, stats.norm.logpdf(x, x[0], 10**power)], axis=0, b=shares).sum()
        for power in powers
    ]
    traces = [
        line((powers, logliks), INK, "With the spike"),
        line((powers[[0, -1]], [honest, honest]), GREY, "The two true groups", dash="dash"),
    ]
    layout = axes(axis("Spike's SD, as a power of 10", (0, powers[-1])), axis("Log-likelihood"))
    texts = [
        f"SD {written(10**power, 1)} · log-likelihood {loglik:.1f}, against {honest:.1f} for the "
        "true groups"
        for power, loglik in zip(powers, logliks, strict=True)
    ]
    return Demo([Chart("A spike on one row", traces, layout, marks=list(powers))], texts)


def skewed(skewness: float, n: int) -> Demo:
    x, layer = _drawn(Model("", [Group(1, [Margin("pearson3", skewness)])]), n)
    groups, single = gaussian_mixture(x), logconcave_mixture(x, 1)
    text = f"BIC finds {counted(groups.n_components, 'Gaussian group')} in this one population."
    if groups.n_components > 1:
        check = skew_check(groups)
        outcome = (
            "so skew alone explains them" if check.skew_suffices else "so by chance it looks real"
        )
        place = "leads" if check.advantage > 0 else "trails"
        text += (
            f" On held-out rows the mixture {place} one population by {abs(check.advantage):.3f} "
            f"± {check.standard_error:.3f} a row, {outcome}."
        )
    charts = [
        density.density_chart(layer, groups, title="Gaussian mixture"),
        density.density_chart(layer, single, title="One log-concave density"),
    ]
    return Demo(charts, [text])
