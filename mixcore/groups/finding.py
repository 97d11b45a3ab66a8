"""The public entry point."""

import math
from concurrent.futures import Executor
from functools import partial

from mixcore._shared.arrays import Data
from mixcore._shared.blas import serial_blas
from mixcore._shared.tasks import Callback, ignore_progress, stage
from mixcore._shared.validation import Sample, as_sample
from mixcore.engine.em import Runner
from mixcore.finite.selection import Effort, select
from mixcore.groups.candidates import Chooser, Scales, are_counts, best_mixture
from mixcore.groups.glance import glance
from mixcore.groups.recording import Recording, read_recording
from mixcore.groups.result import GroupFit
from mixcore.groups.summary import MOST_COMPONENTS
from mixcore.groups.verdict import verdict
from mixcore.groups.wide import along_axes

_STARTS = 6
_MOST_AT_A_GLANCE, _GLANCING_TOL = 6, 0.01
_TOL, _TOL_A_ROW, _MAX_ITER = 1e-4, 1e-6, 2000
_SLACK = 1e-4


def explore(
    x: Data,
    *,
    sample_weight: Data = None,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> GroupFit:
    """Find how many populations a table holds. There is nothing to tune, and units do not matter.

    It chooses each column's scale, the components' shape and their structure by BIC, joins the
    components that have no valley between them, and sets outliers aside. In one column it allows
    for rounding and heaping, takes a pile of zeros as a group, and a pile at an end as a limit.

    Parameters
    ----------
    x : array_like, Series, DataFrame or Intervals, shape (n,) or (n, d)
        NaN is a missing cell.
    sample_weight : array_like, shape (n,), optional
        Frequencies.
    seed : int
        Of the random starts.
    progress : callable, optional
        Cancels the fit by raising.
    executor : concurrent.futures.Executor, optional
        Runs the starts.

    Returns
    -------
    GroupFit
        A `Fit` whose components are the groups, with `evidence`, `summary`, `model` and `outliers`.

    References
    ----------
    Hennig (2010), Methods for merging Gaussian mixture components. Advances in Data Analysis and
    Classification, 4, 3–34.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> skewed = np.random.default_rng(0).lognormal(0, 0.6, 400)
    >>> mc.explore(skewed).evidence
    'one'
    >>> fit = mc.explore(skewed * np.where(np.arange(400) < 120, 30, 1))
    >>> fit.evidence, fit.weights.round(1)
    ('separate', array([0.7, 0.3]))
    """
    sample = as_sample(x, sample_weight, allow_missing=True, allow_intervals=True)
    return find_groups(sample, seed=seed, progress=progress, executor=executor)


def explore_on(
    x: Data, scale: Scales, *, literal: bool = False, sample_weight: Data = None
) -> GroupFit:
    """`explore` with its assumptions overruled, as the app allows. See `find_groups`."""
    sample = as_sample(x, sample_weight, allow_missing=True, allow_intervals=True)
    return find_groups(sample, scale, literal=literal)


@serial_blas()
def find_groups(
    sample: Sample,
    scale: Scales = "auto",
    *,
    literal: bool = False,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> GroupFit:
    """`explore` of checked rows.

    `scale` is as in `finite_mixture`. `literal` looks for no rounding, limit or pile.
    """
    report = progress or ignore_progress
    runner = Runner(max(_TOL, _TOL_A_ROW * sample.total), _MAX_ITER, executor, _SLACK)
    effort = Effort(MOST_COMPONENTS, _STARTS, seed, runner)
    if sample.n_columns > 1:
        plainly = partial(_find, scale=None, effort=effort, report=report)
        if (wide := along_axes(sample, scale, plainly)) is not None:
            return wide
    if literal:
        return verdict(
            sample, Recording(), best_mixture(sample, Recording(), scale, effort, report)
        )
    return _find(sample, scale, effort, report)


def glance_at(sample: Sample, seed: int) -> GroupFit:
    """`find_groups` for one column, by a short search."""
    effort = Effort(_MOST_AT_A_GLANCE, 1, seed, Runner(_GLANCING_TOL, _MAX_ITER, None))
    return _find(sample, "auto", effort, ignore_progress, glance)


def _find(
    sample: Sample, scale: Scales, effort: Effort, report: Callback, choose: Chooser = select
) -> GroupFit:
    recording = read_recording(sample)
    if recording.pile == 0 and are_counts(sample, plain := read_recording(sample, False)):
        # A count's law has its own zeros, and they are a group only if it cannot explain them.
        halves = stage(report, 0.0, 0.5), stage(report, 0.5, 1.0)
        fits = [
            verdict(sample, reading, best_mixture(sample, reading, scale, effort, part, choose))
            for reading, part in zip((plain, recording), halves, strict=True)
        ]
        return min(fits, key=_price)
    return verdict(
        sample, recording, best_mixture(sample, recording, scale, effort, report, choose)
    )


def _price(fit: GroupFit) -> float:
    n_parameters = fit.model.n_parameters + (fit.recording.pile is not None)
    return n_parameters * math.log(fit.data.total) - 2 * fit.loglik
