"""The data behind a fit: histograms, thinned rows, projections and the truth of a simulation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.numerics import weighted_moments
from mixcore._shared.validation import Sample
from mixcore.inference.grids import value_span
from mixcore.plots.chart import GREY, INK, Trace, area, line

if TYPE_CHECKING:
    from mixcore.simulation import Model

MOST_DOTS = 1500


@dataclass(frozen=True, eq=False)
class Direction:
    """A column, or a principal axis."""

    label: str
    vector: Floats
    origin: Floats
    column: int | None = None

    def of(self, rows: Floats) -> Floats:
        return (rows - self.origin) @ self.vector if self.column is None else rows[:, self.column]


@dataclass(frozen=True, eq=False)
class Backdrop:
    sample: Sample
    truth: "Model | None" = None

    @cached_property
    def directions(self) -> list[Direction]:
        """The columns, then up to three principal axes of the standardised columns."""
        sample, d = self.sample, self.sample.n_columns
        found = [Direction(n, np.eye(d)[j], np.zeros(d), j) for j, n in enumerate(sample.names)]
        if d == 1 or np.isnan(sample.values).any():
            return found
        mean, covariance = weighted_moments(sample.values, sample.weights)
        scales = np.sqrt(covariance.diagonal()).clip(1e-300)
        vectors = np.linalg.eigh(covariance / np.outer(scales, scales))[1].T[::-1]
        for number, vector in enumerate(vectors[:3], 1):
            sign = np.sign(vector[np.abs(vector).argmax()])
            found.append(Direction(f"Principal axis {number}", sign * vector / scales, mean))
        return found

    def pair(self, first: int | None, second: int | None) -> tuple[Direction, Direction]:
        """The chosen directions. The default is two columns, or the principal plane of more."""
        usual = self.sample.n_columns if len(self.directions) > 4 else 0
        chosen = [usual if first is None else first, usual + 1 if second is None else second]
        across, up = (self.directions[index % len(self.directions)] for index in chosen)
        return across, up

    @cached_property
    def shown(self) -> Ints:
        """The rows that are drawn one by one: all, or a seeded sample of them."""
        rows = np.flatnonzero(self.sample.weights)
        if len(rows) <= MOST_DOTS:
            return rows
        return np.sort(np.random.default_rng(0).choice(rows, MOST_DOTS, replace=False))

    @property
    def shown_values(self) -> Floats:
        return self.sample.values[self.shown]

    def titled(self, title: str) -> str:
        """A title that owns up to thinning."""
        n = np.count_nonzero(self.sample.weights)
        return title if n <= MOST_DOTS else f"{title} ({MOST_DOTS:,} of {n:,} rows drawn)"

    def span(self, direction: Direction) -> tuple[float, float]:
        return value_span(direction.of(self.sample.values)[self.sample.weights > 0])

    def histogram(self, columns: list[int]) -> "Histogram":
        """Of the pooled cells of these columns."""
        values = self.sample.values[:, columns].ravel()
        weights = np.repeat(self.sample.weights, len(columns))
        present = ~np.isnan(values) & (weights > 0)
        return Histogram.of(values[present], weights[present])

    def true_density(self, column: int, grid: Floats) -> list[Trace]:
        if self.truth is None:
            return []
        return [
            line((grid, self.truth.marginal(column, grid)), INK, "Truth", width=1.5, dash="dash")
        ]


@dataclass(frozen=True, eq=False)
class Histogram:
    edges: Floats
    heights: Floats  # a density
    span: tuple[float, float]
    n_beyond: int  # rows so far out that they are left off the axis

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Histogram":
        span = low, high = value_span(values)
        width = (high - low) / np.clip(8 * weights.sum() ** (1 / 3), 12, 90)
        some = values[:: 1 + len(values) // 20_000]
        levels = np.unique(some)
        if 1 < len(levels) < max(len(some), weights.sum() * len(some) / len(values)) / 2:
            step = np.median(np.diff(levels))  # bins of whole rounding steps do not beat with them
            width = max(round(width / step), 1) * step
            width = max(width, (high - low) / 400)
            low = levels[0] - step / 2 - np.ceil((levels[0] - low) / width) * width
        edges = low + width * np.arange(np.ceil((high - low) / width) + 1)
        masses = np.histogram(values, len(edges) - 1, (edges[0], edges[-1]), weights=weights)[0]
        n_beyond = int(np.count_nonzero((values < span[0]) | (values > span[1])))
        return cls(edges, masses / (weights.sum() * width), span, n_beyond)

    def trace(self, name: str = "Data") -> Trace:
        if self.n_beyond:
            name = f"{name or 'Data'} ({self.n_beyond:,} far off the axis)"
        outline = np.r_[0, np.repeat(self.heights, 2), 0]
        return area((np.repeat(self.edges, 2), outline), GREY, name, opacity=0.28, width=0)

    def grid(self, n_points: int = 250) -> Floats:
        """Even steps, with more of them where the data lie."""
        cumulative = np.r_[0, np.cumsum(self.heights)]
        shares = np.linspace(0, cumulative[-1], n_points // 3)[1:-1]
        return np.union1d(
            np.linspace(*self.span, n_points), np.interp(shares, cumulative, self.edges)
        )
