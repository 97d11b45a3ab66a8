"""Each group's curve and its band, over the rows or over each subject's faint line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import share
from mixcore.plots import chart
from mixcore.plots.chart import Chart, Trace, colour
from mixcore.regression.result import RegressionFit

_MOST_DOTS, _MOST_LINES = 2000, 300
_NOTHING = np.empty((2, 0))


@dataclass(frozen=True, eq=False)
class Plane:
    """The response against the first predictor. Any others stand at their means in the curves."""

    across: dict[str, Any]  # the axes
    up: dict[str, Any]
    points: Floats  # (n, 2), of the observations
    grid: Floats  # (m,)
    terms: Floats  # (m, q) along the grid, in their own units


def regression_chart(plane: Plane, fits: Sequence[RegressionFit]) -> Chart:
    """A frame for each fit."""
    most, setting = max(fit.n_components for fit in fits), fits[0].setting
    owners, has_subjects = setting.table.owners, setting.subject_name is not None
    n, limit = len(setting.units), _MOST_LINES if has_subjects else _MOST_DOTS
    shown = np.sort(np.random.default_rng(0).permutation(n)[:limit])
    rows = np.flatnonzero(np.isin(owners, shown))
    rows = rows[np.lexsort((plane.points[rows, 0], owners[rows]))]
    frames = [_frame(plane, fit, rows, most) for fit in fits]
    noun = "subjects" if has_subjects else "rows"
    title = "Each group's curve, with its 95% band"
    title += f" ({limit:,} of {n:,} {noun} drawn)" * (n > limit)
    return Chart(title, [], chart.axes(plane.across, plane.up), frames)


def _frame(plane: Plane, fit: RegressionFit, rows: Ints, n_slots: int) -> list[Trace]:
    owners, k = fit.setting.table.owners[rows], fit.n_components
    labels = fit.memberships(fit.own_rows()).argmax(axis=1)[owners]
    mean, lower, upper = fit.curves_at(plane.terms)
    behind, bands, curves = [], [], []
    for j in range(n_slots):
        ink, own = colour(j), plane.points[rows[labels == j]]
        if fit.setting.subject_name is None:
            behind.append(chart.dots(own.T, ink, size=5, opacity=0.55))
        else:
            paths = np.split(own, np.flatnonzero(np.diff(owners[labels == j])) + 1)
            behind.append(chart.line(chart.joined(paths), chart.faded(ink, 0.28), width=1))
        if j < k:
            bands.append(chart.band(plane.grid, np.c_[lower[:, j], upper[:, j]], ink))
            name = f"Group {j + 1} ({share(fit.weights[j])})"
            curves.append(chart.line((plane.grid, mean[:, j]), ink, name, width=3))
        else:
            bands.append(chart.area(_NOTHING, ink, width=0))
            curves.append(chart.line(_NOTHING, ink, width=3))
    return [*behind, *bands, *curves]
