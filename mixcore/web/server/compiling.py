"""Getting the compiled kernels ready in the background, and knowing when that will take a while."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from numba.core import event

from mixcore.analysis.compiling import END_OF_TREE, second_core
from mixcore.analysis.methods.overview import EXPLORE
from mixcore.analysis.methods.tree import TREE
from mixcore.analysis.registry import OVERVIEW, warm_ups

SHORT_TREE = "short tree"  # all that the first chart needs, and much less than the whole method
has_begun = threading.Event()  # set once numba finds a kernel missing from its disk cache


def _warm_up_overview() -> None:
    if has_begun.is_set():
        with second_core([END_OF_TREE, OVERVIEW.name]):
            preparing(SHORT_TREE).join()
            EXPLORE.warm_up_last_part()
    EXPLORE.warm_up()


_WARM_UPS: dict[str, Callable[[], None]] = {
    SHORT_TREE: partial(TREE.warm_up, ((60, 1),)),
    **warm_ups(),
    OVERVIEW.name: _warm_up_overview,
}

_threads: dict[str, threading.Thread] = {}
_lock, _all_prepared = threading.Lock(), threading.Event()


class _Listener(event.Listener):
    def on_start(self, event: Any) -> None:
        has_begun.set()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Listener())


def preparing(method: str) -> threading.Thread:
    """The thread that prepares a method's kernels. It is started once."""
    with _lock:
        if method not in _threads:
            _threads[method] = threading.Thread(target=_WARM_UPS[method], daemon=True)
            _threads[method].start()
        return _threads[method]


def kernels_are_cached() -> bool:
    """As far as is known: none has been found missing, or all have been prepared since."""
    return not has_begun.is_set() or _all_prepared.is_set()


def prepare_all() -> None:
    """The first page's kernels, and the others once that page has been drawn.

    The Overview's cannot wait if they have to be compiled, since an upload lands there.
    """
    first = preparing(SHORT_TREE)
    while first.is_alive() and not has_begun.wait(0.1):
        pass
    if has_begun.is_set():
        preparing(OVERVIEW.name).join()
        with second_core(list(warm_ups()), niceness=10):  # here, it would hold up the pages
            pass
    else:
        time.sleep(4)
    for method in _WARM_UPS:
        preparing(method).join()
    _all_prepared.set()
