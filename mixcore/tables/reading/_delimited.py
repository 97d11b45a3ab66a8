"""Splitting delimited text into a grid of cells."""

import csv
import io
import re
from collections.abc import Iterable
from functools import partial
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from mixcore._shared.errors import InputError
from mixcore.tables.reading._cells import TEXT, Grid, matches, present, trimmed
from mixcore.tables.reading._decoding import decode
from mixcore.tables.reading._delimiters import detect_delimiter
from mixcore.tables.reading._frequencies import is_ordered
from mixcore.tables.reading._limits import HEAD_LINES, check_shape, is_within_limits
from mixcore.tables.reading._lines import (
    WHITESPACE,
    head_lines,
    is_aligned,
    split_lines,
    usual_width,
)
from mixcore.tables.reading._oversize import refuse_oversize
from mixcore.tables.reading._report import Report, numbered
from mixcore.tables.reading._spelling import NUMBER

_EXCEL_HINT = re.compile(rb'"?sep=([^\n"])"?[^\w\n]*\n', re.IGNORECASE)
_MARKUP = re.compile(rb'\s*(<[?!]|<html|<table|\{\s*"|\[\s*[\[{]|%PDF|\{\\rtf)', re.IGNORECASE)
_FENCED = re.compile(rb"\s*```\w* *(?=\n)")
_ONE_LINE = re.compile(rb"\s*+[^\n]*+\s*")
_R_POSITION = re.compile(rb"(?m)^ *\[[0-9]+\] ")  # as R prints a vector
# These start a comment only where they start two lines: one may be a name, such as "% fat".
_OTHER_COMMENTS = re.compile(rb"\s*([%!*]|;(?= ?[A-Za-z])|--(?= ))[^\n;]*\n+\1")
_MOST_UNEVEN_LINES = 20_000
_ALIKE = 6  # the variance between columns of one variable is seldom this many times that within
_BATCH = 20_000


def read_delimited(
    data: bytes,
    encoding: str | None,
    delimiter: str | None,
    header: int | str | None,
    report: Report,
) -> Grid:
    _refuse_markup(data)
    data = decode(data, encoding, report)
    _refuse_markup(data)
    if fenced := _FENCED.match(data):  # pasted from Markdown; the first line stays, empty
        data = data[fenced.end() :].rstrip().removesuffix(b"```").rstrip() + b"\n"
    if marked := _OTHER_COMMENTS.match(data):
        data = re.sub(rb"(?m)^" + re.escape(marked[1]), b"#", data)
    n_lines = data.count(b"\n")
    check_shape(n_lines, 1, spare_rows=HEAD_LINES)
    if hint := _EXCEL_HINT.match(data):
        delimiter = delimiter or hint[1].decode()
        data = data[hint.end() - 1 :]  # the line stays, empty, so that line numbers hold
    delimiter = report.options["delimiter"] = delimiter or detect_delimiter(data, report)
    listed = _ONE_LINE.fullmatch(data) or _is_wrapped(data, delimiter)
    if listed and (column := _as_list(data, delimiter)):
        report.notes.append("The list of numbers was read as one column.")
        return column
    if delimiter == WHITESPACE and is_aligned(head_lines(data)):
        data, delimiter = _gaps_as_tabs(data), "\t"
    width = usual_width(split_lines(head_lines(data), delimiter))
    check_shape(n_lines, width, spare_rows=HEAD_LINES)
    if not is_within_limits(n_lines, width):
        split = partial(_split, delimiter=delimiter, width=width, report=Report.blank())
        refuse_oversize(data, lambda part: split(part, n_lines=part.count(b"\n")), header, report)
    return _split(data, delimiter, width, n_lines, report)


def _split(data: bytes, delimiter: str, width: int, n_lines: int, report: Report) -> Grid:
    if delimiter == WHITESPACE:
        data, delimiter = _single_spaced(data), " "
        padded = b"  " in data
    else:
        padded = b'"' in data and (f'{delimiter} "'.encode() in data or b'  "' in data)
    if (
        not padded
        and delimiter.isascii()
        and (grid := _split_fast(data, delimiter, width, n_lines))
    ):
        return grid
    try:
        return _split_carefully(data, delimiter, report)
    except csv.Error:
        report.notes.append("The quotation marks do not pair up, so each line was read on its own.")
        return _from_rows(_split_line(line, delimiter) for line in _lines(data))


def _refuse_markup(data: bytes) -> None:
    if _MARKUP.match(data[:1000]):
        raise InputError("The file is a web page, XML, JSON or a document. Save it as CSV instead.")


def _as_list(data: bytes, delimiter: str) -> Grid | None:
    """Numbers typed on one line, or wrapped over several, are a sample of one variable."""
    if delimiter == WHITESPACE:
        data, delimiter = _single_spaced(_R_POSITION.sub(b"", data)), " "
    data = (
        data.strip().replace(delimiter.encode() + b"\n", b"\n").replace(b"\n", delimiter.encode())
    )
    check_shape(data.count(delimiter.encode()), 1)
    cells = trimmed(pc.split_pattern(pa.array([data.decode()], TEXT), delimiter).flatten())
    given = cells.filter(present(cells))
    return Grid([cells]) if len(given) > 2 and matches(given, NUMBER).all() else None


