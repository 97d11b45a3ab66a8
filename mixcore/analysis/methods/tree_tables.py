"""The tables of a mixture tree, in the columns' own units."""

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.numerics import weighted_moments
from mixcore._shared.scales import in_own_units, on_scales
from mixcore.datasets.dataset import Dataset
from mixcore.mixing import MixingFit
from mixcore.mixing.peaks import horizons


def groups_table(fit: MixingFit, data: Dataset, order: Ints) -> pd.DataFrame:
    """`order` lists the groups as they are numbered."""
    groups = fit.groups
    places = data.in_own_units(groups.places.clip(*horizons(fit.data)))
    columns, what = data.raw.x.columns, "Peak"
    if data.transform.projection is not None:
        places, what = _middles(fit, data, groups.owners), "Centre"
    kinds = np.where(groups.clear, "clear", "isolated")
    sides = np.array([", below a limit", "", ", above a limit"])[groups.beyond + 1]
    table = pd.DataFrame(
        {
            "Weight": groups.weights,
            "Rows": (groups.weights * fit.data.total).round(1),
            "Peak": np.char.add(kinds, sides),
            **{f"{what} of {name}": place for name, place in zip(columns, places.T, strict=True)},
            "Ripples": groups.n_ripples,
            "Support points": np.bincount(groups.owners),
        }
    ).iloc[order]
    table.insert(0, "Group", np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)


def branches_table(fit: MixingFit, data: Dataset, order: Ints) -> pd.DataFrame:
    """The same, if each support point is a group."""
    if data.transform.projection is None:
        places = data.in_own_units(fit.centres.clip(*horizons(fit.data)))
    else:
        places = _middles(fit, data, np.arange(fit.n_components))
    centres = zip(data.raw.x.columns, places[order].T, strict=True)
    return pd.DataFrame(
        {
            "Group": np.arange(1, len(order) + 1),
            "Weight": fit.weights[order],
            "Rows": (fit.weights[order] * fit.data.total).round(1),
            **{f"Centre of {name}": place for name, place in centres},
            "Under peak": fit.peaks.owners[order] + 1,
        }
    )


def _middles(fit: MixingFit, data: Dataset, owners: Ints) -> Floats:
    """Of each group's rows in the table's own columns: their mean on each column's scale."""
    shares = (fit.posterior(data.x) * fit.data.weights[:, None]).T
    shares = (np.arange(owners.max() + 1)[:, None] == owners) @ shares
    sums = shares @ on_scales(data.raw.x.to_numpy(), data.scales)
    return in_own_units(sums / shares.sum(axis=1)[:, None], data.scales)


def directions_table(data: Dataset) -> pd.DataFrame:
    """Each column's correlation with each direction."""
    weights = data.sample.weights
    values = on_scales(data.raw.x.to_numpy(), data.scales)
    both = weighted_moments(np.column_stack([data.x, values]), weights)[1]
    both /= np.sqrt(np.outer(both.diagonal(), both.diagonal()))
    table = pd.DataFrame(
        both[data.n_columns :, : data.n_columns], data.raw.x.columns, data.x.columns
    )
    return table.round(2).add_prefix("Correlation with ").reset_index(names="Column")
