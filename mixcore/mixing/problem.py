"""One likelihood to maximise, in working coordinates, and the mixtures that solvers pass around."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore.mixing import components
from mixcore.mixing.families import Family
from mixcore.mixing.location import SATURATED

MAX_SUPPORT = 3000  # the Newton step holds a square matrix of this size
_ROWS_PER_BLOCK = 1024
_TERMS_BETWEEN_TICKS = 20_000_000
NEGLIGIBLE = 36.0  # exp(-36) is lost in rounding
STRANDED = 12.0  # how far below its floor a row's log-density is taken as a bad start
ABANDONED = 3.0  # and how far below it one step may push a row
NOISE = 2e-15  # a row; differences in log-likelihood below this are rounding
USELESS = 1e-4  # a point with less of the pull that it would have at the maximum serves no row
EMPTY = 1e-6  # a point with less of the lightest row holds nothing


class Mixture(NamedTuple):
    points: Floats  # (m, d), sorted by the first coordinate
    weights: Floats  # (m,)
    log_density: Floats  # (n,) the log of the mixed kernel at each row


class Step(NamedTuple):
    """What every solver yields, first for its start and then after each step."""

    mixture: Mixture
    bound: float  # the largest gradient found
    twin_free: bool = False  # each support point is known to have a peak of its own


class MixingProblem:
    """Distinct rows with frequencies, a family, and perhaps a fixed set of candidate points.

    `tick` is called between pieces of long work, and cancels it by raising.
    """

    def __init__(
        self,
        family: Family,
        table: Floats,
        frequencies: Floats,
        origin: Floats,
        candidates: Floats | None = None,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        self.kind, rows, log_peaks, widths, self.tail = family.encode(table, origin)
        if family.per_row or self.kind == components.INTERVAL:
            order = np.argsort(rows[0], kind="stable")
            rows, log_peaks, widths = rows.take(order, axis=1), log_peaks[order], widths[order]
            frequencies = frequencies[order]
        self.tick = tick
        self.rows, self.widths, self.frequencies = rows, widths, frequencies
        self.n, self.d = len(table), family.n_columns
        self.total = float(frequencies.sum())
        self.noise = NOISE * self.total
        self._constant = float(frequencies @ log_peaks)
        self._log_frequencies = np.log(frequencies)
        self.candidates = candidates
        self._best, ceiling = self._best_points()
        self._rescale = -ceiling
        self._reach = self.radius(ceiling - 2 * STRANDED - math.log(self.total / frequencies.min()))
        # At the maximum no gradient is positive, so no row's density is below this.
        self._floor = ceiling + self._log_frequencies - math.log(self.total)

    def _best_points(self) -> tuple[Floats, Floats]:
        """For each row, the allowed point that suits it best and the log-kernel there."""
        own = np.ascontiguousarray(self.rows[: self.d].T)
        if self.candidates is None or np.array_equal(self.candidates, own):
            return own, np.zeros(self.n)
        choices, ceilings = [], []
        size = max(1, 2_000_000 // len(self.candidates))
        for low in range(0, self.n, size):
            self.tick()
            block = self.log_kernels(self.candidates, low, min(low + size, self.n))
            choices.append(block.argmax(axis=0))
            ceilings.append(block.max(axis=0))
        return self.candidates[np.concatenate(choices)], np.concatenate(ceilings)

    @cached_property
    def root_frequencies(self) -> Floats:
        return np.sqrt(self.frequencies)

    @property
    def landmarks(self) -> tuple[Floats, Floats]:
        """For one column: sorted places, with widths, near which all the gradient's peaks lie.

        An interval's kernel is convex outside it, and flat once it is well inside.
        """
        if self.kind != components.INTERVAL:
            return self.rows[0], self.widths
        best, _, lower, upper, _ = self.rows
        inward = np.linspace(0, SATURATED, 4)[:, None] * self.widths
        places = np.vstack([np.minimum(lower + inward, best), np.maximum(upper - inward, best)])
        kept = np.isfinite(places) & (upper > lower)
        kept[0] |= upper == lower
        order = np.argsort(places[kept])
        return places[kept][order], np.broadcast_to(self.widths, places.shape)[kept][order]

    def radius(self, log_density: Floats) -> float:
        """Beyond this distance a row adds nothing to the gradient at a point."""
        return self.tail * math.sqrt(2 * (NEGLIGIBLE - min(log_density.min(), 0.0)))

    def log_kernels(self, points: Floats, low: int = 0, high: int | None = None) -> Floats:
        high = self.n if high is None else high
        return components.log_kernel_matrix(self.kind, self.rows, low, high, points)

    def log_scale(self, mixture: Mixture) -> Floats:
        """The log of frequency over density: each row's weight in the gradient function."""
        return self._log_frequencies - mixture.log_density

    def mixture(self, points: Floats, weights: Floats) -> Mixture:
        """Sorted, normalised, without its empty points, and with its density."""
        self.tick()
        order = np.argsort(points[:, 0], kind="stable")
        order = order[weights[order] > 0]
        points, weights = points[order], weights[order]
        weights /= weights.sum()
        mixed = components.mixed_kernel(
            self.kind, self.rows, self._rescale, points, weights, self._reach
        )
        return Mixture(points, weights, np.log(np.maximum(mixed, 1e-300)) - self._rescale)

    def loglik(self, mixture: Mixture) -> float:
        return float(self.frequencies @ mixture.log_density) + self._constant

    def gain(self, old: Mixture, new: Mixture) -> float:
        """The rise in log-likelihood, or -inf if the move abandons a row.

        A large sample can pay for ruining one row's density, but a Newton step at best doubles a
        density, so winning that row back would take hundreds of steps.
        """
        if (new.log_density < np.minimum(old.log_density, self._floor) - ABANDONED).any():
            return -np.inf
        return float(self.frequencies @ (new.log_density - old.log_density))

    def gradient(self, mixture: Mixture, points: Floats) -> Floats:
        """The rate at which the log-likelihood rises as mass moves to each point."""
        log_scale, radius = self.log_scale(mixture), self.radius(mixture.log_density)
        sums = [
            components.kernel_sums(self.kind, self.rows, log_scale, points[batch], radius)
            for batch in self.batches(len(points))
        ]
        return np.concatenate(sums) - self.total

    def batches(self, n_points: int, passes: int = 1) -> Iterator[slice]:
        """Slices of the points, each short enough to keep the work cancellable."""
        size = max(1, _TERMS_BETWEEN_TICKS // (self.n * self.d * passes))
        for low in range(0, max(n_points, 1), size):
            self.tick()
            yield slice(low, low + size)

    def blocks(self, mixture: Mixture) -> Iterator[tuple[int, int, int, int]]:
        """Ranges of rows, each with the range of the mixture's points that reach it."""
        size = _ROWS_PER_BLOCK // (3 if self.d in (2, 3) and len(mixture.points) > 25 else 1)
        if self.n <= size:
            yield 0, self.n, 0, len(mixture.points)
            return
        radius = self.radius(mixture.log_density)
        for low in range(0, self.n, size):
            self.tick()
            high = min(low + size, self.n)
            ends = [self.rows[0, low] - radius, self.rows[0, high - 1] + radius]
            first, last = np.searchsorted(mixture.points[:, 0], ends)
            yield low, high, first, last

    def cold_start(self) -> Mixture:
        """Few points, yet one near every row."""
        depth = max(2.0, min(self.d, math.log(self.total + 1)))
        points, owners = self._cover(np.full(self.n, -np.inf), -self._rescale - depth)
        return self.mixture(points, np.bincount(owners, self.frequencies).astype(float))

    def warm_start(self, points: Floats, weights: Floats) -> Mixture:
        """The given mixture, with points added for any rows that it leaves stranded."""
        if self.candidates is not None:
            nearest = [((self.candidates - point) ** 2).sum(axis=1).argmin() for point in points]
            shares = np.bincount(nearest, weights, len(self.candidates)).astype(float)
            points, weights = self.candidates, shares
        covered = self._covering(self.mixture(points, weights))
        # A point that serves no row has no curvature, and would stall Newton's method.
        useful = self.gradient(covered, covered.points) > -(1 - USELESS) * self.total
        return covered if useful.all() else self.mixture(covered.points, covered.weights * useful)

    def _covering(self, given: Mixture) -> Mixture:
        if (given.log_density >= self._floor - STRANDED).all():
            return given
        added, owners = self._cover(given.log_density.copy(), self._floor - 1)
        shares = np.bincount(owners + 1, self.frequencies) / self.total
        kept = given.weights * max(shares[0], 0.01)
        return self.mixture(np.vstack([given.points, added]), np.r_[kept, shares[1:]])

    def _cover(self, reached: Floats, needed: Floats) -> tuple[Floats, Ints]:
        """Add the best point of the worst-served row until every log-kernel is as `needed`."""
        chosen: list[int] = []
        owners = np.full(self.n, -1)
        while (shortfall := needed - reached).max() > 0:
            self.tick()
            self.require_room(len(chosen))
            row = int(shortfall.argmax())
            offered = self.log_kernels(self._best[row : row + 1])[0]
            better = offered > reached
            better[row] = True
            reached[better], owners[better] = offered[better], len(chosen)
            reached[row] = np.inf
            chosen.append(row)
        return self._best[chosen], owners

    def require_room(self, n_points: int) -> None:
        if n_points > MAX_SUPPORT:
            raise InputError(
                f"The components are so narrow for these data that the fit needs more than "
                f"{MAX_SUPPORT} support points. Use a wider spread, fewer columns or fewer rows."
            )
