"""Where to evaluate a fit along one column."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.results import Fit


def value_span(values: Floats, margin: float = 0.08) -> tuple[float, float]:
    """The range of the values with a margin, less lone ones so far out as to hide the rest."""
    values = values[np.isfinite(values)]
    if not len(values):
        return -0.5, 0.5
    low, high = np.quantile(values[:: 1 + len(values) // 100_000], [0.05, 0.95])
    if high > low:
        reach = 15 * (high - low)
        values = values[(values >= low - reach) & (values <= high + reach)]
    low, high = float(values.min()), float(values.max())
    pad = margin * (high - low) if high > low else 0.5
    return low - pad, high + pad


def value_grid(fit: Fit, column: int, n_points: int) -> Floats:
    """Evenly spaced over the data, and only at values that the fit's family can produce."""
    sample = fit.data
    values = sample.values[sample.weights > 0, column]
    scale = fit.plainest_scale(column)
    values = scale.forward(values[scale.allows(values)])
    low, high = value_span(values)
    least, most = scale.forward(np.array(fit.value_range(column), dtype=float))
    if fit.is_discrete:
        steps = np.linspace(max(low, least), min(high, values.max()), n_points)
        return np.unique(scale.inverse(steps).round())
    inset = 1e-6 * (min(high, most) - max(low, least))  # a density may be infinite at an end
    return scale.inverse(np.linspace(max(low, least + inset), min(high, most - inset), n_points))
