"""Groups that were found in other terms than the table's columns, and are described in those."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale
from mixcore.finite.em import EMRun
from mixcore.finite.families.product import rows_of
from mixcore.finite.mixed_space import MixedSpace
from mixcore.finite.new_rows import cells_of
from mixcore.finite.problem import Problem
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.rounding import Rounding
from mixcore.groups.coarsening import Coarsening
from mixcore.groups.result import GroupFit
from mixcore.groups.treatment import Treatment


class Features(Protocol):
    @property
    def loadings(self) -> Floats:
        """(d, m), for the columns on their scales."""

    def __call__(self, rows: Floats, /) -> Floats: ...


class Classifier(Protocol):
    """Whatever gives a table's checked rows their groups."""

    @property
    def weights(self) -> Floats: ...

    def memberships(self, rows: Floats, /) -> Floats: ...

    def refit(self, frequencies: Floats, seed: int, /) -> "Classifier": ...


class Measurements(NamedTuple):
    """The features that are some of the columns, with their point masses as missing cells."""

    columns: tuple[int, ...]
    masses: tuple[int, ...]
    n_columns: int

    @property
    def loadings(self) -> Floats:
        return np.eye(self.n_columns)[:, self.columns]

    def __call__(self, rows: Floats) -> Floats:
        ends = rows.reshape(len(rows), -1, self.n_columns)[:, :, self.columns]
        is_mass = (ends == 0).all(axis=1, keepdims=True) & np.isin(self.columns, self.masses)
        return np.where(is_mass, np.nan, ends).reshape(len(rows), ends.shape[1] * ends.shape[2])


class OnFeatures(NamedTuple):
    features: Features
    fit: GroupFit

    @property
    def weights(self) -> Floats:
        return self.fit.weights

    def memberships(self, rows: Floats) -> Floats:
        return self.fit.memberships(self.features(rows))

    def refit(self, frequencies: Floats, seed: int) -> "OnFeatures":
        return OnFeatures(self.features, self.fit.refit(frequencies, seed))


class Description(NamedTuple):
    """The model by which groups are described in the table's own columns."""

    treatment: Treatment
    scales: Sequence[Scale]
    limits: Floats | None = None  # floors and ceilings, as in `Rounding`
    covariance: str = "EEI"

    def usable_scales(self, rows: Sample) -> list[str | None]:
        values = rows_of(rows, tuple(range(rows.n_columns)), "value", self.treatment.masses).values
        return [
            scale.name if not scale.offset and scale.allows(column).all() else RAW.name
            for scale, column in zip(self.scales, values.T, strict=True)
        ]

    def fit(self, sample: Sample, memberships: Floats) -> tuple[FiniteFit, Ints]:
        """The M-step from these memberships, and the group that each of its components is."""
        setting = Setting(sample, None, Rounding(limits=self.limits), (), np.inf, 1)
        is_counted, treatment = setting.rows.counted, self.treatment
        rows = setting.rows.take(is_counted)
        scales = self.usable_scales(rows)
        space = MixedSpace(rows, treatment.families, self.covariance, scales, treatment.masses)
        problem = Problem.of(space.all_models()[0], rows)
        mixture = problem.starts.from_responsibilities(memberships[is_counted])
        if rows.cell_states.any() or rows.bounds is not None:  # so far, stand-ins were used
            counts = np.ascontiguousarray(memberships[is_counted].T) * rows.weights + 1e-100
            for _ in range(3):
                mixture[:, 1:] = problem.model.update(problem.data, mixture[:, 1:], counts)
        order = np.lexsort(problem.model.describe(mixture[:, 1:])[0].T[::-1])
        return FiniteFit.from_run(EMRun.at(problem, mixture, True), setting, brief=True), order


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DescribedFit(GroupFit):
    """The groups are those of `classifier`. `model` describes them in the table's own columns."""

    classifier: Classifier
    description: Description
    order: Ints  # each group's number in `classifier`

    @classmethod
    def describing(
        cls, sample: Sample, classifier: Classifier, description: Description, **rest: Any
    ) -> Self:
        """`rest` is as in `GroupFit.of`."""
        cells = sample.values if sample.intervals is None else sample.intervals
        model, order = description.fit(sample, classifier.memberships(cells_of(sample, cells)))
        members = [(j,) for j in range(model.n_components)]
        plain = GroupFit.of(sample, model, members, **rest | {"recording": Coarsening()})
        order = order[[group[0] for group in plain.members]]
        parts: dict[str, Any] = {part.name: getattr(plain, part.name) for part in fields(plain)}
        parts["weights"] = classifier.weights[order]
        return cls(**parts, classifier=classifier, description=description, order=order)

    @property
    def searched(self) -> GroupFit:
        return self.classifier.fit.searched if isinstance(self.classifier, OnFeatures) else self

    @property
    def basis(self) -> Floats:
        if isinstance(self.classifier, OnFeatures):
            return self.classifier.features.loadings @ self.classifier.fit.basis
        return super().basis

    @property
    def outliers(self) -> Ints:
        if isinstance(self.classifier, OnFeatures):
            return self.classifier.fit.outliers
        return np.empty(0, dtype=np.intp)

    def memberships(self, rows: Floats) -> Floats:
        return self.classifier.memberships(rows)[:, self.order]

    def refit(self, frequencies: Floats, seed: int) -> Self:
        sample = replace(self.data, weights=np.asarray(frequencies, dtype=np.float64))
        classifier = self.classifier.refit(sample.weights, seed)
        return self.describing(sample, classifier, self.description, warnings=(), **self.kept)
