"""Parquet, SPSS and Stata: files that store the names and types of their columns."""

import io
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._cells import EXACT_INTEGERS, TEXT, Column, trimmed
from mixcore.tables.reading._kinds import ROW_NAMES
from mixcore.tables.reading._layout import no_rows
from mixcore.tables.reading._limits import MAX_CELLS, MAX_ROWS, check_shape, check_unpacked
from mixcore.tables.reading._report import Report, listed, quoted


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


def _columns(table: pa.Table, report: Report) -> list[tuple[str, Column]]:
    columns, left_out = [], []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        try:
            columns.append((ROW_NAMES if name == "__index_level_0__" else name, _column(cells)))
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            left_out.append(name)
    if left_out:
        report.notes.append(f"Left out {listed(left_out, quoted)}: neither numbers nor text.")
    if not columns or not table.num_rows:
        raise no_rows()
    return columns


def read_parquet(data: bytes, report: Report) -> list[tuple[str, Column]]:
    import pyarrow.parquet as parquet

    metadata = parquet.read_metadata(pa.BufferReader(data))
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    check_shape(sum(group.num_rows for group in groups), metadata.num_columns)
    check_unpacked(sum(group.total_byte_size for group in groups))
    schema = metadata.schema.to_arrow_schema()
    flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
    if nested := [name for name in schema.names if name not in flat]:
        report.notes.append(f"Left out {listed(nested, quoted)}: lists or records, not values.")
    # One long string that every row repeats is small in the file, so it is measured unexpanded.
    file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=flat)
    table = file.read(columns=flat if nested else None, use_threads=False)
    check_unpacked(sum(_expanded_size(chunk) for cells in table.columns for chunk in cells.chunks))
    return _columns(table, report)


def _expanded_size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return int(cells.nbytes)
    lengths = pc.binary_length(cells.dictionary).take(cells.indices)
    return int(pc.sum(lengths).as_py() or 0)


def read_statistical(
    data: bytes, program: str, encoding: str | None, report: Report
) -> list[tuple[str, Column]]:
    import pyreadstat

    read = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    report.options["encoding"] = encoding
    _, metadata = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
    width = max(1, metadata.number_columns)
    check_shape(metadata.number_rows or 0, width)
    check_unpacked((metadata.number_rows or 0) * sum(metadata.variable_storage_width.values()))
    # An SPSS file need not state its length.
    most = 0 if metadata.number_rows else min(MAX_ROWS, MAX_CELLS // width) + 1
    frame, _ = read(io.BytesIO(data), encoding=encoding, row_limit=most)
    check_shape(len(frame), width)
    coded, named = set(), []
    for name, labels in metadata.variable_value_labels.items():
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
    return [(name, replace(cells, coded=name in coded)) for name, cells in _columns(table, report)]
