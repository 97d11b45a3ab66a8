"""How far two labellings of the same rows agree."""

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.numerics import merge_ties


def cross_counts(first: Data, second: Data, frequencies: Floats) -> Floats:
    """The table of one labelling against another, each in the order of its sorted labels."""
    rows, columns = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
    table = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(table, (rows, columns), frequencies)
    return table


def adjusted_rand(first: Data, second: Data, frequencies: Floats) -> float:
    """Hubert and Arabie's index: 1 for the same grouping, about 0 for unrelated ones."""
    codes = [np.unique(labels, return_inverse=True)[1] for labels in (first, second)]
    cells = merge_ties(np.column_stack(codes).astype(float), frequencies)[1]
    margins = [np.bincount(code, frequencies) for code in codes]
    both, left, right, every = (
        float(np.sum(counts * (counts - 1))) for counts in (cells, *margins, frequencies.sum())
    )
    expected, most = left * right / (every or 1.0), (left + right) / 2
    return 1.0 if most == expected else (both - expected) / (most - expected)
