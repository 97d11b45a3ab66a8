"""The data behind a fit: histograms, thinned rows, projections and the truth of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import eigh

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import weighted_moments
from mixcore._shared.phrases import share
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale, on_scales
from mixcore.inference.grids import value_span
from mixcore.mixing.peaks import limits
from mixcore.plots.chart import GREY, INK, Trace, area, line
from mixcore.plots.ticks import scaled_axis

if TYPE_CHECKING:
    from mixcore.simulation import Model

MOST_DOTS = 1500
_BEYOND = 0.14  # the room for rows beyond a limit, as a share of the range of the others
_MOST_CLASSES = 90  # up to this many, the bars are the classes themselves


@dataclass(frozen=True, eq=False)
class Direction:
    """A column, or a blend of them such as a principal axis."""

    label: str
    vector: Floats
    origin: Floats
    column: int | None = None
    scale: Scale = RAW  # that the column is on
    own_name: str = ""  # of the column, before that

    def axis(self, span: Data) -> dict[str, Any]:
        return scaled_axis(self.own_name or self.label, self.scale, span)

    def of(self, rows: Floats) -> Floats:
        """Along a principal axis, a missing cell counts as its column's mean."""
        if self.column is not None:
            return rows[:, self.column]
        return np.nan_to_num(rows - self.origin) @ self.vector


def discriminants(
    gaps: Floats, shares: Floats, within: Floats, basis: Floats, centre: Floats
) -> tuple[Direction, Direction]:
    """Fisher's first two. Two groups need one, and the other is then that of the most spread.

    The groups' offsets (k, m) from `centre` and their covariance (m, m) are along `basis` (d, m).
    """
    widest = 1e-6 * within @ within / np.trace(within)
    vectors = eigh(gaps.T * shares @ gaps + widest, within)[1].T[::-1][:2]
    first, second = (np.copysign(1, gaps[-1] @ vector) * basis @ vector for vector in vectors)
    label = (
        "Second separating direction" if len(gaps) > 2 else "Direction of most remaining variance"
    )
    return Direction("Best separating direction", first, centre), Direction(label, second, centre)


def _onto_scale(bounds: Floats, scale: Scale) -> Floats:
    """A row that lies wholly outside the scale's domain is drawn as beyond the outermost value."""
    inside = bounds[scale.allows(bounds) & np.isfinite(bounds)]
    bounds = np.where(bounds[:, 1:] <= scale.low, [scale.low, inside.min()], bounds)
    return np.where(bounds[:, :1] >= scale.high, [inside.max(), scale.high], bounds)


def _filled(values: Floats) -> Floats:
    missing = np.isnan(values)
    if not missing.any():
        return values
    means = np.nansum(values, axis=0) / (~missing).sum(axis=0).clip(1)
    return np.where(missing, means, values)


