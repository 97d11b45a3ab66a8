"""Results by key, shared between users and bounded in bytes.

Keys hold the SHA-256 of the data, so a result reaches only someone who has the same data.
Streamlit's own caches hash large arrays by sampling, and can return a stale result.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

Result = TypeVar("Result")

_ALWAYS_KEPT = 8  # what one page needs, however large, or it would refit on every run


def size_of(thing: Any, seen: set[int]) -> int:
    """Roughly the bytes that a result holds."""
    if id(thing) in seen:
        return 0
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        return 120 + (thing.nbytes if thing.base is None else size_of(thing.base, seen))
    if isinstance(thing, pd.DataFrame | pd.Series):
        return int(np.sum(thing.memory_usage()))
    if isinstance(thing, str | bytes):
        return 50 + len(thing)
    if isinstance(thing, dict):
        return 200 + sum(size_of(item, seen) for item in list(thing.values()))
    if isinstance(thing, list | tuple):
        return 60 + sum(size_of(item, seen) for item in thing)
    ours = type(thing).__module__.startswith("mixcore") and hasattr(thing, "__dict__")
    return size_of(vars(thing), seen) if ours else 32


class Cache:
    def __init__(self, max_bytes: int, max_entries: int) -> None:
        self.max_bytes, self.max_entries = max_bytes, max_entries
        self.n_bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._under_way: dict[Hashable, threading.Event] = {}
        self._lock = threading.Lock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def get(
        self,
        key: Hashable,
        make: Callable[[], Result],
        waiting: Callable[[], object] = lambda: None,
    ) -> Result:
        """Waits if another thread is making the same result. `waiting` cancels by raising."""
        while True:
            with self._lock:
                if key in self._entries:
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
                finished = self._under_way.get(key)
                if finished is None:
                    self._under_way[key] = threading.Event()
                    break
            while not finished.wait(0.1):
                waiting()
        try:
            result = make()
            self._store(key, result)
            return result
        finally:
            with self._lock:
                self._under_way.pop(key).set()

    def _store(self, key: Hashable, result: Any) -> None:
        size = size_of(result, set())
        with self._lock:
            self._entries[key] = result, size
            self.n_bytes += size
            while len(self._entries) > _ALWAYS_KEPT and (
                self.n_bytes > self.max_bytes or len(self._entries) > self.max_entries
            ):
                self.n_bytes -= self._entries.popitem(last=False)[1][1]


RESULTS = Cache(max_bytes=400 * 1024**2, max_entries=3000)
