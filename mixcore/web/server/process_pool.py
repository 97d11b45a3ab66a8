"""Making fits in other processes while the server is busy.

Pages and the Python between kernels share one core, which a class can fill. A lone user is better
served by threads, and never causes a process to start. Only on Linux do our libraries fork safely.
"""

import pickle
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from mixcore._shared.child import start_python
from mixcore._shared.cores import usable_cores
from mixcore._shared.errors import InputError
from mixcore._shared.tasks import Callback, Progress
from mixcore.analysis.job import Job

Result = TypeVar("Result")

IS_SUPPORTED = sys.platform == "linux" and usable_cores() > 1
_MAX_BYTES = 10**7  # a larger table's fit is nearly all kernels, which need no GIL
_IDLE_SECONDS = 20  # then a worker ends, and its memory is freed
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def _request(job: Job[Any]) -> bytes | None:
    """None for a job that cannot be sent, as when another thread adds to its fit meanwhile."""
    try:
        request = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, RuntimeError, TypeError):
        return None
    return request if len(request) <= _MAX_BYTES else None


class ProcessPool:
    def __init__(self, max_workers: int) -> None:
        self._slots = threading.BoundedSemaphore(max_workers)
        self._lock, self._started = threading.Lock(), threading.Lock()
        self._control: socket.socket | None = None
        self._idle: list[tuple[Connection, float]] = []

    def start(self) -> threading.Thread | None:
        """Only the first call does anything. Until its thread ends, every fit is made here."""
        if not IS_SUPPORTED or not self._started.acquire(blocking=False):
            return None
        thread = threading.Thread(target=self._start, daemon=True)
        thread.start()
        return thread

    def _start(self) -> None:
        with suppress(OSError):
            control, theirs = socket.socketpair()
            with theirs:
                code = f"from {__package__}.fork_server import serve; serve()"
                self._process = start_python(code, _ONE_THREAD, theirs.fileno())
            if control.recv(1):
                self._control = control

    def run(self, job: Job[Result], progress: Callback, fallback: Callable[[], Result]) -> Result:
        """`fallback` makes the result if no worker can. `progress` cancels by raising."""
        if self._control is not None and self._slots.acquire(blocking=False):
            try:
                request = _request(job)
                with suppress(EOFError, OSError):  # a worker that fails hangs up
                    if request is not None:
                        return self._ask(self._worker(self._control), request, progress)
            finally:
                self._slots.release()
        return fallback()

    def _worker(self, control: socket.socket) -> Connection:
        with self._lock:
            if self._idle:
                return self._idle.pop()[0]
            ours, theirs = socket.socketpair()
            with ours, theirs:
                socket.send_fds(control, [b"."], [theirs.fileno()])
                return Connection(ours.detach())

    def _ask(self, worker: Connection, request: bytes, progress: Callback) -> Any:
        try:
            worker.send_bytes(request)
            reply = Progress(0.0, "Fitting")
            while isinstance(reply, Progress):
                progress(reply)
                reply = worker.recv() if worker.poll(0.25) else reply
        except BaseException:
            worker.close()
            raise
        with self._lock:
            self._idle.append((worker, time.monotonic()))
        if isinstance(reply, InputError):
            raise reply
        return reply[0]

    def close_idle(self, seconds: float = _IDLE_SECONDS) -> None:
        with self._lock:
            while self._idle and time.monotonic() - self._idle[0][1] >= seconds:
                self._idle.pop(0)[0].close()


POOL = ProcessPool(max_workers=4 * usable_cores())
