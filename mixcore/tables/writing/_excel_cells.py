"""What Excel stores for a user's cell, and the number format that shows it as she had it."""

import re
from datetime import datetime, timedelta
from functools import lru_cache

import pyarrow as pa

from mixcore.tables.typed import TypedArray

Cell = tuple[str | float | bool | None, str]  # with "" for no format

_DIGITS = 15  # that Excel keeps
_ZEROS = str.maketrans("123456789０１２３４５６７８９", "0" * 19)
_PADDED = re.compile(r"[^0-9.,]*0[0-9]")
_SHAPE = (
    r"'?(?P<before>(?:kr\.|[^0.,])*)(?P<whole>(?:0+(?:[^0MARK]000|[^0MARK]00(?=[^0MARK]0))*)?)"
    r"(?P<fraction>[MARK]0*)?(?P<exponent>[eEdD][^0]?0+)?(?P<after>.*)"
)
_DURATION = re.compile(r"(?:(-?\d+) days?, )?(\d+):(\d\d):(\d\d(?:\.\d+)?)")
# Excel counts a 29 February 1900, so its days run true only from March of that year.
_DAY_ZERO, _FIRST_DAY, _MARCH = datetime(1899, 12, 30), datetime(1900, 1, 1), datetime(1900, 3, 1)
_DAY = timedelta(days=1)


def typed_cells(column: TypedArray) -> list[Cell]:
    cells = column.cells
    formats = cells["format"] if "format" in cells.column_names else pa.nulls(len(cells))
    parts = cells["text"].to_pylist(), cells["number"].to_pylist(), formats.to_pylist()
    return [_cell(*cell, column.dtype.decimal) for cell in zip(*parts, strict=True)]


def _cell(text: str | None, number: float | None, stored_as: str | None, decimal: str) -> Cell:
    if text is None or (number is None and stored_as is None):
        return text, ""
    if number is None:
        value, usual = _stored_value(text)
        return value, usual and (stored_as or usual)
    if stored_as is not None:
        return number, stored_as
    if abs(number) >= 10**_DIGITS and text.lstrip("+-").isdecimal():
        return text, ""  # Excel would show zeros for its last digits
    code = _number_format(text.translate(_ZEROS), bool(_PADDED.match(text)), number < 0, decimal)
    return number, code


@lru_cache(maxsize=1024)
def _number_format(shape: str, padded: bool, negative: bool, decimal: str) -> str:
    """`shape` is the text of a number with every digit a zero.

    Signs such as % are quoted, since Excel would otherwise rescale the number that was fitted.
    """
    parts = re.fullmatch(_SHAPE.replace("MARK", decimal), shape)
    if parts is None:
        return ""
    before, whole, fraction, exponent, after = parts.groups("")
    places = fraction[1:]
    digits = "#,##0" if whole.strip("0") else whole if padded else whole[:1] or "#"
    digits += f".{places}" if places else ""
    if exponent:
        digits += "E+" + "0" * exponent.count("0")
    # General rounds no more than it must, where a format would pad or would move the point.
    if len(places) > _DIGITS or (exponent and len(whole) != 1):
        digits = "General"
    if before in ("", "-") and not after:
        return "" if digits == "General" or (digits == "0" and len(whole) < 12) else digits
    code = f"{_literal(before)}{digits}{_literal(after)}"
    return f"{digits};{code}" if negative else code  # the second part adds no minus of its own


def _literal(text: str) -> str:
    return '"' + text.replace('"', '"\\""') + '"' if text else ""


def _stored_value(text: str) -> Cell:
    """A truth value, or a date or time in days. What Excel cannot hold stays text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true", ""
    if duration := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = map(float, duration.groups("0"))
        length = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds) / _DAY
        code = ("[h]" if days else "hh") + ":mm:ss" + ".000" * bool(seconds % 1)
        return (length, code) if length >= 0 else (text, "")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return text, ""
    clock = moment.replace(tzinfo=None)
    if clock < _FIRST_DAY:
        return text, ""
    code = "yyyy-mm-dd" + " hh:mm:ss" * (":" in text) + ".000" * bool(moment.microsecond)
    if moment.tzinfo:  # Excel has no time zones
        code += _literal(f" {moment.tzname()}")
    return (clock - _DAY_ZERO) / _DAY - (clock < _MARCH), code
