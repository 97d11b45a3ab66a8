"""A fit seen as groups, each of one or more components, and the bootstrap of anything about it."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, Progress, run_tasks, spawn_seeds
from mixcore.finite import FiniteFit
from mixcore.inference.folds import distinct_rows, refit_on
from mixcore.inference.resampling import landmarks, matching_components, persevere, redraw
from mixcore.regression import RegressionFit

N_RESAMPLES = 200
CELLS_AT_ONCE = 2_000_000  # rows times components, in one array of memberships
MOST_RESAMPLED = 20_000  # rows; of more, this many are drawn and the spread is scaled down
_ROWS_A_GROUP = 200  # that such a smaller resample must still give the lightest group
_PER_TASK = 10
_MESSAGE = "Refitting resamples for the intervals"


@dataclass(frozen=True, eq=False)
class Grouping:
    fit: Fit
    clusters: Ints  # for each component, its group, from 0
    survey_weights: bool = False  # the fit's weights are not frequencies

    @classmethod
    def of(cls, fit: Fit) -> "Grouping":
        """Each component is a group."""
        return cls(fit, np.arange(fit.n_components))

    @property
    def n_groups(self) -> int:
        return int(self.clusters.max()) + 1

    @property
    def weights(self) -> Floats:
        return self.gathered(self.fit.weights)

    def gathered(self, by_component: Floats) -> Floats:
        """Sums over each group's components, along the last axis."""
        return by_component @ np.eye(self.n_groups)[self.clusters]

    def memberships(self, rows: Floats) -> Floats:
        """Of checked rows, shape (n, n_groups)."""
        pieces = np.array_split(rows, 1 + len(rows) * len(self.clusters) // CELLS_AT_ONCE)
        return np.concatenate([self.gathered(self.fit.memberships(piece)) for piece in pieces])

    @cached_property
    def own_memberships(self) -> Floats:
        return self.memberships(self.fit.own_rows())

    @property
    def measured_rows(self) -> Floats:
        """The fit's own, less any covariates: a column must not be compared with its own effect."""
        fit = self.fit
        rows = fit.own_rows()
        return fit.without_covariates(rows) if isinstance(fit, FiniteFit | RegressionFit) else rows

    @property
    def measured_memberships(self) -> Floats:
        if (
            isinstance(self.fit, FiniteFit | RegressionFit)
            and self.fit.setting.covariates is not None
        ):
            return self.memberships(self.measured_rows)
        return self.own_memberships


# Of a refit, whose `fit.data.weights` are the resample. It must pickle.
Statistic: TypeAlias = Callable[[Grouping, np.random.Generator], Floats]


@dataclass(frozen=True, eq=False)
class Draws:
    values: Floats  # (n_resamples, ...)
    shrinkage: float  # of their spread: √(m / n), if a resample has m of the n rows

    def limits(self, estimate: Floats, values: Floats | None = None) -> Floats:
        """95% percentile limits, on a last axis. `values` are some function of the draws."""
        values = self.values if values is None else values
        # The (B + 1)p-th of B draws, with no interpolation, since some may be infinite.
        ordered, rank = np.sort(values, axis=0), max(int(0.025 * (len(values) + 1)), 1)
        limits = np.stack([ordered[rank - 1], ordered[-rank]], axis=-1)
        if self.shrinkage == 1:
            return limits
        centre = np.where(np.isfinite(estimate), estimate, 0.0)[..., None]
        return centre + self.shrinkage * (limits - centre)


def resample_groups(
    grouping: Grouping,
    statistic: Statistic,
    *,
    n_resamples: int = N_RESAMPLES,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> Draws:
    """The statistic on refits to resampled rows, whose groups keep their numbers."""
    weights = grouping.fit.data.weights
    n = np.count_nonzero(weights) if grouping.survey_weights else max(round(weights.sum()), 1)
    size = int(n)
    if np.count_nonzero(weights) > MOST_RESAMPLED:
        size = min(size, max(MOST_RESAMPLED, round(_ROWS_A_GROUP / grouping.weights.min())))
    marks = landmarks(grouping.fit, *distinct_rows(grouping.fit))
    bare = Grouping(grouping.fit, grouping.clusters, grouping.survey_weights)  # light to send
    seeds = spawn_seeds(seed, n_resamples)
    done = run_tasks(
        partial(_draws, bare, marks, size, statistic),
        [seeds[low : low + _PER_TASK] for low in range(0, n_resamples, _PER_TASK)],
        executor=executor,
        progress=progress,
        message=_MESSAGE,
    )
    return Draws(np.concatenate(done), float(np.sqrt(size / n)))


def _draws(
    grouping: Grouping,
    marks: Floats,
    size: int,
    statistic: Statistic,
    seeds: list[int],
    report: Callback,
) -> Floats:
    values = []
    for done, seed in enumerate(seeds):
        report(Progress(done / len(seeds), _MESSAGE))
        rng = np.random.default_rng(seed)
        values.append(statistic(persevere(partial(_refitted, grouping, marks, size, rng))[0], rng))
    return np.array(values)


def _refitted(grouping: Grouping, marks: Floats, size: int, rng: np.random.Generator) -> Grouping:
    fit, rows = grouping.fit, np.flatnonzero(grouping.fit.data.weights)
    drawn = redraw(fit.data.weights[rows], rng, survey_weights=grouping.survey_weights, size=size)
    refit = refit_on(fit, rows, drawn, int(rng.integers(2**31)))
    if fit.pooled(refit) is not None:  # points come and go: each joins the group where it lies
        clusters = grouping.clusters[_nearest(fit, refit)]
    else:
        order = matching_components(refit.memberships(marks), fit.memberships(marks))
        clusters = grouping.clusters[order]
    return _Refit(refit, clusters, grouping.survey_weights, grouping.n_groups)


def _nearest(fit: Fit, refit: Fit) -> Ints:
    """For each component of the refit, the fit's whose centre is nearest, in standard units."""
    spread = np.nanstd(fit.data.values, axis=0).clip(1e-300)
    gaps = (refit.means[:, None] - fit.means) / spread
    return np.square(gaps).sum(axis=2).argmin(axis=1)


@dataclass(frozen=True, eq=False)
class _Refit(Grouping):
    """It has the original's groups, even if one of them is now empty."""

    count: int = 0

    @property
    def n_groups(self) -> int:
        return self.count
