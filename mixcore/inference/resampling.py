"""`bootstrap`: refit on resampled rows, and keep each group's label."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, Progress, Result, run_tasks, spawn_seeds
from mixcore._shared.validation import require_count
from mixcore.inference.folds import distinct_rows, refit_on
from mixcore.inference.grids import value_grid

_ATTEMPTS = 20  # failures in a row, which mean that nearly no resample can be fitted
FEW_ROWS = 10  # in a group; resamples of fewer hardly show how it could vary
_PER_TASK = 10
_LANDMARKS = 200
_GRID_POINTS = 120


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """One row per resample. Group j is the one that best matches group j of the original fit."""

    weights: Floats  # (n_resamples, k)
    locations: Floats  # (n_resamples, k, d): means, or support points for a mixing distribution
    grid: Floats  # values of the chosen column
    densities: Floats  # (n_resamples, len(grid)) of the mixture
    component_densities: Floats | None  # (n_resamples, len(grid), k), weighted; not for an NPMLE
    cdf_grid: Floats | None  # values of the parameter; only for an NPMLE
    cdfs: Floats | None  # (n_resamples, len(cdf_grid)) of the mixing distribution
    n_failed: int  # resamples that could not be fitted, and were drawn again
    warnings: tuple[str, ...]

    def interval(self, name: str, level: float = 0.95) -> Floats:
        """Percentile limits of the named array, such as "weights". The last axis is (low, high)."""
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, not {level!r}.")
        draws = getattr(self, name, None)
        if not isinstance(draws, np.ndarray) or draws.ndim < 2:
            raise InputError(f"This bootstrap has no resampled array called {name!r}.")
        limits = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return np.moveaxis(limits, 0, -1)

    def __repr__(self) -> str:
        return f"Bootstrap({len(self.weights)} resamples, {self.n_failed} failed)"


def bootstrap(
    fit: Fit,
    n_resamples: int,
    *,
    column: int = 0,
    survey_weights: bool = False,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> Bootstrap:
    """Resample the observations with replacement and refit, each time starting from `fit`.

    Groups are matched to the original ones by the rows that they share. For a mixing distribution,
    whose number of points varies, each point counts with the nearest original one. Gaussian
    mixtures are refitted by unpenalised EM, whatever their `penalty` was.

    Parameters
    ----------
    fit : Fit
    n_resamples : int
    column : int
        The column, numbered from 0, whose densities are kept for confidence bands.
    survey_weights : bool
        Whether the fit's `sample_weight` holds survey weights, so that each row is one draw. By
        default it holds frequencies, and a row is that many draws.
    seed : int
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.
    executor : concurrent.futures.Executor, optional
        Runs the refits. By default there is a thread for each core.

    Returns
    -------
    Bootstrap
        `weights` (n_resamples, k) and `locations` (n_resamples, k, d), with groups matched to the
        fit's; `densities` and `component_densities` on `grid`; for a mixing distribution, `cdfs`
        on `cdf_grid`. `interval(name, level)` gives percentile limits of any of these. `n_failed`
        and `warnings` say how far to trust them.

    References
    ----------
    Efron, B. and Tibshirani, R. J. (1993). An Introduction to the Bootstrap. Chapman and Hall.

    Examples
    --------
    >>> import mixcore as mc
    >>> fit = mc.npmle([1, 30], mc.Poisson(), sample_weight=[50, 50])
    >>> mc.bootstrap(fit, 200).interval("weights")[0].round(1)
    array([0.4, 0.6])
    """
    if not isinstance(fit, Fit):
        raise InputError("bootstrap takes a fit, such as the result of gaussian_mixture.")
    seeds = spawn_seeds(seed, require_count(n_resamples, "n_resamples"))
    if require_count(column, "column", least=0) >= fit.data.n_columns:
        raise InputError(f"The fit has no column {column}: columns are numbered from 0.")
    resampler = _Resampler(fit, column, survey_weights)
    batches = [seeds[low : low + _PER_TASK] for low in range(0, len(seeds), _PER_TASK)]
    done = run_tasks(
        resampler, batches, executor=executor, progress=progress, message="Refitting resamples"
    )
    draws = [draw for batch in done for draw in batch]
    weights, locations, curves, cdfs, failures, converged = map(np.array, zip(*draws, strict=True))
    mixing = resampler.cdf_grid is not None
    return Bootstrap(
        weights=weights,
        locations=locations,
        grid=resampler.grid,
        densities=curves.sum(axis=2),
        component_densities=None if mixing else curves,
        cdf_grid=resampler.cdf_grid,
        cdfs=cdfs if mixing else None,
        n_failed=int(failures.sum()),
        warnings=_cautions(fit, locations, int(failures.sum()), int((~converged).sum())),
    )


def redraw(
    weights: Floats, rng: np.random.Generator, *, survey_weights: bool, size: int | None = None
) -> Floats:
    """New weights for the same rows, from `size` draws with replacement: by default, as many as
    there were. A row with a survey weight is one draw, and a frequency is that many.
    """
    total = weights.sum()
    if not survey_weights:
        return rng.multinomial(size or max(round(total), 1), weights / total).astype(float)
    n = len(weights)
    drawn = np.bincount(rng.integers(n, size=size or n), minlength=n) * weights
    return drawn * (total * (size or n) / n / drawn.sum())


def persevere(attempt: Callable[[], Result]) -> tuple[Result, int]:
    """The first resample that can be fitted, and the number that failed before it."""
    for failures in range(_ATTEMPTS):
        try:
            return attempt(), failures
        except InputError as error:
            cause = error
    raise InputError(f"{_ATTEMPTS} resamples in a row could not be fitted. {cause}")


def landmarks(fit: Fit, rows: Ints, frequencies: Floats) -> Floats:
    """Rows spread evenly through these, on which two fits' groups are compared."""
    cumulative = np.cumsum(frequencies)
    steps = (np.arange(_LANDMARKS) + 0.5) / _LANDMARKS * cumulative[-1]
    return fit.own_rows()[rows[np.searchsorted(cumulative, steps)]]


