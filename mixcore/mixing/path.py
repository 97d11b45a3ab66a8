"""`sieve`: the NPMLE of N(Q, delta * cov) from coarse to fine."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.blas import serial_blas
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import weighted_moments
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import Callback, Progress, stage
from mixcore._shared.validation import as_numbers, as_sample, require_full_rank
from mixcore.mixing import tree
from mixcore.mixing.components import NORMAL
from mixcore.mixing.estimate import (
    Start,
    as_candidates,
    as_table,
    describe,
    make_plan,
    maximise,
    stages_of,
    tie_notes,
)
from mixcore.mixing.line import follow
from mixcore.mixing.location import LocationFamily, MultivariateNormal, Normal, StudentT
from mixcore.mixing.problem import MixingProblem
from mixcore.mixing.result import MixingFit
from mixcore.mixing.solvers import Plan, SolverRun
from mixcore.mixing.summary import SummarisedRows

_UNDER_WAY = Progress(0.0, "")
_GROWING = "Growing the mixture tree"
_LEVELS_BETWEEN_PREVIEWS = 4


@dataclass(frozen=True, eq=False, repr=False)
class SievePath:
    """One fit per level. `deltas` fall, so the levels go from coarse to fine."""

    deltas: Floats
    fits: tuple[MixingFit, ...]
    cov: Floats  # (d, d)
    df: float | None = None  # of Student's t components

    @cached_property
    def edges(self) -> tuple[tree.Edge, ...]:
        """Where the mass goes. Each point's edges, up or down, add up to its weight."""
        return tuple(
            tree.Edge(level, int(parent), int(child), float(flow[parent, child]))
            for level, flow in enumerate(self.flows)
            for parent, child in np.argwhere(flow > 1e-14)
        )

    @cached_property
    def n_modes(self) -> Ints:
        """The number of peaks in each level's density."""
        return np.array([len(fit.peaks.points) for fit in self.fits])

    @cached_property
    def n_clear_peaks(self) -> Ints:
        """The number of those that stand higher above their valleys than chance explains."""
        return np.array([fit.relief.clear.sum() for fit in self.fits])

    @cached_property
    def flows(self) -> list[Floats]:
        unit, origin = MultivariateNormal(self.cov), self.fits[0].centres[0]
        levels = [(unit.to_working(fit.centres, origin), fit.weights) for fit in self.fits]
        return [tree.flows(*levels[i], *levels[i + 1]) for i in range(len(levels) - 1)]

    @cached_property
    def branches(self) -> tuple[Ints, ...]:
        return tree.branch_numbers(self.fits[0].n_components, self.flows)

    def __repr__(self) -> str:
        return f"SievePath({len(self.fits)} levels, {self.deltas[0]:.3g} to {self.deltas[-1]:.3g})"


@serial_blas()
def sieve(
    x: Data,
    deltas: Data = None,
    *,
    cov: Data = None,
    support: Data = None,
    df: float | None = None,
    solver: str = "cnm",
    tol: float = 1e-6,
    sample_weight: Data = None,
    max_iter: int | None = None,
    progress: Callback | None = None,
) -> SievePath:
    """Fit normal components of covariance delta * cov for each delta, each from the one before.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d), or Intervals
    deltas : array_like, optional
        By default, from one group down to the finest detail that the data can show: 60 levels for
        one column (100 if its detail is very fine) and 40 for several. That path ends early at a
        level with more than 120 points or, for several columns, more than a quarter of the rows
        if that is between 30 and 120.
    cov : array_like, shape (d, d), optional
        By default the sample's, dividing by n - 1. For one column, a variance.
    support, solver, tol, max_iter
        As for `npmle`.
    df : float, optional
        Use Student's t components with these degrees of freedom.
    sample_weight : array_like, shape (n,), optional
        Frequencies. They give the result of repeated rows.
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.

    Returns
    -------
    SievePath
        It has `deltas` (falling), `fits` and `cov`. For each level, `n_modes` counts the density's
        peaks and `n_clear_peaks` those that are more than chance. `edges` holds
        `(level, parent, child, mass)`: where each point's mass goes at the next level, with the
        nearest pairs served first.

    References
    ----------
    Pilla, R. S., Bartolucci, F. and Lindsay, B. G. Model building for semiparametric mixtures.

    Examples
    --------
    >>> import mixcore as mc
    >>> path = mc.sieve([0, 0.1, 0.2, 5, 5.1, 5.2], [2, 0.05])
    >>> path.n_modes, path.fits[1].support.round(2)
    (array([1, 2]), array([0.1, 5.1]))
    """
    sample = as_sample(x, sample_weight, allow_intervals=True)
    own_cov = cov is None
    cov = _sample_covariance(sample) if own_cov else MultivariateNormal(cov).cov
    families = _Families(cov, df)
    rows = SummarisedRows(as_table(sample, families(1.0)), sample.weights, sample.n_columns)
    if deltas is None:
        points = rows if sample.bounds is None else SummarisedRows(sample.values, sample.weights, 1)
        levels = _default_deltas(points, cov, np.ones(1) if own_cov else _stretches(points, cov))
    else:
        levels = _as_deltas(deltas)
    plan = make_plan(sample, solver, tol, max_iter, polish=True)
    candidates = as_candidates(support, families(1.0), rows, solver)
    notes, fits = tie_notes(sample), []
    for family, run in descend(
        rows, [families(delta) for delta in levels], candidates, plan, progress
    ):
        fits.append(describe(run, family, candidates, rows, sample, plan, notes))
        if deltas is None and fits[-1].n_components > crowd(sample):
            break
        if progress is not None and len(fits) % _LEVELS_BETWEEN_PREVIEWS == 0:
            so_far = SievePath(levels[: len(fits)], tuple(fits), cov, df)
            progress(Progress(len(fits) / len(levels), _GROWING, so_far))
    return SievePath(levels[: len(fits)], tuple(fits), cov, df)


