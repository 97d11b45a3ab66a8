"""From named columns of cells to a `Table`."""

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._cells import (
    EXACT_INTEGERS,
    TEXT,
    Column,
    among,
    filled,
    matches,
    present,
)
from mixcore.tables.reading._codes import missing_codes
from mixcore.tables.reading._decimal_mark import MARK_NAMES, choose_decimal
from mixcore.tables.reading._frequencies import find_frequency_columns
from mixcore.tables.reading._kinds import (
    NUMBERS,
    ROW_NAMES,
    Kind,
    is_named_identifier,
    is_named_label,
    number_kind,
    text_kind,
)
from mixcore.tables.reading._numbers import Numbers, is_code, read_numbers
from mixcore.tables.reading._ranges import read_ranges
from mixcore.tables.reading._report import Report, listed, numbered, quoted
from mixcore.tables.reading._spelling import MISSING_LABELS
from mixcore.tables.reading._summaries import find_summaries
from mixcore.tables.reading._table import Table

_MOST_TEXTS = 10_000  # that are parsed as ranges just to word a note

_MOST_NOTES = 20


def assemble(named: list[tuple[str, Column]], decimal: str | None, report: Report) -> Table:
    names = _unique_names([name for name, _ in named], named[0][1], report)
    columns = dict(zip(names, (column for _, column in named), strict=True))
    decimal = choose_decimal(list(columns.values()), decimal, report.options["delimiter"], report)
    report.options["decimal"] = decimal

    parsed: dict[str, Numbers] = {}
    texts: dict[str, pa.Array] = {}
    unread: dict[str, dict[int, str]] = {}
    notes: list[str] = []
    readings = {name: read_numbers(column, decimal) for name, column in columns.items()}
    n_measures = sum(readings[n] is not None and not is_named_label(n) for n in _own_names(names))
    for name, column in columns.items():
        read = readings[name]
        if read is None or _stays_text(name, column, read, n_measures == 1, notes):
            texts[name] = _without_missing(name, column.text, notes)
            continue
        parsed[name] = read
        if column.text is not None and len(read.unread):
            cells = column.text.take(read.unread).to_pylist()
            unread[name] = dict(zip(read.unread.tolist(), cells, strict=True))

    numbers = {name: read.values for name, read in parsed.items()}
    frame = pd.DataFrame(
        {n: _as_numbers(numbers[n]) if n in numbers else _as_text(texts[n]) for n in names}
    )
    labels = [*texts.values(), *(_labels(cells, len(frame)) for cells in unread.values())]
    totals = find_summaries(labels, list(numbers.values()), len(frame))
    data_rows = np.ones(len(frame), dtype=bool)
    data_rows[list(totals)] = False
    kinds, frequency_columns = _classify(columns, numbers, texts, data_rows)

    if totals:
        report.notes.append(f"What looks like a total or summary is in {numbered('row', totals)}.")
    notes = _number_notes(parsed, unread, totals, decimal) + notes
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES:,} more notes on columns are not shown."]
    report.notes += notes
    return Table(
        frame=frame,
        notes=tuple(report.notes),
        kinds={name: kind.name for name, kind in kinds.items()},
        kind_reasons={name: kind.why for name, kind in kinds.items() if kind.why},
        frequency_columns=frequency_columns,
        unread_cells=unread,
        totals_rows=totals,
        sheets=report.sheets,
        options=report.options,
        alternatives=tuple(report.alternatives),
    )


def _own_names(names: list[str]) -> list[str]:
    """Without those that an export of ours added, which must not change how the rest are read."""
    prefix, found, _ = names[-1].partition("left_out_for")
    first = f"{prefix}group"
    return names[: names.index(first)] if found and first in names else names


def _stays_text(name: str, column: Column, read: Numbers, only_one: bool, notes: list[str]) -> bool:
    """Whether the cells name things, and would not come back from numbers as they were written.

    `only_one` says that the table has a single column that could be a measurement.
    """
    if column.text is None:
        return False
    if not is_named_identifier(name):
        if code := is_code(
            column, read.values, may_be_padded=only_one and not is_named_label(name)
        ):
            notes.append(
                f"{quoted(name)} was kept as text: it holds codes that would change if read as "
                "numbers, such as those with leading zeros."
            )
        return code
    cells = column.text.filter(present(column.text))
    if matches(cells, "0|-?[1-9][0-9]{0,14}").all():
        return 0 < len(cells) < len(column.text)  # with a gap they would be floats, as in 17.0
    decimals = matches(cells, "-?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]+)?").all()
    return not decimals or len(cells.unique()) > pd.Series(read.values).nunique()


def _without_missing(name: str, cells: pa.Array, notes: list[str]) -> pa.Array:
    missing = among(cells, MISSING_LABELS)
    if not missing.any():
        return cells
    others = cells.filter(filled(cells) & ~missing)
    if matches(others, "[A-Z]{2,5}").all() and matches(others, "[A-Z]{2}").any():
        missing = missing & ~among(cells, ["NA"])  # Namibia, or North America
    if missing.any():
        words = listed(cells.filter(missing).unique().to_pylist(), quoted)
        notes.append(f"In {quoted(name)}, cells with {words} were read as missing.")
    return pc.if_else(missing, "", cells)


