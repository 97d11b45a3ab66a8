"""The table of groups: with their names or intervals, and turned so that it can be read."""

from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import number
from mixcore.analysis.methods.base import Analysis
from mixcore.inference.resampling import Bootstrap

_MOST_COLUMNS = 8
_FIT_INDICES = ("Log-likelihood", "AIC", "BIC", "Adjusted BIC", "ICL", "Entropy", "G²", "χ²")


def group_table(analysis: Analysis[Any]) -> pd.DataFrame:
    return _named(_with_own_units(analysis), analysis)


def _with_own_units(analysis: Analysis[Any]) -> pd.DataFrame:
    """A mean of logarithms is also given as the value that it stands for."""
    table, data = analysis.table().copy(), analysis.data
    if data.transform.projection is None:
        for name, label, scale in zip(data.raw.x, data.x, data.scales, strict=True):
            mean, centre = f"Mean of {label}", f"Centre of {name}"
            if label != name and mean in table and centre not in table:
                place = table.columns.get_loc(mean)
                table.insert(place, centre, scale.inverse(table[mean].to_numpy()))
    return table


def _named(table: pd.DataFrame, analysis: Analysis[Any]) -> pd.DataFrame:
    if analysis.renamed:
        table = table.copy()
        table.insert(1, "Name", analysis.group_names)
    return table


def with_limits(analysis: Analysis[Any], result: Bootstrap, column: int) -> tuple[Floats, Floats]:
    """The groups' weights, and their locations in one column's own units.

    Each is (k, 3): the estimate, and its lower and upper 95% limits.
    """
    fit, data = analysis.fit, analysis.data
    weights = np.vstack([fit.weights, result.weights])
    places = np.vstack([fit.centres[:, column], result.locations[:, :, column]])
    totals = analysis.by_group(weights)
    weights = weights.clip(1e-12)  # a group that a resample has lost keeps its place
    places = analysis.by_group(weights * places) / analysis.by_group(weights)
    if data.transform.projection is None:
        places = data.scales[column].inverse(places)
    return _summarised(totals), _summarised(places)


def _summarised(values: Floats) -> Floats:
    """The first row is the estimate, and the others are resamples."""
    return np.column_stack([values[0], *np.nanquantile(values[1:], [0.025, 0.975], axis=0)])


def centre_columns(analysis: Analysis[Any]) -> dict[int, str]:
    """By position, the fitted columns in which a group has a centre. Items have none."""
    data, items = analysis.data, analysis.item_positions
    names = data.x.columns if data.transform.projection else data.raw.x.columns
    return {j: name for j, name in enumerate(names) if j not in items}


def with_intervals(analysis: Analysis[Any]) -> pd.DataFrame:
    """The table of groups, followed by the bootstrap's limits if it has been run."""
    table, result = group_table(analysis), analysis.bootstrap
    if result is None:
        return table
    weights, _ = with_limits(analysis, result, 0)
    added = {"Weight, 2.5%": weights[:, 1], "Weight, 97.5%": weights[:, 2]}
    for column, name in centre_columns(analysis).items():
        _, places = with_limits(analysis, result, column)
        for ending, cells in zip(("", ", 2.5%", ", 97.5%"), places.T, strict=True):
            added[f"Location of {name}{ending}"] = cells
    return pd.concat([table, pd.DataFrame(added, table.index)], axis=1)


def interval_table(analysis: Analysis[Any], result: Bootstrap, column: int) -> pd.DataFrame:
    weights, places = with_limits(analysis, result, column)
    table: dict[str, Any] = {"Group": np.arange(1, analysis.n_clusters + 1)}
    for name, (estimate, low, high) in (("Weight", weights.T), ("Location", places.T)):
        table |= {name: estimate, f"{name}, 2.5%": low, f"{name}, 97.5%": high}
    return _named(pd.DataFrame(table), analysis)


def written(table: pd.DataFrame) -> pd.DataFrame:
    """With its numbers rounded for reading."""
    return pd.DataFrame({name: _written(name, cells) for name, cells in table.items()})


def is_wide(table: pd.DataFrame) -> bool:
    return table.shape[1] > max(_MOST_COLUMNS, len(table))


def on_its_side(analysis: Analysis[Any]) -> pd.DataFrame:
    """A column for each group. A mean and its SD share a cell."""
    table, rows = _with_own_units(analysis).drop(columns="Group"), {}
    for name, cells in table.items():
        rows[name] = _written(name, cells)
        column = name.removeprefix("SD of ")
        if column != name and (means := rows.pop(f"Mean of {column}", None)):
            both = zip(means, rows.pop(name), strict=True)
            rows[f"{column}, mean ± SD"] = [f"{mean} ± {sd}" for mean, sd in both]
    cells = [[name, *texts] for name, texts in rows.items()]
    return pd.DataFrame(cells, columns=[" ", *analysis.group_names])


def _written(name: str, cells: pd.Series) -> list[str]:
    if cells.dtype.kind != "f":
        return [*map(str, cells)]
    if name.startswith(("Weight", "Smallest ")):
        return [f"{cell:.1%}" for cell in cells]
    if name == "p":
        return ["" if pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}" for p in cells]
    if name in _FIT_INDICES:
        return ["" if pd.isna(cell) else f"{cell:,.2f}" for cell in cells]
    spread = 10 * (cells.max() - cells.min())
    return ["" if pd.isna(cell) else number(cell, spread) for cell in cells]
