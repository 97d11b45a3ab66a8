"""The coordinates that EM works in, whose unit is the least spread that a component may have."""

from dataclasses import dataclass, replace

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.kmeans import bulk_bounds, least_width, typical_spread
from mixcore._shared.numerics import principal_axes, weighted_moments
from mixcore.finite.families.location_scale.layout import unpack

_FAIR_WIDTH = 0.2  # as a share of a column's spread


@dataclass(frozen=True, eq=False)
class Frame:
    """The affine map between the data's units and coordinates whose floor is the identity."""

    centre: Floats  # (d,)
    inward: Floats  # (d, d): coordinates = (x - centre) @ inward
    outward: Floats  # its inverse
    log_jacobian: float  # what a log-density in coordinates gains in the data's units
    spreads: Floats  # (d,) of the data's columns
    whitening: Floats  # (d, d): takes the correlation out of the columns over their spreads
    fair: Floats  # (d, d): the covariance that a component on tied rows is credited with

    @property
    def standardising(self) -> Floats:
        """(d, d): from coordinates to the data's columns over their spreads."""
        return self.outward / self.spreads

    def coordinates(self, rows: Floats) -> Floats:
        return (rows - self.centre) @ self.inward

    def in_data_units(self, mixture: Floats) -> tuple[Floats, Floats, Floats]:
        weights, means, covariances = unpack(mixture)
        covariances = self.outward.T @ covariances @ self.outward
        symmetric = 0.5 * (covariances + covariances.transpose(0, 2, 1))
        return weights.copy(), means @ self.outward + self.centre, symmetric


class _Columns:
    """What both kinds of frame need to know of rows (n, d), which may lack cells."""

    def __init__(self, rows: Floats, weights: Floats) -> None:
        levels = [np.unique(column[~np.isnan(column)]) for column in rows.T]
        levels = [own if len(own) > 1 else own + np.array([-0.5, 0.5]) for own in levels]
        self.floors = np.array([least_width(column) for column in levels])
        self.fair_widths = _FAIR_WIDTH * np.array([typical_spread(column) for column in levels])
        lows, highs = np.array([bulk_bounds(column) for column in levels]).T
        if np.isnan(rows).any():
            rows = np.where(np.isnan(rows), np.nanmedian(rows, axis=0), rows)
        # Clipped, so that one wild value does not set the scale of its column.
        self.centre, covariance = weighted_moments(rows.clip(lows, highs), weights)
        self.spreads = np.sqrt(np.diag(covariance))
        self.spreads = np.where(self.spreads > 0, self.spreads, self.floors)
        self.correlation = covariance / np.outer(self.spreads, self.spreads)
        np.fill_diagonal(self.correlation, 1.0)
        variances, axes = np.linalg.eigh(self.correlation)
        self.whitening = axes / np.sqrt(variances.clip(1e-10))

    def frame(self, floors: Floats, axes: Floats, units: Floats) -> Frame:
        inward, outward = axes.T / units / floors[:, None], axes * units[:, None] * floors
        log_jacobian = -float(np.log(units).sum() + np.log(floors).sum())
        fair = (axes * (self.fair_widths / floors).clip(1.0) ** 2) @ axes.T
        return Frame(self.centre, inward, outward, log_jacobian, self.spreads, self.whitening, fair)


def turned_frame(rows: Floats, weights: Floats) -> Frame:
    """Along the principal axes, so that the floor can give way in any direction that is thin."""
    columns = _Columns(rows, weights)
    _, deviations, axes = principal_axes((rows - columns.centre) / columns.floors, weights)
    # In no direction may the floor exceed half of the spread of all the data.
    return columns.frame(columns.floors, axes, np.minimum(1.0, deviations / 2))


def upright_frame(
    rows: Floats,
    weights: Floats,
    *,
    floor: float | None = None,
    leeway: float = 1.0,
    least: Floats | float = 0.0,
) -> Frame:
    """Along the columns, which constrained covariances and missing cells need.

    `floor` replaces the one that the rows suggest, `leeway` divides that, and `least` raises it.
    """
    columns, (n, d) = _Columns(rows, weights), rows.shape
    floors = np.maximum(columns.floors / leeway, least) if floor is None else np.full(d, floor)
    if floor is None and n > 2 * d:
        # What the other columns leave open of each. The more of them, the thinner a direction
        # that they can make between them.
        unexplained = columns.spreads / np.linalg.norm(columns.whitening, axis=1)
        room = np.where(unexplained > 0.3 * columns.spreads, 2.0, 8.0)
        floors = np.minimum(floors, unexplained / room)
    frame = columns.frame(floors, np.eye(d), np.ones(d))
    # A direction in which all the data are thin holds no ties, and is fairly thin in a group too.
    widths = np.sqrt(frame.fair.diagonal())
    return replace(frame, fair=columns.correlation * np.outer(widths, widths))


def heap_spacing(column: Floats, weights: Floats) -> float:
    """The distance between a column's spikes if it has three or more, and otherwise 0.

    A mean of several ratings has them, since many people give every item the same answer.
    """
    seen = ~np.isnan(column)
    levels, positions = np.unique(column[seen], return_inverse=True)
    counts = np.bincount(positions, weights[seen])
    common = counts >= max(5.0, 0.005 * counts.sum())
    if counts @ common < 0.8 * counts.sum():
        return 0.0
    levels, counts = levels[common], counts[common]
    beside = np.maximum(np.r_[0.0, counts[:-1]], np.r_[counts[1:], 0.0])
    spikes = levels[counts > 1.5 * beside + 2 * np.sqrt(beside)]
    return float(np.median(np.diff(spikes))) if len(spikes) > 2 else 0.0
