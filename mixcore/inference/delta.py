"""`choose_delta`: cross-validation along a sieve."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import scipy

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import Callback, run_tasks
from mixcore._shared.validation import require_choice
from mixcore.inference.folds import split
from mixcore.mixing import SievePath
from mixcore.mixing.families import Family
from mixcore.mixing.location import LocationFamily
from mixcore.mixing.path import descend
from mixcore.mixing.result import log_densities
from mixcore.mixing.solvers import Plan
from mixcore.mixing.summary import SummarisedRows

CRITERIA = ("least_squares", "likelihood")
_CUSHION = 0.01  # rows: it caps the cost of a lone point, and leaves other scores as they are
_FEELS_ROUNDING = 0.7  # in rounding steps: bumps of this SD on a lattice ripple by 1e-4


@dataclass(frozen=True, eq=False)
class DeltaChoice:
    """The largest delta whose score is within one standard error of the best."""

    delta: float
    scores: Floats  # one per level of the path; lower is better
    standard_errors: Floats  # of each level's difference from the best, over the folds
    best_delta: float  # where the score is lowest, among the levels that can be chosen
    criterion: str


def choose_delta(
    path: SievePath,
    *,
    criterion: str = "least_squares",
    n_folds: int = 10,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> DeltaChoice:
    """Choose a level of a sieve by how well fits to the other folds predict each fold.

    Either criterion would reward a spike on every tied value, so levels fine enough to resolve the
    rounding of the data are scored but never chosen. The folds are fitted to a looser tolerance,
    and on a long table of several columns they look for new support points from a few hundred rows
    at a time.

    Parameters
    ----------
    path : SievePath
    criterion : {"least_squares", "likelihood"}
        The first estimates the integrated squared error of the density, up to a constant, in units
        where cov is the identity. The second is minus the held-out log-likelihood per row, which
        isolated rows can dominate. Student's t needs it. For Intervals it replaces the first, and
        the density is mixed with a little of the smoothest fit, so that one row cannot decide.
    n_folds : int
    seed : int
        For the folds.
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.
    executor : concurrent.futures.Executor, optional
        Runs the folds. By default there is a thread for each core.

    Returns
    -------
    DeltaChoice
        `delta` is the largest whose score is within one standard error of that of `best_delta`.
        `scores` (lower is better) and `standard_errors` have one entry a level.

    References
    ----------
    Bowman, A. W. (1984). An alternative method of cross-validation for the smoothing of density
    estimates. Biometrika, 71, 353–360.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).normal(np.repeat([0, 8], 100))
    >>> mc.choose_delta(mc.sieve(x, [5, 1, 0.05], cov=1)).delta
    1.0
    """
    if not isinstance(path, SievePath):
        raise InputError("choose_delta takes the result of sieve.")
    require_choice(criterion, "criterion", CRITERIA)
    first = path.fits[0]
    if path.df is not None and criterion == "least_squares":
        raise InputError("Student's t components need criterion='likelihood'.")
    # An interval has a probability, but no density to square.
    cushioned = first.data.bounds is not None and criterion == "least_squares"
    criterion = "likelihood" if cushioned else criterion
    rows = first.distinct_rows()
    families = [cast(LocationFamily, fit.family) for fit in path.fits]
    held = split(rows.frequencies, n_folds, seed)
    score_fold = partial(
        _score_fold,
        rows.table,
        rows.frequencies,
        families,
        first.allowed_support,
        first.at_data,
        criterion,
        cushioned,
    )
    by_fold = np.array(
        run_tasks(
            score_fold,
            list(held),
            executor=executor,
            progress=progress,
            message="Cross-validating δ",
            light=rows.table.size < 250,
        )
    )
    if criterion == "least_squares":
        by_fold *= path.deltas ** (-len(path.cov) / 2)
    scores = by_fold.mean(axis=0)
    n_eligible = max(1, np.count_nonzero(path.deltas >= _rounding_delta(first.data, path.cov)))
    best = int(scores[:n_eligible].argmin())
    errors = (by_fold - by_fold[:, [best]]).std(axis=0, ddof=1) / np.sqrt(len(held))
    chosen = int(np.argmax(scores - scores[best] <= errors))
    return DeltaChoice(
        float(path.deltas[chosen]), scores, errors, float(path.deltas[best]), criterion
    )


def _rounding_delta(data: Sample, cov: Floats) -> float:
    """Below this, components are narrow enough to feel the step to which a column was rounded."""
    least, scales = 0.0, np.sqrt(cov.diagonal())
    precisions = np.linalg.inv(cov / np.outer(scales, scales)).diagonal()
    counted = data.weights > 0
    if data.bounds is not None:
        counted &= data.bounds[:, 0] == data.bounds[:, 1]
    for column, scale, precision in zip(data.values[counted].T, scales, precisions, strict=True):
        levels = np.unique(column)
        if 1 < len(levels) < data.weights[counted].sum() / 2:
            least = max(
                least, (_FEELS_ROUNDING * np.median(np.diff(levels)) / scale) ** 2 * precision
            )
    return least


def _score_fold(
    table: Floats,
    frequencies: Floats,
    families: list[LocationFamily],
    candidates: Floats | None,
    at_data: bool,
    criterion: str,
    cushioned: bool,
    held: Floats,
    report: Callback,
) -> list[float]:
    d = families[0].n_columns
    kept = np.where(held < frequencies, frequencies - held, 0.0)
    training, test = SummarisedRows(table, kept, d), SummarisedRows(table, held, d)
    if at_data:  # a held-out row must not be offered as a support point
        candidates = np.unique(families[0].best_parameters(training.table), axis=0)
    # A tolerance far inside the sampling error, which plain steps reach soonest.
    tol = max(0.3, 3e-5 * kept.sum()) if d == 1 else max(1.0, 1e-3 * kept.sum())
    plan = Plan("cnm", tol, polish=False, density_only=True)
    test.rough(families[-1])
    scores: list[float] = []
    for family, run in descend(training, families, candidates, plan, report, roughly=True):
        points, weights, _ = run.last.mixture
        values, counts, origin = test.rough(family) if d == 1 else test.exact(family)
        shift = training.origin - test.origin + origin
        log_density = _log_mixture(values, shift, family, points, weights)
        if not scores:
            coarsest = family, points, weights
        elif cushioned:
            part = _CUSHION / kept.sum()
            cushion = _log_mixture(values, shift, *coarsest) + np.log(part)
            log_density = np.logaddexp(log_density, cushion) - np.log1p(part)
        if criterion == "likelihood":
            scores.append(-counts @ log_density / counts.sum())
        else:
            density = np.exp(log_density + np.log(family.factor.diagonal()).sum())
            scores.append(
                _integral_of_square(points, weights) - 2 * counts @ density / counts.sum()
            )
    return scores


def _log_mixture(
    values: Floats, origin: Floats, family: Family, points: Floats, weights: Floats
) -> Floats:
    logs = log_densities(family, values, family.from_working(points, origin))
    return normalise_logs(logs + np.log(weights))[1]


def _integral_of_square(points: Floats, weights: Floats) -> float:
    """Of a mixture of standard normals."""
    overlaps = np.exp(-0.25 * scipy.spatial.distance.cdist(points, points, "sqeuclidean"))
    return float(weights @ overlaps @ weights) * (4 * np.pi) ** (-points.shape[1] / 2)
