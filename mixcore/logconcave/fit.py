"""The public entry point."""

from concurrent.futures import Executor
from dataclasses import replace

from mixcore._shared.arrays import Data
from mixcore._shared.blas import serial_blas
from mixcore._shared.tasks import Callback, Progress
from mixcore._shared.validation import (
    as_sample,
    discreteness_notes,
    require_count,
    require_positive,
)
from mixcore.logconcave.problem import prepare
from mixcore.logconcave.result import LogConcaveFit
from mixcore.logconcave.search import search
from mixcore.logconcave.starts import given_start
from mixcore.logconcave.tent import TENT_TOL

_CURVE_TOL = 1e-6


@serial_blas()
def logconcave_mixture(
    x: Data,
    n_components: int,
    *,
    start: Data = None,
    sample_weight: Data = None,
    seed: int = 0,
    tol: float | None = None,
    max_iter: int = 500,
    n_starts: int = 4,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> LogConcaveFit:
    """Fit a mixture of log-concave densities to one to four columns.

    Parameters
    ----------
    x : array_like, shape (n,) or (n, d)
        At most 200,000, 10,000, 3,000 or 1,500 distinct rows, for one to four columns.
    n_components : int
        1 gives the maximum likelihood estimate of a single density.
    start : fit, or array_like of shape (n,) or (n, k), optional
        Labels or responsibilities. It takes the place of one of the `n_starts`, and is softened by
        1%, because a group's support can only shrink.
    sample_weight : array_like, shape (n,), optional
        Frequencies. They give the result of repeated rows.
    seed : int
    tol : float, optional
        EM stops when a step gains less than this per row: by default 1e-6 for one column, and 1e-4
        for several, where it is also the M-step's tolerance.
    max_iter : int
        EM steps for each start.
    n_starts : int
        Gaussian fits: the best with free covariances, the best with a common one, then fits from
        single random starts. EM starts from each distinct one, and the highest likelihood wins.
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.
        Its `preview` is the fit so far.
    executor : concurrent.futures.Executor, optional
        Runs the starts. By default there is a thread for each core.

    Returns
    -------
    LogConcaveFit
        A `Fit` with `smoothed_logpdf`, which unlike `logpdf` is finite outside the data's hull, and
        `components`. Each of those has `logpdf`, `mean`, `covariance`, the `knots` (m, d) at which
        its log-density bends, its log-density there as `heights`, and `simplices` (s, d + 1) of
        knots. `converged` means that EM and its last M-steps met their stopping rules.

    Notes
    -----
    The likelihood has no maximum once a group shrinks onto a point or a hyperplane. A group has
    collapsed when it holds fewer than d + 2 rows, has over 90% of its weight on one value of a
    column, or is kept out of a hyperplane only by fractions of rows. That start is replaced by one
    cut from the ranks along a random direction. If every start collapses, the group keeps its last
    shape, `converged` is false and `warnings` says why.

    References
    ----------
    Hu, H., Wu, Y. and Yao, W. (2016). Maximum likelihood estimation of the mixture of log-concave
    densities. Computational Statistics and Data Analysis, 101, 137–147.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).gamma(2, size=200) + np.repeat([0, 20], [140, 60])
    >>> mc.logconcave_mixture(x, 2).weights.round(2)
    array([0.7, 0.3])
    """
    sample = as_sample(x, sample_weight)
    n_components = require_count(n_components, "n_components")
    n_starts, max_iter = require_count(n_starts, "n_starts"), require_count(max_iter, "max_iter")
    seed = require_count(seed, "seed", least=0)
    default_tol = _CURVE_TOL if sample.n_columns == 1 else TENT_TOL
    tolerance = default_tol if tol is None else require_positive(tol, "tol")
    given = None if start is None else given_start(start, sample, n_components)
    problem, given = prepare(sample, n_components, given, tolerance, max_iter)

    def report(update: Progress) -> None:
        if progress is not None:
            run = update.preview
            preview = run and LogConcaveFit.from_run(run, sample, (), tolerance, max_iter)
            progress(replace(update, preview=preview))

    outcome = search(problem, n_components, given, n_starts, seed, report, executor)
    notes = discreteness_notes(sample) + outcome.notes
    return LogConcaveFit.from_run(outcome.run, sample, notes, tolerance, max_iter)
