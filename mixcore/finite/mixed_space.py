"""The models of a table whose columns have different families.

Normal or t columns make one block, whose structure and scales are searched as usual.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mixcore._shared.categories import Levels
from mixcore._shared.errors import InputError, row_error
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale
from mixcore._shared.validation import require_choice
from mixcore.finite import arguments
from mixcore.finite.criteria import Penalties
from mixcore.finite.em import EMRun
from mixcore.finite.families import FAMILIES, IN_ANY_COLUMNS, ITEM_FAMILIES
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.items import CategoricalFamily
from mixcore.finite.families.product import Block, ProductFamily, rows_of
from mixcore.finite.model_space import ModelChoice, ModelSpace
from mixcore.finite.search import SearchPlan

MOST_LEVELS = 50
_FEW_LEVELS = 12  # up to this many, even numbers that are not whole may be codes
_RANDOM_STARTS = 20


def is_mixed(family: Any, sample: Sample) -> bool:
    """Whether these arguments of `finite_mixture` need this space."""
    if isinstance(family, Mapping) or any(sample.levels):
        return True
    if not isinstance(family, str) or family not in FAMILIES:
        return False
    is_counts = family in ("poisson", "negative_binomial") and sample.n_columns > 1
    return family in ITEM_FAMILIES or is_counts


def families_for(family: Any, sample: Sample) -> list[str]:
    """One for each column. Those that a dict leaves out are normal, or categorical if words."""
    if not isinstance(family, Mapping | str):
        raise InputError(
            "Errors, exposures and trials can be used only when one column of numbers is fitted."
        )
    given = family if isinstance(family, Mapping) else {}
    if isinstance(family, str) and require_choice(family, "family", ["auto", *FAMILIES]) != "auto":
        given = dict.fromkeys(sample.names, family)
    named = {}
    for key, name in given.items():
        is_position = str(key) not in sample.names and key in range(sample.n_columns)
        if not is_position and str(key) not in sample.names:
            raise InputError(f"family names the column '{key}', which the data do not have.")
        column = sample.names[key] if is_position else str(key)
        named[column] = require_choice(name, f"The family of '{column}'", FAMILIES)
    return [named.get(name) or _usual(sample, j) for j, name in enumerate(sample.names)]


def _usual(sample: Sample, column: int) -> str:
    levels = sample.levels_of(column)
    return "normal" if levels is None else "ordinal" if levels.ordered else "categorical"


def require_suited(sample: Sample, families: Sequence[str]) -> None:
    """Name the first cell that its column's family cannot have produced."""
    for column, family in enumerate(families):
        own, levels, name = sample.columns([column]), sample.levels_of(column), sample.names[column]
        values = np.where(own.counted, own.values[:, 0], np.nan)
        valid, rule = np.ones(len(values), dtype=bool), ""
        if family in ITEM_FAMILIES:
            valid, rule = _as_item(own, values)
        elif levels is not None and levels.are_words:
            valid, rule = _as_number(levels, values)
        elif family not in IN_ANY_COLUMNS:
            valid, rule = arguments.possible(FAMILIES[family], own)
        if not (valid := valid | np.isnan(values)).all():
            row = int(valid.argmin())
            cell = f"'{levels.label(values[row])}'" if levels else f"{values[row]:g}"
            raise row_error(row, f"has {cell} in the {family} column '{name}', which {rule}.")


def _as_number(levels: Levels, values: Any) -> tuple[Any, str]:
    """Of a column that holds text. A stray word among numerals is the cell to name."""
    import pandas as pd  # the library loads without it

    numbers = pd.to_numeric(pd.Series([str(label) for label in levels.labels]), errors="coerce")
    is_word = np.isin(values, np.flatnonzero(numbers.isna()))
    if is_word.any():
        return ~is_word, "is not a number. Correct it, or give the column the family 'categorical'"
    return np.isnan(values), "is text. Convert the column to numbers"


def _as_item(column: Sample, values: Any) -> tuple[Any, str]:
    if column.bounds is not None:
        return column.bounds[:, 0] == column.bounds[:, 1], "is the end of a range, not a category"
    distinct, firsts = np.unique(values[~np.isnan(values)], return_index=True)
    if len(distinct) > _FEW_LEVELS and (distinct % 1).any():
        return values % 1 == 0, "is a measurement, not a category"
    rare = distinct[np.argsort(firsts)[MOST_LEVELS:]]
    return ~np.isin(
        values, rare
    ), f"is one of {len(distinct):,} categories, and at most {MOST_LEVELS} can be fitted"


