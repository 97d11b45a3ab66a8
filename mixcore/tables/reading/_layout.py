"""Cutting the table out of a grid: its names, and the lines and columns that hold data."""

import re

import numpy as np

from mixcore._shared.arrays import Ints
from mixcore._shared.errors import InputError
from mixcore.tables.reading._asides import find_asides, without
from mixcore.tables.reading._cells import Column, Grid, filled, matches
from mixcore.tables.reading._header import Heading, find_header
from mixcore.tables.reading._limits import HEAD_LINES
from mixcore.tables.reading._lines import WHITESPACE
from mixcore.tables.reading._report import LISTED, Report, numbered, quoted
from mixcore.tables.reading._rows import extent, value_columns
from mixcore.tables.reading._sections import Section, find_sections, main_section
from mixcore.tables.reading._spelling import is_comment


def no_rows() -> InputError:
    return InputError("The file has no rows of data. Check that it is the right file or sheet.")


def cut_table(grid: Grid, header: int | str | None, report: Report) -> list[tuple[str, Column]]:
    """The columns with their names as written, "" where there is none."""
    occupied = [filled(column) for column in grid.text]
    if not any(cells.any() for cells in occupied):
        raise no_rows()
    sizes = np.asarray(np.sum(occupied, axis=0, dtype=np.int32))
    lines = np.flatnonzero(sizes)
    header_line, start, end = _locate(grid, lines, header, report)
    names = [""] * len(grid.text)
    if header_line is not None:
        names = grid.rows(np.array([header_line]))[0]
    body: Ints = lines[(lines >= start) & (lines < end)]
    if not len(body):
        raise no_rows()
    numeric = value_columns(grid.rows(_head(grid, body)))
    skipped = find_asides(grid, body, names, numeric, sizes, report)
    body = without(body, skipped)
    if not len(body):
        raise no_rows()
    used = [bool(cells[body].any()) for cells in occupied]
    if header_line is not None:
        names = _align_names(grid, names, header_line, body, used, report)
    if grid.widths is not None:
        _check_widths(grid.widths, occupied, names, header_line, body, report)
    kept = [index for index, name in enumerate(names) if used[index] or name]
    if len(kept) > 1 and grid.widths is not None and not grid.widths[start : body[0]].any():
        start = body[0]  # empty lines under the names only set them off
    body = _with_blank_rows(body, skipped, start, report)
    return [(names[index], grid.column(index).take(body)) for index in kept]


