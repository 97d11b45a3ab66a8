"""Blocks of columns that are independent within a component, each with a family of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.univariate import UnivariateFamily


class Block(NamedTuple):
    """A column with a point mass at 0 is in two blocks: whether it is 0, and its value if not."""

    columns: tuple[int, ...]
    family: ComponentFamily
    part: Literal["value", "is zero"] = "value"


def rows_of(rows: Sample, columns: tuple[int, ...], part: str, masses: tuple[int, ...]) -> Sample:
    """What a block sees. `masses` are the columns that have a point mass at 0."""
    own = rows.columns(columns)
    if part == "is zero":
        values = np.where(np.isnan(own.values), np.nan, own.values == 0)
        return replace(own, values=values, bounds=None, ranges=None, levels=())
    hidden = (own.values == 0) & np.isin(columns, masses)
    if not hidden.any():
        return own
    bounds = None if own.bounds is None else np.where(hidden, np.nan, own.bounds)
    ranges = None if own.ranges is None else np.where(hidden[:, None], np.nan, own.ranges)
    return replace(own, values=np.where(hidden, np.nan, own.values), bounds=bounds, ranges=ranges)


class _BlockRows(NamedTuple):
    rows: Any  # the positions of those that have a value in the block
    data: Any
    cells: Ints | None = None  # if the data hold each distinct cell once, the cell of each row

    def by_row(self, values: Floats) -> Floats:
        """Spread (m, cells) over the rows."""
        return values if self.cells is None else values[:, self.cells]

    def by_cell(self, responsibilities: Floats) -> Floats:
        """Of all the rows' responsibilities (k, n), the sum for each cell."""
        own = responsibilities[:, self.rows]
        return own if self.cells is None else np.array([np.bincount(self.cells, r) for r in own])


