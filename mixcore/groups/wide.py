"""Tables with more columns than a full covariance allows, explored along their principal axes.

With uncorrelated components on the columns themselves, each shared factor is cut into groups.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mixcore._shared.arrays import Floats
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import principal_axes
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, RAW, Scale, on_scales
from mixcore.finite import arguments
from mixcore.groups.candidates import Scales
from mixcore.groups.described import DescribedFit, Description, OnFeatures
from mixcore.groups.dip import columns_with_peaks
from mixcore.groups.features import Standardised
from mixcore.groups.result import GroupFit
from mixcore.groups.rules import RULES
from mixcore.groups.treatment import Treatment

_MOST_COLUMNS, _ROWS_A_COLUMN, _ALWAYS = 20, 4, 4
_MOST_AXES, _MOST_PEAKED = 10, 3
_ANY_BY_CHANCE = 0.01
_LOG_GAIN = 0.03  # in log-likelihood, a row
_NO_SPREAD = 1e-8  # of a standardised column's variance: the axis is a sum of the others


@dataclass(frozen=True, eq=False)
class Axes:
    scales: tuple[Scale, ...]
    lowest: Floats  # (d,) for a new value that has no place on its scale
    centre: Floats  # (d,)
    loadings: Floats  # (d, m), for the columns on their scales

    def __call__(self, rows: Floats) -> Floats:
        """Scores (n, m). A missing cell counts as average, and a range as a point of it."""
        if rows.shape[1] > len(self.scales):
            rows = Intervals(*np.hsplit(rows, 2)).points()
        points = on_scales(rows, self.scales)
        offsets = np.where(np.isinf(points), self.lowest, points) - self.centre
        scores = np.nan_to_num(offsets) @ self.loadings
        return np.where(np.isnan(rows).all(axis=1, keepdims=True), np.nan, scores)


def along_axes(
    sample: Sample, scale: Scales, find: Callable[[Sample], GroupFit]
) -> GroupFit | None:
    """None if the columns are few enough, and none is a sum of others."""
    rows = Sample(sample.values, sample.weights)
    rows, d = rows.take(rows.counted), sample.n_columns
    arguments.require_variety(sample, rows)
    n = min(len(rows), rows.total)
    is_wide = d > _MOST_COLUMNS or d > max(_ALWAYS, n / _ROWS_A_COLUMN)
    scales = (RAW,) * d
    options = arguments.scales_for(scale, Sample(sample.values, sample.weights), sample.names)
    if is_wide or all(len(own) == 1 for own in options):
        scales = tuple(
            _evenest(own, x, rows.weights) for own, x in zip(options, rows.values.T, strict=True)
        )
    points = on_scales(rows.values, scales)
    seen = ~np.isnan(points)
    shares = rows.weights[:, None] * seen / (rows.weights @ seen)
    centre = np.nansum(shares * points, axis=0)
    offsets = np.nan_to_num(points - centre)
    reach = np.abs(offsets).max(axis=0)
    spreads = reach * np.sqrt((shares * np.square(offsets / reach)).sum(axis=0))
    judged = seen.all(axis=1) if not is_wide and seen.all(axis=1).sum() > 5 * d else slice(None)
    _, roots, turns = principal_axes(offsets[judged] / spreads, rows.weights[judged])
    m = int(np.sum(roots**2 > _NO_SPREAD))
    if not is_wide and m == d:
        return None
    if is_wide:  # chance alone gives axes up to the edge of Marchenko and Pastur's law
        beyond_chance = np.sum(
            roots > np.sqrt(np.mean(roots**2) * len(roots) / d) * (1 + np.sqrt(d / n))
        )
        m = min(m, int(np.clip(beyond_chance + 1, 2, max(2, min(_MOST_AXES, n // 10)))))
    axes = Axes(scales, np.nanmin(points, axis=0), centre, turns[:m].T / spreads[:, None])
    fit = _fit_along(sample, axes, find)
    linked = _linked_columns(offsets / spreads, rows.weights) if is_wide else []
    if 1 < len(linked) <= min(_MOST_AXES, d // 3, n / _ROWS_A_COLUMN):
        # The other columns only blur the axes.
        _, own_roots, own_turns = principal_axes((offsets / spreads)[:, linked], rows.weights)
        loadings = np.diag(1 / spreads)[:, linked] @ own_turns[own_roots**2 > _NO_SPREAD].T
        among = _fit_along(sample, replace(axes, loadings=loadings), find)
        fit = max(fit, among, key=lambda each: each.n_components)
    if is_wide and fit.n_components == 1 and (own := columns_with_peaks(sample, scales)):
        # Groups that show in only a column or two are drowned on every axis.
        own = own[: max(1, min(_MOST_PEAKED, int(n) // 30))]
        loadings = np.column_stack([np.diag(1 / spreads)[:, own], axes.loadings[:, -1]])
        return _fit_along(sample, replace(axes, loadings=loadings), find)
    return fit


def _linked_columns(scores: Floats, weights: Floats) -> list[int]:
    """Those correlated with another beyond chance, as columns that share groups usually are."""
    d, n = scores.shape[1], weights.sum()
    correlations = np.abs(scores.T * weights @ scores) / n * ~np.eye(d, dtype=bool)
    bar = -ndtri(_ANY_BY_CHANCE / (d * (d - 1))) / np.sqrt(n)
    return np.flatnonzero(correlations.max(axis=0) > bar).tolist()


def on_leading_axes(fit: GroupFit, find: Callable[[Sample], GroupFit]) -> GroupFit:
    """`fit`, or the groups on the two leading axes if some columns are nearly functions of others.

    The rows then lie on a thin curved sheet, and full covariances spend their components on it.
    """
    sample = fit.data
    if sample.n_columns < 3:
        return fit
    rows, treatment = sample.take(sample.counted), Treatment(("normal",) * sample.n_columns)
    features = Standardised.of(rows, treatment, fit.fitted_scales)
    _, deviations, axes = principal_axes(features(rows.values), rows.weights)
    is_thin = deviations[-1] ** 2 < RULES.thin_variance * np.square(deviations).sum()
    if not is_thin or len(deviations) < 3 or len(rows) < _ROWS_A_COLUMN * sample.n_columns:
        return fit
    features = replace(features, turn=features.turn @ axes[:2].T)
    found = find(Sample(features(sample.values), sample.weights, ("axis 1", "axis 2")))
    if found.n_components == 1:
        return fit
    description = Description(treatment, fit.fitted_scales)
    rest = found.kept | {"rival": found.rival, "warnings": found.warnings}
    return DescribedFit.describing(sample, OnFeatures(features, found), description, **rest)


def _fit_along(sample: Sample, axes: Axes, find: Callable[[Sample], GroupFit]) -> GroupFit:
    scores = axes(sample.values)
    signs = np.where(np.nansum(sample.weights[:, None] * scores**3, axis=0) < 0, -1.0, 1.0)
    axes = replace(axes, loadings=axes.loadings * signs)
    names = tuple(f"axis {j + 1}" for j in range(len(signs)))
    reduced = find(Sample(scores * signs, sample.weights, names))
    description = Description(Treatment(("normal",) * sample.n_columns), axes.scales)
    rest = reduced.kept | {"rival": reduced.rival, "warnings": reduced.warnings}
    return DescribedFit.describing(sample, OnFeatures(axes, reduced), description, **rest)


def _evenest(options: list[Scale], values: Floats, weights: Floats) -> Scale:
    """A logarithm if the column is far more nearly normal so. Unequal groups alone do less."""
    if len(options) == 1 or LOG not in options:
        return options[0]
    seen = ~np.isnan(values)
    x, shares = values[seen] / values[seen].max(), weights[seen] / weights[seen].sum()
    raw, logged = (np.log(shares @ np.square(y - shares @ y)) / 2 for y in (x, np.log(x)))
    return LOG if raw - logged - shares @ np.log(x) > _LOG_GAIN else RAW
