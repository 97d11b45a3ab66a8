"""Wang's (2007) constrained Newton steps: CNM, CN1 and CN1O."""

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled
from mixcore.mixing import components
from mixcore.mixing.problem import MixingProblem, Mixture
from mixcore.mixing.search import Peaks
from mixcore.mixing.simplex import best_blend, quadratic_step

ARMIJO = 0.1  # the share of its promised gain that a step must make


def cnm_step(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture | None:
    """Algorithm 2: add every peak, take one Newton step in the weights, drop the empty points."""
    return newton_step(problem, mixture, peaks.points)[0]


def cn1_step(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture | None:
    """The same with the highest peak alone."""
    return newton_step(problem, mixture, peaks.points[[peaks.heights.argmax()]])[0]


def cn1o_step(problem: MixingProblem, mixture: Mixture, peaks: Peaks) -> Mixture | None:
    """Algorithm 1: the highest peak alone, and an exact line search."""
    wider, _ = _widen(problem, mixture, peaks.points[[peaks.heights.argmax()]])
    target = quadratic_step(*_quadratic_model(problem, wider), wider.weights)
    ratio = np.exp(problem.mixture(wider.points, target).log_density - mixture.log_density)
    stay, move = best_blend(ratio[None], problem.frequencies)
    return problem.mixture(wider.points, stay * wider.weights + move * target)


def newton_step(
    problem: MixingProblem, mixture: Mixture, added: Floats
) -> tuple[Mixture | None, Ints]:
    """One step with Armijo's search, or None if nothing is gained.

    Also gives each surviving point's position among the old points followed by the added ones.
    """
    wider, origins = _widen(problem, mixture, added)
    gram, gradient = _quadratic_model(problem, wider)
    target = quadratic_step(gram, gradient, wider.weights)
    promised = float(gradient @ (target - wider.weights))
    for halvings in range(30):
        length = 0.5**halvings
        weights = (1 - length) * wider.weights + length * target
        trial = problem.mixture(wider.points, weights)
        if problem.gain(mixture, trial) >= ARMIJO * length * promised - problem.noise:
            return trial, origins[weights > 0]
    return None, origins


def _widen(problem: MixingProblem, mixture: Mixture, added: Floats) -> tuple[Mixture, Ints]:
    problem.require_room(len(mixture.points))
    points = np.concatenate([mixture.points, added])
    weights = np.concatenate([mixture.weights, np.zeros(len(added))])
    order = np.argsort(points[:, 0], kind="stable")
    if problem.candidates is not None:
        distinct = np.unique(points, axis=0, return_index=True)[1]
        order = order[np.isin(order, distinct)]
    return Mixture(points[order], weights[order], mixture.log_density), order


def _quadratic_model(problem: MixingProblem, mixture: Mixture) -> tuple[Floats, Floats]:
    """S'S and the gradient, summed over blocks of rows so that S itself is never held."""
    m = len(mixture.points)
    gram, gradient = np.zeros((m, m)), np.full(m, -problem.total)
    log_scale = np.log(problem.root_frequencies) - mixture.log_density
    for low, high, first, last in problem.blocks(mixture):
        points = mixture.points[first:last]
        ratios = _ratios(problem.kind, problem.rows, low, high, points, log_scale)
        gram[first:last, first:last] += ratios @ ratios.T
        gradient[first:last] += ratios @ problem.root_frequencies[low:high]
    return gram, gradient


@compiled
def _ratios(
    kind: int, rows: Floats, low: int, high: int, points: Floats, log_scale: Floats
) -> Floats:
    out = np.empty((len(points), high - low))
    for j in range(len(points)):
        components.scaled_kernel(kind, rows, low, high, points[j], log_scale, out[j])
        for i in range(high - low):
            if out[j, i] < 1e-50:  # products of these would be subnormal, and slow
                out[j, i] = 0.0
    return out
