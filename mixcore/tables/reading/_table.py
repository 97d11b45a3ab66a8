"""What the reader returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore.tables.reading._origin import Origin
from mixcore.tables.reading._ranges import read_ranges
from mixcore.tables.reading._report import listed, quoted


@dataclass(frozen=True, eq=False)
class Table:
    """A table as it was read, with what a user should know about the reading.

    Row positions count from 0 in `frame`. The notes count the same rows from 1, and say "line"
    where they mean a line of the file or a row of the sheet.

    Attributes:
        frame: Numeric columns are float64, or int64 if whole and complete. Others are text.
        notes: Plain sentences, empty for a clean file.
        kinds: For each column, "number", "identifier", "date", "category" or "text".
        frequency_columns: (value column, frequency column) if it looks like a frequency table.
        unread_cells: Column, then row position, to the text of a cell that is NaN in a numeric
            column because it is not a number.
        totals_rows: Positions of the rows that look like totals, means or other summaries.
            They are still in `frame`.
        sheets: The sheets of a workbook, and empty for other formats.
        options: Keywords of `read_table` that give this table again.
        alternatives: For each other reading of an ambiguous file, a sentence and the keywords to
            change.
        kind_reasons: For each column of numbers whose kind is not "number", why not.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...]
    kinds: dict[str, str]
    frequency_columns: tuple[str, str] | None
    unread_cells: dict[str, dict[int, str]]
    totals_rows: tuple[int, ...]
    sheets: tuple[str, ...]
    options: dict[str, Any]
    alternatives: tuple[tuple[str, dict[str, Any]], ...]
    kind_reasons: dict[str, str] = field(default_factory=dict)
    # `dataclasses.replace` drops it, as it should: the new frame need not be that of the file.
    _origin: Origin | None = field(default=None, init=False, repr=False)

    def intervals(self, column: str) -> Intervals:
        """A column's cells as ranges: "<0.5", ">=64", "10-12", "65+" and plain numbers.

        There is one for each row of `frame`. An open end is infinite. Both ends are NaN where the
        cell is missing, or is a word such as "ND" that gives no limit.
        """
        require_column(self, column)
        cells, texts = self.frame[column], self.texts(column)
        numeric = pd.api.types.is_numeric_dtype(cells)
        lower = cells.to_numpy(float, copy=True) if numeric else np.full(len(cells), np.nan)
        upper = lower.copy()
        ranges = read_ranges(texts.unique(), self.options["decimal"])
        if not numeric and not ranges:
            raise InputError(f"Column {quoted(column)} holds no numbers or ranges. Choose another.")
        lower[texts.index] = texts.map({text: found.lower for text, found in ranges.items()})
        upper[texts.index] = texts.map({text: found.upper for text, found in ranges.items()})
        return Intervals(lower, upper, name=column)

    def texts(self, column: str) -> pd.Series:
        """The cells of a column that were not read as numbers, indexed by their rows."""
        if not pd.api.types.is_numeric_dtype(self.frame[column]):
            return self.frame[column].dropna()
        unread = self.unread_cells.get(column, {})
        return pd.Series(list(unread.values()), np.array(list(unread), dtype=int), dtype=str)

    def row_codes(self) -> Ints:
        """A number for each row, the same for rows that agree in every cell. Blank rows get -1."""
        unread = (self.texts(name).reindex(self.frame.index) for name in self.unread_cells)
        cells = pd.concat([self.frame, *unread], axis=1, ignore_index=True)
        codes = pd.factorize(pd.util.hash_pandas_object(cells, index=False))[0]
        return np.where(cells.isna().all(axis=1), -1, codes)

    def copies(self) -> Bools:
        """Which rows repeat an earlier one in every cell."""
        codes = self.row_codes()
        return pd.Series(codes).duplicated().to_numpy() & (codes >= 0)


def with_origin(table: Table, origin: Origin) -> Table:
    object.__setattr__(table, "_origin", origin)
    return table


def require_column(table: Table, column: str) -> None:
    """Raise an InputError that lists the columns, if this is not one of them."""
    if column not in table.frame:
        names = listed(list(table.frame), quoted)
        raise InputError(f"There is no column {quoted(str(column))}. Choose among {names}.")