def _is_wrapped(data: bytes, delimiter: str) -> bool:
    """Whether the last line stops short, and the columns above it hold values of one range."""
    if _R_POSITION.match(data):
        return True
    last = data[data.rfind(b"\n", 0, -1) + 1 :].decode()
    *rows, short = split_lines([*head_lines(data)[:-1], last.strip()], delimiter)
    try:
        values = np.array(rows, dtype=float)
    except ValueError:
        return False
    if values.ndim < 2 or values.shape[1] <= max(2, len(short)) or not abs(values).max() < 1e150:
        return False
    between, within = len(values) * values.mean(axis=0).var(), values.var(axis=0).mean()
    return bool(len(rows) < 3 or is_ordered(values.ravel()) or between <= _ALIKE * within)


def _gaps_as_tabs(data: bytes) -> bytes:
    lines = b"\n".join(line.strip() for line in data.split(b"\n"))
    return re.sub(rb"[ \t]{2,}", b"\t", lines)


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    if b'"' in data:  # runs of spaces inside quotes belong to the cell
        data = b"\n".join(line.strip() for line in data.split(b"\n"))
    else:
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")
    # The mark of a commented header is not a column.
    return (b"\n" + data).replace(b"\n# ", b"\n#")[1:]


def _lines(data: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")


def _split_line(line: str, delimiter: str) -> list[str]:
    check_shape(1, line.count(delimiter) // 10)
    return next(iter(split_lines([line.rstrip("\n")], delimiter)), [])


def _split_carefully(data: bytes, delimiter: str, report: Report) -> Grid:
    """Python's parser: slower than Arrow's, but it takes any widths and notices an open quote."""
    pending: list[str] = []  # the lines of the row that is being read
    suspect: list[int] = []

    def lines() -> Iterable[str]:
        for line in _lines(data):
            if len(line) > 100_000:
                check_shape(1, line.count(delimiter) // 10)
            pending.append(line)
            yield line

    def rows() -> Iterable[list[str]]:
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            if len(pending) > 1:
                # Only well-formed quotes may join lines: a stray one would swallow rows.
                list(csv.reader(pending, delimiter=delimiter, skipinitialspace=True, strict=True))
                if all(line.count(delimiter) == len(row) - 1 > 0 for line in pending):
                    suspect.append(reader.line_num - len(pending))
            pending.clear()
            yield row

    grid = _from_rows(rows())
    if suspect:
        report.notes.append(
            f"Quotation marks join {numbered('line', suspect)} and what follows into one row. "
            "If those are separate rows, remove the marks."
        )
    return grid


def _from_rows(rows: Iterable[list[str]]) -> Grid:
    rows = iter(rows)
    cells, counts = [pa.array([], TEXT)], [np.empty(0, dtype=np.int64)]
    n_rows = width = 0
    while batch := list(islice(rows, _BATCH)):
        counts.append(np.fromiter(map(len, batch), np.int64, len(batch)))
        n_rows, width = n_rows + len(batch), max(width, int(counts[-1].max()))
        check_shape(n_rows, width, spare_rows=HEAD_LINES)
        cells.append(pa.array(list(chain.from_iterable(batch)), TEXT))
    flat, widths = pa.concat_arrays(cells), np.concatenate(counts)
    starts = np.cumsum(widths) - widths
    columns = [flat.take(pa.array(starts + j, mask=widths <= j)) for j in range(width)]
    return Grid([trimmed(column) for column in columns], widths=widths)


def _empty_lines(data: bytes) -> np.ndarray:
    """Arrow gives these as rows of empty cells."""
    if b"\n\n" not in data and not data.startswith(b"\n"):
        return np.empty(0, dtype=int)
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    return np.flatnonzero(np.diff(ends, prepend=-1) == 1)


def _split_fast(data: bytes, delimiter: str, width: int, n_lines: int) -> Grid | None:
    """Arrow's parser, for a file with one line a row and most rows of one width. Else None."""
    uneven: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip" if len(uneven) < _MOST_UNEVEN_LINES else "error"

    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            # Only a single thread knows the numbers of the lines that it sets aside.
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**20),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows + len(uneven) != n_lines:
        return None
    columns = [trimmed(column) for column in table.columns]
    widths = np.full(n_lines, width)
    widths[_empty_lines(data)] = 0
    if not uneven:
        return Grid(columns, widths=widths)
    aside = _from_rows(_split_line(line, delimiter) for line in uneven.values())
    check_shape(n_lines, len(aside.text), spare_rows=HEAD_LINES)
    positions = np.fromiter(uneven, np.int64)
    widths[positions] = aside.widths
    even = np.ones(n_lines, dtype=bool)
    even[positions] = False
    order = np.cumsum(even) - 1
    order[positions] = table.num_rows + np.arange(len(positions))
    blank = pa.repeat(pa.scalar("", TEXT), n_lines)
    merged = []
    for index in range(max(width, len(aside.text))):
        main = columns[index] if index < width else blank[: table.num_rows]
        extra = aside.text[index] if index < len(aside.text) else blank[: len(positions)]
        merged.append(pa.concat_arrays([main, extra]).take(order))
    return Grid(merged, widths=widths)
