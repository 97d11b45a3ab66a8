"""The life of the server: loading the library, preparing kernels, and the periodic clean-up."""

import asyncio
import gc
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib import import_module
from typing import Any

from starlette.formparsers import MultiPartParser
from threadpoolctl import threadpool_limits

from mixcore.web.server import allocator, streamlit_internals

_loading = threading.Lock()


@cache
def _load() -> None:
    gc.disable()  # what an import makes lives for good, so collecting it is wasted time
    try:
        import_module("mixcore.web.results")  # and through it, every analysis
        for part in ("optimize", "spatial", "ndimage"):  # which the library loads on first use
            import_module(f"scipy.{part}")
        gc.freeze()
    finally:
        gc.enable()
    threadpool_limits(1)  # users and tasks already fill the cores


def load_library() -> None:
    """Import the numerics, or wait for the thread that is doing so: two at once could deadlock."""
    with _loading:
        _load()


def _prepare() -> None:
    load_library()
    import_module("mixcore.web.server.compiling").prepare_all()


async def _forget_departed() -> None:
    await asyncio.to_thread(load_library)
    from mixcore.web.server import expiry
    from mixcore.web.server.process_pool import POOL

    sessions, downloads = streamlit_internals.Sessions(), streamlit_internals.Downloads()
    while True:
        await asyncio.sleep(expiry.SWEEP_SECONDS)
        downloads.sweep()
        closed_an_upload = expiry.close_departed(sessions)
        await asyncio.to_thread(expiry.forget_unheld, closed_an_upload)
        POOL.close_idle()
        await asyncio.to_thread(allocator.release_free_memory)


@asynccontextmanager
async def lifespan(app: Any) -> AsyncIterator[None]:
    # A kernel gives up the GIL. By default it would wait 5 ms to get it back from a busy thread.
    sys.setswitchinterval(0.001)
    allocator.share_arenas()
    MultiPartParser.spool_max_size = sys.maxsize  # or an upload over 1 MB would go to a file
    threading.Thread(target=_prepare, daemon=True).start()  # meanwhile the browser loads its part
    sweeper = asyncio.create_task(_forget_departed())
    yield
    sweeper.cancel()
