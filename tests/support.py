"""Data sets and reference results for the tests."""

import json
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
PEERS = json.loads((ROOT / "tests/data/peers.json").read_text())


def load(name):
    """A data set from sample_data/ or tests/data/, as a DataFrame."""
    sample = ROOT / "sample_data" / f"{name}.csv"
    return pd.read_csv(sample if sample.exists() else ROOT / "tests/data" / f"{name}.csv")