def _classify(
    columns: dict[str, Column],
    numbers: dict[str, np.ndarray],
    texts: dict[str, pa.Array],
    data_rows: np.ndarray,
) -> tuple[dict[str, Kind], tuple[str, str] | None]:
    """The kinds and the frequency columns, judged without the rows of totals."""
    kinds, measured = {}, {}
    for index, (name, column) in enumerate(columns.items()):
        if name in texts:
            kinds[name] = Kind(text_kind(name, texts[name].filter(data_rows)))
        else:
            measured[name] = numbers[name] if data_rows.all() else numbers[name][data_rows]
            kinds[name] = number_kind(name, measured[name], first=index == 0)
        if column.coded:
            kinds[name] = Kind("category", "the file gives each of its values a label")
    # A table was brought for something in it, so a hunch may not take its last measurement.
    hunches = [name for name, kind in kinds.items() if kind.hunch]
    unnamed = [
        n for n in hunches if len(columns) == 1 or not is_named_label(n) or kinds[n].name == "date"
    ]
    if unnamed and NUMBERS not in kinds.values():
        kinds[unnamed[-1]] = NUMBERS
    measured.pop(ROW_NAMES, None)
    # Rows that have names or dates of their own are observations, not classes of them.
    if any(kinds[name].name in ("identifier", "date") for name in texts if name != ROW_NAMES):
        return kinds, None
    frequency_columns = find_frequency_columns(measured)
    return kinds | dict.fromkeys(frequency_columns or (), NUMBERS), frequency_columns


def _unique_names(written: list[str], first: Column, report: Report) -> list[str]:
    names = [unicodedata.normalize("NFC", " ".join(name.split())) for name in written]
    if not names[0] and any(names) and first.text and len(first.text.unique()) == len(first.text):
        names[0] = ROW_NAMES
    names = [name or f"column {index + 1}" for index, name in enumerate(names)]
    taken, renamed = set(names), []
    copies: dict[str, int] = {}
    for index, name in enumerate(names):
        if name in copies:
            while names[index] in taken:
                copies[name] += 1
                names[index] = f"{name} ({copies[name]})"
            taken.add(names[index])
            renamed.append(names[index])
        copies.setdefault(name, 1)
    if renamed:
        report.notes.append(f"Repeated column names were numbered: {listed(renamed, quoted)}.")
    return names


def _as_numbers(values: np.ndarray) -> np.ndarray:
    whole = (np.abs(values) <= EXACT_INTEGERS).all() and (values == np.floor(values)).all()
    return values.astype(np.int64) if whole else values


def _as_text(cells: pa.Array) -> pd.Series:
    return pc.if_else(filled(cells), cells, None).to_pandas()


def _labels(cells: dict[int, str], n_rows: int) -> pa.Array:
    """The words in a numeric column, in their rows."""
    index = np.zeros(n_rows, dtype=np.int64)
    index[list(cells)] = np.arange(1, len(cells) + 1)
    return pa.array(["", *cells.values()], TEXT).take(index)


def _unread_note(cells: list[tuple[int, str]], decimal: str) -> str:
    where = listed(cells, lambda cell: f"{quoted(cell[1])} in row {cell[0] + 1}")
    texts, several = {text for _, text in cells}, len(cells) > 1
    if len(texts) <= _MOST_TEXTS and len(read_ranges(texts, decimal)) == len(texts):
        count = "cells are limits or ranges" if several else "cell is a limit or a range"
        return (
            f"{len(cells):,} {count}: {where}. A method that cannot use censored values treats "
            "such cells as missing"
        )
    count = "cells are not numbers and count" if several else "cell is not a number and counts"
    return f"{len(cells):,} {count} as missing, unless taken as limits or ranges: {where}"


def _number_notes(
    parsed: dict[str, Numbers],
    unread: dict[str, dict[int, str]],
    totals: tuple[int, ...],
    decimal: str,
) -> list[str]:
    notes = []
    total_rows = set(totals)
    for name, read in parsed.items():
        cells = [cell for cell in unread.get(name, {}).items() if cell[0] not in total_rows]
        if cells:
            notes.append(f"In {quoted(name)}, {_unread_note(cells, read.decimal)}.")
        if read.decimal != decimal:
            notes.append(f"{quoted(name)} was read with a decimal {MARK_NAMES[read.decimal]}.")
        if signs := [unit for unit in read.units if unit]:
            mixed = (
                " The cells do not all have the same unit or symbol." if len(read.units) > 1 else ""
            )
            notes.append(
                f"In {quoted(name)}, the numbers were read without {listed(signs, quoted)} "
                f"and not rescaled.{mixed}"
            )
        for code in missing_codes(read.values):
            rows = numbered("row", np.flatnonzero(read.values == code))
            notes.append(
                f"In {quoted(name)}, {code:.10g} in {rows} looks like a code for a missing value."
            )
    return notes
