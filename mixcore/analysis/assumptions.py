"""Cautions for data that break what a method assumes. Each says what is wrong, and what to try."""

import numpy as np
from scipy.special import fdtrc

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.numerics import weighted_quantiles
from mixcore._shared.phrases import number, share, written
from mixcore._shared.results import Fit
from mixcore._shared.validation import as_sample
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.notes import n_beyond_limits
from mixcore.groups.coarsening import find_coarsening

_LEAST_ROWS = 20  # in a group, for its shape to be judged
_STRONG, _SURE = 0.3, 4.0  # a correlation that matters, and by how many standard errors
_HEAVY, _FALSE_ALARMS = 1.25, 0.02  # a tail this much longer than an exponential one; its test
_LARGE_PILE = 0.03  # of the rows
_MISPLACED, _KUIPER = 0.15, 2.0  # a share of rows that matters; over √n, Kuiper's test at 1%


def correlation_within(data: Dataset, labels: Ints) -> str | None:
    """The strongest rank correlation between two columns inside a group, if it is beyond doubt."""
    if data.n_columns == 1:
        return None
    sample, found = data.sample, []
    for group in np.unique(labels):
        own = (labels == group) & (sample.weights > 0)
        weights, values = sample.weights[own], sample.values[own]
        present = ~np.isnan(values)
        ranks = np.column_stack([_centred_ranks(column, weights) for column in values.T])
        products, squares = (ranks.T * weights) @ ranks, (ranks.T**2 * weights) @ present
        r = np.triu(products / np.sqrt(squares * squares.T).clip(1e-300), 1)
        n = (present.T * weights) @ present
        r *= (n >= _LEAST_ROWS) & (np.abs(r) >= _STRONG) & (np.abs(r) * np.sqrt(n) >= _SURE)
        pair = np.unravel_index(np.abs(r).argmax(), r.shape)
        found.append((abs(r[pair]), r[pair], group, pair))
    strength, r, group, pair = max(found)
    if not strength:
        return None
    first, second = (sample.names[column] for column in pair)
    where = f"in group {group + 1}, " if labels.any() else ""
    return (
        "This method assumes that the columns are independent within a group, and they are "
        f"not: {where}'{first}' and '{second}' have a rank correlation of {r:.2f}. The groups "
        "that it finds may only be parts of one population with correlated columns. The "
        "Overview allows for correlation."
    )


def _centred_ranks(values: Floats, weights: Floats) -> Floats:
    """A missing cell gets 0."""
    present, ranks = ~np.isnan(values), np.zeros(len(values))
    positions = np.unique(values[present], return_inverse=True)[1]
    counts = np.bincount(positions, weights[present])
    ranks[present] = (np.cumsum(counts) - counts / 2 - counts.sum() / 2)[positions]
    return ranks


def unlike_shapes(data: Dataset, fit: Fit) -> str | None:
    """For a fit of one column by shifted copies: the stretch whose share it gets most wrong."""
    values, weights = data.sample.values[:, 0], data.sample.weights
    levels = np.unique(values[weights > 0])
    below = np.searchsorted(levels, weighted_quantiles(values, weights, np.arange(1, 40) / 40))
    below = np.unique(below[below < len(levels) - 1])
    cuts = (levels[below] + levels[below + 1]) / 2
    if len(cuts) < 2:
        return None
    grid = np.linspace(cuts[:-1], cuts[1:], 100, axis=1)
    heights = np.exp(fit.logpdf(grid.ravel())).reshape(grid.shape)
    fitted = np.r_[0, np.cumsum(heights.mean(axis=1) * np.diff(cuts))]
    seen = np.array([weights @ (values < cut) for cut in cuts]) / weights.sum()
    gaps = seen - fitted
    if np.ptp(gaps) < max(_MISPLACED, _KUIPER / np.sqrt(weights.sum())):
        return None
    ends = sorted([gaps.argmin(), gaps.argmax()])
    low, high = data.in_own_units(cuts[ends, None])[:, 0]
    low, high = (number(end, 10 * (high - low)) for end in (low, high))
    return (
        "With one column, this method assumes that all groups have the same symmetric shape, "
        f"and here it fits poorly. It puts {share(np.ptp(fitted[ends]))} of the rows between "
        f"{low} and {high}, but {share(np.ptp(seen[ends]))} lie there. The Overview allows for "
        "skew and unequal variances."
    )


def heavy_tail(data: Dataset, labels: Ints) -> str | None:
    """A tail of a group that falls more slowly than an exponential one, as no log-concave one can.

    That holds for every column, since the margins of a log-concave density are log-concave.
    """
    sample, tests = data.sample, []
    for group in np.unique(labels):
        own = (labels == group) & (sample.weights > 0)
        if sample.weights[own].sum() >= _LEAST_ROWS:
            tests += [
                (_tail_p_value(side * column, sample.weights[own]), group, name, side)
                for name, column in zip(sample.names, sample.values[own].T, strict=True)
                for side in (1, -1)
            ]
    if not tests or min(tests)[0] > _FALSE_ALARMS / len(tests):
        return None
    _, group, name, side = min(tests)
    whose = f" in group {group + 1}" if labels.any() else ""
    positive = side > 0 and (data.x[name] > 0).all() and not data.transform.rescales
    remedy = "Try logarithms, in the sidebar, or" if positive else "Try"
    return (
        "A log-concave group cannot have heavy tails, and the "
        f"{'upper' if side > 0 else 'lower'} tail of '{name}'{whose} is heavy. The fit may use "
        f"an extra group for that tail, or flatten the peak to cover it. {remedy} the "
        "Overview, which allows for such tails."
    )


def _tail_p_value(values: Floats, weights: Floats) -> float:
    """Of an F-test that the upper tenth thins out no more slowly than the four tenths below it."""
    middle, high = weighted_quantiles(values, weights, [0.5, 0.9])
    n_body, n_tail = weights @ ((values > middle) & (values <= high)), weights @ (values > high)
    if not (n_body and n_tail):
        return 1.0
    body = weights @ (values.clip(middle, high) - middle) / n_body
    ratio = weights @ (values - high).clip(0) / n_tail / body
    return float(fdtrc(2 * n_tail, 2 * n_body, ratio)) if ratio > _HEAVY else 1.0


def pile(data: Dataset) -> str | None:
    """The largest share of rows on one value, where the values around it are not so favoured."""
    weights, found = data.sample.weights, []
    for name, column in zip(data.raw.x, data.raw.x.to_numpy().T, strict=True):
        counted = ~np.isnan(column) & (weights > 0)
        if not counted.any():
            continue
        recording = find_coarsening(as_sample(column[counted], weights[counted]))
        for value in (recording.pile, recording.floor, recording.ceiling):
            if value is not None:
                found.append((weights @ (column == value) / weights.sum(), name, value))
    if not found or max(found)[0] < _LARGE_PILE:
        return None
    part, name, value = max(found)
    return (
        f"This method assumes smooth densities, but {share(part)} of the rows have exactly "
        f"{written(value)} in '{name}'. These tied values may form a group of their own, or "
        "distort the nearest group. The Overview allows for such a point mass."
    )


def unused_bounds(data: Dataset) -> str | None:
    count = n_beyond_limits(data.left_out)
    if not count:
        return None
    return (
        f"This method cannot use censored values such as <0.5, so it leaves out {count:,} of the "
        f"{count + data.n_usable:,} rows, and its shares describe only the rest. The Overview and "
        "the finite mixtures page can use them."
    )
