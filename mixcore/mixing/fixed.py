"""Solvers for a fixed support: EM, and the penalized dual of Pilla, Bartolucci and Lindsay.

Both maximise Σᵢ nᵢ log Σⱼ πⱼ fⱼ(yᵢ) over the weights π of the given points j. The dual problem (7)
is to maximise Σᵢ (nᵢ/n) log wᵢ over one unknown wᵢ a row, subject to pⱼ = Σᵢ wᵢ fⱼ(yᵢ) ≤ 1 at every
point (11). With z = log w, and the penalty (10) in place of those constraints, that is

    K(z, γ) = Σᵢ (nᵢ/n) zᵢ - Σⱼ pⱼ^γ / γ.

At its maximum in z the weights are πⱼ = pⱼ^γ (14), which tend to the best ones as γ grows. Here γ
is `power`, nᵢ/n is `shares`, and pⱼ^γ is `masses`. Equation numbers are the paper's.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore.mixing.problem import MixingProblem, Mixture, Step

MAX_DUAL_ROWS = 2500  # each step factorises a square matrix of this size
MAX_CELLS = 20_000_000  # 160 MB of densities
_INACTIVE = 1e-18  # a constraint whose p^γ is below this is left out by pdic
_JOINT_CHANGE = 1e-6  # the paper ends its step 2 when K changes by less
_SETTLED = 1e-4  # z has settled at a fixed γ when K rises by less than this over γ^1.5
_LONGEST_MOVE = 30  # in z; a weight that fell by more would be lost in the rounding of p
_LARGEST_LOG_MASS = 50  # a step to a penalty above exp of this cannot gain, and might overflow
_TINY = 1e-100  # smaller terms are set to 0: their products would be subnormal, and slow
_REVIVAL = 0.01  # the share of a warm start that is spread over all the points


def require_affordable(solver: str, n_rows: int, n_points: int) -> None:
    if solver != "em" and n_rows > MAX_DUAL_ROWS:
        cost = f"a {n_rows:,} × {n_rows:,} Hessian (it takes up to {MAX_DUAL_ROWS:,} distinct rows)"
    elif n_rows * n_points > MAX_CELLS:
        cost = f"a {n_rows:,} × {n_points:,} table of densities"
    else:
        return
    raise InputError(f"Solver '{solver}' would need {cost}. Use solver 'cnm', which does not.")


class _Kernels:
    """The table of kernels (m, n), each data row scaled so that its largest entry is one."""

    def __init__(self, problem: MixingProblem) -> None:
        assert problem.candidates is not None
        self.problem, self.points = problem, problem.candidates
        logs = problem.log_kernels(self.points)
        self.log_tops = logs.max(axis=0)
        self.table = np.exp(logs - self.log_tops)
        self.table[self.table < _TINY] = 0.0

    def assess(self, weights: Floats) -> tuple[Step, Floats]:
        """The step for these weights, and the gradient over n plus one at each point."""
        density = np.maximum(weights @ self.table, 1e-200)
        factors = self.table @ (self.problem.frequencies / density) / self.problem.total
        mixture = Mixture(self.points, weights, np.log(density) + self.log_tops)
        return Step(mixture, max(self.problem.total * (factors.max() - 1), 0.0)), factors


def em_steps(problem: MixingProblem, start: Mixture | None) -> Iterator[Step]:
    """EM for the weights alone, from equal weights."""
    kernels = _Kernels(problem)
    weights = np.full(len(kernels.points), 1 / len(kernels.points))
    if start is not None:  # EM cannot revive a weight of zero, so every point keeps a little
        weights *= _REVIVAL
        for point, weight in zip(start.points, start.weights, strict=True):
            weights[(kernels.points == point).all(axis=1).argmax()] += (1 - _REVIVAL) * weight
    while True:
        step, factors = kernels.assess(weights)
        yield step
        weights = np.maximum(weights * factors, 1e-150)


def dual_steps(problem: MixingProblem, *, drop_inactive: bool) -> Iterator[Step]:
    """Algorithm 2: Newton's method on K(z, γ), first jointly and then with γ held.

    The paper stops there. For a tolerance tighter than its own, joint steps resume whenever z has
    settled. log p is updated from step to step, since recomputing it would leave p^γ with a
    rounding error of γ times the machine's.
    """
    kernels = _Kernels(problem)
    shares = problem.frequencies / problem.total
    terms = kernels.table * (shares / kernels.table.sum(axis=0))  # w f at γ = 1, equation (13)
    constraints = np.maximum(terms.sum(axis=1), 1e-300)
    terms /= constraints[:, None]  # from here on, each row's part of each constraint p
    log_p, power, joint = np.log(constraints), 1.0, True
    while True:
        masses = np.exp(power * log_p)
        yield kernels.assess(masses / masses.sum())[0]
        active = masses > _INACTIVE if drop_inactive else slice(None)
        direction = _newton_direction(terms[active], log_p[active], power, shares, joint)
        if direction is None:
            return
        step = _line_search(terms, log_p, power, shares, direction)
        if step is None:
            if joint:
                return
            joint = True
            continue
        move, growth, new_power, rise = step
        terms *= np.exp(move)
        terms /= np.exp(growth)[:, None]
        terms[terms < _TINY] = 0.0
        log_p, power = log_p + growth, new_power
        joint = rise >= _JOINT_CHANGE if joint else rise * power < _SETTLED / power**0.5


def _line_search(
    terms: Floats, log_p: Floats, power: float, shares: Floats, direction: Floats
) -> tuple[Floats, Floats, float, float] | None:
    """Halve the step until K rises. Gives the changes in z and log p, the new γ, and the rise.

    Near the maximum the rise is far below K's rounding, so it is summed from the changes.
    """
    masses = np.exp(power * log_p)
    for length in 0.5 ** np.arange(60):
        move, new_power = length * direction[:-1], power + length * direction[-1]
        if new_power < 1 or np.abs(move).max() > _LONGEST_MOVE:
            continue
        growth = np.log1p(terms @ np.expm1(move))
        # The logarithm of each point's new penalty over its old one.
        exponents = (new_power - power) * log_p + new_power * growth - np.log(new_power / power)
        if (exponents + power * log_p).max() > _LARGEST_LOG_MASS:
            continue
        fresh = np.exp(exponents + power * log_p) - masses
        penalty = np.where(exponents < 1, masses * np.expm1(exponents.clip(max=1)), fresh)
        rise = shares @ move - penalty.sum() / power
        if rise > 0:
            return move, growth, new_power, rise
    return None


def dual_derivatives(
    terms: Floats, log_p: Floats, power: float, shares: Floats
) -> tuple[Floats, Floats]:
    """The gradient of K in (z, γ) and the negative of its Hessian.

    The entries with γ are derived afresh: the paper's appendix A.3 misprints them.
    """
    masses = np.exp(power * log_p)
    masses[masses < _TINY] = 0.0
    n, fitted = len(shares), masses @ terms
    gradient = np.append(shares - fitted, masses @ (1 / power - log_p) / power)
    curvature = np.empty((n + 1, n + 1))
    rooted = terms * np.sqrt((power - 1) * masses)[:, None]
    curvature[:n, :n] = rooted.T @ rooted + np.diag(fitted)
    curvature[:n, n] = curvature[n, :n] = (masses * log_p) @ terms
    curvature[n, n] = masses @ (log_p**2 / power - 2 * log_p / power**2 + 2 / power**3)
    return gradient, curvature


def _newton_direction(
    terms: Floats, log_p: Floats, power: float, shares: Floats, joint: bool
) -> Floats | None:
    gradient, curvature = dual_derivatives(terms, log_p, power, shares)
    for size in (len(gradient), len(shares)) if joint else (len(shares),):
        _, solution, failed = lapack.dposv(curvature[:size, :size], gradient[:size])
        if not failed:
            return np.append(solution, np.zeros(len(gradient) - size))
    return None
