import numpy as np
import pytest
from scipy import stats

import mixcore as mc
from mixcore.inference.grouped_counts import grouped_test

EDGES = np.array([-np.inf, 7, 8, 9, 10, 11, 12, 13, np.inf])


def fitted(counts, lower=EDGES[:-1], upper=EDGES[1:]):
    return mc.finite_mixture(mc.Intervals(lower, upper), 1, family="normal", sample_weight=counts)


def test_it_agrees_with_scipy_once_the_sparse_end_classes_are_pooled():
    counts = np.array([1, 12, 60, 110, 130, 45, 14, 2])
    fit = fitted(counts)
    expected = counts.sum() * np.diff(
        stats.norm.cdf(EDGES, fit.means[0, 0], np.sqrt(fit.covariances[0, 0, 0]))
    )
    assert expected[[0, -1]].max() < 5 < expected[1:-1].min()
    pooled = [np.add.reduceat(own, [0, 2, 3, 4, 5, 6]) for own in (counts, expected)]
    found, theirs = grouped_test(fit), stats.chisquare(*pooled, ddof=2)
    assert (found.n_cells, found.df) == (6, 3)
    assert (found.statistic, found.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))


def test_there_is_no_test_of_exact_values_or_overlapping_ranges_or_with_no_freedom_left():
    values, counts = np.arange(8.0), [5, 20, 40, 60, 60, 40, 20, 5]
    assert grouped_test(fitted(counts, values, values + 1)) is not None
    assert grouped_test(fitted(counts, values, values + 2)) is None
    assert grouped_test(fitted(counts, values, values + (values > 0))) is None
    assert grouped_test(fitted([30, 50, 30], [-np.inf, 1, 2], [1, 2, np.inf])) is None
