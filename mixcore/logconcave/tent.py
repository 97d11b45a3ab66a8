"""The weighted log-concave MLE of two to four columns: a tent over poles at the data.

The heights maximise Σ share · height - log ∫ exp(tent), where the tent is the least concave
function above them. That is concave in the heights but has a kink wherever the triangulation
changes, and the optimum lies on many kinks. So the search takes subgradient steps with momentum,
scaled pole by pole, and averages them in stages. The step is halved after a stage that gains
little, and the search ends when two stages running change the log-likelihood by less than `tol`.
While the step is long, two stages can agree by chance, so the single steps of the last stage must
also score within `tol` of their average.

Each step builds the upper convex hull of the lifted rows and integrates over its simplices. The
last tent is checked apart from the search: its simplices must integrate a test function as the
data's own hull does, and its planes must meet them. Coplanar rows can fail that, and are then
nudged apart. If no nudge passes, the fit has not converged.
"""

import math
from collections.abc import Callable

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled
from mixcore.logconcave.integrals import corner_masses, moments, point_masses
from mixcore.logconcave.triangulation import Pieces, Roof, Triangulator

TENT_TOL = 1e-4  # the default, per row
_FIRST_STEP = 0.06  # for two columns, from a cold start
_WARM_SHARE = 0.5  # of that step, for a warm start
_WORTHWHILE = 0.05  # the gain per unit of step size that keeps the step as it is
_MEMORY, _LONG_MEMORY = 0.95, 0.97  # of the subgradient's running mean, and of its mean square
_DEEPEST = 1e7  # below the top; a row of no weight would otherwise sink for ever
_MOST_STAGES = 100
_SAME_SCORE = 1e-8  # per row; two ways of scoring one tent differ by less


