"""The reader beside pandas.read_csv, which is told the dialect that the reader has to find."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Row, Timing, timed
from mixcore.tables.reading import read_table


def _csv(n_rows: int) -> bytes:
    """Five columns at full precision, about 100 bytes a row."""
    values = np.random.default_rng(0).normal(size=(n_rows, 5))
    return pd.DataFrame(values, columns=list("abcde")).to_csv(index=False).encode()


def _beside_pandas(task: str, data: bytes, target: str = "", **dialect: Any) -> Row:
    seconds, _ = timed(partial(read_table, data), repeats=3)
    peer, _ = timed(lambda: pd.read_csv(io.BytesIO(data), **dialect), repeats=3)
    size = f"{len(data) / 1e6:.0f} MB of text"
    return Row(task, Timing(seconds), target, "pandas.read_csv", Timing(peer), size)


def bench_million_rows() -> Iterator[Row]:
    data = _csv(1_000_000)
    yield _beside_pandas("Reading CSV, 1,000,000 × 5", data, "3 s")
    european = data.replace(b",", b";").replace(b".", b",").replace(b"\n", b"\r\n")
    yield _beside_pandas("The same with decimal commas", european, "3 s", sep=";", decimal=",")


def bench_ten_times_the_rows() -> Iterator[Row]:
    header, _, body = _csv(200_000).partition(b"\n")
    small, _ = timed(partial(read_table, header + b"\n" + body), repeats=3)
    large, _ = timed(partial(read_table, header + b"\n" + body * 10), repeats=3)
    yield Row("Reading CSV, 200,000 × 5", Timing(small))
    ratio = f"{large / small:.1f} times as long"
    yield Row("Reading CSV, 2,000,000 × 5", Timing(large), "about 10 times as long", remark=ratio)
