"""A table's cells as its file has them, read again for an export."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._cells import TEXT, Column, filled, number_text
from mixcore.tables.reading._numbers import read_numbers
from mixcore.tables.reading._report import Report
from mixcore.tables.reading._table import Table
from mixcore.tables.typed import TypedArray, TypedDtype


def typed_frame(table: Table, *, formats: bool = True) -> pd.DataFrame:
    """`table.frame`, in columns that also hold how each cell was written.

    Without `formats` it is quicker, and good only for CSV.
    """
    frame, origin = table.frame, table._origin  # noqa: SLF001
    if origin is None:
        return frame.copy(deep=False)
    columns = origin.columns(Report.blank(), formats=formats)
    arrays = {
        name: _typed(column, frame[name], table.options["decimal"])
        for name, (_, column) in zip(frame, columns, strict=True)
    }
    return pd.DataFrame(arrays, frame.index, copy=False)


def _typed(column: Column, read: pd.Series, file_decimal: str) -> TypedArray:
    numbers = np.full(len(read), np.nan) if column.stored is None else column.stored
    decimal = file_decimal
    if pd.api.types.is_numeric_dtype(read):
        numbers = read.to_numpy(float)
        again = read_numbers(column, file_decimal)  # a column can have a mark of its own
        decimal = again.decimal if again else file_decimal
    text = column.text
    if text is None:
        text = pc.if_else(np.isnan(numbers), "", number_text(numbers))
    if column.stored is not None and decimal == ",":
        text = pc.if_else(np.isnan(column.stored), text, pc.replace_substring(text, ".", ","))
    cells = {
        "text": pc.if_else(filled(text), text, pa.scalar(None, TEXT)),
        "number": pa.array(numbers, from_pandas=True),
    }
    if column.formats is not None:
        cells["format"] = column.formats
    return TypedArray(pa.table(cells), TypedDtype(decimal, file_decimal))
