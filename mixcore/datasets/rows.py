"""The one description of rows that travels from the table to the fit, and back to the export."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.categories import Levels
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale, on_scales
from mixcore._shared.validation import as_mixed_sample, require_spread


@dataclass(frozen=True, eq=False)
class TableRows:
    """The index of `x` holds positions in the table. They repeat if columns were stacked."""

    x: pd.DataFrame  # a missing cell is NaN, and an interval is one point of it
    weights: Floats | None = None  # frequencies, or survey weights rescaled to serve as such
    known: Floats | None = None  # standard errors (never variances), exposures or trials
    bounds: Intervals | None = None  # for one column, if some row is no exact value
    ranges: Intervals | None = None  # the same for several columns, of shape (n, d)
    levels: tuple[Levels | None, ...] = ()  # for each column, if `x` holds the codes of any words
    covariates: pd.DataFrame | None = None  # on which the groups' shares depend

    @classmethod
    def end_to_end(cls, parts: list["TableRows"], name: str) -> "TableRows":
        """Parts of one column each."""
        x = pd.concat([part.x.set_axis([name], axis=1) for part in parts])
        weights, known = (
            None if arrays[0] is None else np.concatenate(arrays)
            for arrays in zip(*((part.weights, part.known) for part in parts), strict=True)
        )
        beside = None if parts[0].covariates is None else pd.concat(p.covariates for p in parts)
        if all(part.bounds is None for part in parts):
            return cls(x, weights, known, covariates=beside)
        ranges = [Intervals(p.x, p.x) if p.bounds is None else p.bounds for p in parts]
        lower, upper = np.concatenate([[part.lower, part.upper] for part in ranges], axis=1)
        return cls(x, weights, known, Intervals(lower, upper, name=name), covariates=beside)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, which: Any) -> "TableRows":
        parts: Any = (self.weights, self.known, self.bounds, self.ranges)
        weights, known, bounds, ranges = (None if part is None else part[which] for part in parts)
        beside = None if self.covariates is None else self.covariates.iloc[which]
        return TableRows(self.x.iloc[which], weights, known, bounds, ranges, self.levels, beside)

    @property
    def intervals(self) -> Intervals | None:
        """Of however many columns."""
        return self.ranges if self.bounds is None else self.bounds

    @property
    def labelled(self) -> pd.DataFrame:
        """`x`, with words in place of their codes."""
        frame = self.x.copy(deep=False) if self.levels else self.x
        for j, own in enumerate(self.levels):
            if own is not None:
                codes = self.x.iloc[:, j].fillna(-1).to_numpy(int)
                frame.isetitem(j, pd.Categorical.from_codes(codes, list(own.labels), own.ordered))
        return frame

    @property
    def values(self) -> pd.DataFrame | Intervals:
        """What to give a fit's `posterior`. Intervals hold only codes, so fit `sample()`."""
        return self.labelled if self.intervals is None else self.intervals

    def sample(self) -> Sample:
        numbers = self.x if self.intervals is None else self.intervals
        sample = as_mixed_sample(numbers, self.weights)
        return replace(sample, levels=self.levels) if self.levels else sample


@dataclass(frozen=True, eq=False)
class Projection:
    """Onto a few directions among the standardised columns: by default, their principal axes."""

    centre: Floats
    spread: Floats
    axes: Floats  # (d, n_axes)
    purpose: str = ""  # of other directions; it completes "the directions that ..."

    @classmethod
    def of(cls, rows: TableRows, count: int) -> "Projection":
        if count > min(rows.x.shape):
            raise InputError(
                f"{min(rows.x.shape)} columns or rows do not have {count} principal axes."
            )
        sample = rows.sample()
        require_spread(sample)
        centre = np.average(sample.values, axis=0, weights=sample.weights)
        weighted = (sample.values - centre) * np.sqrt(sample.weights)[:, None]
        spread = np.linalg.norm(weighted, axis=0) / np.sqrt(sample.total - 1)
        axes = np.linalg.svd(weighted / spread, full_matrices=False)[2][:count].T
        return cls(centre, spread, axes)

    def __call__(self, x: pd.DataFrame) -> pd.DataFrame:
        scores = (x.to_numpy() - self.centre) / self.spread @ self.axes
        noun = "Direction" if self.purpose else "Axis"
        return pd.DataFrame(scores, x.index, [f"{noun} {j + 1}" for j in range(scores.shape[1])])


@dataclass(frozen=True, eq=False)
class Transform:
    """From the user's units to those of the fit: a scale for each column, then perhaps axes."""

    scales: tuple[Scale, ...]
    has_errors: bool = False  # `known` holds standard errors, which must follow their values
    projection: Projection | None = None

    @property
    def rescales(self) -> bool:
        return any(scale is not RAW for scale in self.scales)

    def names_on(self, scale: Scale, names: list[str]) -> list[str]:
        """Those of the columns' names that are on this scale, in quotes."""
        return [f"'{name}'" for name, own in zip(names, self.scales, strict=True) if own is scale]

    def __call__(self, rows: TableRows) -> TableRows:
        if self.has_errors and len(self.scales) > 1 and (self.rescales or self.projection):
            raise InputError(
                "Standard errors belong to one column, so they cannot be used when several "
                "columns are transformed. Choose one column."
            )
        if self.rescales:
            rows = self._rescaled(rows)
        if self.projection is None:
            return rows
        known = rows.known
        if self.has_errors and known is not None:
            known = known / self.projection.spread[0]
        return replace(rows, x=self.projection(rows.x), known=known)

    def _rescaled(self, rows: TableRows) -> TableRows:
        raw, first, known, bounds = rows.x.to_numpy(), self.scales[0], rows.known, rows.bounds
        names = [scale.label(name) for scale, name in zip(self.scales, rows.x, strict=True)]
        values = on_scales(raw, self.scales)
        if self.has_errors and known is not None:
            known = first.errors(raw[:, 0], known)
        if bounds is not None:
            ends = first.forward(bounds.lower), first.forward(bounds.upper)
            bounds = Intervals(*ends, name=names[0])
        if (ranges := rows.ranges) is not None:
            lower, upper = (on_scales(end, self.scales) for end in (ranges.lower, ranges.upper))
            ranges = Intervals(lower, upper, names=tuple(names))
        x = pd.DataFrame(values, rows.x.index, names)
        return replace(rows, x=x, known=known, bounds=bounds, ranges=ranges)
