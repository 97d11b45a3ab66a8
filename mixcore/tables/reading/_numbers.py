"""Turning the text of a column into numbers, and choosing the decimal mark to do it with."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._cells import TEXT, Column, filled, mask, matches, present, spread
from mixcore.tables.reading._report import Report, quoted
from mixcore.tables.reading._spelling import (
    CENSORED,
    DRESSED,
    MINUS,
    NUMBER,
    OTHER_MARK,
    PLAIN,
    UNIT,
)

MARK_NAMES = {".": "point", ",": "comma"}
EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class Numbers:
    """`unread` is the positions of the cells that are neither numbers nor missing."""

    values: np.ndarray
    unread: np.ndarray
    decimal: str
    units: tuple[str, ...] = ()


def _written(column: Column) -> pa.Array:
    """The cells that the file keeps as text."""
    if column.text is None:
        return pa.array([], TEXT)
    return column.text if column.stored is None else column.text.filter(np.isnan(column.stored))


def _cast(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64()).to_numpy()


def _undress(cells: pa.Array, decimal: str) -> np.ndarray:
    """The values of cells that are known to match DRESSED[decimal]."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, f"[{MINUS}]", "-")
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
        values[rest] = _undress(dressed, decimal)
        found = pc.extract_regex(spread(dressed), f"(?P<unit>{UNIT})").drop_null()
        units = tuple(found.field("unit").unique().to_pylist())
    values[np.isinf(values)] = np.nan
    return Numbers(values, np.flatnonzero(given & np.isnan(values)), decimal, units)


def _mostly_numbers(cells: pa.Array, n_numbers: int, others: pa.Array) -> bool:
    n_words = len(others) - int(matches(others, CENSORED).sum())
    return n_numbers > 0 and n_numbers >= n_words + (len(cells) > 2)


def _is_code(cells: pa.Array) -> bool:
    """Digits that a number would not keep: leading zeros, or more of them than a float holds."""
    if not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return False
    lengths = pc.binary_length(cells).to_numpy()
    padded = mask(pc.starts_with(cells, "0")) & (lengths > 1)
    return bool(padded.any() or (_cast(cells.filter(lengths > 15)) >= EXACT_INTEGERS).any())


def read_numbers(column: Column, decimal: str) -> Numbers | None:
    """The numbers of a column, or None if it is a column of text."""
    if column.text is None:
        assert column.stored is not None
        return Numbers(column.stored, np.empty(0, dtype=np.int64), decimal)
    given = present(column.text)
    cells = column.text if given.all() else column.text.filter(given)
    if not len(cells):
        return Numbers(np.full(len(given), np.nan), np.empty(0, dtype=np.int64), decimal)
    if matches(spread(cells), f"{NUMBER}|{CENSORED}").mean() < 0.3 or _is_code(_texts(column)):
        return None
    numbers = _convert(column, given, decimal)
    if len(numbers.unread):
        # Columns pasted together from two sources need not share a decimal mark.
        other = OTHER_MARK[decimal]
        rescued = matches(column.text.take(numbers.unread), DRESSED[other]).sum()
        if rescued and rescued > _votes(_written(column))[decimal]:
            numbers = _convert(column, given, other)
    n_numbers = len(cells) - len(numbers.unread)
    return numbers if _mostly_numbers(cells, n_numbers, column.text.take(numbers.unread)) else None


def _texts(column: Column) -> pa.Array:
    written = _written(column)
    return written.filter(present(written))


def _votes(cells: pa.Array) -> dict[str, int]:
    """How many cells are numbers with one decimal mark but not with the other."""
    point, comma = matches(cells, DRESSED["."]), matches(cells, DRESSED[","])
    return {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}


def _marked(cells: pa.Array) -> pa.Array:
    return cells.filter(pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ",")))


def _numeric_cells(columns: list[Column]) -> list[pa.Array]:
    written = (_written(column) for column in columns)
    candidates = (cells.filter(filled(cells)) for cells in written)
    return [
        cells for cells in candidates if len(cells) and matches(spread(cells), NUMBER).mean() > 0.2
    ]


def _tally(columns: list[pa.Array]) -> dict[str, int]:
    return _votes(pa.concat_arrays(columns)) if columns else {".": 0, ",": 0}


def choose_decimal(
    columns: list[Column], given: str | None, delimiter: str | None, report: Report
) -> str:
    """The decimal mark of the file. Where cells such as 1,234 leave it open, the report says so."""
    numeric = _numeric_cells(columns)
    votes = _tally([spread(cells) for cells in numeric])
    if not any(votes.values()):
        marked = [_marked(cells) for cells in numeric]
        votes = _tally(marked)
    if any(votes.values()):
        return given or ("," if votes[","] > votes["."] else ".")
    for cells, candidates in zip(numeric, marked, strict=True):
        doubtful = spread(candidates).filter(matches(spread(candidates), NUMBER))
        if len(doubtful):
            separator = delimiter if len(columns) > 1 else None
            return _settle(doubtful[0].as_py(), cells, given, separator, report)
    return given or "."


def _settle(
    example: str, cells: pa.Array, given: str | None, delimiter: str | None, report: Report
) -> str:
    """Decide for a column whose every mark has three digits after it."""
    mark = "," if "," in example else "."
    # 950 beside 1.234 suggests thousands; as a decimal it would have been written 950.000.
    hundreds = matches(spread(cells), r"[^0-9]*[1-9][0-9]{2}[^0-9]*").any()
    if mark == ".":
        guess = "," if hundreds and delimiter != "," else "."
    else:
        guess = "," if delimiter == ";" and not hundreds else "."
    decimal = given or guess
    if mark == decimal == "." and delimiter in (",", "whitespace"):
        return decimal
    readings = {key: f"{_undress(pa.array([example], TEXT), key)[0]:.10g}" for key in OTHER_MARK}
    roles = {key: "marks decimals" if key == mark else "separates thousands" for key in OTHER_MARK}
    other = OTHER_MARK[decimal]
    report.notes.append(
        f"{quoted(example)} can be read in two ways. It was read as {readings[decimal]}: "
        f"the {MARK_NAMES[mark]} {roles[decimal]}."
    )
    report.offer(
        f"Read {quoted(example)} as {readings[other]}: the {MARK_NAMES[mark]} {roles[other]}.",
        decimal=other,
    )
    return decimal
