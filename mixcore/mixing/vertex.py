"""The first-order steps that Wang (2007) compares with: VDM, VEM and ISDM."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.mixing.problem import MixingProblem, Mixture
from mixcore.mixing.search import Peaks
from mixcore.mixing.simplex import best_blend


def vdm_step(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture:
    """Vertex direction: move the best share of all the mass to the highest peak."""
    return _towards(problem, mixture, peaks.points[[peaks.heights.argmax()]])


def isdm_step(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture:
    """Intra-simplex direction: move the best shares to all the positive peaks at once."""
    return _towards(problem, mixture, peaks.points[peaks.heights > 0])


def vem_step(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture:
    """Vertex exchange: move mass from the support point of lowest gradient to the highest peak."""
    best = peaks.points[[peaks.heights.argmax()]]
    worst = int(problem.gradient(mixture, mixture.points).argmin())
    gained, lost = _ratios(problem, mixture, np.vstack([best, mixture.points[worst]]))
    mass = mixture.weights[worst]
    exchanged = (1 + mass * (gained - lost)).clip(0)
    stay, move = best_blend(exchanged[None], problem.frequencies)
    weights = np.append(mixture.weights, move * mass)
    weights[worst] *= stay
    return _joined(mixture, best, weights, stay + move * exchanged)


def _ratios(problem: MixingProblem, mixture: Mixture, points: Floats) -> Floats:
    return np.exp(problem.log_kernels(points) - mixture.log_density)


def _towards(problem: MixingProblem, mixture: Mixture, points: Floats) -> Mixture:
    ratios = _ratios(problem, mixture, points)
    shares = best_blend(ratios, problem.frequencies)
    weights = np.concatenate([shares[0] * mixture.weights, shares[1:]])
    return _joined(mixture, points, weights, shares[0] + shares[1:] @ ratios)


def _joined(mixture: Mixture, added: Floats, weights: Floats, change: Floats) -> Mixture:
    """The density is updated, not recomputed: these methods gather thousands of points."""
    points, m = np.vstack([mixture.points, added]), len(mixture.points)
    for new, point in enumerate(added, start=m):
        same = np.flatnonzero((mixture.points == point).all(axis=1))
        if len(same):
            weights[same[0]] += weights[new]
            weights[new] = 0.0
    order = np.argsort(points[:, 0], kind="stable")
    order = order[weights[order] > 0]
    return Mixture(points[order], weights[order], mixture.log_density + np.log(change))
