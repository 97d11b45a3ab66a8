"""Columns of cells on their way from a file to a frame."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._spelling import MISSING

TEXT = pa.large_string()
EXACT_INTEGERS = 2**53
_MISSING = pa.array(sorted(MISSING), TEXT)


@dataclass(frozen=True)
class Column:
    """`text` is trimmed, and "" where a cell is blank.

    `stored` holds the cells that the file itself keeps as numbers, and NaN elsewhere, so that no
    guess at a decimal mark can touch them. A column of nothing else needs no `text`. `coded`
    says that the file labels each of its numbers, as it does the codes of groups.
    `formats` is read only for an export, and is described under `TypedArray`.
    """

    text: pa.Array | None
    stored: np.ndarray | None = None
    coded: bool = False
    formats: pa.Array | None = None

    def __len__(self) -> int:
        cells = self.stored if self.text is None else self.text
        assert cells is not None
        return len(cells)

    def take(self, rows: np.ndarray) -> "Column":
        stored = None if self.stored is None else self.stored[rows]
        formats = None if self.formats is None else self.formats.take(rows)
        if self.text is None:
            return Column(None, stored, formats=formats)
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return Column(self.text.slice(rows[0], len(rows)), stored, formats=formats)
        return Column(self.text.take(rows), stored, formats=formats)


@dataclass(frozen=True)
class Grid:
    """Every line of a file or row of a sheet, with the title and header still among them.

    `widths` is the number of cells that each line of a text file was written with.
    """

    text: list[pa.Array]
    stored: list[np.ndarray] | None = None
    widths: np.ndarray | None = None
    formats: list[pa.Array] | None = None

    def rows(self, positions: np.ndarray) -> list[list[str]]:
        columns = [column.take(positions).to_pylist() for column in self.text]
        return [list(row) for row in zip(*columns, strict=True)]

    def column(self, index: int) -> Column:
        stored = None if self.stored is None else self.stored[index]
        formats = None if self.formats is None else self.formats[index]
        return Column(self.text[index], stored, formats=formats)


def trimmed(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    cells = cells.cast(TEXT)
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    if cells.null_count:
        cells = cells.fill_null("")
    return pc.utf8_trim_whitespace(cells) if _may_be_padded(cells) else cells


def _may_be_padded(cells: pa.Array) -> bool:
    """Looking at the first and last byte of each cell saves a copy of most columns."""
    _, offsets, content = cells.buffers()
    if not len(cells) or not content:
        return False
    bounds = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    signed = np.frombuffer(content, np.int8)  # bytes outside ASCII are negative
    first, last = signed.take(bounds[:-1], mode="clip"), signed.take(bounds[1:] - 1, mode="clip")
    return bool(min(first.min(), last.min()) <= ord(" "))


def number_text(values: np.ndarray) -> pa.Array:
    """Whole numbers are written in full, where Arrow would give a long one an exponent."""
    whole = (np.abs(values) <= EXACT_INTEGERS) & (values == np.floor(values))
    integers = pa.array(np.where(whole, values, 0).astype(np.int64))
    return pc.if_else(whole, integers.cast(TEXT), pa.array(values).cast(TEXT))


def mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Which cells match the whole pattern."""
    return mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def filled(cells: pa.Array) -> np.ndarray:
    return pc.binary_length(cells).to_numpy() > 0


def among(cells: pa.Array, words: Iterable[str]) -> np.ndarray:
    return mask(pc.is_in(cells, pa.array(words, TEXT)))


def present(cells: pa.Array) -> np.ndarray:
    """Which cells are not a spelling of a missing value."""
    return ~mask(pc.is_in(cells, _MISSING))


def spread(cells: pa.Array, size: int = 1000) -> pa.Array:
    """An even sample from the whole length, since a sorted file's first rows are not typical."""
    if len(cells) <= size:
        return cells
    return cells.take(np.linspace(0, len(cells) - 1, size).astype(np.int64))
