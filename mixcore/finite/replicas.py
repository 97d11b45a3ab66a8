"""Tables drawn from a fitted model, and recorded as the real one was."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.sample import Sample
from mixcore._shared.scales import in_own_units
from mixcore.finite.families.base import ComponentFamily

if TYPE_CHECKING:
    from mixcore.finite.result import Setting


def require_replicable(setting: "Setting") -> None:
    if setting.labels is not None:
        raise InputError(
            "There is no bootstrap test with known labels, since the fit does not say which rows "
            "would have been labelled. Compare the numbers of groups by BIC."
        )
    if setting.covariates is not None:
        raise InputError(
            "There is no bootstrap test with covariates. Test the number of groups without them, "
            "or compare by BIC."
        )


def replica(
    setting: "Setting", model: ComponentFamily, mixture: Floats, rng: np.random.Generator
) -> Sample:
    """Each new row lacks the cells, and has the error, exposure or trials, of a real one."""
    require_replicable(setting)
    real = setting.rows.take(setting.rows.counted)
    n = max(round(real.total), 1)
    if not np.all(real.weights == 1):
        real = real.take(rng.choice(len(real), n, p=real.weights / real.total), np.ones(n))
    values, known = draw_like(model, mixture, real, rng)
    drawn = Sample(np.where(np.isnan(real.values), np.nan, values), real.weights, known=known)
    if setting.sample.bounds is not None:
        return _as_ranges(drawn, setting.rows.take(setting.rows.counted), rng)
    if setting.sample.ranges is not None:
        return _as_ranges_by_column(drawn, setting.rows.take(setting.rows.counted), rng)
    if step := setting.rounding.step:
        drawn = replace(drawn, values=step * np.round(drawn.values / step))
    return setting.rounding(drawn)


def draw_like(
    model: ComponentFamily, mixture: Floats, real: Sample, rng: np.random.Generator
) -> tuple[Floats, Floats | None]:
    """New values for these rows, and their known values.

    An error keeps its size on the model's scale, so in the data's units it follows the value.
    """
    scale, noise, k = model.scales[0], model.noise_share(mixture[:, 1:]), len(mixture)
    shares = np.r_[mixture[:, 0] * (1 - noise), noise]
    labels = rng.choice(k + 1, len(real), p=shares / shares.sum())
    values, known = np.empty_like(real.values), np.ones(len(real))
    if real.known is not None:
        known = scale.errors(real.values[:, 0], real.known)
    for j, place in enumerate(model.describe(mixture[:, 1:])[0][:, :1]):
        own = known[labels == j]
        own = own if real.known is None else own / scale.errors(place, np.ones(1))
        values[labels == j] = model.sample(mixture[j, 1:], own, rng)
    if model.noise is not None:
        points = rng.uniform(model.noise[0], model.noise[1], values[labels == k].shape)
        values[labels == k] = in_own_units(
            points.round() if model.is_discrete else points, model.scales
        )
    values = _inside(values, model)
    return values, None if real.known is None else known / scale.errors(values[:, 0], np.ones(1))


def _inside(values: Floats, model: ComponentFamily) -> Floats:
    """A root scale can draw 0 and a heavy tail infinity, where the model has no density."""
    if model.is_discrete:
        return values
    low, high = np.array([model.value_range(j) for j in range(values.shape[1])]).T
    inside = values.clip(np.maximum(low + 1e-100, -1e100), np.minimum(high - 1e-15, 1e100))
    return np.where(values % 1 == 0, values, inside) if model.family == "mixed" else inside


def _as_ranges_by_column(drawn: Sample, real: Sample, rng: np.random.Generator) -> Sample:
    values, ranges = drawn.values.copy(), np.stack([drawn.values] * 2, axis=1)
    for j in range(real.n_columns):
        own, seen = real.columns([j]), ~np.isnan(values[:, j])
        if own.bounds is not None and seen.any():
            column = _as_ranges(drawn.columns([j]).take(seen), own.take(own.counted), rng)
            values[seen, j], ranges[seen, :, j] = column.values[:, 0], column.ends
    return replace(drawn, values=values, ranges=ranges)


def _as_ranges(drawn: Sample, real: Sample, rng: np.random.Generator) -> Sample:
    """Each row gets the limits of random censored rows. If most others are classes, so is it."""
    x, (lower, upper) = drawn.values[:, 0], real.ends.T
    ends, is_open = np.column_stack([x, x]), np.isinf(upper - lower)
    if real.weights @ ((lower < upper) & ~is_open) >= real.weights @ (lower == upper):
        cuts = np.unique(np.r_[-np.inf, real.ends[lower < upper].ravel(), np.inf])
        places = np.searchsorted(cuts, x).clip(1, len(cuts) - 1)
        ends = np.column_stack([cuts[places - 1], cuts[places]])
    for side, limits in enumerate((upper, lower)):
        censored = np.isinf(real.ends[:, side])
        if censored.any():
            chances = real.weights[censored] / real.weights[censored].sum()
            own = rng.choice(limits[censored], len(x), p=chances)
            beyond = x > own if side else x < own
            ends[beyond, side], ends[beyond, 1 - side] = np.inf if side else -np.inf, own[beyond]
    points = np.where(np.isinf(ends), ends[:, ::-1], ends).mean(axis=1, keepdims=True)
    return replace(drawn, values=points, bounds=ends)
