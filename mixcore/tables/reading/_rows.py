"""What one row of cells is, judged by the rows around it: names, units, or data."""

import re
from itertools import pairwise

import numpy as np

from mixcore.tables.reading._frequencies import is_grid, is_ordered
from mixcore.tables.reading._spelling import MEASURE, MISSING, is_date, is_number, is_value, is_word

Row = list[str]

# Under the names, loggers and databases also write each column's format, type or treatment.
_UNIT = re.compile(
    rf"[(\[].*[)\]]|{MEASURE}|[0-9]+[sdn]|TS|RN|Avg|Smp|Tot"
    r"|(?i:(?:yy(?:yy)?|mm|dd|hh|ss)(?:[-/.: ](?:yy(?:yy)?|mm|dd|hh|ss))+"
    r"|(?:int|float)(?:32|64)?|integer|double|numeric|string|text|unitless|dimensionless)"
)
_PLAIN = re.compile(r"-?\d{1,15}(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?")
# What people write in place of a measurement.
_REMARK = re.compile(
    r"(?i)(?:about|approx\.?|ca\.?|circa|over|under|above|below) ?[0-9].*|[-+]?[0-9]*[.,][0-9].*"
    r"|\W*[0-9][\W0-9]*|(?:not|no|see|below|above|too|out of) .*|n\.?[a-z]\.?|tb[acd]|qns"
    r"|pending|err(?:or)?|fail(?:ed)?|refused|absent|invalid|lost|dead|died|broken|neg(?:ative)?"
    r"|excluded|omitted|skipped|insufficient|saturated|ha?emoly[sz]ed|clotted|empty|over"
)


def size(row: Row) -> int:
    return sum(cell not in MISSING for cell in row)


def extent(row: Row) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def value_columns(rows: list[Row]) -> list[int]:
    """The columns that hold numbers or dates, judged below where a title could reach."""
    body = rows[len(rows) // 2 :]
    body = body[:: max(1, len(body) // 25)]
    columns = []
    for index, cells in enumerate(zip(*body, strict=True)):
        present = [cell for cell in cells if cell not in MISSING]
        if present and 2 * sum(map(is_value, present)) >= len(present):
            columns.append(index)
    return columns


def is_units_row(row: Row) -> bool:
    cells = [cell for cell in row if cell not in MISSING]
    units = sum(len(cell) < 60 and _UNIT.fullmatch(cell) is not None for cell in cells)
    return units > len(cells) / 2 and not any(map(is_number, cells))


def is_survey_key(row: Row) -> bool:
    """Qualtrics writes the names, then the questions, then such a row, then the answers."""
    return row[0].startswith('{"ImportId"')


def _pattern(label: str) -> str:
    """The same for "A1" and "B12", and for "Ann" and "Robert"."""
    kinds = (
        "0" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in label
    )
    return re.sub(r"(.)\1+", r"\1", "".join(kinds))


def is_like_data(row: Row, data: list[Row], columns: list[int], *, loosely: bool = False) -> bool:
    """Whether a row with words where the `columns` of `data` have values belongs among them.

    It does if the words are remarks, or if it is labelled as they are. Labels without digits are
    as likely to be names, and count only `loosely`.
    """
    words = [row[column] for column in columns if is_word(row[column])]
    if words and all(len(word) < 100 and _REMARK.fullmatch(word) for word in words):
        return True
    others = [other for other in data[:100] if other != row or len(row) == 1]
    if any(is_word(a) and a == b for other in others for a, b in zip(row, other, strict=True)):
        return True
    labels = {j: _pattern(cell) for j, cell in enumerate(row) if j not in columns and cell}
    alike = [p for j, p in labels.items() if any(_pattern(other[j]) == p for other in others[:20])]
    return any("0" in pattern for pattern in alike) or (loosely and 0 < len(alike) == len(labels))


def has_numbers_for_names(row: Row, below: list[Row], columns: list[int]) -> bool:
    """Dates, doses or positions above values that look nothing like them."""
    named = [index for index in columns if is_value(row[index])]
    names = [row[index] for index in named]
    cells = [[other[index] for other in below[:40] if is_value(other[index])] for index in named]
    if len(names) < 2 or len(below) < 2:
        return False
    for is_kind in (is_date, _is_year):
        if all(map(is_kind, names)) and not any(is_kind(c) for column in cells for c in column):
            return True
    positions = _plain_values(names)
    if len(positions) < len(names) or any(a >= b for a, b in pairwise(positions)):
        return False
    values = [_plain_values(column) for column in cells]
    if _step_evenly(positions) and (len(names) > 2 or positions == [0, 1]):
        fractional = any(value % 1 for column in values for value in column)
        rows = (_plain_values([other[index] for index in named]) for other in below[:40])
        if (fractional or len(names) > 4) and not any(map(_step_evenly, rows)):
            return True
    if len(names) > 4 and is_grid(np.array(positions)):  # such as sizes that rise by a ratio
        rows = (_plain_values([other[index] for index in named]) for other in below[:40])
        if not any(is_ordered(np.array(other)) for other in rows):
            return True
    return all(map(_is_unlike, positions, values))


def _is_year(cell: str) -> bool:
    return re.fullmatch("(19|20)[0-9]{2}", cell) is not None


def _plain_values(cells: list[str]) -> list[float]:
    plain = (cell for cell in cells if _PLAIN.fullmatch(cell))
    return [float(cell.replace(",", ".")) for cell in plain]


def _step_evenly(values: list[float]) -> bool:
    steps = {b - a for a, b in pairwise(values)}
    return len(steps) == 1 and min(steps) > 0 and not any(value % 1 for value in values)


def _is_unlike(name: float, values: list[float]) -> bool:
    """Whole above fractions, or well outside their range."""
    if len(values) < 5:
        return False
    if not name % 1 and sum(value % 1 > 0 for value in values) >= 0.85 * len(values):
        return True
    low, high = min(values), max(values)
    return not 1.5 * low - high / 2 <= name <= 1.5 * high - low / 2
