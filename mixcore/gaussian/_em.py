"""Unpenalised EM from one start or many, and how its results are ranked."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.tasks import Callback, Progress, run_tasks, stage
from mixcore.gaussian._problem import Problem
from mixcore.gaussian._steps import climb, unpack

_REPORT_EVERY = 10_000_000  # in the units of Problem.cost; a step makes up to three passes
_WORTH_THREADS = 100_000
_TRIAL_STEPS = 12
_TRIAL_TOL = 0.01


@dataclass(frozen=True, eq=False)
class Run:
    """Where EM has got to. Log-likelihoods are in the frame's coordinates."""

    problem: Problem
    mixture: Floats
    history: Floats
    converged: bool

    @property
    def loglik(self) -> float:
        return float(self.history[-1])

    @cached_property
    def _variances(self) -> Floats:
        return np.linalg.eigvalsh(unpack(self.mixture)[2]).clip(1.0)

    @property
    def floored(self) -> Bools:
        return self._variances[:, 0] < 1.001

    @property
    def tiny(self) -> Bools:
        least = 2 if self.problem.common else self.problem.least_rows
        return self.mixture[:, 0] * self.problem.total < least - 0.5

    @cached_property
    def merit(self) -> float:
        """The log-likelihood, less what tiny or collapsed components gain by being narrow.

        Any few rows can be fitted very closely, so such a component is credited only with the
        density that it would have at the others' typical width. A far outlier still earns one.
        """
        suspect = self.floored | self.tiny
        if suspect.all() or not suspect.any():
            return self.loglik
        weights, log_widths = self.mixture[:, 0], 0.5 * np.log(self._variances).sum(axis=1)
        typical = np.average(log_widths[~suspect], weights=weights[~suspect])
        unearned = weights[suspect] @ (typical - log_widths[suspect]).clip(0.0)
        return self.loglik - self.problem.total * float(unearned)

    @property
    def criterion(self) -> float:
        """BIC with `merit` for the log-likelihood. Lower is better."""
        n_parameters = self.problem.n_parameters(len(self.mixture))
        return n_parameters * math.log(self.problem.total) - 2 * self.merit


def attainable(tol: float, problem: Problem) -> float:
    """`tol`, or the round-off in a sum over the rows if that is larger."""
    return max(tol, 1e-12 * problem.total)


def run_em(problem: Problem, mixture: Floats, report: Callback, tol: float, max_iter: int) -> Run:
    """Climb until the log-likelihood still to gain is estimated to be below `tol`."""
    stretch = min(1 + _REPORT_EVERY // problem.cost(len(mixture)), 1000)
    pace = np.array([4.0, 1.0])
    tol = attainable(tol, problem)
    pieces, done, converged = [], 0, False
    while done < max_iter and not converged:
        report(Progress(done / (done + 50), "Running EM"))
        history = np.empty(min(stretch, max_iter - done))
        mixture, n_steps, converged = climb(
            problem.columns, problem.weights, mixture, problem.common, tol, pace, history
        )
        pieces.append(history[:n_steps])
        done += n_steps
    return Run(problem, mixture, np.concatenate(pieces), converged)


@dataclass(frozen=True)
class Runner:
    """Runs EM under the caller's limits, on the caller's executor."""

    tol: float
    max_iter: int
    executor: Executor | None

    def trials(self, problem: Problem, starts: Sequence[Floats], report: Callback) -> list[Run]:
        """A short run from each start, best first."""
        return self._run_all(problem, starts, report, _TRIAL_TOL, min(_TRIAL_STEPS, self.max_iter))

    def best_of(
        self, problem: Problem, starts: Sequence[Floats], report: Callback, n_finalists: int
    ) -> Run:
        """Try every start, and take the most promising distinct ones close to their limits."""
        trials = self.trials(problem, starts, stage(report, 0.0, 0.6))
        finalists = trials[:1]
        for trial in trials[1:]:
            if len(finalists) < n_finalists and finalists[-1].merit - trial.merit > 5 * _TRIAL_TOL:
                finalists.append(trial)
        unfinished = [run.mixture for run in finalists if not run.converged]
        steps = min(10 * _TRIAL_STEPS, self.max_iter)
        longer = self._run_all(problem, unfinished, stage(report, 0.6, 1.0), _TRIAL_TOL, steps)
        return _ranked(longer + [run for run in trials if run.converged])[0]

    def finish(self, problem: Problem, mixture: Floats, report: Callback) -> Run:
        return run_em(problem, mixture, report, self.tol, self.max_iter)

    def _run_all(
        self, problem: Problem, starts: Sequence[Floats], report: Callback, tol: float, steps: int
    ) -> list[Run]:
        task = partial(run_em, problem, tol=tol, max_iter=steps)
        quick = not starts or problem.cost(len(starts[0])) < _WORTH_THREADS
        if quick and self.executor is None:
            count = len(starts)
            runs = [
                task(s, stage(report, i / count, (i + 1) / count)) for i, s in enumerate(starts)
            ]
        else:
            runs = run_tasks(
                task, starts, executor=self.executor, progress=report, message="Trying starts"
            )
        return _ranked(runs)


def _ranked(runs: list[Run]) -> list[Run]:
    return sorted(runs, key=lambda run: -run.merit)
