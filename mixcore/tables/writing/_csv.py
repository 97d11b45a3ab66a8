"""A frame as CSV."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore._shared.escaping import csv_cell
from mixcore.tables.typed import TypedArray, TypedDtype

# Cells that need no second look: words, and numbers such as -5% or -1 250,5, which call nothing.
_HARMLESS = r"^[\pL\pN]|^[-+]?[0-9.,%‰\p{Sc}][0-9.,'’%‰\p{Sc}\p{Zs}]*$"


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with a mark, which is what makes Excel read it as UTF-8.

    Beside a user's own decimal commas, all numbers get them, and semicolons part the cells.
    """
    marks = (kind.file_decimal for kind in frame.dtypes if isinstance(kind, TypedDtype))
    decimal = next(marks, ".")
    safe = pd.DataFrame(
        {index: _safe(cells, decimal) for index, (_, cells) in enumerate(frame.items())}, copy=False
    )
    return safe.to_csv(
        index=False,
        header=[csv_cell(str(name)) for name in frame],
        sep=";" if decimal == "," else ",",
        decimal=decimal,
        lineterminator="\r\n",
    ).encode("utf-8-sig")


def _safe(cells: pd.Series, decimal: str) -> pd.Series:
    if isinstance(cells.array, TypedArray):
        text = _escaped(cells.array.cells["text"].combine_chunks())
        return pd.Series(pd.arrays.ArrowExtensionArray(text), cells.index)
    if pd.api.types.is_numeric_dtype(cells):
        if not (cells == -np.inf).any():  # to a spreadsheet, -inf is a formula
            return cells
        cells = cells.map(lambda number: str(number).replace(".", decimal), na_action="ignore")
    return cells.map(lambda cell: csv_cell(cell) if isinstance(cell, str) else cell)


def _escaped(text: pa.Array) -> pa.Array:
    doubtful = pc.invert(pc.match_substring_regex(text, _HARMLESS)).fill_null(False)
    escaped = [csv_cell(cell) for cell in text.filter(doubtful).to_pylist()]
    return pc.replace_with_mask(text, doubtful, pa.array(escaped, text.type))
