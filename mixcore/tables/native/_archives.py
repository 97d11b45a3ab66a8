"""Looking into a zipped workbook, for what Calamine does not tell or tells too late.

Calamine allocates the whole rectangle that the cells of a sheet span, so one stray cell far from
the table makes a file of a few kilobytes cost gigabytes.
"""

import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from mixcore._shared.errors import InputError

HAS_PASSWORD = "The workbook has a password. Save a copy without one."
# A cell that closes its own tag has a format but no value.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
# Excel itself writes an empty result for a formula that gives "", but marks that cell as text.
_BARE_FORMULA = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MANIFEST = "META-INF/manifest.xml"
_CHUNK = 2**22
_LONGEST_TAG = 500


def require_workbook(archive: ZipFile) -> None:
    names = archive.namelist()
    if _MANIFEST in names and b"encryption-data" in archive.read(_MANIFEST):
        raise InputError(HAS_PASSWORD)
    if "content.xml" not in names and not any("workbook" in name.lower() for name in names):
        raise InputError(
            "The file is a zip archive or a document, not a workbook. "
            "Unpack it, or save the table as Excel or CSV."
        )


def repacked(archive: ZipFile) -> io.BytesIO:
    """Calamine refuses an archive whose two copies of a header differ, even in a time stamp."""
    file = io.BytesIO()
    with ZipFile(file, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, archive.read(name))
    file.seek(0)
    return file


def ods_extents(archive: ZipFile) -> list[tuple[int, int]]:
    """The rows and columns that the values of each sheet span. Other formats give none."""
    extents = [(0, 0)]
    row = column = 0

    def visit(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                extents[-1] = row, max(extents[-1][1], column)
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag == "table:table":
            row = 0
            extents.append((0, 0))

    if "content.xml" in archive.namelist():
        parser = expat.ParserCreate()
        parser.StartElementHandler = visit
        with archive.open("content.xml") as content:
            parser.ParseFile(content)
    return extents[1:]


def xlsx_extent(archive: ZipFile, sheet: str) -> tuple[int, int]:
    """The rows and columns that the values of a sheet span. Other formats give 0.

    The size that the sheet states is of no use: it counts cells that have only a format, and some
    programs understate it. Searching all of a large sheet would take longer than loading it, so
    only its ends are searched, and the limit on memory stops what that misses.
    """
    height = width = 0
    pieces = chunks(archive, sheet)
    for text in [*islice(pieces, 1), *deque(pieces, maxlen=2)]:
        if cells := _FILLED_CELL.findall(text):
            letters, digits = map(set, zip(*cells, strict=True))
            height = max(height, *map(int, digits))
            width = max(width, *map(column_number, letters))
    return height, width


def has_bare_formulas(archive: ZipFile, sheet: str) -> bool:
    """Scripts write formulas without their results, and Calamine gives those as empty cells."""
    return any(b"</f>" in text and _BARE_FORMULA.search(text) for text in chunks(archive, sheet))


def chunks(archive: ZipFile, sheet: str) -> Iterator[bytes]:
    """The XML of a sheet, in pieces that overlap so that every tag is whole in one of them."""
    if member := _member(archive, sheet):
        with archive.open(member) as content:
            text = b""
            while more := content.read(_CHUNK):
                text = text[-_LONGEST_TAG:] + more
                yield text


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _member(archive: ZipFile, sheet: str) -> str | None:
    """The name in the archive of the XML of a sheet."""
    names = archive.namelist()
    index, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if index not in names or links not in names:
        return None
    targets = {
        link.get("Id"): str(PurePosixPath("/xl", link.get("Target", "")))[1:]
        for link in ElementTree.fromstring(archive.read(links))
    }
    members = (
        targets.get(value)
        for entry in ElementTree.fromstring(archive.read(index)).iterfind(".//{*}sheet")
        for key, value in entry.items()
        if entry.get("name") == sheet and key.endswith("}id")
    )
    return next((member for member in members if member in names), None)
