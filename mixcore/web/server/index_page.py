"""Puts our styles and opening script into the HTML page that Streamlit starts from.

They cannot go through `st.html`. A browser draws that only when it has time to spare, and a slow
one has none for as long as a fit reports its progress.
"""

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.types import Receive, Scope, Send

from mixcore.web.browser import page_additions

_END = b"</body>"  # there our styles follow Streamlit's, and so prevail over them


class IndexPage(BaseHTTPMiddleware):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        accepted = Headers(scope=scope).get("accept", "") if scope.get("method") == "GET" else ""
        is_visit = "text/html" in accepted
        await (super().__call__ if is_visit else self.app)(scope, receive, send)

    async def dispatch(self, request: Request, call_next: RequestResponseEndpoint) -> Response:
        asked = MutableHeaders(scope=request.scope)
        for name in ("accept-encoding", "if-none-match", "if-modified-since"):
            del asked[name]  # we need the page as text, and a copy in the browser may lack our part
        response = await call_next(request)
        if not _is_index(response):
            return response
        page = b"".join([part async for part in response.body_iterator])  # type: ignore[attr-defined]
        page = page.replace(_END, page_additions().encode() + _END)
        return HTMLResponse(page, headers={"Cache-Control": "no-cache"})


def _is_index(response: Response) -> bool:
    """The only other HTML that the server sends is a report to download."""
    is_html = response.headers.get("content-type", "").startswith("text/html")
    return response.status_code == 200 and is_html and "content-disposition" not in response.headers