def matching_components(ours: Floats, theirs: Floats) -> Ints:
    """For each of our components, the one of theirs with the same rows. Both are (n, k)."""
    if ours.shape != theirs.shape:
        raise InputError("A group vanished.")
    return scipy.optimize.linear_sum_assignment(-ours.T @ theirs)[1]


class _Draw(NamedTuple):
    weights: Floats
    locations: Floats
    curves: Floats
    cdf: Floats
    failures: int = 0
    converged: bool = True


class _Resampler:
    def __init__(self, fit: Fit, column: int, survey_weights: bool) -> None:
        self.fit, self.column, self.survey_weights = fit, column, survey_weights
        self.rows, self.frequencies = distinct_rows(fit)
        self.grid = value_grid(fit, column, _GRID_POINTS)
        self.cdf_grid = fit.centre_grid(column, 4 * _GRID_POINTS)
        self.landmarks = landmarks(fit, self.rows, self.frequencies)
        self.memberships = fit.memberships(self.landmarks)

    def __call__(self, seeds: list[int], report: Callback) -> list[_Draw]:
        draws = []
        for done, seed in enumerate(seeds):
            report(Progress(done / len(seeds), "Refitting resamples"))
            draws.append(self._draw(seed))
        return draws

    def _draw(self, seed: int) -> _Draw:
        rng = np.random.default_rng(seed)
        draw, failures = persevere(
            lambda: self._matched(refit_on(self.fit, *self._resample(rng), seed))
        )
        return draw._replace(failures=failures)

    def _resample(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Positions among the fitted rows, and their new frequencies."""
        if not self.survey_weights:
            return self.rows, redraw(self.frequencies, rng, survey_weights=False)
        rows = np.flatnonzero(self.fit.data.weights)
        return rows, redraw(self.fit.data.weights[rows], rng, survey_weights=True)

    def _matched(self, refit: Fit) -> _Draw:
        curves = refit.marginals(self.column, self.grid) * refit.weights
        cdf = np.empty(0)
        if self.cdf_grid is not None:
            cdf = refit.weights @ (refit.centres[:, [self.column]] <= self.cdf_grid)
        if (pooled := self.fit.pooled(refit)) is not None:
            return _Draw(*pooled, curves.sum(axis=1, keepdims=True), cdf, converged=refit.converged)
        order = matching_components(self.memberships, refit.memberships(self.landmarks))
        matched = refit.weights[order], refit.centres[order], curves[:, order]
        return _Draw(*matched, cdf, converged=refit.converged)


def _extrapolated(fit: Fit, locations: Floats) -> Ints:
    """The groups whose interval for the location reaches past every recorded value and limit."""
    if (bounds := fit.data.bounds) is None:
        return np.empty(0, dtype=int)
    recorded = bounds[np.isfinite(bounds)]
    low, high = np.nanquantile(locations[:, :, 0], [0.025, 0.975], axis=0)
    return np.flatnonzero((low < recorded.min()) | (high > recorded.max()))


def _cautions(fit: Fit, locations: Floats, n_failed: int, n_unconverged: int) -> tuple[str, ...]:
    notes = list(fit.bootstrap_cautions())
    notes += [
        Caution(
            "open_ended_range",
            f"The interval for the location of group {group + 1} reaches into an open-ended range, "
            "where the data say nothing about position. That end of the interval is not "
            "meaningful.",
        )
        for group in _extrapolated(fit, locations)
    ]
    if fit.weights.min() * fit.data.total < FEW_ROWS:
        notes.append(
            Caution(
                "tiny_group", f"Intervals for a group of fewer than {FEW_ROWS} rows are unreliable."
            )
        )
    if n_failed:
        notes.append(
            Caution(
                "resamples_failed",
                f"{n_failed:,} resamples could not be fitted and were drawn again, so the "
                "intervals may be too narrow.",
            )
        )
    if n_unconverged:
        notes.append(
            Caution(
                "not_converged",
                f"{n_unconverged:,} refits did not converge, and are included in the intervals.",
            )
        )
    return tuple(notes)
