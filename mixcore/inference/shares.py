"""The groups' shares at each level of another column, such as prevalence by age."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.tasks import Callback
from mixcore.inference.covariates import Covariate
from mixcore.inference.grouping import Grouping, resample_groups

_TOLERANCE, _MOST_STEPS = 1e-5, 300
_JEFFREYS = 0.5


def level_shares(grouping: Grouping, covariate: Covariate) -> Floats:
    """Shape (levels, groups): the likeliest weights at each level, with the groups' shapes fixed.

    Averaging the memberships would pull every level towards the overall shares.
    """
    ratios = grouping.measured_memberships[covariate.rows] / grouping.weights
    prior = np.zeros((len(covariate.labels), grouping.n_groups))
    return _likeliest(ratios, covariate.weights, covariate.codes, prior)


def share_limits(
    grouping: Grouping,
    covariate: Covariate,
    *,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> Floats:
    """95% limits, shape (levels, groups, 2). Each resample refits the groups' shapes as well."""
    estimate = level_shares(grouping, covariate)
    statistic = partial(_resampled_shares, covariate)
    draws = resample_groups(grouping, statistic, seed=seed, progress=progress, executor=executor)
    low, high = np.moveaxis(draws.limits(estimate).clip(0, 1), -1, 0)
    return np.stack([np.minimum(low, estimate), np.maximum(high, estimate)], axis=-1)


def _resampled_shares(covariate: Covariate, refit: Grouping, rng: np.random.Generator) -> Floats:
    """A level with no member of some group has none in any resample, and its interval would be
    a point. So each level gains random fractions of a row, as under Jeffreys' prior.
    """
    weights = refit.fit.data.weights[covariate.rows]
    drawn = np.flatnonzero(weights)
    prior = rng.gamma(_JEFFREYS, size=(len(covariate.labels), refit.n_groups))
    memberships = refit.memberships(refit.measured_rows[covariate.rows[drawn]])
    ratios = memberships / refit.weights.clip(1e-300)
    return _likeliest(ratios, weights[drawn], covariate.codes[drawn], prior)


def _likeliest(ratios: Floats, weights: Floats, codes: Ints, prior: Floats) -> Floats:
    """EM for all the levels at once. `ratios` (n, k) are proportional to the groups' densities."""
    n_levels, k = prior.shape
    cells = (codes[:, None] * k + np.arange(k)).ravel()
    shares = np.full(prior.shape, 1 / k)
    for _ in range(_MOST_STEPS):
        joint = ratios * shares[codes]
        joint *= (weights / joint.sum(axis=1).clip(1e-300))[:, None]
        counts = prior + np.bincount(cells, joint.ravel(), n_levels * k).reshape(prior.shape)
        before, shares = shares, counts / counts.sum(axis=1, keepdims=True).clip(1e-300)
        if np.abs(shares - before).max() < _TOLERANCE:
            break
    return shares
