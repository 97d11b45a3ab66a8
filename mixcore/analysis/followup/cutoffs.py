"""Cut-offs to publish, in the column's own units: sentences, tables and the chart."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mixcore._shared.arrays import Bools, Data, Floats
from mixcore._shared.phrases import listed, number, share, written
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.job import Job
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.usable import ranges_of
from mixcore.inference.cuts import cutoff_rule
from mixcore.inference.grouping import N_RESAMPLES
from mixcore.inference.thresholds import LIKELY, Curves, ResampledCurves
from mixcore.plots.chart import Chart
from mixcore.plots.cutoffs import cutoff_chart, with_lines, with_percentile

_POSITIONS = 150  # that a dragged line can take
_DRAWN_POINTS = 200
_NO_TAILS = (
    "This method smooths or cuts off the tails of each group, so percentiles, sensitivity and "
    "specificity taken from it would be biased. The Overview gives them, with intervals."
)
_HEAVY = 1.25  # times as far from the median as a lognormal would put it


def has_cutoffs(analysis: Analysis[Any]) -> bool:
    """With an error or exposure of its own, each row would have its own cut-off."""
    data = analysis.data
    is_one_measurement = data.n_columns == 1 and not analysis.item_positions
    return is_one_measurement and data.known_kind is None and analysis.describes_columns


def rate(value: float) -> str:
    return "over 99.9%" if value > 0.9995 else f"{value:.1%}"


class CutOffs:
    """Boundary b lies between the b + 1 lowest groups and the rest.

    Methods that take `resampled` give intervals if it is not None.
    """

    def __init__(self, groups: Groups) -> None:
        self.groups, self.curves, choices = groups, groups.curves, groups.choices
        self.layer, self.has_tails = groups.analysis.layer, groups.analysis.estimates_tails
        self.scale = self.layer.directions[0].scale
        self.rising = self.curves.rising()
        self.spread_out = [group for group in self.rising if not self.curves.piles[group]]
        parted = [self.rising.index(group) for group in self.spread_out[:-1]]
        found = {b: self.curves.best_line(self.lower(b)) for b in parted}
        # For each boundary that has one: the best line, and the ends of the grey zone.
        self.best = {b: groups.to_own(ends) for b, ends in found.items() if np.isfinite(ends[0])}
        self.boundary = max(self.best, key=self._clearness, default=None)
        if choices.boundary is not None and choices.boundary - 1 in self.best:
            self.boundary = choices.boundary - 1
        below = self.rising[: groups.count if self.boundary is None else self.boundary + 1]
        self.reference = max(below, key=lambda j: (j in self.spread_out, self.curves.weights[j]))
        if choices.percentile_of is not None and choices.percentile_of - 1 in self.spread_out:
            self.reference = choices.percentile_of - 1
        low, high = self.scale.inverse(np.array(self.layer.histogram([0]).span))
        self._spread = 3 * (high - low)

    def lower(self, boundary: int) -> Bools:
        return np.isin(np.arange(self.groups.count), self.rising[: boundary + 1])

    def _clearness(self, boundary: int) -> tuple[float, float]:
        """Youden's index, lowered for a few far rows. Between equals, the more even split."""
        below = self.curves.weights[self.lower(boundary)].sum()
        lighter = min(below, 1 - below)
        youden = self._correct(self.curves, boundary, self.best[boundary][0]).sum() - 1
        return round(youden * min(lighter / 0.05, 1), 2), lighter

    def _correct(self, curves: Curves, boundary: int, lines: Data) -> Floats:
        """Specificity and sensitivity."""
        return curves.correct(self.lower(boundary), self.groups.to_fit(lines))

    def between(self, boundary: int) -> str:
        first = self.spread_out.index(self.rising[boundary])
        return listed([self.groups.names[group] for group in self.spread_out[first : first + 2]])

    @property
    def line(self) -> float:
        assert self.boundary is not None
        own = self.groups.choices.line
        return self.best[self.boundary][0] if own is None else own

    def resampled(self) -> ResampledCurves | None:
        if not self.has_tails:
            return None
        return self.groups.cached("resampled curves", Job(ResampledCurves.of, self.groups.grouping))

    # Numbers as text.

    def written(self, value: float) -> str:
        return self.groups.written(value, self._spread) if np.isfinite(value) else "no limit"

    def _places(
        self, figure: Callable[[Curves], Data], resampled: ResampledCurves | None
    ) -> list[tuple[str, str]]:
        """Each value of the figure, with its interval."""

        def in_own_units(value: float) -> str:
            return self.written(float(self.groups.to_own(value)) if np.isfinite(value) else value)

        return self._with_limits(figure, resampled, in_own_units)

    def _with_limits(
        self,
        figure: Callable[[Curves], Data],
        resampled: ResampledCurves | None,
        as_text: Callable[[float], str],
    ) -> list[tuple[str, str]]:
        values = [*map(as_text, np.ravel(figure(self.curves)))]
        if resampled is None:
            return [(value, "") for value in values]
        limits = resampled.limits(figure).reshape(-1, 2)
        spans = [_span(*map(as_text, ends)) for ends in limits]
        return list(zip(values, spans, strict=True))

    def _best_texts(self, boundary: int, resampled: ResampledCurves | None) -> list[Any]:
        lower = self.lower(boundary)
        return self.groups.cached(
            ("best line", boundary, resampled is None),
            lambda _: self._places(lambda curves: curves.best_line(lower), resampled),
        )

    def _rate_texts(self, boundary: int, at: float, resampled: ResampledCurves | None) -> list[Any]:
        """Sensitivity, then specificity."""
        return self._with_limits(lambda c: self._correct(c, boundary, at)[::-1], resampled, rate)

    def _percentile(self, curves: Curves) -> float:
        return curves.percentile(self.reference, self.groups.choices.percentile / 100)

    def _lognormal_percentile(self, curves: Curves) -> float:
        """That of the lognormal with the reference group's median and middle half."""
        quartiles = [curves.percentile(self.reference, level) for level in (0.25, 0.5, 0.75)]
        low, median, high = self.scale.forward(self.groups.to_own(quartiles))
        sds = ndtri(self.groups.choices.percentile / 100) / (2 * ndtri(0.75))
        return float(self.groups.to_fit(self.scale.inverse(median + sds * (high - low))))

    @cached_property
    def _has_heavy_tail(self) -> bool:
        """A few rows of another population may then have set the percentile."""
        if self.scale.name != "log" or self.curves.discrete or not self.spread_out:
            return False
        median = self.curves.percentile(self.reference, 0.5)
        places = [median, self._percentile(self.curves), self._lognormal_percentile(self.curves)]
        median, fitted, plain = self.scale.forward(self.groups.to_own(places))
        return abs(fitted - median) > _HEAVY * abs(plain - median) > 0

    @property
    def percentile(self) -> float:
        return float(self.groups.to_own(self._percentile(self.curves)))

    @property
    def percentile_name(self) -> str:
        level = f"{self.groups.choices.percentile:g}"
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(level[-1], "th")
        return f"{level}{'th' if level in ('11', '12', '13') else ending} percentile"

    # What is said.

    def sentences(self, resampled: ResampledCurves | None) -> list[str]:
        if not self.has_tails:
            return [self._on_boundary(None), _NO_TAILS]
        return [self._on_boundary(resampled), self._on_percentile(resampled)]

    def _on_boundary(self, resampled: ResampledCurves | None) -> str:
        noun = self.groups.noun
        if self.boundary is None:
            if self.groups.count == 1:
                return f"There is one {noun}, so there is no cut-off between {noun}s."
            if len(self.spread_out) < 2:
                pile = self.groups.names[int(self.curves.piles.argmax())]
                return f"{pile} consists of a single value, so it needs no cut-off."
            return f"The {noun}s overlap so much that no single cut-off separates them."
        best, start, end = self._best_texts(self.boundary, resampled)
        if not self.has_tails:
            return f"This fit divides {self.between(self.boundary)} at {best[0]}."
        text = f"The best cut-off between {self.between(self.boundary)} is {_bracketed(*best)}."
        grey = self.best[self.boundary][1:]
        places = np.interp(self.groups.to_fit(grey), self.curves.grid, self.curves.below.sum(1))
        low, high = np.isfinite(self.curves.best_line(self.lower(self.boundary))[1:])
        where = f"From {start[0]} to {end[0]}" if low and high else "At every value"
        if low != high:
            where = f"Above {start[0]}" if low else f"Below {end[0]}"
        held = places[1] - places[0]
        rows = share(held) if held >= 0.001 else "under 0.1%"
        return (
            f"{text} {where}, a row cannot be assigned to either side with {LIKELY:.0%} "
            f"probability. This grey zone holds {rows} of the rows."
        )

    def _on_percentile(self, resampled: ResampledCurves | None) -> str:
        value = self._limit(self._percentile, resampled)
        text = f"The {self.percentile_name} of {self.groups.names[self.reference]} is {value}."
        if self.groups.lies_beyond_limits(self.reference):
            return (
                f"{text} Nearly all of that group is censored, so this figure depends on its "
                "assumed shape."
            )
        if not self._has_heavy_tail:
            return text
        return (
            f"{text} However, that group has a heavy tail, which may include a few rows from "
            "another population. A lognormal distribution fitted to its middle half, which is "
            "closer to laboratory practice, gives "
            f"{self._limit(self._lognormal_percentile, resampled)}."
        )

    def _limit(self, figure: Callable[[Curves], float], resampled: ResampledCurves | None) -> str:
        """With its interval, and for dilutions the one that holds it."""
        text = _bracketed(*self._places(figure, resampled)[0])
        selection, table = self.groups.data.selection, self.groups.source.table
        doubling = selection.classes in ("dilutions", "titres") and not selection.stack
        bounds = ranges_of(table, selection, selection.columns[0]) if doubling else None
        if bounds is None or self.groups.choices.percentile < 50:
            return text
        value = self.groups.to_own(figure(self.curves))
        above = bounds.upper[np.isfinite(bounds.upper) & (bounds.upper >= value)]
        return f"{text}, which rounds up to {written(above.min(), 6)}" if len(above) else text

    def table(self, resampled: ResampledCurves | None) -> pd.DataFrame:
        """The figures of the chosen boundary and percentile."""
        if not self.has_tails:
            lines = [[self.between(b), self.written(ends[0])] for b, ends in self.best.items()]
            return pd.DataFrame(lines, columns=["Between", "This fit divides them at"])
        names, texts = [], []
        if self.boundary is not None:
            at = (
                self.written(self.line)
                if self.groups.choices.line is None
                else written(self.line, 12)
            )
            names = ["Best cut-off", "Grey zone, from", "Grey zone, to"]
            names += [f"Sensitivity at {at}", f"Specificity at {at}"]
            texts = [*self._best_texts(self.boundary, resampled)]
            texts += self._rate_texts(self.boundary, self.line, resampled)
        names.append(f"{self.percentile_name} of {self.groups.names[self.reference]}")
        texts += self._places(self._percentile, resampled)
        if self._has_heavy_tail:
            names.append("The same percentile, if the group is lognormal")
            texts += self._places(self._lognormal_percentile, resampled)
        values, spans = zip(*texts, strict=True)
        return pd.DataFrame({"Figure": names, "Estimate": values, "95% interval": spans})

    def all_boundaries(self, resampled: ResampledCurves | None) -> pd.DataFrame:
        rows = []
        for boundary, (line, *_) in self.best.items():
            best, start, end = self._best_texts(boundary, resampled)
            rates = [text for text, _ in self._rate_texts(boundary, line, None)]
            rows.append([self.between(boundary), *best, f"{start[0]} to {end[0]}", *rates])
        heads = ["Between", "Cut-off", "95% interval", "Grey zone", "Sensitivity", "Specificity"]
        return pd.DataFrame(rows, columns=heads)

    def legend(self) -> str:
        if not self.has_tails:
            return ""
        sides = (
            "Sensitivity is the share of the higher groups that lies above the cut-off. "
            "Specificity is the share of the lower groups that lies at or below it. "
        )
        return (
            f"{sides if self.boundary is not None else ''}All figures assume that the fitted "
            f"distributions are correct. Intervals come from {N_RESAMPLES} refits to resampled "
            "rows."
        )

    def likeliest_rule(self) -> tuple[str, str | None]:
        """How often the likeliest group is the wrong one, and a caution if one wins both tails."""
        groups, analysis = self.groups, self.groups.analysis
        rule = groups.cached("rule", lambda _: cutoff_rule(analysis.fit, analysis.clusters))
        errors = self.has_tails * (
            f"Assigning each row to its most probable {groups.noun} is expected to misclassify "
            f"{share(rule.error_rate)} of the rows."
        )
        if not rule.both_tails:
            return errors, None
        values, ends = analysis.fit.data.values, rule.cuts[[0, -1]]
        wide = (
            f"{groups.names[rule.winners[0]]} is so wide that it is the most probable group in "
            "both tails"
        )
        if ends[0] < np.nanmin(values) or ends[1] > np.nanmax(values):
            return f"{errors} {wide}, but that matters only beyond the range of the data.", None
        low, high = (self.written(end) for end in groups.to_own(ends))
        return errors, (
            f"{wide}: below {low} and above {high}. No single cut-off can classify both tails "
            "correctly."
        )

    # The chart, and the places that its line can take.

    @cached_property
    def positions(self) -> Floats:
        """Round values along the axis, with the best line, the percentile and the user's own."""
        assert self.boundary is not None
        span = self.layer.histogram([0]).span
        steps = self.scale.inverse(np.linspace(*span, _POSITIONS))
        if self.curves.discrete:
            steps = np.unique(steps.clip(0).round())
        sizes = np.minimum(np.abs(steps), self._spread).clip(1e-300)
        rounded = [
            *map(round, steps.tolist(), (2 - np.floor(np.log10(sizes))).astype(int).tolist())
        ]
        rounded = [step for step in rounded if self.scale.low < step < self.scale.high]
        return np.unique([*rounded, self.best[self.boundary][0], self.percentile, self.line])

    def position_of(self, value: float) -> int:
        return int(np.searchsorted(self.positions, value))

    def position_texts(self) -> list[str]:
        assert self.boundary is not None
        if not self.has_tails:
            return [number(at, self._spread) for at in self.positions]
        rates = self._correct(self.curves, self.boundary, self.positions).T
        return [
            f"{number(at, self._spread)} · sensitivity {rate(above)} · specificity {rate(below)}"
            for at, (below, above) in zip(self.positions, rates, strict=True)
        ]

    def chart(self) -> Chart:
        """With a frame for each of `positions`, if there is a boundary."""
        groups, curves, scale = self.groups, self.curves, self.scale
        edges = np.linspace(*self.layer.histogram([0]).span, _DRAWN_POINTS + 1)
        if curves.discrete:
            counts = np.unique(scale.inverse(edges).clip(0).round())
            edges = scale.forward(np.r_[counts[0] - 0.5, counts + 0.5])
        at = groups.to_fit(scale.inverse(edges))
        at = np.floor(at) if curves.discrete else at
        below = np.array([np.interp(at, curves.grid, cdf, left=0) for cdf in curves.below.T])
        grid, heights = (edges[1:] + edges[:-1]) / 2, (np.diff(below) / np.diff(edges)).T
        heights[:, curves.piles] = 0
        chart = cutoff_chart(self.layer, grid, heights, groups.legend)
        place = float(scale.forward(np.array(self.percentile)))
        if self.has_tails:
            chart = with_percentile(chart, place, self.percentile_name)
        if self.boundary is None:
            return chart
        lines = scale.forward(self.positions).clip(edges[0], edges[-1])
        grey = scale.forward(self.best[self.boundary][1:])
        return with_lines(chart, grid, heights, self.lower(self.boundary), lines, grey)

    def still_chart(self) -> Chart:
        return self.chart().at(0 if self.boundary is None else self.position_of(self.line))


def _span(low: str, high: str) -> str:
    return low if low == high and low[0].isalpha() else f"{low} to {high}"


def _bracketed(value: str, interval: str) -> str:
    return f"{value} (95% interval {interval})" if interval else value
