"""Starts for location-scale families, made from means and covariances with no pass of EM."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from mixcore._shared.arrays import Floats, Ints
from mixcore.finite.families.location_scale.layout import INVERSE_DF, group_moments, pack, unpack
from mixcore.finite.starts import Initialiser

if TYPE_CHECKING:
    from mixcore.finite.problem import Problem

_CROWD, _PROBES = 20, 400  # rows in a crowd, and the most places at which to look for one
_CORE_COLUMNS = 6  # in more, the density changes too much across a crowd
_BEYOND_CHANCE = 1.0  # log of the excess; a crowd's density has a standard error of about 0.22


def weighted_moments_of(columns: Floats, responsibilities: Floats) -> Floats:
    """The mixture whose components have the moments of the rows (d, n) under these (k, n)."""
    counts = responsibilities.sum(axis=1)
    shares = responsibilities / counts[:, None]
    means = shares @ columns.T
    offsets = (columns - mean[:, None] for mean in means)
    scatters = np.array([(o * own) @ o.T for o, own in zip(offsets, shares, strict=True)])
    return pack(counts / counts.sum(), means, scatters)


class MomentInitialiser(Initialiser):
    @property
    def _columns(self) -> Floats:
        """(d, n) in the frame's coordinates, with a value for each interval or missing cell."""
        return self.problem.data.columns

    def _admit(self, mixture: Floats) -> Floats:
        family: Any = self.problem.model
        return family.admit(self.problem.data, mixture)

    def from_labels(self, labels: Ints, k: int) -> Floats:
        d = len(self._columns)
        mixture = np.zeros((k, 3 + d + d * d))
        group_moments(self._columns, self.problem.rows.weights, labels, mixture)
        counts, scatters = mixture[:, :1], mixture[:, 1 + d : INVERSE_DF]
        # A few rows' worth of the pooled covariance keeps a small cluster from starting collapsed.
        scatters += scatters.sum(axis=0) * ((d + 1) / self.problem.total)
        scatters /= counts + d + 1
        counts /= counts.sum()
        return self._admit(mixture)

    def carried_over(self, source: "Problem", mixture: Floats) -> Floats | None:
        ours, theirs = (getattr(each.model, "frame", None) for each in (self.problem, source))
        return self._admit(mixture.copy()) if ours is theirs else None

    def splits(self, mixture: Floats, most: int) -> list[Floats]:
        problem, starts = self.problem, []
        for j in np.argsort(-mixture[:, 0])[:most]:
            halves = problem.model.split(problem.data, mixture[j, 1:], problem.rows.weights)
            weights = np.full((2, 1), mixture[j, 0] / 2)
            starts.append(self._replaced(mixture, [j], np.hstack([weights, halves])))
        return starts

    def outlying(self, mixture: Floats) -> Floats:
        """One more component, on the row that is farthest from all the present ones."""
        _, means, covariances = unpack(mixture)
        inverses = np.linalg.inv(covariances)
        offsets = (self._columns - mean[:, None] for mean in means)
        distances = np.array(
            [(o * (p @ o)).sum(axis=0) for o, p in zip(offsets, inverses, strict=True)]
        )
        row = int(distances.min(axis=0).argmax())
        like = covariances[[distances[:, row].argmin()]]
        return self._replaced(mixture, [], pack(np.array([0.01]), self._columns.T[[row]], like))

    def cores(self, mixture: Floats) -> list[Floats]:
        """One more component, narrow, where the rows crowd most beyond what the mixture expects.

        Neither k-means nor a split finds a small, tight group inside a broad one. There is no such
        start if the model has one spread for all, or if no crowd is beyond chance.
        """
        points, weights, d = self.problem.whitened, self.problem.rows.weights, len(self._columns)
        if (
            self.problem.model.covariance[0] != "V"
            or d > _CORE_COLUMNS
            or len(points) < 10 * _CROWD
        ):
            return []
        probes = np.arange(0, len(points), 1 + len(points) // _PROBES)
        radii, crowds = scipy.spatial.KDTree(points).query(points[probes], _CROWD)
        terms = self.problem.data.log_terms(mixture)[:, probes]
        density = np.logaddexp.reduce(terms[: len(mixture)])
        surprise = np.log(weights[crowds].sum(axis=1)) - d * np.log(radii[:, -1] + 1e-300) - density
        best = surprise.argmax()
        if surprise[best] - np.median(surprise) < _BEYOND_CHANCE:
            return []
        crowd = self._columns[:, crowds[best]]
        spread = 2 * np.cov(crowd).reshape(1, d, d)
        share = weights[crowds[best]].sum(keepdims=True) / self.problem.total
        return [self._replaced(mixture, [], pack(share, crowd.mean(axis=1)[None], spread))]

    def merges(self, mixture: Floats, most: int) -> list[Floats]:
        """The `most` pairs of components that lose least by becoming one, each merged."""
        weights, means, covariances = unpack(mixture)
        first, second = np.array(list(itertools.combinations(range(len(mixture)), 2))).T
        joint = weights[first] + weights[second]
        share = (weights[first] / joint)[:, None, None]
        gap = (means[first] - means[second])[:, :, None]
        within = share * covariances[first] + (1 - share) * covariances[second]
        spread = within + share * (1 - share) * gap * gap.transpose(0, 2, 1)
        merged = pack(joint, means[second] + (share * gap)[:, :, 0], spread)
        entropies = weights * np.linalg.slogdet(covariances)[1]
        losses = joint * np.linalg.slogdet(spread)[1] - entropies[first] - entropies[second]
        return [
            self._replaced(mixture, [first[pair], second[pair]], merged[[pair]])
            for pair in np.argsort(losses)[:most]
        ]

    def _replaced(self, mixture: Floats, old: list[int], new: Floats) -> Floats:
        start = np.vstack([np.delete(mixture, old, axis=0), new])
        start[:, 0] /= start[:, 0].sum()
        return self._admit(start)
