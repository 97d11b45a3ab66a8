"""A frame as a workbook. What is too much for one sheet or cell continues in another."""

import io
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from mixcore._shared.errors import InputError
from mixcore.tables.native import BUILT_IN
from mixcore.tables.typed import TypedArray
from mixcore.tables.writing._excel_cells import Cell, typed_cells

# A workbook of this size takes up to a minute to write, and CSV a few seconds.
MOST_EXCEL_CELLS = 6_000_000
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_SHEET_COLUMNS = 16_384
_CELL_LENGTH = 32_767  # in UTF-16, where an emoji counts twice
_LARGEST = 9.99999999999999e307
_MOST_FORMATS = 200  # some versions of Excel take no more
_USUAL_WIDTH, _WIDEST = 8, 40  # of a column, in characters
_BATCH_CELLS = 100_000
_LONG_CELLS = "Long cells"
_CONTINUED = f' [continued on the sheet "{_LONG_CELLS}"]'


def no_excel_file(n_rows: int, n_columns: int) -> str:
    """The advice for a table of up to this size, which is past `MOST_EXCEL_CELLS`."""
    advice = f"Past {MOST_EXCEL_CELLS:,} cells there is no Excel file. The CSV file has every cell."
    limits = [f"{_SHEET_ROWS:,} rows"] * (n_rows > _SHEET_ROWS)
    limits += [f"{_SHEET_COLUMNS:,} columns"] * (n_columns > _SHEET_COLUMNS)
    if limits:
        advice += (
            f" Excel shows no more than its first {' and '.join(limits)}, so open it in R, "
            "Python or a statistics program."
        )
    return advice


def excel_bytes(frame: pd.DataFrame) -> bytes:
    """Rows stream through temporary files, which only this user can read and which go at last."""
    if frame.size > MOST_EXCEL_CELLS:
        raise InputError(no_excel_file(*frame.shape))
    rows = range(0, max(len(frame), 1), _SHEET_ROWS)
    columns = range(0, max(frame.shape[1], 1), _SHEET_COLUMNS)
    corners = [(top, left) for top in rows for left in columns]
    file = io.BytesIO()
    with TemporaryDirectory(prefix="mixcore-") as folder:
        options = {"constant_memory": True, "tmpdir": folder}
        with xlsxwriter.Workbook(file, options) as workbook:
            writer = _Writer(workbook)
            for number, (top, left) in enumerate(corners, 1):
                part = frame.iloc[top : top + _SHEET_ROWS, left : left + _SHEET_COLUMNS]
                writer.add(part, f"Part {number} of {len(corners)}" if len(corners) > 1 else None)
            writer.add_long_cells()
    return file.getvalue()


class _Writer:
    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self._workbook = workbook
        self._bold = workbook.add_format({"bold": True})
        self._styles: dict[str, Any] = {"": None}
        self._continued: list[tuple[str, str, str]] = []

    def add(self, frame: pd.DataFrame, name: str | None) -> None:
        sheet = self._workbook.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for column, label in enumerate(frame):
            self._write_text(sheet, 0, column, str(label), self._bold)
        arrays = [cells.array for _, cells in frame.items()]
        widths = [_USUAL_WIDTH] * len(arrays)
        step = max(1, _BATCH_CELLS // max(1, len(arrays)))
        for first in range(0, len(frame), step):
            batch = [_cells(array[first : first + step]) for array in arrays]
            widths = [max(width, _width(cells)) for width, cells in zip(widths, batch, strict=True)]
            for row, cells in enumerate(zip(*batch, strict=True), first + 1):
                self._write_row(sheet, row, cells)
        for column, width in enumerate(widths):
            if width > _USUAL_WIDTH:
                sheet.set_column(column, column, min(width, _WIDEST) + 1)

    def add_long_cells(self) -> None:
        if self._continued:
            self.add(pd.DataFrame(self._continued, columns=["sheet", "cell", "text"]), _LONG_CELLS)

    def _write_row(self, sheet: Any, row: int, cells: tuple[Cell, ...]) -> None:
        for column, (value, code) in enumerate(cells):
            if value is None:
                continue
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, str) or abs(value) > _LARGEST:  # Excel has no infinity
                self._write_text(sheet, row, column, str(value))
            else:
                sheet.write_number(row, column, value, self._style(code))

    def _write_text(self, sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
        if len(text) > _CELL_LENGTH // 2 and len(text.encode("utf-16-le")) > 2 * _CELL_LENGTH:
            size = (_CELL_LENGTH - len(_CONTINUED)) // (1 if max(text) <= "\uffff" else 2)
            start, *rest = (text[first : first + size] for first in range(0, len(text), size))
            self._continued += [(sheet.name, xl_rowcol_to_cell(row, column), part) for part in rest]
            text = start + _CONTINUED
        sheet.write_string(row, column, text, style)

    def _style(self, code: str) -> Any:
        if code not in self._styles and len(self._styles) <= _MOST_FORMATS:
            number = code.removeprefix(BUILT_IN)
            built_in = number != code and number.isdecimal()
            properties = {"num_format": int(number) if built_in else code}
            self._styles[code] = self._workbook.add_format(properties)
        return self._styles.get(code)


def _cells(array: Any) -> list[Cell]:
    if isinstance(array, TypedArray):
        return typed_cells(array)
    values = np.where(pd.isna(array), np.array(None), array.to_numpy(object))
    return [(value, "") for value in values.tolist()]


def _width(cells: list[Cell]) -> int:
    """Enough for the formatted values, which Excel shows as ### in a column that is too narrow."""
    sizes: dict[str, float] = {}
    for value, code in cells:
        if code and isinstance(value, float):
            sizes[code] = max(sizes.get(code, 0), abs(value))
    return max((len(code) + len(f"{size:,.0f}") for code, size in sizes.items()), default=0)
