"""Turning the text of a column into numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._cells import (
    EXACT_INTEGERS,
    TEXT,
    Column,
    filled,
    mask,
    matches,
    present,
    spread,
)
from mixcore.tables.reading._spelling import (
    CENSORED,
    DRESSED,
    FULL_WIDTH,
    MEASURE,
    MINUS,
    NUMBER,
    OTHER_MARK,
    PLAIN,
    UNIT,
)

_NO_ROWS = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Numbers:
    """`unread` is the positions of the cells that are neither numbers nor missing.

    `units` are the signs that were dropped, with "" among them if some numbers had none.
    """

    values: np.ndarray
    unread: np.ndarray
    decimal: str
    units: tuple[str, ...] = ()


def written_cells(column: Column) -> pa.Array:
    """The cells that the file keeps as text."""
    if column.text is None:
        return pa.array([], TEXT)
    return column.text if column.stored is None else column.text.filter(np.isnan(column.stored))


def _cast(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64()).to_numpy()


def undress(cells: pa.Array, decimal: str) -> np.ndarray:
    """The values of cells that are known to match DRESSED[decimal]."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, f"[{MINUS}]", "-")
    cells = pc.replace_substring_regex(cells, r"([0-9.,])[dD]([-+])", r"\1e\2")
    negative = mask(pc.match_substring_regex(cells, r"^[^0-9]*-|\(|-$"))
    for currency in ("kr.", "EUR", "SEK"):  # their letters could pass for part of a number
        cells = pc.replace_substring(cells, currency, "")
    cells = pc.replace_substring_regex(cells, f"[^-0-9eE{decimal}]+", "")
    sizes = _cast(pc.replace_substring(pc.ascii_trim(cells, "-"), ",", "."))
    return np.where(negative, -sizes, sizes)


def _convert(column: Column, given: np.ndarray, decimal: str) -> Numbers:
    assert column.text is not None
    cells = column.text
    values = np.full(len(cells), np.nan) if column.stored is None else column.stored.copy()
    waiting = given & np.isnan(values)
    plain = waiting & matches(cells, PLAIN[decimal])
    chosen = cells if plain.all() else cells.filter(plain)
    values[plain] = _cast(chosen if decimal == "." else pc.replace_substring(chosen, ",", "."))
    rest = np.flatnonzero(waiting & ~plain)
    units: tuple[str, ...] = ()
    if len(rest):
        rest = rest[matches(cells.take(rest), DRESSED[decimal])]
    if len(rest):
        dressed = cells.take(rest)
        values[rest] = undress(dressed, decimal)
        found = pc.extract_regex(dressed, f"(?P<unit>{UNIT})").drop_null()
        units = tuple(found.field("unit").unique().to_pylist())
        if units and len(found) < np.count_nonzero(~np.isnan(values)):
            units += ("",)
    values[np.isinf(values)] = np.nan
    return Numbers(values, np.flatnonzero(given & np.isnan(values)), decimal, units)


def _convert_plain(cells: pa.Array, decimal: str) -> Numbers | None:
    """The quick way, for a column of nothing but plain numbers and missing values. Else None."""

    def convert(cells: pa.Array) -> np.ndarray:
        if decimal == ",":  # a point must make the cast fail
            cells = pc.replace_substring(pc.replace_substring(cells, ".", "x"), ",", ".")
        return _cast(cells)

    sample = spread(cells)
    given = present(sample)
    try:
        convert(sample.filter(given))  # a cast that fails is slow, so a sample goes first
        given = filled(cells) if given.all() else present(cells)
        found = convert(cells if given.all() else cells.filter(given))
    except pa.ArrowInvalid:
        return None
    if not np.isfinite(found).all():
        return None
    values = np.full(len(cells), np.nan)
    values[given] = found
    return Numbers(values, _NO_ROWS, decimal)


def narrowed(cells: pa.Array) -> pa.Array:
    """East Asian keyboards type digits in full width."""
    if not pc.all(pc.string_is_ascii(cells)).as_py() and matches(cells, ".*[０-９].*").any():
        for wide, narrow in FULL_WIDTH.items():
            cells = pc.replace_substring(cells, wide, narrow)
    return cells


