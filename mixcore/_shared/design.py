"""A table of numbers and categories as the columns of a regression."""

from typing import Any, NamedTuple

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.categories import Levels, as_frame, coded, levels_of
from mixcore._shared.errors import InputError
from mixcore._shared.validation import as_matrix

_MOST_LEVELS = 50


class Design(NamedTuple):
    """A number is one term. A category has a term for each level but its first, the reference."""

    names: tuple[str, ...]
    levels: tuple[Levels | None, ...]
    centre: Floats  # of each term
    spread: Floats

    @classmethod
    def of(cls, columns: Data, n: int, what: str) -> "Design":
        """`what` names one of them in messages, such as "predictor"."""
        frame = _table(columns, what)
        if len(frame) != n:
            raise InputError(f"The {what}s have {len(frame):,} rows, and the data {n:,}.")
        names = tuple(map(str, frame.columns))
        levels = tuple(levels_of(frame.iloc[:, j]) for j in range(len(names)))
        for j, own in enumerate(levels):
            if fault := _fault(frame.iloc[:, j], own):
                raise InputError(f"The {what} '{names[j]}' {fault}")
        design = cls(names, levels, np.zeros(1), np.ones(1))
        terms = design.raw(frame)
        terms = terms[~np.isnan(terms).any(axis=1)]
        if len(terms) <= terms.shape[1]:
            raise InputError(f"Only {len(terms)} rows have every {what}, which is too few.")
        design = design._replace(centre=terms.mean(axis=0), spread=terms.std(axis=0))
        design.require_full_rank(terms, what)
        return design

    @property
    def terms(self) -> list[str]:
        return [
            term
            for name, own in zip(self.names, self.levels, strict=True)
            for term in ([name] if own is None else [f"{name}={label}" for label in own.labels[1:]])
        ]

    def raw(self, columns: Data) -> Floats:
        """The terms (n, q), with NaN for a blank or an unknown category."""
        frame = _table(columns, "column")
        given = {str(name): name for name in frame.columns}
        if given.keys() >= set(self.names) and len(set(self.names)) == len(self.names):
            frame = frame[[given[name] for name in self.names]]
        if frame.shape[1] != len(self.names):
            raise InputError(f"Give the columns {', '.join(self.names)}.")
        values = as_matrix(coded(frame, self.levels), allow_missing=True)[0]
        parts = [np.empty((len(values), 0))]
        for column, own in zip(values.T[:, :, None], self.levels, strict=True):
            is_known = own is None or np.isin(column, own.codes)
            parts.append(
                np.where(is_known, column if own is None else column == own.codes[1:], np.nan)
            )
        return np.hstack(parts)

    def standardised(self, terms: Floats) -> Floats:
        """With an intercept in front: (n, 1 + q)."""
        return np.column_stack([np.ones(len(terms)), (terms - self.centre) / self.spread])

    def __call__(self, columns: Data) -> Floats:
        return self.standardised(self.raw(columns))

    @property
    def to_raw(self) -> Floats:
        """The matrix that takes coefficients of standardised terms to those of raw ones."""
        matrix = np.diag(np.r_[1.0, 1 / self.spread])
        matrix[0, 1:] = -self.centre / self.spread
        return matrix

    def require_full_rank(self, terms: Floats, what: str) -> None:
        if (is_constant := np.ptp(terms, axis=0) == 0).any():
            raise InputError(
                f"The {what} '{self.terms[is_constant.argmax()]}' is constant. Leave it out."
            )
        unexplained = np.abs(np.linalg.qr(self.standardised(terms)).R.diagonal())[1:]
        if (is_redundant := unexplained < 1e-7 * np.sqrt(len(terms))).any():
            raise InputError(
                f"The {what} '{self.terms[is_redundant.argmax()]}' is collinear with those before "
                "it: they determine it exactly. Leave it out."
            )


def _fault(cells: Any, levels: Levels | None) -> str | None:
    """Why a column can give no terms, as the end of a sentence."""
    if cells.count() < 2:
        return "has too few values. Leave it out."
    if cells.dtype.kind in "Mm":
        return "holds dates or times. Give it as a number, such as the year."
    if levels is None:
        is_infinite = cells.dtype.kind == "f" and np.isinf(cells).any()
        return "holds an infinite value. Leave that cell blank." if is_infinite else None
    if len(levels.labels) < 2:
        return "has only one category. Leave it out."
    if len(levels.labels) > min(_MOST_LEVELS, len(cells) / 2):
        return f"has {len(levels.labels):,} categories, which is too many. Leave it out."
    return None


def _table(columns: Data, what: str) -> Any:
    import pandas as pd  # the library loads without it

    try:
        return pd.DataFrame(columns) if isinstance(columns, dict) else as_frame(columns)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what}s must make a table ({error}).") from None
