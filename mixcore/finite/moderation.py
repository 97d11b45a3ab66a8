"""Standard errors that are themselves estimates.

Given its estimated error, an estimate does not follow that error times a t: rows whose error came
out small by chance lie far out, and would pass for true effects. Once the errors are shrunk towards
each other, as far as chance explains their scatter, it does (Smyth 2004; Lu and Stephens 2019).
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import digamma, polygamma

from mixcore._shared.arrays import Floats

_MOST_DF = 1e4  # of the prior: true errors that are this alike are equal


class Moderation(NamedTuple):
    """The true variances are `variance` times `prior_df` over a chi-square."""

    df: float  # of each estimated error
    prior_df: float
    variance: float

    @classmethod
    def of(cls, errors: Floats, weights: Floats, df: float) -> "Moderation":
        """By the mean and variance of the log variances."""
        logs = 2 * np.log(errors) - digamma(df / 2) + np.log(df / 2)
        mean = np.average(logs, weights=weights)
        excess = np.average((logs - mean) ** 2, weights=weights) - polygamma(1, df / 2)
        half = _MOST_DF / 2
        if excess > polygamma(1, half):
            half = scipy.optimize.brentq(lambda h: polygamma(1, h) - excess, 1e-4, half)
        return cls(df, 2 * half, float(np.exp(mean + digamma(half) - np.log(half))))

    @property
    def total_df(self) -> float:
        return self.df + self.prior_df

    def __call__(self, errors: Floats) -> Floats:
        return np.sqrt((self.prior_df * self.variance + self.df * errors**2) / self.total_df)
