"""A column that was not fitted, as levels and as a basis for functions of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.columns import PassedOverError, are_serial_numbers
from mixcore._shared.numerics import weighted_quantiles
from mixcore._shared.phrases import number

_FEW_VALUES = 10  # numbers that take no more values than this are levels
_MOST_LEVELS = 40  # rarer ones are pooled
_ROWS_A_KNOT, _MOST_KNOTS = 30, 7
_ROWS_A_BAND, _MOST_BANDS = 40, 12
_FEWEST_ROWS = 5
POOLED = "(others)"


@dataclass(frozen=True, eq=False)
class Covariate:
    """The rows that have both a value and a weight. A range is cut into bands, as its levels."""

    rows: Ints  # positions among all
    weights: Floats
    codes: Ints  # each row's level
    labels: tuple[str, ...]
    places: Floats | None = None  # for a range, each band's median
    ranks: Floats | None = None  # for a range, each row's share of the weight below it

    @classmethod
    def of(
        cls,
        cells: pd.Series,
        weights: Floats,
        edges: Sequence[float] = (),
        most_bands: int = _MOST_BANDS,
    ) -> "Covariate":
        """`edges` cut a column of numbers, in place of bands with equally many rows."""
        is_date = pd.api.types.is_datetime64_any_dtype(cells)
        is_number = pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells)
        if is_date or is_number:
            numbers = (cells - cells.min()).dt.total_seconds() if is_date else cells
            values = numbers.to_numpy(float, na_value=np.nan)
            rows = np.flatnonzero(np.isfinite(values) & (weights > 0))
        else:
            rows = np.flatnonzero(cells.notna().to_numpy() & (weights > 0))
        cells, weights = cells.iloc[rows], weights[rows]
        if weights.sum() < _FEWEST_ROWS:
            raise PassedOverError(f"fewer than {_FEWEST_ROWS} values")
        if not (is_date or is_number or isinstance(cells.dtype, pd.CategoricalDtype)):
            cells = cells.astype(str)
        codes, levels = pd.factorize(cells, sort=True)
        if len(levels) == 1:
            raise PassedOverError("one value")
        if is_number and edges:
            return cls._cut(rows, weights, values[rows], sorted(set(edges)))
        ranged = (is_date or is_number) and len(levels) > _FEW_VALUES
        if len(levels) == len(rows) and not (
            is_date or (is_number and not are_serial_numbers(values[rows]))
        ):
            raise PassedOverError("a different value in every row")
        if ranged or ((is_date or is_number) and len(levels) > len(rows) / 2):
            known = None if is_date else values[rows]
            return cls._range(rows, weights, codes, levels, known, most_bands)
        return cls._levels(rows, weights, codes, [_label(level) for level in levels])

    @classmethod
    def _levels(cls, rows: Ints, weights: Floats, codes: Ints, labels: list[str]) -> "Covariate":
        counts = np.bincount(codes, weights)
        kept = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
        kept = kept[counts[kept] > weights.min()] if len(labels) > _FEW_VALUES else kept
        if len(kept) < len(labels) - 1:
            if counts[kept].sum() < 0.2 * counts.sum():
                raise PassedOverError("too many different values")
            renumbered = np.full(len(labels), len(kept))
            renumbered[kept] = np.arange(len(kept))
            codes, labels = renumbered[codes], [*(labels[level] for level in kept), POOLED]
        return cls(rows, weights, codes, tuple(labels))

    @classmethod
    def _range(
        cls,
        rows: Ints,
        weights: Floats,
        codes: Ints,
        levels: pd.Index,
        values: Floats | None,
        most: int,
    ) -> "Covariate":
        counts = np.bincount(codes, weights)
        ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
        n_bands = np.clip(counts.sum() // _ROWS_A_BAND, 3, most)
        _, firsts, bands = np.unique((ranks * n_bands).astype(int), True, True)
        ends = zip(levels[firsts], levels[np.r_[firsts[1:], len(levels)] - 1], strict=True)
        spread = np.inf if values is None else np.ptp(values)
        labels = [" to ".join(dict.fromkeys(_label(end, spread) for end in pair)) for pair in ends]
        bands, places = bands[codes], None
        if values is not None:
            members = (bands == band for band in range(len(labels)))
            places = np.array([weighted_quantiles(values[m], weights[m], 0.5) for m in members])
        return cls(rows, weights, bands, tuple(labels), places, ranks[codes])

    @classmethod
    def _cut(cls, rows: Ints, weights: Floats, values: Floats, edges: list[float]) -> "Covariate":
        """An edge belongs to the band above it. Bands that hold no row are dropped."""
        texts = [f"{edge:.12g}" for edge in edges]
        inner = (f"{low} to <{high}" for low, high in pairwise(texts))
        labels = [f"<{texts[0]}", *inner, f"≥{texts[-1]}"]
        used, codes = np.unique(np.searchsorted(edges, values, "right"), return_inverse=True)
        return cls(rows, weights, codes, tuple(labels[band] for band in used))

    @property
    def sizes(self) -> Floats:
        """The weight of each level's rows."""
        return np.bincount(self.codes, self.weights, len(self.labels)).astype(float)

    def within(self, other: "Covariate") -> "Covariate":
        """Its levels over again at each level of the other, for the rows that have both."""
        rows, ours, theirs = np.intersect1d(self.rows, other.rows, return_indices=True)
        codes = other.codes[theirs] * len(self.labels) + self.codes[ours]
        crossed = replace(self, rows=rows, weights=self.weights[ours], codes=codes, ranks=None)
        return replace(crossed, labels=self.labels * len(other.labels), places=None)

    def basis(self) -> tuple[Floats, Ints]:
        """An indicator for each level or, for a range, a linear spline in the ranks.

        Rows of one level share a line of it, so the second result gives each row's line.
        """
        if self.ranks is None:
            return np.eye(len(self.labels)), self.codes
        n_knots = int(np.clip(self.weights.sum() // _ROWS_A_KNOT, 3, _MOST_KNOTS))
        gaps = np.abs(self.ranks[:, None] * (n_knots - 1) - np.arange(n_knots))
        return (1 - gaps).clip(0), np.arange(len(gaps))


def _label(value: object, spread: float | None = None) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date() if value == value.normalize() else value)
    if isinstance(value, float):
        return f"{value:.12g}" if spread is None or value % 1 == 0 else number(value, spread)
    return str(value)
