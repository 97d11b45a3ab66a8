"""Merging twin support points, and sliding the support to its exact place.

The paper's solvers never move a point: they bracket its place with ever closer twins. That takes
many steps, more so in several columns, and inflates the count of groups. Here points that climb to
one peak of the gradient are merged, and Newton's method moves weights and positions together.
"""

from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.jit import compiled
from mixcore.mixing import components
from mixcore.mixing.location import SATURATED
from mixcore.mixing.newton import newton_step
from mixcore.mixing.problem import MixingProblem, Mixture
from mixcore.mixing.search import Peaks

_MOST_DIRECT = 700  # unknowns; past this, conjugate gradients
_MOST_CELLS = 25_000_000
_MOST_COLUMNS = 50


def polished_step(
    problem: MixingProblem, mixture: Mixture, peaks: Peaks, tol: float
) -> Mixture | None:
    """A CNM step, then merged and slid if that gains still more."""
    stepped, origins = newton_step(problem, mixture, peaks.points)
    if stepped is None:
        return None
    owners = np.concatenate([peaks.owners, np.arange(len(peaks.points))])[origins]
    merged = merge(problem, stepped, owners)
    if len(merged.points) < len(stepped.points):
        merged = slide(problem, merged, tol)
        if problem.gain(stepped, merged) >= -problem.noise:
            return merged
    return slide(problem, stepped, tol)


def merge(problem: MixingProblem, mixture: Mixture, labels: Ints) -> Mixture:
    """Points with the same label become one, at their centre of mass."""
    masses = np.bincount(labels, mixture.weights)
    centres = np.zeros((len(masses), problem.d))
    np.add.at(centres, labels, mixture.points * (mixture.weights / masses[labels])[:, None])
    return problem.mixture(centres, masses.astype(float))


def gather_adrift(problem: MixingProblem, mixture: Mixture, clearance: float) -> Mixture:
    """For intervals: join the points that lie between the same two ends, and far from both.

    The data cannot place them. They go half way between the ends, or just clear of the only one.
    """
    width, places = problem.widths.max(), mixture.points[:, 0]
    ends = np.unique(np.r_[-np.inf, problem.rows[2], problem.rows[3], np.inf])
    gaps = np.searchsorted(ends, places)
    below, above = ends[gaps - 1], ends[gaps]
    adrift = np.minimum(places - below, above - places) > clearance * width
    if not adrift.any():
        return mixture
    below = np.where(np.isinf(below), above - 2 * SATURATED * width, below)
    above = np.where(np.isinf(above), below + 2 * SATURATED * width, above)
    points, labels = np.unique(np.where(adrift, (below + above) / 2, places), return_inverse=True)
    return problem.mixture(points[:, None], np.bincount(labels, mixture.weights).astype(float))


def slide(problem: MixingProblem, mixture: Mixture, tol: float, max_steps: int = 8) -> Mixture:
    """Damped Newton steps in the weights and positions together. Never lowers the likelihood."""
    damping = 1e-12
    for _ in range(max_steps):
        size = mixture.points.size + len(mixture.points)
        if problem.d > _MOST_COLUMNS or (size > _MOST_DIRECT and size * problem.n > _MOST_CELLS):
            break
        system = _System(problem, mixture)
        if system.residual < 0.1 * tol:
            break
        while damping < 1e3:
            step = system.solve(damping)
            if step is not None:
                moved = _moved(problem.kind, mixture.points, mixture.weights, step, system.scales)
                trial = problem.mixture(*moved)
                if problem.gain(mixture, trial) >= -problem.noise:
                    break
            damping = max(10 * damping, 1e-5)
        else:
            break
        mixture, damping = trial, max(damping / 30, 1e-12)
    return mixture


