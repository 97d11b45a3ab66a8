"""Unpenalised EM from one start or many, and how its results are ranked."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.scales import RAW
from mixcore._shared.tasks import Callback, Progress, run_tasks, stage
from mixcore.finite.criteria import bic
from mixcore.finite.kernels import expectation_step
from mixcore.finite.problem import Problem
from mixcore.finite.squarem import Acceleration, squarem

_REPORT_EVERY = 10_000_000  # in the units of Problem.cost; a step makes up to three passes
_WORTH_THREADS = 100_000
_TRIAL_STEPS = 12
_TRIAL_TOL = 0.01
_LAPS = (2, 6, 20, 120)  # steps after which the models of a race are compared
_STEPS_OF_HOPE = 10  # for how long a run is supposed able to go on gaining at its present rate
_CLOSE = 6.0  # a difference in BIC that does not settle the matter


@dataclass(frozen=True, eq=False)
class EMRun:
    """Where EM has got to. `history` lacks the problem's `offset`."""

    problem: Problem
    mixture: Floats
    history: Floats = field(default_factory=lambda: np.empty(0))
    converged: bool = False
    acceleration: Acceleration = Acceleration()  # noqa: RUF009  (it is a tuple)

    @classmethod
    def at(cls, problem: Problem, mixture: Floats, converged: bool = False) -> "EMRun":
        """A mixture that was fitted to other rows, with the log-likelihood that it has on these."""
        loglik = expectation_step(problem.steps.log_joint(mixture), problem.rows.weights)
        return cls(problem, mixture, np.array([loglik]), converged)

    @property
    def loglik(self) -> float:
        return float(self.history[-1]) + self.problem.offset

    @property
    def components(self) -> Floats:
        return self.problem.components(self.mixture)

    @property
    def n_parameters(self) -> int:
        return self.problem.n_parameters(len(self.mixture))

    @cached_property
    def floored(self) -> Bools:
        return self.problem.model.is_degenerate(self.components)

    @property
    def tiny(self) -> Bools:
        return self.mixture[:, 0] * self.problem.total < self.problem.model.fewest_rows - 0.5

    @cached_property
    def penalised_loglik(self) -> float:
        """See `criteria.narrowness_penalty`."""
        model, tiny = self.problem.model, self.tiny
        if not model.can_collapse or not (tiny | self.floored).any():
            return self.loglik
        mixture = np.column_stack([self.mixture[:, 0], self.components])
        return self.loglik - self.problem.total * model.spurious_gain(mixture, tiny)

    @cached_property
    def criterion(self) -> float:
        """See `criteria`. Lower is better."""
        model, n = self.problem.model, self.problem.total
        penalties, components = model.penalties, self.components
        n_transformed = sum(scale is not RAW for scale in model.scales)
        spread = model.widest_spread(components) if penalties.most_spread < math.inf else 0.0
        noise = model.noise_share(components)
        penalty = penalties.total(self.mixture[:, 0], n, n_transformed, noise, spread)
        return bic(self.penalised_loglik, self.n_parameters, n) + penalty


def carried_over(run: EMRun, problems: Sequence[Problem]) -> list[EMRun]:
    """Starts with the components of `run`, for other models of the same rows."""
    responsibilities, runs = None, []
    for problem in problems:
        start = problem.starts.carried_over(run.problem, run.mixture)
        if start is None:
            if responsibilities is None:
                responsibilities = run.problem.responsibilities(run.mixture)
            start = problem.starts.from_responsibilities(responsibilities)
        runs.append(EMRun(problem, start))
    return runs


def attainable(tol: float, problem: Problem) -> float:
    """`tol`, or the round-off in a sum over the rows if that is larger."""
    return max(tol, 1e-12 * problem.total)


