"""The upper convex hull of points lifted to given heights, built one point at a time.

The origin is put inside the hull and each facet is kept as its pole: the vector u with u·p = 1 on
the facet. Three facts then make the algorithm short. A point p sees a facet when u·p > 1. Climbing
from neighbour to neighbour finds the largest u·p, as the simplex method would. And the pole of a
new facet lies on the segment between the poles of the two old facets that met at its base, so no
linear system is solved. One more vertex, infinitely far below, closes the hull with upright walls.

`axes` is the tuple (0, ..., d). numba knows a tuple's length when it compiles, and so unrolls the
loops over coordinates and corners.
"""

from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled

OUT_OF_ROOM, INCONSISTENT = -1, -2
_CLEARANCE = 1e-13  # a point closer than this to the hull is taken to lie on it
_THIN = 1e-7  # a simplex no thicker is a sliver, and a point no further outside one is within it


class Facets(NamedTuple):
    """Room for every facet made while building one hull. Facets are replaced, never erased."""

    poles: Floats  # (room, d + 1)
    corners: Ints  # (room, d + 1) points; the vertex far below is number n
    neighbours: Ints  # (room, d + 1) the facet opposite each corner
    heirs: Ints  # (room,) a facet that replaced this one, or 0 while it is on the hull
    seen: Ints  # (room,) the facets that the newest point sees
    ridges: Ints  # (a power of two, 2) hash table: a ridge's key, and who waits for its other side
    nearby: Ints  # (n,) for each point, a facet that was once beside it


def allocate_facets(room: int, n: int, d: int) -> Facets:
    return Facets(
        np.empty((room, d + 1)),
        np.empty((room, d + 1), dtype=np.uint32),
        np.empty((room, d + 1), dtype=np.uint32),
        np.empty(room, dtype=np.uint32),
        np.empty(room, dtype=np.uint32),
        np.empty((1 << max(6, room.bit_length() - 4), 2), dtype=np.int64),
        np.zeros(n, dtype=np.uint32),
    )


@compiled
def build_hull(
    axes: tuple[int, ...],
    points: Floats,
    heights: Floats,
    first_poles: Floats,
    guides: Ints,
    keys: Ints,
    facets: Facets,
) -> int:
    """Fill `facets` and return how many were made, or OUT_OF_ROOM, or INCONSISTENT.

    points (n, d) start with a simplex centred on the origin, and `first_poles` (d + 1, d) are the
    poles of its sides. guides[i] is an earlier point near point i. keys (n + 1,) are random.
    In the poles, heights are measured from `base_height(heights, d)`.
    """
    size = len(axes)
    d = size - 1
    n = len(points)
    poles, corners, neighbours, heirs, _, ridges, nearby = facets
    base = base_height(heights, d)
    _start_hull(heights, base, first_poles, n, poles, corners, neighbours, heirs)
    count = size + 1
    for cell in range(len(ridges)):
        ridges[cell, 1] = 0
    lifted = np.empty(size)
    for point in range(size, n):
        for axis in range(d):
            lifted[axis] = points[point, axis]
        lifted[d] = heights[point] - base
        facet = nearby[guides[point]]
        while heirs[facet]:
            facet = heirs[facet]

        # Climb until a facet is seen. A summit that is not seen means the point is under the hull.
        excess = _excess(axes, poles, facet, lifted)
        while excess <= _CLEARANCE:
            here = facet
            for corner in range(size):
                other = neighbours[here, corner]
                value = _excess(axes, poles, other, lifted)
                if value > excess:
                    facet, excess = other, value
            if facet == here:
                break
        nearby[point] = facet
        if excess > _CLEARANCE:
            count = _add_cone(axes, point, lifted, facet, count, keys, facets)
            if count < 0:
                return count
            nearby[point] = count - 1
    return count