@dataclass(frozen=True, eq=False)
class DataLayer:
    sample: Sample
    truth: "Model | None" = None
    scales: tuple[Scale, ...] = ()  # that the sample is on, if axes are to undo them
    own_names: tuple[str, ...] = ()
    unscaled: Sample | None = None  # the rows as the fit has them, if it applies the scales itself
    has_axes: bool = True  # principal ones. Directions that were chosen with care need none
    parting: tuple[Direction, ...] = ()  # the two along which a fit's groups lie farthest apart
    opens_parted: bool = False

    def on_scales(self, scales: Sequence[Scale]) -> "DataLayer":
        """For a fit that takes these rows as they are, and is best seen on those scales."""
        given = self.sample
        if all(scale is RAW for scale in scales):
            return self
        values, bounds = on_scales(given.values, scales), given.bounds
        if bounds is not None:
            bounds = scales[0].forward(_onto_scale(bounds, scales[0]))
            values = Intervals(*bounds.T).points()[:, None]
        names = tuple(scale.label(name) for scale, name in zip(scales, given.names, strict=True))
        drawn = Sample(np.where(np.isinf(values), np.nan, values), given.weights, names, bounds)
        return DataLayer(drawn, self.truth, tuple(scales), given.names, given)

    def parted(self, labels: Ints, *, is_usual: bool) -> "DataLayer":
        """With the two directions that part the rows' groups best."""
        values, weights = _filled(self.sample.values), self.sample.weights
        centre, total = weighted_moments(values, weights)
        spreads = np.sqrt(total.diagonal()).clip(1e-300)
        members = (np.unique(labels[weights > 0])[:, None] == labels) * weights
        if len(members) == 1:
            return self
        sizes = members.sum(axis=1)
        means = members @ ((values - centre) / spreads) / sizes[:, None]
        between = means.T * sizes @ means / sizes.sum()
        within = total / np.outer(spreads, spreads) - between + 1e-6 * np.eye(len(centre))
        parting = discriminants(means, sizes / sizes.sum(), within, np.diag(1 / spreads), centre)
        return replace(self, parting=parting, opens_parted=is_usual)

    def _scale(self, column: int) -> Scale:
        """From the fit's units to those that are drawn."""
        return RAW if self.unscaled is None else self.scales[column]

    def place(self, values: Floats, column: int = 0) -> Floats:
        """Where values in the fit's units are drawn."""
        return self._scale(column).forward(values)

    def stretch(self, values: Floats, column: int = 0) -> Floats:
        """What a density at these values, in the fit's units, is multiplied by when drawn."""
        with np.errstate(over="ignore"):
            return np.exp(-self._scale(column).log_slope(values))

    def marginals(self, fit: Fit, column: int, grid: Floats) -> Floats:
        """The components' weighted densities (len(grid), k) along a drawn axis."""
        values, (low, high) = self._scale(column).inverse(grid), fit.value_range(column)
        inside = (values > low) & (values < high)
        curves = np.zeros((len(grid), fit.n_components))
        curves[inside] = fit.marginals(column, values[inside]) * fit.weights
        curves[inside] *= self.stretch(values[inside], column)[:, None]
        return curves

    @cached_property
    def directions(self) -> list[Direction]:
        """The columns, then up to three principal axes of the standardised ones, then `parting`."""
        sample, d = self.sample, self.sample.n_columns
        found = [Direction(n, np.eye(d)[j], np.zeros(d), j) for j, n in enumerate(sample.names)]
        for j, (scale, name) in enumerate(zip(self.scales, self.own_names, strict=True)):
            found[j] = replace(found[j], scale=scale, own_name=name)
        if d == 1 or not self.has_axes:
            return [*found, *self.parting]
        mean, covariance = weighted_moments(_filled(sample.values), sample.weights)
        scales = np.sqrt(covariance.diagonal()).clip(1e-300)
        vectors = np.linalg.eigh(covariance / np.outer(scales, scales))[1].T[::-1]
        for number, vector in enumerate(vectors[:3], 1):
            sign = np.sign(vector[np.abs(vector).argmax()])
            found.append(Direction(f"Principal axis {number}", sign * vector / scales, mean))
        return [*found, *self.parting]

    def pair(self, first: int | None, second: int | None) -> tuple[Direction, Direction]:
        """The chosen directions. The default is two columns, or the principal plane of more."""
        usual = self.sample.n_columns if len(self.directions) > 4 else 0
        usual = len(self.directions) - 2 if self.opens_parted else usual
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

    @cached_property
    def grouped(self) -> Ints:
        """The rows of a chart of groups: those shown or, if that would hide many, all."""
        rows = np.flatnonzero(self.sample.weights)
        return rows if len(rows) > 2 * MOST_DOTS else self.shown

    @property
    def shown_values(self) -> Floats:
        return self.sample.values[self.shown]

    def titled(self, title: str) -> str:
        """A title that owns up to thinning."""
        n = np.count_nonzero(self.sample.weights)
        return title if n <= MOST_DOTS else f"{title} ({MOST_DOTS:,} of {n:,} rows drawn)"

    def span(self, direction: Direction) -> tuple[float, float]:
        if self.sample.bounds is not None:
            return self.histogram([0]).span
        return value_span(direction.of(self.sample.values)[self.sample.weights > 0])

    def histogram(self, columns: list[int]) -> "Histogram":
        """Of the pooled cells of these columns."""
        if self.sample.bounds is not None:
            return replace(Histogram.of_intervals(self.sample), direction=self.directions[0])
        values = self.sample.values[:, columns].ravel()
        weights = np.repeat(self.sample.weights, len(columns))
        present = ~np.isnan(values) & (weights > 0)
        histogram = Histogram.of(values[present], weights[present])
        return replace(histogram, direction=self.directions[columns[0]])

    def true_density(self, column: int, grid: Floats) -> list[Trace]:
        if self.truth is None:
            return []
        values = self._scale(column).inverse(grid)
        heights = self.truth.marginal(column, values) * self.stretch(values, column)
        return [line((grid, heights), INK, "Truth", width=1.5, dash="dash")]


