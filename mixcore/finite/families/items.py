"""Latent classes: categorical or ordinal items that are independent within a class."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW
from mixcore.finite.families import item_kernels as kernels
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.item_kernels import ItemRows


@dataclass(frozen=True, eq=False, kw_only=True)
class ItemFamily(ComponentFamily):
    """A value that is not among an item's levels counts as missing."""

    levels: tuple[Floats, ...]  # each item's values, rising

    @classmethod
    def for_rows(cls, name: str, rows: Sample) -> Self:
        seen = (column[~np.isnan(column)] for column in rows.values[rows.weights > 0].T)
        return cls(family=name, scales=(RAW,) * rows.n_columns, levels=tuple(map(np.unique, seen)))

    @abstractmethod
    def log_table(self, components: Floats) -> Floats:
        """The log-probabilities (k, levels) of all items' levels, end to end."""

    @cached_property
    def edges(self) -> Ints:
        return np.cumsum([0, *map(len, self.levels)])

    @property
    def width(self) -> int:
        return int(self.edges[-1])

    def encode(self, rows: Sample) -> tuple[ItemRows, Floats]:
        cells = np.empty(rows.values.shape, dtype=np.int32)
        for item, (levels, values) in enumerate(zip(self.levels, rows.values.T, strict=True)):
            places = np.searchsorted(levels, values).clip(max=len(levels) - 1)
            cells[:, item] = np.where(
                levels[places] == values, self.edges[item] + places, self.width
            )
        return ItemRows(cells, self.edges, rows.weights), np.zeros(len(rows))

    def log_density(self, data: ItemRows, components: Floats) -> Floats:
        return kernels.log_densities(data, self.log_table(components))

    def item_probabilities(self, components: Floats) -> dict[int, tuple[Floats, Floats]]:
        tables = np.split(np.exp(self.log_table(components)), self.edges[1:-1], axis=1)
        return dict(enumerate(zip(self.levels, tables, strict=True)))

    def moments(self, components: Floats) -> tuple[Floats, Floats]:
        items = self.item_probabilities(components).values()
        means = np.column_stack([table @ levels for levels, table in items])
        squares = np.column_stack([table @ levels**2 for levels, table in items])
        return means, (squares - means**2).clip(1e-12)[:, :, None] * np.eye(len(self.levels))

    def describe(self, components: Floats) -> tuple[Floats, dict[str, Any]]:
        return self.moments(components)[0], {}

    def sample(self, component: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        items = self.item_probabilities(component[None]).values()
        drawn = [rng.choice(levels, len(known), p=p[0] / p.sum()) for levels, p in items]
        return np.column_stack(drawn)

    def standardised(self, data: ItemRows) -> Floats:
        """Each item's indicators, but for the first. A missing cell is average."""
        indicators = np.zeros((len(data.cells), self.width + 1), dtype=np.float32)
        np.put_along_axis(indicators, data.cells, 1.0, axis=1)
        answered = np.repeat(data.cells < self.width, np.diff(self.edges), axis=1)
        indicators = indicators[:, :-1]
        indicators -= answered * (indicators.sum(axis=0) / answered.sum(axis=0).clip(1))
        is_binary = np.diff(self.edges) == 2
        return 2.0 * np.delete(indicators, self.edges[:-1][is_binary], axis=1).astype(float)

    def value_range(self, column: int) -> tuple[float, float]:
        return self.levels[column][0], self.levels[column][-1]

    def cost(self, rows: Sample, k: int) -> int:
        return len(rows) * (k + 2) * (6 + rows.n_columns // 2)

    @property
    def is_discrete(self) -> bool:
        return True


class _FusedSteps(NamedTuple):
    data: ItemRows

    def log_joint(self, mixture: Floats) -> Floats:
        return kernels.log_densities(self.data, 2 * np.log(mixture[:, 1:])) + np.log(mixture[:, :1])

    def em_step(self, mixture: Floats) -> tuple[float, Floats]:
        return kernels.categorical_step(self.data, mixture)

    def extrapolate(
        self, start: Floats, once: Floats, twice: Floats, step_bound: float
    ) -> tuple[Floats, float, float]:
        return kernels.categorical_extrapolation(start, once, twice, step_bound, self.data.edges)

    def stabilise(self, extrapolated: Floats) -> Floats:
        return self.em_step(extrapolated)[1]


class CategoricalFamily(ItemFamily):
    """Each class has its own probability of each level. It holds their square roots."""

    def log_table(self, components: Floats) -> Floats:
        return 2 * np.log(components)

    def update(self, data: ItemRows, components: Floats | None, responsibilities: Floats) -> Floats:
        counts = kernels.expected_counts(data, np.ascontiguousarray(responsibilities))
        return kernels.root_probabilities(counts, self.edges)

    def n_parameters(self, k: int) -> int:
        return k * (self.width - len(self.levels))

    def constrain(self, data: ItemRows, components: Floats, last: Floats) -> Floats:
        return kernels.root_probabilities(np.maximum(components, 0.2 * last) ** 2, self.edges)

    def fused_steps(self, data: ItemRows) -> _FusedSteps:
        return _FusedSteps(data)


class OrdinalFamily(ItemFamily):
    """Adjacent-category logits (Agresti 2010): an item's intercepts, and a shift for each class."""

    def log_table(self, components: Floats) -> Floats:
        return kernels.normalised_logits(np.ascontiguousarray(components), self.edges)

    def update(self, data: ItemRows, components: Floats | None, responsibilities: Floats) -> Floats:
        counts = kernels.expected_counts(data, np.ascontiguousarray(responsibilities))
        if components is None:
            return kernels.ordinal_update(0 * counts, counts, self.edges, 12)
        return kernels.ordinal_update(np.ascontiguousarray(components), counts, self.edges, 3)

    def n_parameters(self, k: int) -> int:
        return sum(len(levels) + k - 2 for levels in self.levels if len(levels) > 1)

    def standardised(self, data: ItemRows) -> Floats:
        ranks = np.where(data.cells < self.width, data.cells - self.edges[:-1], np.nan)
        return super(ItemFamily, self).standardised(Sample(ranks, data.weights))
