"""The mixing weights, as a part of their own.

They own the first `width` columns of a mixture. The first is always each component's share.
"""

from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.sample import Sample
from mixcore.finite.kernels import LEAST_WEIGHT


class Weights:
    """The same for every row."""

    width = 1

    def n_parameters(self, k: int) -> int:
        return k - 1

    def log_prior(self, parameters: Floats) -> Floats:
        """Each row's log-probability of each component before its values are seen: (k, n or 1)."""
        return np.log(parameters)

    def update(self, parameters: Floats | None, responsibilities: Floats) -> Floats:
        """The responsibilities (k, n) include the rows' frequencies."""
        counts = responsibilities.sum(axis=1, keepdims=True)
        return np.maximum(counts / counts.sum(), LEAST_WEIGHT)

    def constrain(self, parameters: Floats, last: Floats) -> Floats:
        """Extrapolated parameters, made valid. No share loses more than four fifths at once."""
        shares = np.maximum(parameters[:, :1], 0.2 * last[:, :1])
        return np.hstack([shares / shares.sum(), parameters[:, 1:]])

    def __reduce__(self) -> Any:
        return "CONSTANT" if self is CONSTANT else super().__reduce__()


CONSTANT = Weights()


def weights_for(rows: Sample) -> Weights:
    return CONSTANT
