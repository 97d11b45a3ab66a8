"""A frame as CSV."""

import codecs

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore._shared.escaping import csv_cell
from mixcore.tables.typed import TypedArray, TypedDtype

# Cells that need no second look: words, and numbers such as -5% or -1 250,5, which call nothing.
_HARMLESS = r"^[\pL\pN]|^[-+]?[0-9.,%‰\p{Sc}][0-9.,'’%‰\p{Sc}\p{Zs}]*$"
_BATCH = 50_000  # rows


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with a mark, which is what makes Excel read it as UTF-8.

    Beside a user's own decimal commas, all numbers get them, and semicolons part the cells.
    """
    marks = (kind.file_decimal for kind in frame.dtypes if isinstance(kind, TypedDtype))
    decimal = next(marks, ".")
    separator = ";" if decimal == "," else ","
    header = [_words(pd.Series([str(name)])) for name in frame]
    parts = [codecs.BOM_UTF8, _lines(header, separator)]
    for first in range(0, len(frame), _BATCH):
        batch = frame.iloc[first : first + _BATCH]
        parts.append(_lines([_text(cells, decimal) for _, cells in batch.items()], separator))
    return b"".join(parts)


def _lines(columns: list[pa.Array], separator: str) -> bytes:
    """Arrow joins the cells many times faster than pandas, and its own writer quotes all text."""
    if not columns:
        return b"\r\n"
    special = f'[{separator}"\\r\\n]' + "|^$" * (len(columns) == 1)  # or the row would be lost
    cells = []
    for column in columns:
        text = column.cast(pa.string()).fill_null("")
        if pc.any(needs_quotes := pc.match_substring_regex(text, special)).as_py():
            doubled = pc.replace_substring(text, '"', '""')
            quoted = pc.binary_join_element_wise('"', doubled, '"', "")
            text = pc.if_else(needs_quotes, quoted, text)
        cells.append(text)
    lines = pc.binary_join_element_wise(*cells, separator).cast(pa.binary())
    return b"\r\n".join([*lines.to_pylist(), b""])


def _text(cells: pd.Series, decimal: str) -> pa.Array:
    if isinstance(cells.array, TypedArray):
        return _escaped(cells.array.cells["text"].combine_chunks())
    if pd.api.types.is_integer_dtype(cells):
        return pa.array(cells)
    if not pd.api.types.is_float_dtype(cells):
        return _words(cells)
    text = pa.array(cells, from_pandas=True).cast(pa.string())
    text = pc.replace_substring_regex(text, r"^(-?\d+)$", r"\1.0")
    text = pc.if_else(pc.equal(text, "-inf"), csv_cell("-inf"), text)  # which would be a formula
    return pc.replace_substring(text, ".", decimal)


def _words(cells: pd.Series) -> pa.Array:
    words = cells.astype(str).to_numpy(object)
    return _escaped(pa.array(words, pa.string(), mask=cells.isna().to_numpy()))


def _escaped(text: pa.Array) -> pa.Array:
    doubtful = pc.invert(pc.match_substring_regex(text, _HARMLESS)).fill_null(False)
    escaped = [csv_cell(cell) for cell in text.filter(doubtful).to_pylist()]
    return pc.replace_with_mask(text, doubtful, pa.array(escaped, text.type))
