"""What is drawn on a scale must still be a density there, under a histogram of the same rows."""

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

import mixcore as mc
from mixcore.plots.finite import finite_chart, finite_layer

RNG = np.random.default_rng(0)
UPPER = np.arange(600) < 200
TITRES = RNG.lognormal(4 * UPPER, 0.5)
FITS = {
    "logarithms": lambda: mc.finite_mixture(TITRES, 2, scale="log"),
    "lopsided gamma": lambda: mc.finite_mixture(TITRES, 2, family="gamma"),
    "wide counts": lambda: mc.finite_mixture(
        RNG.poisson(3 * TITRES), 2, family="negative_binomial"
    ),
    "noise": lambda: mc.finite_mixture(
        np.r_[TITRES, np.geomspace(0.01, 1e4, 90)], 2, scale="log", noise=True
    ),
    "errors": lambda: mc.finite_mixture(TITRES, 2, family=mc.Normal(TITRES / 2), scale="log"),
}


def chart_of(fit, **options):
    chart = finite_chart(finite_layer(fit), fit, **options)
    go.Figure(list(chart.traces), chart.layout)
    return chart, {trace["name"].split(":")[0]: trace for trace in chart.traces}


@pytest.mark.parametrize("name", FITS)
def test_the_curve_and_the_histogram_agree_on_the_drawn_scale(name):
    chart, traces = chart_of(FITS[name]())
    assert "log scale" in chart.layout["xaxis"]["title"]["text"]
    middle = np.log(20 if name == "wide counts" else 8)
    for trace in (traces["Data"], traces["Mixture"]):
        assert np.trapezoid(trace["y"], trace["x"]) == pytest.approx(1, abs=0.05)
        upper = np.trapezoid(trace["y"] * (trace["x"] > middle), trace["x"])
        assert upper == pytest.approx(0.35, abs=0.04)


def test_small_counts_are_tallied():
    counts = RNG.poisson(2, 300)
    fitted = chart_of(mc.finite_mixture(counts, 1, family="poisson"))[1]["Fitted"]
    assert fitted["y"] == pytest.approx(300 * stats.poisson.pmf(fitted["x"], counts.mean()), 1e-4)


def test_components_can_be_joined_into_groups():
    fit = mc.finite_mixture(TITRES, 3, scale="log")
    traces = chart_of(fit, groups=[0, 0, 1])[1]
    area = np.trapezoid(traces["Group 1"]["y"], traces["Group 1"]["x"])
    assert "Group 3" not in traces and area == pytest.approx(fit.weights[:2].sum(), abs=0.01)


def test_an_ellipse_holds_95_percent_of_a_heavy_tailed_group():
    x = np.exp(stats.multivariate_t([0, 0], [[0.1, 0], [0, 0.2]], 4, seed=1).rvs(1500))
    chart = chart_of(mc.finite_mixture(x, 1, family="t", covariance="VVI", scale="log"))[0]
    outline = np.array([chart.traces[-1]["x"], chart.traces[-1]["y"]])
    scores = (np.log(x) - outline.mean(axis=1)) / (np.ptp(outline, axis=1) / 2)
    assert np.mean(np.square(scores).sum(axis=1) < 1) == pytest.approx(0.95, abs=0.015)
