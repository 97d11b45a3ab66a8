"""A quick way down the sieve for its commonest case: normal components on exact values of a column.

A level takes a few steps on small arrays, so the general solver spends most of its time between
NumPy calls. This is the same constrained Newton method with each step compiled whole. It deals
with nothing unusual: it gives up, and the general solver takes the level.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.numerics import LOG_2PI
from mixcore.mixing import line_steps as steps
from mixcore.mixing.line_steps import Line
from mixcore.mixing.problem import (
    ABANDONED,
    EMPTY,
    NEGLIGIBLE,
    NOISE,
    STRANDED,
    USELESS,
    Mixture,
    Step,
)
from mixcore.mixing.search import highest_on_line, unit_grid
from mixcore.mixing.solvers import Plan, SolverRun

_MOST_STEPS = 30  # a level that needs more is unusual
_MOST_CELLS = 5_000_000  # points times rows; a step holds them all, and cannot be cancelled

State = tuple[Floats, Floats, Floats]  # the mixed kernel at each row, the points, their weights


def follow(
    x: Floats,
    frequencies: Floats,
    sd: float,
    start: tuple[Floats, Floats],
    plan: Plan,
    tick: Callable[[], object],
) -> SolverRun | None:
    """Solve from a start near the answer. The rows x (n,) and the start's points are in SDs."""
    began, total, least = time.perf_counter(), float(frequencies.sum()), frequencies.min()
    reach = math.sqrt(2 * (NEGLIGIBLE + ABANDONED + math.log(total / least)))
    line, constant = Line(x, frequencies, total, reach), -total * (0.5 * LOG_2PI + math.log(sd))
    record: list[tuple[float, float, float]] = []
    state = _warmed(line, *start)
    if state is not None and plan.polish:
        state = steps.slide(line, *state, plan.tol)
    grid = unit_grid(x, coarse=plan.density_only)
    while state is not None and len(record) < _MOST_STEPS:
        tick()
        mixed, points, weights = state
        starts = grid[highest_on_line(steps.heights(line, mixed, grid))]
        own = points if plan.polish else points[:0]
        tops, bound, owners = steps.climb(line, mixed, np.concatenate((own, starts)))
        log_density = np.log(mixed)
        record.append(
            (float(frequencies @ log_density) + constant, bound, time.perf_counter() - began)
        )
        if bound <= plan.tol:
            has_twins = owners[len(own) - 1] < len(own) - 1  # new peaks are numbered in turn
            if plan.polish and (has_twins or weights.min() * total < EMPTY * least):
                return None
            return SolverRun(
                Step(Mixture(points[:, None], weights, log_density), bound), np.array(record)
            )
        state = _stepped(line, state, tops, owners[: len(own)], plan)
    return None


def warm_up_step() -> None:
    """Compile the largest of the kernels that a first tree reaches late."""
    x, ones = np.arange(2.0), np.ones(2)
    steps.newton_step(Line(x, ones, 2.0, np.inf), ones, x, ones / 2)


def _warmed(line: Line, points: Floats, weights: Floats) -> State | None:
    """`Problem.warm_start`, but None if a row is stranded."""
    mixed = steps.density(line, points, weights)
    floors = line.frequencies * (math.exp(-STRANDED) / line.total)
    if len(points) * len(mixed) > _MOST_CELLS or (mixed < floors).any():
        return None
    useful = steps.heights(line, mixed, points) > -(1 - USELESS) * line.total
    return (mixed, points, weights) if useful.all() else _state(line, points, weights * useful)


def _state(line: Line, points: Floats, weights: Floats) -> State:
    points, weights = steps.tidied(points, weights)
    return steps.density(line, points, weights), points, weights


def _stepped(line: Line, state: State, tops: Floats, owners: Ints, plan: Plan) -> State | None:
    """`newton.cnm_step`, or `polish.polished_step`."""
    mixed, points, weights = state
    points, weights = np.concatenate((points, tops)), np.concatenate((weights, 0 * tops))
    weights = steps.newton_step(line, mixed, points, weights)
    if not len(weights):
        return None
    stepped = _state(line, points, weights)
    if not plan.polish:
        return stepped
    labels = np.concatenate((owners, np.arange(len(tops))))
    masses = np.bincount(labels, weights).astype(float)
    if np.count_nonzero(masses) < len(stepped[1]):
        centres = np.bincount(labels, points * weights) / masses.clip(1e-300)
        merged = steps.slide(line, *_state(line, centres, masses), plan.tol)
        if steps.gain(line, stepped[0], merged[0]) >= -NOISE * line.total:
            return merged
    return steps.slide(line, *stepped, plan.tol)
