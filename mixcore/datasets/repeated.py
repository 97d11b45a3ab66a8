"""Whether a table holds repeated measures: subjects whose rows follow one another in time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mixcore.datasets.source import Source

_FEWEST_SUBJECTS, _FEWEST_VISITS = 10, 2.0
_RISING = 0.98  # of the steps within subjects; a few rows may be out of order
_MOST_ROWS, _MOST_COLUMNS = 20_000, 40  # that are looked at


class Repeated(NamedTuple):
    subject: str
    time: str


def repeated_measures(source: Source) -> Repeated | None:
    """In a balanced table the roles could be swapped. Subjects are those whose rows lie together,
    or else the more numerous.
    """
    frame, found = source.table.frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS], []
    for name, cells in frame.items():
        is_label = cells.dtype.kind != "f" or not (cells.dropna() % 1).any()
        n = cells.nunique()
        is_repeated = _FEWEST_SUBJECTS <= n <= cells.count() / _FEWEST_VISITS
        if is_label and is_repeated and (time := time_within(source, str(name))):
            n_runs = np.count_nonzero(np.diff(pd.factorize(cells)[0])) + 1
            found.append((n_runs < 1.5 * n, n, Repeated(str(name), time)))
    return max(found, key=lambda each: each[:2])[2] if found else None


def time_within(source: Source, subject: str) -> str | None:
    """The first column of numbers that rises from each of a subject's rows to the next.

    One that the whole table is sorted by does so by chance, unless all subjects share its values.
    """
    frame = source.table.frame.iloc[:_MOST_ROWS]
    numbers = frame.drop(columns=subject).select_dtypes("number").iloc[:, :_MOST_COLUMNS]
    steps = numbers.astype(float).groupby(frame[subject], observed=True).diff()
    for name, cells in numbers.items():
        is_sorted = cells.dropna().is_monotonic_increasing
        if is_sorted and cells.nunique() > len(cells) / _FEWEST_SUBJECTS:
            continue
        own = steps[name].dropna()
        if len(own) >= _FEWEST_SUBJECTS and (own > 0).mean() >= _RISING:
            return str(name)
    return None
