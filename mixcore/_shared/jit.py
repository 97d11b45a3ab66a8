"""How every numba kernel is compiled: cached on disk, serial, and free of the GIL."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _use_private_cache() -> None:
    """Cache in a temporary folder, seeded with the kernels of a read-only configured one."""
    folder = tempfile.mkdtemp(prefix="mixcore-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if numba.config.CACHE_DIR:
        built = Path(numba.config.CACHE_DIR)
        for file in built.glob("*/*.nb[ic]"):
            target = folder / file.relative_to(built)
            target.parent.mkdir(exist_ok=True)
            shutil.copyfile(file, target)
    # numba rereads the environment, so the setting alone would not last.
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = folder


def _is_read_only(folder: str) -> bool:
    return Path(folder).is_dir() and not os.access(folder, os.W_OK)


if numba.config.CACHE_DIR and _is_read_only(numba.config.CACHE_DIR):
    _use_private_cache()


def _compile(function: F, flags: set[str]) -> F:
    decorate = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)
    try:
        return decorate(function)
    except RuntimeError:  # numba found no folder that it can write to
        _use_private_cache()
        return decorate(function)


def kernel(function: F) -> F:
    """Compile with the order of operations kept. NaN and infinity behave as in NumPy."""
    return _compile(function, {"contract"})


def vector_kernel(function: F) -> F:
    """Compile with sums free to be reordered, so that reductions use SIMD instructions."""
    return _compile(function, {"contract", "reassoc", "nsz", "arcp"})
