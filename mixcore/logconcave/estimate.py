"""The M-step for one component: weighted rows in, their log-concave MLE out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore.logconcave.curve import solve_curve
from mixcore.logconcave.density import Curve, Density, Tent
from mixcore.logconcave.frame import UnitFrame
from mixcore.logconcave.tent import match_mean, solve_tent
from mixcore.logconcave.triangulation import Triangulator, insertion_order


@dataclass(frozen=True, eq=False)
class Members:
    """The distinct rows that one component is fitted to, sorted as `merge_ties` leaves them."""

    positions: Ints  # (m,) increasing, among all the distinct rows
    rows: Floats  # (m, d)
    shares: Floats  # (m,) positive, summing to one
    frame: UnitFrame
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A density, and the poles that hold it up, from which the next M-step can start."""

    density: Density
    converged: bool
    positions: Ints  # of the poles, increasing, among all the distinct rows
    heights: Floats  # of the poles


def estimate(
    members: Members, previous: Estimate | None, tol: float, tick: Callable[[], object]
) -> Estimate:
    """The MLE. `previous`, if given, is positive at every member. `tick` is called often."""
    if members.rows.shape[1] == 1:
        return _estimate_curve(members, previous, tick)
    return _estimate_tent(members, previous, tol, tick)


def _estimate_curve(
    members: Members, previous: Estimate | None, tick: Callable[[], object]
) -> Estimate:
    # Dividing by a power of two is exact, so distinct rows stay distinct.
    unit = 2.0 ** round(math.log2(members.frame.root[0, 0]))
    last = len(members.rows) - 1
    guess = None
    if previous is not None:
        old_knots = np.searchsorted(members.positions, previous.positions).clip(0, last)
        knots = np.unique(np.concatenate([[0, last], old_knots]))
        guess = knots, previous.density.log_density(members.rows[knots]) + math.log(unit)
    knots, heights, converged = solve_curve(members.rows[:, 0] / unit, members.shares, guess, tick)
    curve = Curve(
        knots=members.rows[knots],
        heights=heights - math.log(unit),
        simplices=np.arange(len(knots) - 1)[:, None] + np.arange(2),
        frame=members.frame,
        _names=members.names,
    )
    return Estimate(curve, converged, members.positions[knots], curve.heights)


def _estimate_tent(
    members: Members, previous: Estimate | None, tol: float, tick: Callable[[], object]
) -> Estimate:
    points = members.frame.whiten(members.rows)
    order = insertion_order(points)
    points, shares = points[order], members.shares[order]
    triangulator = Triangulator(points)
    guess = None if previous is None else _inherited_heights(members, previous)[order]
    pieces, converged = solve_tent(triangulator, points, shares, guess, tol, tick)

    simplices = pieces.simplices
    tilt = match_mean(points, pieces.poles, simplices, pieces.volumes)
    heights = pieces.poles + points @ tilt[:-1] + tilt[-1]
    is_knot = np.bincount(simplices.ravel(), minlength=len(points)) > 0
    tent = Tent(
        knots=members.rows[order[is_knot]],
        heights=heights[is_knot] - members.frame.log_volume,
        simplices=(np.cumsum(is_knot) - 1)[simplices],
        frame=members.frame,
        _names=members.names,
        _planes=pieces.planes + tilt,
        _walls=triangulator.walls,
    )
    return Estimate(tent, converged, members.positions, heights[np.argsort(order)])


def _inherited_heights(members: Members, previous: Estimate) -> Floats:
    """The previous poles. They lie under its tent, not on it, so that none are coplanar."""
    places = np.searchsorted(previous.positions, members.positions)
    places = places.clip(0, len(previous.positions) - 1)
    heights = previous.heights[places]
    is_new = previous.positions[places] != members.positions
    if is_new.any():
        density = previous.density
        heights[is_new] = (
            density.log_density(members.rows[is_new]) + density.frame.log_volume - 0.01
        )
    return heights - heights.max()
