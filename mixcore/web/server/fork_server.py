"""The far side of `process_pool.py`: a process that loads the kernels, and forks the workers.

It has one thread, so it can fork safely. The workers share its memory and need no time to start.
Each ends when its connection closes, and so all end with the server.

The standard library's fork server does not serve. Each process that it starts first runs the
parent's `__main__` again, and Streamlit makes that the script of whichever page ran last.
"""

import gc
import os
import signal
import socket
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from mixcore._shared.errors import InputError
from mixcore._shared.tasks import Progress, serially
from mixcore.analysis.registry import warm_ups

_REPORT_SECONDS = 0.2


def serve() -> None:
    """Standard input is a socket, over which the server sends each new worker's connection."""
    control = socket.socket(fileno=0)
    os.dup2(2, 1)  # standard output is that socket too
    with serially():
        for warm_up in warm_ups().values():
            warm_up()
    gc.freeze()  # or a worker's collector would write to every page, and so copy it
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    control.sendall(b".")
    while ends := socket.recv_fds(control, 1, 1)[1]:
        if os.fork() == 0:
            try:
                control.close()  # or the server would not notice if this one's parent died
                os.nice(5)  # the pages come first
                with suppress(EOFError, OSError), serially():
                    _work(Connection(ends[0]))
            finally:
                os._exit(0)
        os.close(ends[0])


def _work(server: Connection) -> None:
    due = 0.0

    def report(update: Progress) -> None:
        """Raises, and so stops the fit, once the server has hung up."""
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _REPORT_SECONDS
            server.send(Progress(update.fraction, update.message))

    while True:
        server.poll(None)
        due = time.monotonic() + _REPORT_SECONDS
        try:
            server.send([server.recv()(report)])
        except InputError as error:
            server.send(error)