def run_em(run: EMRun, report: Callback, tol: float, max_iter: int) -> EMRun:
    """Go on until the gain still to come is estimated to be below `tol`.

    The steps that `run` has already taken count towards `max_iter`.
    """
    problem, mixture, acceleration = run.problem, run.mixture, run.acceleration
    stretch = min(1 + _REPORT_EVERY // problem.cost(len(mixture)), 1000)
    tol = attainable(tol, problem)
    pieces, done, converged = [run.history], len(run.history), False
    while done < max_iter and not converged:
        report(Progress(done / (done + 50), "Running EM"))
        steps = min(stretch, max_iter - done)
        mixture, history, converged, acceleration = squarem(
            problem.steps, mixture, tol, acceleration, steps
        )
        pieces.append(np.array(history))
        done += len(history)
    return EMRun(problem, mixture, np.concatenate(pieces), converged, acceleration)


@dataclass(frozen=True)
class EMRunner:
    """Runs EM under the caller's limits, on the caller's executor."""

    tol: float
    max_iter: int
    executor: Executor | None
    tolerance_per_row: float = 0.0  # a gain in log-likelihood, a row, that no trial need wait for

    def trials(self, problem: Problem, starts: Sequence[Floats], report: Callback) -> list[EMRun]:
        """A short run from each start, best first."""
        return self._run_all([EMRun(problem, start) for start in starts], report, _TRIAL_STEPS)

    def to_maxima(
        self, problem: Problem, starts: Sequence[Floats], report: Callback
    ) -> list[EMRun]:
        """Every start, taken close enough to its maximum to tell the maxima apart. Best first."""
        is_cheap = problem.cost(len(starts[0])) < _WORTH_THREADS
        runs = [EMRun(problem, start) for start in starts]
        return self._run_all(
            runs, report, 200 if is_cheap else 25, 1e-4 if is_cheap else _TRIAL_TOL
        )

    def best_of(
        self, problem: Problem, starts: Sequence[Floats], report: Callback, n_finalists: int
    ) -> EMRun:
        """Try every start, and take the most promising distinct ones close to their limits."""
        trials = self.trials(problem, starts, stage(report, 0.0, 0.6))
        finalists = trials[:1]
        for trial in trials[1:]:
            if (
                len(finalists) < n_finalists
                and finalists[-1].penalised_loglik - trial.penalised_loglik > 5 * _TRIAL_TOL
            ):
                finalists.append(trial)
        unfinished = [run for run in finalists if not run.converged]
        longer = self._run_all(unfinished, stage(report, 0.6, 1.0), 10 * _TRIAL_STEPS)
        return _ranked(longer + [run for run in trials if run.converged])[0]

    def race(self, runs: list[EMRun], to_beat: float, report: Callback) -> list[EMRun]:
        """Runs of different models, each taken on for as long as it might have the best BIC."""
        done: list[EMRun] = []
        for lap, steps in enumerate(_LAPS):
            runs = self._run_all(
                runs, stage(report, lap / len(_LAPS), (lap + 1) / len(_LAPS)), steps
            )
            to_beat = min([to_beat, *(run.criterion for run in runs)])
            hopeful = [_might_reach(run, to_beat) for run in runs]
            done += [run for run, goes_on in zip(runs, hopeful, strict=True) if not goes_on]
            runs = [run for run, goes_on in zip(runs, hopeful, strict=True) if goes_on]
        return done + runs

    def finish(self, problem: Problem, run: EMRun, report: Callback) -> EMRun:
        """Take a run, which may have been on a subsample, to its limit on `problem`."""
        if run.problem is not problem:
            run = EMRun(problem, run.mixture)
        return run_em(run, report, self.tol, self.max_iter)

    def _run_all(
        self, runs: list[EMRun], report: Callback, steps: int, tol: float = _TRIAL_TOL
    ) -> list[EMRun]:
        tol = max(tol, self.tolerance_per_row * runs[0].problem.total if runs else 0.0)
        task = partial(run_em, tol=tol, max_iter=min(steps, self.max_iter))
        quick = not runs or runs[0].problem.cost(len(runs[0].mixture)) < _WORTH_THREADS
        if quick and self.executor is None:
            count = len(runs)
            runs = [task(r, stage(report, i / count, (i + 1) / count)) for i, r in enumerate(runs)]
        else:
            runs = run_tasks(
                task, runs, executor=self.executor, progress=report, message="Trying starts"
            )
        return _ranked(runs)


def _might_reach(run: EMRun, criterion: float) -> bool:
    if run.converged or len(run.history) < 2:
        return False
    latest_gain = run.history[-1] - run.history[-2]
    return bool(run.criterion - 2 * _STEPS_OF_HOPE * latest_gain < criterion + _CLOSE)


def _ranked(runs: list[EMRun]) -> list[EMRun]:
    return sorted(runs, key=lambda run: run.criterion)
