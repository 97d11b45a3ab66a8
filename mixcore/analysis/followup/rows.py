"""Rows worth a look: the least certain, the outliers, and those that the user points at."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.phrases import counted, share
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.profiles import LEVELS, profiles
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.source import Source
from mixcore.plots.chart import INK, Chart, axes, axis, dots, named_ticks
from mixcore.plots.groups import group_dots
from mixcore.plots.scatter import DOUBTFUL

MOST_LISTED = 500
SURE = 0.99  # a row this likely to be in its group is not among the least certain
_MOST_IDENTIFIERS, _MOST_VALUES = 2, 12  # columns in a list
_FEWEST_MEMBERS = 5  # a group of fewer may be nothing but outliers
_ANY_BY_CHANCE = 0.01  # that normal groups give a row as far out
_MARGIN = 1.25  # for tails that are a little heavier than normal


def identifiers(source: Source, data: Dataset) -> list[str]:
    """The first few columns that name the rows, and are not fitted."""
    table, used = source.table, {*data.selection.columns, *data.selection.extras}
    named = [
        name
        for name, kind in table.kinds.items()
        if kind == "identifier" or (kind == "text" and table.frame[name].is_unique)
    ]
    return [name for name in named if name not in used][:_MOST_IDENTIFIERS]


class RowFinder:
    """Rows are positions among those fitted, until `table` gives them their number in the file."""

    def __init__(self, groups: Groups) -> None:
        self.groups, self.layer = groups, groups.layer
        self.memberships = groups.grouping.own_memberships
        self.weights = groups.grouping.fit.data.weights
        self.counted = self.weights > 0
        self.identifiers = identifiers(groups.source, groups.data)

    @cached_property
    def certainty(self) -> Floats:
        return self.memberships.max(axis=1)

    def least_certain(self) -> Ints:
        """The least certain first. Rows that are all but sure are left out."""
        rows = np.flatnonzero(self.counted & (self.certainty < SURE))
        return rows[np.argsort(self.certainty[rows], kind="stable")]

    def outliers(self) -> Ints:
        own = self.groups.analysis.outliers()
        if own is not None:
            return own
        return self.groups.cached("outliers", lambda _: np.flatnonzero(self._far_from_all()))

    def _far_from_all(self) -> Bools:
        """Each side of a group has its own spread, so that skew alone makes no outliers."""
        sample = self.layer.sample
        distances = np.zeros_like(self.memberships)
        for profile in profiles(self.groups):
            if profile.answers is not None:  # no category is far from another
                continue
            scale = self.layer.directions[profile.column].scale
            low, _, median, _, high = scale.forward(profile.quantiles).T
            with np.errstate(invalid="ignore", divide="ignore"):
                gaps = sample.values[:, [profile.column]] - median
                reach = np.where(gaps > 0, high - median, median - low) / ndtri(LEVELS[-1])
                reach = np.maximum(reach, (high - low) / 6)
                distances = np.fmax(distances, np.where(reach > 0, np.abs(gaps) / reach, 0))
        large = self.groups.grouping.weights * sample.total >= _FEWEST_MEMBERS
        most = -_MARGIN * ndtri(_ANY_BY_CHANCE / (2 * max(sample.total, 1) * sample.n_columns))
        exact = True if sample.bounds is None else np.isfinite(sample.bounds).all(axis=1)
        return (distances[:, large] > most).all(axis=1) & large.any() & self.counted & exact

    def sentence(self) -> str:
        weights, noun = self.weights, self.groups.noun
        doubtful = weights @ (self.certainty < DOUBTFUL)
        sure = f"Every row is at least {DOUBTFUL:.0%} likely to be in its {noun}."
        if doubtful > 0:
            some = f"{share(doubtful / weights.sum())} of the rows"
            if doubtful < 20 and (weights <= 1).all() and doubtful % 1 == 0:
                some = counted(int(doubtful), "row")
            sure = f"For {some}, no {noun} is {DOUBTFUL:.0%} likely."
        n = len(self.outliers())
        far = f"{counted(n, 'row')} {'lies' if n == 1 else 'lie'}" if n else "No row lies"
        if self.groups.count == 1:
            return f"{far} far from the rest."
        return f"{sure} {far} far from every {noun}."

    def table(self, rows: Ints) -> pd.DataFrame:
        """The first few hundred. Cells are as the file has them."""
        groups, rows = self.groups, rows[:MOST_LISTED]
        data, table, names = groups.data, groups.source.table, np.array(groups.names, dtype=object)
        positions, memberships = data.x.index[rows], self.memberships[rows]
        ranked = np.argsort(-memberships, axis=1, kind="stable")
        parts = [("Row", positions + 1)]
        parts += [(name, table.frame[name].iloc[positions].to_numpy()) for name in self.identifiers]
        if groups.count > 1:
            second = np.take_along_axis(memberships, ranked[:, 1:2], axis=1)[:, 0]
            parts += [
                (groups.analysis.cluster_noun, names[ranked[:, 0]]),
                ("Probability", [f"{p:.0%}" for p in memberships.max(axis=1)]),
                ("Next likeliest", np.where(second >= 0.005, names[ranked[:, 1]], "")),
            ]
        if data.selection.stack and data.groups is not None:
            parts.append((str(data.groups.name), data.groups.iloc[rows].to_numpy()))
        parts += [(p.name, self._cells(p.name, rows)) for p in profiles(groups)[:_MOST_VALUES]]
        if (frequency := data.selection.frequency) is not None:
            parts.append((frequency, table.frame[frequency].iloc[positions].to_numpy()))
        listed: dict[str, object] = {}
        for name, cells in parts:
            while name in listed:
                name += " "
            listed[name] = cells
        return pd.DataFrame(listed)

    def _cells(self, name: str, rows: Ints) -> object:
        """A value that was written as a range or a limit is shown as that."""
        data, table = self.groups.data, self.groups.source.table
        values = data.raw.x[name].iloc[rows]
        if data.selection.stack:
            return values.to_numpy()
        texts, cells = table.texts(name), table.frame[name].iloc[values.index]
        if not values.index.isin(texts.index).any():
            return cells.to_numpy()
        return [
            texts[row] if row in texts.index else "" if pd.isna(cell) else f"{cell:.10g}"
            for row, cell in cells.items()
        ]

    def points(self, across: int, up: int | None) -> Floats:
        """All the rows as drawn, (2, n)."""
        heights = self._lone_heights[0] if up is None else self._places(up)
        return np.array([self._places(across), heights])

    def _places(self, column: int) -> Floats:
        """An item's rows are scattered about their level, or they would all be one dot."""
        values = self.layer.sample.values[:, column]
        if column not in self.groups.analysis.item_positions:
            return values
        codes = np.unique(values[~np.isnan(values)])
        jitter = np.random.default_rng(column).uniform(-0.3, 0.3, len(values))
        return np.interp(values, codes, np.arange(len(codes))) + jitter

    def _ruler(self, column: int | None) -> dict[str, Any]:
        if column is None:
            return self._lone_heights[1]
        profile = next(each for each in profiles(self.groups) if each.column == column)
        if profile.answers is not None:
            levels = list(profile.answers)
            return axis(profile.name, (-0.5, len(levels) - 0.5), **named_ticks(levels))
        direction = self.layer.directions[column]
        return direction.axis(self.layer.span(direction))

    @cached_property
    def _lone_heights(self) -> tuple[Floats, dict[str, Any]]:
        """What one column is drawn against: a row's certainty, or in one group its rank."""
        if self.groups.count > 1:
            title, least = f"Probability of its {self.groups.noun}", 1 / self.groups.count
            return self.certainty, axis(title, (least - 0.03, 1.03), tickformat=".0%")
        order = np.argsort(self.layer.sample.values[:, 0], kind="stable")
        heights = np.empty(len(order))
        heights[order] = np.cumsum(self.weights[order]) / self.weights.sum()
        return heights, axis("Share of the rows up to here", (-0.03, 1.03), tickformat=".0%")

    def within(self, across: int, up: int | None, outline: Floats) -> Ints:
        """The rows inside a polygon (2, m), drawn or not, by the even-odd rule."""
        (x, y), inside = self.points(across, up), np.zeros(len(self.counted), dtype=bool)
        for (x0, y0), (x1, y1) in zip(outline.T, np.roll(outline.T, 1, axis=0), strict=True):
            if y0 != y1:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return np.flatnonzero(inside & self.counted)

    def chart(self, across: int, up: int | None, marked: Ints) -> Chart:
        """The rows in `marked` are ringed."""
        layer, frame = self.layer, self.groups.source.table.frame
        marked = marked[:MOST_LISTED]
        shown, points = np.union1d(layer.shown, marked), self.points(across, up)
        positions = self.groups.data.x.index[shown]
        hover = [f"Row {position + 1:,}" for position in positions]
        for name in self.identifiers[:1]:
            cells = frame[name].iloc[positions]
            hover = [f"{text}: {cell}" for text, cell in zip(hover, cells, strict=True)]
        labels = self.memberships[shown].argmax(axis=1)
        traces = group_dots(points[:, shown], labels, self.groups.legend, hover)
        traces.append(dots(points[:, marked], INK, "Listed", size=11, symbol="circle-open"))
        rulers = self._ruler(across), self._ruler(up)
        return Chart(layer.titled("Drag over rows to list them"), traces, axes(*rulers))
