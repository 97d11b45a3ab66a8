"""Every page on every table of a varied set, with the slowest listed.

    python -m benchmarks.speed_pages [FILE or FOLDER ...]

does the same for your own CSV files, and prints every page. Each table opens on the Overview, as an
upload does, and then on each other page. The times run until the server has sent the first chart or
table, the headline, and the whole page, and leave out drawing them.
"""

import logging
import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from streamlit.runtime.scriptrunner import ScriptRunContext

from benchmarks.harness import Row, Timing
from benchmarks.varied_tables import varied_tables
from tests.app.driver import DATA_PAGES, open_page

TARGETS = {"data": 0.5, "answer": 3.0, "whole": 10.0}  # in seconds
_N_LISTED = 5


class Visit(NamedTuple):
    table: str
    page: str
    data: float
    answer: float
    whole: float


def visit(
    table: str, content: bytes, page: str, clock: Callable[[], float] = time.perf_counter
) -> Visit:
    """A page that refuses the table, and says why, has shown all that it has by then."""
    times: dict[str, float] = {}
    headline: list[int] = []  # its place in the page
    send = ScriptRunContext.enqueue

    def watched(context: ScriptRunContext, message: Any) -> None:
        times.setdefault("began", clock())
        element = message.delta.new_element.WhichOneof("type")
        if element in ("bidi_component", "dataframe"):
            times.setdefault("data", clock())
        path = list(message.metadata.delta_path)
        if message.delta.add_block.id.endswith("-finding"):
            headline[:] = path
        elif headline and path[: len(headline)] == headline and element == "markdown":
            times.setdefault("answer", clock())
        times["whole"] = clock()
        send(context, message)

    with patch.object(ScriptRunContext, "enqueue", watched):
        open_page(page, content, f"{table}.csv")
    ends = (times.get(name, times["whole"]) - times["began"] for name in TARGETS)
    return Visit(table, page, *ends)


def visits(tables: Mapping[str, bytes], **how: Any) -> Iterator[Visit]:
    logging.disable(logging.WARNING)  # Streamlit remarks on each session that has no browser
    for page in DATA_PAGES:  # this loads the kernels
        for sample in ("iris", "titres"):
            open_page(page, data=sample)
    for table, content in tables.items():
        for page in DATA_PAGES:
            yield visit(table, content, page, **how)


def slowest(done: list[Visit]) -> Iterator[Row]:
    for name, target in TARGETS.items():
        ranked = sorted(done, key=lambda each: -getattr(each, name))
        times = [getattr(each, name) for each in ranked]
        listed = ", ".join(
            f"{each.page} of {each.table} {seconds:.1f} s"
            for each, seconds in zip(ranked[:_N_LISTED], times, strict=False)
        )
        n_within = sum(seconds <= target for seconds in times)
        remark = f"{n_within} of {len(done)} are within it. The slowest: {listed}"
        median = times[math.floor(len(times) / 2)]
        yield Row(
            f"Every page, median to its {name}", Timing(median), f"{target:g} s", remark=remark
        )


def bench_every_page() -> Iterator[Row]:
    yield from slowest(list(visits(varied_tables())))


def main(places: list[Path]) -> None:
    files = [file for p in places for file in (sorted(p.glob("*.csv")) if p.is_dir() else [p])]
    done = []
    for each in visits({file.stem: file.read_bytes() for file in files} or varied_tables()):
        print(each.table, each.page, *(f"{seconds:.2f}" for seconds in each[2:]), flush=True)
        done.append(each)
    for row in slowest(done):
        print(f"{row.task}: {row.ours.seconds:.2f} s. Target {row.target}: {row.remark}")


if __name__ == "__main__":
    main([*map(Path, sys.argv[1:])])
