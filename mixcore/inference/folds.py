"""Splitting and resampling observations in a way that ignores row order and frequencies' form."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.tasks import spawn_seeds
from mixcore._shared.validation import require_count

_MOST_SHUFFLED = 5_000_000


def split(frequencies: Floats, n_folds: int, seed: int) -> Floats:
    """Each distinct row's frequency in each fold, shape (n_folds, n). Folds are equal in size."""
    n_folds = require_count(n_folds, "n_folds", least=2)
    rng = np.random.default_rng(spawn_seeds(seed, 1))
    units = np.ceil(frequencies).astype(np.int64)
    if units.sum() < 2 * n_folds:
        n_folds = max(2, int(units.sum()) // 2)
    if units.sum() < 4:
        raise InputError(f"Cross-validation needs at least 4 rows, and there are {units.sum()}.")
    if units.sum() > _MOST_SHUFFLED:
        counts = rng.multinomial(units, np.full(n_folds, 1 / n_folds)).T
    else:
        folds = rng.permutation(np.arange(units.sum()) % n_folds)
        cells = folds * len(units) + np.repeat(np.arange(len(units)), units)
        counts = np.bincount(cells, minlength=n_folds * len(units)).reshape(n_folds, -1)
    return counts * (frequencies / units)
