"""Excel and OpenDocument workbooks."""

import io
from typing import Any
from zipfile import ZipFile

import numpy as np
import pyarrow as pa

from mixcore._shared.errors import InputError
from mixcore.tables.reading._archives import (
    check_archive,
    check_xlsx_sheet,
    has_bare_formulas,
    has_password,
)
from mixcore.tables.reading._cells import TEXT, Grid, number_text, trimmed
from mixcore.tables.reading._layout import no_rows
from mixcore.tables.reading._limits import check_sheet
from mixcore.tables.reading._report import Report, listed, quoted


def read_workbook(data: bytes, sheet: str | None, report: Report) -> Grid:
    import python_calamine as calamine

    archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    if archive:
        check_archive(archive)
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError:
        raise has_password() from None
    with workbook:
        sheets = [s for s in workbook.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        report.sheets = tuple(s.name for s in sheets)
        if not sheets:
            raise no_rows()
        if sheet is not None and sheet not in report.sheets:
            raise InputError(
                f"There is no sheet {quoted(sheet)}. Choose among {listed(report.sheets, quoted)}."
            )
        visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        names = [sheet] if sheet else visible or list(report.sheets)
        name, cells = _first_table(workbook, archive, names)
        if sheet is None and len(sheets) > 1:
            report.notes.append(f"Of the {len(sheets)} sheets, {quoted(name)} was read.")
        if archive and has_bare_formulas(archive, name):
            report.notes.append(
                "Some formulas have no saved result and were read as missing. "
                "Open the workbook in a spreadsheet program and save it again."
            )
        report.options["sheet"] = name
        return _grid(cells)


def _first_table(workbook: Any, archive: ZipFile | None, names: list[str]) -> tuple[str, Any]:
    """The first sheet with several rows of numbers, which passes over a cover or notes."""
    fallback = None
    for name in names:
        if archive:
            check_xlsx_sheet(archive, name)
        cells = workbook.get_sheet_by_name(name)
        if cells.start is None:
            continue
        check_sheet(cells.end[0] + 1, cells.width)
        head = cells.to_python(nrows=100)
        if sum(any(type(cell) in (int, float) for cell in row) for row in head) > 2:
            return name, cells
        if fallback is None or cells.height > fallback[1].height:
            fallback = name, cells
    if fallback is None and len(names) == 1:
        raise InputError(f"The sheet {quoted(names[0])} is empty. Choose another sheet or file.")
    if fallback is None:
        raise no_rows()
    return fallback


def _grid(cells: Any) -> Grid:
    above = [""] * cells.start[0]  # keeps the row numbers that the spreadsheet shows
    text, stored = [], []
    for found in zip(*cells.to_python(), strict=True):
        column = [*above, *found]
        numbers = np.array([cell if type(cell) in (int, float) else np.nan for cell in column])
        words = pa.array([None if type(c) in (int, float) else str(c) for c in column], TEXT)
        stored.append(numbers.astype(np.float64))
        text.append(trimmed(words.fill_null(number_text(stored[-1]))))
    return Grid(text, stored)
