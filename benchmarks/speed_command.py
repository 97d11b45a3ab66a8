"""`mixcore fit` from the command to its answer, with the start of Python included."""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import flowio
import numpy as np

import mixcore as mc
from benchmarks.harness import SAMPLES, Row, Timing, timed
from benchmarks.varied_tables import as_csv, grouped_rows, whole_numbers, with_blanks

_CHILD = (
    "import sys; from mixcore.cli import main; code = main(sys.argv[1:]); "
    "from benchmarks.harness import peak_megabytes; print(peak_megabytes(), file=sys.stderr); "
    "sys.exit(code)"
)


def _fit(task: str, target: str, content: bytes, *flags: str) -> Row:
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # a user's Python keeps its bytecode
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "table").write_bytes(content)
        command = [sys.executable, "-c", _CHILD, "fit", f"{folder}/table"]
        command += [flag.format(folder=folder) for flag in flags]
        began = time.perf_counter()
        done = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
        seconds = time.perf_counter() - began
    finding = json.loads(done.stdout)["finding"]
    remark = f"{float(done.stderr.split()[-1]):.0f} MB. {finding[:60]}"
    return Row(task, Timing(seconds), target, remark=remark)


def bench_start_of_command() -> Iterator[Row]:
    content = (SAMPLES / "galaxies.csv").read_bytes()
    rows = [_fit("`mixcore fit`, 82 rows", "1.5 s", content) for _ in range(5)]
    yield sorted(rows, key=lambda row: row.ours.seconds)[2]


def bench_trees() -> Iterator[Row]:
    tree = "--method", "sieve", "--scale", "auto"
    yield _fit("`mixcore fit`, tree of 800 whole numbers", "", as_csv(whole_numbers()), *tree)
    for n, target in (20_000, "4 s"), (200_000, "20 s"):
        content = as_csv(grouped_rows(n, 8, 4))
        yield _fit(f"`mixcore fit`, tree of {n:,} × 8", target, content, *tree[:2])


def bench_blanks() -> Iterator[Row]:
    complete = grouped_rows(1000, 18, 3)
    usual = timed(partial(mc.explore, complete), repeats=1)[0]
    for share in 0.1, 0.4:
        seconds, fit = timed(partial(mc.explore, with_blanks(complete, share)), repeats=1)
        remark = f"{seconds / usual:.1f} times the complete table's; {fit.n_components} groups"
        task = f"`explore`, 1,000 × 18 with {share:.0%} blank cells"
        yield Row(task, Timing(seconds), "3 times", remark=remark)


def million_events(seed: int = 0) -> bytes:
    """An FCS file of 12 markers and eight populations, of which the rarest holds 0.2%."""
    rng, file = np.random.default_rng(seed), io.BytesIO()
    populations = rng.choice(8, 1_000_000, p=[0.4, 0.25, 0.15, 0.1, 0.06, 0.03, 0.008, 0.002])
    events = 150 * np.sinh(rng.normal(rng.choice([0.3, 3.5], size=(8, 12))[populations], 0.45))
    flowio.create_fcs(file, events.ravel().tolist(), [f"CD{j + 3}" for j in range(12)])
    return file.getvalue()


def bench_million_events() -> Iterator[Row]:
    content = million_events()
    yield _fit("`mixcore fit`, 1,000,000 events × 12", "30 s, 2 GB", content)
    yield _fit("The same with every export", "", content, "--out", "{folder}/out")
