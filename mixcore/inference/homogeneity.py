"""Do the rows differ at all, beyond their noise?"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its slow parts when they are first used

from mixcore._shared.arrays import Floats
from mixcore.mixing import Binomial, Exponential, NegativeBinomial, Normal, Poisson, StudentT

# A row's own estimate has the variance a + b θ + c θ², where θ is its true value.
_VARIANCE_TERMS: dict[type, Callable[[Any, Floats], tuple[Any, Any, Any]]] = {
    Normal: lambda _, errors: (errors**2, 0.0, 0.0),
    Poisson: lambda _, exposures: (0.0, 1 / exposures, 0.0),
    NegativeBinomial: lambda family, exposures: (0.0, 1 / exposures, 1 / family.size),
    Binomial: lambda _, trials: (0.0, 1 / trials, -1 / trials),
}


class Homogeneity(NamedTuple):
    name: str
    statistic: float
    df: float
    p_value: float


def homogeneity_test(
    family: Any, estimates: Floats, known: Floats, weights: Floats, common: float
) -> Homogeneity:
    """Of the hypothesis that each row's own estimate scatters around one `common` value."""
    n = float(weights.sum())
    df = max(n - 1, 0.0)
    if df < 0.5 or np.ptp(estimates) == 0:
        return Homogeneity("The scatter", 0.0, df, 1.0)
    if isinstance(family, Exponential):
        statistic = 2 * float(weights @ np.log(common / estimates)) / (1 + (n + 1) / (6 * n))
        return Homogeneity(
            "Bartlett's statistic", statistic, df, scipy.stats.chi2.sf(statistic, df)
        )
    if isinstance(family, StudentT):
        tails = scipy.stats.t.sf(np.abs(estimates - common) / known, family.df).clip(1e-300)
        statistic = float(weights @ scipy.stats.norm.isf(tails) ** 2)
        return Homogeneity("Cochran's Q", statistic, df, scipy.stats.chi2.sf(statistic, df))
    a, b, c = _VARIANCE_TERMS[type(family)](family, known)
    variances, slopes = a + b * common + c * common**2, b + 2 * c * common
    statistic = float(weights @ ((estimates - common) ** 2 / variances))
    # Small counts make the statistic more variable than a chi-square, so that is stretched to fit.
    kurtosis = weights @ (slopes**2 / variances + 2 * c)
    absorbed = (weights @ (slopes / variances)) ** 2 / (weights @ (1 / variances))
    stretch = 1 + (kurtosis - absorbed) / (2 * n)
    p_value = scipy.stats.chi2.sf(statistic / stretch, df / stretch) if stretch > 1e-6 else 1.0
    name = "Cochran's Q" if isinstance(family, Normal) else "Pearson's χ²"
    return Homogeneity(name, statistic, df, float(p_value))
