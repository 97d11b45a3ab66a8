"""Where a table came from, so that its cells can be had again without being kept."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from mixcore._shared.errors import InputError
from mixcore.tables.reading._cells import Column
from mixcore.tables.reading._cytometry import read_cytometry
from mixcore.tables.reading._delimited import read_delimited
from mixcore.tables.reading._layout import cut_table
from mixcore.tables.reading._report import Report, quoted
from mixcore.tables.reading._spreadsheets import read_workbook
from mixcore.tables.reading._typed_files import read_parquet, read_statistical


@dataclass(frozen=True)
class FileOnDisk:
    path: Path
    size: int
    modified: int

    @classmethod
    def at(cls, path: Path) -> Self | None:
        """None for what cannot be read twice, such as a pipe."""
        if not path.is_file():
            return None
        status = path.stat()
        return cls(path.absolute(), status.st_size, status.st_mtime_ns)

    def read(self) -> bytes:
        if self.at(self.path) != self:
            raise InputError(
                f"{quoted(str(self.path), 200)} has been changed or moved since it was read. "
                "Read it again."
            )
        return self.path.read_bytes()


@dataclass(frozen=True)
class Origin:
    """A file, its format, and the keywords that were given to `read_table`.

    Bytes are the caller's own object and no copy of it.
    """

    content: bytes | FileOnDisk = field(repr=False)
    form: str
    sheet: str | None
    encoding: str | None
    delimiter: str | None
    header: int | str | None

    def columns(self, report: Report, *, formats: bool = False) -> list[tuple[str, Column]]:
        """`formats` asks for `Column.formats` too, which only an export needs."""
        data = self.content if isinstance(self.content, bytes) else self.content.read()
        if self.form == "text":
            grid = read_delimited(data, self.encoding, self.delimiter, self.header, report)
        elif self.form == "spreadsheet":
            grid = read_workbook(data, self.sheet, report, formats=formats)
        elif self.form == "Parquet":
            return read_parquet(data, report, formats=formats)
        elif self.form == "FCS":
            return read_cytometry(data, report, formats=formats)
        else:
            return read_statistical(data, self.form, self.encoding, report, formats=formats)
        return cut_table(grid, self.header, report)
