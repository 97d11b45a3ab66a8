"""From the bytes of a text file to UTF-8 with one kind of line end."""

import codecs
import re
import unicodedata
from itertools import islice

from mixcore._shared.errors import InputError
from mixcore.tables.reading._report import Report, quoted

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gb18030": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
    "mac_roman": "Mac Western",
    "cp850": "DOS Western",
    "latin_1": "Latin-1",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\x7e\x80-\xff]*")
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_INVISIBLE = tuple(character.encode() for character in "\ufeff\u200b\u200e\u200f")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and delimiters are ASCII, so every other byte of most of a table is zero."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _reads_as_western(words: str) -> bool:
    """Western words have an accent here and there, and no symbol or capital in their middle."""
    if re.search(r"[À-ÿ]{3}|[a-z][À-Þ]|[A-Za-z][¡-³¶¸-¿ƒ†‡ˆ‰‹›˜Ÿ][a-z]", words):
        return False
    return not re.search(r"[^\x00-\x7f\u00a0]{4}", words) and not any(
        unicodedata.category(character) == "Cc" for character in words
    )


def _guess_code_page(data: bytes, report: Report) -> str:
    from charset_normalizer import from_bytes

    # The digits of a table say nothing of its language, and would drown the few words that do.
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 20) if first else 0
    end = data.find(b"\n", start + 200_000, start + 400_000)  # a cut could split a character
    sample = data[start : end if end > 0 else start + 400_000]
    found = list(dict.fromkeys(_FOREIGN_WORD.findall(sample)))[:500]
    words = b" ".join(found)
    ranked = [
        name
        for match in from_bytes(words, cp_isolation=list(CODE_PAGES))
        for name in CODE_PAGES
        if name in match.could_be_from_charset
    ]
    western = _decoded(words, "cp1252")
    if western is not None and _reads_as_western(western):
        ranked = ["cp1252", "cp1250", *ranked]
    candidates = dict.fromkeys([*ranked, "cp1252", "cp1250", "cp1251", "mac_roman"])
    chosen = next(name for name in candidates if _decoded(data, name) is not None)
    example = found[0].decode(chosen, "replace") if found else ""
    report.notes.append(
        f"The file is not UTF-8 and was read as {CODE_PAGES[chosen]} text ({chosen}). "
        f"If {quoted(example)} looks wrong, choose another encoding."
    )
    seen = {words.decode(chosen, "replace")}
    for name in candidates:
        reading = _decoded(words, name)
        if reading and reading not in seen and len(seen) < 3 and _decoded(data, name):
            seen.add(reading)
            shown = quoted(found[0].decode(name, "replace"))
            report.offer(f"Read it as {CODE_PAGES[name]} text, giving {shown}.", encoding=name)
    return chosen


def _not_text() -> InputError:
    return InputError(
        "The file is not a table in a format that can be read. "
        "Save it as CSV, Excel, ODS, Parquet, SPSS or Stata."
    )


def _detect(data: bytes, report: Report) -> str | None:
    """The encoding, or None for UTF-8 with some bytes of a code page among it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if wide := _unmarked_utf16(data):
        return wide
    if len(_CONTROL.findall(data[:4096].rstrip(b"\x00"))) > 2:
        raise _not_text()
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return "utf-8"
    runs = [found[0] for found in islice(_HIGH_BYTES.finditer(data), 10_000)]
    invalid = [run for run in runs if _decoded(run, "utf-8") is None]
    # Text in a code page is valid UTF-8 now and then, but by chance and seldom.
    seldom = 2 * len(invalid) > len(runs) or 2 * sum(map(len, invalid)) > sum(map(len, runs))
    return _guess_code_page(data, report) if seldom else None


def _line_at(text: str) -> int:
    """The number of the line on which `text` ends."""
    return text.count("\n") + text.count("\r") - text.count("\r\n") + 1


def _mend_utf8(data: bytes, report: Report) -> str:
    text = data.decode("utf-8", "surrogateescape")
    stray = re.search("[\udc80-\udcff]", text)
    assert stray is not None
    report.notes.append(
        f"The file is UTF-8 apart from some bytes, first on line {_line_at(text[: stray.start()])}."
        " Those were read as Western European text (cp1252)."
    )
    western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
    return text.translate(western)


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _line_at(data[: error.start].decode(encoding, "replace"))
        raise InputError(
            f"Line {line} is not valid {quoted(encoding)} text. Choose another encoding."
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(
            f"{quoted(encoding)} is not a known encoding. Try utf-8, utf-16 or cp1252."
        ) from None


def decode(data: bytes, encoding: str | None, report: Report) -> bytes:
    """The text as UTF-8, with every line ended by a line feed."""
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = report.options["encoding"] = encoding or _detect(data, report)
    if not (encoding == "utf-8" and data.isascii()):
        text = _decode_as(data, encoding) if encoding else _mend_utf8(data, report)
        data = text.encode(errors="replace")
        for invisible in _INVISIBLE:
            data = data.replace(invisible, b"")
    data = data.rstrip(b"\x00\x1a")  # padding, and the end-of-file mark of DOS
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\x00")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise InputError(
            f"Line {line} contains a NUL byte, so the file is damaged or in another encoding. "
            "Remove the byte, or choose the encoding."
        )
    ends_once = data.endswith(b"\n") and not data.endswith(b"\n\n")
    return data if ends_once else data.rstrip(b"\n") + b"\n"
