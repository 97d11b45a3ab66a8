"""A fitted Gaussian mixture."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.criteria import Criteria
from mixcore._shared.numerics import LOG_2PI
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import ignore_progress
from mixcore.finite.cautions import cautions
from mixcore.finite.criteria import bic
from mixcore.finite.em import EMRun, run_em
from mixcore.finite.families.normal import NormalFamily
from mixcore.finite.problem import Problem

_FAR = 1e150  # standard deviations; the square of more would overflow


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The surviving components after `step` steps of penalised EM, in the data's units."""

    step: int
    penalty: float
    ids: Ints  # a component keeps its number from one snapshot to the next
    weights: Floats
    means: Floats
    covariances: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GaussianFit(Fit):
    """A mixture of k normal distributions in d columns."""

    covariances: Floats  # (k, d, d)
    bic: float  # lower is better
    common_covariance: bool
    candidates: tuple["GaussianFit", ...] = ()  # the counts that were considered, rising
    trace: tuple[Snapshot, ...] = ()  # the penalised run
    _model: NormalFamily
    _mixture: Floats  # in the frame's coordinates
    _tol: float
    _max_iter: int

    @cached_property
    def criteria(self) -> Criteria:
        n_parameters = self.n_components - 1 + self._model.n_parameters(self.n_components)
        shares = self.posterior(self.data.values)
        return Criteria.of(self.loglik, n_parameters, shares, self.data.weights)

    def log_components(self, rows: Floats) -> Floats:
        data, offsets = self._model.encode(Sample(rows, np.ones(len(rows))))
        return data.log_terms(self._mixture).T + offsets[:, None] - np.log(self.weights)

    def marginals(self, column: int, grid: Floats) -> Floats:
        deviations = np.sqrt(self.covariances[:, column, column])
        scores = ((grid[:, None] - self.means[:, column]) / deviations).clip(-_FAR, _FAR)
        return np.exp(-0.5 * (scores**2 + LOG_2PI)) / deviations

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        parts = zip(self._mixture, self._shared_out(n, rng), strict=True)
        return np.vstack([self._model.sample(own[1:], np.ones(count), rng) for own, count in parts])

    def refit(self, frequencies: Floats, seed: int) -> Self:
        sample = replace(self.data, weights=np.asarray(frequencies, dtype=np.float64))
        counted = sample.weights > 0
        problem = Problem.of(self._model, Sample(sample.values[counted], sample.weights[counted]))
        run = run_em(EMRun(problem, self._mixture), ignore_progress, self._tol, self._max_iter)
        return self.from_run(run, sample, (), self._tol, self._max_iter)

    def cutoff_probes(self) -> Floats:
        """Also a point between each two neighbouring crossings of the weighted densities."""
        centre, precisions = self.means[0, 0], 1 / self.covariances[:, 0, 0]
        means = self.means[:, 0] - centre
        heights = np.log(self.weights) + 0.5 * (np.log(precisions) - precisions * means**2)
        parabolas = np.column_stack([-0.5 * precisions, precisions * means, heights])
        first, second = np.triu_indices(self.n_components, 1)
        roots = [np.roots(gap).real for gap in parabolas[first] - parabolas[second]]
        crossings = np.sort(np.concatenate([[0.0], *roots]))
        return np.r_[self.means[:, 0], centre + (crossings[1:] + crossings[:-1]) / 2]

    @classmethod
    def from_run(
        cls, run: EMRun, sample: Sample, notes: tuple[str, ...], tol: float, max_iter: int
    ) -> Self:
        problem, model = run.problem, cast(NormalFamily, run.problem.model)
        weights, means, covariances = model.frame.in_data_units(run.mixture)
        order = np.lexsort(means.T[::-1])
        history = run.history + problem.offset
        loglik = float(history[-1])
        return cls(
            weights=weights[order],
            means=means[order],
            covariances=covariances[order],
            loglik=loglik,
            bic=bic(loglik, run.n_parameters, problem.total),
            common_covariance=model.covariance == "EEE",
            converged=run.converged,
            n_iter=len(history),
            history=history,
            warnings=notes + cautions(run, order),
            data=sample,
            _model=model,
            _mixture=run.mixture[order],
            _tol=tol,
            _max_iter=max_iter,
        )
