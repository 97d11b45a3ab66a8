"""A guess while it is being made."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.tables.meaning._records import Question
from mixcore.tables.meaning._values import is_numeric
from mixcore.tables.reading import Table

ROLES = ("frequency", "weights", "error", "variance", "trials", "exposure", "flag", "upper")


@dataclass
class Draft:
    table: Table
    fields: dict[str, Any]  # of the meaning: what the user gave, and what was guessed so far
    candidates: list[str]  # the columns that may be measurements
    reasons: dict[str, str] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    aside: set[str] = field(default_factory=set)  # columns that are given no role unasked

    def propose(self, name: str, value: Any, reason: str = "") -> None:
        """Set a field, unless it is set."""
        if name not in self.fields:
            self.fields[name] = value
            self.reasons |= {name: reason} if reason else {}

    def has(self, *names: str) -> bool:
        return any(self.fields.get(name) is not None for name in names)

    def pass_over(self, columns: list[str], why: str) -> None:
        """Take columns from the candidates, unless no other would be left."""
        if "columns" not in self.fields and set(self.measurements) - set(columns):
            self.passed_over |= dict.fromkeys(columns, why)
            self.candidates = [name for name in self.candidates if name not in columns]

    def _without_role(self, names: Any) -> list[str]:
        taken = {self.fields.get(role) for role in ROLES}
        return [name for name in names if name not in taken]

    @property
    def measurements(self) -> list[str]:
        return self._without_role(self.fields.get("columns", self.candidates))

    @property
    def free(self) -> list[str]:
        """The columns that can still be given a role."""
        chosen = {*self.fields.get("columns", ()), *self.aside}
        return [name for name in self._without_role(self.table.frame) if name not in chosen]

    @property
    def free_numbers(self) -> list[str]:
        return [name for name in self.free if name in self._numbers]

    @cached_property
    def _numbers(self) -> set[str]:
        kinds = self.table.kinds
        return {name for name in kinds if kinds[name] != "text" and is_numeric(self.table, name)}

    def cells(self, column: str) -> Floats:
        """A numeric column without the rows of totals."""
        values = self.table.frame[column].to_numpy(float)
        return np.delete(values, self.table.totals_rows) if self.table.totals_rows else values

    def values(self, column: str) -> Floats:
        """The same without the missing values."""
        values = self.cells(column)
        return values[~np.isnan(values)]
