"""Where to evaluate a fit along one column."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.results import Fit
from mixcore.mixing import MixingFit


def is_counts(fit: Fit) -> bool:
    return isinstance(fit, MixingFit) and fit.family._counts


def value_span(values: Floats, margin: float = 0.08) -> tuple[float, float]:
    """The range of the values with a margin, less lone ones so far out as to hide the rest."""
    values = values[~np.isnan(values)]
    low, high = np.quantile(values[:: 1 + len(values) // 100_000], [0.05, 0.95])
    if high > low:
        reach = 15 * (high - low)
        values = values[(values >= low - reach) & (values <= high + reach)]
    low, high = float(values.min()), float(values.max())
    pad = margin * (high - low) or 0.5
    return low - pad, high + pad


def value_grid(fit: Fit, column: int, n_points: int) -> Floats:
    """Evenly spaced over the data, and only at values that the fit's family can produce."""
    sample = fit._sample
    values = sample.values[sample.weights > 0, column]
    low, high = value_span(values)
    if is_counts(fit):
        return np.unique(np.linspace(max(low, 0), min(high, values.max()), n_points).round())
    if isinstance(fit, MixingFit) and fit.family._range[0] > 0:
        low = 1e-6 * high
    return np.linspace(low, high, n_points)
