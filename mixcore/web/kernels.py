"""Getting the compiled kernels ready in the background, and knowing when that will take a while."""

import threading
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

from mixcore.analysis.warmup import WARM_UPS

compiling = threading.Event()  # set once numba finds a kernel missing from its disk cache

_threads: dict[Callable[[], None], threading.Thread] = {}
_lock = threading.Lock()


class _Listener(event.Listener):
    def on_start(self, event: Any) -> None:
        compiling.set()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Listener())


def preparing(method: str) -> threading.Thread:
    """The thread that prepares a method's kernels. It is started once."""
    warm_up = WARM_UPS[method]
    with _lock:
        if warm_up not in _threads:
            _threads[warm_up] = threading.Thread(target=warm_up, daemon=True)
            _threads[warm_up].start()
        return _threads[warm_up]


def prepare_all() -> None:
    """The first page's kernels, and the others once that page has had the machine to itself."""
    preparing("sieve").join()
    time.sleep(4)
    for method in WARM_UPS:
        preparing(method).join()
