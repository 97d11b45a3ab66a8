"""How the groups divide as their number rises."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore.plots.chart import Chart, area, axes, axis, colour, joined, named_ticks

_HALF_WIDTH, _GAPS = 0.13, 0.2  # of a bar; of the height, at the largest count
_LEAST_FLOW = 0.004  # of the rows
_ALONG = np.linspace(0, 1, 9)
_EASED = _ALONG**2 * (3 - 2 * _ALONG)


class Level(NamedTuple):
    """The grouping at one count, of the same rows at every count."""

    position: int  # on the slider
    labels: Ints
    colours: Ints


def divisions_chart(levels: Sequence[Level], weights: Floats, counts: Sequence[int]) -> Chart:
    """A bar for each group, as tall as its share, and bands for the rows that two bars share."""
    weights = weights / weights.sum()
    gap = _GAPS / max(max(len(level.colours) for level in levels) - 1, 1)
    bars, bands, bottoms = defaultdict(list), defaultdict(list), []
    heights = np.zeros(len(weights))
    for level in levels:
        k = len(level.colours)
        shares = np.bincount(level.labels, weights, k)
        # A group lies where its rows lay at the count before, so that few bands cross.
        before = np.bincount(level.labels, weights * heights, k) / shares.clip(1e-300)
        order = np.argsort(before.round(6), kind="stable")
        bottom = np.empty(k)
        bottom[order] = np.cumsum(shares[order] + gap) - shares[order] - gap * (k + 1) / 2
        heights = (bottom + shares / 2)[level.labels]
        bottoms.append(bottom)
        for hue, low, share in zip(level.colours, bottom, shares, strict=True):
            x = level.position + _HALF_WIDTH * np.array([-1, 1, 1, -1, -1])
            bars[hue].append(np.c_[x, low + share * np.array([0, 0, 1, 1, 0])])
    for (left, right), (starts, ends) in zip(pairwise(levels), pairwise(bottoms), strict=True):
        flows = np.zeros((len(starts), len(ends)))
        np.add.at(flows, (left.labels, right.labels), weights)
        x = np.interp(_ALONG, [0, 1], [left.position + _HALF_WIDTH, right.position - _HALF_WIDTH])
        leaving, arriving = starts.copy(), ends.copy()
        for a, b in sorted(np.argwhere(flows).tolist(), key=lambda j: (starts[j[0]], ends[j[1]])):
            y, flow = leaving[a] + (arriving[b] - leaving[a]) * _EASED, flows[a, b]
            leaving[a], arriving[b] = leaving[a] + flow, arriving[b] + flow
            if flow >= _LEAST_FLOW:
                bands[right.colours[b]].append(np.c_[np.r_[x, x[::-1]], np.r_[y, y[::-1] + flow]])
    traces = [
        area(joined(pieces), colour(int(hue)), opacity=opacity, width=0)
        for shapes, opacity in ((bands, 0.3), (bars, 0.95))
        for hue, pieces in shapes.items()
    ]
    ticks = named_ticks([*map(str, counts)])
    across = axis("", (-0.4, len(counts) - 0.6), fixedrange=True, tickangle=0, **ticks)
    up = axis("", (-0.02 - _GAPS / 2, 1.02 + _GAPS / 2), visible=False, fixedrange=True)
    title = "How the groups divide as their number rises"
    return Chart(title, traces, axes(across, up), marks=range(len(counts)))
