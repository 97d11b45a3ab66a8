"""Progress reports, cancellation, and independent tasks on an executor."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mixcore._shared.blas import serial_blas
from mixcore._shared.cores import usable_cores
from mixcore._shared.validation import require_count

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback is given. The callback cancels the work by raising."""

    fraction: float  # an estimate, from 0 to 1
    message: str
    preview: Any = None  # the fit so far, where the method offers one


Callback: TypeAlias = Callable[[Progress], object]


def ignore_progress(update: Progress) -> None:
    """The callback of a caller who gave none."""


def stage(progress: Callback | None, start: float, end: float, message: str = "") -> Callback:
    """A callback for the part of the work that lies between two fractions of the whole."""
    if progress is None or progress is ignore_progress:
        return ignore_progress

    def report(update: Progress) -> None:
        fraction = start + (end - start) * update.fraction
        progress(Progress(fraction, message or update.message, update.preview))

    return report


def spawn_seeds(seed: int, count: int) -> list[int]:
    """One seed per task, so that results do not depend on who runs which."""
    sequence = np.random.SeedSequence(require_count(seed, "seed", least=0))
    return [int(value) for value in sequence.generate_state(count)]


class _AbandonedError(Exception):
    """Ends a task in a thread when its caller has stopped waiting."""


_worker = threading.local()


@serial_blas()
def run_tasks(
    task: Callable[[Item, Callback], Result],
    items: Sequence[Item],
    *,
    executor: Executor | None,
    progress: Callback | None,
    message: str,
    light: bool = False,
) -> list[Result]:
    """`task(item, report)` for each item, in order. `task` and the items must pickle.

    `progress` is only ever called from the calling thread. When it raises, waiting tasks are
    dropped, and tasks in threads stop at their next `report`. With no executor the call has its
    own threads, so that one caller's queue never delays another's, and nested calls run serially.
    So do `light` tasks, which spend so little time in kernels that threads would only contend.
    """
    progress = progress or ignore_progress
    if executor is not None:
        return _gather(task, items, executor, progress, message)
    n_workers = 1 if light else min(len(items), usable_cores())
    if n_workers > 1 and not getattr(_worker, "busy", False):
        with ThreadPoolExecutor(n_workers, thread_name_prefix="mixcore") as pool:
            return _gather(task, items, pool, progress, message)
    results = []
    for done, item in enumerate(items):
        progress(Progress(done / len(items), message))
        results.append(task(item, stage(progress, done / len(items), (done + 1) / len(items))))
    return results


@contextmanager
def serially() -> Iterator[None]:
    """This thread's tasks start no threads, since other work has the other cores."""
    _worker.busy = True
    try:
        yield
    finally:
        _worker.busy = False


@serial_blas()
def _run_in_worker(
    task: Callable[[Item, Callback], Result], item: Item, report: Callback
) -> Result:
    with serially():
        return task(item, report)


def _gather(
    task: Callable[[Item, Callback], Result],
    items: Sequence[Item],
    executor: Executor,
    progress: Callback,
    message: str,
) -> list[Result]:
    abandoned, reporting = threading.Event(), threading.Lock()
    latest: dict[int, Progress] = {}

    def reporter(index: int) -> Callback:
        def report(update: Progress) -> None:
            with reporting:  # so `progress` can pause the tasks, as it would serial ones
                if abandoned.is_set():
                    raise _AbandonedError
            latest[index] = update

        return report if isinstance(executor, ThreadPoolExecutor) else ignore_progress

    futures: list[Future[Result]] = []
    try:
        progress(Progress(0.0, message))
        for index, item in enumerate(items):
            futures.append(executor.submit(_run_in_worker, task, item, reporter(index)))
        while True:
            finished, waiting = wait(futures, timeout=0.05, return_when=FIRST_EXCEPTION)
            for future in finished:
                future.result()  # a failure surfaces now, not after the other tasks
            if not waiting:
                return [future.result() for future in futures]
            running = [
                update for i, update in sorted(latest.copy().items()) if futures[i] in waiting
            ]
            done = len(finished) + sum(update.fraction for update in running)
            preview = running[0].preview if running else None
            with reporting:
                progress(Progress(done / len(items), message, preview))
    finally:
        abandoned.set()
        for future in futures:
            future.cancel()