@dataclass(frozen=True, eq=False)
class MixedSpace:
    rows: Sample
    families: Sequence[str]  # for each column
    covariance: Any = "auto"  # as in `finite_mixture`, for the normal or t columns
    scale: Any = None
    masses: tuple[int, ...] = ()  # the columns with a point mass at 0
    penalties: Penalties = Penalties()  # noqa: RUF009  (it is frozen)
    standardised: bool = False
    _built: dict[ComponentFamily | None, ComponentFamily] = field(default_factory=dict)

    def plan(self) -> SearchPlan:
        if self._joint is None:
            return SearchPlan([self._with(None)], n_random=_RANDOM_STARTS)
        initial = [self._with(model) for model in self._joint.plan().initial_models]
        rounds = [self._structures, self._other_scales, self._structures]
        return SearchPlan(initial, rounds, n_random=_RANDOM_STARTS // 4)

    def all_models(self) -> list[ComponentFamily]:
        if self._joint is None:
            return [self._with(None)]
        return [self._with(model) for model in self._joint.all_models()]

    def spec(self, model: ComponentFamily) -> ModelChoice:
        own = next(joint for joint, built in self._built.items() if built is model)
        if own is None or self._joint is None:
            return ModelChoice(FAMILIES[self.families[0]], "", model.scales, False)
        return self._joint.spec(own)

    def _columns(self, *families: str) -> tuple[int, ...]:
        return tuple(j for j, family in enumerate(self.families) if family in families)

    def _rows_of(self, columns: tuple[int, ...], part: str = "value") -> Sample:
        rows = rows_of(self.rows, columns, part, self.masses)
        return rows.take(rows.counted)

    @cached_property
    def _joint(self) -> ModelSpace | None:
        if not (columns := self._columns(*IN_ANY_COLUMNS)):
            return None
        if len({self.families[j] for j in columns}) > 1:
            raise InputError("The normal and t columns share one family. Choose one of the two.")
        rows, scale = self._rows_of(columns), self.scale
        if isinstance(scale, Sequence) and not isinstance(scale, str):
            scale = [scale[j] for j in columns] if len(scale) == len(self.families) else scale
        arguments.require_variety(rows, rows)
        scales = arguments.scales_for(scale, rows, rows.names)
        covariances = arguments.covariances_for(self.covariance, rows, rows)
        entries = [FAMILIES[self.families[columns[0]]]]
        return ModelSpace(rows, entries, covariances, scales, standardised=self.standardised)

    @cached_property
    def _blocks(self) -> list[Block]:
        blocks = []
        for name in ITEM_FAMILIES:
            if columns := self._columns(name):
                family = FAMILIES[name].model.for_rows(name, self._rows_of(columns))
                blocks.append(Block(columns, family))
        for j, name in enumerate(self.families):
            if name not in (*ITEM_FAMILIES, *IN_ANY_COLUMNS):
                space = ModelSpace(self._rows_of((j,)), [FAMILIES[name]], ["V"], [[RAW]])
                blocks.append(Block((j,), space.all_models()[0]))
        if self.masses:
            levels = (np.array([0.0, 1.0]),) * len(self.masses)
            zeros = CategoricalFamily(family="categorical", scales=(), levels=levels)
            blocks.append(Block(self.masses, zeros, "is zero"))
        return blocks

    def _with(self, joint: ComponentFamily | None) -> ComponentFamily:
        if joint not in self._built:
            self._built[joint] = self._product(joint)
        return self._built[joint]

    def _product(self, joint: ComponentFamily | None) -> ComponentFamily:
        blocks = self._blocks
        if joint is not None:
            blocks = [Block(self._columns(*IN_ANY_COLUMNS), joint), *blocks]
        if len(blocks) == 1:
            return replace(blocks[0].family, penalties=self.penalties)
        scales: dict[int, Scale] = {}
        for block in blocks:
            if block.part == "value":
                scales |= zip(block.columns, block.family.scales, strict=True)
        return ProductFamily(
            family=self.families[0] if len(set(self.families)) == 1 and joint is None else "mixed",
            covariance="" if joint is None else joint.covariance,
            scales=tuple(scales[j] for j in range(len(scales))),
            penalties=self.penalties,
            blocks=tuple(blocks),
            masses=self.masses,
        )

    def _varied(self, specs: Sequence[ModelChoice]) -> list[ComponentFamily]:
        assert self._joint is not None
        return list(dict.fromkeys(self._with(self._joint.model(spec)) for spec in specs))

    def _structures(self, run: EMRun) -> list[ComponentFamily]:
        assert self._joint is not None
        spec = self.spec(run.problem.model)
        return self._varied([spec._replace(covariance=code) for code in self._joint.covariances])

    def _other_scales(self, run: EMRun) -> list[ComponentFamily]:
        assert self._joint is not None
        if all(len(options) == 1 for options in self._joint.scales):
            return []
        spec, problem = self.spec(run.problem.model), run.problem
        rows = rows_of(problem.rows, self._columns(*IN_ANY_COLUMNS), "value", self.masses)
        scales = self._joint.revised(rows, spec, problem.responsibilities(run.mixture))
        return self._varied([spec._replace(scales=scales)])
