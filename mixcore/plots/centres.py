"""Each group's centre in one column, with its interval."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore.plots.chart import Chart, axes, axis, dots, inks_for, line, named_ticks


def centres_chart(column: str, estimates: Floats, names: Sequence[str], colours: Ints) -> Chart:
    """`estimates` is (k, 3): each centre, and its lower and upper limits."""
    traces, heights = [], -np.arange(len(names))
    for (centre, *limits), y, ink in zip(
        estimates, heights, inks_for(len(names), colours), strict=True
    ):
        traces += [line((limits, [y, y]), ink), dots(([centre], [y]), ink, size=9)]
    up = axis("", (0.5 - len(names), 0.5), **named_ticks(names, heights))
    return Chart(f"Centres of {column}, with 95% intervals", traces, axes(axis(column), up))
