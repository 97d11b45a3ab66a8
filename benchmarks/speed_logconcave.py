"""Log-concave densities and mixtures, beside R's logcondens where it applies."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Row, Timing, r_peer, timed
from mixcore.logconcave import ROW_LIMITS, logconcave_mixture
from mixcore.simulation import MODELS

ROOT = Path(__file__).parents[1]


def bench_one_column() -> Iterator[Row]:
    x = np.random.default_rng(0).gamma(3, size=10_000)
    seconds, fit = timed(lambda: logconcave_mixture(x, 1), repeats=21)
    code = "fit <- activeSetLogCon(c(x))\nlength(x) * sum(fit$w * fit$phi)"
    peer = r_peer("logcondens", code, x=x)
    task = "Log-concave density, 10,000 × 1"
    yield Row(task, Timing(seconds, fit.loglik), "50×", "logcondens", peer)


def bench_one_tent() -> Iterator[Row]:
    peers = json.loads((ROOT / "tests/data/peers.json").read_text())["logconcave"]
    for d in 2, 3, 4:
        table = pd.read_csv(ROOT / f"tests/data/logconcave_{d}d.csv").to_numpy()
        x = table[table[:, d] == 2, :d]
        seconds, fit = timed(partial(logconcave_mixture, x, 1))
        gap = peers[f"logconcave_{d}d_component_2"]["mean_loglik"] - fit.loglik / len(x)
        remark = f"{gap:.1e} per row below LogConcDEAD's stored result"
        task = f"Log-concave density, {len(x)} × {d}"
        yield Row(task, Timing(seconds, fit.loglik), remark=remark)


def bench_two_groups() -> Iterator[Row]:
    targets = {"II": 2, "VI": 2, "III": 4, "VII": 4, "IV": 15, "VIII": 15}
    for numeral, target in targets.items():
        x, _ = MODELS[f"model_{numeral}"].draw(500, seed=0)
        seconds, fit = timed(partial(logconcave_mixture, x, 2, n_starts=1), repeats=1)
        task = f"Log-concave mixture, Model {numeral}, 500 × {x.shape[1]}, one start"
        yield Row(task, Timing(seconds, fit.loglik), f"{target} s", remark=f"{fit.n_iter} steps")


def bench_crabs() -> Iterator[Row]:
    crabs = pd.read_csv(ROOT / "sample_data/blue_crabs.csv")[["RW", "BD"]]
    seconds, fit = timed(lambda: logconcave_mixture(crabs, 2))
    yield Row("Log-concave mixture, blue crabs", Timing(seconds, fit.loglik), "2 s with its page")


def bench_row_limits() -> Iterator[Row]:
    for d, n in ROW_LIMITS.items():
        x = np.random.default_rng(0).gamma(3, size=(n, d))
        seconds, fit = timed(partial(logconcave_mixture, x, 1), repeats=1)
        yield Row(f"Log-concave density at the row limit, {n:,} × {d}", Timing(seconds, fit.loglik))
