"""Python code that repeats an analysis. Users' text enters only as literals."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from mixcore._shared.intervals import Intervals
from mixcore.analysis.followup.three_step import answered
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.beside import code_beside
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.roles import meaning_of
from mixcore.datasets.source import Source
from mixcore.datasets.usable import STACKED, asked_scales, ranges_of, share_factor, takes_intervals
from mixcore.tables.meaning import Meaning

# For each scale: the values `{0}` on it, and their slope there.
_FORMULAS = {
    "log": ("np.log({0})", "1 / {0}"),
    "sqrt": ("np.sqrt({0})", "0.5 / np.sqrt({0})"),
    "logit": ("np.log({0} / (1 - {0}))", "1 / ({0} * (1 - {0}))"),
    "arcsinh": ("np.arcsinh({0} / 150)", "1 / np.hypot({0}, 150)"),
    "arcsinh5": ("np.arcsinh({0} / 5)", "1 / np.hypot({0}, 5)"),
}


def script(analysis: Analysis[Any], source: Source) -> str:
    data = analysis.given
    lines = [*_rows(data, source), *_arrays(data, source), *_transform(data)]
    code = [*analysis.code(), "print(fit, fit.weights)"]
    code += [line for part in answered(analysis, source) for line in part.code()]
    lines += ["", *(line for line in code if not line.startswith("from "))]
    numpy = ["import numpy as np"] if any("np." in line for line in lines) else []
    imports = [*numpy, "import mixcore as mc", *(line for line in code if line.startswith("from "))]
    if any(line.startswith("meanings") for line in lines):
        imports.append("from mixcore.tables.meaning import Meaning, intervals")
    return "\n".join([*dict.fromkeys(imports), "", *lines, ""])


def _rows(data: Dataset, source: Source) -> Iterator[str]:
    """Code for `rows` and `columns`."""
    chosen, table = data.selection, source.table
    reading = "".join(f", {name}={value!r}" for name, value in source.reading.items())
    yield f"table = mc.read_table({source.name!r}{reading})"
    yield f"rows, columns = table.frame, {list(chosen.columns)!r}"
    if chosen.distinct:
        yield "copies = table.copies()"
    yield from _ranges(data, source)
    for name in chosen.columns:
        if codes := chosen.codes_in(name):
            yield f"rows[{name!r}] = rows[{name!r}].mask(rows[{name!r}].isin({codes!r}))"
    totals = [] if chosen.keep_totals else [*map(int, table.totals_rows)]
    if chosen.stack:
        name, n = STACKED, len(table.frame)
        while name in table.frame:
            name += "_"
        yield f"rows = rows.melt(rows.columns.drop(columns), columns, value_name={name!r})"
        yield f"columns = [{name!r}]"
        totals = [row + n * j for j in range(len(chosen.columns)) for row in totals]
    if chosen.distinct:
        yield "rows = rows[~np.resize(copies, len(rows))]"
    if totals:
        yield f"rows = rows.drop(index={totals})  # totals"
    if chosen.filter_column is not None and chosen.filter_values:
        labels = f"rows[{chosen.filter_column!r}].astype(str)"
        yield f"rows = rows[{labels}.isin({list(chosen.filter_values)!r})]"
    how = ", how='all'" if data.accepts.missing and chosen.axes is None else ""
    yield f"rows = rows.dropna(subset=columns{how})"
    if chosen.extras:
        yield f"rows = rows.dropna(subset={chosen.extras!r})"
    if covariates := list(data.accepts.covariates):
        yield from code_beside(table, chosen, covariates)
        yield f"rows = rows.dropna(subset={covariates!r})"
    scales = asked_scales(chosen)
    for scale in dict.fromkeys(scales):
        if np.isfinite(scale.low):
            cells = f"rows[{_columns_on(scale, scales)}]"
            outside = f"({cells} <= 0)"
            if scale.high == 1:
                outside = f"({outside} | ({cells} >= 1))"
            yield f"rows = rows[~{outside}.any(axis=1)]"
    if data.is_subsample:
        yield f"rows = rows.sample({chosen.subsample}, random_state=0).sort_index()"


def _ranges(data: Dataset, source: Source) -> Iterator[str]:
    """Code that puts a value in each cell that holds a range, and keeps them all as `ranges`."""
    chosen, table = data.selection, source.table
    names = [name for name in chosen.columns if name not in data.word_levels]
    found = [ranges_of(table, chosen, name) for name in names]
    if all(ranges is None for ranges in found):
        return
    columns = _measured(data)
    if data.word_levels:
        yield f"{columns} = {names!r}"
    written = map(table.intervals, names)
    if all(a is None or _same(a, b) for a, b in zip(found, written, strict=True)):
        yield f"ranges = [table.intervals(name) for name in {columns}]"
    else:
        meaning, usual = asdict(meaning_of(chosen)), asdict(Meaning())
        given = [f", {k}={v!r}" for k, v in meaning.items() if v != usual[k] and k != "columns"]
        yield f"meanings = [Meaning((name,){''.join(given)}) for name in {columns}]"
        yield "ranges = [intervals(table, m) or table.intervals(*m.columns) for m in meanings]"
    value = "r.points()"
    if not takes_intervals(chosen, data.accepts):
        value = "np.where(np.isinf(r.upper - r.lower), np.nan, r.points())"
    yield f"rows[{columns}] = np.column_stack([{value} for r in ranges])"


def _measured(data: Dataset) -> str:
    return "measured" if data.word_levels else "columns"


def _several_ranges(data: Dataset) -> Iterator[str]:
    """Code that turns `x` into Intervals, in which a word stands as its code."""
    for name, levels in data.word_levels.items():
        codes = {word: code for code, word in enumerate(levels.labels)}
        yield f"x[{name!r}] = x[{name!r}].map({codes!r})"
    yield "lower, upper = x.astype(float), x.astype(float)"
    yield f"for name, r in zip({_measured(data)}, ranges):"
    yield "    lower[name], upper[name] = r.lower[rows.index], r.upper[rows.index]"
    yield "x = mc.Intervals(lower.mask(x.isna()), upper.mask(x.isna()))"


def _same(first: Intervals, second: Intervals) -> bool:
    ends = [[ranges.lower, ranges.upper] for ranges in (first, second)]
    return np.array_equal(ends[0], ends[1], equal_nan=True)


def _arrays(data: Dataset, source: Source) -> Iterator[str]:
    """Code for `x`, `weights` and `known`, in the user's units."""
    chosen = data.selection
    yield "x = rows[columns]"
    if data.raw.ranges is not None:
        yield from _several_ranges(data)
    if data.raw.bounds is not None:
        yield "ends = np.hstack([[r.lower, r.upper] for r in ranges])[:, rows.index]"
    if chosen.weights is not None:
        yield f"weights = rows[{chosen.weights!r}].astype(float)"
        yield "weights *= weights.sum() / (weights**2).sum()  # to the effective sample size"
    elif chosen.total is not None:
        factor = share_factor(source.table, chosen)
        yield f"weights = rows[{chosen.frequency!r}] * {factor!r}  # {chosen.total:g} in all"
    else:
        yield "weights = " + ("None" if chosen.frequency is None else f"rows[{chosen.frequency!r}]")
    if chosen.known is not None:
        change = " ** 0.5" if chosen.known_as == "variance" else ""
        if chosen.known_as == "error" and chosen.error_multiple != 1:
            change = f" / {chosen.error_multiple!r}"
        yield f"known = rows[{chosen.known!r}]{change}"


