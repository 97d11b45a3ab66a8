"""The fitted mixing distribution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import merge_ties
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, run_tasks, spawn_seeds
from mixcore._shared.validation import as_new_rows, require_count
from mixcore.mixing import components
from mixcore.mixing.families import Family
from mixcore.mixing.location import LocationFamily
from mixcore.mixing.peaks import (
    OPEN_WORTH,
    DensityPeaks,
    PeakGroups,
    Relief,
    find_peaks,
    horizons,
    relief_of,
)
from mixcore.mixing.problem import MixingProblem, Mixture
from mixcore.mixing.summary import SummarisedRows

_MOST_RESAMPLED = 5000  # rows; for larger tables the pooled prior is smoother than it need be


def as_parameters(given: Data, family: Family, what: str) -> Floats:
    """Values of the family's parameter, checked, as (m, d)."""
    points = as_new_rows(given, ("",) * family.n_columns)
    low, high = family.parameter_range
    if len(points) == 0 or points.min() < low or points.max() > high:
        raise InputError(
            f"{what} must hold values from {round(low, 9):g} to {high:g} for the "
            f"{type(family).__name__} family, and at least one."
        )
    return points


def log_densities(family: Family, table: Floats, support: Floats) -> Floats:
    """The log-density of each row of a table at each parameter: (n, m)."""
    origin = support[len(support) // 2]
    kind, rows, log_peaks, _, _ = family.encode(table, origin)
    points = np.ascontiguousarray(family.to_working(support, origin))
    logs = components.log_kernel_matrix(kind, rows, 0, len(table), points)
    return (logs + log_peaks).T


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MixingFit(Fit):
    """A discrete mixing distribution. Entry 0 of each history describes the start."""

    family: Family
    support: Floats  # (k,), or (k, d) for a family of several columns
    max_gradient: float  # bounds the log-likelihood still to gain
    gradient_history: Floats
    time_history: Floats  # seconds
    solver: str
    allowed_support: Floats | None  # the fixed support that was allowed
    _solve_again: Callable[["MixingFit"], "MixingFit"]  # on the data of a fit, starting from it

    allows_intervals = True

    def gradient(self, theta: Data) -> Floats:
        """The gradient function at each parameter value. At the maximum it is nowhere above 0."""
        points = as_parameters(theta, self.family, "theta")
        values = self.gradient_on(self.distinct_rows(), points)
        return values[0] if np.ndim(theta) == 0 else values

    def posterior_mean(self, x: Data = None) -> Floats:
        """Each row's expected parameter. The default is the rows that were fitted."""
        pieces = self._pieces(self.own_rows() if x is None else self.as_rows(x))
        return np.concatenate([self.memberships(rows) @ self.support for rows in pieces])

    def posterior_interval(
        self, x: Data = None, *, level: float = 0.9, n_resamples: int = 0, seed: int = 0
    ) -> Floats:
        """Each row's equal-tailed interval for its own parameter, for one column.

        By default the fitted mixing distribution is taken as known. It has a few sharp points, so
        the intervals are far too narrow, and often a single point: in simulations they held as few
        as 26% of the true values at a nominal 90%. Give `n_resamples=50` for the intervals of the
        app, which held 82% to 96%.

        Parameters
        ----------
        x : array_like, shape (n,), optional
            By default, the rows that were fitted.
        level : float
        n_resamples : int
            Average the mixing distribution with its refits to this many resamples first.
        seed : int

        Returns
        -------
        ndarray, shape (n, 2)
        """
        if self.data.n_columns > 1 or not 0 < level < 1:
            raise InputError("Posterior intervals need one column and a level between 0 and 1.")
        if require_count(n_resamples, "n_resamples", least=0):
            return self.pooled_prior(n_resamples, seed).posterior_interval(x, level=level)
        ends = []
        for rows in self._pieces(self.own_rows() if x is None else self.as_rows(x)):
            below = self.memberships(rows).cumsum(axis=1)[:, :-1]
            tails = ((1 - level) / 2, (1 + level) / 2)
            ends.append(np.column_stack([(below < tail).sum(axis=1) for tail in tails]))
        return self.centres[np.concatenate(ends), 0]

    def pooled_prior(
        self, n_resamples: int, seed: int = 0, progress: Callback | None = None
    ) -> Self:
        """The average with refits to resamples, which spreads each point over where it might be.

        For one column. Only its posteriors have a meaning: it is no maximum of the likelihood.
        """
        _, counts, positions = merge_ties(self.own_rows(), self.data.weights)
        task, seeds = partial(self._resampled, counts, positions), spawn_seeds(seed, n_resamples)
        message = "Resampling for the intervals"
        draws = run_tasks(task, seeds, executor=None, progress=progress, message=message)
        supports, shares = zip((self.centres, self.weights), *draws, strict=True)
        points, weights, _ = merge_ties(np.vstack(supports), np.concatenate(shares) / len(shares))
        return replace(self, support=points[:, 0], weights=weights, means=self.family.means(points))

    def _resampled(
        self, counts: Floats, positions: Ints, seed: int, report: Callback
    ) -> tuple[Floats, Floats]:
        size = int(np.clip(round(counts.sum()), 1, _MOST_RESAMPLED))
        drawn = np.random.default_rng(seed).multinomial(size, counts / counts.sum())
        refit = self.refit(self.data.weights * (drawn / counts.clip(1e-300))[positions], seed)
        return refit.centres, refit.weights

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        known = self.family.known_in(self.own_rows())
        known = rng.choice(known, (n, 1), p=self.data.weights / self.data.total)
        support = np.repeat(self.centres, self._shared_out(n, rng), axis=0)
        return self.family.draw(support, known, rng)

    def for_rows(self, family: Family) -> Self:
        """This mixing distribution for new rows with their own errors, exposures or trials."""
        if type(family) is not type(self.family):
            raise InputError(f"The new rows need a {type(self.family).__name__} family too.")
        return replace(self, family=family)

    @property
    def centres(self) -> Floats:
        return self.support.reshape(self.n_components, -1)

    @property
    def _located(self) -> LocationFamily:
        if not isinstance(self.family, LocationFamily):
            raise AttributeError("Only normal and t components have a common spread.")
        return self.family

    @property
    def factor(self) -> Floats:
        """The Cholesky factor of the components' common spread."""
        return self._located.factor

    @property
    def at_data(self) -> bool:
        """Whether the support was confined to the rows themselves."""
        if self.allowed_support is None:
            return False
        sample = self.data
        return np.array_equal(
            self.allowed_support, np.unique(sample.values[sample.weights > 0], axis=0)
        )

    def distinct_rows(self) -> SummarisedRows:
        return SummarisedRows(self.own_rows(), self.data.weights, self.data.n_columns)

    def gradient_on(self, rows: SummarisedRows, points: Floats) -> Floats:
        problem = MixingProblem(self.family, *rows.exact(self.family))
        support, working = (self.family.to_working(p, rows.origin) for p in (self.centres, points))
        mixture = problem.mixture(support, self.weights)
        if mixture.log_density.min() < -25:  # a fixed support may lie far from some rows
            logs = problem.log_kernels(support) + np.log(self.weights)[:, None]
            mixture = Mixture(support, self.weights, np.logaddexp.reduce(logs, axis=0))
        return problem.gradient(mixture, np.ascontiguousarray(working))

    @cached_property
    def peaks(self) -> DensityPeaks:
        """The peaks of a location mixture's density, and the one that each point lies under."""
        return find_peaks(self._located, self.centres, self.weights)

    @cached_property
    def relief(self) -> Relief:
        """Which of `peaks` are clear, and the groups that they lead."""
        return relief_of(self._located, self.centres, self._placed_rows(), self.peaks, self.data)

    def _placed_rows(self) -> Floats:
        """The rows that each point holds. Within the limits, an open range counts for little."""
        data, rows = self.data, self.weights * self.data.total
        if data.bounds is None or not (is_open := np.isinf(data.bounds).any(axis=1)).any():
            return rows
        ranges, counts, _ = merge_ties(self.own_rows()[is_open], data.weights[is_open])
        low, high = horizons(data)
        within = (self.support > low) & (self.support < high)
        vague = np.minimum(counts @ self.memberships(ranges), rows)
        return rows - (1 - OPEN_WORTH) * within * vague

    @cached_property
    def groups(self) -> PeakGroups:
        return PeakGroups.of(self.weights, self.peaks, self.relief)

    def as_rows(self, x: Data) -> Floats:
        table = self.family.table(super().as_rows(x), intervals=isinstance(x, Intervals))
        self.family.check(table)
        return table

    def log_components(self, rows: Floats) -> Floats:
        return log_densities(self.family, rows, self.centres)

    def marginals(self, column: int, grid: Floats) -> Floats:
        family, support = self.family.margin(column), self.centres[:, [column]]
        total = np.zeros((len(grid), self.n_components))
        within = grid >= self.value_range(column)[0]
        if not family.per_row:
            total[within] = np.exp(log_densities(family, grid[within, None], support))
            return total
        # Rows differ in their known value, so average over a spread of those.
        order = np.argsort(family.known)
        cumulative = np.cumsum(self.data.weights[order])
        chosen = np.searchsorted(cumulative, (np.arange(100) + 0.5) / 100 * cumulative[-1])
        for known, count in zip(
            *np.unique(family.known[order[chosen]], return_counts=True), strict=True
        ):
            possible = within & (grid <= family.value_range(known)[1])
            table = np.column_stack([grid, np.full(len(grid), known)])[possible]
            total[possible] += count / 100 * np.exp(log_densities(family, table, support))
        return total

    @property
    def refits_quickly(self) -> bool:
        return self.data.n_columns == 1

    def refit(self, frequencies: Floats, seed: int) -> "MixingFit":
        return self._solve_again(replace(self, data=replace(self.data, weights=frequencies)))

    def raw_estimates(self, x: Data = None) -> Floats:
        """The parameter that suits each row best, shape (n, d). By default, for the fitted rows."""
        return self.family.best_parameters(self.own_rows() if x is None else self.as_rows(x))

    @property
    def is_discrete(self) -> bool:
        return self.family.is_discrete

    def value_range(self, column: int) -> tuple[float, float]:
        return self.family.value_range(float(self.family.known.max()))

    def cutoff_probes(self) -> Floats:
        if self.family.per_row:
            known = self.family.known_name
            raise InputError(
                f"The cut-offs differ from row to row, since each has its own {known}."
            )
        return super().cutoff_probes()

    def bootstrap_cautions(self) -> tuple[str, ...]:
        return (
            Caution(
                "support_unstable",
                "Do not trust the bootstrap for the number of support points, and read the "
                "interval of a single point as a rough guide: weight moves easily between "
                "neighbouring points. The confidence bands are more reliable. No interval allows "
                "for the choice of the components' variance.",
            ),
        )

    def pooled(self, refit: Fit) -> tuple[Floats, Floats]:
        """Each of the refit's points is counted with the nearest of these."""
        own, others = self.centres, refit.centres
        gaps = scipy.spatial.distance.cdist(
            *(self.family.to_working(points, own[0]) for points in (own, others))
        )
        shares = (gaps.argmin(axis=0) == np.arange(len(own))[:, None]) * refit.weights
        masses = shares.sum(axis=1, keepdims=True)
        centres = (shares / masses.clip(1e-300)) @ others
        return masses[:, 0], np.where(masses > 0, centres, others[gaps.argmin(axis=1)])

    def centre_grid(self, column: int, n_points: int) -> Floats:
        raw = self.raw_estimates()[self.data.weights > 0, column]
        return np.linspace(raw.min(), raw.max(), n_points)
