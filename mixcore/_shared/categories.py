"""Columns of words, booleans and pandas categories, as numbers and back."""

import re
from typing import Any, NamedTuple

import numpy as np

from mixcore._shared.arrays import Data, Floats


class Levels(NamedTuple):
    """The categories of one column. Numbers stand for themselves, and words for 0, 1, 2, ..."""

    labels: tuple[Any, ...]
    ordered: bool = False

    @property
    def are_words(self) -> bool:
        return not all(isinstance(label, int | float | np.number) for label in self.labels)

    @property
    def codes(self) -> Floats:
        if self.are_words:
            return np.arange(len(self.labels), dtype=float)
        return np.array(self.labels, dtype=float)

    def encode(self, cells: Any) -> Floats:
        """A Series as codes, with NaN for a blank or a word that is not among the labels."""
        if cells.dtype.kind in "fiub":
            return cells.to_numpy(dtype=float, na_value=np.nan)
        known = dict(zip(map(str, self.labels), self.codes, strict=True))
        positions, distinct = cells.factorize()
        codes = [known.get(str(cell).strip(), _as_number(cell, self)) for cell in distinct]
        return np.array([*codes, np.nan])[positions]

    def label(self, code: float) -> str:
        return str(self.labels[int(code)]) if self.are_words else f"{code:.12g}"


def _as_number(cell: Any, levels: Levels) -> float:
    return float(cell) if not levels.are_words and isinstance(cell, int | float) else np.nan


def natural_order(word: str) -> list[Any]:
    """A key by which "2 Often" comes before "10 Always"."""
    return [int(part) if j % 2 else part.lower() for j, part in enumerate(re.split(r"(\d+)", word))]


def levels_of(cells: Any) -> Levels | None:
    """Of a Series. None if it holds measurements, or dates."""
    if hasattr(cells, "cat"):
        used = cells.cat.remove_unused_categories().cat.categories
        labels = tuple(used.tolist())
        is_rising = used.dtype.kind in "fiub" and used.is_monotonic_increasing
        return Levels(labels if is_rising else tuple(map(str, labels)), bool(cells.cat.ordered))
    if cells.dtype.kind == "b":
        return Levels((False, True))
    if cells.dtype.kind in "fiucMm":
        return None
    distinct = cells.dropna().unique().tolist()
    if distinct and all(isinstance(cell, bool | np.bool_) for cell in distinct):
        return Levels((False, True))
    words = {str(cell).strip() for cell in distinct} - {""}
    try:  # measurements that were read as text
        numbers = {float(word) for word in words}
    except ValueError:
        return Levels(tuple(sorted(words, key=natural_order)))
    is_text = all(isinstance(cell, str) for cell in distinct)
    is_coded = is_text and len(numbers) <= min(20, len(cells) / 3)
    return Levels(tuple(sorted(words, key=float))) if is_coded and words else None


def may_hold_categories(x: Data) -> bool:
    if hasattr(x, "dtypes") and hasattr(x, "columns"):
        return any(dtype.kind not in "fiucMm" for dtype in x.dtypes)
    if isinstance(x, list | tuple):
        try:
            x = np.asarray(x)
        except ValueError:
            return False
    return getattr(getattr(x, "dtype", None), "kind", "f") in "OUSTb"


def as_frame(x: Data) -> Any:
    import pandas as pd  # the library loads without it

    if hasattr(x, "columns"):
        return x
    frame = pd.DataFrame(x).infer_objects()
    is_named = getattr(x, "name", None) is not None
    return frame if is_named else frame.set_axis([f"x{j + 1}" for j in frame], axis=1)


def coded(frame: Any, levels: tuple[Levels | None, ...]) -> Any:
    """The DataFrame, with codes in the columns that have levels."""
    frame = frame.copy(deep=False)
    for j, own in enumerate(levels):
        if own is not None:
            frame.isetitem(j, own.encode(frame.iloc[:, j]))
    return frame
