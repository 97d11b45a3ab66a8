"""The public entry point."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.blas import serial_blas
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.kmeans import outward_order, thin_out
from mixcore._shared.numerics import merge_ties
from mixcore._shared.sample import Sample
from mixcore._shared.starts import as_responsibilities
from mixcore._shared.tasks import Callback, Progress, ignore_progress, run_tasks, spawn_seeds, stage
from mixcore._shared.validation import (
    as_sample,
    discreteness_notes,
    require_count,
    require_full_rank,
    require_positive,
    require_spread,
)
from mixcore.kernel.em import KernelRun, Settings, Start, distinct_runs, run_em
from mixcore.kernel.model import BlockModel, as_model, lay_out
from mixcore.kernel.result import KernelFit
from mixcore.kernel.starts import (
    kmeans_starts,
    match_blocks,
    standardise,
    widen,
)

_SEARCH_ROWS = 10_000  # enough to tell which solutions the starts lead to
_DRAINED = 0.9  # a group left with less of its starting weight is draining into another
_RESTARTED = Caution(
    "restarted",
    "From the given start a group shrank to one row or became a copy of another, so k-means starts "
    "were used instead. The given start's result is the last of the solutions.",
)
_MADE_SYMMETRIC = Caution(
    "made_symmetric",
    "The model is not identifiable: with one column, groups of unknown shape can exchange rows "
    "freely, as they did here. Shifted copies of one symmetric shape were fitted instead.",
)


@serial_blas()
def npem(
    x: Data,
    n_components: int,
    *,
    blocks: Any = None,
    bandwidth: Any = "adaptive",
    shape: str = "free",
    start: Data = None,
    stochastic: bool = False,
    sample_weight: Data = None,
    seed: int = 0,
    tol: float = 1e-6,
    max_iter: int = 1000,
    n_starts: int = 40,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> KernelFit:
    """Fit a mixture whose columns are independent within a component, assuming no distribution.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        NaN is a missing cell, and its row takes part through the cells that it has.
    n_components : int
    blocks : array_like, shape (d,) or (k, d), optional
        One label for each column, or one such row for each component. Columns with the same label
        have the same distribution. By default each column is its own block. The result numbers the
        blocks from 0, in the sorted order of their labels.
    bandwidth : "adaptive", "silverman", float, or array_like of shape (n_blocks,) or (k, n_blocks)
        Silverman's rule for each density at each step, the rule once on all cells pooled, or the
        kernel's SD. It is in the data's units, but in SDs for the three location-scale shapes.
        The rule is 0.9 · min(SD, IQR/1.34) · m^(-1/5), with weighted SD and IQR, where m is the
        weight of the cells behind the density. So "adaptive" lets columns be in different units.
        "silverman" is the paper's equation 10, which for the location-scale shapes is
        0.9 · (number of cells)^(-1/5).
    shape : {"free", "component", "block", "common", "symmetric"}
        Which densities are the same but for location and scale: none, those of a component, those
        of a block, or all. "symmetric" is for one column, whose components are shifted copies of
        one symmetric density. It also takes the place of "free" when one column, with no `start`,
        cannot keep the groups apart. These are the paper's equations 4, 11, 15, 17 and 19.
    start : array_like, shape (n,) or (n, k), optional
        Labels or responsibilities. Without it, k-means starts. They are also used, with a warning,
        if from this start a group shrinks to one row or becomes a copy of another.
    stochastic : bool
        Draw labels for the density step. The chain runs 200 steps, or `max_iter` if fewer, and the
        result is one deterministic step from its mean responsibilities. `converged` then means that
        the mean weights of its last two quarters agree to within their standard errors.
    sample_weight : array_like, shape (n,), optional
        Frequencies. They give the result of repeated rows.
    seed : int
    tol : float
        The iteration stops when less than this share of the rows' weight changes component in a
        step, and no small responsibility is still growing in a row that holds over 0.03% of the
        weight. Such a row can change group many steps later.
    max_iter : int
    n_starts : int
        The number of k-means starts. The result is the solution that most of them reach. Results
        that place less than 1% of the weight differently count as one, or less than 5% if
        `stochastic`.
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.
    executor : concurrent.futures.Executor, optional
        Runs the starts. By default there is a thread for each core.

    Returns
    -------
    KernelFit
        A `Fit` with `blocks` (k, d); `bandwidths`, `locations` and `scales` (k, n_blocks);
        `density`; and the distinct `solutions`, each with its `times_reached`.

    References
    ----------
    Benaglia, T., Chauveau, D. and Hunter, D. R. (2009). An EM-like algorithm for semi- and
    nonparametric estimation in multivariate mixtures. Journal of Computational and Graphical
    Statistics, 18, 505–526.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).exponential(size=(200, 3))
    >>> x[:60] += 8
    >>> mc.npem(x, 2, blocks=[1, 1, 1]).weights.round(2)
    array([0.7, 0.3])
    """
    sample = as_sample(x, sample_weight, allow_missing=True)
    require_spread(sample)
    k = require_count(n_components, "n_components")
    model = as_model(k, sample.n_columns, blocks, shape, bandwidth)
    settings = Settings(
        bool(stochastic), require_positive(tol, "tol"), require_count(max_iter, "max_iter")
    )
    seeds = spawn_seeds(seed, require_count(n_starts, "n_starts"))
    report = progress or ignore_progress
    report(Progress(0.0, "Sorting the rows"))
    rows, weights, positions = _distinct_rows(sample)
    if k > len(rows):
        raise InputError(f"{len(rows)} distinct rows are too few for {k} groups. Ask for fewer.")
    _require_no_collinearity(rows, sample.names)
    notes = discreteness_notes(sample)
    solver = _Solver(model, settings, executor)
    if start is None:
        runs = solver.search(rows, weights, seeds, report)
        if model.could_be_symmetric and runs[0].retained < _DRAINED:
            model, notes = replace(model, shape="symmetric"), (*notes, _MADE_SYMMETRIC)
            solver = replace(solver, model=model)
            runs = solver.search(rows, weights, seeds, stage(report, 1.0, 1.0))
    else:
        shares = as_responsibilities(start, len(sample.values), k).T * sample.weights
        merged = np.array([np.bincount(positions, row[sample.weights > 0]) for row in shares])
        if not merged.any(axis=1).all():
            raise InputError(f"start gives group {merged.any(axis=1).argmin() + 1} no rows.")
        runs = solver.solve(rows, weights, [Start(merged / weights, seeds[0])], report)
        if runs[0].converged and runs[0].collapsed:
            cold = solver.search(rows, weights, seeds, stage(report, 1.0, 1.0))
            if not cold[0].collapsed:
                runs, notes = cold + runs, (*notes, _RESTARTED)
    first, *others = (KernelFit.from_run(run, model, settings, sample, notes) for run in runs)
    return replace(first, _others=tuple(others))


def _distinct_rows(sample: Sample) -> tuple[Floats, Floats, Ints]:
    counted = slice(None) if sample.weights.all() else sample.weights > 0
    # Infinity stands in for NaN, which is equal to nothing.
    cells = np.fmin(sample.values[counted], np.inf)
    rows, weights, positions = merge_ties(cells, sample.weights[counted])
    rows[rows == np.inf] = np.nan
    return rows, weights, positions


def _require_no_collinearity(rows: Floats, names: tuple[str, ...]) -> None:
    """A column that the others determine cannot be independent of them within a group."""
    # Some of the rows are enough to show that all is well.
    for part in (rows[:: 1 + len(rows) // 5000], rows):
        complete = part[~np.isnan(part).any(axis=1)]
        if len(complete) < 2 * len(names) + 2 or not np.ptp(complete, axis=0).all():
            continue
        try:
            return require_full_rank(Sample(complete, np.ones(len(complete)), names))
        except InputError:
            if part is rows:
                raise


@dataclass(frozen=True)
class _Solver:
    model: BlockModel
    settings: Settings
    executor: Executor | None

    def solve(
        self, rows: Floats, weights: Floats, starts: list[Start], report: Callback
    ) -> list[KernelRun]:
        """The distinct solutions from these starts."""
        report(Progress(0.0, "Sorting the columns"))
        task = partial(run_em, lay_out(self.model, rows, weights), self.settings)
        runs = run_tasks(
            task, starts, executor=self.executor, progress=report, message="Running the starts"
        )
        return distinct_runs(runs, weights, self.settings.stochastic)

    def search(
        self, rows: Floats, weights: Floats, seeds: list[int], report: Callback
    ) -> list[KernelRun]:
        """The distinct solutions from k-means. Many rows are first searched by a subsample."""
        points = standardise(rows, weights, self.model.column_bandwidths())
        report(Progress(0.0, "Choosing starts"))
        chosen = outward_order(points)
        counts = weights[chosen]
        thinned = len(rows) > 2 * _SEARCH_ROWS
        if thinned:
            kept, counts = thin_out(counts, np.ones(len(rows)), _SEARCH_ROWS)
            chosen, counts = chosen[kept], counts * (len(kept) / counts.sum())
        starts = kmeans_starts(points[chosen], counts, len(self.model.blocks), seeds, report)
        if self.model.blocks_differ:
            starts = match_blocks(starts, self.model, rows[chosen], counts, stage(report, 0.0, 0.0))
        if not thinned:
            return self.solve(rows[chosen], counts, starts, report)
        if len(starts) > 1:
            runs = self.solve(rows[chosen], counts, starts, stage(report, 0.0, 0.2))
            starts = [run.start for run in runs]
        starts = [widen(start, points[chosen], counts, points) for start in starts]
        return self.solve(rows, weights, starts, stage(report, 0.2, 1.0))
