import asyncio
import subprocess
import sys
import tempfile

from starlette.formparsers import MultiPartParser
from starlette.requests import Request

from mixcore.web import view
from mixcore.web.server import lifecycle
from tests.support import ROOT


def test_a_large_upload_is_not_spooled_to_disk(monkeypatch):
    content = b"1.5\n" * 1_000_000
    part = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    headers = [(b"content-type", b"multipart/form-data; boundary=x")]

    async def receive():
        return {"type": "http.request", "body": part + content + b"\r\n--x--\r\n"}

    async def received():
        async with lifecycle.lifespan(None):
            form = await Request({"type": "http", "headers": headers}, receive).form()
            return await form["file"].read()

    monkeypatch.setattr(MultiPartParser, "spool_max_size", MultiPartParser.spool_max_size)
    monkeypatch.setattr(lifecycle.sys, "setswitchinterval", lambda seconds: None)
    monkeypatch.setattr(lifecycle, "_prepare", lambda: None)
    monkeypatch.delattr(tempfile, "TemporaryFile")  # which a spooled file would roll over to
    assert asyncio.run(received()) == content


def test_a_callback_for_a_widget_whose_state_was_dropped_does_nothing(monkeypatch):
    monkeypatch.setattr(view.st, "session_state", {"kept": "Rows"})
    seen = []
    for key in ("dropped", "kept"):
        view.with_state(key, seen.append)()
    assert seen == ["Rows"]


def test_importing_the_server_loads_no_numerics():
    code = "import sys, mixcore.web.server; print(*{'numba', 'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).split() == []
