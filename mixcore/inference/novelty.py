"""New rows that lie far outside those that a fit was made from."""

import numpy as np

from mixcore._shared.arrays import Bools, Data, Floats
from mixcore._shared.results import Fit
from mixcore.mixing.peaks import limits

_RARER = np.log(100)  # in log-density: a far row is this much less likely than the fitted ones
_ODD_SHARE = 0.002  # of the fitted rows, which may be outliers themselves


def far_rows(fit: Fit, new_fit: Fit, x: Data) -> Bools:
    """The rows of x at which the density is a hundredth of that at the rarest fitted rows.

    `new_fit` is `fit` with the errors, exposures or trials of the new rows. A value beyond a
    detection limit is never far, since fitted rows may lie there too.
    """
    sample = fit.data
    spreads = np.nanstd(sample.values, axis=0).clip(1e-300)

    def unit_free(model: Fit, rows: Floats) -> Floats:
        """NaN for a range, whose probability cannot be compared with a density."""
        cells, logs = rows[:, : sample.n_columns], model.held_out_logpdf(rows)
        is_range = rows.shape[1] == 2 * sample.n_columns and model.allows_intervals
        exact = (
            ~(cells < rows[:, sample.n_columns :]).any(axis=1)
            if is_range and model is fit
            else True
        )
        return np.where(exact, logs + ~np.isnan(cells) @ np.log(spreads), np.nan)

    known = unit_free(fit, fit.own_rows()[sample.weights > 0])
    if np.isnan(known).all():  # all were classes, so the density at their middles must serve
        known = unit_free(fit, fit.as_rows(sample.values[sample.weights > 0]))
    rows = new_fit.as_rows(x)
    low, high = limits(sample) if sample.bounds is not None else (-np.inf, np.inf)
    is_beyond = (rows[:, 0] < low) | (rows[:, 0] > high)
    least = np.nanquantile(known, _ODD_SHARE, method="lower")
    return (unit_free(new_fit, rows) < least - _RARER) & ~is_beyond
