"""The rows that belong to no population."""

import numpy as np
from scipy.special import chdtri, fdtri

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.scales import on_scales
from mixcore.finite.families.normal import NormalFamily
from mixcore.finite.result import FiniteFit

_ANY_BY_CHANCE = 0.01  # that a sample holds a row as far out
_NEARLY = 0.8
_AT_ONCE = 100_000


def outlying_rows(model: FiniteFit, kept: list[int]) -> Bools:
    """Rows that noise or a component of their own explains, or that are too far from all `kept`.

    Noise also claims a few of a group's outermost rows, so they must be far from it as well.
    """
    rows, counted = model.own_rows(), model.setting.rows.counted
    exact = np.where(model.setting.rows.cell_states == 0, model.data.values, np.nan)
    has_noise = model.noise_share > 0
    found = np.zeros(len(rows), dtype=bool)
    for first in range(0, len(rows), _AT_ONCE):
        part = first + np.flatnonzero(counted[first : first + _AT_ONCE])
        reach = _reach(model, kept, exact[part])
        found[part] = reach > 1
        if len(kept) < model.n_components or has_noise:
            part = part[~(reach < _NEARLY)]
        if len(part) and len(kept) < model.n_components:
            found[part] |= model.memberships(rows[part])[:, kept].sum(axis=1) < 0.5
        if len(part) and has_noise:
            found[part] |= model.noise_shares(rows[part]) > 0.5
    if model.data.bounds is not None:
        found &= np.isfinite(model.data.bounds).all(axis=1)
    recorded = model.setting.rounding
    limits = recorded.levels[np.isinf(recorded.bounds).any(axis=1)]
    return found & ~np.isin(model.data.values[:, 0], limits)


def _reach(model: FiniteFit, kept: list[int], values: Floats) -> Floats:
    """The squared distance to the nearest component, over the most that chance explains.

    NaN where that is not defined: for other laws than bells, and for rows that lack cells.
    """
    if not isinstance(model.model, NormalFamily):
        return np.full(len(values), np.nan)
    frame, d = model.model.frame, values.shape[1]
    _, centres, covariances = frame.in_data_units(model.mixture)
    points = on_scales(values, model.model.scales)
    points[np.isinf(points)] = np.nan
    nearest = np.full(len(values), np.inf)
    for j in kept:
        factor = np.linalg.cholesky(covariances[j] / np.outer(frame.spreads, frame.spreads))
        scores = ((points - centres[j]) / frame.spreads) @ np.linalg.inv(factor).T
        with np.errstate(over="ignore"):
            nearest = np.minimum(nearest, np.square(scores).sum(axis=1))
    chance = _ANY_BY_CHANCE / max(model.data.total, 1.0)
    return nearest / (
        chdtri(d, chance) if np.isinf(model.df) else d * fdtri(d, model.df, 1 - chance)
    )
