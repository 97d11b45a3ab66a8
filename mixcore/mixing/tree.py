"""Following the mass from one level of a sieve to the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.jit import compiled


class Edge(NamedTuple):
    """`mass` flows from point `parent` of `level` to point `child` of the next, finer level."""

    level: int
    parent: int
    child: int
    mass: float


def flows(upper: Floats, upper_mass: Floats, lower: Floats, lower_mass: Floats) -> Floats:
    """How much of each upper point goes to each lower one, in whitened units: (m, m').

    The nearest pairs are served first, so mass stays where it is if it can. Ordinary optimal
    transport would instead push a light point along whenever its heavy neighbours trade mass.
    """
    order = np.argsort(scipy.spatial.distance.cdist(upper, lower), axis=None, kind="stable")
    return _serve(order, upper_mass.copy(), lower_mass.copy())


@compiled
def _serve(order: Ints, supply: Floats, demand: Floats) -> Floats:
    moved = np.zeros((len(supply), len(demand)))
    for pair in order:
        parent, child = pair // len(demand), pair % len(demand)
        mass = moved[parent, child] = min(supply[parent], demand[child])
        supply[parent] -= mass
        demand[child] -= mass
    return moved


def branch_numbers(n_first: int, moved: Sequence[Floats]) -> tuple[Ints, ...]:
    """A number for each point of each level.

    A branch goes on in the point that gets most of its mass. Where two meet, the heavier goes on.
    """
    numbers: list[Ints] = [np.arange(n_first)]
    count = n_first
    for flow in moved:
        main_flows = flow * (flow.argmax(axis=1)[:, None] == np.arange(flow.shape[1]))
        new = ~main_flows.any(axis=0)
        inherited = numbers[-1][main_flows.argmax(axis=0)]
        numbers.append(np.where(new, count + np.cumsum(new) - 1, inherited))
        count += int(new.sum())
    return tuple(numbers)
