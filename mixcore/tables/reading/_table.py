"""What the reader returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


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
        totals_rows: Positions of the rows that look like totals. They are still in `frame`.
        sheets: The sheets of a workbook, and empty for other formats.
        options: Keywords of `read_table` that give this table again.
        alternatives: For each other reading of an ambiguous file, a sentence and the keywords to
            change.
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
