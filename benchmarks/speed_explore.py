"""`explore` and its other counts, in CPU time. `study_tables` times real tables."""

import re
import time
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, Timing, r_peer, timed
from benchmarks.shapes import linked
from benchmarks.speed_finite import MCLUST, three_groups, two_lognormals
from benchmarks.speed_gaussian import five_groups
from mixcore import explore
from mixcore._shared.arrays import Floats


def _explored(x: Floats, target: str, *, beside_mclust: bool = False) -> Row:
    seconds, summary = timed(lambda: explore(x).summary, 3, time.process_time)
    peer = r_peer("mclust", MCLUST, clock="user.self", x=x) if beside_mclust else None
    task, theirs = f"Overview, {len(x):,} × {x.size // len(x)}", peer and Timing(peer.seconds)
    remark = re.split("[.,:]", summary)[0]
    return Row(task, Timing(seconds), target, "mclust" * beside_mclust, theirs, remark)


def bench_small_table() -> Iterator[Row]:
    yield _explored(three_groups(1000, 12), "1 s", beside_mclust=True)


def bench_other_counts() -> Iterator[Row]:
    x = three_groups(1000, 12)
    fits = [explore(x) for _ in range(4)]  # a fit remembers its counts
    seconds, _ = timed(lambda: [*map(fits.pop().with_count, range(1, 9))], 3, time.process_time)
    yield Row("The counts from 1 to 8, 1,000 × 12", Timing(seconds), "1 s")


def bench_many_ties() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    yield _explored(
        (3 * linked(rng, 2000, 20) + 6 * rng.integers(2, size=(2000, 1))).round(), "4 s"
    )


def bench_twenty_groups() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    centres = rng.uniform(0, 80, (20, 3))
    yield _explored(rng.normal(centres[rng.integers(20, size=30_000)]), "5 s, 500 MB")


def bench_long_table() -> Iterator[Row]:
    yield _explored(five_groups(50_000), "50×", beside_mclust=True)


def bench_long_column() -> Iterator[Row]:
    yield _explored(two_lognormals(10**6), "3 s, 600 MB")
