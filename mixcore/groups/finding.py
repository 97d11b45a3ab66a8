"""The public entry point."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from mixcore._shared.arrays import Data
from mixcore._shared.blas import serial_blas
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import Callback, ignore_progress, stage
from mixcore._shared.validation import as_mixed_sample, require_spread
from mixcore.finite.criteria import bic
from mixcore.finite.em import EMRunner
from mixcore.finite.greedy_search import greedy_search
from mixcore.finite.selection import SearchOptions, select
from mixcore.groups.candidates import Chooser, Scales, are_counts, best_mixture
from mixcore.groups.coarsening import Coarsening, find_coarsening
from mixcore.groups.limited import in_a_limited_column
from mixcore.groups.mixed import mixed_groups
from mixcore.groups.result import GroupFit, SearchRecord
from mixcore.groups.selection import select_groups
from mixcore.groups.steering import steadied
from mixcore.groups.summary import MOST_COMPONENTS
from mixcore.groups.treatment import Treatment, without_identifiers
from mixcore.groups.wide import along_axes, on_leading_axes

_STARTS = 6
_MOST_IF_QUICK, _QUICK_TOL = 6, 0.01
_TOL, _TOL_A_ROW, _MAX_ITER = 1e-4, 1e-6, 2000
_SLACK = 1e-4


def explore(
    x: Data,
    n_components: int | None = None,
    *,
    sample_weight: Data = None,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> GroupFit:
    """Find how many populations a table holds. There is nothing to tune, and units do not matter.

    It chooses each column's transformation, the components' family and their covariance structure
    by BIC, merges the components that have no valley between them, and sets outliers aside. Many
    ties at a column's lowest or highest value are treated as censored. In one column it also allows
    for rounding and heaping, and may take a point mass at zero as a group. Columns of categories
    are fitted as latent classes.

    Parameters
    ----------
    x : array_like, Series, DataFrame or Intervals, shape (n,) or (n, d)
        NaN is a missing cell. Words, booleans and pandas categories are categories. So are, in a
        table of several columns, numbers that take at most seven values.
    n_components : int, optional
        The number of groups, if you know it. The same as `with_count` of the result.
    sample_weight : array_like, shape (n,), optional
        Frequencies.
    seed : int
        The seed of the random starts.
    progress : callable, optional
        Cancels the fit by raising.
    executor : concurrent.futures.Executor, optional
        Runs the starts.

    Returns
    -------
    GroupFit
        A `Fit` whose components are the groups, with `evidence`, `summary`, `model` and `outliers`.
        `with_count`, `merge` and `split` give other groupings.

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
    sample = as_mixed_sample(x, sample_weight)
    if sample.n_columns > 1 and not sample.levels:  # or a constant would pass for an item
        for j in np.flatnonzero((sample.values == sample.values[0]).all(axis=0)):
            require_spread(sample.columns([int(j)]))
    fit = find_groups(sample, seed=seed, progress=progress, executor=executor)
    return fit if n_components is None else fit.with_count(n_components)


def explore_on(
    x: Data,
    scale: Scales,
    *,
    literal: bool = False,
    types: Mapping[str, str] | None = None,
    sample_weight: Data = None,
) -> GroupFit:
    """`explore` with its assumptions overruled, as the app allows. See `find_groups`."""
    sample = as_mixed_sample(x, sample_weight)
    return find_groups(sample, scale, literal=literal, types=types)


@serial_blas()
def find_groups(
    sample: Sample,
    scale: Scales = "auto",
    *,
    literal: bool = False,
    types: Mapping[str, str] | None = None,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> GroupFit:
    """`explore` of checked rows.

    `scale` is as in `finite_mixture`. `literal` looks for no rounding, limit or point mass.
    `types` says of some columns, by name, that they are a "number", "ordinal" or "categorical".
    """
    report = stage(progress, 0.0, 1.0, "Looking for groups")  # the searches count components
    runner = EMRunner(max(_TOL, _TOL_A_ROW * sample.total), _MAX_ITER, executor, _SLACK)
    effort = SearchOptions(MOST_COMPONENTS, _STARTS, seed, runner)
    sample, notes = without_identifiers(sample)
    treatment = Treatment.of(sample, types or {}, literal=literal)
    find = partial(_among_measurements, literal, effort)
    if treatment.is_plain:
        fit = find(sample, scale, report)
    else:
        fit = mixed_groups(sample, treatment, scale, find, effort, report)
    record = SearchRecord(
        effort._replace(runner=replace(runner, executor=None)), scale, literal, types
    )
    return steadied(replace(fit, warnings=(*notes, *fit.warnings), search=record))


def _among_measurements(
    literal: bool, effort: SearchOptions, sample: Sample, scale: Scales, report: Callback
) -> GroupFit:
    plainly = partial(_find, scale=None, effort=effort, report=report)
    fit = along_axes(sample, scale, plainly) if sample.n_columns > 1 else None
    if fit is None and literal:
        model = best_mixture(sample, Coarsening(), scale, effort, report)
        fit = select_groups(sample, Coarsening(), model)
    elif fit is None:
        alone = partial(_find, effort=effort, report=stage(report, 1.0, 1.0))
        fit = in_a_limited_column(_find(sample, scale, effort, report), scale, alone)
    return on_leading_axes(fit, plainly) if fit.n_components == 1 else fit


def quick_groups(sample: Sample, seed: int, scale: Scales = "auto") -> GroupFit:
    """`find_groups` for one column, by a short search."""
    effort = SearchOptions(_MOST_IF_QUICK, 1, seed, EMRunner(_QUICK_TOL, _MAX_ITER, None))
    return _find(sample, scale, effort, ignore_progress, greedy_search)


def _find(
    sample: Sample, scale: Scales, effort: SearchOptions, report: Callback, choose: Chooser = select
) -> GroupFit:
    recording = find_coarsening(sample)
    if recording.pile == 0 and are_counts(sample, plain := find_coarsening(sample, False)):
        # A count's law has its own zeros, and they are a group only if it cannot explain them.
        halves = stage(report, 0.0, 0.5), stage(report, 0.5, 1.0)
        fits = [
            select_groups(
                sample, candidate, best_mixture(sample, candidate, scale, effort, part, choose)
            )
            for candidate, part in zip((plain, recording), halves, strict=True)
        ]
        return min(fits, key=_bic)
    return select_groups(
        sample, recording, best_mixture(sample, recording, scale, effort, report, choose)
    )


def _bic(fit: GroupFit) -> float:
    n_parameters = fit.model.n_parameters + (fit.recording.pile is not None)
    return bic(fit.loglik, n_parameters, fit.data.total)
