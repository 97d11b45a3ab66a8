"""A report as a Word file. Text goes into plain runs, so none of it becomes a field or a link."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt

from mixcore._shared.escaping import printable
from mixcore.exports.report.parts import Bullets, Heading, Paragraph, Part, Table

_MOST_COLUMNS = 8  # that fit across a page, beside the first
_STYLES = {"answer": (13, None), "aside": (9, None), "code": (8, "Courier New"), "cell": (8, None)}


def word_file(parts: Sequence[Part]) -> bytes:
    document = docx.Document()
    about = document.core_properties
    about.author = about.comments = ""
    about.created = about.modified = datetime.now(UTC)
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(1)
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
            lines = part.lines()
            for low in range(1, max(len(lines[0]), 2), _MOST_COLUMNS):
                piece = [[line[0], *line[low : low + _MOST_COLUMNS]] for line in lines]
                _add_table(document, piece, part.is_prose)
        case _:
            document.add_picture(io.BytesIO(part.png), Inches(5))
            document.paragraphs[-1].paragraph_format.keep_with_next = True
            document.add_paragraph(printable(part.caption), "Caption")


def _add_table(document: Document, lines: list[list[str]], is_prose: bool) -> None:
    table = document.add_table(0, len(lines[0]), "Light List")
    style = document.styles["Cell"].style_id
    for line in lines:
        for column, (cell, text) in enumerate(zip(table.add_row().cells, line, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(printable(text))
            # Setting `paragraph.style` would search all the styles again for every cell.
            paragraph.paragraph_format.element.style = style
            if column and not is_prose:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    document.add_paragraph()
