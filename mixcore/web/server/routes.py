"""The addresses that the server answers besides Streamlit's: plotly.js, and the first page."""

from importlib.util import find_spec
from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, RedirectResponse
from starlette.routing import Route

from mixcore.analysis.registry import HOME
from mixcore.web.browser import PLOTLY_FILE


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