def _transform(data: Dataset) -> Iterator[str]:
    transform = data.transform
    for scale in dict.fromkeys(transform.scales):
        if scale.name is None:
            continue
        forward, slope = _FORMULAS[scale.name]
        if transform.has_errors:
            yield f"known = known * ({slope.format('x[columns[0]]')})  # by the delta method"
        if data.raw.bounds is not None and np.isinf(scale.low):
            yield f"ends = {forward.format('ends')}"
            continue
        if data.raw.bounds is not None:
            yield f"ends = ends.clip(0, {1 if scale.high == 1 else None})"
            yield "with np.errstate(divide='ignore'):  # a range that reaches 0 has an open end"
            yield f"    ends = {forward.format('ends')}"
            continue
        columns = _columns_on(scale, transform.scales)
        cells = "x" if columns == "columns" else f"x[{columns}]"
        yield f"{cells} = {forward.format(cells)}"
    if data.raw.bounds is not None:
        yield "x = mc.Intervals(*ends)"
    if transform.projection is not None:
        yield "w = np.ones(len(x)) if weights is None else weights.to_numpy()"
        yield "x = x.to_numpy() - np.average(x, axis=0, weights=w)"
        yield "spread = np.sqrt(w @ x**2 / (w.sum() - 1))"
        yield "axes = np.linalg.svd(np.sqrt(w)[:, None] * x / spread, full_matrices=False)[2]"
        yield f"x = x / spread @ axes[:{data.selection.axes}].T"
        if transform.has_errors:
            yield "known = known / spread[0]"


def _columns_on(scale: Any, scales: tuple[Any, ...]) -> str:
    positions = [j for j, other in enumerate(scales) if other is scale]
    return "columns" if len(positions) == len(scales) else f"[columns[j] for j in {positions}]"
