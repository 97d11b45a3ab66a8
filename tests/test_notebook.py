"""Every fit can be drawn, shown and drawn from."""

import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from scipy import stats

import mixcore as mc

RNG = np.random.default_rng(0)
UPPER = np.arange(150) < 50
PLANE = pd.DataFrame(RNG.normal(size=(150, 2)) + 6 * UPPER[:, None], columns=["<b>a</b>", "b"])
X, KNOWN = PLANE["<b>a</b>"], RNG.integers(5, 30, 150)
COUNTS = RNG.binomial(KNOWN, 0.1 + 0.7 * UPPER)
FITS = {
    "explore": lambda: mc.explore(np.exp(X / 2)),
    "explore a plane": lambda: mc.explore(PLANE),
    "finite": lambda: mc.finite_mixture(np.exp(X / 2), 2, family="gamma"),
    "finite t": lambda: mc.finite_mixture(PLANE, 2, family="t"),
    "finite counts": lambda: mc.finite_mixture(COUNTS, 2, family=mc.Binomial(KNOWN)),
    "gaussian": lambda: mc.gaussian_mixture(PLANE, 2),
    "npem": lambda: mc.npem(PLANE, 2),
    "curve": lambda: mc.logconcave_mixture(X, 2, n_starts=1),
    "tent": lambda: mc.logconcave_mixture(PLANE, 2, n_starts=1),
    "sieve": lambda: mc.sieve(PLANE, [0.3]).fits[0],
    "errors": lambda: mc.npmle(X, mc.Normal(KNOWN / 15)),
    "t": lambda: mc.npmle(X, mc.StudentT(1, 3)),
    "poisson": lambda: mc.npmle(COUNTS, mc.Poisson(KNOWN)),
    "negative binomial": lambda: mc.npmle(COUNTS, mc.NegativeBinomial(4)),
    "binomial": lambda: mc.npmle(COUNTS, mc.Binomial(KNOWN)),
    "exponential": lambda: mc.npmle(np.exp(X / 2), mc.Exponential()),
}
every_fit = pytest.mark.parametrize("name", FITS)


@cache
def fitted(name):
    return FITS[name]()


@every_fit
def test_a_sample_follows_the_fits_density(name):
    fit = fitted(name)
    rows = fit.sample(20_000, seed=1)
    assert rows.shape == (20_000, fit.data.n_columns) and fit.sample(0).shape[0] == 0
    assert (fit.sample(5, 2) == fit.sample(5, 2)).all() and (rows != fit.sample(20_000)).any()
    for column, values in enumerate(rows.T):
        assert stats.ks_2samp(values[:500], values[-500:]).statistic < 0.15  # in no order
        grid = np.unique(np.quantile(values, np.linspace(0.01, 0.99, 2000), method="nearest"))
        heights = fit.marginals(column, grid) @ fit.weights
        masses = (
            heights[1:] if fit.is_discrete else np.diff(grid) * (heights[1:] + heights[:-1]) / 2
        )
        seen = np.searchsorted(np.sort(values), grid, side="right") / len(values)
        assert np.cumsum(masses) == pytest.approx(seen[1:] - seen[0], abs=0.025)


def test_a_sample_keeps_a_pile_and_a_correlation():
    piled = mc.explore(np.r_[np.zeros(100), RNG.normal(8, 1, 200)])
    assert np.mean(piled.sample(5000) == 0) == pytest.approx(1 / 3, abs=0.03)
    (tent,) = (fit := mc.logconcave_mixture(PLANE, 1)).components
    assert np.cov(fit.sample(20_000).T) == pytest.approx(tent.covariance, rel=0.04)
    with pytest.raises(mc.InputError, match="n must"):
        fit.sample(-1)


@every_fit
def test_a_fit_shows_as_its_picture_its_sentence_and_its_table(name):
    fit = fitted(name)
    figure, html = fit.plot(), fit._repr_html_()
    assert isinstance(figure, go.Figure) and len(figure.data) > 2
    assert html.count("<tr>") == fit.n_components and "%" in html
    assert "<b>" not in html and "<b>" not in figure.to_json().replace("\\u003c", "<").replace(
        "\\u003e", ">"
    )


@pytest.mark.slow
def test_only_plot_loads_plotly():
    check = """
import sys, mixcore as mc
fit = mc.npmle([1, 2, 30], mc.Poisson())
print(fit._repr_html_().count("2 support points"), len(fit.sample(3)), "plotly" in sys.modules)
fit.plot()
print(*sorted({"plotly", "streamlit", "sklearn"} & set(sys.modules)))
"""
    said = subprocess.check_output([sys.executable, "-c", check], text=True)
    assert said.split() == ["1", "3", "False", "plotly"]
