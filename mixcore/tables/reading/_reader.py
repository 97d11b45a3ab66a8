"""The entry point: check the arguments, recognise the format, and hand over."""

import os
import re
import zlib
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import IO

from mixcore._shared.errors import InputError
from mixcore.tables.reading._assembly import assemble
from mixcore.tables.reading._limits import MAX_BYTES, check_bytes, check_shape
from mixcore.tables.reading._lines import WHITESPACE
from mixcore.tables.reading._origin import FileOnDisk, Origin
from mixcore.tables.reading._report import Report, quoted
from mixcore.tables.reading._table import Table, with_origin

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]

_SIGNATURES = {
    "spreadsheet": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x08\x15\x19]",
    "FCS": rb"FCS[23]\.\d {4}",
    "SPSS": rb"\$FL[23]",
    # Before release 13, a Stata file starts with its version, its byte order and a 1.
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SPSS portable": rb"(?s).{456,480}SPSSPORT",  # after its table of characters
}
_COMPRESSED = rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a"
_R_DATA = rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]"
_SAS_DATA = rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB"


def read_table(
    path_or_bytes: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | str | None = "auto",
) -> Table:
    """Read delimited text, Excel, ODS, Parquet, SPSS, Stata or FCS, recognised by content.

    A keyword that does not apply to the format is ignored.

    Parameters
    ----------
    path_or_bytes : path, bytes or binary file
    sheet : str, optional
        The name of a sheet. By default, the first visible one that holds measurements.
    encoding : str, optional
        Such as "utf-8" or "cp1252". By default it is detected.
    delimiter : str, optional
        One character, or "whitespace". By default it is detected.
    decimal : {".", ","}, optional
        By default it is detected.
    header : int, "auto" or None
        The line of the names, counting from 1, or None if there is none. In a file with several
        tables it also says which to read.

    Returns
    -------
    Table
        The `frame`, with `notes` on what was skipped or guessed, and `intervals(column)`.

    Raises
    ------
    InputError
        The file cannot be read, or is over a limit.

    Examples
    --------
    >>> import mixcore as mc
    >>> table = mc.read_table(b"id;mass\\n007;1.234,5\\n008;<0,5\\n")
    >>> table.frame["mass"].tolist()
    [1234.5, nan]
    >>> table.intervals("mass").upper.tolist()
    [1234.5, 0.5]
    """
    _check_options(sheet, encoding, delimiter, decimal, header)
    header = int(header) if isinstance(header, Integral) else header
    data = _load(path_or_bytes)
    _refuse_packed(data)
    form = next((name for name, start in _SIGNATURES.items() if re.match(start, data)), "text")
    origin, report = Origin(data, form, sheet, encoding, delimiter, header), Report.blank()
    columns = origin.columns(report)
    check_shape(len(columns[0][1]), len(columns))
    if isinstance(path_or_bytes, str | os.PathLike):
        origin = replace(origin, content=FileOnDisk.at(Path(path_or_bytes)) or data)
    return with_origin(assemble(columns, decimal, report), origin)


def _refuse_packed(data: bytes) -> None:
    if re.match(_R_DATA, _start_unpacked(data)):
        raise InputError(
            "The file is R's own format (.rds or .RData). In R, save the table with write.csv."
        )
    if re.match(_SAS_DATA, data):
        raise InputError("The file is a SAS data set. In SAS, export the table as CSV.")
    if re.match(_COMPRESSED, data):
        raise InputError("The file is compressed. Unpack it and use the table inside.")


def _start_unpacked(data: bytes) -> bytes:
    """R compresses its files with gzip, unless it is told otherwise."""
    try:
        return zlib.decompressobj(wbits=31).decompress(data[:4096], 16)
    except zlib.error:
        return data[:16]


def _check_options(
    sheet: object, encoding: object, delimiter: object, decimal: object, header: object
) -> None:
    if not isinstance(sheet, str | None):
        raise InputError("The sheet must be given by its name.")
    if encoding is not None and not (isinstance(encoding, str) and encoding.isprintable()):
        raise InputError("The encoding must be a name such as utf-8 or cp1252.")
    character = isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '\0\r\n"'
    if not character and delimiter not in (None, WHITESPACE):
        raise InputError('The delimiter must be one character other than a quote, or "whitespace".')
    if decimal not in (None, ".", ","):
        raise InputError('The decimal mark must be "." or ",".')
    line = isinstance(header, Integral) and not isinstance(header, bool) and int(header) >= 1
    if not line and header not in (None, "auto"):
        raise InputError('The header must be "auto", None, or a line number counting from 1.')


def _load(source: Source) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        check_bytes(memoryview(source).nbytes)
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        return _load_path(Path(source))
    try:
        # An upload that was read once, on an earlier run of a page, stands at its end.
        if getattr(source, "seekable", bool)():
            check_bytes(source.seek(0, os.SEEK_END))
            source.seek(0)
        data = source.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (AttributeError, OSError, ValueError):
        data = None
    if not isinstance(data, bytes):
        raise InputError("Give a path, bytes, or a file that is open for reading in binary mode.")
    check_bytes(len(data))
    return data


def _load_path(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe reports no size, so the read is bounded too.
            data = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid path"
        raise InputError(
            f"Cannot open {quoted(str(path), 200)}: {reason}. Give the path of a local file."
        ) from None
    check_bytes(max(size, len(data)))
    return data
