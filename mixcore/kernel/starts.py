"""Where the iteration starts: the caller's labels, or seeded k-means."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.kmeans import kmeans_labels, polish_labels
from mixcore._shared.tasks import Callback, Progress
from mixcore.kernel.em import Settings, Start, run_em
from mixcore.kernel.model import BlockModel, lay_out

_FENCE = 4.0  # in interquartile ranges of the distinct values; about 6 SD from a normal's mean


def standardise(rows: Floats, weights: Floats, bandwidths: Floats | None) -> Floats:
    """Points for k-means. Outliers are pulled in, and a missing cell sits at its column's mean.

    Columns of like spread under fixed `bandwidths` keep their relative sizes, as in the paper.
    """
    points, spreads = np.zeros(rows.shape, order="F"), np.empty(rows.shape[1])
    for index, column in enumerate(rows.T):
        present = ~np.isnan(column)
        values, counts = column[present], weights[present]
        levels = np.unique(values)
        low, high = levels[len(levels) // 4], levels[-1 - len(levels) // 4]
        values = values.clip(low - _FENCE * (high - low), high + _FENCE * (high - low))
        values -= counts @ values / counts.sum()
        spreads[index] = np.sqrt(counts @ values**2 / counts.sum())
        points[present, index] = values / spreads[index]
    if bandwidths is not None:
        sizes = spreads / bandwidths
        if sizes.max() < 2.5 * sizes.min():
            points *= sizes / sizes.max()
    return points


def kmeans_starts(
    points: Floats, weights: Floats, k: int, seeds: list[int], report: Callback
) -> list[Start]:
    """The distinct partitions that the seeds reach, with groups in order of the first column."""
    starts: dict[bytes, Start] = {}
    points = np.ascontiguousarray(points)
    for seed in seeds:
        report(Progress(0.0, "Choosing starts"))
        labels = polish_labels(points, weights, kmeans_labels(points, weights, k, seed), k)
        sizes = np.bincount(labels, weights, k).clip(1e-300)
        ranks = np.argsort(np.argsort(np.bincount(labels, weights * points[:, 0], k) / sizes))
        labels = ranks[labels]
        known = starts.get(labels.tobytes())
        starts[labels.tobytes()] = (
            replace(known, times=known.times + 1) if known else Start(_indicators(labels, k), seed)
        )
    return list(starts.values())


def widen(start: Start, few: Floats, weights: Floats, points: Floats) -> Start:
    """A start on the subsample `few`, carried to all the points by their nearest centre."""
    shares = start.posterior * weights
    centres = shares @ few / shares.sum(axis=1, keepdims=True).clip(1e-300)
    scores = points @ centres.T - 0.5 * np.square(centres).sum(axis=1)
    return replace(start, posterior=_indicators(scores.argmax(axis=1), len(centres)))


def _indicators(labels: Ints, k: int) -> Floats:
    return (labels == np.arange(k)[:, None]).astype(np.float64)


def match_blocks(
    starts: list[Start], model: BlockModel, rows: Floats, weights: Floats, report: Callback
) -> list[Start]:
    """Give each group the block structure that suits it, when the components' structures differ.

    The groups are first found under the finest structure, which all the components share.
    """
    finest = np.unique(model.blocks, axis=1, return_inverse=True)[1].ravel()
    shared = BlockModel(np.tile(finest, (len(model.blocks), 1)), "free", "adaptive")
    settle = partial(run_em, lay_out(shared, rows, weights), Settings(False, 1e-4, 100))
    present = ~np.isnan(rows)
    matched = []
    for start in starts:
        posterior = settle(start, report).posterior
        misfits = [
            [_misfit(rows, present * (weights * shares)[:, None], row) for shares in posterior]
            for row in model.blocks
        ]
        matched.append(
            replace(start, posterior=posterior[scipy.optimize.linear_sum_assignment(misfits)[1]])
        )
    return matched


def _misfit(rows: Floats, masses: Floats, blocks: Ints) -> float:
    """Minus the log-likelihood, up to a constant, of one normal distribution a block."""
    total = 0.0
    for block in np.unique(blocks):
        values, counts = np.nan_to_num(rows[:, blocks == block]), masses[:, blocks == block] + 1e-12
        variance = np.average((values - np.average(values, weights=counts)) ** 2, weights=counts)
        total += 0.5 * counts.sum() * np.log(max(variance, 1e-300))
    return total