def crowd(sample: Sample) -> float:
    """The default path ends at the first level with more points than this."""
    return 120 if sample.n_columns == 1 else min(120, max(30, sample.total / 4))


def descend(
    rows: SummarisedRows,
    families: list[LocationFamily],
    candidates: Floats | None,
    plan: Plan,
    progress: Callback | None,
    *,
    roughly: bool = False,
) -> Iterator[tuple[LocationFamily, SolverRun]]:
    """Solve for ever narrower families, each from the solution before."""
    # The finest summary comes first, so that the rows are read once and the rest made from it.
    (rows.rough if roughly else rows.exact)(families[-1])
    plan, start = replace(plan, slide_first=True), None
    plain = families[0].kind == NORMAL and rows.table.shape[1] == 1 and candidates is None
    on_line = plain and plan.solver == "cnm" and plan.max_iter is None
    for level, family in enumerate(families):
        span = (level / len(families), (level + 1) / len(families))
        report = stage(progress, *span, _GROWING)
        run = None
        if on_line:
            run = _follow(rows, family, start, plan, partial(report, _UNDER_WAY), roughly=roughly)
        run = run or maximise(rows, family, candidates, start, plan, report, roughly=roughly)
        yield family, run
        mixture = run.last.mixture
        start = family.from_working(mixture.points, rows.origin), mixture.weights


def _follow(
    rows: SummarisedRows,
    family: LocationFamily,
    start: Start | None,
    plan: Plan,
    tick: Callable[[], object],
    *,
    roughly: bool,
) -> SolverRun | None:
    sd, run, stages = family.narrowest, None, stages_of(rows, family, plan, roughly=roughly)
    if start is None:
        points, weights, _ = MixingProblem(family, *stages[0], tick=tick).cold_start()
    else:
        points, weights = (start[0] - rows.origin) / sd, start[1]
    for table, frequencies, origin in stages:
        x = (table[:, 0] - origin[0]) / sd
        if (run := follow(x, frequencies, sd, (points[:, 0], weights), plan, tick)) is None:
            break
        points, weights, _ = run.last.mixture
    return run


@dataclass(frozen=True)
class _Families:
    cov: Floats
    df: float | None

    def __call__(self, delta: float) -> LocationFamily:
        if len(self.cov) > 1:
            spread = delta * self.cov
            return MultivariateNormal(spread) if self.df is None else StudentT(spread, self.df)
        sd = math.sqrt(delta * self.cov[0, 0])
        return Normal(sd) if self.df is None else StudentT(sd, self.df)


def _sample_covariance(sample: Sample) -> Floats:
    """Of intervals, that of their middles and of the finite ends of the open ones."""
    require_full_rank(sample)
    return weighted_moments(sample.values, sample.weights)[1] * sample.total / (sample.total - 1)


def _as_deltas(given: Data) -> Floats:
    deltas = as_numbers(given, "deltas").ravel()
    if not (len(deltas) and deltas.min() > 0 and np.isfinite(deltas).all()):
        raise InputError("deltas must be positive numbers, and at least one.")
    return np.unique(deltas)[::-1].copy()


def _stretches(rows: SummarisedRows, cov: Floats) -> Floats:
    """The rows' variance in units of cov, along each principal axis on which they vary."""
    whitened = MultivariateNormal(cov).to_working(rows.table, rows.origin)
    ratios = np.linalg.eigvalsh(weighted_moments(whitened, rows.frequencies)[1])
    return ratios[ratios > 1e-14 * ratios[-1]] if ratios[-1] > 0 else np.ones(1)


def _default_deltas(rows: SummarisedRows, cov: Floats, stretches: Floats) -> Floats:
    """Evenly spaced in the logarithm, down to the scale of the tightest cluster."""
    d = len(cov)
    if d > 1:
        typical = np.exp(np.log(stretches).mean())
        return np.geomspace(5 * stretches[-1], 0.5 * 0.01 ** (2 / d) * typical, 40)
    values, sd = rows.table[:, 0], math.sqrt(cov[0, 0] * stretches[0])
    finest = 0.12 * sd
    if len(values) > 1:
        # The shortest stretch that holds a fifth of a normal sample is half its SD long.
        stretch = _shortest_fifth(values, rows.frequencies) or _shortest_fifth(
            values, values * 0 + 1
        )
        finest = min(finest, 0.12 * 2 * stretch)
        # Below the spacing of rounded data, the components would only find the rounding.
        if 2 * len(values) < rows.frequencies.sum():
            finest = min(max(finest, 0.6 * float(np.median(np.diff(values)))), 0.3 * sd)
    finest = max(finest, 1e-9 * sd)
    return stretches[0] * np.geomspace(4, (finest / sd) ** 2, 60 if finest > 1e-3 * sd else 100)


def _shortest_fifth(values: Floats, frequencies: Floats) -> float:
    cumulative = np.cumsum(frequencies)
    ends = np.searchsorted(cumulative, cumulative - frequencies + max(0.2 * cumulative[-1], 2))
    inside = ends < len(values)
    return float((values[ends[inside]] - values[inside]).min(initial=values[-1] - values[0]))
