"""Ward's hierarchy of weighted points, built on a fine k-means partition."""

from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.kmeans import kmeans_labels


class WardTree(NamedTuple):
    cells: Ints  # (n,) each point's cell of the fine partition
    partitions: dict[int, Ints]  # for each count, each cell's cluster
    scatters: dict[int, Floats]  # for each count, the pooled covariance within its clusters

    @classmethod
    def of(cls, points: Floats, weights: Floats, n_cells: int) -> "WardTree":
        cells = kmeans_labels(points, weights, min(n_cells, len(points)), 0, 3)
        cells = np.unique(cells, return_inverse=True)[1]
        sizes = np.bincount(cells, weights)
        centres = np.transpose([np.bincount(cells, weights * x) for x in points.T]) / sizes[:, None]
        offsets = points - centres[cells]
        scatter, owners = offsets.T * weights @ offsets, np.arange(len(sizes))

        def costs_of(j: int) -> Floats:
            own = (
                sizes * sizes[j] / (sizes + sizes[j]) * np.square(centres - centres[j]).sum(axis=1)
            )
            return np.where((owners == np.arange(len(sizes))) & (owners != j), own, np.inf)

        costs, scatters = np.array([costs_of(j) for j in range(len(sizes))]), {}
        partitions: dict[int, Ints] = {}
        for count in range(len(sizes), 0, -1):
            partitions[count], scatters[count] = owners.copy(), scatter / weights.sum()
            if count > 1:
                a, b = divmod(int(costs.argmin()), len(sizes))
                gap, joint = centres[b] - centres[a], sizes[a] + sizes[b]
                scatter = scatter + sizes[a] * sizes[b] / joint * np.outer(gap, gap)
                centres[a], sizes[a] = centres[a] + sizes[b] / joint * gap, joint
                owners[owners == b] = a
                costs[a] = costs[:, a] = costs_of(a)
                costs[b] = costs[:, b] = np.inf
        return cls(cells, partitions, scatters)

    def labels(self, k: int) -> Ints:
        return np.unique(self.partitions[k], return_inverse=True)[1][self.cells]
