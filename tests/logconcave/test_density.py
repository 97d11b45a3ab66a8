"""What every fitted density is: normalised, concave in the logarithm, and with the sample mean."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad, trapezoid
from scipy.spatial import ConvexHull
from scipy.stats import norm, qmc

from mixcore.logconcave import logconcave_mixture
from tests.logconcave import twins

ROWS = {1: 300, 2: 150, 3: 70, 4: 40}
DRAW = {
    "skewed": lambda rng, shape: rng.gamma(2, size=shape),
    "weighted": lambda rng, shape: rng.normal(size=shape),
    "rounded": lambda rng, shape: (1.5 * rng.normal(size=shape)).round(),
    "ratings": lambda rng, shape: rng.integers(1, 6, shape).astype(float),
    "tied": lambda rng, shape: rng.normal(size=shape) * (rng.random((shape[0], 1)) < 0.6),
    "zeros": lambda rng, shape: rng.normal(size=shape).clip(0),
    "heavy-tailed": lambda rng, shape: rng.standard_cauchy(shape),
    "outlier": lambda rng, shape: np.vstack([rng.normal(size=shape), 1e6 * np.eye(shape[1])[0]]),
}
every_width = pytest.mark.parametrize("d", ROWS)
every_kind = pytest.mark.parametrize("kind", DRAW)


@cache
def fitted(kind, d):
    rng = np.random.default_rng(d)
    x = DRAW[kind](rng, (ROWS[d], d))
    weights = np.exp(3 * x[:, 0]) if kind == "weighted" else np.ones(len(x))
    return x, weights, logconcave_mixture(x, 1, sample_weight=weights)


@pytest.mark.slow
@every_width
@every_kind
def test_the_density_integrates_to_one_and_has_the_weighted_mean(kind, d):
    x, weights, fit = fitted(kind, d)
    (density,), mean = fit.components, np.average(x, axis=0, weights=weights)
    masses = twins.masses_at_points(density.knots, density.heights, density.simplices)
    assert fit.converged
    assert masses.sum() == pytest.approx(1, abs=1e-7)
    assert (masses @ density.knots - mean) / x.std(axis=0) == pytest.approx(0, abs=1e-7)
    assert density.mean == pytest.approx(mean)


@every_width
@every_kind
def test_the_simplices_tile_the_hull_and_logpdf_interpolates_their_heights(kind, d):
    x, weights, fit = fitted(kind, d)
    (density,) = fit.components
    volume = ConvexHull(x).volume if d > 1 else np.ptp(x)
    assert twins.volumes(density.knots, density.simplices).sum() == pytest.approx(volume, rel=1e-6)
    blend = np.random.default_rng(0).dirichlet(np.ones(d + 1), len(density.simplices))
    inside = np.einsum("sc,scd->sd", blend, density.knots[density.simplices])
    expected = (blend * density.heights[density.simplices]).sum(axis=1)
    assert fit.logpdf(inside) == pytest.approx(expected, abs=1e-4)
    assert fit.loglik == pytest.approx(weights @ fit.logpdf(x))


@every_width
@every_kind
def test_the_logarithm_is_concave_and_vanishes_outside_the_hull(kind, d):
    x, _, fit = fitted(kind, d)
    rng = np.random.default_rng(0)
    (left, right), along = x[rng.integers(len(x), size=(2, 500))], rng.random(500)
    chord = along * fit.logpdf(left) + (1 - along) * fit.logpdf(right)
    assert np.isfinite(chord).all()
    assert (fit.logpdf(right + along[:, None] * (left - right)) >= chord - 1e-8).all()
    beyond = x[x.argmax(axis=0)] + 1e-6 * np.diag(x.std(axis=0))
    assert np.isneginf(fit.logpdf(beyond)).all()


@every_width
def test_sampling_logpdf_over_a_box_gives_the_same_moments(d):
    x, _, fit = fitted("ratings", d)
    probes = 0.9 + 4.2 * qmc.Sobol(d, rng=0).random_base2(16)
    masses = np.exp(fit.logpdf(probes)) * 4.2**d / len(probes)
    covariance = fit.components[0].covariance
    assert masses.sum() == pytest.approx(1, abs=0.005)
    assert np.cov(probes.T, aweights=masses, ddof=0) - covariance == pytest.approx(0, abs=0.01)
    assert np.linalg.eigvalsh(np.cov(x.T, ddof=0) - covariance).min() > 0


@every_width
def test_a_marginal_is_a_density_with_the_columns_moments(d):
    x, _, fit = fitted("skewed", d)
    grid = np.linspace(-1, 15, 4001)
    density, mean = fit.marginals(d - 1, grid)[:, 0], x[:, -1].mean()
    assert trapezoid(density, grid) == pytest.approx(1, abs=0.002)
    assert trapezoid(density * grid, grid) == pytest.approx(mean, abs=0.005)
    variance = trapezoid(density * (grid - mean) ** 2, grid)
    assert variance == pytest.approx(fit.components[0].covariance[-1, -1], rel=0.01)


def test_the_smoothed_curve_is_the_convolution():
    x, _, fit = fitted("skewed", 1)
    (curve,) = fit.components
    knots, sd = curve.knots[:, 0], np.sqrt(x.var() - curve.covariance[0, 0])

    def integrand(t, at):
        return np.exp(np.interp(t, knots, curve.heights) - 0.5 * ((at - t) / sd) ** 2)

    for at in knots[0] - 8 * sd, knots[0], 1.0, 4.0, knots[-1] + 3 * sd:
        total = quad(integrand, knots[0], knots[-1], (at,), points=knots[1:-1], epsabs=0)[0]
        expected = np.log(total / sd / np.sqrt(2 * np.pi))
        assert fit.smoothed_logpdf([at]) == pytest.approx(expected, abs=1e-7)


@every_width
def test_a_smoothed_cube_is_a_product_of_normal_probabilities(d):
    corners = np.indices([2] * d).reshape(d, -1).T
    probes = np.random.default_rng(0).uniform(-0.7, 1.7, (100, d))
    sd = np.sqrt(1 / 4 - 1 / 12)  # the corners' variance, less the uniform's
    expected = np.log(norm.cdf(probes / sd) - norm.cdf((probes - 1) / sd)).sum(axis=1)
    fit = logconcave_mixture(corners, 1, tol=1e-7)
    assert fit.smoothed_logpdf(probes) == pytest.approx(expected, abs=0.02)


def test_the_smoothed_tent_has_the_samples_mean_and_covariance():
    x, _, fit = fitted("skewed", 2)
    axis = np.arange(-3, 14, 0.3)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    masses = np.exp(fit.smoothed_logpdf(grid)) * 0.3**2
    assert masses.sum() == pytest.approx(1, abs=1e-3)
    assert masses @ grid == pytest.approx(x.mean(axis=0), abs=1e-3)
    assert np.cov(grid.T, aweights=masses, ddof=0) == pytest.approx(np.cov(x.T, ddof=0), abs=2e-3)


@every_width
@every_kind
def test_the_smoothed_density_is_finite_and_falls_away(kind, d):
    x, _, fit = fitted(kind, d)
    far = x.max(axis=0) + np.outer([1, 1e3, 1e9, 1e120], np.ptp(x, axis=0))
    log_density = fit.smoothed_logpdf(np.vstack([x[:5], far]))
    assert np.isfinite(log_density).all()
    assert (np.diff(log_density[4:]) < 0).all()
