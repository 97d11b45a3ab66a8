"""Keeping a long-running server's memory level. Only glibc needs this, and offers it."""

import ctypes
import platform

_M_ARENA_MAX, _ARENAS = -8, 2
_libc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_arenas() -> None:
    """Every run of a page is a new thread, and by default threads spread over many heaps."""
    if _libc is not None:
        _libc.mallopt(_M_ARENA_MAX, _ARENAS)


def release_free_memory() -> None:
    """Give back the free pages that lie between those in use."""
    if _libc is not None:
        _libc.malloc_trim(0)
