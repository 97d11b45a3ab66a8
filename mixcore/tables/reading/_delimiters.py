"""Finding what separates the cells of a text file, from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import dropwhile, pairwise

from mixcore.tables.reading._limits import HEAD_LINES
from mixcore.tables.reading._report import Report, quoted
from mixcore.tables.reading._spelling import MISSING, is_comment, is_number, is_value, is_word

WHITESPACE = "whitespace"
# In order of trust: commas and spaces also occur inside numbers and names.
_CANDIDATES = ("\t", ";", "|", ",", WHITESPACE)
_HEAD_BYTES = 400_000


@dataclass(frozen=True)
class _Split:
    delimiter: str
    width: int
    share: float  # of the lines that have that width
    header_agrees: bool


def _first_lines(data: bytes) -> list[str]:
    end = data.find(b"\n", _HEAD_BYTES, 5 * _HEAD_BYTES)
    head = data[: end if end > 0 else 5 * _HEAD_BYTES].decode(errors="ignore")
    return [line for line in head.split("\n") if line.strip()][:HEAD_LINES]


def head_lines(data: bytes) -> list[str]:
    """The first lines that are neither blank nor comments."""
    lines = _first_lines(data)
    return [line for line in lines if not is_comment(line.strip())] or lines


def _has_commented_names(data: bytes, delimiter: str) -> bool:
    """Whether the data follow a line such as "# x,y", as NumPy writes it."""
    for above, line in pairwise(_first_lines(data)):
        if not is_comment(line):
            (names,), (cells,) = split_lines([above], delimiter), split_lines([line], delimiter)
            fits = len(names) == len(cells) > 1 and any(map(is_value, cells))
            return fits and is_comment(above) and ", " not in above
    return False


def split_lines(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == WHITESPACE:
        lines, delimiter = [line.replace("\t", " ").strip() for line in lines], " "
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        rows = [line.split(delimiter) for line in lines]
    return [[cell.strip() for cell in row] for row in rows]


def is_aligned(lines: list[str]) -> bool:
    """Whether wide gaps divide the lines evenly where single spaces, as in names, do not."""
    rows = [re.split(r"[ \t]{2,}|\t", line.strip()) for line in lines]
    rows = list(dropwhile(lambda row: len(row) == 1, rows))
    if len({len(row) for row in rows}) != 1:
        return False
    words = [[cell.split() for cell in row] for row in rows]
    crowded = any(len(cell) > 1 and all(map(is_number, cell)) for row in words for cell in row)
    return not crowded and len({sum(map(len, row)) for row in words}) > 1


def usual_width(rows: list[list[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width] * min(width, 2), width), default=1)


def _try(lines: list[str], delimiter: str) -> _Split | None:
    rows = split_lines(lines, delimiter)
    width = usual_width(rows)
    if width < 2:
        return None
    valued = (i for i, row in enumerate(rows) if len(row) == width and any(map(is_value, row)))
    first = next(valued, None)
    if first is None and delimiter == WHITESPACE:
        return None
    if delimiter == WHITESPACE and first and len(rows[first - 1]) == 1 and is_word(rows[first][-1]):
        return None  # one name above cells such as "5 kg"
    body = rows[first or 0 :]
    share = sum(len(row) == width for row in body) / len(body)
    above = len(rows[first - 1]) if first else width
    return _Split(delimiter, width, share, above == width or above == width - 1 > 1)


def _reads_as_pairs(body: list[str]) -> bool:
    """Whether lines such as 3,25 with no header are more likely two whole numbers than one."""
    pairs = [line.split(",") for line in body if line not in MISSING]
    if any(len(pair) != 2 or re.match("0[0-9]", pair[1]) for pair in pairs):
        return False
    firsts = [pair[0] for pair in pairs]
    counting = len(pairs) > 2 and all(
        a.isdecimal() and b.isdecimal() and int(b) == int(a) + 1 for a, b in pairwise(firsts)
    )
    # Decimals are written to a fixed number of places, or else without trailing zeros.
    uneven = len({len(pair[1]) for pair in pairs}) > 1
    return counting or (uneven and any(re.fullmatch("[0-9]+0", pair[1]) for pair in pairs))


def _is_one_column(lines: list[str], delimiter: str, report: Report) -> bool:
    """Whether the delimiter is only part of a number, as in 3,25 or 1 250."""
    lines = [line.strip() for line in lines]
    first = next((i for i, line in enumerate(lines) if is_value(line)), len(lines))
    body = lines[first:]
    if not body or sum(map(is_word, body)) > max(1, len(body) / 10):
        return False
    above = split_lines(lines[:first], delimiter)
    if sum(any(map(is_number, row)) and len(row) > 1 for row in above) > len(body):
        return False
    rows = split_lines(body, delimiter)
    width = usual_width(rows)
    if above and len(above[-1]) != width:
        return True
    if above and delimiter == "," and ", " not in lines[first - 1]:
        return False
    if any(len(row) != width for row in rows if not is_word(row[0]) and row[0] not in MISSING):
        one = True
    elif not all(is_number(cell) or cell in MISSING for cell in rows[0]):
        return True
    elif above:
        # "weight, kg" over 3,25 is one name: a writer of CSV would space both lines or neither.
        one = delimiter == ","
        if not one:
            return False
    else:
        one = width == 2 and not _reads_as_pairs(body) if delimiter == "," else False
        one = one or any(re.match("0[0-9]", cell) for row in rows for cell in row[1:])
    example = quoted(next((b for b, r in zip(body, rows, strict=False) if len(r) > 1), body[0]))
    if one:
        report.notes.append(f"Lines such as {example} were read as one number each.")
        report.offer(f"Read {example} as separate columns.", delimiter=delimiter, decimal=".")
    else:
        report.notes.append(f"Lines such as {example} were read as separate columns.")
        report.offer(f"Read {example} as one number.", delimiter=";", decimal=None)
    return one


def _all_numbers(lines: list[str], delimiter: str) -> bool:
    rows = split_lines(lines[-5:], delimiter)
    return all(is_number(cell) and cell[-1] != "," for row in rows for cell in row)


def detect_delimiter(data: bytes, report: Report) -> str:
    """The delimiter. For a file of one column it is one that the lines do not contain."""
    lines = head_lines(data)
    splits = [split for candidate in _CANDIDATES if (split := _try(lines, candidate))]
    if all(split.delimiter == WHITESPACE for split in splits) and is_aligned(lines):
        return WHITESPACE
    if splits:
        enough = 0.8 * max(split.share for split in splits)
        splits = [s for s in splits if s.share >= enough or s.delimiter != WHITESPACE]
        best = max(
            splits,
            key=lambda s: (s.delimiter != WHITESPACE and s.header_agrees, s.share >= enough),
        )
        spaced = splits[-1].delimiter == WHITESPACE and (
            _all_numbers(lines, WHITESPACE) or (splits[-1].header_agrees and not best.header_agrees)
        )
        delimiter = WHITESPACE if best.delimiter == "," and spaced else best.delimiter
        if delimiter == "," and _has_commented_names(data, delimiter):
            return delimiter
        if delimiter not in (",", WHITESPACE) or not _is_one_column(lines, delimiter, report):
            return delimiter
    unused = (candidate for candidate in ",;\t|" if candidate.encode() not in data)
    rarest = min(";\t|", key=lambda candidate: sum(candidate in line for line in lines))
    return next(unused, rarest)
