"""How every numba kernel is compiled: cached on disk, serial, and free of the GIL."""

import atexit
import hashlib
import inspect
import os
import pickle
import re
import shutil
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (mixcore[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def _use_private_cache() -> None:
    """Cache in a temporary folder, seeded with the kernels of a read-only configured one."""
    folder = tempfile.mkdtemp(prefix="mixcore-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if numba.config.CACHE_DIR:
        built = Path(numba.config.CACHE_DIR)
        for file in built.glob("*/*.nbc"):
            target = folder / file.relative_to(built)
            target.parent.mkdir(exist_ok=True)
            shutil.copyfile(file, target)
    # numba rereads the environment, so the setting alone would not last.
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = folder


def _is_read_only(folder: str) -> bool:
    return Path(folder).is_dir() and not os.access(folder, os.W_OK)


if numba.config.CACHE_DIR and _is_read_only(numba.config.CACHE_DIR):
    _use_private_cache()


@cache
def _imported_by(file: Path) -> set[Path]:
    found: set[Path] = set()
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        place = _ROOT.joinpath(*module.split("."))
        found.add(place.with_suffix(".py"))
        for name in re.findall(r"\w+", names) if place.is_dir() else ():
            submodule = place / f"{name}.py"
            found.add(submodule if submodule.is_file() else place / "__init__.py")
    return {path for path in found if path.is_file()}


@cache
def source_digest(file: Path) -> str:
    """Of a file and of every file of ours that it imports, directly or not.

    A kernel holds a copy of the kernels and constants that it uses, but numba watches only the
    kernel's own file, and so would go on running old code after an upgrade.
    """
    files, waiting = set(), {file}
    while waiting:
        files |= waiting
        waiting = set().union(*map(_imported_by, waiting)) - files
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()


def _short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class _KernelFiles:
    """A kernel's compiled code: one file a signature, named after all that went into it.

    It stands in for numba's index of numbered files. That has no lock, so two processes can give
    one number to two signatures, or one can follow a new index to a file of old code.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self._dumps = numba.core.serialize.dumps
        self._folder, self._module = Path(folder), source.stem
        self._python = f"py{sys.version_info.major}{sys.version_info.minor}"
        self._version = _short_digest(source_digest(source) + numba.__version__)
        self._name = f"{function.__name__}-{function.__code__.co_firstlineno}"

    def _path(self, key: Any) -> Path:
        parts = self._module, self._name, self._python, self._version, _short_digest(repr(key))
        return self._folder / f"{'.'.join(parts)}.nbc"

    def load(self, key: Any) -> Any:
        """`key` holds the signature and the processor. None makes numba compile the kernel."""
        try:
            saved_key, code = pickle.loads(self._path(key).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return code if saved_key == key else None  # two types can print alike

    def save(self, key: Any, code: Any) -> None:
        """The file appears whole or not at all. A full disk costs only the next start's time."""
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        with suppress(OSError):
            draft.write_bytes(self._dumps((key, code)))
            draft.replace(self._path(key))
        stale = [file for file in self._files("*") if f".{self._version}." not in file.name]
        _remove([draft, *stale])

    def flush(self) -> None:
        _remove(self._files(self._name))

    def _files(self, kernel: str) -> list[Path]:
        return list(self._folder.glob(f"{self._module}.{kernel}.{self._python}.*nb[ic]"))


def _remove(files: list[Path]) -> None:
    for file in files:
        with suppress(OSError):  # another process was first, or has it open
            file.unlink()


def _use_own_files(dispatcher: Any, function: Callable[..., Any]) -> bool:
    """numba has no public way to do this, so say whether its private one is as we know it."""
    try:
        kept = dispatcher._cache  # noqa: SLF001
        theirs, ours = kept._cache_file, _KernelFiles(kept.cache_path, function)  # noqa: SLF001
        methods = [(getattr(theirs, name), getattr(ours, name)) for name in ("load", "save")]
    except AttributeError:
        return False
    if any(_n_arguments(their) != _n_arguments(our) for their, our in methods):
        return False
    kept._cache_file = ours  # noqa: SLF001
    return True


def _n_arguments(method: Callable[..., Any]) -> int:
    return len(inspect.signature(method).parameters)


def _compile(function: F, flags: set[str]) -> F:
    options = {"nogil": True, "error_model": "numpy", "fastmath": flags}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it can write to
        _use_private_cache()
        dispatcher = numba.njit(cache=True, **options)(function)
    if numba.config.DISABLE_JIT or _use_own_files(dispatcher, function):
        return dispatcher
    # numba's own cache could run old code, so it is better to have none.
    warnings.warn(
        f"With numba {numba.__version__}, mixcore cannot keep its compiled code, and compiles it "
        "at each start. Install the version of numba that mixcore asks for.",
        stacklevel=1,
    )
    return numba.njit(**options)(function)


def compiled(function: F) -> F:
    """Compile with the order of operations kept. NaN and infinity behave as in NumPy."""
    return _compile(function, {"contract"})


def vectorised(function: F) -> F:
    """Compile with sums free to be reordered, so that reductions use SIMD instructions."""
    return _compile(function, {"contract", "reassoc", "nsz", "arcp"})