def _head(grid: Grid, lines: Ints) -> Ints:
    return lines[: max(30, min(HEAD_LINES, 50_000 // len(grid.text)))]


def _heading(grid: Grid, section: Section) -> Heading:
    head = _head(grid, section.lines)
    width = len(grid.text) if grid.widths is None else grid.widths[head[len(head) // 2 :]].max()
    rows = grid.rows(head)
    return find_header(rows, head.tolist(), min(int(width), max(map(extent, rows))))


def _locate(
    grid: Grid, lines: Ints, header: int | str | None, report: Report
) -> tuple[int | None, int, int]:
    """The position of the header, if any, and those at which the data start and have ended."""
    sections = find_sections(grid, lines)
    if isinstance(header, int):
        if header > len(grid.text[0]):
            raise InputError(
                f"The header cannot be on line {header}: the file has {len(grid.text[0]):,} lines. "
                "Choose an earlier line."
            )
        section = next((s for s in sections if s.lines[-1] >= header), sections[-1])
        top, named = header - 1, True
    else:
        section = main_section(sections)
        found = _heading(grid, section)
        top, named = int(section.lines[found.top]), found.names and header == "auto"
    report.options["header"] = top + 1 if named else None
    for side, skipped in (
        ("above", lines[lines < top]),
        ("below", lines[lines > section.lines[-1]]),
    ):
        if len(skipped):
            text = quoted(" ".join(grid.rows(skipped[:1])[0]))
            report.notes.append(f"Skipped {numbered('line', skipped)} {side} the table: {text}.")
    if header == "auto":
        _offer_other_header(found, section.lines, report)
    _offer_other_tables(grid, [s for s in sections if s is not section], report)
    return top if named else None, top + named, int(section.lines[-1]) + 1


def _offer_other_header(found: Heading, lines: Ints, report: Report) -> None:
    line = int(lines[found.top]) + 1
    if found.rival is not None:
        rival = int(lines[found.rival]) + 1
        report.offer(f"Use line {rival} as the column names, not line {line}.", header=rival)
    if found.doubtful and found.names:
        report.notes.append(f"Line {line} was taken as the column names.")
        report.offer(f"Read line {line} as data, not as names.", header=None)
    elif found.doubtful:
        report.notes.append("No header was found, so the columns were given names.")
        report.offer(f"Use line {line} as the column names.", header=line)


def _offer_other_tables(grid: Grid, sections: list[Section], report: Report) -> None:
    for section in [s for s in sections if len(s.lines) > 3 and s.n_values > 2][:LISTED]:
        found = _heading(grid, section)
        if found.names and not (found.doubtful and len(section.lines) < 6):
            line = section.lines[found.top : found.top + 1]
            names, number = quoted(" ".join(grid.rows(line)[0])), int(line[0]) + 1
            report.offer(f"Read the other table, {names} on line {number}.", header=number)


def _align_names(
    grid: Grid,
    names: list[str],
    header_line: int,
    body: np.ndarray,
    used: list[bool],
    report: Report,
) -> list[str]:
    if is_comment(names[0]) and not re.match(r"#$|# ?of\b", names[0]):
        names = [names[0].lstrip("#/ "), *names[1:]]
    if grid.widths is None:
        return names
    width = int(grid.widths[header_line])
    if report.options["delimiter"] == WHITESPACE:
        names = [name.removesuffix(",") for name in names]
        if names[0].endswith(":") and (grid.widths[body] == width - 1).all():  # as in "Data: y x"
            return [*names[1:], ""]
    if not 0 < width < len(names) or not used[width] or (grid.widths[body] <= width).any():
        return names
    # R writes no name above its row names, which are all different.
    labels = grid.text[0].take(body)
    distinct = len(labels.unique()) == len(labels) and not matches(labels, r"-?\d*[.,]\d+").any()
    problem = f"Line {header_line + 1} has fewer names than the rows have cells"
    if distinct and (grid.widths[body] == width + 1).all():
        report.notes.append(f"{problem}, so the first column was read as row names, as in R.")
        return ["", *names[:-1]]
    report.notes.append(f"{problem}. Check that each name is above its values.")
    return names


def _check_widths(
    widths: np.ndarray,
    occupied: list[np.ndarray],
    names: list[str],
    header_line: int | None,
    body: np.ndarray,
    report: Report,
) -> None:
    """A line with too many or too few cells may have its values under the wrong names."""
    named = max((index + 1 for index, name in enumerate(names) if name), default=0)
    usual = int(np.bincount(widths[body]).argmax())
    allowed = max(usual, named, 0 if header_line is None else int(widths[header_line]))
    for cells in occupied[allowed:]:
        if cells[body].any():
            line = body[cells[body].argmax()]
            raise InputError(
                f"Line {line + 1} has {widths[line]} cells where the table has {allowed}. "
                "Put quotes around a cell that contains the delimiter, or choose another delimiter."
            )
    needed = max([named, *(j + 1 for j, cells in enumerate(occupied) if cells[body].any())])
    short = np.flatnonzero(widths[body] < needed)
    if len(short) and report.options["delimiter"] == WHITESPACE:
        line = body[short[0]]
        raise InputError(
            f"Line {line + 1} has {widths[line]} of {needed} cells, and spaces do not show which "
            "are missing. Write NA in empty cells and quote names with spaces, or save as CSV."
        )
    if len(short):
        report.notes.append(
            f"There are fewer than {needed} cells in {numbered('row', short)}. "
            "The last columns were left empty there."
        )


def _with_blank_rows(
    body: np.ndarray, skipped: np.ndarray, start: int, report: Report
) -> np.ndarray:
    """Blank rows keep their place, so that results line up, unless the file is double spaced."""
    if len(body) > 2 and (np.diff(body) > 1).all() and len(set(np.diff(body))) == 1:
        return body
    if body[-1] + 1 - start == len(body) + len(skipped[(start <= skipped) & (skipped < body[-1])]):
        return body
    rows = without(np.arange(start, body[-1] + 1), skipped)
    blank = np.flatnonzero(~np.isin(rows, body))
    report.notes.append(
        f"Blank rows are kept, as rows of missing values: {numbered('row', blank)}."
    )
    return rows
