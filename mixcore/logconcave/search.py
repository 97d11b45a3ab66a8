"""Several starts of EM, with fresh ones after a collapse, and the choice among them."""

import time
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.tasks import Callback, Progress, run_tasks, stage
from mixcore.logconcave.em import LogConcaveRun, run_em
from mixcore.logconcave.problem import LogConcaveProblem
from mixcore.logconcave.starts import gaussian_starts, restarts, soften

_RESTARTS = 3  # when no start survives; otherwise there is one for each that collapsed
_REPORT_SECONDS = 0.05
_STARTING = "Fitting Gaussian groups to start from"
_MESSAGE = "Fitting log-concave groups"


@dataclass(frozen=True, eq=False)
class Outcome:
    """The chosen run, and how many others were abandoned."""

    run: LogConcaveRun
    n_collapsed: int

    @property
    def notes(self) -> tuple[str, ...]:
        if self.run.collapsed:
            return (
                Caution(
                    "collapsed_group",
                    "From every start a group shrank onto a few rows or tied values, where the "
                    "likelihood has no maximum. That group is shown as it was just before it "
                    "collapsed. Try fewer groups, or look for outliers.",
                ),
            )
        notes = []
        if self.n_collapsed:
            notes.append(
                Caution(
                    "starts_replaced",
                    f"{self.n_collapsed} of the starts ended with a group shrinking onto a few "
                    "rows or tied values, and were replaced. This is the best of the others.",
                )
            )
        if not self.run.converged:
            notes.append(
                Caution(
                    "not_converged",
                    "The fit stopped before it had converged. Raise max_iter or tol.",
                )
            )
        return tuple(notes)


def search(
    problem: LogConcaveProblem,
    n_components: int,
    given: Floats | None,
    n_starts: int,
    seed: int,
    progress: Callback | None,
    executor: Executor | None,
) -> Outcome:
    """The best run. A `given` start is the first of the `n_starts`.

    Previews are `LogConcaveRun`s.
    """

    def run_all(starts: list[Floats], begin: float, end: float) -> list[LogConcaveRun | None]:
        task, report = partial(_run_start, problem), stage(progress, begin, end)
        return run_tasks(task, starts, executor=executor, progress=report, message=_MESSAGE)

    def gaussians(count: int, begin: float, end: float) -> list[Floats]:
        report = stage(_without_previews(progress), begin, end, _STARTING)
        return gaussian_starts(problem, n_components, count, seed, report)

    if n_components == 1:
        runs = run_all([np.ones((len(problem.rows), 1))], 0, 1)
    else:
        starts = [] if given is None else [soften(given)]
        starts += gaussians(n_starts - len(starts), 0, 0.05)
        runs = run_all(starts, 0.05, 0.8)
        if given is not None and not _survived(runs[0]):  # the start that it displaced gets a turn
            runs += run_all(gaussians(n_starts, 0.8, 0.8)[len(starts) - 1 :], 0.8, 0.9)
        n_survivors = sum(map(_survived, runs))
        n_restarts = max(len(starts) - n_survivors, 0) if n_survivors else _RESTARTS
        if n_restarts:
            runs += run_all(restarts(problem, n_components, n_restarts, seed), 0.9, 1)

    finished = [run for run in runs if run]
    if not finished:
        raise InputError(
            f"The rows are too few or too tied for {n_components} log-concave groups: one shrinks "
            "onto a few values from every start. Ask for fewer groups, or leave out any column "
            "that is nearly constant."
        )
    best = max(finished, key=lambda run: (not run.collapsed, run.history[-1]))
    return Outcome(best, len(runs) - sum(map(_survived, runs)))


def _survived(run: LogConcaveRun | None) -> bool:
    return run is not None and not run.collapsed


def _without_previews(progress: Callback | None) -> Callback | None:
    return progress and (lambda update: progress(replace(update, preview=None)))


def _run_start(
    problem: LogConcaveProblem, start: Floats, progress: Callback
) -> LogConcaveRun | None:
    last_time, last_run = -np.inf, None

    def report(run: LogConcaveRun | None) -> None:
        nonlocal last_time, last_run
        if run is not last_run or time.monotonic() > last_time + _REPORT_SECONDS:
            last_time, last_run = time.monotonic(), run
            done = len(run.history) if run else 0
            progress(Progress(done / (done + 10), _MESSAGE, run))

    return run_em(problem, start, report)
