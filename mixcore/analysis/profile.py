"""A table at a glance: its columns, its odd cells, and the methods that suit it."""

from itertools import islice

import numpy as np
import pandas as pd

from mixcore.analysis.dataset import Dataset
from mixcore.analysis.methods.mixing import are_counts
from mixcore.inference.grids import value_span
from mixcore.tables.reading import Table

MOST_LISTED = 1000


def column_table(table: Table) -> pd.DataFrame:
    described = []
    for name, cells in table.frame.items():
        entry = {"Column": name, "Read as": table.kinds[name], "Missing": int(cells.isna().sum())}
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(float)[np.isfinite(cells)]
            if len(values):
                counts = np.histogram(values, 24, value_span(values, 1e-6))[0]
                entry |= {"Least": values.min(), "Most": values.max(), "Histogram": counts.tolist()}
        described.append(entry)
    columns = ["Column", "Read as", "Histogram", "Missing", "Least", "Most"]
    frame = pd.DataFrame(described, columns=columns)
    frame["Histogram"] = [bars if isinstance(bars, list) else [] for bars in frame["Histogram"]]
    return frame


def unread_table(table: Table) -> pd.DataFrame:
    cells = (
        (position + 1, name, text)
        for name, column in table.unread_cells.items()
        for position, text in column.items()
    )
    return pd.DataFrame(islice(cells, MOST_LISTED), columns=["Row", "Column", "Cell"])


def suggestions(data: Dataset, error_column: str | None) -> dict[str, str]:
    """Why to try each method that suits the chosen columns, the likeliest first."""
    d, found = data.n_columns, {}
    if error_column:
        found["npmle"] = (
            f"If '{error_column}' holds standard errors, see how the true effects vary."
        )
    elif d == 1 and are_counts(data.x.to_numpy()):
        found["npmle"] = (
            "The values are whole numbers. If they are counts, see how their rate varies."
        )
    found["gaussian"] = "A quick first answer: the number of groups, chosen for you."
    found["sieve"] = "See how the number of groups depends on the level of detail."
    if d >= 3:
        found["npem"] = "With three columns or more, the groups' shapes can be left free."
    if d <= 4:
        skewed = bool((data.x.skew().abs() > 0.7).any())
        found["logconcave"] = "The data are skewed. " * skewed + "Allow each group to be lopsided."
    return found
