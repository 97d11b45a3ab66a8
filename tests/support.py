"""Data sets and reference results for the tests."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
PEERS = json.loads((ROOT / "tests/data/peers.json").read_text())


def load(name):
    """A data set from sample_data/ or tests/data/, as a DataFrame."""
    sample = ROOT / "sample_data" / f"{name}.csv"
    return pd.read_csv(sample if sample.exists() else ROOT / "tests/data" / f"{name}.csv")


HOSTILE_NAMES = [
    "![a](http://a.invalid/a.png) <b>b</b> $x$ :red[c] www.a.invalid",
    "<a href='http://a.invalid'>%{y}</a> '\"); raise SystemExit #",
    '=HYPERLINK("http://a.invalid")',
]


def two_groups_csv(names, n=200):
    """30% of the rows lie near 10 in every column, and 70% near 18."""
    shifts = 8 * (np.arange(n) % 10 >= 3)[:, None]
    rows = np.random.default_rng(0).normal(10, size=(n, len(names))) + shifts
    return pd.DataFrame(rows.round(4), columns=names).to_csv(index=False).encode()


def codes(result):
    return [warning.code for warning in result.warnings]