@compiled
def base_height(heights: Floats, d: int) -> float:
    """A height that puts the origin well under the first simplex."""
    mean = 0.0
    for point in range(d + 1):
        mean += heights[point] / (d + 1)
    return mean - 1.0 - abs(mean)


@compiled
def _excess(axes: tuple[int, ...], poles: Floats, facet: int, lifted: Floats) -> float:
    total = -1.0
    for axis in range(len(axes)):
        total += poles[facet, axis] * lifted[axis]
    return total


@compiled
def _start_hull(
    heights: Floats,
    base: float,
    first_poles: Floats,
    below: int,
    poles: Floats,
    corners: Ints,
    neighbours: Ints,
    heirs: Ints,
) -> None:
    """The first simplex as a roof (facet d + 1), and a wall opposite each of its corners."""
    size, d = first_poles.shape
    for facet in range(size + 1):
        heirs[facet] = 0
        for corner in range(size):
            corners[facet, corner] = below if corner == facet else corner
            neighbours[facet, corner] = size if corner == facet else corner
            poles[facet, corner] = 0.0
    total = 0.0
    for wall in range(size):
        total += heights[wall] - base
    poles[size, d] = size / total
    for wall in range(size):
        for axis in range(d):
            poles[wall, axis] = first_poles[wall, axis]
            poles[size, axis] += first_poles[wall, axis] * (heights[wall] - base) / total


@compiled
def _add_cone(
    axes: tuple[int, ...],
    point: int,
    lifted: Floats,
    first_seen: int,
    count: int,
    keys: Ints,
    facets: Facets,
) -> int:
    """Replace the facets that a point sees by a cone from it to their rim. Returns the count."""
    size = len(axes)
    poles, corners, neighbours, heirs, seen, ridges, _ = facets
    first_new, n_seen, n_visited, n_unmatched = count, 1, 0, 0
    mask = len(ridges) - 1
    seen[0], heirs[first_seen] = first_seen, first_new
    while n_visited < n_seen:
        facet = seen[n_visited]
        n_visited += 1
        above = _excess(axes, poles, facet, lifted)
        facet_key = 0
        for corner in range(size):
            facet_key ^= keys[corners[facet, corner]]
        for apex in range(size):
            outer = neighbours[facet, apex]
            if heirs[outer]:
                continue
            beneath = _excess(axes, poles, outer, lifted)
            if beneath > 0:
                seen[n_seen], heirs[outer] = outer, first_new
                n_seen += 1
                continue
            # Half the table stays free, so that probing always ends.
            if count == len(poles) or (count - first_new + 1) * size > mask // 2:
                return OUT_OF_ROOM
            new = np.uint32(count)
            count += 1
            heirs[new], heirs[facet] = 0, new
            share = beneath / (beneath - above)
            for slot in range(size):
                poles[new, slot] = share * poles[facet, slot] + (1 - share) * poles[outer, slot]
                corners[new, slot] = corners[facet, slot]
                across = neighbours[outer, slot]
                neighbours[outer, slot] = new if across == facet else across
            corners[new, apex], neighbours[new, apex] = point, outer

            # Two new facets are neighbours when they have the same corners but one.
            rim_key = facet_key ^ keys[corners[facet, apex]]
            for corner in range(size):
                if corner == apex:
                    continue
                key = rim_key ^ keys[corners[facet, corner]]
                cell = np.uint32(key & mask)
                while ridges[cell, 1] >= 8 * first_new and ridges[cell, 0] != key:
                    cell = np.uint32((cell + 1) & mask)
                waiting = ridges[cell, 1]
                if waiting >= 8 * first_new:
                    neighbours[new, corner] = waiting >> 3
                    neighbours[np.uint32(waiting >> 3), np.uint32(waiting & 7)] = new
                    ridges[cell, 0] = -1
                    n_unmatched -= 1
                else:
                    ridges[cell, 0], ridges[cell, 1] = key, 8 * new + corner
                    n_unmatched += 1
    # Round-off can make the rim something other than a sphere.
    return INCONSISTENT if n_unmatched or count == first_new else count


