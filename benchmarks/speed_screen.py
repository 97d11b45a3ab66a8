"""Screening 1,000 columns of 500 rows, and how many of them it judges rightly."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import mixcore as mc
from benchmarks.harness import Row, Timing, timed
from mixcore._shared.arrays import Floats

N_ROWS = 500
Draw = Callable[[np.random.Generator], Floats]
SINGLE: list[Draw] = [
    lambda rng: rng.normal(10, 1, N_ROWS),
    lambda rng: rng.lognormal(0, 1, N_ROWS),
    lambda rng: rng.gamma(2, 1, N_ROWS),
    lambda rng: rng.standard_t(3, N_ROWS),
    lambda rng: rng.uniform(0, 1, N_ROWS),
    lambda rng: rng.negative_binomial(2, 0.2, N_ROWS),
]
MIXED: list[Draw] = [
    lambda rng: rng.normal(10 + 4 * (rng.random(N_ROWS) < 0.3)),
    lambda rng: rng.lognormal(2.7 * (rng.random(N_ROWS) < 0.4), 0.6),
]


def bench_thousand_columns() -> Iterator[Row]:
    for n_mixed in (100, 1000):
        rng, mixed = np.random.default_rng(0), np.arange(1000) < n_mixed
        kinds = [MIXED if has_groups else SINGLE for has_groups in mixed]
        frame = pd.DataFrame({j: draws[j % len(draws)](rng) for j, draws in enumerate(kinds)})
        seconds, found = timed(partial(mc.screen, frame), repeats=1)
        several = found["n_groups"].sort_index() > 1
        remark = f"finds {several[mixed].sum():,} of them, and {several[~mixed].sum()} others"
        task = f"Screening 1,000 columns × {N_ROWS}, {n_mixed:,} with two groups"
        yield Row(task, Timing(seconds), "10 s", remark=remark)
