"""The compiled upper hull against Qhull and linear programming."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from mixcore.logconcave import hull
from mixcore.logconcave.triangulation import Triangulator, insertion_order, lowest_plane
from tests.logconcave import twins

every_width = pytest.mark.parametrize("d", [2, 3, 4])


def ordered(points):
    return points[insertion_order(points)]


def rough_dome(seed, d, n=60, roughness=0.3):
    rng = np.random.default_rng(seed)
    points = ordered(rng.normal(size=(n, d)))
    return points, -0.5 * (points**2).sum(axis=1) + roughness * rng.normal(size=n)


def as_set(simplices):
    return set(map(frozenset, simplices.tolist()))


def tent_by_programming(points, heights, at):
    """The highest convex combination of the poles over a point."""
    constraints = np.vstack([points.T, np.ones(len(points))])
    return -linprog(-heights, A_eq=constraints, b_eq=np.r_[at, 1]).fun


@pytest.fixture
def without_qhull(monkeypatch):
    monkeypatch.setattr(Triangulator, "_reserve_hull", lambda *_: pytest.fail("Qhull was used"))


@every_width
@given(seed=st.integers(0, 10_000), roughness=st.sampled_from([0.01, 0.3, 10]))
def test_the_simplices_are_qhulls(without_qhull, d, seed, roughness):
    points, heights = rough_dome(seed, d, roughness=roughness)
    roof, expected = Triangulator(points).roof(heights), twins.upper_hull(points, heights)
    assert as_set(roof.simplices) == as_set(expected)
    assert len(roof.simplices) == len(expected)
    assert roof.n_knots == len(np.unique(expected))
    assert roof.volumes == pytest.approx(twins.volumes(points, roof.simplices), abs=1e-7)


@every_width
def test_the_roof_is_the_least_concave_function_above_the_poles(without_qhull, d):
    points, heights = rough_dome(0, d, n=40, roughness=1)
    triangulator = Triangulator(points)
    expected = [tent_by_programming(points, heights, point) for point in points]
    assert triangulator.roof(heights).heights == pytest.approx(expected, abs=1e-6)
    between = np.random.default_rng(0).dirichlet(np.full(40, 0.2), 20) @ points
    expected = [tent_by_programming(points, heights, point) for point in between]
    planes = triangulator.pieces(heights).planes
    assert lowest_plane(planes, between) == pytest.approx(expected, abs=1e-6)


@every_width
@pytest.mark.parametrize("shape", ["flat", "tilted", "dome", "ridge", "steep"])
def test_a_lattice_of_coplanar_points_is_tiled(d, shape):
    points = ordered(np.array(list(itertools.product([-1.0, 0, 1, 2], repeat=d))))
    heights = {
        "flat": np.zeros(len(points)),
        "tilted": points.sum(axis=1),
        "dome": -(points**2).sum(axis=1),
        "ridge": -np.abs(points[:, 0]),
        "steep": -1e3 * (points**2).sum(axis=1),
    }[shape]
    roof = Triangulator(points).roof(heights)
    assert twins.volumes(points, roof.simplices).sum() == pytest.approx(3**d, rel=1e-6)
    assert roof.heights == pytest.approx(heights, abs=1e-6 * (1 + np.ptp(heights)))


@pytest.mark.parametrize("d", [3, 4])
def test_the_roof_of_a_ridge_is_the_ridge_however_the_lattice_is_turned(d):
    """Each turn rounds differently, and so leaves other slivers along the ridge and the rim."""
    lattice = ordered(np.array(list(itertools.product([-1.0, 0, 1, 2], repeat=d))))
    heights = -np.abs(lattice[:, 0])
    for seed in range(30):
        turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(d, d)))[0]
        roof = Triangulator(lattice @ turn).roof(heights)
        assert roof.heights == pytest.approx(heights, abs=3e-6), seed


@every_width
def test_the_walls_are_the_hull_of_the_points(d):
    points, _ = rough_dome(0, d)
    probes = 1.2 * np.random.default_rng(1).normal(size=(500, d))
    sides = ConvexHull(points).equations
    inside = (probes @ sides[:, :-1].T + sides[:, -1] < 0).all(axis=1)
    assert 0 < inside.sum() < 500
    assert ((lowest_plane(Triangulator(points).walls, probes) > 0) == inside).all()


@every_width
def test_the_store_of_facets_grows_when_it_is_full(without_qhull, d):
    points, heights = rough_dome(0, d)
    triangulator = Triangulator(points)
    triangulator._facets = hull.allocate_facets(8, *points.shape)
    assert as_set(triangulator.roof(heights).simplices) == as_set(twins.upper_hull(points, heights))


@every_width
@pytest.mark.parametrize("fault", ["broken rim", "missing simplex"])
def test_qhull_takes_over_from_a_faulty_hull(monkeypatch, d, fault):
    points, heights = rough_dome(0, d)
    triangulator = Triangulator(points)
    sound, roof_facets = triangulator.roof(heights), hull.roof_facets
    if fault == "broken rim":
        monkeypatch.setattr(hull, "build_hull", lambda *_: hull.INCONSISTENT)
    else:
        monkeypatch.setattr(hull, "roof_facets", lambda *given: roof_facets(*given)[1:])
    rescued = triangulator.roof(heights)
    assert as_set(rescued.simplices) == as_set(sound.simplices)
    assert rescued.heights == pytest.approx(sound.heights, abs=1e-6)
