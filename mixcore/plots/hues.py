"""The colours of a mixture tree: one hue for each group, be it a clear peak or a branch.

Hues are settled at one level, and carried up and down the tree with the mass. Where groups join,
the heaviest keeps its hue. A group that splits off takes a new one.
"""

from itertools import count

import numpy as np
import scipy

from mixcore._shared.arrays import Floats, Ints
from mixcore.mixing import MixingFit, SievePath


def inherited(shared: Floats, hues: Ints) -> Ints:
    """Each group's hue from the item that it shares most with, (groups, items), or -1 for none.

    Several items may have one hue, but no two groups get the same.
    """
    offered, slots = np.unique(hues, return_inverse=True)
    totals = shared @ np.eye(len(offered))[slots]
    takers, taken = scipy.optimize.linear_sum_assignment(-totals)
    real = totals[takers, taken] > 0.2 * totals[takers].sum(axis=1)
    chosen = np.full(len(shared), -1)
    chosen[takers[real]] = offered[taken[real]]
    return chosen


def completed(hues: Ints, reserved: int = 0) -> Ints:
    """With the first free hues from `reserved` on, in place of each -1."""
    free = (hue for hue in count(reserved) if hue not in hues)
    return np.array([next(free) if hue < 0 else hue for hue in hues])


def group_owners(fit: MixingFit, branches: bool) -> Ints:
    """Each support point's group: the peak that it lies under, or with `branches` itself."""
    return np.arange(fit.n_components) if branches else fit.groups.owners


def tree_hues(
    path: SievePath, level: int, given: Ints | None = None, *, branches: bool = False
) -> list[Ints]:
    """A hue for each point of each level. `given` are those of the groups at `level`."""
    owners = [group_owners(fit, branches) for fit in path.fits]
    first = np.arange(owners[level].max() + 1) if given is None else given
    hues = {level: first[owners[level]]}
    steps = [(upper, upper + 1, path.flows[upper]) for upper in reversed(range(level))]
    steps += [(upper + 1, upper, path.flows[upper].T) for upper in range(level, len(owners) - 1)]
    remembered: dict[int, int] = {}  # by branch, for a peak that is clear only now and then
    for here, before, flow in steps:
        members = np.arange(owners[here].max() + 1)[:, None] == owners[here]
        own = inherited(members @ flow, hues[before])
        trunks = path.branches[here][(members * path.fits[here].weights).argmax(axis=1)]
        for group in np.flatnonzero(own < 0):
            if (hue := remembered.get(trunks[group], -1)) not in own:
                own[group] = hue
        own = completed(own, first.max() + 1)
        remembered |= {t: hue for t, hue in zip(trunks, own, strict=True) if hue > first.max()}
        hues[here] = own[owners[here]]
    return [hues[each] for each in range(len(owners))]
