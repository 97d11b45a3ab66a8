"""A report as a Word file. Text goes into plain runs, so none of it becomes a field or a link."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime

import docx
import numpy as np
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Inches, Pt

from mixcore._shared.escaping import printable
from mixcore.exports.report.parts import Bullets, Heading, Paragraph, Part, Table

_PAGE_INCHES, _PAGE_LETTERS = 6.9, 112  # across a page, in the font of a table's cells
_MARGIN, _UNBROKEN, _LONGEST_WORD = 4, 14, 24  # letters
_KEPT_TOGETHER = 10  # of a table's first rows
_STYLES = {
    "answer": (12, None),
    "aside": (8.5, None),
    "code": (8, "Courier New"),
    "cell": (8, None),
}


def word_file(parts: Sequence[Part]) -> bytes:
    document = docx.Document()
    about = document.core_properties
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(0.8)
    document.styles["Normal"].font.name = "Arial"
    document.styles["Normal"].font.size = Pt(10)
    for name, (size, font) in _STYLES.items():
        style = document.styles.add_style(name.capitalize(), WD_STYLE_TYPE.PARAGRAPH)
        style.base_style = document.styles["Normal"]
        style.font.size, style.font.name = Pt(size), font
    document.styles["Cell"].paragraph_format.space_after = Pt(0)
    for part in parts:
        _add(document, part)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _add(document: Document, part: Part) -> None:
    match part:
        case Heading(text, level):
            document.add_heading(printable(text), level)
        case Paragraph(text, kind, lead):
            paragraph = document.add_paragraph(style=kind.capitalize() or None)
            if lead:
                paragraph.add_run(f"{printable(lead)}: ").bold = True
            paragraph.add_run(printable(text))
        case Bullets(texts):
            for text in texts:
                document.add_paragraph(printable(text), "List Bullet")
        case Table():
            _add_table(document, part)
        case _:
            document.add_picture(io.BytesIO(part.png), Inches(5))
            document.paragraphs[-1].paragraph_format.keep_with_next = True
            document.add_paragraph(printable(part.caption), "Caption")


def _add_table(document: Document, table: Table) -> None:
    """One that is too wide for the page continues below, and repeats its first column."""
    lines, is_text = table.lines(), table.text_columns()
    widths = [_widths(cells) for cells in zip(*lines, strict=True)]
    pieces = [[0]]
    for column in range(1, len(widths)):
        needed = sum(widths[j][0] for j in (*pieces[-1], column))
        if needed > _PAGE_LETTERS and len(pieces[-1]) > 1:
            pieces.append([0])
        pieces[-1].append(column)
    for number, piece in enumerate(pieces):
        caption = printable(table.caption) + " (continued)" * (number > 0)
        document.add_paragraph(caption, "Caption").paragraph_format.keep_with_next = True
        cells = [[line[j] for j in piece] for line in lines]
        inches = _shared_out([widths[j] for j in piece])
        _add_cells(document, cells, inches, [is_text[j] for j in piece])
        document.add_paragraph(style="Cell")


def _widths(cells: Sequence[str]) -> tuple[int, int]:
    """In letters: the least that a column needs, and what would spare its cells a second line."""
    words = [word for cell in cells for word in re.split(r"[\s-]+", cell)]
    whole = max(map(len, cells[1:]), default=0)
    least = max(min(max(map(len, words)), _LONGEST_WORD), min(whole, _UNBROKEN))
    return least + _MARGIN, max(least, whole, min(len(cells[0]), _UNBROKEN)) + _MARGIN


def _shared_out(widths: list[tuple[int, int]]) -> list[float]:
    """In inches. Each column gets its least, and a share of what the page has to spare."""
    least, most = np.transpose(widths)
    spare = min(max(_PAGE_LETTERS - least.sum(), 0) / max((most - least).sum(), 1), 1)
    return [*(least + spare * (most - least)) * _PAGE_INCHES / _PAGE_LETTERS]


def _add_cells(
    document: Document, lines: list[list[str]], inches: list[float], is_text: list[bool]
) -> None:
    table = document.add_table(0, len(inches), "Table Grid")
    table.autofit = False
    for column, width in zip(table.columns, inches, strict=True):
        column.width = Inches(width)
    style = document.styles["Cell"].style_id
    for number, line in enumerate(lines):
        row = table.add_row()
        # python-docx has no public way to keep a row whole, or to repeat it on every page.
        for flag in ["w:cantSplit", *["w:tblHeader"] * (number == 0)]:
            row._tr.get_or_add_trPr().append(OxmlElement(flag))  # noqa: SLF001
        for cell, text, is_left in zip(row.cells, line, is_text, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(printable(text)).bold = number == 0 or None
            # Setting `paragraph.style` would search all the styles again for every cell.
            paragraph.paragraph_format.element.style = style
            if number < min(len(lines) - 1, _KEPT_TOGETHER):
                paragraph.paragraph_format.keep_with_next = True
            if not is_left:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
