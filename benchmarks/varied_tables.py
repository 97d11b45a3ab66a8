"""Simulated files with the features that make real tables slow to fit."""

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats


def grouped_rows(n: int, d: int, k: int, seed: int = 0, spread: float = 3.0) -> Floats:
    """k normal groups of unit variance, whose centres have this standard deviation."""
    rng = np.random.default_rng(seed)
    centres = rng.normal(20, spread, size=(k, d))
    return (centres[rng.integers(k, size=n)] + rng.normal(size=(n, d))).round(4)


def with_blanks(x: Floats, share: float, seed: int = 0) -> Floats:
    return np.where(np.random.default_rng(seed).random(x.shape) < share, np.nan, x)


def whole_numbers(seed: int = 0) -> Floats:
    """800 rows in four groups, with about 50 distinct values."""
    rng = np.random.default_rng(seed)
    return rng.normal(11 * np.arange(4).repeat(200), 2).round()[:, None]


def as_csv(x: Floats | pd.DataFrame) -> bytes:
    frame = x if isinstance(x, pd.DataFrame) else pd.DataFrame(x).add_prefix("measure_")
    return frame.to_csv(index=False).encode()


def varied_tables(seed: int = 0) -> dict[str, bytes]:
    rng = np.random.default_rng(seed)
    titres = np.exp(rng.normal(3.0 * (rng.random(2000) < 0.4), 0.7)).round(2)
    classes = rng.integers(3, size=1500)
    chances = rng.uniform(0.1, 0.9, size=(3, 10))[classes]
    answers = np.where(rng.random(chances.shape) < chances, "yes", "no")
    tables = {
        "ties": whole_numbers(seed),
        "limits": pd.DataFrame({"titre": np.where(titres < 0.5, "<0.5", titres.astype(str))}),
        "blanks": with_blanks(grouped_rows(1000, 18, 3, seed), 0.1, seed),
        "categories": pd.DataFrame(answers).add_prefix("item_"),
        "many groups": grouped_rows(5000, 3, 20, seed, spread=12),
        "many columns": grouped_rows(500, 60, 3, seed, spread=0.7),
        "many rows": grouped_rows(50_000, 4, 4, seed),
    }
    return {name: as_csv(table) for name, table in tables.items()}
