"""Telling the header from a title above it and the data below it."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from mixcore.tables.reading._rows import (
    Row,
    extent,
    has_numbers_for_names,
    is_like_data,
    is_survey_key,
    is_units_row,
    size,
    value_columns,
)
from mixcore.tables.reading._spelling import MISSING, is_comment, is_value, is_word

_LONGEST_PREAMBLE = 60
_NAME_OR_UNIT = re.compile(r".|[A-Za-z][a-z]{3,}|OD|CFU|[RM]FU")  # alone, as "m" or "days"


@dataclass(frozen=True)
class Heading:
    """`top` is the first of the searched rows that belongs to the table, and may hold `names`.

    `doubtful` invites the opposite reading, and `rival` is another row that could be the header.
    """

    top: int
    names: bool = True
    doubtful: bool = False
    rival: int | None = None


def find_header(rows: list[Row], lines: list[int], width: int) -> Heading:
    """`rows` are the first rows that are not blank, and `lines` their positions in the file.

    `width` is the usual number of cells in a line. A title may well split into more.
    """
    if len(rows) > 2 and is_survey_key(rows[2]):
        return Heading(0)
    plain = [row for row in rows if not is_comment(row[0])] or rows
    columns = value_columns(plain)
    usual = median(size(row) for row in plain[len(plain) // 2 :])
    if not columns:
        full = (i for i, row in enumerate(rows) if row in plain and size(row) >= usual)
        return Heading(next(full, 0))
    first = _first_data_row(rows, columns)
    candidates = _rows_of_words(rows, first, columns, usual)
    heading = _choose(rows, lines, candidates, columns, width)
    if heading and _names_every_column(rows[heading.top], rows[first]):
        return heading
    mixed = first + 1 < len(rows) and any(is_word(rows[first][column]) for column in columns)
    if mixed or has_numbers_for_names(rows[first], rows[first + 1 :], columns):
        return Heading(first, doubtful=True)
    if heading and (size(rows[heading.top]) > 1 or lines[heading.top] + 1 == lines[first]):
        return Heading(heading.top, doubtful=True)
    return _above_without_values(rows, first, columns)


def _first_data_row(rows: list[Row], columns: list[int]) -> int:
    def values(row: Row) -> int:
        return sum(is_value(row[index]) for index in columns)

    def words(row: Row) -> int:
        return sum(is_word(row[index]) for index in columns)

    def is_data(row: Row) -> bool:
        return values(row) >= max(1, words(row)) and not (is_comment(row[0]) and words(row))

    first = next((index for index, row in enumerate(rows) if is_data(row)), 0)
    # Settings such as "Year, 2024" look like data, until a fuller row of names follows them.
    for index in range(first + 1, min(len(rows) - 1, first + _LONGEST_PREAMBLE)):
        row = rows[index]
        above = [earlier for earlier in rows[:index] if not is_comment(earlier[0])]
        fuller = all(extent(earlier) < extent(row) for earlier in above)
        if fuller and has_numbers_for_names(row, rows[index + 1 :], columns):
            return index
        if values(row) or 2 * words(row) <= len(columns) or is_comment(row[0]):
            continue
        keyed = columns[0] == 0 and words(row) == len(columns) > 1
        keyed = keyed and all(is_word(a[0]) and (values(a) or size(a) == 1) for a in above)
        keyed = keyed or (
            all(earlier[0].endswith(":") or size(earlier) == 1 for earlier in above)
            and size(row) > 1
        )
        # Each setting may have a line of names of its own, above its line of values.
        pairs = [bool(values(earlier)) for earlier in above[-4:]] == [False, True] * 2
        last = all(map(is_data, rows[index + 1 : index + 4])) and index + 4 <= len(rows)
        alternate = not any(values(a) and values(b) for a, b in pairwise(above))
        own_names = len({*row} - {""}) == size(row) > 1 and row not in above
        keyed = keyed or (pairs and last and alternate and own_names)
        if (fuller or keyed) and size(row) >= size(rows[index + 1]) - 1:
            return next((i for i in range(index + 1, len(rows)) if is_data(rows[i])), first)
    return first


def _rows_of_words(rows: list[Row], first: int, columns: list[int], usual: float) -> list[int]:
    """The rows above the data that could name them. A comment can only if it is just above."""
    candidates = [
        index
        for index in range(first)
        if any(is_word(rows[index][column]) for column in columns)
        and (size(rows[index]) >= min(usual / 2 + 0.5, len(columns)) or usual <= 2)
    ]
    if uncommented := [index for index in candidates if not is_comment(rows[index][0])]:
        return uncommented
    width = max(map(extent, rows[first:]))
    return [i for i in candidates if i == first - 1 and extent(rows[i]) == width]


def _choose(
    rows: list[Row], lines: list[int], candidates: list[int], columns: list[int], width: int
) -> Heading | None:
    """The fullest and lowest candidate, or the one above it while it is units or dirty data."""

    def has_rival(index: int) -> bool:
        adjacent = index - 1 in candidates and lines[index - 1] + 1 == lines[index]
        return adjacent and size(rows[index - 1]) >= min(size(rows[index]), width)

    def is_under_the_names(index: int) -> bool:
        row, above = rows[index], rows[index - 1]
        if width == 1:
            is_unit = is_units_row(row) and not _NAME_OR_UNIT.fullmatch(row[columns[0]])
            return is_unit or is_like_data(row, rows[index + 1 :], columns)
        loosely = not above[0].endswith(":") and size(above) <= width
        return is_units_row(row) or is_like_data(row, rows[index + 1 :], columns, loosely=loosely)

    if not candidates:
        return None
    header = max(candidates, key=lambda index: (min(size(rows[index]), width), index))
    while has_rival(header) and is_under_the_names(header):
        header -= 1
    rivalled = has_rival(header) and size(rows[header - 1]) <= width
    return Heading(header, rival=header - 1 if rivalled else None)


def _names_every_column(names: Row, data: Row) -> bool:
    """All but one, that is: the row names need none."""
    reaches = size(names) > 1 or size(data) <= 1 or extent(names) >= extent(data)
    return size(names) >= size(data) - 1 and reaches


def _above_without_values(rows: list[Row], first: int, columns: list[int]) -> Heading:
    """Rows above the first value are data with gaps, or a header that is mostly blank."""
    while first and all(rows[first - 1][column] in MISSING for column in columns):
        row = rows[first - 1]
        if extent(row) <= columns[0] or is_comment(row[0]):
            break
        if not row[0] and not is_like_data(row, rows[first:], columns):
            return Heading(first - 1, doubtful=True)
        first -= 1
    return Heading(first, names=False, doubtful=True)
