"""The deterministic and the stochastic iteration from one start, and what they leave."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import scipy

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.tasks import Callback, Progress
from mixcore.kernel.density import Density, condense, in_widths
from mixcore.kernel.steps import Layout, State, iterate, new_state

_CELLS_PER_REPORT = 2_000_000
_CHAIN_LENGTH = 200  # steps of the stochastic form
_LONE_ROW = 1.5  # a component of fewer rows than this has one
_COPY = 0.02  # two components whose shares of the rows differ by less in all are the same
_EXACT_REPEAT = 1e-4  # the share of the weight on which runs to one fixed point may differ
_SAME_SOLUTION, _SAME_CHAIN = 0.01, 0.05  # and on which runs that a user would call the same may
_NOT_DRAWN = np.empty((0, 0))


@dataclass(frozen=True)
class Settings:
    stochastic: bool
    tol: float
    max_iter: int


@dataclass(frozen=True, eq=False)
class Start:
    posterior: Floats  # (k, n)
    seed: int
    times: int = 1  # how many of the seeded starts it stands for


@dataclass(frozen=True, eq=False)
class KernelRun:
    """The last M-step, and the responsibilities and log-likelihood that follow from it."""

    posterior: Floats  # (k, n)
    proportions: Floats  # (k,)
    means: Floats  # (T,), as are the next three
    deviations: Floats
    bandwidths: Floats
    densities: tuple[Density, ...]
    history: Floats
    converged: bool
    start: Start
    retained: float  # the least of the components' weights, each over its weight at the start
    outlying: Bools  # (d,): whether a column's block has outliers

    @property
    def collapsed(self) -> bool:
        """Whether a component has shrunk to one row, or two components have become the same."""
        sizes = self.posterior.sum(axis=1, keepdims=True)
        if sizes.min() < _LONE_ROW:
            return True
        pairs = itertools.combinations(self.posterior / sizes, 2)
        return any(np.abs(first - second).sum() < _COPY for first, second in pairs)


def run_em(layout: Layout, settings: Settings, start: Start, report: Callback) -> KernelRun:
    state = new_state(layout, start.posterior)
    if settings.stochastic:
        history, converged = _run_chain(layout, state, settings.max_iter, start.seed, report)
    else:
        history, converged = _run_to_rest(layout, state, settings, report)
    initial = (start.posterior @ layout.weights / layout.weights.sum()).clip(1e-300)
    has_outliers = (np.diff(layout.inliers) < np.diff(layout.spans))[:, 0]
    return KernelRun(
        state.posterior,
        state.proportions,
        state.means,
        state.deviations,
        state.bandwidths,
        _densities(layout, state),
        history,
        converged,
        start,
        float((state.proportions / initial).min()),
        np.logical_or.reduce(has_outliers[layout.term_of]),
    )


def _run_to_rest(
    layout: Layout, state: State, settings: Settings, report: Callback
) -> tuple[Floats, bool]:
    stretch = 1 + _CELLS_PER_REPORT // (layout.term_of.size * (len(layout.weights) + 2000))
    pieces, done, converged = [], 0, False
    while done < settings.max_iter and not converged:
        report(Progress(done / (done + 20), "Estimating the densities"))
        history = np.empty(min(stretch, settings.max_iter - done))
        n_steps, converged = iterate(layout, state, _NOT_DRAWN, settings.tol, history)
        pieces.append(history[:n_steps])
        done += n_steps
    return np.concatenate(pieces), converged


def _run_chain(
    layout: Layout, state: State, max_iter: int, seed: int, report: Callback
) -> tuple[Floats, bool]:
    """Stochastic steps, then a deterministic one from the chain's mean responsibilities.

    The chain never rests. It counts as converged if the mean weights of its last two quarters
    agree to within their standard errors.
    """
    rng = np.random.default_rng(seed)
    length = min(max_iter, _CHAIN_LENGTH) - 1
    history, proportions = np.empty(length + 1), np.empty((length, len(state.proportions)))
    n_draws = np.ceil(layout.weights).astype(np.int64)
    summed = np.zeros_like(state.posterior)
    for step in range(length):
        report(Progress(step / length, "Drawing labels"))
        drawn = _draw_shares(state.posterior, n_draws, rng)
        iterate(layout, state, drawn, 0.0, history[step : step + 1])
        proportions[step] = state.proportions
        summed += state.posterior
    if length:
        state.posterior[:] = summed / length
    iterate(layout, state, _NOT_DRAWN, 0.0, history[length:])
    if length < 20:
        return history, False
    earlier, later = (part.mean(axis=0) for part in np.array_split(proportions[length // 2 :], 2))
    errors = np.sqrt((later * (1 - later)).clip(1e-12) / layout.weights.sum())
    return history, bool((np.abs(later - earlier) <= errors).all())


def _draw_shares(posterior: Floats, n_draws: Ints, rng: np.random.Generator) -> Floats:
    """The share of each row's observations that a multinomial draw gives to each component."""
    drawn = np.empty_like(posterior)
    left = n_draws.copy()
    chance_left = np.cumsum(posterior[::-1], axis=0)[::-1].clip(1e-300)
    for j in range(len(posterior) - 1):
        # By inversion where one draw will do: round-off in one row then cannot shift the rest.
        chances = posterior[j] / chance_left[j]
        counts = left * (rng.random(len(left)) < chances)
        several = np.flatnonzero(left > 1)
        counts[several] = rng.binomial(left[several], chances[several])
        drawn[j] = counts / n_draws
        left -= counts
    drawn[-1] = left / n_draws
    return drawn


