"""Forgetting an upload, and all that was computed from it, once its user has gone.

Streamlit keeps a disconnected session in case the browser returns. It frees an expired one only
when it next stores another, which on a quiet server may be days later.
"""

import gc
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import streamlit as st

from mixcore.datasets.source import Upload
from mixcore.web.cache import RESULTS
from mixcore.web.server.streamlit_internals import Sessions, session_id

SWEEP_SECONDS = 5


@dataclass
class _Visitor:
    digest: str | None  # of their upload
    last_seen: float


_visitors: dict[str, _Visitor] = {}


def hold(digest: str | None) -> None:
    """Say which upload the running session has now."""
    if (session := session_id()) is not None:
        _visitors[session] = _Visitor(digest, time.monotonic())


def close_departed(sessions: Sessions) -> bool:
    """In the server's event loop. Streamlit cannot close a session that has already expired."""
    timeout = st.get_option("server.disconnectedSessionTTL") - 2 * SWEEP_SECONDS
    now, closed = time.monotonic(), False
    for session, visitor in list(_visitors.items()):
        if sessions.is_connected(session):
            visitor.last_seen = now
        elif now - visitor.last_seen > timeout:
            sessions.close(session)
            closed |= _visitors.pop(session).digest is not None
    return closed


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