class _System:
    """Newton's equations for the log-likelihood less n times the total mass.

    Each point has 1 + d unknowns: its relative change of mass, and its shift times its new relative
    mass. In these terms the negative Hessian is J'J plus a block per point. A block that is not
    positive definite (the point is not on a peak) is reflected, so that every step goes uphill.
    """

    def __init__(self, problem: MixingProblem, mixture: Mixture) -> None:
        m, width = len(mixture.points), problem.d + 1
        self.slopes, self.scales = np.zeros((m, width)), np.zeros((m, width))
        curves = np.zeros((m, width, width))
        # In many columns the points barely overlap, so conjugate gradients pay sooner.
        self.direct = m * width <= _MOST_DIRECT // (1 if problem.d <= 4 else 3)
        self.matrix = np.zeros((m * width, m * width) if self.direct else (0, 0))
        self.pieces: list[tuple[slice, Floats]] = []
        self.diagonal = np.zeros((m, width, width))  # the blocks of J'J on its diagonal
        log_scale = problem.log_scale(mixture)
        # What counts as a negligible share of a row is smaller for a point that holds next to none.
        sizes = np.minimum(mixture.weights * problem.total, 1.0)
        for low, high, first, last in problem.blocks(mixture):
            jacobian = _differentiate(
                problem.kind, problem.rows, low, high, log_scale, problem.root_frequencies,
                mixture.points, mixture.weights, first, last, self.slopes, self.scales, curves,
            )  # fmt: skip
            if problem.d > 1:  # leaving out the points at the fringe only perturbs the step
                felt = np.flatnonzero(jacobian[::width].max(axis=1) > 1e-6 * sizes[first:last])
                if len(felt):
                    jacobian = jacobian[felt[0] * width : (felt[-1] + 1) * width]
                    first, last = first + felt[0], first + felt[-1] + 1
            span = slice(first * width, last * width)
            if self.direct:
                self.matrix[span, span] += jacobian @ jacobian.T
            else:
                stacked = jacobian.reshape(-1, width, high - low)
                self.diagonal[first:last] += stacked @ stacked.transpose(0, 2, 1)
                self.pieces.append((span, _sparse_if_worthwhile(jacobian, sizes[first:last])))
        self.residual = _finish(self.slopes, self.scales, mixture.weights, problem.total)
        if problem.d == 1:
            self.blocks = np.abs(curves)
        else:
            values, vectors = np.linalg.eigh(curves)
            self.blocks = (vectors * np.abs(values)[:, None]) @ vectors.transpose(0, 2, 1)

    def solve(self, damping: float) -> Floats | None:
        if not self.direct:
            return self._iterate(damping)
        matrix = _with_blocks(self.matrix, self.blocks, damping * self.scales)
        _, step, failed = lapack.dposv(matrix.T, self.slopes.ravel(), overwrite_a=True)
        return None if failed else step.reshape(self.slopes.shape)

    def _iterate(self, damping: float) -> Floats:
        m, width = self.slopes.shape
        blocks = self.blocks + (damping + 1e-10) * self.scales[:, :, None] * np.eye(width)
        inverse = np.linalg.inv(blocks + self.diagonal)
        pieces = [(span, jacobian, jacobian.T) for span, jacobian in self.pieces]

        def apply(vector: Floats) -> Floats:
            product = (blocks @ vector.reshape(m, width, 1)).ravel()
            for span, jacobian, transposed in pieces:
                product[span] += jacobian @ (transposed @ vector[span])
            return product

        shape = (m * width, m * width)
        operator = LinearOperator(shape, apply, dtype=float)
        guide = LinearOperator(shape, lambda v: inverse @ v.reshape(m, width, 1), dtype=float)
        step, _ = cg(operator, self.slopes.ravel(), rtol=1e-2, maxiter=60, M=guide)
        return step.reshape(m, width)


