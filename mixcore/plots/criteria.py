"""BIC against the number of groups, with a line for each structure."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mixcore.plots.chart import INK, Chart, Trace, axes, axis, colour, dots, line

_MOST_NAMED = 4  # structures; the lines of the others are grey
_FAINT = "rgba(140,140,140,0.45)"
_LEAST_RANGE = 25.0  # of the axis, in BIC


class Point(NamedTuple):
    k: int
    bic: float
    code: str
    structure: str
    model: str
    is_shown: bool


def structures_chart(points: Sequence[Point]) -> Chart:
    """`points` are in order of code and count. A click reports a position among them."""
    lines = [list(own) for _, own in groupby(points, key=lambda point: point.code)]
    lines.sort(key=lambda own: min(point.bic for point in own))
    place = next(j for j, own in enumerate(lines) if any(point.is_shown for point in own))
    lines.insert(min(place, _MOST_NAMED - 1), lines.pop(place))  # it is always named
    traces: list[Trace] = []
    for rank, own in enumerate(lines):
        named, xy = rank < _MOST_NAMED, np.transpose([point[:2] for point in own])
        ink = colour(rank + 4) if named else _FAINT
        name = own[0].structure if named else "Others" if rank == _MOST_NAMED else ""
        hover = [f"{point.k} × {point.model}: BIC {point.bic:,.1f}" for point in own]
        traces += [
            line(xy, ink, name, width=2 if named else 1),
            dots(xy, ink, size=7 if named else 5, hover=hover),
        ]
    shown = next(point for point in points if point.is_shown)
    traces.append(dots(([shown.k], [shown.bic]), INK, "Shown", size=17, symbol="circle-open"))
    most = max(point.k for point in points)
    across = axis("Number of groups", (0.5, most + 0.5), dtick=1 + most // 14)
    up = axis("BIC (lower is better)", _telling_range(points, shown), tickformat=",.0f")
    return Chart(
        "BIC by number of groups", traces, axes(across, up), targets=[p[:2] for p in points]
    )


def _telling_range(points: Sequence[Point], shown: Point) -> tuple[float, float]:
    """Hopeless models are left off the axis, or the others would be one flat line."""
    best = min(points, key=lambda point: point.bic)
    near = sorted({point.k for point in points}, key=lambda count: abs(count - best.k))[:5]
    lows = [min(point.bic for point in points if point.k == count) for count in near]
    others = sorted(point.bic for point in points if point.k == best.k)
    top = max(shown.bic, np.median(lows), others[min(_MOST_NAMED, len(others)) - 1])
    reach = max(
        min(2.5 * (top - best.bic), 1.1 * (max(p.bic for p in points) - best.bic)), _LEAST_RANGE
    )
    return best.bic - 0.08 * reach, best.bic + reach
