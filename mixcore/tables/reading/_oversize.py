"""Refusing a text file that is just past the limits, without splitting all of it.

So near the limits, it matters which lines are titles, comments or notes. The two ends of the file
and the lines around its gaps are therefore read as a table, and the plain lines between counted.
"""

import re
from collections.abc import Callable
from itertools import chain, islice

import numpy as np

from mixcore._shared.errors import InputError
from mixcore.tables.reading._cells import Grid
from mixcore.tables.reading._layout import cut_table
from mixcore.tables.reading._limits import HEAD_LINES, check_shape
from mixcore.tables.reading._report import Report

_END_LINES = HEAD_LINES + 100  # as many as finding the table looks at
_BLANK = re.compile(rb"\n[^\n0-9A-Za-z]*+(?=\n)")  # at least those that could end a table
_COMMENT = re.compile(rb"\n[^\n0-9A-Za-z#/]*+[#/]")
_NEAR_GAP, _MOST_GAPS = 20, 200
_CHUNK = 2**22


def refuse_oversize(
    data: bytes, split: Callable[[bytes], Grid], header: int | str | None, report: Report
) -> None:
    """It raises only for a table that is surely too large. `split` takes any part of `data`."""
    runs = _plain_runs(data)
    if not runs or (isinstance(header, int) and header > _END_LINES) or _has_open_quote(data):
        return
    bounds = [0, *chain.from_iterable(runs), len(data)]
    outline = b"".join(
        data[start:end] for start, end in zip(bounds[::2], bounds[1::2], strict=True)
    )
    try:
        columns = cut_table(split(outline), header, Report(dict(report.options)))
    except InputError:
        return  # the whole file will give the reason, with the right line numbers
    n_rows = len(columns[0][1])
    if outline.count(b"\n") - n_rows >= _END_LINES:  # a run may lie outside the table
        return
    # A header that is repeated holds every word of the names, such as the longest.
    words = [word for name, _ in columns for word in re.findall(r"\w+", name)]
    longest = max(words, key=len, default="").encode()
    for start, end in runs:
        n_comments = sum(1 for _ in _COMMENT.finditer(data, start - 1, end))
        n_headers = data.count(longest, start, end) if longest else 0
        n_rows += data.count(b"\n", start, end) - n_comments - n_headers
    check_shape(n_rows, len(columns))


def _plain_runs(data: bytes) -> list[tuple[int, int]]:
    """Where each stretch of lines starts and ends that is far from the ends and from any gap."""
    first, last = _skip(data, 0, _END_LINES), _skip(data, len(data), -_END_LINES)
    gaps = [gap.end() for gap in islice(_BLANK.finditer(data, max(0, first - 1), last), _MOST_GAPS)]
    if len(gaps) == _MOST_GAPS:
        return []
    starts = [first, *(_skip(data, gap, _NEAR_GAP) for gap in gaps)]
    ends = [*(_skip(data, gap, -_NEAR_GAP) for gap in gaps), last]
    return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


def _skip(data: bytes, position: int, n_lines: int) -> int:
    """The start of the line that is so many later, or earlier."""
    for _ in range(abs(n_lines)):
        if n_lines > 0:
            position = data.find(b"\n", position) + 1 or len(data)
        else:
            position = data.rfind(b"\n", 0, max(0, position - 1)) + 1
    return position


def _has_open_quote(data: bytes) -> bool:
    """Whether any line ends inside quotes, and so is not a row of its own."""
    if b'"' not in data:
        return False
    everything, n_before = np.frombuffer(data, np.uint8), 0
    for first in range(0, len(data), _CHUNK):
        chunk = everything[first : first + _CHUNK]
        quotes, line_ends = np.flatnonzero(chunk == ord('"')), np.flatnonzero(chunk == ord("\n"))
        if ((n_before + np.searchsorted(quotes, line_ends)) % 2).any():
            return True
        n_before += len(quotes)
    return False
