"""A table's own rows, all of them and in order, with what the fit says about each."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.errors import InputError
from mixcore._shared.phrases import counted, written
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.dataset import table_row_numbers
from mixcore.datasets.rows import TableRows
from mixcore.datasets.selection import Selection
from mixcore.datasets.usable import commonest_reason, single_columns, usable_rows
from mixcore.inference.grouping import CELLS_AT_ONCE
from mixcore.inference.novelty import far_rows
from mixcore.tables.reading import Table, typed_frame
from mixcore.tables.writing import MOST_EXCEL_CELLS

_MOST_PROBABILITIES = 30_000_000  # past this many cells, only the likeliest group's is written
_OUTSIDE = "lying outside the group that you looked inside"
_MOST_OWN_COLUMNS = 5  # that any method's `row_results` adds


def assigned_rows(analysis: Analysis[Any], table: Table, *, new: bool = False) -> pd.DataFrame:
    """Rows that were left out are blank, and give the reason.

    `new` is for a second file, which needs no frequencies and is not filtered. Stacked columns
    each get their own results, so that the rows stay as they were.
    """
    data, selection = analysis.data, analysis.data.selection
    if new:
        selection = replace(selection, frequency=None, weights=None, total=None, filter_column=None)
        selection = replace(selection, distinct=False)
    if (own := analysis.assigned(table, new)) is not None:
        added = own
    elif selection.stack:
        parts = [
            _added(analysis, table, single, new).add_suffix(f" ({single.columns[0]})")
            for single in single_columns(selection)
        ]
        added = pd.concat(parts, axis=1)
    else:
        added = _added(analysis, table, selection, new)
        if data.is_subsample and not new:
            fitted = np.where(added.index.isin(data.x.index), "yes", "no")
            added.insert(added.shape[1] - 1, "in_subsample", fitted)
    frame = _as_typed(table)
    while not set(frame).isdisjoint(added):
        added = added.add_prefix("fit_")
    return pd.concat([frame, added], axis=1)


def unseen_categories(analysis: Analysis[Any], table: Table) -> list[str]:
    """A note for each item in which new rows hold a category that no fitted row had."""
    data, notes = analysis.data, []
    for name in analysis.item_columns:
        cells = table.frame[name].dropna()
        cells = cells[~cells.isin(data.selection.codes_in(name))]
        words = data.word_levels.get(name)
        codes = cells if words is None else words.encode(cells.astype(object))
        if len(unseen := cells[~np.isin(codes, data.raw.x[name].dropna().unique())]):
            example = unseen.iloc[0] if words else f"{unseen.iloc[0]:.12g}"
            notes.append(
                f"In '{name}', a category that the fit has never seen, such as '{example}', "
                f"is treated as missing ({counted(len(unseen), 'row')})."
            )
    return notes


def most_added_columns(analysis: Analysis[Any]) -> int:
    """Without making them: a probability a group, the method's own, and six more."""
    data = analysis.data
    each = analysis.n_clusters + _MOST_OWN_COLUMNS + 6
    return each * (len(data.selection.columns) if data.selection.stack else 1)


def _added(analysis: Analysis[Any], table: Table, selection: Selection, new: bool) -> pd.DataFrame:
    data = analysis.data
    sides = data.word_sides if new else None
    scales, levels = analysis.required_scales, data.word_levels
    raw, left_out = usable_rows(table, selection, data.accepts, scales, new=sides, levels=levels)
    if data.part and len(raw):
        is_covered = analysis.covers(data.transform(raw))
        left_out[_OUTSIDE], raw = raw.x.index[~is_covered].to_numpy(), raw[is_covered]
    if not len(raw) and not data.selection.stack:
        reason = commonest_reason(left_out)
        raise InputError(f"No row can be assigned. Most were left out for {reason}.")
    results = _results(analysis, data.transform(raw), new) if len(raw) else {}
    if (line := analysis.presentation.line) is not None and raw.x.shape[1] == 1:
        results["cutoff_side"] = _side_of(line, raw)
    added = pd.DataFrame(results, raw.x.index).reindex(table.frame.index)
    added = added.astype({n: "Int64" for n, cells in results.items() if cells.dtype.kind == "i"})
    if not new and (outliers := analysis.outliers()) is not None:
        flags = pd.Series("no", data.x.index)
        flags.iloc[outliers] = "yes"
        if data.selection.stack and data.groups is not None:
            flags = flags[data.groups.to_numpy() == selection.columns[0]]
        added["outlier"] = flags
    reasons = np.full(len(added), None, dtype=object)
    for reason, positions in left_out.items():
        reasons[positions] = reason
    return added.assign(left_out_for=reasons)


def _side_of(line: float, rows: TableRows) -> Any:
    values = rows.x.to_numpy()[:, 0]
    lower, upper = (
        (values, values) if rows.bounds is None else (rows.bounds.lower, rows.bounds.upper)
    )
    at = written(line, 12)
    return np.select([upper <= line, lower >= line], [f"at or below {at}", f"above {at}"], "either")


def _results(analysis: Analysis[Any], rows: TableRows, new: bool) -> dict[str, Any]:
    k, parts = analysis.fit.n_components, []
    size = max(1, CELLS_AT_ONCE // k)
    for low in range(0, len(rows), size):
        piece = rows[low : low + size]
        with table_row_numbers(piece.x):
            fit = analysis.fit_at(piece)
            posterior = analysis.by_group(fit.posterior(piece.values))
        results = {"group": posterior.argmax(axis=1) + 1, "probability": posterior.max(axis=1)}
        if analysis.renamed:
            names = np.array(analysis.group_names, dtype=object)[results["group"] - 1]
            results = {"group": results["group"], "group_name": names} | results
        if len(rows) * analysis.n_clusters <= _MOST_PROBABILITIES:
            results |= {f"probability_{j}": shares for j, shares in enumerate(posterior.T, 1)}
        results |= analysis.row_results(fit, piece.values)
        if new:
            results["outlier"] = np.where(far_rows(analysis.fit, fit, piece.values), "yes", "no")
        parts.append(results)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _as_typed(table: Table) -> pd.DataFrame:
    """The user's own columns, which `csv_bytes` and `excel_bytes` write as she had them."""
    return typed_frame(table, formats=table.frame.size <= MOST_EXCEL_CELLS)
