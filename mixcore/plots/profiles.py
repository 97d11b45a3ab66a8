"""Rows and groups as lines across the columns."""

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.results import Fit
from mixcore.plots.backdrop import Backdrop
from mixcore.plots.chart import Chart, axes, axis, colour, faded, joined, line, named_ticks

_MOST_CELLS = 6000


def profile_chart(backdrop: Backdrop, fit: Fit, colours: Ints, *, most_groups: int = 8) -> Chart:
    """The heaviest groups' means, over the rows that belong to them."""
    sample = backdrop.sample
    rows = backdrop.shown_values[:: 1 + len(backdrop.shown) * sample.n_columns // _MOST_CELLS]
    centre, scale = _common_units(sample.values)
    groups, across = fit.predict(rows), np.arange(sample.n_columns)
    heaviest = np.sort(np.argsort(-fit.weights)[:most_groups])
    faint, bold = [], []
    for j in heaviest:
        ink, members = colour(colours[j]), (rows[groups == j] - centre) / scale
        strands = joined(np.column_stack([across, row]) for row in members)
        faint.append(line(strands, faded(ink, 0.2), width=1))
        name = f"Group {j + 1}: {fit.weights[j]:.1%}"
        bold.append(line((across, (fit.means[j] - centre) / scale), ink, name, width=3.5))
    label = "Value" if np.ndim(scale) == 0 else "Standard deviations from the mean"
    title = "Profiles" + f" of the {most_groups} heaviest groups" * (fit.n_components > most_groups)
    if len(rows) < len(sample.values):
        title += f" (from {len(rows):,} of {len(sample.values):,} rows)"
    return Chart(title, faint + bold, axes(axis("", **named_ticks(sample.names)), axis(label)))


def _common_units(values: Floats) -> tuple[Floats | float, Floats | float]:
    """Columns are standardised unless they plainly share a unit."""
    centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    alike = scale.max() < 5 * scale.min() and np.ptp(centre) < 10 * scale.max()
    return (0.0, 1.0) if alike else (centre, scale)
