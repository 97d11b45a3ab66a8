"""Pictures of tables that have too many rows for a dot each."""

import numpy as np
import pytest
from matplotlib.path import Path

import mixcore as mc
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.gaussian import gaussian_chart
from mixcore.plots.images import image
from mixcore.plots.profiles import heat_map

X = np.random.default_rng(0).normal(size=(20_000, 2)) + 12 * (np.arange(20_000) < 40)[:, None]


@pytest.fixture(scope="module")
def fit():
    return mc.gaussian_mixture(X, 2)


def test_a_large_group_is_shaded_and_every_row_of_a_small_one_is_a_dot(fit):
    layer = DataLayer(fit.data)
    traces = gaussian_chart(layer, fit, layer.pair(None, None)).traces
    small = next(trace for trace in traces if trace["name"].startswith("Group 2"))
    assert sorted(small["x"]) == pytest.approx(sorted(X[:40, 0]))
    outlines = [Path(np.c_[trace["x"], trace["y"]]) for trace in traces if "fill" in trace]
    held = [outline.contains_points(X[40:]).mean() for outline in outlines[1:]]
    assert held == pytest.approx([0.9, 0.7, 0.4], abs=0.01)


def test_the_heat_map_holds_standardised_means(fit):
    chart = heat_map(DataLayer(fit.data), fit.posterior(X), ["many", "<few>"])
    expected = (X[:40].mean(axis=0) - X.mean(axis=0)) / X.std(axis=0)
    assert chart.traces[0]["z"][1] == pytest.approx(expected)
    assert image(chart, "png").startswith(b"\x89PNG")
