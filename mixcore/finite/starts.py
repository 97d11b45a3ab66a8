"""Mixtures for EM to start from: k-means, or a neighbouring fit with one component more or less."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.kmeans import kmeans_labels
from mixcore._shared.tasks import Callback, Progress

if TYPE_CHECKING:
    from mixcore.finite.problem import Problem

_SOFTENING = 0.1  # of each row, shared among all components, so that no probability starts at 0


@dataclass(frozen=True)
class Initialiser:
    """Each start is one M-step from responsibilities, so it serves any family and any weights."""

    problem: "Problem"

    def kmeans(self, k: int, seeds: Sequence[int], report: Callback) -> list[Floats]:
        """At most one start a seed; repeats are left out.

        Standardised columns show groups that lie apart, and whitened ones show groups that lie side
        by side along a shared trend. Seeds that are not refined keep the starts varied.
        """
        problem = self.problem
        views = (problem.standardised, problem.whitened)
        starts: dict[bytes, Floats] = {}
        for turn, seed in enumerate(seeds):
            report(Progress(0.0, "Choosing starts"))
            n_steps = 10 if turn % 4 < 2 else 0
            labels = kmeans_labels(views[turn % 2], problem.rows.weights, k, seed, n_steps)
            start = self.from_labels(labels, k)
            starts.setdefault(np.sort(start, axis=0).tobytes(), start)
        return list(starts.values())

    def random(self, k: int, seeds: Sequence[int]) -> list[Floats]:
        """In turn: about random rows as centres, and from responsibilities drawn at random."""
        points, weights, starts = self.problem.standardised, self.problem.rows.weights, []
        for turn, seed in enumerate(seeds):
            if turn % 2:
                drawn = np.random.default_rng(seed).dirichlet(np.full(k, 0.3), len(points))
                starts.append(self.from_responsibilities(drawn))
            else:
                starts.append(self.from_labels(kmeans_labels(points, weights, k, seed, 0), k))
        return starts

    def from_labels(self, labels: Ints, k: int) -> Floats:
        return self.from_responsibilities((1 - _SOFTENING) * np.eye(k)[labels] + _SOFTENING / k)

    def from_responsibilities(self, responsibilities: Floats) -> Floats:
        """They have the shape (n, k), and do not include the rows' frequencies."""
        problem = self.problem
        counts = np.ascontiguousarray(responsibilities.T) * problem.rows.weights + 1e-100
        components = problem.model.update(problem.data, None, counts)
        return np.hstack([problem.weights.update(None, counts), components])

    def carried_over(self, source: "Problem", mixture: Floats) -> Floats | None:
        """The mixture of another model of these rows, if it can serve this one as it stands."""
        return None

    def splits(self, mixture: Floats, most: int) -> list[Floats]:
        """Each of the `most` heaviest components, cut in two."""
        problem, starts = self.problem, []
        counts = problem.responsibilities(mixture).T * problem.rows.weights
        for j in np.argsort(-mixture[:, 0])[:most]:
            halves = problem.model.split(problem.data, problem.components(mixture)[j], counts[j])
            weights = mixture[[j, j], : problem.weights.width]
            weights[:, 0] /= 2
            start = np.vstack([np.delete(mixture, j, axis=0), np.hstack([weights, halves])])
            starts.append(self.from_responsibilities(problem.responsibilities(start)))
        return starts

    def outlying(self, mixture: Floats) -> Floats:
        """One more component, on the rows that the present ones explain worst."""
        problem = self.problem
        terms = problem.steps.log_joint(mixture)
        order = np.argsort(np.logaddexp.reduce(terms), kind="stable")
        is_worst = np.zeros(len(order))
        is_worst[order[: max(problem.model.fewest_rows, len(order) // 20)]] = 1 - _SOFTENING
        others = problem.responsibilities(mixture) * (1 - is_worst[:, None])
        return self.from_responsibilities(np.column_stack([others, is_worst + 1e-3]))

    def cores(self, mixture: Floats) -> list[Floats]:
        """One more component, narrow and inside another, for the families that can have one."""
        return []

    def merges(self, mixture: Floats, most: int) -> list[Floats]:
        """The `most` pairs of components that share most rows, each merged."""
        responsibilities = self.problem.responsibilities(mixture)
        overlaps = responsibilities.T * self.problem.rows.weights @ responsibilities
        sizes = np.sqrt(overlaps.diagonal()) + 1e-100
        first, second = np.triu_indices(len(mixture), 1)
        starts = []
        for pair in np.argsort(-(overlaps / np.outer(sizes, sizes))[first, second])[:most]:
            merged = responsibilities.copy()
            merged[:, first[pair]] += merged[:, second[pair]]
            starts.append(self.from_responsibilities(np.delete(merged, second[pair], axis=1)))
        return starts

    def larger(self, mixture: Floats, most: int) -> list[Floats]:
        return [*self.splits(mixture, most), self.outlying(mixture)]