@compiled
def roof_facets(facets: Facets, count: int) -> Ints:
    """The facets that are on the hull and are not walls."""
    poles, heirs = facets.poles, facets.heirs
    roof = np.empty(count, dtype=np.uint32)
    found = 0
    for facet in range(count):
        roof[found] = facet
        found += (heirs[facet] == 0) & (poles[facet, poles.shape[1] - 1] > 0)
    return roof[:found]


@compiled
def roof_heights(
    axes: tuple[int, ...], points: Floats, heights: Floats, simplices: Ints, facets: Facets
) -> tuple[Floats, int]:
    """The height of the roof over each point, and the number of points that touch it.

    It is NaN where the way to the point is lost, as it can be among slivers and coplanar facets.
    """
    d = len(axes) - 1
    work = np.empty((d, d + 1))
    poles, corners, neighbours, heirs, _, _, nearby = facets
    base = base_height(heights, d)
    touches = np.zeros(len(points), dtype=np.uint8)
    for simplex in range(len(simplices)):
        for corner in range(d + 1):
            touches[simplices[simplex, corner]] = 1
    roof, n_knots = np.empty(len(points)), 0
    for point in range(len(points)):
        roof[point] = heights[point]
        if touches[point]:
            n_knots += 1
            continue
        facet = nearby[point]
        while heirs[facet]:
            facet = heirs[facet]
        # The roof is the lowest of its planes, and stepping to a lower neighbour leads there.
        lowest = np.inf
        while True:
            here = facet
            for corner in range(d + 2):
                other = here if corner > d else neighbours[here, corner]
                rise = 1.0
                for axis in range(d):
                    rise -= poles[other, axis] * points[point, axis]
                if poles[other, d] > 0 and rise / poles[other, d] < lowest:
                    facet, lowest = other, rise / poles[other, d]
            if facet == here:
                break
        is_found = lowest < np.inf and _lies_in(axes, points, corners[facet], point, work)
        roof[point] = max(base + lowest, heights[point]) if is_found else np.nan
    return roof, n_knots


@compiled
def _lies_in(
    axes: tuple[int, ...], points: Floats, corners: Ints, point: int, work: Floats
) -> bool:
    """Whether a simplex is solid and holds the point, by its barycentric coordinates."""
    d = len(axes) - 1
    for slot in range(d + 1):
        if corners[slot] == len(points):  # the vertex far below, which only a wall has
            return False
    for axis in range(d):
        origin = points[corners[d], axis]
        for slot in range(d):
            work[axis, slot] = points[corners[slot], axis] - origin
        work[axis, d] = points[point, axis] - origin
    for pivot in range(d):
        for row in range(pivot + 1, d):
            if abs(work[row, pivot]) > abs(work[pivot, pivot]):
                for slot in range(d + 1):
                    work[row, slot], work[pivot, slot] = work[pivot, slot], work[row, slot]
        if abs(work[pivot, pivot]) < _THIN:
            return False
        for row in range(d):
            ratio = work[row, pivot] / work[pivot, pivot] if row != pivot else 0.0
            for slot in range(d + 1):
                work[row, slot] -= ratio * work[pivot, slot]
    rest = 1.0
    for slot in range(d):
        weight = work[slot, d] / work[slot, slot]
        if weight < -_THIN:
            return False
        rest -= weight
    return rest >= -_THIN


@compiled
def nearest_earlier(points: Floats) -> Ints:
    """For each point, the nearest of the (at most 1,000) points just before it."""
    n, d = points.shape
    guides = np.zeros(n, dtype=np.uint32)
    for point in range(n):
        least = np.inf
        for other in range(max(0, point - 1000), point):
            distance = 0.0
            for axis in range(d):
                distance += (points[point, axis] - points[other, axis]) ** 2
            if distance < least:
                least, guides[point] = distance, other
    return guides
