"""The fitted mixing distribution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import merge_ties
from mixcore._shared.results import Fit
from mixcore._shared.validation import as_new_rows
from mixcore.mixing import components
from mixcore.mixing.families import Family, LocationFamily
from mixcore.mixing.problem import Mixture, Problem
from mixcore.mixing.search import climb, line_grid
from mixcore.mixing.summary import Rows


def as_parameters(given: Data, family: Family, what: str) -> Floats:
    """Values of the family's parameter, checked, as (m, d)."""
    points = as_new_rows(given, ("",) * family._n_columns)
    low, high = family._range
    if len(points) == 0 or points.min() < low or points.max() > high:
        raise InputError(
            f"{what} must hold values from {round(low, 9):g} to {high:g} for the "
            f"{type(family).__name__} family, and at least one."
        )
    return points


def log_densities(family: Family, table: Floats, support: Floats) -> Floats:
    """The log-density of each row of a table at each parameter: (n, m)."""
    origin = support[len(support) // 2]
    rows, log_peaks, _, _ = family._encode(table, origin)
    points = np.ascontiguousarray(family._to_working(support, origin))
    logs = components.log_kernel_matrix(family._kind, rows, 0, len(table), points)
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
    _candidates: Floats | None  # the fixed support that was allowed

    def gradient(self, theta: Data) -> Floats:
        """The gradient function at each parameter value. At the maximum it is nowhere above 0."""
        points = as_parameters(theta, self.family, "theta")
        table = self.family._table(self._sample.values)
        rows = Rows(table, self._sample.weights, self._sample.n_columns)
        values = self._gradient_on(rows, points)
        return values[0] if np.ndim(theta) == 0 else values

    def posterior_mean(self, x: Data = None) -> Floats:
        """Each row's expected parameter. The default is the rows that were fitted."""
        pieces = self._pieces(self._rows(self._sample.values if x is None else x))
        return np.concatenate([self._posterior(rows) @ self.support for rows in pieces])

    def posterior_interval(self, x: Data = None, *, level: float = 0.9) -> Floats:
        """Each row's equal-tailed interval for its parameter, shape (n, 2), for one column.

        It treats the fitted mixing distribution as known, so it is too narrow: often one point.
        """
        if self._sample.n_columns > 1 or not 0 < level < 1:
            raise InputError("Posterior intervals need one column and a level between 0 and 1.")
        ends = []
        for rows in self._pieces(self._rows(self._sample.values if x is None else x)):
            below = self._posterior(rows).cumsum(axis=1)[:, :-1]
            tails = ((1 - level) / 2, (1 + level) / 2)
            ends.append(np.column_stack([(below < tail).sum(axis=1) for tail in tails]))
        return self._points[np.concatenate(ends), 0]

    def for_rows(self, family: Family) -> Self:
        """This mixing distribution for new rows with their own errors, exposures or trials."""
        if type(family) is not type(self.family):
            raise InputError(f"The new rows need a {type(self.family).__name__} family too.")
        return replace(self, family=family)

    @property
    def _points(self) -> Floats:
        return self.support.reshape(self.n_components, -1)

    @property
    def _factor(self) -> Floats:
        """The Cholesky factor of the components' common spread."""
        assert isinstance(self.family, LocationFamily)
        return self.family._factor

    @property
    def _at_data(self) -> bool:
        """Whether the support was confined to the rows themselves."""
        if self._candidates is None:
            return False
        sample = self._sample
        return np.array_equal(
            self._candidates, np.unique(sample.values[sample.weights > 0], axis=0)
        )

    def _gradient_on(self, rows: Rows, points: Floats) -> Floats:
        problem = Problem(self.family, *rows.exact(self.family))
        support, working = (self.family._to_working(p, rows.origin) for p in (self._points, points))
        mixture = problem.mixture(support, self.weights)
        if mixture.log_density.min() < -25:  # a fixed support may lie far from some rows
            logs = problem.log_kernels(support) + np.log(self.weights)[:, None]
            mixture = Mixture(support, self.weights, np.logaddexp.reduce(logs, axis=0))
        return problem.gradient(mixture, np.ascontiguousarray(working))

    @cached_property
    def _modes(self) -> tuple[Floats, Any]:
        """The peaks of a location mixture's density, and the one that each point lies under."""
        origin = self._points[0]
        problem = Problem(self.family, self._points, self.weights, origin)
        starts = np.ascontiguousarray(problem.rows[: problem.d].T)
        if problem.d == 1:  # a peak need not have a support point on its slopes
            grid = line_grid(problem.rows[0], problem.widths)[::4, None]
            starts = np.vstack([starts, grid])
        tops, _, homes = climb(problem, np.log(self.weights), np.inf, starts)
        modes, _, rank = merge_ties(self.family._from_working(tops, origin), np.ones(len(tops)))
        return modes, rank[homes[: self.n_components]]

    def _rows(self, x: Data) -> Floats:
        table = self.family._table(super()._rows(x))
        self.family._check(table)
        return table

    def _log_components(self, rows: Floats) -> Floats:
        return log_densities(self.family, rows, self._points)

    def _marginals(self, column: int, grid: Floats) -> Floats:
        family, support = self.family, self._points[:, [column]]
        if isinstance(family, LocationFamily):
            family = family._margin(column)
        total = np.zeros((len(grid), self.n_components))
        within = grid >= (-np.inf if isinstance(family, LocationFamily) else family._range[0])
        if not family._per_row:
            total[within] = np.exp(log_densities(family, grid[within, None], support))
            return total
        # Rows differ in their known value, so average over a spread of those.
        order = np.argsort(family._known)
        cumulative = np.cumsum(self._sample.weights[order])
        chosen = np.searchsorted(cumulative, (np.arange(100) + 0.5) / 100 * cumulative[-1])
        for known, count in zip(
            *np.unique(family._known[order[chosen]], return_counts=True), strict=True
        ):
            possible = within & (grid <= (known if family._kind == components.BINOMIAL else np.inf))
            table = np.column_stack([grid, np.full(len(grid), known)])[possible]
            total[possible] += count / 100 * np.exp(log_densities(family, table, support))
        return total

    def _refit(self, frequencies: Floats, seed: int) -> Any:
        # Both modules build this class, so they cannot be imported above.
        from mixcore.mixing.continuous import refine
        from mixcore.mixing.estimate import npmle

        if self.solver == "refine":
            return refine(
                replace(self, _sample=replace(self._sample, weights=frequencies)), tol=1e-3
            )
        return npmle(
            self._sample.values,
            self.family,
            support=self._candidates,
            start=self,
            sample_weight=frequencies,
            tol=1e-4,
        )
