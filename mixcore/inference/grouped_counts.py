"""Pearson's χ² test of a mixture that was fitted to one column of counts in classes."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from mixcore._shared.arrays import Floats
from mixcore._shared.intervals import Intervals
from mixcore.finite import FiniteFit

FEWEST_EXPECTED = 5


class GroupedTest(NamedTuple):
    statistic: float
    n_cells: int  # after pooling
    df: int
    p_value: float


def grouped_test(fit: FiniteFit) -> GroupedTest | None:
    """None unless every row is in one of some classes that do not overlap, and a df is left."""
    sample, setting = fit.data, fit.setting
    is_plain = setting.known_from is None and setting.covariates is None and setting.labels is None
    if sample.bounds is None or not is_plain:
        return None
    edges = np.unique([-np.inf, *sample.bounds.ravel(), np.inf])
    first, last = np.searchsorted(edges, sample.bounds).T
    if (last != first + 1).any():
        return None
    observed = np.bincount(first, sample.weights, len(edges) - 1)
    expected = sample.total * np.exp(fit.logpdf(Intervals(edges[:-1], edges[1:])))
    starts = _pooled_starts(expected)
    observed, expected = (np.add.reduceat(counts, starts) for counts in (observed, expected))
    df = len(starts) - 1 - fit.n_parameters
    if df < 1:
        return None
    statistic = float(np.sum((observed - expected) ** 2 / expected))
    return GroupedTest(statistic, len(starts), df, float(chdtrc(df, statistic)))


def _pooled_starts(expected: Floats) -> list[int]:
    """Where each run of neighbouring classes begins. Every run expects enough individuals."""
    starts, held = [0], 0.0
    for following, count in enumerate(expected, 1):
        held += count
        if held >= FEWEST_EXPECTED:
            starts.append(following)
            held = 0.0
    return starts[:-1] or [0]  # what is left over joins the last run
