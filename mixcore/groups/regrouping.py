"""Groups made from those of another fit, by merging or splitting. The others stay as they were."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.sample import Sample
from mixcore.groups.described import Classifier
from mixcore.groups.result import GroupFit, matched

Partition = Sequence[tuple[int, ...]]  # for each new group, the old ones in it
_TINY_SHARE, _TINY_ROWS = 0.005, 4


class Merged(NamedTuple):
    parent: GroupFit
    partition: Partition

    def _gathered(self, parts: Floats) -> Floats:
        return np.stack([parts[..., list(group)].sum(axis=-1) for group in self.partition], axis=-1)

    @property
    def weights(self) -> Floats:
        return self._gathered(self.parent.weights)

    def memberships(self, rows: Floats) -> Floats:
        return self._gathered(self.parent.memberships(rows))

    def refit(self, frequencies: Floats, seed: int) -> "Merged":
        parent, places = _refitted(self.parent, frequencies, seed)
        return Merged(parent, [tuple(places[j] for j in group) for group in self.partition])


class Split(NamedTuple):
    """`parts` shares out the rows of one of the parent's groups."""

    parent: GroupFit
    group: int
    parts: Classifier

    def _shared_out(self, whole: Floats, parts: Floats) -> Floats:
        others = np.delete(whole, self.group, axis=-1)
        return np.concatenate([others, whole[..., [self.group]] * parts], axis=-1)

    @property
    def weights(self) -> Floats:
        return self._shared_out(self.parent.weights, self.parts.weights)

    def memberships(self, rows: Floats) -> Floats:
        return self._shared_out(self.parent.memberships(rows), self.parts.memberships(rows))

    def refit(self, frequencies: Floats, seed: int) -> "Split":
        parent, places = _refitted(self.parent, frequencies, seed)
        inside = parent.memberships(parent.own_rows()).argmax(axis=1) == places[self.group]
        return Split(parent, places[self.group], self.parts.refit(frequencies * inside, seed))


def _refitted(fit: GroupFit, frequencies: Floats, seed: int) -> tuple[GroupFit, list[int]]:
    """Also the number that each of its groups now has."""
    refit, rows = fit.refit(frequencies, seed), fit.own_rows()[:: 1 + len(frequencies) // 500]
    return refit, matched(fit.memberships(rows).T @ refit.memberships(rows)).tolist()


def merged(fit: GroupFit, partition: Partition) -> Classifier:
    """Where it can, this keeps the fit's own mixture, and joins its components."""
    if type(fit) is not GroupFit or any(
        len(g) > 1 and () in [fit.members[j] for j in g] for g in partition
    ):
        return Merged(fit, partition)
    members = [tuple(sorted(sum((fit.members[j] for j in group), ()))) for group in partition]
    return GroupFit.of(
        fit.data, fit.model, [*filter(None, members)], warnings=fit.warnings, **fit.kept
    )


def merged_down(memberships: Floats, rows: Sample, k: int) -> Partition:
    """Join the two groups that overlap most, by Bhattacharyya's coefficient, until k are left.

    A tiny group goes first. Where groups do not overlap at all, the nearest are joined.
    """
    partition: list[tuple[int, ...]] = [(j,) for j in range(memberships.shape[1])]
    counts = memberships.T * rows.weights
    while len(partition) > k:
        sizes = counts.sum(axis=1) + 1e-9
        roots, centres = np.sqrt(counts / sizes[:, None]), counts @ rows.values / sizes[:, None]
        distances = np.square(centres[:, None] - centres).sum(axis=2)
        overlaps = (
            (roots @ roots.T).clip(1e-6) - 1e-9 * distances - np.diag(np.full(len(sizes), np.inf))
        )
        a, b = divmod(int(overlaps.argmax()), len(sizes))
        if sizes.min() < max(_TINY_ROWS, _TINY_SHARE * rows.total):
            a = int(sizes.argmin())
            b = int(overlaps[a].argmax())
        counts[a] += counts[b]
        partition[a] += partition[b]
        counts = np.delete(counts, b, axis=0)
        del partition[b]
    return partition