def solve_tent(
    triangulator: Triangulator,
    points: Floats,
    shares: Floats,
    guess: Floats | None,
    tol: float,
    tick: Callable[[], object],
) -> tuple[Pieces, bool]:
    """The tent that is the log-density up to a constant, and whether it is settled and sound.

    points (n, d) are whitened, and the shares are positive and sum to one.
    """
    n, d = points.shape
    heights = _first_heights(points, shares) if guess is None else guess.copy()
    # With more columns more poles touch the tent, so a longer step disturbs it less.
    step = _FIRST_STEP * (d - 1) * (1 if guess is None else _WARM_SHARE)
    momentum, energy = np.zeros((2, n))
    # Halving the step limits how far the poles can still go, so a small tol needs longer stages.
    patience = min(max((TENT_TOL / tol) ** 0.25, 1.0), 6.0)
    roof = triangulator.roof(heights)
    previous = _mean_loglik(roof, heights, shares)
    stages = [(previous, heights.copy())]
    n_steps = n_calm = 0
    for _ in range(_MOST_STAGES):
        average, step_score = np.zeros(n), 0.0
        # Where knots are few, a pole waits longer for its turn to touch the tent.
        for in_stage in range(round(patience * min(24 // d + 2 * n // roof.n_knots, 60))):
            tick()
            roof = triangulator.roof(heights)
            by_corner = corner_masses(heights, roof.simplices, roof.volumes)
            masses = point_masses(by_corner, roof.simplices, n)
            n_steps += 1
            weight = 2 / (in_stage + 2)
            loglik = float(shares @ roof.heights) - math.log(masses.sum())
            step_score += (loglik - step_score) * weight
            _ascend(heights, roof.heights, points, shares, masses, momentum, energy, n_steps, step)
            average += (heights - average) * weight
        score = _mean_loglik(triangulator.roof(average), average, shares)
        gain, previous = score - previous, score
        stages.append((score, average))
        n_calm = n_calm + 1 if abs(gain) < tol else 0
        settled = n_calm >= 2 and score - step_score < tol
        if settled:
            break
        if gain < _WORTHWHILE * step:
            step /= 2
    tent = _best_checked(triangulator, stages, shares)
    return tent, settled and tent.sound


def _best_checked(
    triangulator: Triangulator, stages: list[tuple[float, Floats]], shares: Floats
) -> Pieces:
    """A faulty hull can flatter a stage, so they are checked in order until none can do better."""
    checked: list[tuple[bool, float, Pieces]] = []
    for claimed, heights in sorted(stages, key=lambda stage: -stage[0]):
        if any(sound and score > claimed - _SAME_SCORE for sound, score, _ in checked):
            break
        tent = triangulator.pieces(heights)
        checked.append((tent.sound, _mean_loglik(tent, tent.poles, shares), tent))
    return max(checked, key=lambda entry: entry[:2])[2]


def match_mean(points: Floats, heights: Floats, simplices: Ints, volumes: Floats) -> Floats:
    """The plane (slopes, then level) whose addition gives the tent integral 1 and mean 0.

    Adding a plane keeps the triangulation, and this one maximises the likelihood among all planes,
    so the fit has the sample's mean exactly, as the MLE does.
    """

    def integrate(slopes: Floats) -> tuple[float, Floats]:
        tilted = heights + points @ slopes
        top = tilted.max()
        masses = corner_masses(tilted - top, simplices, volumes)
        masses = point_masses(masses, simplices, len(points))
        return top + math.log(masses.sum()), masses @ points / masses.sum()

    slopes = np.zeros(points.shape[1])
    log_total, mean = integrate(slopes)
    for attempt in range(40):
        if np.abs(mean).max() < 1e-9:
            break
        if attempt % 5 == 0:  # the Hessian is dear, and changes little
            tilted = heights + points @ slopes - log_total
            precision = np.linalg.pinv(moments(points, tilted, simplices, volumes)[2])
        trial = slopes - precision @ mean
        trial_total, trial_mean = integrate(trial)
        if trial_total <= log_total + 1e-12:
            slopes, log_total, mean = trial, trial_total, trial_mean
        else:
            precision /= 4
    return np.r_[slopes, -log_total]


def _first_heights(points: Floats, shares: Floats) -> Floats:
    """A normal log-density with straight tails, lowered where a row has little weight."""
    radii = np.linalg.norm(points, axis=1)
    heights = np.where(radii < 3, -0.5 * radii**2, 4.5 - 3 * radii)
    slightness = np.log(0.05 * (shares @ shares) / shares).clip(0)
    return np.maximum(heights - slightness**2, -_DEEPEST)


def _mean_loglik(tent: Roof | Pieces, poles: Floats, shares: Floats) -> float:
    total = corner_masses(poles, tent.simplices, tent.volumes).sum()
    return float(shares @ tent.heights) - math.log(total)


@compiled
def _ascend(
    heights: Floats,
    tent: Floats,
    points: Floats,
    shares: Floats,
    masses: Floats,
    momentum: Floats,
    energy: Floats,
    n_steps: int,
    step: float,
) -> None:
    """One step, in place. The subgradient is each row's share minus the mass around its pole."""
    n = len(heights)
    total, top = 0.0, -np.inf
    for row in range(n):
        total += masses[row]
        top = max(top, tent[row])
    for row in range(n):
        masses[row] /= total
    tilt = _tilt(tent, points, shares, masses)
    # As in Adam, with Nesterov's look ahead. Both running means start from 0, hence the factor.
    unbias = math.sqrt(1 - _LONG_MEMORY**n_steps) / (1 - _MEMORY ** (n_steps + 1))
    highest = -np.inf
    for row in range(n):
        push = max(1 - masses[row] / shares[row], -1e100)
        momentum[row] += (1 - _MEMORY) * (push - momentum[row])
        energy[row] += (1 - _LONG_MEMORY) * (push * push - energy[row])
        ahead = _MEMORY * momentum[row] + (1 - _MEMORY) * push
        reach = 1 + 0.6 * (top - tent[row])  # poles far down the sides have further to travel
        heights[row] += tilt[row] + step * reach * unbias * ahead / math.sqrt(energy[row] + 1e-12)
        highest = max(highest, heights[row])
    for row in range(n):
        heights[row] = max(heights[row] - highest, -_DEEPEST)


@compiled
def _tilt(tent: Floats, points: Floats, shares: Floats, masses: Floats) -> Floats:
    """A short Newton step in the directions without kinks: tilting and stretching the tent."""
    n, d = points.shape
    level = 0.0
    for row in range(n):
        level += shares[row] * tent[row]
    system = np.zeros((d + 1, d + 2))  # the curvature, with the gradient as a last column
    system[d, d] = 0.05  # a flat tent cannot be stretched
    features = np.empty(d + 1)
    for row in range(n):
        for axis in range(d):
            features[axis] = points[row, axis]
        features[d] = tent[row] - level
        for i in range(d + 1):
            system[i, d + 1] += (shares[row] - masses[row]) * features[i]
            for j in range(d + 1):
                system[i, j] += 0.5 * (shares[row] + masses[row]) * features[i] * features[j]
    for pivot in range(d + 1):  # positive definite, so Gauss-Jordan needs no exchanges
        for i in range(d + 1):
            if i != pivot:
                ratio = system[i, pivot] / system[pivot, pivot]
                for j in range(d + 2):
                    system[i, j] -= ratio * system[pivot, j]
    for i in range(d + 1):
        features[i] = system[i, d + 1] / system[i, i]
    damping = 0.3 / max(1.0, math.fabs(features[d]) / 0.6)
    tilt = np.empty(n)
    for row in range(n):
        change = features[d] * (tent[row] - level)
        for axis in range(d):
            change += features[axis] * points[row, axis]
        tilt[row] = damping * change
    return tilt
