"""What the server does besides running pages: serve plotly.js, prepare kernels, forget uploads."""

import asyncio
import gc
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from starlette.responses import FileResponse, RedirectResponse
from starlette.routing import Route
from streamlit.runtime import Runtime
from threadpoolctl import threadpool_limits

from mixcore.analysis.registry import HOME
from mixcore.web import allocator
from mixcore.web.browser import PLOTLY_FILE

_loading = threading.Lock()


def _plotly_js(request: Request) -> FileResponse:
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    file = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(file, headers={"Cache-Control": "public, max-age=31536000, immutable"})


def _home(request: Request) -> RedirectResponse:
    """Streamlit knows its first page only as "/", and not by name as it does the others."""
    return RedirectResponse(f"./?{request.url.query}".removesuffix("?"))


# Under any folder, so that the app also works behind a base URL path.
ROUTES = [
    Route(f"/{folder}{name}", respond)
    for name, respond in ((PLOTLY_FILE, _plotly_js), (HOME.page.replace("_", "-"), _home))
    for folder in ("", "{folder:path}/")
]


@cache
def _load() -> None:
    gc.disable()  # what an import makes lives for good, so collecting it is wasted time
    try:
        import_module("mixcore.web.results")  # and through it, every analysis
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
    import_module("mixcore.web.kernels").prepare_all()


async def _forget_departed() -> None:
    await asyncio.to_thread(load_library)
    from mixcore.web import expiry
    from mixcore.web.overflow import OVERFLOW

    downloads = expiry.Downloads(Runtime.instance())
    while True:
        await asyncio.sleep(expiry.SWEEP_SECONDS)
        downloads.sweep()
        await asyncio.to_thread(expiry.forget_unheld, expiry.close_departed(Runtime.instance()))
        OVERFLOW.dismiss_idle()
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
