"""The rows that a method is given, with all that is needed to lead back to the table."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import as_effective_counts
from mixcore._shared.scales import RAW, Scale, in_own_units
from mixcore._shared.validation import Sample
from mixcore.datasets import notes, roles
from mixcore.datasets.items import WordLevels, fittable, takes_items
from mixcore.datasets.rows import Projection, TableRows, Transform
from mixcore.datasets.selection import PLAIN_ROWS, Accepts, KnownKind, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import (
    LeftOut,
    WordSides,
    asked_scales,
    check,
    commonest_reason,
    require_columns,
    stacked_rows,
    usable_rows,
    word_sides,
)
from mixcore.groups.treatment import Treatment

if TYPE_CHECKING:
    from mixcore.simulation import Model


class TotalNeededError(InputError):
    """Percentages do not say how many were counted. A page asks, and goes on."""


@dataclass(frozen=True, eq=False)
class Dataset:
    """`raw` holds the rows in the user's units, and `rows` as the method sees them."""

    key: tuple[Any, ...]  # equal only for equal data
    selection: Selection
    accepts: Accepts
    raw: TableRows
    transform: Transform
    known_kind: KnownKind | None
    unused_known: str | None  # the column of errors or trials, if the method has no use for it
    groups: pd.Series | None
    left_out: LeftOut
    word_sides: WordSides
    n_usable: int  # more than there are rows, if those are a subsample
    truth: "Model | None"
    is_upload: bool  # a page may open on better defaults than those that links to samples rely on
    table_notes: tuple[str, ...]  # on the rows and columns that were chosen
    part: tuple[Any, ...] = field(default=(), kw_only=True)  # what narrowed the rows to these

    @cached_property
    def rows(self) -> TableRows:
        return self.transform(self.raw)

    @cached_property
    def sample(self) -> Sample:
        return self.rows.sample()

    @property
    def told_types(self) -> dict[str, str]:
        """Those that the user gave to fitted columns: the `types` of `find_groups`."""
        return {name: kind for name, kind in self.selection.types if name in self.raw.x}

    @cached_property
    def item_types(self) -> dict[str, str]:
        """For each column that is an item, "categorical" or "ordinal", as told or as guessed."""
        if not takes_items(self.selection, self.accepts):
            return {}
        treatment = Treatment.of(self.raw.sample(), self.told_types)
        return {self.raw.x.columns[j]: treatment.families[j] for j in treatment.items}

    @property
    def word_levels(self) -> WordLevels:
        pairs = zip(self.raw.x, self.raw.levels, strict=False)
        return {name: own for name, own in pairs if own is not None}

    @cached_property
    def derived(self) -> dict[str, Any]:
        """What others work out from these rows. Kept here, it counts towards their size."""
        return {}

    @property
    def x(self) -> pd.DataFrame:
        return self.rows.x

    @property
    def values(self) -> pd.DataFrame | Intervals:
        return self.rows.values

    @property
    def weights(self) -> Floats | None:
        return self.rows.weights

    @property
    def known(self) -> Floats | None:
        return self.rows.known

    @property
    def scales(self) -> tuple[Scale, ...]:
        """Those that `x` is on. They are all raw for a method that applies scales itself."""
        return self.transform.scales

    @property
    def n_columns(self) -> int:
        return self.x.shape[1]

    @property
    def is_subsample(self) -> bool:
        return len(self.raw) < self.n_usable

    @property
    def notes(self) -> list[str]:
        return [*self.table_notes, *notes.on_transform(self.transform, list(self.raw.x))]

    def in_own_units(self, points: Floats) -> Floats:
        """Places (k, d) from the fit's scales. Principal axes have no way back, and stay."""
        return points if self.transform.projection else in_own_units(points, self.scales)

    def narrowed(self, kept: Bools, part: Any, note: str) -> "Dataset":
        """Some of the rows. `part` tells them from any other choice among the same rows."""
        return replace(
            self,
            key=(*self.key, part),
            part=(*self.part, part),
            raw=self.raw[kept],
            groups=None if self.groups is None else self.groups[kept],
            n_usable=round(self.n_usable * kept.mean()),
            truth=None,
            table_notes=(*self.table_notes, note),
        )

    def on_scales(self, scales: Sequence[Scale]) -> "Dataset":
        """The same rows on scales that a method has chosen, and that allow all their values."""
        if tuple(scales) == self.scales:
            return self
        transform = _transform(self.raw, tuple(scales), self.known_kind, self.selection.axes)
        key = (*self.key, tuple(scale.name for scale in scales))
        return replace(self, key=key, transform=transform, truth=None)


