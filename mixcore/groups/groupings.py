"""Our best grouping of a table's rows into any given number of groups.

That is seldom the best Gaussian mixture with so many components, which spends them on shapes. So
varied models each propose a grouping, and the one that agrees most with the others is taken.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixcore._shared.agreement import adjusted_rand
from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.kmeans import kmeans_labels, outward_order
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW
from mixcore._shared.tasks import ignore_progress
from mixcore.finite.em import EMRun, run_em
from mixcore.finite.families.location_scale.frames import upright_frame
from mixcore.finite.families.normal import NormalFamily
from mixcore.finite.problem import Problem
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.rounding import Rounding
from mixcore.groups.coarsening import Coarsening
from mixcore.groups.described import Classifier, Description, OnFeatures
from mixcore.groups.features import Standardised
from mixcore.groups.regrouping import merged_down
from mixcore.groups.result import GroupFit
from mixcore.groups.ward import WardTree

_ROWS, _FINISHING_ROWS, _CELLS = 1200, 20_000, 150
_TOL, _STEPS, _KMEANS_STARTS = 0.3, 8, 4


class _Recipe(NamedTuple):
    covariance: str
    least_sd: float  # in any direction, as a share of the SD within k-means clusters
    from_ward: bool  # or from k-means
    surplus: bool = False  # fitted with about twice as many components, which are then merged


_RECIPES = (
    _Recipe("VEE", 0.2, False),
    _Recipe("EEE", 0.03, True),
    _Recipe("VVV", 0.35, True),
    _Recipe("VVV", 0.7, False),
    _Recipe("VII", 0.2, True),
    _Recipe("EEE", 0.03, True, surplus=True),
)


class Consensus(NamedTuple):
    classifier: Classifier
    agreement: float  # its mean adjusted Rand index with the other proposals


class Groupings:
    """Of the rows that have a weight. `description` gives the columns' scales and treatment."""

    def __init__(self, sample: Sample, cells: Floats, description: Description) -> None:
        counted = np.flatnonzero(sample.counted)
        own = sample.take(counted)
        scales = tuple(
            scale if scale.allows(column).mean() > 0.5 else RAW
            for scale, column in zip(description.scales, own.values.T, strict=True)
        )
        self.features = Standardised.of(own, description.treatment, scales)
        points = self.features(cells)
        if not points.shape[1]:
            raise InputError("These rows are all the same, so they cannot be split.")
        names = tuple(f"axis {j + 1}" for j in range(points.shape[1]))
        self.setting = Setting(
            Sample(points, sample.weights, names), None, Rounding(), (), _TOL, _STEPS
        )
        outward = counted[outward_order(points[counted])]
        self._positions = outward[
            np.linspace(0, len(outward) - 1, min(len(outward), _ROWS)).astype(int)
        ]
        self.rows, self.cells = self.setting.sample.take(self._positions), cells[self._positions]
        self.most = min(len(self.rows.distinct()), int(self.rows.total // 2))

    @cached_property
    def _tree(self) -> WardTree:
        return WardTree.of(self.rows.values, self.rows.weights, min(_CELLS, self.most))

    def consensus(self, k: int, others: list[Classifier]) -> Consensus:
        """`others` are further proposals with k groups."""
        if k > min(self.most, len(self._tree.partitions)):
            raise InputError(f"There are too few distinct rows for {k} groups. Ask for fewer.")
        own = list(self._proposals(k))
        labels = [other.memberships(self.cells).argmax(axis=1) for other in others]
        labels += [run_labels for _, _, run_labels in own]
        agreements = np.zeros((len(labels), len(labels)))
        for a, b in zip(*np.triu_indices(len(labels), 1), strict=True):
            agreements[a, b] = agreements[b, a] = adjusted_rand(
                labels[a], labels[b], self.rows.weights
            )
        means = agreements.sum(axis=1) / (len(labels) - 1)
        is_complete = [len(np.unique(each)) == k for each in labels]
        best = int(np.argmax(means.round(6) + is_complete))
        if best < len(others):
            return Consensus(others[best], float(means[best]))
        return Consensus(self._finished(*own[best - len(others)][:2]), float(means[best]))

    def _proposals(self, k: int) -> Iterator[tuple[EMRun, list[tuple[int, ...]], Ints]]:
        rows, kmeans = self.rows, self._kmeans(k)
        within = max(self._within_sd(kmeans), 1e-3)
        for covariance, least_sd, from_ward, surplus in _RECIPES:
            count = min(max(2 * k, k + 3), k + 10, len(self._tree.partitions)) if surplus else k
            frame = upright_frame(rows.values, rows.weights, floor=least_sd * within)
            code = covariance[0] if rows.n_columns == 1 else covariance
            family = NormalFamily(
                family="normal", covariance=code, frame=frame, scales=(RAW,) * rows.n_columns
            )
            problem = Problem.of(family, rows)
            start = problem.starts.from_labels(
                self._tree.labels(count) if from_ward else kmeans, count
            )
            run = run_em(EMRun(problem, start), ignore_progress, _TOL, _STEPS)
            responsibilities = problem.responsibilities(run.mixture)
            members = list(merged_down(responsibilities, rows, k))
            gathered = [responsibilities[:, list(group)].sum(axis=1) for group in members]
            yield run, members, np.argmax(gathered, axis=0)

    def _kmeans(self, k: int) -> Ints:
        seeds = range(_KMEANS_STARTS)
        tried = [kmeans_labels(self.rows.values, self.rows.weights, k, seed) for seed in seeds]
        return min(tried, key=self._within_sd)

    def _within_sd(self, labels: Ints) -> float:
        points, weights = self.rows.values, self.rows.weights
        sums = np.array([np.bincount(labels, weights * column) for column in points.T])
        between = (np.square(sums) / np.bincount(labels, weights).clip(1e-300)).sum()
        return float(
            np.sqrt(
                max(weights @ np.square(points).sum(axis=1) - between, 0.0)
                / self.rows.total
                / len(sums)
            )
        )

    def _finished(self, run: EMRun, members: list[tuple[int, ...]]) -> OnFeatures:
        rows = self.setting.sample.take(self.setting.sample.counted)
        if len(rows) > len(self.rows):
            problem = Problem.of(
                run.problem.model, rows.take(slice(None, None, 1 + len(rows) // _FINISHING_ROWS))
            )
            run = run_em(EMRun(problem, run.mixture), ignore_progress, _TOL, 1)
        places = np.argsort(np.lexsort(run.problem.model.describe(run.components)[0].T[::-1]))
        model = replace(FiniteFit.from_run(run, self.setting, brief=True), converged=True)
        members = [tuple(sorted(places[list(group)].tolist())) for group in members]
        rest = {
            "evidence": "overlapping",
            "separation": 0.0,
            "recording": Coarsening(),
            "warnings": (),
        }
        return OnFeatures(self.features, GroupFit.of(self.setting.sample, model, members, **rest))
