"""Run the speed benchmarks: `python -m benchmarks [word ...]` keeps those whose name has a word.

Every `bench_*` function of every `speed_*` module runs alone in a fresh process, so that the peak
memory printed is its own. `python -m benchmarks study_NAME ...` runs that study instead.
"""

import importlib
import multiprocessing
import runpy
import sys
from pathlib import Path

from benchmarks.harness import run_benchmark


def main(words: list[str]) -> int:
    print("| task | mixcore | peer | ratio | peak memory | target | remark |")
    print("|---" * 7 + "|", flush=True)
    failures = 0
    for file in sorted(Path(__file__).parent.glob("speed_*.py")):
        module = f"benchmarks.{file.stem}"
        for name in vars(importlib.import_module(module)):
            wanted = not words or any(word in f"{file.stem}.{name}" for word in words)
            if name.startswith("bench_") and wanted:
                context = multiprocessing.get_context("spawn")
                process = context.Process(target=run_benchmark, args=(module, name))
                process.start()
                process.join()
                failures += process.exitcode != 0
    return 1 if failures else 0


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1].startswith("study_"):
        runpy.run_module(f"benchmarks.{sys.argv.pop(1)}", run_name="__main__")
    else:
        sys.exit(main(sys.argv[1:]))