def _densities(layout: Layout, state: State) -> tuple[Density, ...]:
    densities: list[Density] = []
    shifts, widths = state.shifts.tolist(), (state.bandwidths * state.scales).tolist()
    spans, offsets, shapes = layout.spans.tolist(), layout.offsets.tolist(), layout.shapes.tolist()
    for terms in map(range, shapes, shapes[1:]):
        points = [in_widths(layout.levels[slice(*spans[t])], shifts[t], widths[t]) for t in terms]
        masses = [state.masses[offsets[t] : offsets[t + 1] - 1] for t in terms]
        positions, pooled = points[0], masses[0]
        if len(terms) > 1:
            positions = np.concatenate(points)
            order = np.argsort(positions, kind="stable")
            positions, pooled = positions[order], np.concatenate(masses)[order]
        atoms, log_masses = condense(positions, pooled)
        if layout.symmetric:
            atoms = np.concatenate([atoms, -atoms])
            order = np.argsort(atoms)
            atoms, log_masses = atoms[order], np.tile(log_masses - np.log(2), 2)[order]
        densities += [Density(atoms, log_masses, shifts[t], widths[t]) for t in terms]
    return tuple(densities)


def distinct_runs(runs: list[KernelRun], weights: Floats, stochastic: bool) -> list[KernelRun]:
    """One run for each solution, most often reached first; ties go to the higher likelihood."""
    # Exact repeats are counted first, so that the commonest of several close fixed points stands
    # for them all.
    repeats_merged = _merge_close(runs, weights, _EXACT_REPEAT * weights.sum())
    return _merge_close(
        repeats_merged, weights, (_SAME_CHAIN if stochastic else _SAME_SOLUTION) * weights.sum()
    )


def _merge_close(runs: list[KernelRun], weights: Floats, closeness: float) -> list[KernelRun]:
    kept: list[KernelRun] = []
    for run in sorted(runs, key=lambda run: (-run.start.times, -round(run.history[-1], 4))):
        for index, other in enumerate(kept):
            if _disagreement(run, other, weights) < closeness:
                times = other.start.times + run.start.times
                kept[index] = replace(other, start=replace(other.start, times=times))
                break
        else:
            kept.append(run)
    return sorted(kept, key=lambda run: (-run.start.times, -run.history[-1]))


def _disagreement(first: KernelRun, second: KernelRun, weights: Floats) -> float:
    """The weight that two runs place differently, under the best matching of their components."""
    costs = np.array([np.abs(second.posterior - shares) @ weights for shares in first.posterior])
    return 0.5 * float(costs[scipy.optimize.linear_sum_assignment(costs)].sum())
