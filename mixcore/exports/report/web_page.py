"""A report as one HTML file, which has no scripts and no links."""

import base64
from collections.abc import Sequence

from mixcore._shared.escaping import markup
from mixcore.exports.report.parts import Bullets, Heading, Paragraph, Part, Table

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
body { color: #222; background: #fff; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; } h2, h3 { break-after: avoid; }
figure { display: inline-block; width: min(100%, 30rem); margin: 0.5rem 0; vertical-align: top; }
img { width: 100%; } figcaption { font-size: 0.88rem; } div, pre { overflow-x: auto; }
pre { background: #f4f4f4; padding: 1rem; }
table { border-collapse: collapse; margin: 0.8rem 0; font-size: 0.92rem; break-inside: avoid; }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #ccc; }
caption { text-align: left; font-weight: 600; padding: 0.2rem 0.7rem; }
table { min-width: min(100%, 30rem); } .text { text-align: left; }
.answer { font-size: 1.2rem; } .aside { color: #555; font-size: 0.88rem; }
"""


def web_page(parts: Sequence[Part]) -> str:
    title = next(part.text for part in parts if isinstance(part, Heading))
    head = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        _tagged("title", title),
        f"<style>{_STYLE}</style>",
    ]
    return "\n".join([*head, *map(_written, parts)])


def _written(part: Part) -> str:
    match part:
        case Heading(text, level):
            return _tagged(f"h{level + 1}", text)
        case Paragraph(text, "code"):
            return _tagged("pre", text)
        case Paragraph(text, kind, lead):
            opening = f'<p class="{kind}">' if kind else "<p>"
            bold = f"{_tagged('b', lead)}: " if lead else ""
            return f"{opening}{bold}{markup(text)}</p>"
        case Bullets(texts):
            return f"<ul>{_tagged('li', *texts)}</ul>"
        case Table():
            return _table(part)
        case _:
            picture = base64.b64encode(part.svg).decode()
            title = markup(part.chart.title).replace('"', "&quot;")
            image = f'<img alt="{title}" src="data:image/svg+xml;base64,{picture}">'
            return f"<figure>{image}{_tagged('figcaption', part.caption)}</figure>"


def _table(table: Table) -> str:
    styles = [' class="text"' * is_text for is_text in table.text_columns()]
    lines = []
    for number, line in enumerate(table.lines()):
        tag, cells = "td" if number else "th", zip(styles, line, strict=True)
        lines.append("".join(f"<{tag}{style}>{markup(text)}</{tag}>" for style, text in cells))
    rows = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f"<div><table>{_tagged('caption', table.caption)}{rows}</table></div>"


def _tagged(tag: str, *texts: str) -> str:
    return "\n".join(f"<{tag}>{markup(text)}</{tag}>" for text in texts)
