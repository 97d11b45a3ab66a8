"""Scheduling the runs of pages one at a time, and long fits one at a time beside them.

A kernel gives up the GIL, and must queue to get it back. Among many busy threads a fit of a
thousand short kernels then takes seconds, and the switching itself takes a quarter of the time.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_SLICE_SECONDS = 0.25
_BUSY_RUNS, _BUSY_SECONDS = 3, 30  # so many runs at once, at some time in so many seconds


@dataclass
class TimeSlice:
    begun: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)
    deadline: float = 0.0


class FifoScheduler:
    """First come, first served. A time slice holds up no one for more than `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._lock = seconds, threading.Lock()
        self._last: TimeSlice | None = None

    def acquire(self) -> TimeSlice:
        with self._lock:
            before, own = self._last, TimeSlice()
            self._last = own
        if before is not None:
            before.begun.wait()
            before.ended.wait(max(0.0, before.deadline - time.monotonic()))
        own.deadline = time.monotonic() + self._seconds
        own.begun.set()
        return own


_PAGES, _LONG_FITS = FifoScheduler(_SLICE_SECONDS), FifoScheduler(_SLICE_SECONDS)
_thread = threading.local()
_running: set[int] = set()  # of threads
_busy_until = 0.0


@contextmanager
def scheduled() -> Iterator[None]:
    global _busy_until
    _running.add(threading.get_ident())
    if len(_running) >= _BUSY_RUNS:
        _busy_until = time.monotonic() + _BUSY_SECONDS
    _thread.time_slice = _PAGES.acquire()
    try:
        yield
    finally:
        release()
        del _thread.time_slice
        _running.remove(threading.get_ident())


def is_busy() -> bool:
    return time.monotonic() < _busy_until


def release() -> None:
    """For a run that only waits for another thread."""
    if hasattr(_thread, "time_slice"):
        _thread.time_slice.ended.set()


def yield_if_expired() -> None:
    """For a fit, now and then. Once its time slice is over, it queues among the long ones."""
    if hasattr(_thread, "time_slice") and time.monotonic() > _thread.time_slice.deadline:
        _thread.time_slice = _LONG_FITS.acquire()
