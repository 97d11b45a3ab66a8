"""Every column of a table, taken alone: its groups, and a small histogram."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import as_effective_counts
from mixcore._shared.phrases import counted, listed
from mixcore._shared.scales import RAW
from mixcore._shared.tasks import Callback, Progress, stage
from mixcore.cluster import operator_executor
from mixcore.datasets.selection import Accepts, Selection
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
            return "No column holds enough different numbers to look for groups in."
        separate, overlapping = (
            table["Column"][table["Evidence"] == _EVIDENCE[grade]]
            for grade in ("separate", "overlapping")
        )
        if separate.empty and overlapping.empty:
            which = "The one column shows no" if len(table) == 1 else ""
            which = which or f"None of the {len(table):,} columns shows"
            return f"{which} more than one population by itself."
        if separate.empty:
            maybe = f"{_named(overlapping)} may hold overlapping ones"
            return f"No column has separate groups, but {maybe}."
        verb = "has" if len(separate) == 1 else "have"
        found = f"{len(separate):,} of {counted(len(table), 'column')} {verb} separate groups"
        rest = f" {len(overlapping):,} more may hold overlapping ones." if len(overlapping) else ""
        return f"{found}: {_named(separate)}.{rest}"


def _named(columns: pd.Series) -> str:
    rest = [counted(len(columns) - _NAMED, "other")] if len(columns) > _NAMED else []
    return listed([*(f"'{name}'" for name in columns.head(_NAMED)), *rest])


def row_choices(selection: Selection) -> Selection:
    """What of a selection holds for every column: which rows count, and how much."""
    kept = ("frequency", "weights", "total", "filter_column", "filter_values", "keep_totals")
    return Selection(**{name: getattr(selection, name) for name in (*kept, "missing", "limits")})


def screen_table(source: Source, chosen: Selection, progress: Callback) -> Screening:
    """`chosen` is the result of `row_choices`."""
    table, columns, thinned = source.table, {}, False
    names = [name for name in source.measurable if name not in chosen.extras]
    names = [name for name in names if table.kinds[name] not in ("identifier", "date")]
    codes = source.guess(columns=tuple(names)).meaning.missing if names else ()
    for done, name in enumerate(names):
        progress(Progress(0.1 * done / len(names), "Reading the columns"))
        alone = replace(chosen, columns=(name,), bounds=True, codes=codes)
        rows = usable_rows(table, alone, Accepts(intervals=True), (RAW,))[0]
        if len(rows) > _MOST_ROWS:
            rows = rows[np.random.default_rng(0).choice(len(rows), _MOST_ROWS, replace=False)]
            thinned = True
        weights = np.ones(len(rows)) if rows.weights is None else rows.weights
        if chosen.weights is not None and weights.any():
            weights = as_effective_counts(weights)
        columns[name] = rows.x.to_numpy()[:, 0] if rows.bounds is None else rows.bounds, weights
    found, notes = screen_columns(
        ((name, *column) for name, column in columns.items()),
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
        "" if verdict.scale is RAW else verdict.scale.title.removeprefix("a "),
    ]
