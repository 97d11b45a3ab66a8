"""`finite_mixture` beside mclust's default."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import SAMPLES, Row, Timing, r_peer, timed
from benchmarks.shapes import ratings
from benchmarks.speed_gaussian import five_groups
from mixcore import finite_mixture
from mixcore._shared.arrays import Floats

MCLUST = "set.seed(1)\n-Mclust(x, verbose=FALSE)$bic"


def three_groups(n: int, d: int) -> Floats:
    rng = np.random.default_rng(0)
    labels, shapes = rng.integers(0, 3, n), 0.7 * np.eye(d) + rng.normal(0, 0.6 / d**0.5, (3, d, d))
    noise = np.einsum("nij,nj->ni", shapes[labels], rng.normal(size=(n, d)))
    return rng.normal(30, 3, (3, d))[labels] + noise


def two_lognormals(n: int) -> Floats:
    rng = np.random.default_rng(0)
    return rng.lognormal(2.5 * (rng.random(n) < 0.3), 0.6)


def sample_table(name: str) -> Floats:
    frame = pd.read_csv(SAMPLES / f"{name}.csv").select_dtypes("number")
    return frame.drop(columns=["year", "age"], errors="ignore").dropna().to_numpy()


def _searched(task: str, tables: list[Floats], target: str) -> Row:
    seconds, peer_seconds, as_low = 0.0, 0.0, 0
    for x in tables:
        took, fit = timed(partial(finite_mixture, x), repeats=1)
        seconds += took
        if (peer := r_peer("mclust", MCLUST, x=x)) and peer.loglik is not None:
            peer_seconds, as_low = peer_seconds + peer.seconds, as_low + (fit.bic < peer.loglik + 2)
    theirs = Timing(peer_seconds) if peer_seconds else None
    remark = f"BIC within 2 of mclust's or lower on {as_low} of {len(tables)}" if theirs else ""
    return Row(f"Finite mixture, {task}", Timing(seconds), target, "mclust", theirs, remark)


def bench_small_tables() -> Iterator[Row]:
    real = [*map(sample_table, ("iris", "blue_crabs", "old_faithful", "penguins"))]
    skewed = [np.exp(three_groups(n, d) / 4) for n, d in ((570, 10), (180, 13))]
    made = [*skewed, three_groups(200, 12), ratings(np.random.default_rng(0), 350)]
    yield _searched("8 tables of 100 to 570 rows", real + made, "10×")
    yield _searched("the heavily tied water-level data", [sample_table("water_level")], "")


def bench_long_table() -> Iterator[Row]:
    for n in (100_000, 200_000):
        seconds, fit = timed(partial(finite_mixture, five_groups(n)), repeats=3)
        remark, target = f"{fit.n_components} components", "4 s, 500 MB" * (n == 100_000)
        yield Row(f"Finite mixture, {n:,} × 4", Timing(seconds), target, remark=remark)


def bench_long_column() -> Iterator[Row]:
    seconds, fit = timed(partial(finite_mixture, np.log(two_lognormals(10**6))), repeats=3)
    remark = f"{fit.n_components} components"
    yield Row("Finite mixture, 1,000,000 × 1", Timing(seconds), "2 s", remark=remark)
