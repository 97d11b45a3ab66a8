"""A log-concave density convolved with a normal, which makes it positive everywhere."""

import math

import numpy as np
from scipy.special import erfcx, ndtr
from scipy.stats import qmc

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import vector_kernel
from mixcore._shared.numerics import LOG_2PI, safe_log, simd_exp
from mixcore.logconcave._integrals import corner_masses

_LOG2_NODES = 17
_FARTHEST = 1e100  # in standard deviations; squares of anything further could overflow


def smoothed_curve(knots: Floats, heights: Floats, sd: float, x: Floats) -> Floats:
    """The logarithm of the convolution at x (n,), in closed form segment by segment."""
    x = x.clip(-_FARTHEST * sd, _FARTHEST * sd)
    total = np.full(len(x), -np.inf)
    for start, end, low, high in zip(knots, knots[1:], heights, heights[1:], strict=False):
        if end == start:
            continue
        width = (end - start) / sd
        rate = (high - low) / width
        offset = (x - start) / sd
        # Over the segment the integrand is a normal curve, whose peak is `beyond` its nearer end.
        peak = offset + rate
        is_left = peak < width / 2
        beyond = np.where(is_left, -peak, peak - width)
        at_end = np.where(is_left, low - offset**2 / 2, high - (offset - width) ** 2 / 2)
        tail = np.abs(beyond)
        rest = np.exp(-width * (tail + width / 2)) * erfcx((tail + width) / math.sqrt(2))
        # The floor matters only where round-off swallows the segment's width.
        piece = at_end + np.log(np.maximum(erfcx(tail / math.sqrt(2)) - rest, 1e-300) / 2)
        inside = np.flatnonzero(beyond < 0)
        mass = ndtr(beyond[inside] + width) - ndtr(beyond[inside])
        piece[inside] = low + rate * (offset[inside] + rate / 2) + safe_log(mass)
        total = np.logaddexp(total, piece)
    return total


def cubature(
    points: Floats, heights: Floats, simplices: Ints, volumes: Floats
) -> tuple[Floats, Floats]:
    """Quasi-random nodes (m, d) and positive weights summing to one that stand in for a tent.

    Each simplex has its exact mass. Those in the tails get more nodes than their mass alone would
    earn, because rows outside the hull see nothing else.
    """
    size = simplices.shape[1]
    by_corner = corner_masses(heights, simplices, volumes).T
    masses = by_corner.sum(axis=1)
    weighty = np.flatnonzero(masses > 1e-30)
    simplices, masses = simplices[weighty], masses[weighty]
    centroids = (by_corner[weighty] / masses[:, None]).clip(1e-12)
    claims = masses * np.exp(-0.5 * (centroids * heights[simplices]).sum(axis=1))
    counts = np.ceil(claims / claims.sum() * 2**_LOG2_NODES).astype(np.intp)
    owners = np.repeat(np.arange(len(counts)), counts)

    sobol = qmc.Sobol(size - 1, rng=0).random_base2(_LOG2_NODES + 1)
    cube = np.resize(sobol, (len(owners), size - 1)) + 2.0**-31
    uniform = np.ones((len(owners), size))
    for corner in range(size - 1):  # break a stick into uniform barycentric coordinates
        kept = cube[:, corner] ** (1 / (size - 1 - corner))
        uniform[:, corner + 1] = uniform[:, corner] * kept
        uniform[:, corner] *= 1 - kept
    # A projective map draws the nodes towards the simplex's centre of mass, however steep it is.
    drawn = uniform * centroids[owners]
    stretch = drawn.sum(axis=1)
    drawn /= stretch[:, None]
    corner_heights = heights[simplices]
    drops = (corner_heights - corner_heights.max(axis=1, keepdims=True))[owners]
    weights = np.exp(np.einsum("ij,ij->i", drawn, drops).clip(-500)) / stretch**size
    weights *= (masses / masses.sum() / np.bincount(owners, weights))[owners]
    return np.einsum("ij,ijk->ik", drawn, points[simplices][owners]), weights


def smoothed_nodes(nodes: Floats, weights: Floats, covariance: Floats, points: Floats) -> Floats:
    """The log-density at points (n, d) of normals with one covariance, centred on the nodes."""
    d = nodes.shape[1]
    root = np.linalg.cholesky(covariance)
    standardise = np.zeros((4, d))  # unused coordinates stay 0, so one kernel serves every d
    standardise[:d] = np.linalg.inv(root)
    targets = (points.clip(-_FARTHEST, _FARTHEST) @ standardise.T).copy(order="C")
    sums = _log_normal_sums((standardise @ nodes.T).copy(order="C"), safe_log(weights), targets)
    return sums - np.log(np.diag(root)).sum() - d * LOG_2PI / 2


@vector_kernel
def _log_normal_sums(nodes: Floats, log_weights: Floats, targets: Floats) -> Floats:
    sums, terms = np.empty(len(targets)), np.empty(len(log_weights))
    for row in range(len(targets)):
        a, b, c, e = targets[row, 0], targets[row, 1], targets[row, 2], targets[row, 3]
        for node in range(len(terms)):
            square = (nodes[0, node] - a) ** 2 + (nodes[1, node] - b) ** 2
            square += (nodes[2, node] - c) ** 2 + (nodes[3, node] - e) ** 2
            terms[node] = log_weights[node] - 0.5 * square
        shift = 0.0
        for _ in range(2):  # the second pass is for a row so far out that the first underflows
            total = 0.0
            for node in range(len(terms)):
                total += simd_exp(terms[node])
            if total > 1e-250:
                break
            shift = -np.inf
            for node in range(len(terms)):
                shift = max(shift, terms[node])
            for node in range(len(terms)):
                terms[node] -= shift
        sums[row] = shift + math.log(total)
    return sums
