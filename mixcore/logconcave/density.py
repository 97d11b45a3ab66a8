"""One fitted log-concave density, in the units of the data."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.numerics import weighted_quantiles
from mixcore._shared.validation import as_new_rows
from mixcore.logconcave.frame import UnitFrame
from mixcore.logconcave.integrals import moments, simplex_volumes
from mixcore.logconcave.smoothing import cubature, smoothed_curve, smoothed_nodes
from mixcore.logconcave.triangulation import lowest_plane

_WALL_THICKNESS = 1e-9  # in standard deviations; round-off must not put a row outside its own hull


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Density(ABC):
    """A density whose logarithm is concave, linear on each simplex, and -inf outside them all."""

    knots: Floats  # (m, d) rows of the data
    heights: Floats  # (m,) the log-density at the knots
    simplices: Ints  # (s, d + 1) positions in `knots`
    frame: UnitFrame  # of the weighted sample that was fitted
    _names: tuple[str, ...]

    @property
    def mean(self) -> Floats:
        """Shape (d,). The estimator has the mean of the weighted sample."""
        return self.frame.centre

    @property
    def covariance(self) -> Floats:
        """Shape (d, d). It is a little smaller than the weighted sample's."""
        return self.frame.root.T @ self._whitened_covariance @ self.frame.root

    def logpdf(self, x: Data) -> Floats:
        """The log-density at each row of x, shape (n,)."""
        return self.log_density(as_new_rows(x, self._names))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Rows (n, d), by rejection.

        From a simplex's highest corner the density falls exponentially along each edge. A step
        along every edge lands in the simplex, and is kept, at least once in d! tries.
        """
        order = np.argsort(-self.heights[self.simplices], axis=1)
        corners = np.take_along_axis(self.simplices, order, axis=1)
        tops = self.heights[corners[:, 0]]
        rates = (tops[:, None] - self.heights[corners[:, 1:]]).clip(1e-12)
        reaches = -np.expm1(-rates)
        masses = self._whitened()[3] * np.exp(tops - tops.max()) * (reaches / rates).prod(axis=1)
        rows = self.knots[:0]
        while len(rows) < n:
            chosen = rng.choice(len(masses), n, p=masses / masses.sum())
            steps = -np.log1p(-rng.random(rates[chosen].shape) * reaches[chosen]) / rates[chosen]
            kept = steps.sum(axis=1) <= 1
            points = self.knots[corners[chosen[kept]]]
            moves = np.einsum("ne,ned->nd", steps[kept], points[:, 1:] - points[:, :1])
            rows = np.vstack([rows, points[:, 0] + moves])
        return rows[:n]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.knots)} knots, {len(self.simplices)} simplices)"

    @abstractmethod
    def log_density(self, rows: Floats) -> Floats:
        """`logpdf` of checked rows."""

    @abstractmethod
    def smoothed_log_density(self, rows: Floats) -> Floats:
        """The log-density after convolution with the normal that restores the sample covariance."""

    @abstractmethod
    def marginal(self, column: int, grid: Floats) -> Floats:
        """The density of one column alone."""

    def _whitened(self) -> tuple[Floats, Floats, Ints, Floats]:
        """Knots, heights, simplices and volumes in the frame."""
        points, simplices = self.frame.whiten(self.knots), self.simplices.astype(np.uint32)
        heights = self.heights + self.frame.log_volume
        return points, heights, simplices, simplex_volumes(points, simplices)

    @cached_property
    def _whitened_covariance(self) -> Floats:
        return moments(*self._whitened())[2]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Curve(Density):
    """The density of one column. Its knots increase, and its simplices are consecutive pairs."""

    def log_density(self, rows: Floats) -> Floats:
        return np.interp(rows[:, 0], self.knots[:, 0], self.heights, left=-np.inf, right=-np.inf)

    def smoothed_log_density(self, rows: Floats) -> Floats:
        variance = max(1 - self._whitened_covariance[0, 0], 1e-10)
        sd = math.sqrt(variance) * self.frame.root[0, 0]
        return smoothed_curve(self.knots[:, 0], self.heights, sd, rows[:, 0])

    def marginal(self, column: int, grid: Floats) -> Floats:
        return np.exp(self.log_density(np.reshape(grid, (-1, 1))))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Tent(Density):
    """The density of two to four columns."""

    _planes: Floats  # in the frame; the log-density is their minimum
    _walls: Floats  # in the frame; their minimum is negative outside the hull

    def log_density(self, rows: Floats) -> Floats:
        points = self.frame.whiten(rows)
        inside = lowest_plane(self._walls, points) >= -_WALL_THICKNESS
        log_density = np.full(len(rows), -np.inf)
        log_density[inside] = lowest_plane(self._planes, points[inside])
        return log_density - self.frame.log_volume

    def smoothed_log_density(self, rows: Floats) -> Floats:
        variances, axes = np.linalg.eigh(self._whitened_covariance)
        # A narrower normal would show the gaps between the nodes.
        missing = (axes * np.maximum(1 - variances, 1e-4)) @ axes.T
        nodes, weights = cubature(*self._whitened())
        log_density = smoothed_nodes(nodes, weights, missing, self.frame.whiten(rows))
        return log_density - self.frame.log_volume

    def marginal(self, column: int, grid: Floats) -> Floats:
        nodes, weights = cubature(*self._whitened())
        offsets = nodes @ self.frame.root[:, column]
        low, high = weighted_quantiles(offsets, weights, [1e-6, 1 - 1e-6])
        margin = 0.05 * (high - low)
        masses, edges = np.histogram(offsets, 400, (low - margin, high + margin), weights=weights)
        density = scipy.ndimage.gaussian_filter1d(masses, 2.5) / (edges[1] - edges[0])
        return np.interp(grid - self.mean[column], (edges[1:] + edges[:-1]) / 2, density, 0, 0)
