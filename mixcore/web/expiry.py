"""Forgetting an upload, and all that was computed from it, once its user has gone.

Streamlit keeps a disconnected session in case the browser returns. It frees an expired one only
when it next stores another, which on a quiet server may be days later.
"""

import gc
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mixcore.datasets.source import Upload
from mixcore.web.cache import RESULTS

SWEEP_SECONDS = 5
_FETCH_SECONDS = 60


@dataclass
class _Visitor:
    digest: str | None  # of their upload
    last_seen: float


_visitors: dict[str, _Visitor] = {}


def hold(digest: str | None) -> None:
    """Say which upload the running session has now."""
    if context := get_script_run_ctx():
        _visitors[context.session_id] = _Visitor(digest, time.monotonic())


def close_departed(runtime: Runtime) -> bool:
    """In the server's event loop. Streamlit cannot close a session that has already expired."""
    patience = st.get_option("server.disconnectedSessionTTL") - 2 * SWEEP_SECONDS
    now, closed = time.monotonic(), False
    for session, visitor in list(_visitors.items()):
        if runtime.is_active_session(session):
            visitor.last_seen = now
        elif now - visitor.last_seen > patience:
            runtime.close_session(session)
            closed |= _visitors.pop(session).digest is not None
    return closed


class Downloads:
    """Keeps each file that a button has made until the browser has had time to fetch it.

    Streamlit gives such a file to no session, and deletes it after two runs of anyone's page.
    """

    def __init__(self, runtime: Runtime) -> None:
        manager: Any = runtime.media_file_mgr
        self._files = manager
        self._made_at: dict[str, float] = {}
        self._make = self._files.execute_deferred
        self._files.execute_deferred = self._make_and_hold

    def _make_and_hold(self, button: str) -> str:
        url = self._make(button)
        file = PurePosixPath(url).stem
        with self._files._lock:  # noqa: SLF001
            self._files._files_by_session_and_coord[file][file] = file  # noqa: SLF001
        self._made_at[file] = time.monotonic()
        return url

    def sweep(self, seconds: float = _FETCH_SECONDS) -> None:
        """Streamlit deletes files only when a page runs, which on a quiet server may be never."""
        for file, made_at in list(self._made_at.items()):
            if time.monotonic() - made_at >= seconds:
                del self._made_at[file]
                self._files.clear_session_refs(file)
        self._files.remove_orphaned_files()


def forget_unheld(collect: bool = False) -> None:
    """Drop the results of uploads that nobody has open. `collect` also frees closed sessions."""
    keys = RESULTS.listed()  # first, so that an upload that arrives meanwhile is not among them
    held = {visitor.digest for visitor in list(_visitors.values())}
    unheld = [key for key in keys if not held.issuperset(_uploads_in(key))]
    RESULTS.drop(unheld)
    if collect or unheld:
        gc.collect()


def _uploads_in(key: Any) -> Iterator[str]:
    if isinstance(key, Upload):
        yield key.digest
    elif isinstance(key, tuple):
        for part in key:
            yield from _uploads_in(part)
