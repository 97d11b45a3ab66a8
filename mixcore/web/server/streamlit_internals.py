"""Every name of Streamlit's that we use and that it does not document. Check them on an upgrade."""

import time
from pathlib import PurePosixPath
from typing import Any

from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

_FETCH_SECONDS = 60


def session_id() -> str | None:
    """None outside the run of a page, as in the thread that makes a download."""
    context = get_script_run_ctx(suppress_warning=True)
    return None if context is None else context.session_id


def is_history_navigation() -> bool:
    """Whether the browser's Back or Forward button caused this run. True if that is unknown."""
    return getattr(get_script_run_ctx(), "is_history_navigation", True)


class Sessions:
    """The sessions of the running server, by id."""

    def __init__(self) -> None:
        self._runtime = Runtime.instance()

    def is_connected(self, session: str) -> bool:
        return self._runtime.is_active_session(session)

    def close(self, session: str) -> None:
        self._runtime.close_session(session)


class Downloads:
    """Keeps each file that a button has made until the browser has had time to fetch it.

    Streamlit gives such a file to no session, and deletes it after two runs of anyone's page.
    """

    def __init__(self) -> None:
        manager: Any = Runtime.instance().media_file_mgr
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
