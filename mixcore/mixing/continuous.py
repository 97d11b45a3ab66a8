"""`refine`: continuous EM, step 2 of Algorithm 1 of Pilla, Bartolucci and Lindsay."""

from dataclasses import replace

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.blas import serial_blas
from mixcore._shared.cautions import Caution
from mixcore._shared.convergence import gain_to_come
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.tasks import Callback, Progress, ignore_progress
from mixcore._shared.validation import require_count, require_positive
from mixcore.mixing.estimate import maximise
from mixcore.mixing.families import Family
from mixcore.mixing.location import LocationFamily
from mixcore.mixing.result import MixingFit, log_densities
from mixcore.mixing.solvers import Plan
from mixcore.mixing.summary import SummarisedRows

_COLLAPSE = 1e-8  # a variance this far below its starting value


@serial_blas()
def refine(
    fit: MixingFit, *, tol: float = 1e-6, max_iter: int = 5000, progress: Callback | None = None
) -> MixingFit:
    """Improve a fit's weights, support points and common variance by EM.

    The number of points is kept, and the likelihood never falls. In families with no variance
    parameter, only the weights and support move. A variance that collapses ends the run with a
    warning.

    Parameters
    ----------
    fit : MixingFit
        The result of `npmle`, or one level of a sieve, on exact values.
    tol : float
        `converged` means that the gain still to come, estimated from the rate of the last steps,
        is below this: a local maximum.
    max_iter : int
    progress : callable, optional
        Called with an object that has `fraction` and `message`. It cancels the work by raising.

    Returns
    -------
    MixingFit
        Its `family` has the new variance.

    References
    ----------
    Pilla, R. S., Bartolucci, F. and Lindsay, B. G. Model building for semiparametric mixtures.
    This is step 2 of their Algorithm 1.

    Examples
    --------
    >>> import mixcore as mc
    >>> round(mc.refine(mc.npmle([-1, 1, 19, 21], mc.Normal(3))).family.sd, 2)
    1.0
    """
    if not isinstance(fit, MixingFit):
        raise InputError("refine takes the result of npmle, or one level of a sieve.")
    if fit.data.bounds is not None:
        raise InputError("refine takes a fit to exact values, and this one is to Intervals.")
    sample, progress = fit.data, progress or ignore_progress
    tol = max(require_positive(tol, "tol"), 1e-9 * sample.total)
    max_iter = require_count(max_iter, "max_iter")
    rows = fit.distinct_rows()
    family, support, weights = fit.family, fit.centres, fit.weights
    history: list[float] = []
    notes: tuple[str, ...] = ()
    while True:
        loglik, update = _em_step(rows, family, support, weights)
        history.append(loglik)
        converged = len(history) >= 3 and gain_to_come(*history[-3:]) <= tol
        if converged:
            break
        if len(history) > max_iter:
            notes = (
                Caution(
                    "not_converged",
                    f"Continuous EM had not converged when it stopped after {max_iter:,} steps.",
                ),
            )
            break
        progress(Progress(len(history) / (max_iter + 1), "Refining the support and the spread"))
        masses, centres, spread = update
        if isinstance(family, LocationFamily) and not family.per_row:
            assert isinstance(fit.family, LocationFamily)
            relative = fit.family.whitener @ spread @ fit.family.whitener.T
            if np.linalg.eigvalsh(relative)[0] < _COLLAPSE:
                notes = (
                    Caution(
                        "collapsed_group",
                        "The components' variance collapsed to zero: the support points can "
                        "match the rows exactly, so the likelihood has no maximum. Start from a "
                        "level with fewer points.",
                    ),
                )
                break
            family = family.with_spread(spread)
        support, weights = centres, masses

    order = np.argsort(support[:, 0], kind="stable")
    support, weights = support[order], weights[order]
    standing = Plan("cnm", tol, max_iter=0, polish=False)
    bound = maximise(rows, family, None, (support, weights), standing, None).last.bound
    return replace(
        fit,
        weights=weights,
        means=family.means(support),
        loglik=history[-1],
        converged=converged,
        n_iter=len(history) - 1,
        history=np.array(history),
        warnings=notes,
        family=family,
        support=support if family.is_vector else support[:, 0],
        max_gradient=bound,
        gradient_history=np.array([bound]),
        time_history=np.empty(0),
        solver="refine",
        allowed_support=None,
        _solve_again=_refine_again,
    )


def _refine_again(fit: MixingFit) -> MixingFit:
    return refine(fit, tol=1e-3)  # a refit's error need only be small beside the sampling error


def _em_step(
    rows: SummarisedRows, family: Family, support: Floats, weights: Floats
) -> tuple[float, tuple[Floats, Floats, Floats]]:
    """The log-likelihood here, and the next weights, support and common spread."""
    table, frequencies, origin = rows.exact(family)
    offset, (m, d) = rows.origin - origin, support.shape  # a summary comes centred
    located = isinstance(family, LocationFamily)
    loglik, masses, pulls = 0.0, np.zeros(m), np.zeros(m)
    moves, squares = np.zeros((m, d)), np.zeros((d, d))
    for part in np.array_split(np.arange(len(table)), 1 + len(table) * m * d // 2_000_000):
        logs = log_densities(family, table[part], support - offset) + np.log(weights)
        shares, log_density = normalise_logs(logs)
        loglik += float(frequencies[part] @ log_density)
        shares *= frequencies[part, None]
        masses += shares.sum(axis=0)
        gaps = family.best_parameters(table[part])[:, None] - (support - offset)
        shares *= family.pulls(table[part], support, gaps)
        pulls += shares.sum(axis=0)
        moves += np.einsum("ij,ijk->jk", shares, gaps)
        if located:
            squares += (gaps * shares[:, :, None]).reshape(-1, d).T @ gaps.reshape(-1, d)
    alive = pulls > 1e-200
    moves = moves[alive] / pulls[alive, None]
    spread = (squares - (moves.T * pulls[alive]) @ moves) / masses.sum()
    centres = (support[alive] + moves).clip(*family.parameter_range)
    return loglik, (masses[alive] / masses.sum(), centres, (spread + spread.T) / 2)
