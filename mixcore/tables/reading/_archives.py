"""Looking into a zipped workbook, for what Calamine does not tell or tells too late.

Calamine allocates the whole rectangle that the cells of a sheet span, so one stray cell far from
the table makes a file of a few kilobytes cost gigabytes.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from mixcore._shared.errors import InputError
from mixcore.tables.reading._limits import check_sheet, check_unpacked

_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
# A cell that closes its own tag has a format but no value.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
# Excel itself writes an empty result for a formula that gives "", but marks that cell as text.
_BARE_FORMULA = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MANIFEST = "META-INF/manifest.xml"
_CHUNK = 2**22
_LONGEST_TAG = 500


def has_password() -> InputError:
    return InputError("The workbook has a password. Save a copy without one.")


def check_archive(archive: ZipFile) -> None:
    """Refuse what is no workbook, unpacks to too much, or is an ODS file that spans too much."""
    names = archive.namelist()
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    if _MANIFEST in names and b"encryption-data" in archive.read(_MANIFEST):
        raise has_password()
    if "content.xml" not in names and not any("workbook" in name.lower() for name in names):
        raise InputError(
            "The file is a zip archive or a document, not a workbook. "
            "Unpack it, or save the table as Excel or CSV."
        )
    if "content.xml" in names:
        parser = expat.ParserCreate()
        parser.StartElementHandler = _OdsExtent().visit
        with archive.open("content.xml") as content:
            parser.ParseFile(content)


class _OdsExtent:
    """Follows the cells of an ODS file, all of whose sheets are loaded at once."""

    def __init__(self) -> None:
        self.row = self.column = self.height = self.width = self.earlier_cells = 0

    def visit(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            grows = self.row > self.height or self.column > self.width
            if grows and "office:value-type" in attributes:
                self.height, self.width = self.row, max(self.width, self.column)
                check_sheet(self.height, self.width, self.earlier_cells)
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag == "table:table":
            self.earlier_cells += self.height * self.width
            self.row = self.height = self.width = 0


def check_xlsx_sheet(archive: ZipFile, sheet: str) -> None:
    """Refuse a sheet whose values span too many cells. Other formats pass."""
    height = width = 0
    for text in _chunks(archive, sheet):
        # The stated size counts cells that have only a format, so it can only acquit.
        if stated := _DIMENSION.search(text, 0, 4096):
            with suppress(InputError):
                return check_sheet(int(stated[2]), _column_number(stated[1]))
        if cells := _FILLED_CELL.findall(text):
            height = max(height, int(cells[-1][1]))
            width = max(width, *map(_column_number, {letters for letters, _ in cells}))
            check_sheet(height, width)


def has_bare_formulas(archive: ZipFile, sheet: str) -> bool:
    """Scripts write formulas without their results, and Calamine gives those as empty cells."""
    return any(b"</f>" in text and _BARE_FORMULA.search(text) for text in _chunks(archive, sheet))


def _chunks(archive: ZipFile, sheet: str) -> Iterator[bytes]:
    """The XML of a sheet, in pieces that overlap so that every tag is whole in one of them."""
    if member := _member(archive, sheet):
        with archive.open(member) as content:
            text = b""
            while more := content.read(_CHUNK):
                text = text[-_LONGEST_TAG:] + more
                yield text


def _column_number(letters: bytes) -> int:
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
