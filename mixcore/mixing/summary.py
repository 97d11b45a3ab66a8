"""Standing in for many rows with few.

For one column with a common spread, each narrow bin is replaced by the three-point Gauss rule of
its own rows, which has the same first six moments. With bins of 1/32 of a width the error in any
sum of kernels is that of rounding, so results on the summary describe the rows given. For other
data, cell means give a start, and the solver finishes on the rows themselves.
"""

import math

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.jit import compiled
from mixcore._shared.numerics import merge_ties
from mixcore.mixing.families import Family

EXACT_BIN, ROUGH_BIN = 1 / 32, 1 / 2  # in widths
_FEW_ROWS = 500

Summary = tuple[Floats, Floats, Floats]  # a table, its frequencies, and its origin


class SummarisedRows:
    """A table's distinct rows, sorted, with their frequencies and their summaries."""

    def __init__(self, table: Floats, frequencies: Floats, n_columns: int) -> None:
        if not frequencies.all():
            table, frequencies = table[frequencies > 0], frequencies[frequencies > 0]
        self.table, self.frequencies, _ = merge_ties(table, frequencies)
        middle = self.table[len(self.table) // 2]
        self.origin = (middle[1:2] if np.isinf(middle[0]) else middle[:n_columns]).copy()
        self._rules: dict[int, tuple[Floats, Floats]] = {}

    def exact(self, family: Family) -> Summary:
        """Table, frequencies and origin that give the likelihood of the rows to rounding."""
        return self._gauss_rule(family, EXACT_BIN) or (self.table, self.frequencies, self.origin)

    def rough(self, family: Family) -> Summary:
        """The same for a likelihood that is merely close, if that saves work."""
        return self._gauss_rule(family, ROUGH_BIN) or self._cell_means(family) or self.exact(family)

    def _gauss_rule(self, family: Family, share: float) -> Summary | None:
        if len(self.table) <= _FEW_ROWS or family.n_columns > 1:
            return None
        if family.per_row or family.narrowest == np.inf:
            return None
        width = family.narrowest * family.encode(self.table[:1], self.origin).widths[0]
        exact = self.table[:, 0] == self.table[:, -1] if family.holds_intervals(self.table) else ...
        # Bins of 2^octave nest, so a coarse rule can be made from a finer one.
        octave = math.floor(math.log2(share * width))
        if octave not in self._rules:
            finer = [known for known in self._rules if known < octave]
            values, frequencies = (
                self._rules[max(finer)]
                if finer
                else (self.table[exact, 0] - self.origin[0], self.frequencies[exact])
            )
            self._rules[octave] = gauss_rule(values, frequencies, 2.0**octave)
        values, frequencies = self._rules[octave]
        # The nodes stay centred: adding a large origin back would round them.
        if exact is ...:
            return values[:, None], frequencies, np.zeros(1)
        table = np.vstack([np.column_stack([values, values]), self.table[~exact] - self.origin])
        return table, np.r_[frequencies, self.frequencies[~exact]], np.zeros(1)

    def _cell_means(self, family: Family) -> Summary | None:
        if len(self.table) <= 4 * _FEW_ROWS or family.holds_intervals(self.table):
            return None
        _, rows, _, widths, _ = family.encode(self.table, self.origin)
        sizes = np.round(4 * np.log2(widths))
        cells = np.floor(rows[: family.n_columns] / (0.25 * 2 ** (sizes / 4)))
        _, frequencies, cell = merge_ties(np.vstack([cells, sizes]).T, self.frequencies)
        if 3 * len(frequencies) > len(self.table):
            return None
        shares = self.frequencies / frequencies[cell]
        means: Floats = np.column_stack(
            [np.bincount(cell, shares * column) for column in self.table.T]
        )
        order = np.argsort(means[:, 0], kind="stable")
        return means[order], frequencies[order], self.origin


@compiled
def gauss_rule(values: Floats, frequencies: Floats, width: float) -> tuple[Floats, Floats]:
    """At most three weighted nodes for each bin of sorted values."""
    nodes, masses = np.empty(len(values)), np.empty(len(values))
    count = low = 0
    while low < len(values):
        high, edge = low + 1, (np.floor(values[low] / width) + 1) * width
        while high < len(values) and values[high] < edge:
            high += 1
        if high - low > 3 and _three_nodes(
            values[low:high], frequencies[low:high], nodes[count:], masses[count:]
        ):
            count += 3
        else:
            for i in range(low, high):
                nodes[count], masses[count] = values[i], frequencies[i]
                count += 1
        low = high
    return nodes[:count].copy(), masses[:count].copy()


@compiled
def _three_nodes(values: Floats, frequencies: Floats, nodes: Floats, masses: Floats) -> bool:
    """Write the rule, or return False if the values are too nearly two points to have one."""
    total = mean = 0.0
    for i in range(len(values)):
        total += frequencies[i]
        mean += frequencies[i] * (values[i] - values[0])
    mean = values[0] + mean / total
    second = third = fourth = fifth = 0.0
    for i in range(len(values)):
        gap = values[i] - mean
        term = frequencies[i] / total * gap * gap
        second, third = second + term, third + term * gap
        fourth, fifth = fourth + term * gap**2, fifth + term * gap**3
    sd = math.sqrt(second)
    skew, kurtosis, fifth = third / sd**3, fourth / sd**4, fifth / sd**5
    slack = kurtosis - skew**2 - 1
    if not (slack > 1e-6 and kurtosis < 1e6):
        return False
    # In standard units the nodes are the roots of x³ + ax² + bx + c, orthogonal to 1, x and x².
    a = (skew * kurtosis + skew - fifth) / slack
    b, c = -kurtosis - a * skew, -skew - a
    p, q = a * a / 9 - b / 3, a * b / 6 - a**3 / 27 - c / 2
    angle = math.acos(min(max(q / p**1.5, -1.0), 1.0)) / 3
    for k in range(3):
        root = 2 * math.sqrt(p) * math.cos(angle + 2 * math.pi * (k + 1) / 3) - a / 3
        nodes[k] = mean + sd * root
        masses[k] = total / (1 + root**2 + (root**2 - skew * root - 1) ** 2 / slack)
    return True
