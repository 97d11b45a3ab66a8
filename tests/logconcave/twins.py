"""Slow, plain versions of the compiled pieces, built on SciPy."""

import math

import numpy as np
from scipy.linalg import expm
from scipy.spatial import ConvexHull


def upper_hull(points, heights):
    """The simplices (s, d + 1) of the tent over points in general position."""
    keel = np.r_[points.mean(axis=0), heights.min() - 1]
    hull = ConvexHull(np.vstack([np.column_stack([points, heights]), keel]))
    upper = (hull.equations[:, -2] > 0) & (hull.simplices < len(points)).all(axis=1)
    return hull.simplices[upper]


def volumes(points, simplices):
    edges = points[simplices[:, 1:]] - points[simplices[:, :1]]
    return np.abs(np.linalg.det(edges)) / math.factorial(points.shape[1])


def divided_difference(nodes):
    """exp[nodes] for each row, as the corner of a bidiagonal matrix's exponential (Opitz)."""
    size = nodes.shape[1]
    return expm(nodes[:, :, None] * np.eye(size) + np.eye(size, k=1))[:, 0, -1]


def masses_at_points(points, heights, simplices):
    """The integral of each point's hat function times exp(the interpolated heights)."""
    scales = volumes(points, simplices) * math.factorial(points.shape[1])
    masses = np.zeros(len(points))
    for corner in simplices.T:
        nodes = heights[np.column_stack([simplices, corner])]
        np.add.at(masses, corner, scales * divided_difference(nodes))
    return masses


def misclassified(fit, x, truth):
    wrong = np.count_nonzero(fit.predict(x) != truth)
    return min(wrong, len(x) - wrong)


def two_modes(seed, d, n=100):
    """30% of the rows lie 7 standard deviations along the first column."""
    x = np.random.default_rng(seed).normal(size=(n, d))
    x[: int(0.3 * n), 0] += 7
    return x
