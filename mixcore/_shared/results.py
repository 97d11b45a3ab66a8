"""What every fit has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.numerics import normalise_logs, safe_log
from mixcore._shared.validation import Sample, as_new_rows

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(ABC):
    """A fitted mixture of k components in d columns, ordered by the mean of the first column.

    Names with a leading underscore serve the rest of mixcore and are not public.
    """

    weights: Floats  # (k,)
    means: Floats  # (k, d)
    loglik: float  # summed over the rows, with all constants
    converged: bool
    n_iter: int
    history: Floats  # the log-likelihood after each step
    warnings: tuple[str, ...]
    _sample: Sample

    @property
    def n_components(self) -> int:
        return len(self.weights)

    def logpdf(self, x: Data) -> Floats:
        """The logarithm of the mixture density at each row of x, shape (n,)."""
        pieces = self._pieces(self._rows(x))
        return np.concatenate([normalise_logs(self._log_joint(rows))[1] for rows in pieces])

    def posterior(self, x: Data) -> Floats:
        """Each row's probability of belonging to each component, shape (n, k)."""
        return np.concatenate([self._posterior(rows) for rows in self._pieces(self._rows(x))])

    def predict(self, x: Data) -> Ints:
        """Each row's likeliest component, from 0, shape (n,)."""
        pieces = self._pieces(self._rows(x))
        return np.concatenate([self._posterior(rows).argmax(axis=1) for rows in pieces])

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(n_components={self.n_components}, "
            f"loglik={self.loglik:.4f}, converged={self.converged})"
        )

    @abstractmethod
    def _log_components(self, rows: Floats) -> Floats:
        """Each component's log-density at checked rows (n, d), without the weights: (n, k)."""

    @abstractmethod
    def _marginals(self, column: int, grid: Floats) -> Floats:
        """Each component's density of one column alone, without the weights: (len(grid), k)."""

    @abstractmethod
    def _refit(self, frequencies: Floats, seed: int) -> Self:
        """The same model on the same rows with other frequencies, started from this fit."""

    def _rows(self, x: Data) -> Floats:
        return as_new_rows(x, self._sample.names)

    def _pieces(self, rows: Floats) -> list[Floats]:
        return np.array_split(rows, 1 + len(rows) * self.n_components // _CELLS_AT_ONCE)

    def _log_joint(self, rows: Floats) -> Floats:
        return self._log_components(rows) + safe_log(self.weights)

    def _posterior(self, rows: Floats) -> Floats:
        return normalise_logs(self._log_joint(rows))[0]
