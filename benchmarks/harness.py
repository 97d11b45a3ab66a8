"""Timing, peak memory and R peers. A benchmark is a function that yields `Row`s."""

import importlib
import resource
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")
SAMPLES = Path(__file__).parents[1] / "sample_data"


@dataclass(frozen=True)
class Timing:
    seconds: float
    loglik: float | None = None


@dataclass(frozen=True)
class Row:
    """One measurement. `peer` is None, with a `peer_name`, when that peer is not installed."""

    task: str
    ours: Timing
    target: str = ""
    peer_name: str = ""
    peer: Timing | None = None
    remark: str = ""


def timed(
    work: Callable[[], Result], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Result]:
    """The median time, and the result. An untimed first call pays for compilation."""
    result = work()
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return statistics.median(times), result


def peak_megabytes() -> float:
    """The most memory that this process has held, interpreter and libraries included."""
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would include the parent's peak on Linux
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def cpu_timed(work: Callable[[], float]) -> Timing:
    """`work` gives the log-likelihood that it reached."""
    start, loglik = time.process_time(), work()
    return Timing(time.process_time() - start, loglik)


def summed(timings: list[Timing]) -> Timing:
    return Timing(sum(t.seconds for t in timings), sum(t.loglik or 0.0 for t in timings))


def r_peer(package: str, code: str, *, clock: str = "elapsed", **tables: Any) -> Timing | None:
    """Time R `code`, whose value is the log-likelihood reached. Each table arrives as a matrix.

    `clock` is a field of R's `system.time`. Returns None if R or the package is not installed.
    """
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))"]
        for name, table in tables.items():
            np.savetxt(Path(folder, name), table, fmt="%.17g")
            lines.append(f'{name} <- as.matrix(read.table("{name}"))')
        lines.append(f'seconds <- system.time(value <- {{\n{code}\n}})[["{clock}"]]')
        lines.append('cat("\\n", sprintf("%.17g %.17g", seconds, value))')
        Path(folder, "peer.R").write_text("\n".join(lines))
        done = subprocess.run(
            ["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True, check=True
        )
    seconds, loglik = done.stdout.split()[-2:]
    return Timing(float(seconds), float(loglik))


def _describe(timing: Timing) -> str:
    reached = "" if timing.loglik is None else f" (log-likelihood {timing.loglik:.4f})"
    return f"{timing.seconds:.3g} s{reached}"


def _line(row: Row) -> str:
    peer = ratio = ""
    if row.peer_name:
        peer = f"{row.peer_name}: {_describe(row.peer) if row.peer else 'missing'}"
    if row.peer:
        ratio = f"{row.peer.seconds / row.ours.seconds:,.1f}×"
    cells = [row.task, _describe(row.ours), peer, ratio, f"{peak_megabytes():.0f} MB", row.target]
    return "| " + " | ".join([*cells, row.remark]) + " |"


def run_benchmark(module: str, name: str) -> None:
    for row in getattr(importlib.import_module(module), name)():
        print(_line(row), flush=True)
