"""Excel and OpenDocument workbooks, through Calamine."""

import io
from array import array
from collections.abc import Iterator
from math import nan
from typing import Any
from zipfile import ZipFile

from mixcore._shared.errors import InputError
from mixcore.tables.native import _archives
from mixcore.tables.native._number_formats import formatted_cells

_HEAD_ROWS = 200


def _is_number(cell: object) -> bool:
    return type(cell) in (int, float)


class Workbook:
    """Its methods are in the order in which they must first be called."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.archive = ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        self.loaded: tuple[str, Any] | None = None
        if self.archive:
            _archives.require_workbook(self.archive)

    def unpacked_size(self) -> int:
        return sum(member.file_size for member in self.archive.infolist()) if self.archive else 0

    def loaded_at_once(self) -> list[tuple[int, int]]:
        """The rows and columns that each sheet spans, if opening the file loads them all."""
        return _archives.ods_extents(self.archive) if self.archive else []

    def open(self) -> dict[str, bool]:
        """The names of the sheets, and whether each is visible."""
        import python_calamine as calamine

        try:
            self.book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(self.data))
        except calamine.PasswordError:
            raise InputError(_archives.HAS_PASSWORD) from None
        except calamine.CalamineError:
            if not self.archive:
                raise
            self.book = calamine.CalamineWorkbook.from_filelike(_archives.repacked(self.archive))
        return {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def extent(self, name: str) -> tuple[int, int]:
        """The rows and columns that a sheet spans, or 0 if only loading it can tell."""
        return _archives.xlsx_extent(self.archive, name) if self.archive else (0, 0)

    def head(self, name: str) -> tuple[int, int, list[list[float | str]]]:
        """The rows and columns that a sheet spans, and its first rows."""
        cells = self._sheet(name)
        if cells.start is None:
            return 0, 0, []
        rows = cells.to_python(nrows=_HEAD_ROWS)
        plain = [[float(cell) if _is_number(cell) else str(cell) for cell in row] for row in rows]
        return cells.end[0] + 1, cells.width, plain

    def columns(self, name: str) -> list[tuple[bytes, list[str | None]]]:
        """For each column its stored numbers, as doubles with NaN for words, and its words."""
        cells = self._sheet(name)
        above = [""] * cells.start[0]  # keeps the row numbers that the spreadsheet shows
        columns: Iterator[list[Any]] = (
            [*above, *found] for found in zip(*cells.to_python(), strict=True)
        )
        return [
            (
                array("d", [cell if _is_number(cell) else nan for cell in column]).tobytes(),
                [None if _is_number(cell) else str(cell) for cell in column],
            )
            for column in columns
        ]

    def formats(self, name: str) -> list[list[str | None]]:
        """For the cells of `columns`: None for text, and else the number format or ""."""
        cells = self._sheet(name)
        top, left = cells.start
        columns = [
            [*[None] * top, *(None if isinstance(cell, str) else "" for cell in found)]
            for found in zip(*cells.to_python(), strict=True)
        ]
        for row, column, code in formatted_cells(self.archive, name) if self.archive else ():
            inside = top <= row <= cells.end[0] and left <= column <= cells.end[1]
            if inside and columns[column - left][row] is not None:
                columns[column - left][row] = code
        return columns

    def has_bare_formulas(self, name: str) -> bool:
        return self.archive is not None and _archives.has_bare_formulas(self.archive, name)

    def _sheet(self, name: str) -> Any:
        if self.loaded is None or self.loaded[0] != name:
            self.loaded = None  # frees one sheet before the next is loaded
            self.loaded = name, self.book.get_sheet_by_name(name)
        return self.loaded[1]
