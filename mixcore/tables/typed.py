"""A column of a frame that holds each cell as the user had it, beside its value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take


@dataclass(frozen=True)
class TypedDtype(ExtensionDtype):
    decimal: str  # the mark in this column's text
    file_decimal: str  # that of its file as a whole

    name = "typed"
    type = object

    @classmethod
    def construct_array_type(cls) -> Any:
        return TypedArray


class TypedArray(ExtensionArray):
    """To pandas a cell is its number, or else its text. The writers of files look at `cells`.

    That has the columns "text" and "number", which are null where a cell has none. A file that
    stores values adds "format": null for a cell stored as text, and otherwise its number format,
    or "" if that is unknown. A value without a number is a date, a time or a truth value, whose
    text is then as Python or Arrow prints it.
    """

    def __init__(self, cells: pa.Table, dtype: TypedDtype) -> None:
        self.cells, self._dtype = cells, dtype

    @property
    def dtype(self) -> TypedDtype:
        return self._dtype

    @property
    def nbytes(self) -> int:
        return int(self.cells.nbytes)

    def __len__(self) -> int:
        return int(self.cells.num_rows)

    def __getitem__(self, key: Any) -> Any:
        if pd.api.types.is_integer(key):
            return np.asarray(self.take([key]))[0]
        if isinstance(key, slice):
            return type(self)(self.cells[key], self.dtype)
        return self.take(np.arange(len(self))[pd.api.indexers.check_array_indexer(self, key)])

    def __iter__(self) -> Any:
        return iter(np.asarray(self).tolist())

    def __eq__(self, other: object) -> Any:
        return np.asarray(self) == other

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        values = np.array(self.cells["number"], dtype=float)
        words = np.isnan(values) & ~self.isna()
        if words.any():
            values = values.astype(object)
            values[words] = self.cells["text"].filter(words).to_pylist()
        return np.asarray(values, dtype)

    def isna(self) -> np.ndarray:
        return np.array(self.cells["text"].is_null(), dtype=bool)

    def take(self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Self:
        rows = take(np.arange(len(self)), indices, allow_fill=allow_fill, fill_value=-1)
        return type(self)(self.cells.take(pa.array(rows, mask=rows < 0)), self.dtype)

    def copy(self) -> Self:
        return type(self)(self.cells, self.dtype)  # Arrow's arrays never change

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[Self]) -> Self:
        cells = pa.concat_tables([part.cells for part in to_concat], promote_options="default")
        return cls(cells, to_concat[0].dtype)
