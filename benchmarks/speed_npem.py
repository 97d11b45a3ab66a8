"""npEM beside R's mixtools from the same start and tolerance, and at sizes that it cannot reach."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import SAMPLES, Row, Timing, r_peer, timed
from mixcore._shared.arrays import Floats
from mixcore._shared.kmeans import kmeans_labels, polish_labels
from mixcore.inference.resampling import bootstrap
from mixcore.kernel import npem
from mixcore.simulation import MODELS

WATER_BLOCKS = [4, 3, 2, 1, 3, 4, 1, 2]
# mixtools stops on the change in the weights; mixcore on a bound on that change, so no sooner.
TOL = 1e-8


def _water_level() -> Floats:
    table = pd.read_csv(SAMPLES / "water_level.csv")
    return table.filter(like="clock").to_numpy(dtype=float)


def _beside_mixtools(
    task: str, target: str, x: Floats, k: int, blocks: list[int], bandwidth: float
) -> Row:
    # mixtools starts from k-means. Given the centres of a settled partition, it keeps that one.
    ones = np.ones(len(x))
    labels = polish_labels(x, ones, kmeans_labels(x, ones, k, seed=0), k)
    centres = np.array([x[labels == j].mean(axis=0) for j in range(k)])
    seconds, fit = timed(
        lambda: npem(x, k, blocks=blocks, bandwidth=bandwidth, start=labels, tol=TOL), repeats=21
    )
    code = f"npEM(x, centres, blockid=c(blocks), bw={bandwidth}, eps={TOL}, verb=FALSE)$loglik"
    peer = r_peer("mixtools", f"tail({code}, 1)", x=x, blocks=blocks, centres=centres)
    return Row(task, Timing(seconds, fit.loglik), target, "mixtools", peer, f"{fit.n_iter} steps")


def bench_water_level() -> Iterator[Row]:
    yield _beside_mixtools("npEM, water-level data", "200×", _water_level(), 3, WATER_BLOCKS, 4)


def bench_five_thousand_rows() -> Iterator[Row]:
    x, _ = MODELS["hall_normal"].draw(5000, seed=0)
    yield _beside_mixtools("npEM, 5,000 × 3", "1,000×", x, 2, [1, 2, 3], 0.3)


def bench_million_rows() -> Iterator[Row]:
    x, _ = MODELS["hall_normal"].draw(1_000_000, seed=0)
    for task, n_starts, target in ("one start", 1, "2 s, 1 GB"), ("40 starts", 40, ""):
        seconds, fit = timed(partial(npem, x, 2, n_starts=n_starts), repeats=3)
        yield Row(f"npEM, 1,000,000 × 3, {task}", Timing(seconds, fit.loglik), target)


def bench_bootstrap() -> Iterator[Row]:
    fit = npem(_water_level(), 3, blocks=WATER_BLOCKS, bandwidth=4)
    seconds, result = timed(lambda: bootstrap(fit, 1000), repeats=1)
    remark = ", ".join(f"({low:.3f}, {high:.3f})" for low, high in result.interval("weights"))
    yield Row(
        "Bootstrap, water-level data, 1,000 resamples", Timing(seconds), "15 s", remark=remark
    )