@dataclass(frozen=True, eq=False)
class Histogram:
    edges: Floats
    heights: Floats  # a density
    span: tuple[float, float]
    n_beyond: int  # rows so far out that they are left off the axis
    direction: Direction | None = None
    unseen: tuple[tuple[float, float, str], ...] = ()  # the stretches beyond limits, with names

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

    @classmethod
    def of_intervals(cls, sample: Sample) -> "Histogram":
        """Each row is spread evenly over its range. An open one ends just past all others."""
        assert sample.bounds is not None
        counted = (sample.weights > 0) & ~np.isnan(sample.values[:, 0])
        ends, weights = sample.bounds[counted], sample.weights[counted]
        (low, high), finite = limits(sample), ends[np.isfinite(ends)]
        plain = cls.of(sample.values[counted, 0], weights)
        first, last = value_span(finite, 0.0)
        room = _BEYOND * (last - first)
        first, last = (
            (low - room if low > -np.inf else first),
            (high + room if high < np.inf else last),
        )
        lower, upper = np.where(np.isinf(ends), [first, last], ends).T
        exact = lower == upper
        edges = np.unique(np.r_[lower, upper].clip(first, last).astype(float))
        edges = edges[np.diff(edges, prepend=-np.inf) > 1e-6 * (last - first)]
        if exact.any() or len(edges) > _MOST_CLASSES:
            inner = max(low, first), min(high, last)
            count = max(round((inner[1] - inner[0]) / np.diff(plain.edges)[0]), 1)
            edges = np.unique(np.r_[first, np.linspace(*inner, count + 1), last])
        masses = np.histogram(
            lower[exact].clip(max=np.nextafter(high, low)), edges, weights=weights[exact]
        )[0].astype(float)
        starts, lengths, totals = lower[~exact], (upper - lower)[~exact], weights[~exact]
        masses += np.diff([totals @ ((edge - starts) / lengths).clip(0, 1) for edge in edges])
        below, above = weights @ np.isinf(ends) / weights.sum()
        unseen = [(first, low, f"Below a limit: {share(below)}")] if below else []
        unseen += [(high, last, f"Above a limit: {share(above)}")] if above else []
        margin = 0.04 * (last - first)
        span = first - margin * (not below), last + margin * (not above)
        return cls(
            edges,
            masses / np.diff(edges) / weights.sum(),
            span,
            plain.n_beyond,
            None,
            tuple(unseen),
        )

    def shading(self, bottom: float, top: float, *, named: bool = True) -> list[Trace]:
        """Over the stretches where the data say how much there is, but not where."""
        return [
            area(
                ([start, start, end, end], [bottom, top, top, bottom]),
                GREY,
                name if named else "",
                opacity=0.12,
                width=0,
            )
            for start, end, name in self.unseen
        ]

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
