"""Tables as CSV and Excel files, in which text never becomes a formula."""

import io

import pandas as pd
import xlsxwriter

from mixcore._shared.escaping import csv_cell

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with a mark, which is what makes Excel read it as UTF-8."""
    safe = frame.copy(deep=False)
    for name in frame.select_dtypes(exclude="number"):
        safe[name] = frame[name].map(lambda c: csv_cell(c) if isinstance(c, str) else c)
    header = [csv_cell(str(name)) for name in frame]
    return safe.to_csv(index=False, header=header, lineterminator="\r\n").encode("utf-8-sig")


def excel_bytes(frame: pd.DataFrame) -> bytes:
    """More rows than a sheet holds continue on the next."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "nan_inf_to_errors": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for first in range(0, max(len(frame), 1), _SHEET_ROWS):
            sheet = workbook.add_worksheet()
            sheet.freeze_panes(1, 0)
            part = frame.iloc[first : first + _SHEET_ROWS].reset_index(drop=True)
            for column, (name, cells) in enumerate(part.items()):
                sheet.write_string(0, column, str(name), bold)
                for row, cell in cells.dropna().items():
                    write = sheet.write_string if isinstance(cell, str) else sheet.write_number
                    write(row + 1, column, cell)
    return file.getvalue()
