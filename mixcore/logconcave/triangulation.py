"""The triangulations that heights induce on fixed points: each checked, with Qhull in reserve.

Lattices and rounded data have many coplanar points, and rounding can then give either hull
simplices that overlap, leave gaps or fold under, and yet have the right total volume. A step of
the search survives that. A tent that is scored or returned must pass `Triangulator.pieces`.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import vectorised
from mixcore.logconcave import hull
from mixcore.logconcave.integrals import corner_masses, simplex_volumes

_JITTER = 1e-11  # in standard deviations; it parts the coplanar points of rounded data
_MOST_FACETS = 1_000_000
_SLACK = 1e-6  # the relative error that a check allows: well above the jitter's, and below any tol
_NUDGES = (0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4)  # relative; they part coplanar heights


@dataclass(frozen=True)
class Roof:
    """The least concave function above given heights: the tent that they hold up."""

    simplices: Ints  # (s, d + 1) on each of which it is linear
    volumes: Floats  # (s,)
    heights: Floats  # (n,) its value at each point
    n_knots: int  # how many of the points hold it up


@dataclass(frozen=True)
class Pieces:
    """A tent as simplices, over which it is integrated, and as planes, by which it is evaluated."""

    poles: Floats  # (n,) the heights that hold it up
    simplices: Ints  # (s, d + 1)
    volumes: Floats  # (s,)
    planes: Floats  # (s, d + 1) slopes, then the height at the origin
    heights: Floats  # (n,) the lowest plane at each point
    error: float  # how far the two forms may disagree, relative to the density

    @property
    def sound(self) -> bool:
        return self.error < _SLACK


@vectorised
def lowest_plane(planes: Floats, points: Floats) -> Floats:
    """The minimum over planes (s, d + 1) at each of the points (n, d)."""
    n, d = points.shape
    lowest = np.full(n, np.inf)
    block = np.zeros((4, 256))
    slopes = np.zeros(4)
    for start in range(0, n, 256):
        out = lowest[start : start + 256]
        for i in range(len(out)):
            for axis in range(d):
                block[axis, i] = points[start + i, axis]
        for plane in range(len(planes)):
            for axis in range(d):
                slopes[axis] = planes[plane, axis]
            a, b, c, e, level = slopes[0], slopes[1], slopes[2], slopes[3], planes[plane, d]
            for i in range(len(out)):
                value = (
                    level + a * block[0, i] + b * block[1, i] + c * block[2, i] + e * block[3, i]
                )
                out[i] = min(value, out[i])
    return lowest


def insertion_order(points: Floats) -> Ints:
    """A fat simplex, then the other whitened points shuffled, which keeps the expected work low.

    The shuffle is of the distances from the centre, so it is the same in any coordinates.
    """
    by_radius = np.argsort(np.einsum("ij,ij->i", points, points).round(9), kind="stable")
    first = [by_radius[-1]]
    offsets = points - points[first[0]]
    for _ in range(points.shape[1]):
        lengths = np.linalg.norm(offsets, axis=1)
        first.append(np.argmax(lengths.round(9)))
        direction = offsets[first[-1]] / lengths[first[-1]]
        offsets -= np.outer(offsets @ direction, direction)
    return np.r_[first, np.random.default_rng(0).permutation(by_radius[~np.isin(by_radius, first)])]


def _qhull(points: Floats) -> "scipy.spatial.ConvexHull":
    try:
        return scipy.spatial.ConvexHull(points)
    except scipy.spatial.QhullError:  # nearly coplanar points can defeat its merging of facets
        return scipy.spatial.ConvexHull(points, qhull_options="QJ")


class _TilingTest:
    """Whether simplices cover the hull of some points exactly once, judged without any heights.

    They must give the same integrals of 1 and of exp(a·x) as cones over the hull's own faces do.
    A gap and an overlap can cancel in the first, but in the second only for very special a.
    """

    def __init__(self, points: Floats, vertices: Ints) -> None:
        along = points @ np.sqrt([2.0, 3.0, 5.0, 7.0])[: points.shape[1]]
        self._tilt = 3 * (along - along.max()) / np.ptp(along)
        # Joggling makes every face a simplex. Faces that Qhull merges and splits again can overlap.
        faces = scipy.spatial.ConvexHull(points[vertices], qhull_options="QJ").simplices
        cones = np.column_stack([faces, np.full(len(faces), len(vertices))]).astype(np.uint32)
        corners = np.column_stack([points, self._tilt])[vertices]
        corners = np.vstack([corners, corners.mean(axis=0)])
        volumes = simplex_volumes(corners[:, :-1].copy(), cones)
        self.volume = volumes.sum()
        self._integral = corner_masses(corners[:, -1].copy(), cones, volumes).sum()

    def error(self, simplices: Ints, volumes: Floats) -> float:
        integral = corner_masses(self._tilt, simplices, volumes).sum()
        return max(abs(volumes.sum() / self.volume - 1), abs(integral / self._integral - 1))


class Triangulator:
    """Triangulates distinct whitened points (n, d), given in `insertion_order`, again and again."""

    def __init__(self, points: Floats) -> None:
        n, d = points.shape
        outline = _qhull(points)
        normals = outline.equations[:, :d]
        # Planes that are at least 0 just where a point is inside the points' convex hull.
        self.walls: Floats = np.column_stack([-normals, (points @ normals.T).max(axis=0)])
        self._unjittered, self._tiling = points, _TilingTest(points, outline.vertices)
        rng = np.random.default_rng(0)
        # Along the first simplex's edges, so that the order of the columns does not matter.
        edges = points[1 : d + 1] - points[0]
        edges /= d * np.linalg.norm(edges, axis=1, keepdims=True)
        jittered = points + rng.uniform(-_JITTER, _JITTER, (n, d)) @ edges
        self._centre = jittered[: d + 1].mean(axis=0)
        self._points = jittered - self._centre
        barycentric = np.linalg.inv(np.column_stack([self._points[: d + 1], np.ones(d + 1)]))
        self._first_poles = np.ascontiguousarray(-(d + 1) * barycentric[:d].T)
        self._guides = hull.nearest_earlier(self._points)
        self._keys = rng.integers(2**62, size=n + 1)
        self._noise = rng.uniform(-1, 1, n)
        self._rejittered = points + rng.uniform(-_JITTER, _JITTER, (n, d)) @ edges
        self._axes = tuple(range(d + 1))
        self._facets = hull.allocate_facets(1024 + 2 * n * 3**d, n, d)

    def roof(self, heights: Floats) -> Roof:
        if (found := self._own_hull(heights)) is None:
            simplices, volumes, planes = self._reserve_hull(heights)
            tent = lowest_plane(self._solid(simplices, volumes, planes)[2], self._unjittered)
            return Roof(simplices, volumes, np.maximum(tent, heights), len(np.unique(simplices)))
        simplices, volumes, facets = found
        tent, n_knots = hull.roof_heights(
            self._axes, self._points, heights, simplices, self._facets
        )
        if (lost := np.isnan(tent)).any():
            planes = self._solid(simplices, volumes, self._planes_of(facets, heights))[2]
            tent[lost] = np.maximum(lowest_plane(planes, self._unjittered[lost]), heights[lost])
        return Roof(simplices, volumes, tent, n_knots)

    def pieces(self, heights: Floats) -> Pieces:
        """The tent over these heights, or over the least nudge of them that gives a sound one.

        If none does, the nearest to sound.
        """
        tried = []
        for nudge in _NUDGES:
            poles = heights + nudge * self._noise * (1 + heights.max() - heights)
            for build in (self._own_planes, self._reserve_hull):
                if (found := build(poles)) is not None:
                    tried.append(self._checked(poles, *self._solid(*found)))
                    if tried[-1].sound:
                        return tried[-1]
        return min(tried, key=lambda pieces: pieces.error)

    def _checked(self, poles: Floats, simplices: Ints, volumes: Floats, planes: Floats) -> Pieces:
        """If the simplices tile the hull, and the lowest plane passes through the corners and the
        middle of each, then it is linear on each (being concave), and has their integral.
        """
        points = self._unjittered
        heights = lowest_plane(planes, points)
        middles = points[simplices].mean(axis=1)
        own_plane = np.einsum("ij,ij->i", planes[:, :-1], middles) + planes[:, -1]
        misses = np.abs(heights - poles)[simplices].max(axis=1)
        misses += (own_plane - poles[simplices].mean(axis=1)).clip(0)
        masses = corner_masses(poles - poles.max(), simplices, volumes).sum(axis=0)
        depths = 1 + poles.max() - poles[simplices].min(axis=1)  # rounding grows with the depth
        error = max(
            masses @ (misses / depths) / masses.sum(), self._tiling.error(simplices, volumes)
        )
        return Pieces(poles, simplices, volumes, planes, heights, np.nan_to_num(error, nan=np.inf))

    def _own_planes(self, heights: Floats) -> tuple[Ints, Floats, Floats] | None:
        if (found := self._own_hull(heights)) is None:
            return None
        simplices, volumes, facets = found
        return simplices, volumes, self._planes_of(facets, heights)

    def _planes_of(self, facets: Ints, heights: Floats) -> Floats:
        base = hull.base_height(heights, self._points.shape[1])
        poles = self._facets.poles[facets]
        return self._planes(poles, poles[:, -1] * base + 1)

    def _solid(
        self, simplices: Ints, jittered_volumes: Floats, planes: Floats
    ) -> tuple[Ints, Floats, Floats]:
        """Leave out the simplices that owe their volume to the jitter: their planes are noise.

        One jitter can leave a sliver's volume as it was by chance, so a second is tried too.
        """
        volumes = simplex_volumes(self._unjittered, simplices)
        shaken = np.array([jittered_volumes, simplex_volumes(self._rejittered, simplices)])
        solid = (np.abs(shaken - volumes) < 1e-3 * volumes).all(axis=0)
        return simplices[solid], volumes[solid], planes[solid]

    def _planes(self, normals: Floats, levels: Floats) -> Floats:
        """Solve normal · (x - centre, height) = level for the height."""
        slopes = -normals[:, :-1] / normals[:, -1:]
        return np.column_stack([slopes, levels / normals[:, -1] - slopes @ self._centre])

    def _own_hull(self, heights: Floats) -> tuple[Ints, Floats, Ints] | None:
        """Simplices, volumes and facet numbers, or None if their total volume is wrong."""
        fixed = self._first_poles, self._guides, self._keys
        while True:
            count = hull.build_hull(self._axes, self._points, heights, *fixed, self._facets)
            room = len(self._facets.poles)
            if count != hull.OUT_OF_ROOM or room > _MOST_FACETS:
                break
            self._facets = hull.allocate_facets(2 * room, *self._points.shape)
        if count < 0:
            return None
        facets = hull.roof_facets(self._facets, count)
        simplices = self._facets.corners.take(facets, axis=0)
        volumes = simplex_volumes(self._points, simplices)
        fills = abs(volumes.sum() / self._tiling.volume - 1) < _SLACK
        return (simplices, volumes, facets) if fills else None

    def _reserve_hull(self, heights: Floats) -> tuple[Ints, Floats, Floats]:
        n, d = self._points.shape
        scale = 1 + np.ptp(heights)
        # A point below gives the hull a volume even when the heights lie in one plane.
        keel = np.r_[np.zeros(d), heights.min() / scale - 1]
        lifted = np.vstack([np.column_stack([self._points, heights / scale]), keel])
        solid = scipy.spatial.ConvexHull(lifted, qhull_options="QJ")
        upper = (solid.equations[:, d] > 0) & (solid.simplices < n).all(axis=1)
        simplices = solid.simplices[upper].astype(np.uint32)
        equations = solid.equations[upper]
        planes = scale * self._planes(equations[:, :-1], -equations[:, -1])
        return simplices, simplex_volumes(self._points, simplices), planes
