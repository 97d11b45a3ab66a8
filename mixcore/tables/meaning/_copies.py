"""Rows that are in a table more often than chance would put them there."""

import numpy as np

from mixcore.tables.reading import Table

_FEWEST_ROWS = 20  # that differ
_LEAST_SHARE = 0.1  # of them, that have a copy
_MOST_COLUMNS = 12  # that are looked at first


def repetition(table: Table) -> str | None:
    """A sentence about them, if there are such. Coarse values alone make many rows alike."""
    frame = table.frame
    if frame.iloc[:, :_MOST_COLUMNS].duplicated().sum() < _LEAST_SHARE * _FEWEST_ROWS:
        return None
    rows = table.row_codes()
    _, firsts, times = np.unique(rows, return_index=True, return_counts=True)
    firsts, times = firsts[rows[firsts] >= 0], times[rows[firsts] >= 0]
    if len(times) < _FEWEST_ROWS or np.mean(times > 1) < _LEAST_SHARE:
        return None
    if times.min() == times.max():
        return f"Every row appears {'twice' if times[0] == 2 else f'{times[0]:,} times'}."
    # If two columns each tell the rows apart, they would hardly agree by chance.
    telling = frame.iloc[firsts, :_MOST_COLUMNS].nunique() > 0.9 * len(times)
    if telling.sum() < 2:
        return None
    return f"{times.sum() - len(times):,} of the {times.sum():,} rows repeat an earlier row."
