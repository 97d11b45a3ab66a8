"""How large a file may be."""

from mixcore._shared.errors import InputError

MAX_BYTES = 250 * 1024**2
MAX_UNPACKED_BYTES = 1024**3
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 60_000_000
# Each cell of a sheet passes through a Python object, and so costs several times the memory.
MAX_SHEET_CELLS = 20_000_000
# The header is looked for in this many lines, which do not count towards MAX_ROWS.
HEAD_LINES = 500


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_BYTES // 1024**2} MB. "
            "Keep only the columns that you need, or a sample of the rows."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1024**2:,} MB. "
            "Save only the table that you need in a new file."
        )


def is_within_limits(rows: int, columns: int) -> bool:
    return rows <= MAX_ROWS and rows * columns <= MAX_CELLS


def check_shape(rows: int, columns: int, *, spare_rows: int = 0) -> None:
    """`spare_rows` allows for a title and a header that have not yet been told from the data."""
    if rows > MAX_ROWS + spare_rows:
        raise InputError(
            f"The table has more rows than the limit of {MAX_ROWS:,}. Use a sample of the rows."
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The table has more columns than the limit of {MAX_COLUMNS:,}. "
            "Keep only the columns that you need."
        )
    if (rows - spare_rows) * columns > MAX_CELLS:
        raise InputError(
            f"The table has {rows:,} rows by {columns:,} columns, more than the limit of "
            f"{MAX_CELLS:,} cells. Keep only the rows and columns that you need."
        )


def check_sheet(rows: int, columns: int, other_cells: int = 0) -> None:
    """`other_cells` are those of the sheets that must be loaded with this one."""
    if rows * columns + other_cells > MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet spans {rows:,} rows by {columns:,} columns, which takes the workbook past "
            f"the limit of {MAX_SHEET_CELLS:,} cells. Delete any stray cells far from the table, "
            "or save it as CSV."
        )
    check_shape(rows, columns, spare_rows=HEAD_LINES)