@contextmanager
def table_row_numbers(rows: pd.DataFrame) -> Iterator[None]:
    """Make an error about one of these rows give its number in the whole table."""
    try:
        yield
    except InputError as error:
        if error.row is None or error.row >= len(rows):
            raise
        renumbered = re.sub(r"^Row \d+", f"Row {rows.index[error.row] + 1}", str(error))
        raise InputError(renumbered) from None


def dataset_key(source: Source, selection: Selection, accepts: Accepts) -> tuple[Any, ...]:
    return *source.key, selection.suited_to(accepts), accepts


def select(source: Source, selection: Selection, accepts: Accepts = PLAIN_ROWS) -> Dataset:
    table, known, selection = source.table, selection.known, selection.suited_to(accepts)
    key = dataset_key(source, selection, accepts)
    selection, unfitted = fittable(source, selection, accepts)
    check(table, selection, selection.columns)
    _require_total(source, selection)
    kind = _known_kind(source, selection, accepts)
    if kind == "variance" or (kind == "error" and selection.error_multiple != 1):
        selection = replace(selection, known_as=kind)
    scales, groups = asked_scales(selection), None
    if selection.stack:
        raw, left_out, groups = stacked_rows(table, selection, accepts, scales)
    else:
        raw, left_out = usable_rows(table, selection, accepts, scales)
    if not len(raw):
        reason = commonest_reason(left_out)
        raise InputError(f"No rows are left to fit. Most were left out for {reason}.")
    if selection.groups is not None:
        require_columns(table.frame, [selection.groups])
        groups = table.frame[selection.groups].iloc[raw.x.index]
    n_usable = len(raw)
    if selection.subsample is not None and selection.subsample < n_usable:
        drawn = np.sort(pd.Series(range(n_usable)).sample(selection.subsample, random_state=0))
        raw, groups = raw[drawn], None if groups is None else groups.iloc[drawn]
    with table_row_numbers(raw.x):
        raw.sample()
    if selection.weights is not None and raw.weights is not None:
        raw = replace(raw, weights=as_effective_counts(raw.weights))
    _require_sense(selection, scales, kind)
    if accepts.scales and selection.axes is None:
        scales = (RAW,) * len(scales)
    transform = _transform(raw, scales, kind, selection.axes)
    return Dataset(
        key=key,
        selection=selection,
        accepts=accepts,
        raw=raw,
        transform=transform,
        known_kind=kind,
        unused_known=known if kind is None else None,
        groups=groups,
        left_out=left_out,
        word_sides=word_sides(table, selection),
        n_usable=n_usable,
        truth=_truth(source, selection, transform),
        is_upload=source.is_upload,
        table_notes=(
            *unfitted,
            *notes.on_rows(source, selection, accepts, raw, left_out, n_usable),
        ),
    )


def _require_total(source: Source, selection: Selection) -> None:
    if selection.frequency is not None and selection.total is None:
        given = {"columns": selection.columns, "frequency": selection.frequency}
        if (asked := roles.question(source, given)) and asked.required:
            raise TotalNeededError(f"{asked.text} Give it with --total.")


def _known_kind(source: Source, selection: Selection, accepts: Accepts) -> KnownKind | None:
    """What the known column holds, or None if the method has no use for it."""
    if selection.known is None or not accepts.known:
        return None
    kind = selection.known_as or roles.kind_of(source, selection.known)
    return kind if kind in accepts.known else accepts.known[0]


def _require_sense(selection: Selection, scales: tuple[Scale, ...], kind: KnownKind | None) -> None:
    if kind in ("trials", "exposure") and (set(scales) != {RAW} or selection.axes):
        raise InputError(
            f"'{selection.columns[0]}' holds counts that go with '{selection.known}'. A "
            "transformed count is no longer a count, so fit them without a transformation."
        )


def _transform(
    raw: TableRows, scales: tuple[Scale, ...], kind: KnownKind | None, n_axes: int | None
) -> Transform:
    transform = Transform(scales, has_errors=kind in ("error", "variance"))
    if n_axes is None:
        return transform
    return replace(transform, projection=Projection.of(transform(raw), n_axes))


def _truth(source: Source, selection: Selection, transform: Transform) -> "Model | None":
    """A simulation's own density, while the rows are still a draw from it."""
    changed = transform.rescales or transform.projection or selection.filter_values
    if source.truth is None or changed or selection.stack:
        return None
    drawn = list(source.table.frame.columns[: len(source.truth.groups[0].margins)])
    if not set(drawn) >= set(selection.columns):
        return None
    return source.truth.restricted([drawn.index(name) for name in selection.columns])
