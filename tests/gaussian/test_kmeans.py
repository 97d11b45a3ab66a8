"""The k-means starts and robust scales that the EM methods share."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixcore._shared.kmeans import (
    kmeans_labels,
    least_width,
    polish_labels,
    thin_out,
    typical_spread,
)


def within_squares(points, weights, labels):
    total = 0.0
    for label in np.unique(labels):
        rows, counts = points[labels == label], weights[labels == label]
        total += counts @ np.square(rows - np.average(rows, axis=0, weights=counts)).sum(axis=1)
    return total


@given(st.integers(0, 999), st.integers(2, 5))
def test_no_move_of_one_point_improves_polished_labels(seed, k):
    rng = np.random.default_rng(seed)
    points, weights = rng.normal(size=(25, 2)), rng.uniform(0.5, 3, 25)
    labels = polish_labels(points, weights, kmeans_labels(points, weights, k, seed), k)
    assert set(labels) == set(range(k))
    reached = within_squares(points, weights, labels)
    for row, label in np.ndindex(25, k):
        moved = np.where(np.arange(25) == row, label, labels)
        assert within_squares(points, weights, moved) > reached * (1 - 1e-6)


def test_the_spread_ignores_outliers_and_gaps():
    x = np.random.default_rng(0).normal(size=2000)
    assert typical_spread(np.sort(x)) == pytest.approx(1, abs=0.15)
    assert typical_spread(np.sort(np.r_[x, 1e9])) == pytest.approx(1, abs=0.15)
    assert typical_spread(np.sort(np.r_[x, x + 1e6])) < 3


def test_the_least_width_of_rounded_values_is_half_a_step():
    assert least_width(np.arange(1.0, 6.0)) == 0.5


def test_a_subsample_keeps_the_interesting_row_and_the_total_weight():
    interest = np.where(np.arange(100_000) == 777, 1e4, 1.0)
    rows, weights = thin_out(np.ones(100_000), interest, 1000)
    assert weights[rows == 777] == 1
    assert len(rows) <= 1000
    assert weights.sum() == pytest.approx(100_000, rel=0.01)
