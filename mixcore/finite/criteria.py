"""Every penalty by which a search departs from plain BIC, with its reason.

A fit's `bic` is always the textbook's. Its `criterion`, by which models are ranked, is

    parameters × log n − 2 × (log-likelihood − n × narrowness) + the terms of `Penalties`.

`finite_mixture` and `gaussian_mixture` use the narrowness penalty alone. `explore` uses them all.
"""

import math
from dataclasses import dataclass

import numpy as np

from mixcore._shared.arrays import Bools, Floats

_LIGHT = 0.02  # a lighter component cannot be mending much, and pays less for misspecification
AT_FLOOR = 1.001  # a variance that is on its floor, in units of that floor


def bic(loglik: float, n_parameters: int, n: float) -> float:
    return n_parameters * math.log(n) - 2 * loglik


def narrowness_penalty(weights: Floats, variances: Floats, fair: Floats, is_tiny: Bools) -> float:
    """What tiny or collapsed components gain in log-likelihood, a row, by being narrow.

    Tied rows, and any few rows, can be fitted very closely. So a direction on the floor is
    credited with a `fair` variance for the data, and a tiny component with the others' typical
    width. A far outlier, or a long run of one value, still earns a component. The variances
    (k, d) are along each component's principal axes, in units of the floor.
    """
    credited = np.log(np.where(variances < AT_FLOOR, fair, variances)).sum(axis=1)
    if not is_tiny.all():
        typical = weights[~is_tiny] @ credited[~is_tiny] / weights[~is_tiny].sum()
        credited[is_tiny] = credited[is_tiny].clip(typical)
    return float(0.5 * weights @ (credited - np.log(variances).sum(axis=1)))


@dataclass(frozen=True)
class Penalties:
    """All in units of BIC. The defaults add nothing."""

    transformation: float = 0.0  # times the root of the number of columns that are transformed
    misspecification: float = 0.0  # for each component and row
    most_noise: float = 1.0  # a fit whose noise has a larger share is passed over
    most_spread: float = math.inf  # so is one with a wider component

    def total(
        self, weights: Floats, n: float, n_transformed: int, noise: float, spread: float
    ) -> float:
        is_inadmissible = noise > self.most_noise or spread > self.most_spread
        return (
            self.transformation * math.sqrt(n_transformed)
            + self.misspecification * n * float(np.minimum(weights / _LIGHT, 1.0).sum())
            + n * is_inadmissible
        )


EXPLORATORY = Penalties(
    # Choosing a scale is fitting a parameter too, and the plain values are easier to read.
    transformation=4.0,
    # No real population has exactly the assumed shape. In a vast table, BIC would go on adding
    # components that mend the shape and say nothing about groups.
    misspecification=0.001,
    # Noise stands for lone rows. Any more must be explained by components.
    most_noise=0.05,
)
# Rows beyond limits on both sides fit one vast component, and are really two groups. So where
# there are limits, `most_spread` is this share of the range of all values and limits.
MOST_SPREAD_OF_RANGE = 0.5


def doubtful_group_penalty(n_columns: int, n: float) -> float:
    """For each group of `explore` that no valley in the data sets apart.

    One more component is a cheap way to mend a shape that is not quite right, the more so in many
    columns. So such a group pays for its location twice.
    """
    return 2.0 + (n_columns - 1) * math.log(n)
