"""Letting the runs of pages go one at a time, and long fits one at a time beside them.

A kernel gives up the GIL, and must queue to get it back. Among many busy threads a fit of a
thousand short kernels then takes seconds, and the switching itself takes a quarter of the time.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_SECONDS = 0.25
_CROWD, _CROWD_SECONDS = 3, 30  # so many runs at once, at some time in so many seconds


@dataclass
class Turn:
    begun: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)
    expiry: float = 0.0


class Queue:
    """First come, first served. A turn that has lasted `seconds` holds up no one any longer."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._lock = seconds, threading.Lock()
        self._last: Turn | None = None

    def wait(self) -> Turn:
        with self._lock:
            before, own = self._last, Turn()
            self._last = own
        if before is not None:
            before.begun.wait()
            before.ended.wait(max(0.0, before.expiry - time.monotonic()))
        own.expiry = time.monotonic() + self._seconds
        own.begun.set()
        return own


_PAGES, _LONG_FITS = Queue(_SECONDS), Queue(_SECONDS)
_thread = threading.local()
_running: set[int] = set()  # of threads
_crowded_until = 0.0


@contextmanager
def taking_turns() -> Iterator[None]:
    global _crowded_until
    _running.add(threading.get_ident())
    if len(_running) >= _CROWD:
        _crowded_until = time.monotonic() + _CROWD_SECONDS
    _thread.turn = _PAGES.wait()
    try:
        yield
    finally:
        step_aside()
        del _thread.turn
        _running.remove(threading.get_ident())


def is_crowded() -> bool:
    return time.monotonic() < _crowded_until


def step_aside() -> None:
    """For a run that only waits for another thread."""
    if hasattr(_thread, "turn"):
        _thread.turn.ended.set()


def give_way() -> None:
    """For a fit, now and then. Once its turn is over, it queues among the long ones."""
    if hasattr(_thread, "turn") and time.monotonic() > _thread.turn.expiry:
        _thread.turn = _LONG_FITS.wait()
