"""One density against R's results, SciPy's optimisers, and cases that can be solved by hand."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import LinearConstraint, linprog, minimize
from scipy.special import exprel

from mixcore.logconcave import logconcave_mixture, tent
from tests.logconcave import twins
from tests.support import PEERS, codes, load

REFERENCE = PEERS["logconcave"]


@pytest.mark.parametrize(
    ("data", "entry"), [("galaxies", "galaxies"), ("logconcave_1d", "logconcave_1d_all")]
)
def test_one_column_matches_logcondens(data, entry):
    x = load(data).iloc[:, 0]
    fit = logconcave_mixture(x, 1)
    assert fit.converged
    assert fit.loglik / len(x) == pytest.approx(REFERENCE[entry]["mean_loglik"], abs=1e-9)
    assert fit.components[0].knots[:, 0] == pytest.approx(REFERENCE[entry]["knots"])


@pytest.mark.parametrize("d", [2, 3, 4])
def test_several_columns_match_logconcdead(d):
    table = load(f"logconcave_{d}d").to_numpy()
    x, reference = table[table[:, d] == 2, :d], REFERENCE[f"logconcave_{d}d_component_2"]
    fit = logconcave_mixture(x, 1)
    assert fit.converged
    assert len(x) == reference["n"]
    assert fit.loglik / len(x) == pytest.approx(reference["mean_loglik"], abs=5e-4)


def test_a_smaller_tolerance_brings_the_tent_closer():
    table = load("logconcave_2d").to_numpy()
    x, reference = table[table[:, 2] == 2, :2], REFERENCE["logconcave_2d_component_2"]
    assert logconcave_mixture(x, 1, tol=1e-6).loglik / len(x) > reference["mean_loglik"] - 5e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_weighted_curve_matches_slsqp(seed):
    rng = np.random.default_rng(seed)
    x, shares = np.sort(rng.gamma(2, size=12)), rng.dirichlet(np.full(12, 2))

    def loss(heights):
        return np.diff(x) @ (np.exp(heights[:-1]) * exprel(np.diff(heights))) - shares @ heights

    bends = np.diff(np.diff(np.eye(12), axis=0) / np.diff(x)[:, None], axis=0)
    concave = LinearConstraint(bends, ub=0)
    best = minimize(loss, np.full(12, -2.0), method="SLSQP", constraints=concave, tol=1e-14)
    fit = logconcave_mixture(x, 1, sample_weight=100 * shares)
    assert fit.loglik / 100 == pytest.approx(1 - best.fun, abs=1e-8)
    assert fit.logpdf(x) == pytest.approx(best.x, abs=1e-4)


@given(seed=st.integers(0, 10_000), tails=st.sampled_from([1, 3, 100]), rounded=st.booleans())
def test_no_bend_can_improve_a_curve(seed, tails, rounded):
    """The MLE's expected excess over any point is at least the sample's, and equal at knots."""
    rng = np.random.default_rng(seed)
    x = (3 * rng.standard_t(tails, 40)).round(0 if rounded else 12)
    weights = np.exp(3 * rng.normal(size=40))
    curve = logconcave_mixture(x, 1, sample_weight=weights).components[0]
    knots, levels = curve.knots[:, 0], np.unique(x)

    def moment(t, start, power):
        return (t - start) ** power * np.exp(np.interp(t, knots, curve.heights))

    mass, first = (
        np.array([quad(moment, a, b, (a, power))[0] for a, b in itertools.pairwise(levels)])
        for power in (0, 1)
    )
    for place, level in enumerate(levels):
        fitted = first[place:].sum() + mass[place:] @ (levels[place:-1] - level)
        surplus = np.average((x - level).clip(0), weights=weights) - fitted
        assert surplus > -1e-7 * np.ptp(x)
        assert level not in knots or surplus < 1e-7 * np.ptp(x)


def ceiling_by_cutting_planes(points, shares):
    """An upper bound on the mean log-likelihood, within 2e-5 of the best, by Kelley's method."""
    n = len(points)
    heights, best, cuts, limits = -0.1 * (points**2).sum(axis=1), -np.inf, [], []
    bounds = [(0, 0)] + [(-10, 10)] * (n - 1) + [(None, None)]
    nudges = np.random.default_rng(0)
    while True:
        masses = twins.masses_at_points(points, heights, twins.upper_hull(points, heights))
        value, slope = shares @ heights - np.log(masses.sum()), shares - masses / masses.sum()
        best = max(best, value)
        cuts.append(np.r_[-slope, 1])
        limits.append(value - slope @ heights)
        programme = linprog(np.r_[np.zeros(n), -1], cuts, limits, bounds=bounds)
        if -programme.fun - best < 2e-5:
            return -programme.fun
        heights = programme.x[:n] + 1e-7 * nudges.normal(size=n)


@pytest.mark.parametrize(("d", "n"), [(2, 9), (2, 11), (3, 9), (4, 8)])
def test_a_weighted_tent_reaches_the_bound_from_linear_programming(d, n):
    rng = np.random.default_rng(n)
    points, shares = rng.normal(size=(n, d)), rng.dirichlet(np.full(n, 6))
    points[:2] *= 0.2  # some rows inside the hull
    ceiling = ceiling_by_cutting_planes(points, shares)
    fit = logconcave_mixture(points, 1, sample_weight=100 * shares)
    assert ceiling - 5e-4 < fit.loglik / 100 < ceiling + 1e-7


@pytest.mark.parametrize("d", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", ["simplex", "cube"])
def test_the_corners_of_a_symmetric_body_give_the_uniform_density(d, shape):
    if shape == "cube":
        corners, volume = np.array(list(itertools.product([0.0, 2], repeat=d))), 2**d
    else:
        corners, volume = np.vstack([np.zeros(d), np.diag(np.arange(1.0, d + 1))]), 1
    fit = logconcave_mixture(corners, 1)
    assert fit.loglik / len(corners) == pytest.approx(-np.log(volume), abs=1e-4)
    assert fit.logpdf(corners.mean(axis=0)) == pytest.approx(-np.log(volume), abs=0.01)


def test_a_tent_that_is_cut_short_is_not_called_converged(monkeypatch):
    monkeypatch.setattr(tent, "_MOST_STAGES", 2)
    fit = logconcave_mixture(twins.two_modes(0, 2), 1)
    assert not fit.converged
    assert "not_converged" in codes(fit)
