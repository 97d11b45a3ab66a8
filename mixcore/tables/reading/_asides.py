"""The lines below the header that are not data: comments, units, repeated names and footnotes."""

import re

import numpy as np
import pyarrow.compute as pc

from mixcore._shared.arrays import Ints
from mixcore.tables.reading._cells import Grid, mask, matches, present
from mixcore.tables.reading._report import Report, numbered, quoted
from mixcore.tables.reading._rows import is_survey_key, is_units_row
from mixcore.tables.reading._spelling import NUMBER, is_value, is_word

_FOOTNOTE = re.compile(r"(?i)(sources?|notes?|quelle|exported|generated|end of)\b|[*†©]|\(\d+ rows")
_RULE = re.compile(r"[-=:+ ]*")
_LONGEST_FOOTER = 20
_MOST_UNIT_ROWS = 3


def without(lines: Ints, skipped: Ints) -> Ints:
    return np.setdiff1d(lines, skipped, assume_unique=True) if len(skipped) else lines


def find_asides(
    grid: Grid, body: Ints, names: list[str], numeric: list[int], sizes: Ints, report: Report
) -> Ints:
    """`numeric` are the columns of values, and `sizes` the number of filled cells in each line."""
    found = {"as comments": _comments(grid, body, numeric)}
    body = without(body, found["as comments"])
    if numeric and len(body) > 1:
        top = grid.rows(body[: _MOST_UNIT_ROWS + 1])
        if is_survey_key(top[1]):
            found["as the questions of a survey"] = body[:2]
        elif (
            any(names)
            and all(map(_RULE.fullmatch, top[0]))
            and len(" ".join(top[0])) > 1 + 2 * (len(names) == 1)
        ):
            found["as a dividing line"] = body[:1]
        elif any(names):
            units = [is_units_row([row[index] for index in numeric]) for row in top[:-1]]
            found["as units"] = body[: [*units, False].index(False)]
        if len(numeric) > 3 or any(is_word(names[index]) for index in numeric):
            found["as the header repeated"] = _repeats(grid, body, names)
        found["as notes below the table"] = _footer(grid, body, numeric, sizes)
    for reason, lines in found.items():
        if len(lines):
            text = quoted(" ".join(grid.rows(lines[:1])[0]))
            report.notes.append(f"Skipped {numbered('line', lines)} {reason}: {text}.")
    return np.unique(np.concatenate(list(found.values())))


def _comments(grid: Grid, body: Ints, numeric: list[int]) -> Ints:
    first = grid.text[0]
    marked = mask(pc.or_(pc.starts_with(first, "#"), pc.starts_with(first, "//")))
    lines = body[marked[body]]
    lines = lines[present(first.take(lines))]
    if not numeric or not len(lines):
        return lines[:0]
    valued = np.any([matches(grid.text[j].take(lines), NUMBER) for j in numeric], axis=0)
    if numeric[0] == 0:
        # A spreadsheet shows "###" for a number that is too wide, and "#SPILL!" for an error.
        return lines[~(valued & matches(first.take(lines), r"#{3,}|#\pL+[!?]"))]
    # In a column of text, "#12" or "#ff0000" is a label if such rows hold numbers.
    label = valued.any() & matches(first.take(lines), r"#\S+")
    return lines[~(valued | label)]


def _repeats(grid: Grid, body: Ints, names: list[str]) -> Ints:
    lines = body
    for column, name in zip(grid.text, names, strict=True):
        if len(lines):
            lines = lines[mask(pc.equal(column.take(lines), name))]
    return lines


def _footer(grid: Grid, body: Ints, numeric: list[int], sizes: Ints) -> Ints:
    """Closing lines of prose. A last row that merely lacks its numbers is not among them."""
    tail = body[1:][-_LONGEST_FOOTER:]
    rows = grid.rows(tail)
    usual = np.median(sizes[body])
    start = len(tail)
    for index in reversed(range(len(tail))):
        cells = [cell for cell in rows[index] if cell]
        announced = _FOOTNOTE.match(cells[0]) is not None and len(" ".join(cells)) > 8
        valued = any(is_value(rows[index][column]) for column in numeric)
        if not is_word(cells[0]) or (valued and not (announced and is_word(rows[index][0]))):
            break
        if valued and 0 not in numeric and len(cells) >= usual:
            break
        previous = body[len(body) - len(tail) + index - 1]
        apart = tail[index] > previous + 1 and (len(cells) < usual or " " in cells[0])
        prose = 0 in numeric and len(" ".join(cells).split()) > 2 and len(cells) != usual > 1
        if announced or apart or prose:
            start = index
    return tail[start:]
