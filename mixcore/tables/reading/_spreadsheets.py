"""Excel and OpenDocument workbooks."""

import re
from itertools import dropwhile

import numpy as np
import pyarrow as pa

from mixcore._shared.errors import InputError
from mixcore.tables.native import Parser
from mixcore.tables.native.workbooks import Workbook
from mixcore.tables.reading._cells import TEXT, Grid, number_text, trimmed
from mixcore.tables.reading._kinds import number_kind
from mixcore.tables.reading._layout import no_rows
from mixcore.tables.reading._limits import check_sheet, check_unpacked
from mixcore.tables.reading._report import Report, listed, quoted

_ABOUT_THE_DATA = re.compile(
    r"(?i)set ?up|settings|read ?me|\bnotes\b|\binfo|meta ?data|code ?book|contents|protocol|layout"
)


def read_workbook(data: bytes, sheet: str | None, report: Report, *, formats: bool) -> Grid:
    with Parser(Workbook, data, "spreadsheet") as parser:
        check_unpacked(parser("unpacked_size"))
        other_cells = 0
        for height, width in parser("loaded_at_once"):
            check_sheet(height, width, other_cells)
            other_cells += height * width
        visible = parser("open")
        report.sheets = tuple(visible)
        if sheet is not None and visible and sheet not in visible:
            raise InputError(
                f"There is no sheet {quoted(sheet)}. Choose among {listed(report.sheets, quoted)}."
            )
        names = [name for name in visible if (name == sheet if sheet else visible[name])]
        name = report.options["sheet"] = _best_sheet(parser, names or list(visible))
        if sheet is None and len(visible) > 1:
            report.notes.append(f"Of the {len(visible)} sheets, {quoted(name)} was read.")
        if parser("has_bare_formulas", name):
            report.notes.append(
                "Some formulas have no saved result and were read as missing. "
                "Open the workbook in a spreadsheet program and save it again."
            )
        columns = parser("columns", name)
        codes = [pa.array(cells, TEXT) for cells in parser("formats", name)] if formats else None
    stored = [np.frombuffer(numbers) for numbers, _ in columns]
    text = [
        trimmed(pa.array(words, TEXT).fill_null(number_text(numbers)))
        for numbers, (_, words) in zip(stored, columns, strict=True)
    ]
    return Grid(text, stored, formats=codes)


def _best_sheet(parser: Parser, names: list[str]) -> str:
    """The first sheet with measurements, which passes over a cover, notes or a list of wells."""
    ranks = {}
    for name in sorted(names, key=lambda name: bool(_ABOUT_THE_DATA.search(name))):
        check_sheet(*parser("extent", name))
        height, width, rows = parser("head", name)
        check_sheet(height, width)
        if any(map(_holds_measurements, zip(*rows, strict=True))):
            return name
        if height:
            numbered = sum(any(isinstance(cell, float) for cell in row) for row in rows) > 2
            ranks[name] = (1, 0) if numbered else (0, height)
    if ranks:
        return max(ranks, key=lambda name: ranks[name])
    if len(names) == 1:
        raise InputError(f"The sheet {quoted(names[0])} is empty. Choose another sheet or file.")
    raise no_rows()


def _holds_measurements(column: tuple[float | str, ...]) -> bool:
    values = np.array([cell for cell in column if isinstance(cell, float)])
    if len(values) < 3:
        return False
    above = column[: len(column) - len(list(dropwhile(lambda c: isinstance(c, str), column)))]
    name = next((str(cell) for cell in reversed(above) if cell), "")
    return number_kind(name, values).name == "number"