def _unescaped(cells: pa.Array) -> pa.Array:
    """Without the apostrophe that keeps a spreadsheet from taking -5 g for a formula."""
    if pc.any(pc.starts_with(cells, "'")).as_py():
        return pc.replace_substring_regex(cells, "^'([-+=＋－])", r"\1")
    return cells


def _convert_any(column: Column, decimal: str) -> Numbers | None:
    assert column.text is not None
    column = Column(_unescaped(column.text), column.stored)
    assert column.text is not None
    given = present(column.text)
    if not given.any():
        return Numbers(np.full(len(given), np.nan), _NO_ROWS, decimal)
    sample = narrowed(spread(column.text.filter(given)))
    valued = matches(sample, f"{NUMBER}|{CENSORED}")
    if valued.mean() < 0.5 and (numbers := _convert_with_unit(column, sample, decimal)):
        return numbers
    # One or two words, however often they repeat, stand in for measurements that vary.
    remarks = len(sample.filter(~valued).unique()) <= 2 and len(sample.filter(valued).unique()) > 5
    if valued.mean() < 0.3 and not remarks:
        return None
    cells = narrowed(column.text)
    column = Column(cells, column.stored)
    numbers = _convert(column, given, decimal)
    if len(numbers.unread):
        # Columns pasted together from two sources need not share a decimal mark.
        other = OTHER_MARK[decimal]
        rescued = count_votes(cells.take(numbers.unread))[other]
        if rescued and rescued > count_votes(written_cells(column))[decimal]:
            numbers = _convert(column, given, other)
    n_numbers = given.sum() - len(numbers.unread)
    n_words = (~matches(cells.take(numbers.unread), CENSORED)).sum()
    outnumbered = n_numbers < n_words + (given.sum() > 2) and not remarks
    return None if outnumbered or not n_numbers else numbers


def _convert_with_unit(column: Column, sample: pa.Array, decimal: str) -> Numbers | None:
    """Cells such as 10.5 g, if they have one unit, and vary more than the labels of groups do."""
    assert column.text is not None
    found = pc.extract_regex(
        sample, f"^[-<>≤≥=0-9.,{MINUS} ]*[0-9] ?(?P<unit>{MEASURE})$"
    ).drop_null()
    units = found.field("unit").unique().to_pylist()
    if len(units) != 1 or 2 * len(found) < len(sample):
        return None
    if units == ["U"] and matches(sample, NUMBER).any():  # there it marks the undetected
        return None
    if len(sample.unique()) <= min(10, len(sample) / 2):
        return None
    cells = pc.replace_substring_regex(column.text, f"([0-9]) ?{re.escape(units[0])}$", r"\1")
    numbers = (
        None if cells.equals(column.text) else _convert_any(Column(cells, column.stored), decimal)
    )
    return numbers and replace(numbers, units=tuple(units))


def read_numbers(column: Column, decimal: str) -> Numbers | None:
    """The numbers of a column, or None if it is a column of text."""
    if column.text is None:
        assert column.stored is not None
        return Numbers(column.stored, _NO_ROWS, decimal)
    plain = _convert_plain(column.text, decimal) if column.stored is None else None
    return plain or _convert_any(column, decimal)


def is_code(column: Column, values: np.ndarray, *, may_be_padded: bool) -> bool:
    """Leading zeros, more digits than a float holds, or wells such as 1E5 beside 1A4.

    With `may_be_padded`, short numbers such as a bearing of 045 are no codes.
    """
    if column.text is None or (values > np.floor(values)).any():
        return False
    if matches(column.text.filter(np.abs(values) >= EXACT_INTEGERS), "[-+]?[0-9]+").any():
        return True
    wells = matches(column.text.filter(np.isnan(values)), "[0-9]+[A-Z][0-9]+").any()
    if wells and matches(column.text, "[0-9]+E[0-9]+").any():
        return True
    if may_be_padded and matches(column.text.filter(present(column.text)), "[0-9]{1,4}").all():
        return False
    return bool(matches(column.text, "'?0[0-9]+").any())


def count_votes(cells: pa.Array) -> dict[str, int]:
    """How many cells are numbers with one decimal mark but not with the other."""
    point, comma = matches(cells, DRESSED["."]), matches(cells, DRESSED[","])
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
