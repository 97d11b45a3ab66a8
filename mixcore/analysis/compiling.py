"""Compiling on two cores.

A process compiles one kernel at a time. So a second process works through the same kernels in
another order, and each finds on disk what the other has finished.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from mixcore._shared.child import start_python
from mixcore._shared.cores import usable_cores
from mixcore.analysis.registry import warm_ups

END_OF_TREE = "end of tree"  # may stand among the names of `warm_ups`


@contextmanager
def second_core(names: Sequence[str], niceness: int = 0) -> Iterator[None]:
    """Compile these `warm_ups` elsewhere, and wait for that on leaving. It may leave any undone."""
    with ExitStack() as stack:
        if usable_cores() > 1:
            code = f"from {__name__} import _serve; _serve({list(names)!r}, {niceness})"
            with suppress(OSError):
                stack.enter_context(start_python(code))
        yield


def _serve(names: Sequence[str], niceness: int) -> None:
    from mixcore.mixing.line import warm_up_step  # the command must start without the numerics

    parent = os.getppid()
    if hasattr(os, "nice"):
        os.nice(niceness)
    work = {END_OF_TREE: warm_up_step, **warm_ups()}
    for name in names:
        if os.getppid() == parent:  # or the server has been stopped
            work[name]()


def compile_all() -> None:
    """The first method's kernels are the most, and several of the last ones share them."""
    work = warm_ups()
    first, *others = work
    with second_core(others):
        for name in [first, *reversed(others)]:
            work[name]()