def _sparse_if_worthwhile(jacobian: Floats, sizes: Floats) -> Any:
    """Narrow components reach few rows. Dropping the rest only perturbs the Newton step."""
    reached = jacobian[:: len(jacobian) // len(sizes)] > 1e-4 * sizes[:, None]
    if reached.mean() > 0.3:
        return jacobian
    return csr_array(_compressed(jacobian, reached), shape=jacobian.shape)


@compiled
def _compressed(jacobian: Floats, reached: Bools) -> tuple[Floats, Ints, Ints]:
    """The values, columns and line ends of the cells in the rows that each point reaches."""
    width = len(jacobian) // len(reached)
    values = np.empty(width * reached.sum())
    columns, ends = np.empty(len(values), np.int64), np.zeros(len(jacobian) + 1, np.int64)
    for j in range(len(reached)):
        kept = np.flatnonzero(reached[j])
        for line in range(j * width, (j + 1) * width):
            for k in range(len(kept)):
                values[ends[line] + k], columns[ends[line] + k] = jacobian[line, kept[k]], kept[k]
            ends[line + 1] = ends[line] + len(kept)
    return values, columns, ends


@compiled
def _differentiate(
    kind: int,
    rows: Floats,
    low: int,
    high: int,
    log_scale: Floats,
    roots: Floats,
    points: Floats,
    weights: Floats,
    first: int,
    last: int,
    slopes: Floats,
    scales: Floats,
    curves: Floats,
) -> Floats:
    """Add one block of rows to the sums, and return its part of J', scaled by root frequencies."""
    d, size = points.shape[1], high - low
    jacobian = np.empty(((last - first) * (d + 1), size))
    terms, bend, score = np.empty(size), np.empty(size), np.empty((d, size))
    slope, curve, block_roots = np.empty(d), np.empty((d, d)), roots[low:high]
    for j in range(first, last):
        weight, line = weights[j], (j - first) * (d + 1)
        total = components.scaled_kernel(kind, rows, low, high, points[j], log_scale, terms)
        ratio = components.derivatives(kind, rows, low, high, points[j], score, bend)
        stiffness = components.weighted_derivatives(
            kind, terms, size, score, bend, ratio, slope, curve
        )
        slopes[j, 0] += weight * total
        shares = jacobian[line]
        for i in range(size):
            shares[i] = weight * terms[i] / block_roots[i] if terms[i] > 1e-70 else 0.0
        for a in range(d):
            slopes[j, a + 1] += weight * slope[a]
            scales[j, a + 1] += weight * stiffness
            for b in range(d):
                curves[j, a + 1, b + 1] += weight * curve[a, b]
            out, scores = jacobian[line + a + 1], score[a]
            for i in range(size):
                out[i] = shares[i] * scores[i]
    return jacobian


@compiled
def _finish(slopes: Floats, scales: Floats, weights: Floats, total: float) -> float:
    """Complete the sums; return the largest gradient, or slope per width, at a support point."""
    residual = 0.0
    for j in range(len(weights)):
        scales[j, 0] = slopes[j, 0] + 1e-300
        slopes[j, 0] -= total * weights[j]
        for a in range(slopes.shape[1]):
            scales[j, a] += 1e-300
            width = np.sqrt(scales[j, 0] / scales[j, a])
            residual = max(residual, abs(slopes[j, a]) * width / weights[j])
    return residual


@compiled
def _with_blocks(gram: Floats, blocks: Floats, ridge: Floats) -> Floats:
    matrix, width = gram.copy(), blocks.shape[1]
    for j in range(len(blocks)):
        for a in range(width):
            matrix[j * width + a, j * width + a] += ridge[j, a]
            for b in range(width):
                matrix[j * width + a, j * width + b] += blocks[j, a, b]
    return matrix


@compiled
def _moved(
    kind: int, points: Floats, weights: Floats, step: Floats, scales: Floats
) -> tuple[Floats, Floats]:
    """Take a step. No point moves more than half a width, and one that runs out of mass goes."""
    new_points, new_weights = points.copy(), weights.copy()
    for j in range(len(weights)):
        growth = 1 + step[j, 0]
        new_weights[j] *= max(growth, 0.0)
        squared = 0.0
        for a in range(points.shape[1]):
            squared += step[j, a + 1] ** 2 * scales[j, a + 1] / scales[j, 0]
        divisor = max(growth, 2 * np.sqrt(squared), 1e-300)
        for a in range(points.shape[1]):
            new_points[j, a] = components.fold(kind, points[j, a] + step[j, a + 1] / divisor)
    return (new_points, new_weights) if new_weights.sum() > 0 else (points, weights)
