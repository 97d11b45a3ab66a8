"""Telling the header from a title above it and the data below it."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from mixcore.tables.reading._spelling import (
    MISSING,
    is_comment,
    is_date,
    is_number,
    is_value,
    is_word,
)

_UNIT = re.compile(
    r"[(\[].*[)\]]|%|°.?|units?|years?|days?|sec|min|deg"
    r"|(?:[kcmµμnd]?(?:m|g|l|L|s|mol|Hz|Pa|V|W|J)|h)[23²³]?(?:/\w{1,4})?"
)
# What people write in place of a measurement.
_REMARK = re.compile(
    r"(?i)(?:about|approx\.?|ca\.?|circa|over|under|above|below) ?[0-9].*|[-+]?[0-9]*[.,][0-9].*"
    r"|\W*[0-9][\W0-9]*"
    r"|pending|err(?:or)?|failed|refused|absent|invalid|lost|tb[acd]|not .*|see .*|n\.?[a-z]\.?"
)
_LONGEST_PREAMBLE = 60


@dataclass(frozen=True)
class Heading:
    """Indices into the rows that were searched.

    `doubtful` invites the opposite reading, and `rival` is another row that could be the header.
    """

    header: int | None
    first_data: int
    doubtful: bool = False
    rival: int | None = None


def _size(row: list[str]) -> int:
    return sum(cell not in MISSING for cell in row)


def _extent(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell not in MISSING]
    units = sum(_UNIT.fullmatch(cell) is not None for cell in cells)
    return units > len(cells) / 2 and not any(map(is_number, cells))


def is_survey_key(row: list[str]) -> bool:
    """Qualtrics writes the names, then the questions, then such a row, then the answers."""
    return row[0].startswith('{"ImportId"')


def value_columns(rows: list[list[str]]) -> list[int]:
    """The columns that hold numbers or dates, judged below where a title could reach."""
    body = rows[len(rows) // 2 :]
    body = body[:: max(1, len(body) // 25)]
    columns = []
    for index, cells in enumerate(zip(*body, strict=True)):
        present = [cell for cell in cells if cell not in MISSING]
        if present and 2 * sum(map(is_value, present)) >= len(present):
            columns.append(index)
    return columns


def _has_numbers_for_names(rows: list[list[str]], columns: list[int]) -> bool:
    """Dates, doses or positions 0, 1, 2 above values that look nothing like them."""
    names = [rows[0][index] for index in columns if rows[0][index]]
    below = [[row[index] for index in columns if row[index]] for row in rows[1:20]]

    def rising(cells: list[str]) -> bool:
        whole = all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells)
        return whole and all(int(a) < int(b) for a, b in pairwise(cells))

    def is_year(cell: str) -> bool:
        return re.fullmatch("(19|20)[0-9]{2}", cell) is not None

    if len(names) < 2 or len(below) < 2:
        return False
    values = [cell for row in below for cell in row if is_value(cell)]
    if all(map(is_date, names)) and not any(map(is_date, values)):
        return True
    if all(map(is_year, names)) and not any(map(is_year, values)):
        return True
    if not rising(names) or any(map(rising, below)):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(names)}
    fractional = any("." in cell or "," in cell for cell in values)
    return fractional and len(steps) == 1 and (len(names) > 2 or names == ["0", "1"])


def _first_data_row(rows: list[list[str]], lines: list[int], columns: list[int]) -> int:
    def values(row: list[str]) -> int:
        return sum(is_value(row[index]) for index in columns)

    def words(row: list[str]) -> int:
        return sum(is_word(row[index]) for index in columns)

    def is_data(row: list[str]) -> bool:
        return values(row) >= max(1, words(row)) and not (is_comment(row[0]) and words(row))

    first = next((index for index, row in enumerate(rows) if is_data(row)), 0)
    # Settings such as "Year, 2024" look like data, until a fuller row of names follows them.
    for index in range(first + 1, min(len(rows) - 1, first + _LONGEST_PREAMBLE)):
        row = rows[index]
        if values(row) or 2 * words(row) <= len(columns) or is_comment(row[0]):
            continue
        above = [earlier for earlier in rows[:index] if not is_comment(earlier[0])]
        fuller = all(_extent(earlier) < _extent(row) for earlier in above)
        apart = lines[index] > lines[index - 1] + 1 and 2 * index < len(rows)
        apart = apart and all(words(earlier) or earlier[0].endswith(":") for earlier in above)
        keyed = columns[0] == 0 and words(row) == len(columns) > 1
        keyed = keyed and all(is_word(a[0]) and (values(a) or _size(a) == 1) for a in above)
        if (fuller or apart or keyed) and _size(row) >= _size(rows[index + 1]) - 1:
            return next((i for i in range(index + 1, len(rows)) if is_data(rows[i])), first)
    return first


def _is_dirty_data(rows: list[list[str]], index: int, columns: list[int]) -> bool:
    """Whether a row without numbers is like the rows below it all the same."""
    row, below = rows[index], rows[index + 1 :]
    if all(_REMARK.fullmatch(row[column]) for column in columns if is_word(row[column])):
        return True
    others = [other for other in below if other != row or len(row) == 1]
    return any(is_word(a) and a == b for other in others for a, b in zip(row, other, strict=True))


def _rival(rows: list[list[str]], lines: list[int], header: int, named: list[int]) -> int | None:
    """The row just above the header, if it would name every column as well."""
    above = header - 1
    adjacent = above in named and lines[above] + 1 == lines[header]
    return above if adjacent and _size(rows[above]) >= _size(rows[header]) else None


def find_header(rows: list[list[str]], lines: list[int], width: int) -> Heading:
    """`rows` are the first rows that are not blank, and `lines` their positions in the file.

    `width` is the usual number of cells in a line. A title may well split into more.
    """
    if len(rows) > 2 and is_survey_key(rows[2]):
        return Heading(0, 1)
    plain = [row for row in rows if not is_comment(row[0])] or rows
    columns = value_columns(plain)
    usual = median(_size(row) for row in plain[len(plain) // 2 :])
    if not columns:
        full = (i for i, row in enumerate(rows) if row in plain and _size(row) >= usual)
        top = next(full, 0)
        return Heading(top, top + 1)
    first = _first_data_row(rows, lines, columns)
    candidates = [
        index
        for index in range(first)
        if any(is_word(rows[index][column]) for column in columns)
        and (_size(rows[index]) >= min(usual / 2 + 0.5, len(columns)) or usual <= 2)
    ]
    if uncommented := [index for index in candidates if not is_comment(rows[index][0])]:
        candidates = uncommented
    else:
        width = max(map(_extent, plain))
        candidates = [i for i in candidates if i == first - 1 and _extent(rows[i]) == width]
    named = [i for i in candidates if not (i - 1 in candidates and is_units_row(rows[i]))]
    header = max(named, key=lambda i: (min(_size(rows[i]), width), i), default=None)
    if header is not None and is_units_row(rows[candidates[-1]]) and len(columns) == 1 == usual:
        # Above a single column, "days" or "m" is as likely the name as the unit.
        header = header if rows[candidates[-1]][columns[0]][0] in "([" else candidates[-1]
    if header is not None:
        while _rival(rows, lines, header, named) is not None and _is_dirty_data(
            rows, header, columns
        ):
            header -= 1
        size, needed = _size(rows[header]), _size(rows[first])
        reaches = _extent(rows[header]) >= _extent(rows[first])
        if size >= needed - 1 and (size > 1 or needed <= 1 or reaches):
            return Heading(header, header + 1, rival=_rival(rows, lines, header, named))
    if first + 1 < len(rows) and any(is_word(rows[first][column]) for column in columns):
        return Heading(first, first + 1, doubtful=True)
    if _has_numbers_for_names(rows[first:], columns):
        return Heading(first, first + 1, doubtful=True)
    if header is not None and (_size(rows[header]) > 1 or lines[header] + 1 == lines[first]):
        return Heading(header, header + 1, doubtful=True)
    while first and all(rows[first - 1][column] in MISSING for column in columns):
        if _extent(rows[first - 1]) <= columns[0] or is_comment(rows[first - 1][0]):
            break
        first -= 1
    return Heading(None, first, doubtful=True)