class ProductRows(NamedTuple):
    n: int
    blocks: tuple[_BlockRows, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ProductFamily(ComponentFamily):
    blocks: tuple[Block, ...]  # those of point masses come last
    masses: tuple[int, ...] = ()

    def _parts(self, components: Floats) -> Iterator[tuple[Block, Floats]]:
        first = 0
        for block in self.blocks:
            yield block, components[..., first : first + block.family.width]
            first += block.family.width

    @property
    def width(self) -> int:
        return sum(block.family.width for block in self.blocks)

    def encode(self, rows: Sample) -> tuple[ProductRows, Floats]:
        encoded, offsets = [], np.zeros(len(rows))
        for block in self.blocks:
            own = rows_of(rows, block.columns, block.part, self.masses)
            is_seen = ~np.isnan(own.values).all(axis=1)
            seen = slice(None) if is_seen.all() else np.flatnonzero(is_seen)
            data, cells, own = None, None, own.take(seen)
            if len(own):
                if isinstance(block.family, UnivariateFamily):  # costly, and often much repeated
                    own, cells = replace(own, labels=None, covariates=None).without_ties()
                data, own_offsets = block.family.encode(own)
                offsets[seen] += own_offsets if cells is None else own_offsets[cells]
            encoded.append(_BlockRows(seen, data, cells))
        return ProductRows(len(rows), tuple(encoded)), offsets

    def log_density(self, data: ProductRows, components: Floats) -> Floats:
        terms = np.zeros((len(components), data.n))
        for (block, own), seen in zip(self._parts(components), data.blocks, strict=True):
            if seen.data is not None:
                terms[:, seen.rows] += seen.by_row(block.family.log_density(seen.data, own))
        return terms

    def update(
        self, data: ProductRows, components: Floats | None, responsibilities: Floats
    ) -> Floats:
        before = np.zeros((len(responsibilities), self.width)) if components is None else components
        updated = []
        for (block, own), seen in zip(self._parts(before), data.blocks, strict=True):
            if seen.data is not None:
                start = None if components is None else own
                own = block.family.update(seen.data, start, seen.by_cell(responsibilities))
            updated.append(own)
        return np.concatenate(updated, axis=1)

    def constrain(self, data: ProductRows, components: Floats, last: Floats) -> Floats:
        parts = zip(self._parts(components), self._parts(last), data.blocks, strict=True)
        valid = [
            own if seen.data is None else block.family.constrain(seen.data, own, before)
            for (block, own), (_, before), seen in parts
        ]
        return np.concatenate(valid, axis=1)

    def n_parameters(self, k: int) -> int:
        return sum(block.family.n_parameters(k) for block in self.blocks)

    def sample(self, component: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        rows = np.empty((len(known), len(self.scales)))
        for block, own in self._parts(component):
            drawn, columns = block.family.sample(own, known, rng), list(block.columns)
            rows[:, columns] = drawn if block.part == "value" else rows[:, columns] * (1 - drawn)
        return rows

    def describe(self, components: Floats) -> tuple[Floats, dict[str, Any]]:
        """A parameter is NaN in the columns that do not have it."""
        means = np.empty((len(components), len(self.scales)))
        named: dict[str, Floats] = {}
        for block, own in self._parts(components):
            (own_means, parameters), columns = block.family.describe(own), list(block.columns)
            if block.part == "is zero":
                parameters, own_means = {"zeros": own_means}, (1 - own_means) * means[:, columns]
            means[:, columns] = own_means
            for name, values in parameters.items():
                table = named.setdefault(name, np.full(means.shape, np.nan))
                table[:, columns] = values.reshape(len(components), -1)
        return means, named

    def moments(self, components: Floats) -> tuple[Floats, Floats]:
        """Apart from the point masses."""
        k, d = len(components), len(self.scales)
        means, covariances = np.empty((k, d)), np.zeros((k, d, d))
        for block, own in self._parts(components):
            if block.part == "value":
                columns = np.array(block.columns)
                moments = block.family.moments(own)
                if isinstance(block.family, UnivariateFamily) and block.family.working is not RAW:
                    drawn = np.hstack([_some_rows(block.family, each) for each in own])
                    moments = drawn.mean(axis=0)[:, None], drawn.var(axis=0)[:, None, None] + 1e-12
                means[:, columns], covariances[:, columns[:, None], columns] = moments
        return means, covariances

    def item_probabilities(self, components: Floats) -> dict[int, tuple[Floats, Floats]]:
        return {
            block.columns[item]: table
            for block, own in self._parts(components)
            if block.part == "value"
            for item, table in block.family.item_probabilities(own).items()
        }

    def column_family(self, column: int) -> str:
        return next(block.family.family for block in self.blocks if column in block.columns)

    def standardised(self, data: ProductRows) -> Floats:
        parts = []
        for block, seen in zip(self.blocks, data.blocks, strict=True):
            if seen.data is not None:
                points = seen.by_row(block.family.standardised(seen.data).T).T
                parts.append(np.zeros((data.n, points.shape[1])))
                parts[-1][seen.rows] = points
        return np.hstack(parts)

    def is_degenerate(self, components: Floats) -> Bools:
        return np.any([b.family.is_degenerate(own) for b, own in self._parts(components)], axis=0)

    def spurious_gain(self, mixture: Floats, is_tiny: Bools) -> float:
        return sum(
            block.family.spurious_gain(np.hstack([mixture[:, :1], own]), is_tiny)
            for block, own in self._parts(mixture[:, 1:])
            if block.family.can_collapse
        )

    def value_range(self, column: int) -> tuple[float, float]:
        block = next(block for block in self.blocks if column in block.columns)
        return block.family.value_range(block.columns.index(column))

    def cost(self, rows: Sample, k: int) -> int:
        return 2 * sum(block.family.cost(rows, k) for block in self.blocks)

    @property
    def fewest_rows(self) -> int:
        return max(block.family.fewest_rows for block in self.blocks)

    @property
    def can_collapse(self) -> bool:
        return any(block.family.can_collapse for block in self.blocks)

    @property
    def is_discrete(self) -> bool:
        return all(block.family.is_discrete for block in self.blocks)


def _some_rows(family: ComponentFamily, component: Floats) -> Floats:
    """For the moments, in the data's units, of a family that is fitted on another scale."""
    return family.sample(component, np.ones(4000), np.random.default_rng(0))
