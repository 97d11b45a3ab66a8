"""Tables as CSV and Excel files, in which text never becomes a formula."""

from mixcore.tables.writing._csv import csv_bytes
from mixcore.tables.writing._excel import MOST_EXCEL_CELLS, excel_bytes, no_excel_file

__all__ = ["MOST_EXCEL_CELLS", "csv_bytes", "excel_bytes", "no_excel_file"]
