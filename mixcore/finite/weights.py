"""The mixing weights, as a part of their own.

They own the first `width` columns of a mixture. The first is always each component's share.
"""

from typing import Any

import numpy as np
import scipy

from mixcore._shared.arrays import Floats
from mixcore._shared.sample import Sample
from mixcore.finite.kernels import LEAST_WEIGHT

_LONGEST_STEP = 3.0  # in a logit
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
        held = np.array([np.bincount(self._classes, own[self._rows]) for own in responsibilities])
        components, classes = scipy.optimize.linear_sum_assignment(held, maximize=True)
        assigned = np.full(len(responsibilities), -1.0)
        assigned[components] = classes
        return assigned


class LogitWeights(Weights):
    """They depend on covariates, by a multinomial logit. Its coefficients follow the mean share.

    A row whose covariates are not known has the mean shares.
    """

    def __init__(self, covariates: Floats) -> None:
        self._is_unknown = np.isnan(covariates).any(axis=1)
        self._design = np.ascontiguousarray(np.nan_to_num(covariates).T)
        self.width = 1 + len(self._design)

    def n_parameters(self, k: int) -> int:
        return (k - 1) * len(self._design)

    def _log_shares(self, coefficients: Floats) -> Floats:
        logits = coefficients @ self._design
        logits -= logits.max(axis=0)
        return logits - np.log(np.exp(logits).sum(axis=0))

    def log_prior(self, parameters: Floats) -> Floats:
        logs = self._log_shares(parameters[:, 1:])
        logs[:, self._is_unknown] = np.log(parameters[:, :1])
        return logs

    def update(self, parameters: Floats | None, responsibilities: Floats) -> Floats:
        """One step of Newton's method, halved until it gains."""
        shares, (q, _), k = (
            super().update(None, responsibilities),
            self._design.shape,
            len(responsibilities),
        )
        coefficients = np.log(shares) * np.eye(1, q) if parameters is None else parameters[:, 1:]
        logs, totals = self._log_shares(coefficients), responsibilities.sum(axis=0)
        chances = np.exp(logs)
        gradient = (responsibilities - totals * chances) @ self._design.T
        information = multinomial_information(chances, totals, self._design)
        step = np.linalg.solve(information + 1e-8 * np.eye(k * q), gradient.ravel()).reshape(k, q)
        step -= step.mean(axis=0)
        step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
        before = np.vdot(responsibilities, logs)
        for halving in range(10):
            moved = coefficients + step / 2**halving
            if np.vdot(responsibilities, self._log_shares(moved)) >= before:
                return np.hstack([shares, moved])
        return np.hstack([shares, coefficients])


def multinomial_information(chances: Floats, totals: Floats, design: Floats) -> Floats:
    """(k q, k q), for probabilities (k, n), each row's count (n,) and the design (q, n)."""
    (k, n), q = chances.shape, len(design)
    scaled = (chances[:, None] * design).reshape(k * q, n)
    information = -(scaled * totals) @ scaled.T
    for j in range(k):
        own = slice(j * q, (j + 1) * q)
        information[own, own] += (scaled[own] * totals) @ design.T
    return information


def weights_for(rows: Sample) -> Weights:
    if rows.covariates is not None:
        return LogitWeights(rows.covariates)
    return CONSTANT if rows.labels is None else KnownLabels(rows.labels)
