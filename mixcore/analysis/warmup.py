"""Compiling each method's kernels, or loading them from disk, by fitting a little data."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.gaussian import gaussian_mixture
from mixcore.kernel import npem
from mixcore.logconcave import logconcave_mixture
from mixcore.mixing import Poisson, npmle, sieve


def _rows(n: int, d: int) -> Floats:
    return np.random.default_rng(0).normal(size=(n, d)) + 5 * (np.arange(n) % 2)[:, None]


def _mixing() -> None:
    for x in (_rows(600, 1), _rows(30, 2)):
        path = sieve(x, [1, 0.1])
        _ = path.edges, path.n_modes
    npmle(np.arange(9), Poisson()).gradient([1.0])


def _kernel() -> None:
    npem(_rows(60, 3), 2, n_starts=2).posterior(_rows(60, 3))


def _gaussian() -> None:
    gaussian_mixture(_rows(60, 2), n_starts=2)


def _logconcave(*column_counts: int) -> None:
    for d in column_counts:
        fit = logconcave_mixture(_rows(60, d), 2, n_starts=1)
        fit.smoothed_logpdf(_rows(9, d))
        _ = fit.components[0].covariance


WARM_UPS: dict[str, Callable[[], None]] = {
    "sieve": _mixing,
    "npmle": _mixing,
    "gaussian": _gaussian,
    "npem": _kernel,
    "curve": partial(_logconcave, 1),  # all that the check for skew needs in one column
    "logconcave": partial(_logconcave, 1, 2),
}
