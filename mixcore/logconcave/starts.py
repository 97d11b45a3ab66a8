"""Responsibilities to start EM from. A component's support can only shrink, so all are soft."""

from itertools import cycle

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import normalise_logs, weighted_quantiles
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.starts import as_responsibilities
from mixcore._shared.tasks import Callback, spawn_seeds, stage
from mixcore.gaussian import gaussian_mixture
from mixcore.logconcave.problem import LogConcaveProblem

_SOFTENING = 0.01
_RESTART_SOFTENINGS = (_SOFTENING, 0.3, 0.7)
_ALIKE = 0.02  # the mean difference in responsibility under which two starts count as one


def given_start(start: Data, sample: Sample, n_components: int) -> Floats:
    """A fit, labels or responsibilities as responsibilities for the sample's rows: (n, k)."""
    if isinstance(start, Fit):
        if start.n_components != n_components:
            raise InputError(f"start is a fit of {start.n_components} groups, not {n_components}.")
        start = start.posterior(sample.values)
    return as_responsibilities(start, len(sample.values), n_components, allow_empty=True)


def soften(responsibilities: Floats, share: float = _SOFTENING) -> Floats:
    """Give every component a little of every row, in proportion to the component's size."""
    return (1 - share) * responsibilities + share * responsibilities.mean(axis=0)


def gaussian_starts(
    problem: LogConcaveProblem, n_components: int, count: int, seed: int, progress: Callback
) -> list[Floats]:
    """The distinct posteriors among `count` Gaussian fits: the best with free covariances, the
    best with a common one, and then fits from single random starts.
    """
    starts: list[Floats] = []
    for index, own_seed in enumerate(spawn_seeds(seed, count)):
        fit = gaussian_mixture(
            problem.rows,
            n_components,
            common_covariance=index % 2 == 1,
            sample_weight=problem.counts,
            seed=own_seed,
            tol=1e-6 * problem.counts.sum(),
            n_starts=6 if index < 2 else 1,
            progress=stage(progress, index / count, (index + 1) / count),
        )
        start = fit.posterior(problem.rows)
        if start.shape[1] == n_components and not any(
            np.average(np.abs(start - other).max(axis=1), weights=problem.counts) < _ALIKE
            for other in starts
        ):
            starts.append(start)
    return starts


def restarts(problem: LogConcaveProblem, n_components: int, count: int, seed: int) -> list[Floats]:
    """Starts for use after a collapse. Later ones are softer, in case ties fill a whole slice."""
    return [
        soften(_slices(problem, n_components, own_seed), share)
        for own_seed, share in zip(spawn_seeds(seed, count), cycle(_RESTART_SOFTENINGS))
    ]


def _slices(problem: LogConcaveProblem, n_components: int, seed: int) -> Floats:
    """Overlapping slices of about equal weight across a random direction.

    They are cut by rank, so that an outlier does not get a component to itself.
    """
    rng = np.random.default_rng(seed)
    quartiles = np.array(
        [weighted_quantiles(column, problem.counts, [0.25, 0.75]) for column in problem.rows.T]
    )
    spreads = quartiles[:, 1] - quartiles[:, 0]
    spreads = np.where(spreads > 0, spreads, np.ptp(problem.rows, axis=0))
    order = np.argsort((problem.rows - quartiles[:, 0]) / spreads @ rng.normal(size=len(spreads)))
    ranks = np.empty(len(order))
    ranks[order] = np.cumsum(problem.counts[order]) - problem.counts[order] / 2
    places = ranks / problem.counts.sum() * n_components
    centres = np.arange(n_components) + rng.uniform(0.3, 0.7, n_components)
    return normalise_logs(-4 * (places[:, None] - centres) ** 2)[0]
