"""The fitted mixture."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.numerics import normalise_logs, safe_log
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore.logconcave.density import Density
from mixcore.logconcave.em import LogConcaveRun
from mixcore.logconcave.problem import prepare
from mixcore.logconcave.search import search


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LogConcaveFit(Fit):
    """A mixture of log-concave densities.

    `logpdf` is the maximum likelihood estimate, which is -inf outside the hull of every component.
    `posterior` and `predict` use the smoothed components for such rows.
    """

    components: tuple[Density, ...]
    _tol: float
    _max_iter: int

    extrapolates = False

    def smoothed_logpdf(self, x: Data) -> Floats:
        """The log-density, finite everywhere, of the mixture of smoothed components: shape (n,).

        Each is convolved with the normal that restores its weighted sample's covariance.
        """
        return self.held_out_logpdf(self.as_rows(x))

    def held_out_logpdf(self, rows: Floats) -> Floats:
        return normalise_logs(self._smoothed_log_joint(rows))[1]

    def bootstrap_cautions(self) -> tuple[str, ...]:
        edge = Caution(
            "bounded_support",
            "A refitted group cannot extend beyond the range of the original one, so the "
            "intervals are unreliable in the tails.",
        )
        return (*super().bootstrap_cautions(), edge)

    @classmethod
    def from_run(
        cls, run: LogConcaveRun, sample: Sample, notes: tuple[str, ...], tol: float, max_iter: int
    ) -> Self:
        means = np.array([fitted.density.mean for fitted in run.estimates])
        order = np.argsort(means[:, 0], kind="stable")
        return cls(
            weights=run.weights[order],
            means=means[order],
            loglik=run.history[-1],
            converged=run.converged,
            n_iter=len(run.history),
            history=np.array(run.history),
            warnings=notes,
            components=tuple(run.estimates[component].density for component in order),
            data=sample,
            _tol=tol,
            _max_iter=max_iter,
        )

    def log_components(self, rows: Floats) -> Floats:
        return np.column_stack([component.log_density(rows) for component in self.components])

    def _smoothed_log_joint(self, rows: Floats) -> Floats:
        smoothed = [component.smoothed_log_density(rows) for component in self.components]
        return np.column_stack(smoothed) + safe_log(self.weights)

    def memberships(self, rows: Floats) -> Floats:
        if self.n_components == 1:
            return np.ones((len(rows), 1))
        log_joint = self.log_joint(rows)
        outside = np.isneginf(log_joint).all(axis=1)
        if outside.any():
            log_joint[outside] = self._smoothed_log_joint(rows[outside])
        return normalise_logs(log_joint)[0]

    def marginals(self, column: int, grid: Floats) -> Floats:
        return np.column_stack([component.marginal(column, grid) for component in self.components])

    @property
    def refits_quickly(self) -> bool:
        return self.data.n_columns == 1

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        parts = zip(self.components, self._shared_out(n, rng), strict=True)
        return np.vstack([component.draw(count, rng) for component, count in parts])

    def refit(self, frequencies: Floats, seed: int) -> Self:
        sample = replace(self.data, weights=np.asarray(frequencies, dtype=float))
        posterior = self.posterior(sample.values)
        problem, start = prepare(sample, self.n_components, posterior, self._tol, self._max_iter)
        outcome = search(problem, self.n_components, start, 1, seed, None, None)
        return self.from_run(outcome.run, sample, outcome.notes, self._tol, self._max_iter)
