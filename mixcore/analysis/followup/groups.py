"""An analysis seen as named groups of a table's rows."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import listed, number
from mixcore._shared.tasks import Callback
from mixcore.analysis.methods.base import Analysis, Compute, Result
from mixcore.datasets.source import Source
from mixcore.inference.grouping import Grouping
from mixcore.inference.resampling import FEW_ROWS
from mixcore.inference.thresholds import Curves
from mixcore.mixing.peaks import limits
from mixcore.plots.chart import MOST_IN_LEGEND, Chart
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.groups import Legend

AT_A_TIME = 10  # groups that are drawn, if there are many
_MOST_NAMED = 4
_AS_GIVEN = (
    "The intervals do not allow for uncertainty in the number of groups or the amount of smoothing."
)
_HIDDEN = 0.9  # of a group's rows: with more beyond limits, the rest cannot place it


class Groups:
    """`compute` stands in for the analysis's own, so that a tab shows its own progress."""

    def __init__(
        self, analysis: Analysis[Any], source: Source, compute: Compute | None = None
    ) -> None:
        self.analysis, self.source, self._compute = analysis, source, compute
        self.data, self.choices = analysis.data, analysis.presentation
        self.count, self.noun = analysis.n_clusters, analysis.cluster_noun.lower()
        if self.count > analysis.most_described:
            raise InputError(
                f"{self.count} {self.noun}s are too many to describe one by one. Choose a fit with "
                f"{analysis.most_described} or fewer."
            )
        self.names = analysis.group_names
        self.are_many = self.count > MOST_IN_LEGEND

    def cached(self, key: Hashable, work: Callable[[Callback], Result]) -> Result:
        """The work must not depend on the names, unless `key` holds them."""
        analysis = self.analysis
        key = analysis.fit_key, analysis.clusters.tobytes(), key
        return analysis.cached(key, work, self._compute)

    @cached_property
    def grouping(self) -> Grouping:
        return self.cached("groups", lambda _: self.analysis.grouping)

    @cached_property
    def legend(self) -> Legend:
        return Legend(self.names, self.analysis.group_colours, self.grouping.weights)

    @cached_property
    def shown(self) -> Ints:
        """Those that are drawn side by side: all, or the largest of many. A page can set others."""
        largest = np.argsort(-self.grouping.weights, kind="stable")
        return np.sort(largest[:AT_A_TIME] if self.are_many else largest)

    @property
    def shown_legend(self) -> Legend:
        names, colours, weights = self.legend
        return Legend([names[j] for j in self.shown], colours[self.shown], weights[self.shown])

    def titled(self, chart: Chart) -> Chart:
        """A chart of the groups that are shown says so."""
        some = f" ({len(self.shown)} of {self.count} {self.noun}s)" * self.are_many
        return replace(chart, title=chart.title + some)

    @cached_property
    def layer(self) -> DataLayer:
        """The table's own columns, never principal axes, drawn on the scales of the fit."""
        if self.data.transform.projection is None:
            return self.analysis.layer
        raw, scales = self.data.raw, self.analysis.scales
        return self.cached("columns", lambda _: DataLayer(raw.sample()).on_scales(scales))

    @property
    def curves(self) -> Curves:
        """For a fit to one column."""
        return self.cached("curves", lambda _: Curves.of(self.grouping))

    def to_fit(self, values: Any) -> Floats:
        """Values of the one column, from its own units to the fit's."""
        values = np.asarray(values, dtype=float)
        return values if self.data.transform.projection else self.data.scales[0].forward(values)

    def to_own(self, values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        return self.data.in_own_units(values.reshape(-1, 1)).reshape(values.shape)

    @cached_property
    def _seen(self) -> Floats:
        """The limits between which the data place each group, and in a last line any row."""
        raw = self.data.raw
        if raw.bounds is None:
            seen = np.tile([-np.inf, np.inf], (self.count + 1, 1))
            if self.data.n_columns == 1:
                for side, found in enumerate(self.analysis.recorded_limits()):
                    seen[:, side] = seen[0, side] if found is None else self.to_own(found)
            return seen
        seen = np.tile(limits(raw.sample()), (self.count + 1, 1))
        ends = raw.bounds.lower, raw.bounds.upper
        members = self.grouping.own_memberships.T * self.grouping.fit.data.weights
        for side, (open_end, limit) in enumerate((ends, ends[::-1])):
            censored = members * np.isinf(open_end)
            values, codes = np.unique(limit, return_inverse=True)
            for j in np.flatnonzero(censored.sum(axis=1) > _HIDDEN * members.sum(axis=1)):
                seen[j, side] = values[np.bincount(codes, censored[j]).argmax()]
        return seen

    def lies_beyond_limits(self, group: int) -> bool:
        low, high = self._seen[group]
        return not low <= self.to_own(self.curves.percentile(group, 0.5)) <= high

    def written(self, value: float, spread: float = np.inf, group: int = -1) -> str:
        """A value in the table's units. Beyond a limit the data say no more than that."""
        low, high = self._seen[group]
        if value < low:
            return f"below {self.written(low, spread)}"
        if value > high:
            return f"above {self.written(high, spread)}"
        return f"{value:,.0f}" if value % 1 == 0 and abs(value) < 1e15 else number(value, spread)

    def interval_cautions(self) -> list[str]:
        """What the intervals of shares and cut-offs leave out."""
        fit = self.analysis.fit
        few = np.flatnonzero(self.grouping.weights * fit.data.total < FEW_ROWS)
        names = listed([self.names[group] for group in few]) if len(few) else ""
        if len(few) > _MOST_NAMED:
            names = f"{len(few)} of the {self.noun}s"
        small = f"With fewer than {FEW_ROWS} rows in {names}, the intervals are only a rough guide."
        return [_AS_GIVEN, small] if names else [_AS_GIVEN]
