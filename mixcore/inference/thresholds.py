"""Cut-offs to publish: sensitivity, specificity, the grey zone and percentiles, with intervals.

All are read from each group's distribution function on one grid. The bootstrap keeps those, so
that moving a line or choosing another percentile needs no further refit.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # which loads its slow parts when they are first used
from scipy.special import logit

from mixcore._shared.arrays import Bools, Data, Floats
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback
from mixcore.inference.cuts import require_one_column
from mixcore.inference.grids import value_span
from mixcore.inference.grouping import Draws, Grouping, resample_groups

LIKELY = 0.95  # the grey zone is where neither side has this probability
_KNOTS, _STEPS = 60, 8  # of the grid: across the data, and between two knots
_TAIL_POINTS = 120
_MOST_COUNTS = 3000  # whole numbers in a grid
_PILED = 0.999
_LOST_MASS = 0.05  # a group whose integral misses 1 by more has no density that the grid can see


@dataclass(frozen=True, eq=False)
class Curves:
    """The groups along one column. A value on a line counts as below it."""

    grid: Floats
    below: Floats  # (len(grid), k): the share of all rows that are in the group and not above
    memberships: Floats  # (len(grid), k)
    discrete: bool

    @classmethod
    def of(cls, grouping: Grouping) -> "Curves":
        grid = _grid(grouping.fit)
        below, memberships = _tabulated(grid, grouping)
        return cls(grid, below, memberships, grouping.fit.is_discrete)

    @property
    def weights(self) -> Floats:
        return self.below[-1]

    def percentile(self, group: int, level: float) -> float:
        """The value that this share of the group does not exceed."""
        cdf, wanted = self.below[:, group], level * self.weights[group]
        above = int(np.clip(np.searchsorted(cdf, wanted), 1, len(cdf) - 1))
        if self.discrete:
            return float(self.grid[0 if cdf[0] >= wanted else above])
        return float(
            np.interp(wanted, cdf[above - 1 : above + 1], self.grid[above - 1 : above + 1])
        )

    @property
    def piles(self) -> Bools:
        """The groups that lie on one value, and so have no density and no cut-off."""
        steps = np.diff(self.below, axis=0, prepend=0).max(axis=0)
        return (steps >= _PILED * self.weights) & (not self.discrete)

    def rising(self) -> list[int]:
        """The groups in the order of their medians."""
        return sorted(range(len(self.weights)), key=lambda group: self.percentile(group, 0.5))

    def correct(self, lower: Bools, lines: Data) -> Floats:
        """The shares of the `lower` groups below each line, and of the others above it: (2, n)."""
        at = np.floor(lines) if self.discrete else lines
        sides = (self.below[:, side].sum(axis=1) for side in (lower, ~lower))
        low, high = (np.interp(at, self.grid, cdf / max(cdf[-1], 1e-300), left=0) for cdf in sides)
        return np.array([low, 1 - high])

    def best_line(self, lower: Bools) -> Floats:
        """The one line that misplaces the fewest rows, then the two ends of its grey zone.

        An end is infinite if its side never becomes likely. So is the line, if one side is best
        left empty.
        """
        gain = self.below @ np.where(lower, 1.0, -1.0)
        odds = logit(self.memberships[:, ~lower].sum(axis=1).clip(1e-15, 1 - 1e-15))
        crossings = np.flatnonzero((odds[:-1] <= 0) & (odds[1:] > 0))
        if not len(crossings) or gain[crossings].max() < max(0, gain[-1]) - 1e-9:
            return np.array([np.inf if gain[-1] > 0 else -np.inf, -np.inf, np.inf])
        at, sure = crossings[gain[crossings].argmax()], logit(LIKELY)
        before, after = np.flatnonzero(odds[: at + 1] <= -sure), np.flatnonzero(odds[at:] >= sure)

        def crossing(left: int, level: float) -> float:
            return float(np.interp(level, odds[left : left + 2], self.grid[left : left + 2]))

        start = crossing(before[-1], -sure) if len(before) else -np.inf
        end = crossing(at + after[0] - 1, sure) if len(after) else np.inf
        return np.array([crossing(at, 0), start, end])


@dataclass(frozen=True, eq=False)
class ResampledCurves:
    fitted: Curves
    draws: Draws

    @classmethod
    def of(
        cls,
        grouping: Grouping,
        *,
        seed: int = 0,
        progress: Callback | None = None,
        executor: Executor | None = None,
    ) -> "ResampledCurves":
        fitted = Curves.of(grouping)
        statistic = partial(_tabulated, fitted.grid)
        draws = resample_groups(
            grouping, statistic, seed=seed, progress=progress, executor=executor
        )
        return cls(fitted, draws)

    def limits(self, figure: Callable[[Curves], Data]) -> Floats:
        """95% limits of anything that can be read from the curves, on a last axis."""
        grid, discrete = self.fitted.grid, self.fitted.discrete
        values = [figure(Curves(grid, below, odds, discrete)) for below, odds in self.draws.values]
        return self.draws.limits(np.asarray(figure(self.fitted)), np.array(values))


def _grid(fit: Fit) -> Floats:
    """Fine where the rows are, even on a logarithmic scale, and reaching far into the tails."""
    require_one_column(fit)
    values = fit.data.values[fit.data.weights > 0, 0]
    values = values[~np.isnan(values)]
    (low, high), (least, most) = value_span(values), fit.value_range(0)
    if fit.is_discrete:
        top = min(most, 3 * values.max() + 30)
        return np.unique(np.linspace(max(least, 0), top, _MOST_COUNTS).round())
    spread = np.quantile(values, np.linspace(0, 1, _KNOTS))
    knots = np.unique(np.r_[np.linspace(low, high, _KNOTS), spread, fit.cutoff_probes()])
    knots = knots[(knots > least) & (knots < most)]
    if np.isfinite(least):  # a gap between groups may span orders of magnitude
        ratios = np.geomspace(knots[0] - least, knots[-1] - least, _KNOTS)
        knots = np.union1d(knots, least + ratios[1:-1])
    steps = np.linspace(0, len(knots) - 1, _STEPS * (len(knots) - 1) + 1)
    parts = [np.interp(steps, np.arange(len(knots)), knots)]
    for edge, end, sign in ((knots[0], least, -1), (knots[-1], most, 1)):
        if np.isfinite(end):
            parts.append(end + (edge - end) * np.geomspace(1e-7, 1, 2 * _TAIL_POINTS))
        else:
            parts.append(edge + sign * (high - low) * np.geomspace(2e-3, 1e3, _TAIL_POINTS))
    grid = np.unique(np.concatenate(parts))
    return grid[(grid > least) & (grid < most)]


def _tabulated(grid: Floats, grouping: Grouping, rng: object = None) -> Floats:
    """`below` and `memberships` of `Curves`, stacked."""
    fit, weights = grouping.fit, grouping.weights
    joint = grouping.gathered(np.nan_to_num(fit.marginals(0, grid), posinf=0) * fit.weights)
    below = scipy.integrate.cumulative_trapezoid(joint, grid, axis=0, initial=0)
    if fit.is_discrete:
        below += (joint[0] + joint) / 2  # makes the trapezoids a sum
    for group in np.flatnonzero(np.abs(below[-1] - weights) > _LOST_MASS * weights):
        members = grouping.own_memberships[:, group] * fit.data.weights
        slots = np.searchsorted(grid, fit.data.values[:, 0]).clip(max=len(grid) - 1)
        below[:, group] = np.bincount(slots, members, len(grid)).cumsum()
    below *= weights / below[-1].clip(1e-300)
    with np.errstate(invalid="ignore"):  # at an end of the range, no group may have a density
        return np.array([below, np.nan_to_num(grouping.memberships(grid[:, None]))])
