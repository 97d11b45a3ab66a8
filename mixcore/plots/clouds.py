"""Too many rows for a dot each: every group as shaded regions, and its stray rows as dots."""

import numpy as np
import scipy
from contourpy import contour_generator

from mixcore._shared.arrays import Floats
from mixcore.plots.chart import Trace, area, dots, joined

_CELLS = 160
_HELD = (0.99, 0.9, 0.7, 0.4)  # the share of a group's rows within each region
_FEWEST_ROWS = 500  # a smaller group is all dots


def cloud(
    points: Floats, weights: Floats, spans: list[tuple[float, float]], ink: str, most_dots: int
) -> tuple[list[Trace], Trace]:
    """One group's regions and its dots. `points` are (2, n)."""
    is_known = np.isfinite(points).all(axis=0)
    points, weights = points[:, is_known], weights[is_known]
    if len(weights) < _FEWEST_ROWS:
        return [], dots(points, ink, size=4, opacity=0.9)
    # Its own grid, so that a tight group keeps its shape. The border keeps every outline closed.
    ends = [
        np.clip(np.quantile(own, [0.001, 0.999]), *span)
        for own, span in zip(points, spans, strict=True)
    ]
    margins = [
        max(0.2 * np.ptp(own), 0.01 * np.ptp(span)) for own, span in zip(ends, spans, strict=True)
    ]
    box = [(low - margin, high + margin) for (low, high), margin in zip(ends, margins, strict=True)]
    counts, *edges = np.histogram2d(points[0], points[1], _CELLS, box, weights=weights)
    density = scipy.ndimage.gaussian_filter(
        counts, _CELLS / 12 * len(weights) ** (-1 / 6), mode="constant"
    )
    density[[0, -1]] = density[:, [0, -1]] = 0
    cells = [
        (np.searchsorted(own, row) - 1).clip(0, _CELLS - 1)
        for own, row in zip(edges, points, strict=True)
    ]
    heights = density[*cells]
    levels = np.quantile(heights, 1 - np.array(_HELD), method="inverted_cdf", weights=weights)
    levels = levels.clip(1e-9 * density.max() + 1e-300)
    across, up = ((own[1:] + own[:-1]) / 2 for own in edges)
    tracer = contour_generator(across, up, density.T)
    regions = [
        area(joined(map(np.asarray, tracer.lines(level))), ink, opacity=0.2, width=0)
        for level in levels
    ]
    strays = np.flatnonzero(heights < levels[0])
    strays = strays[:: 1 + len(strays) // most_dots]
    return regions, dots(points[:, strays], ink, size=3, opacity=0.75)
