"""The two ends of the pipe to a child process that parses one file."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Self

from mixcore._shared.child import start_python
from mixcore._shared.errors import InputError

# Each allowance has a fixed part, a part for each byte of the file, and a ceiling. The largest
# tables that the reader accepts need about half of theirs.
SECONDS = (30.0, 3e-6, 300.0)
MEMORY = (1.5e9, 40.0, 6e9)
_running = threading.BoundedSemaphore(4)  # bounds the memory of all children together
# Thread pools and Arrow's own allocator reserve memory that would count against the limit.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}


def _allowance(rule: tuple[float, float, float], size: int) -> float:
    fixed, per_byte, ceiling = rule
    return min(fixed + per_byte * size, ceiling)


class Parser:
    """`reader(data)`, made in a child process. Calling the parser calls a method of that object.

    Whatever goes wrong there is an InputError here, which calls the file a `form` file.
    """

    def __init__(self, reader: Callable[[bytes], object], data: bytes, form: str) -> None:
        self._reader, self._data, self._form = reader, data, form
        self._seconds = _allowance(SECONDS, len(data))
        self._late = False

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            cleanup.enter_context(_running)
            code = f"from {__name__} import serve; serve()"
            self._child = start_python(code, _ENVIRONMENT, subprocess.PIPE)
            cleanup.callback(self._end)
            timer = threading.Timer(self._seconds, self._time_out)
            timer.start()
            cleanup.callback(timer.cancel)
            memory = _allowance(MEMORY, len(self._data))
            self._exchange((self._reader, self._data, memory, self._seconds))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def __call__(self, method: str, *arguments: Any) -> Any:
        return self._exchange((method, arguments))

    def _time_out(self) -> None:
        self._late = True
        self._child.kill()

    def _end(self) -> None:
        self._child.kill()
        with suppress(OSError), self._child:  # closes the pipes, which may be broken, and waits
            pass

    def _exchange(self, request: tuple[Any, ...]) -> Any:
        assert self._child.stdin and self._child.stdout
        try:
            pickle.dump(request, self._child.stdin)
            self._child.stdin.flush()
            outcome, answer = pickle.load(self._child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            outcome, answer = "failed", "The parser's process ended."
        if outcome == "done":
            return answer
        if outcome == "refused":
            raise InputError(answer)
        problem = "is damaged, of a kind that cannot be read, or needs too much memory"
        if self._late:
            problem = f"could not be read in {self._seconds:.0f} seconds"
        raise InputError(
            f"This {self._form} file {problem}. Save it again, or export it as CSV."
        ) from RuntimeError(answer)


def _limit(memory: float, seconds: float) -> None:
    """The limit on processor time ends a child whose parent has died."""
    if sys.platform == "win32":
        return
    import resource

    limits = {resource.RLIMIT_DATA: memory, resource.RLIMIT_CPU: seconds + 5}
    for kind, most in (limits | {resource.RLIMIT_CORE: 0}).items():
        with suppress(ValueError, OSError):  # a stricter limit is in force, or there can be none
            resource.setrlimit(kind, (int(most), int(most)))


def serve() -> None:
    """The child's side. It runs until the parent ends it or closes the pipe."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a parser prints must not mix with the answers
    parser = None
    answer: tuple[str, Any]
    while True:
        request = pickle.load(sys.stdin.buffer)
        try:
            if parser is None:
                reader, data, memory, seconds = request
                _limit(memory, seconds)
                parser, answer = reader(data), ("done", None)
            else:
                answer = "done", getattr(parser, request[0])(*request[1])
        except InputError as error:
            answer = "refused", str(error)
        except BaseException as error:  # a Rust panic is no Exception
            answer = "failed", repr(error)
        pickle.dump(answer, answers)
        answers.flush()
