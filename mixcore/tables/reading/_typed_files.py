"""Parquet, SPSS and Stata: files that store the names and types of their columns."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.native import Parser
from mixcore.tables.native.statistical import StatisticalFile
from mixcore.tables.reading._cells import EXACT_INTEGERS, TEXT, Column, trimmed
from mixcore.tables.reading._kinds import ROW_NAMES
from mixcore.tables.reading._layout import no_rows
from mixcore.tables.reading._limits import MAX_CELLS, MAX_ROWS, check_shape, check_unpacked
from mixcore.tables.reading._report import Report, listed, quoted

_SUFFIXES = {"SPSS": "sav", "SPSS portable": "por", "Stata": "dta"}


def _column(cells: pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_decimal(cells.type):  # by way of text, which rounds correctly
        return Column(trimmed(cells)) if cells.type.scale == 0 else _column(_floats(cells))
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        values = cells.cast(pa.float64(), safe=False).to_numpy()
        if pa.types.is_integer(cells.type) and (np.abs(values) >= EXACT_INTEGERS).any():
            return Column(trimmed(cells))
        if np.isinf(values).any():  # the text lets them be reported by row
            return Column(trimmed(cells), values)
        return Column(None, values)
    if pa.types.is_timestamp(cells.type):
        text = pc.replace_substring_regex(cells.cast(TEXT), r"\.0+(Z|[-+]\d+)?$", r"\1")
        return Column(trimmed(text))
    return Column(trimmed(cells))


def _floats(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells.cast(TEXT).cast(pa.float64())


def _with_formats(column: Column, cells: pa.ChunkedArray) -> Column:
    kind = cells.type.value_type if pa.types.is_dictionary(cells.type) else cells.type
    if pa.types.is_decimal(kind):  # its text shows how many places it has
        return replace(column, text=trimmed(cells.cast(kind)))
    if pa.types.is_temporal(kind) or pa.types.is_boolean(kind) or column.stored is not None:
        return replace(column, formats=pa.repeat(pa.scalar("", TEXT), len(cells)))
    return column


def typed_columns(table: pa.Table, report: Report, formats: bool) -> list[tuple[str, Column]]:
    columns, left_out = [], []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        try:
            column = _with_formats(_column(cells), cells) if formats else _column(cells)
            columns.append((ROW_NAMES if name == "__index_level_0__" else name, column))
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            left_out.append(name)
    if left_out:
        report.notes.append(
            f"Left out {listed(left_out, quoted)}, because the values are neither numbers nor text."
        )
    if not columns or not table.num_rows:
        raise no_rows()
    return columns


def read_parquet(data: bytes, report: Report, *, formats: bool) -> list[tuple[str, Column]]:
    from mixcore.tables.native.parquet import ParquetFile  # seldom needed, and slow to import

    with Parser(ParquetFile, data, "Parquet") as parser:
        n_rows, n_columns, stated_size = parser("describe")
        check_shape(n_rows, n_columns)
        check_unpacked(stated_size)
        table, nested, size = parser("read")
    check_unpacked(size)
    if nested:
        report.notes.append(
            f"Left out {listed(nested, quoted)}, because the cells hold lists or records."
        )
    return typed_columns(table, report, formats)


def read_statistical(
    data: bytes, form: str, encoding: str | None, report: Report, *, formats: bool
) -> list[tuple[str, Column]]:
    report.options["encoding"] = encoding
    with Parser(StatisticalFile, data, form) as parser:
        n_rows, width, row_bytes = parser("describe", _SUFFIXES[form], encoding)
        check_shape(n_rows, width)
        check_unpacked(n_rows * row_bytes)
        most = 0 if n_rows else min(MAX_ROWS, MAX_CELLS // max(1, width)) + 1
        columns, value_labels = parser("columns", most)
    frame = pd.DataFrame(columns)
    check_shape(*frame.shape)
    coded, named = set(), []
    for name, labels in value_labels.items():
        seen = frame[name].dropna().unique()
        if len(seen) and all(value in labels for value in seen):
            coded.add(name)
            # More labels than this may be the steps of a rating, which has to stay a number.
            if len(set(labels.values())) == len(labels) <= 3:
                frame[name] = frame[name].map(labels)
                named.append(name)
    if named:
        report.notes.append(f"The codes in {listed(named, quoted)} were replaced by their labels.")
    table = pa.table({name: pa.array(frame[name], from_pandas=True) for name in frame.columns})
    found = typed_columns(table, report, formats)
    return [(name, replace(cells, coded=name in coded)) for name, cells in found]
