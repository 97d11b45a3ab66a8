"""One reader for delimited text, spreadsheets, Parquet, SPSS, Stata and FCS."""

from mixcore.tables.reading._codes import missing_codes
from mixcore.tables.reading._dates import as_dates
from mixcore.tables.reading._decoding import CODE_PAGES
from mixcore.tables.reading._limits import MAX_BYTES, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from mixcore.tables.reading._ranges import read_ranges
from mixcore.tables.reading._reader import read_table
from mixcore.tables.reading._table import Table, require_column
from mixcore.tables.reading._typed_frame import typed_frame

__all__ = [
    "CODE_PAGES",
    "MAX_BYTES",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "MAX_UNPACKED_BYTES",
    "Table",
    "as_dates",
    "missing_codes",
    "read_ranges",
    "read_table",
    "require_column",
    "typed_frame",
]
