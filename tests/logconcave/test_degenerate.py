"""Boxes and lattices, whose rows are coplanar in many ways, whatever the rounding does to them."""

import itertools

import numpy as np
import pytest
from scipy.stats import special_ortho_group

from mixcore.logconcave import logconcave_mixture, triangulation
from mixcore.logconcave.integrals import simplex_volumes
from mixcore.logconcave.triangulation import Triangulator, insertion_order


def unit_lattice(d, side):
    return np.array(list(itertools.product(np.linspace(0, 1, side), repeat=d)))


def placement(d, seed):
    """A map of the unit cube onto a scaled, turned and shifted box, and that box's volume."""
    rng = np.random.default_rng(seed)
    sides = rng.lognormal(0, 1.5, d)
    turn = special_ortho_group.rvs(d, random_state=rng) if seed % 2 else np.eye(d)
    shift = rng.normal(size=d) * 10 ** rng.uniform(0, 1 + 2 * (seed % 3))
    return lambda points: (points * sides) @ turn + shift, sides.prod()


@pytest.mark.parametrize(
    ("d", "side", "count"), [(4, 2, 200), (4, 3, 12), (3, 2, 50), (3, 4, 20), (2, 4, 20)]
)
def test_the_fit_to_a_lattice_is_uniform_on_its_box(d, side, count):
    """By symmetry the MLE is flat, so its log-likelihood is known, and no fit can exceed it."""
    for seed in range(count):
        place, volume = placement(d, seed)
        fit = logconcave_mixture(place(unit_lattice(d, side)), 1)
        assert fit.converged, seed
        assert -5e-4 < fit.loglik / side**d + np.log(volume) < 1e-6, seed


@pytest.mark.slow
def test_the_search_does_not_end_where_two_stages_agree_by_chance():
    """Left to the stages' scores alone, about one placement in 200 ends too early."""
    test_the_fit_to_a_lattice_is_uniform_on_its_box(3, 4, 600)


@pytest.mark.parametrize("seed", range(12))
def test_a_weighted_box_has_integral_one_by_gauss_quadrature(seed):
    """Weights that multiply across the columns have an exponential MLE: one plane, no kinks."""
    corners, (place, volume) = unit_lattice(4, 2), placement(4, seed)
    counts = np.prod(np.where(corners, np.random.default_rng(seed).integers(1, 4, 4), 1), axis=1)
    fit = logconcave_mixture(place(corners), 1, sample_weight=counts)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    points = np.array(list(itertools.product((nodes + 1) / 2, repeat=4)))
    shares = np.prod(list(itertools.product(weights / 2, repeat=4)), axis=1)
    assert volume * shares @ np.exp(fit.logpdf(place(points))) == pytest.approx(1, abs=1e-4)


def square_with(monkeypatch, simplices):
    """A triangulator of the unit square whose hull is always these triangles, and flat."""
    points = unit_lattice(2, 2) - 0.5
    order = insertion_order(points)
    triangulator, triangles = Triangulator(points[order]), np.argsort(order)[np.array(simplices)]
    found = triangles.astype(np.uint32), np.full(2, 0.5), np.zeros((2, 3))
    monkeypatch.setattr(triangulator, "_own_planes", lambda _: found)
    monkeypatch.setattr(triangulator, "_reserve_hull", lambda _: found)
    return triangulator, order


def test_a_gap_and_an_overlap_of_equal_volume_are_caught(monkeypatch):
    assert square_with(monkeypatch, [[0, 1, 2], [1, 2, 3]])[0].pieces(np.zeros(4)).sound
    assert not square_with(monkeypatch, [[0, 1, 2], [0, 1, 3]])[0].pieces(np.zeros(4)).sound


def test_planes_that_miss_their_corners_are_caught(monkeypatch):
    triangulator, order = square_with(monkeypatch, [[0, 1, 2], [1, 2, 3]])
    assert not triangulator.pieces(np.array([0, 0, 0, -0.01])[order]).sound


def test_a_tent_that_fails_its_check_is_not_called_converged(monkeypatch):
    monkeypatch.setattr(triangulation._TilingTest, "error", lambda *_: 0.1)
    assert not logconcave_mixture(unit_lattice(2, 3), 1).converged


def test_a_sliver_whose_volume_one_jitter_leaves_unchanged_is_not_solid():
    points = np.r_[unit_lattice(2, 2) - 0.5, [[0.0, 0.5 + 1e-12]]]
    order = insertion_order(points)
    triangles = np.argsort(order)[np.array([[0, 1, 3], [1, 3, 4]])].astype(np.uint32)
    volumes = simplex_volumes(points[order], triangles)
    kept, _, _ = Triangulator(points[order])._solid(triangles, volumes, np.zeros((2, 3)))
    assert kept.tolist() == triangles[:1].tolist()
