"""The mixing weights, as a part of their own.

They own the first `width` columns of a mixture. The first is always each component's share.
"""

from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.sample import Sample
from mixcore.finite.kernels import LEAST_WEIGHT

_EXCLUDED = -1e6  # a log-probability; finite, so that too few components are only a bad fit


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


class KnownLabels(Weights):
    """A labelled row can belong only to its class's component. The second column names that class.

    A component with none, -1, is free to form a new group.
    """

    width = 2

    def __init__(self, labels: Floats) -> None:
        self._rows = np.flatnonzero(~np.isnan(labels))
        self._classes, self._n = labels[self._rows].astype(int), len(labels)

    def log_prior(self, parameters: Floats) -> Floats:
        logs = np.repeat(np.log(parameters[:, :1]), self._n, axis=1)
        logs[:, self._rows] += np.where(parameters[:, 1:] == self._classes, 0.0, _EXCLUDED)
        return logs

    def update(self, parameters: Floats | None, responsibilities: Floats) -> Floats:
        classes = self._assigned(responsibilities) if parameters is None else parameters[:, 1]
        return np.column_stack([super().update(None, responsibilities), classes])

    def _assigned(self, responsibilities: Floats) -> Floats:
        """Each class goes to the component that holds most of it."""
        from scipy.optimize import linear_sum_assignment  # slow to load, and seldom needed

        held = np.array([np.bincount(self._classes, own[self._rows]) for own in responsibilities])
        components, classes = linear_sum_assignment(held, maximize=True)
        assigned = np.full(len(responsibilities), -1.0)
        assigned[components] = classes
        return assigned


def weights_for(rows: Sample) -> Weights:
    return CONSTANT if rows.labels is None else KnownLabels(rows.labels)
