"""Every column of a table, taken alone: its groups, and a small histogram."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import as_effective_counts
from mixcore._shared.phrases import counted, listed
from mixcore._shared.scales import RAW, scale_named
from mixcore._shared.tasks import Callback, Progress, stage
from mixcore.cluster import operator_executor
from mixcore.datasets.decisions import found_codes, scales_by_column
from mixcore.datasets.roles import RANGE_FIELDS
from mixcore.datasets.selection import UNFITTED_TYPES, Accepts, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import usable_rows
from mixcore.groups.screening import Verdict, screen_columns
from mixcore.plots.data_layer import Histogram

_MOST_ROWS = 20_000
_BARS = 32
_NAMED = 3
_MANY = 50  # columns, among which chance alone gives a find or two
_EVIDENCE = {"separate": "Separate", "overlapping": "Overlapping", "one": "One population"}


@dataclass(frozen=True, eq=False)
class Screening:
    table: pd.DataFrame  # a row for each column, the clearest first
    notes: list[str]

    def finding(self) -> str:
        table = self.table
        if table.empty:
            return "No column holds enough different values to be searched for groups."
        separate, overlapping = (
            table["Column"][table["Evidence"] == _EVIDENCE[grade]]
            for grade in ("separate", "overlapping")
        )
        if separate.empty and overlapping.empty:
            which = "The column does not show" if len(table) == 1 else ""
            which = which or f"None of the {len(table):,} columns shows"
            return f"{which} more than one population by itself."
        if separate.empty:
            maybe = f"{_named(overlapping)} may hold overlapping ones"
            return f"No column has separate groups, but {maybe}."
        verb = "has" if len(separate) == 1 else "have"
        found = f"{len(separate):,} of {counted(len(table), 'column')} {verb} separate groups"
        rest = (
            f" {len(overlapping):,} more may hold overlapping groups." if len(overlapping) else ""
        )
        return f"{found}: {_named(separate)}.{rest}"


def _named(columns: pd.Series) -> str:
    rest = [counted(len(columns) - _NAMED, "other")] if len(columns) > _NAMED else []
    return listed([*(f"'{name}'" for name in columns.head(_NAMED)), *rest])


def row_choices(source: Source, selection: Selection) -> Selection:
    """The decisions that bear on columns taken alone. Which of them are fitted mostly does not."""
    kept = ["frequency", "weights", "total", "filter_column", "filter_values", "keep_totals"]
    kept += ["missing", "types", "limits", "known", "distinct"]
    kept += ["columns", *RANGE_FIELDS] if selection.describes_ranges else []
    found, own = found_codes(source), dict(selection.own_codes)
    for name in selection.columns:
        used = tuple(code for column, code in selection.codes if column == name)
        if used != found.get(name, ()):
            own.setdefault(name, used)
    return Selection(
        **{name: getattr(selection, name) for name in kept},
        own_codes=tuple(own.items()),
        column_scales=tuple(scales_by_column(selection).items()),
    )


def screen_table(source: Source, chosen: Selection, progress: Callback) -> Screening:
    """`chosen` is the result of `row_choices`."""
    table, columns, thinned = source.table, {}, False
    taken = {*chosen.helpers, *(holder for _, _, holder in chosen.limits)}
    types = table.kinds | dict(chosen.types)
    names = [name for name in source.measurable if name not in taken]
    names = [name for name in names if types[name] not in UNFITTED_TYPES]
    codes = found_codes(source) | dict(chosen.own_codes)
    scales = {
        name: scale_named(None if own == "none" else own) for name, own in chosen.column_scales
    }
    described_alone = replace(chosen, known=None, bounds=True)
    plain = replace(described_alone, **{name: getattr(Selection(), name) for name in RANGE_FIELDS})
    for done, name in enumerate(names):
        progress(Progress(0.1 * done / len(names), "Reading the columns"))
        alone = described_alone if name in chosen.columns else plain
        alone = replace(alone, columns=(name,), own_codes=((name, codes.get(name, ())),))
        rows = usable_rows(table, alone, Accepts(intervals=True), (scales.get(name, RAW),))[0]
        if len(rows) > _MOST_ROWS:
            rows = rows[np.random.default_rng(0).choice(len(rows), _MOST_ROWS, replace=False)]
            thinned = True
        weights = np.ones(len(rows)) if rows.weights is None else rows.weights
        if chosen.weights is not None and weights.any():
            weights = as_effective_counts(weights)
        columns[name] = rows.x.to_numpy()[:, 0] if rows.bounds is None else rows.bounds, weights
    found, notes = screen_columns(
        ((name, *column) for name, column in columns.items()),
        scales=scales,
        progress=stage(progress, 0.1, 1.0),
        executor=operator_executor(),
    )
    if thinned:
        notes.append(f"Each column was judged on {_MOST_ROWS:,} of its rows, drawn at random.")
    if len(found) >= _MANY:
        notes.append("Among this many columns, a few will seem to hold groups by chance.")
    described = [_described(name, verdict, *columns[name]) for name, verdict in found]
    heads = ["Column", "Histogram", "Groups", "Evidence", "Separation", "Smallest", "Drawn on"]
    return Screening(pd.DataFrame(described, columns=heads), notes)


def _described(
    name: str, verdict: Verdict, values: Floats | Intervals, weights: Floats
) -> list[object]:
    placed = verdict.scale.forward(values.points() if isinstance(values, Intervals) else values)
    seen = np.isfinite(placed)
    placed = np.where(seen, placed, placed[seen].min())  # a pile of zeros, on a logarithmic scale
    histogram = Histogram.of(placed, weights)
    heights = np.trim_zeros(histogram.heights)
    bars = np.add.reduceat(heights, np.arange(0, len(heights), -(-len(heights) // _BARS)))
    several = verdict.n_groups > 1
    return [
        name,
        (bars / bars.max()).round(3).tolist(),
        verdict.n_groups,
        _EVIDENCE[verdict.evidence],
        verdict.separation if several else np.nan,
        100 * verdict.smallest if several else np.nan,
        "" if verdict.scale is RAW else verdict.scale.title.partition(" ")[2],
    ]
