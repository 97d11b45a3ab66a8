"""The number formats of the cells of an .xlsx sheet, which Calamine does not give."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from mixcore.tables.native._archives import chunks, column_number

# Before the number of a format that Excel knows without its code, and shows as the locale would.
BUILT_IN = "built-in "
_STYLES = "xl/styles.xml"
_STYLED_CELL = re.compile(
    rb'<(?:\w+:)?c(?=[^<>]*? s="(\d{1,9})")[^<>]*? r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>'
)


def formatted_cells(archive: ZipFile, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row and column, from 0, and the format of each cell that has one."""
    formats = _formats_by_style(archive)
    for text in chunks(archive, sheet) if formats else ():
        for style, letters, digits in _STYLED_CELL.findall(text):
            if code := formats.get(int(style)):
                yield int(digits) - 1, column_number(letters) - 1, code


def _formats_by_style(archive: ZipFile) -> dict[int, str]:
    try:
        root = ElementTree.fromstring(archive.read(_STYLES))
    except (KeyError, ElementTree.ParseError):
        return {}
    codes = {
        entry.get("numFmtId"): entry.get("formatCode", "")
        for entry in root.iterfind("{*}numFmts/{*}numFmt")
    }
    numbers = [entry.get("numFmtId", "0") for entry in root.iterfind("{*}cellXfs/{*}xf")]
    return {
        style: codes.get(number, BUILT_IN + number)
        for style, number in enumerate(numbers)
        if re.fullmatch("[1-9][0-9]{0,4}", number)
    }
