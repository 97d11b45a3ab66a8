"""`stability`: whether the number of groups, and each group, recur in resamples."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, run_tasks, spawn_seeds
from mixcore._shared.validation import require_count
from mixcore.groups.finding import find_groups
from mixcore.groups.result import GroupFit
from mixcore.inference.resampling import persevere

if TYPE_CHECKING:
    import pandas as pd

KEPT_SHARE = 0.8
STABLE, DISSOLVED = 0.75, 0.5  # mean Jaccard coefficients, as Hennig (2008) reads them


@dataclass(frozen=True, eq=False)
class Stability:
    counts: "pd.Series"  # for each number of groups, the share of resamples that gave it
    jaccard: Floats  # (k,) for each group, its mean overlap with its best match
    n_resamples: int


def stability(
    fit: Fit,
    n_resamples: int = 50,
    *,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> Stability:
    """Repeat the search of `explore` on random subsamples of the rows, and see what recurs.

    Each resample keeps 80% of the observations. None is drawn twice, since copies of a row would
    look like a tight group. An arbitrary division of one population can recur too, so a stable
    group need not be real.

    Parameters
    ----------
    fit : Fit
        If you chose the groups of `explore`, `counts` still says what it finds by itself, and
        `jaccard` compares your groups with each resample's best division into as many. Any other
        fit is refitted from its current estimates, so its number of groups seldom changes.
    n_resamples, seed : int
    progress : callable, optional
        Cancels the work by raising.
    executor : concurrent.futures.Executor, optional
        Runs the resamples.

    Returns
    -------
    Stability
        `counts`, a Series of the share of resamples that give each number of groups, and
        `jaccard`, each group's mean Jaccard index with its best match. A group is stable above
        0.75, and unstable below 0.5.

    References
    ----------
    Hennig (2007), Cluster-wise assessment of cluster stability. Computational Statistics and Data
    Analysis, 52, 258–271.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).normal(size=200) + 9 * (np.arange(200) < 80)
    >>> found = mc.stability(mc.explore(x), 5)
    >>> found.counts.to_dict(), found.jaccard.round(2)
    ({2: 1.0}, array([1., 1.]))
    """
    import pandas as pd  # the library loads without it

    if not isinstance(fit, Fit):
        raise InputError("stability takes a fit, such as the result of explore.")
    seeds = spawn_seeds(seed, require_count(n_resamples, "n_resamples"))
    labels = fit.memberships(fit.own_rows()).argmax(axis=1)
    task, message = partial(_resampled, fit, labels), "Searching resamples"
    done = run_tasks(task, seeds, executor=executor, progress=progress, message=message)
    counts = pd.Series([count for count, _ in done]).value_counts(normalize=True).sort_index()
    overlaps = np.ma.masked_invalid([overlap for _, overlap in done]).mean(axis=0).filled(0.0)
    return Stability(counts.rename("share").rename_axis("groups"), overlaps, n_resamples)


def _resampled(fit: Fit, labels: Ints, seed: int, report: Callback) -> tuple[int, Floats]:
    rng = np.random.default_rng(seed)
    (count, refit), _ = persevere(
        lambda: _searched(fit, _thinned(fit.data.weights, rng), seed, report)
    )
    shared = np.zeros((fit.n_components, refit.n_components))
    np.add.at(
        shared, (labels, refit.memberships(fit.own_rows()).argmax(axis=1)), refit.data.weights
    )
    sizes = shared.sum(axis=1, keepdims=True)
    overlaps = shared / (sizes + shared.sum(axis=0) - shared).clip(1e-300)
    return count, np.where(sizes[:, 0] > 0, overlaps.max(axis=1), np.nan)


def _thinned(weights: Floats, rng: np.random.Generator) -> Floats:
    """A frequency stands for so many observations. Any other weight belongs to one."""
    if (weights % 1).any():
        return weights * (rng.random(len(weights)) < KEPT_SHARE)
    return rng.binomial(weights.astype(np.int64), KEPT_SHARE).astype(float)


def _searched(fit: Fit, weights: Floats, seed: int, report: Callback) -> tuple[int, Fit]:
    if not weights.any():
        raise InputError("No row was kept.")
    if not isinstance(fit, GroupFit):
        refit = fit.refit(weights, seed)
        return refit.n_components, refit
    search, sample = fit.search, replace(fit.data, weights=weights)
    found = find_groups(
        sample, search.scale, literal=search.literal, types=search.types, progress=report
    )
    return found.n_components, found.with_count(fit.n_components) if fit.choices else found
