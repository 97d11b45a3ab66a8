"""Running a fit from a page: cached, with progress, and stopping when the user moves on."""

import time
from collections.abc import Callable, Hashable
from functools import partial
from itertools import count
from typing import Any, TypeVar

import streamlit as st

from mixcore._shared.tasks import Callback, Progress, ignore_progress
from mixcore.analysis.job import Job
from mixcore.web.cache import RESULTS
from mixcore.web.server import compiling, scheduler
from mixcore.web.server.process_pool import POOL
from mixcore.web.server.streamlit_internals import session_id

Result = TypeVar("Result")

_QUIET_SECONDS, _BAR_SECONDS, _PREVIEW_SECONDS = 0.5, 0.3, 0.6
_EAGER_SECONDS, _MEANWHILE_SECONDS = 0.05, 0.15
# A picture and the bar each stay for a share of the wait so far. Every update makes the browser
# begin again on what it has not yet drawn, so that a slow one would never show a chart or control.
_PREVIEW_SHARE, _BAR_SHARE, _LONGEST_BAR_SECONDS = 0.5, 0.15, 4.0
_serials = count()  # for keys: the next worker of a run may inherit this one's id
CANCELLED = "cancelled"  # in the session state: the key of the work that the user stopped


class CancelledError(Exception):
    """The user pressed Cancel on the work that the page needs."""


def _run(work: Callable[[Callback], Result], report: Callback, relay: Callback) -> Result:
    """`report` hears of work in this thread, and `relay` of work in another process."""
    here = partial(work, report)
    return POOL.run(work, relay, here) if isinstance(work, Job) and scheduler.is_busy() else here()


class Worker:
    """A place on the page for progress. Call it with a key and the work.

    Streamlit ends a superseded run when it next draws or reads the session state, as each report
    of progress does.
    `preview` draws a fit that is still under way, given the fit and a key for its elements.
    `eager` draws it with next to no delay, for work that is known to be long.
    `waiting` replaces the work's own messages. `meanwhile` is called once, if the work is slow.
    """

    def __init__(
        self,
        *methods: str,
        preview: Callable[[Any, str], object] | None = None,
        eager: bool = False,
        waiting: str = "",
        meanwhile: Callable[[], object] | None = None,
    ) -> None:
        self._slot, self._methods, self._preview = st.empty(), methods, preview
        self._waiting, self._meanwhile = waiting, meanwhile
        self._quiet = _EAGER_SECONDS if eager else _QUIET_SECONDS
        self._bar: Any = None
        self._previewed: Any = None
        self._n_drawn = 0

    def __call__(self, key: Hashable, work: Callable[[Callback], Result]) -> Result:
        if session_id() is None:  # a download, in its own thread
            return RESULTS.get(key, partial(_run, work, ignore_progress, ignore_progress))
        self._key, self._began = key, time.monotonic()
        self._stop_if_cancelled()
        self._next_preview = self._next_bar = self._began + self._quiet
        self._slow_from = self._began + min(self._quiet, _MEANWHILE_SECONDS)

        def make() -> Result:
            if scheduler.is_busy() and compiling.kernels_are_cached():
                POOL.start()
            self._await_kernels()
            return _run(work, self._report, self._relay)

        def wait() -> None:
            scheduler.release()
            self._show(0.0, "Fitting")

        try:
            return RESULTS.get(key, make, wait)
        finally:
            if self._bar is not None:
                self._bar = None
                self._slot.empty()

    def _stop_if_cancelled(self) -> None:
        if st.session_state.get(CANCELLED) == self._key:
            raise CancelledError

    def _await_kernels(self) -> None:
        for thread in map(compiling.preparing, self._methods):
            began = time.monotonic()
            while thread.is_alive():
                elapsed = time.monotonic() - began
                notice = (
                    "Compiling this method for your computer. That happens once, and takes about "
                    "half a minute"
                )
                self._show(
                    elapsed / (elapsed + 12),
                    self._waiting or (notice if compiling.has_begun.is_set() else "Loading"),
                )
                thread.join(0.1)

    def _relay(self, update: Progress) -> None:
        scheduler.release()
        self._show(update.fraction, self._waiting or update.message)

    def _report(self, update: Progress) -> None:
        self._show(update.fraction, self._waiting or update.message)
        due = self._bar is not None and time.monotonic() >= self._next_preview
        if self._preview and update.preview not in (None, self._previewed) and due:
            self._n_drawn, self._previewed = self._n_drawn + 1, update.preview
            with self._picture.container():
                self._preview(update.preview, f"preview-{self._n_drawn}")
            now = time.monotonic()
            self._next_preview = now + max(_PREVIEW_SECONDS, _PREVIEW_SHARE * (now - self._began))
        scheduler.yield_if_expired()

    def _show(self, fraction: float, message: str) -> None:
        if (meanwhile := self._meanwhile) is not None and time.monotonic() >= self._slow_from:
            self._meanwhile = None
            meanwhile()
        if time.monotonic() < self._next_bar:
            if self._bar is not None:
                self._stop_if_cancelled()
            return
        if self._bar is None:
            box = self._slot.container()
            row = box.container(horizontal=True, vertical_alignment="center")
            self._bar = row.empty()
            row.button(
                "Cancel",
                key=f"cancel-{next(_serials)}",
                help="Stop this computation.",
                on_click=st.session_state.__setitem__,
                args=(CANCELLED, self._key),
            )
            self._picture = box.empty()
        self._bar.progress(min(max(float(fraction), 0.0), 1.0), f"{message}…")
        now = time.monotonic()
        pause = min(_BAR_SHARE * (now - self._began), _LONGEST_BAR_SECONDS)
        self._next_bar = now + max(_BAR_SECONDS, pause)
