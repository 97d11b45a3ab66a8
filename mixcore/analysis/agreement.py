"""The fitted groups against those that the user already knows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mixcore._shared.agreement import adjusted_rand, cross_counts
from mixcore._shared.arrays import Ints
from mixcore._shared.phrases import label_of
from mixcore.datasets.dataset import Dataset

_MOST_KNOWN_GROUPS = 50


class Agreement(NamedTuple):
    sentence: str
    counts: pd.DataFrame | None


def agreement(data: Dataset, labels: Ints, noun: str) -> Agreement:
    assert data.groups is not None
    labelled = data.groups.notna().to_numpy()
    codes, names = pd.factorize(data.groups[labelled], sort=True)
    if not 0 < len(names) <= _MOST_KNOWN_GROUPS:
        sentence = (
            f"The known groups have {len(names):,} different labels, which is too many to compare."
        )
        return Agreement(sentence, None)
    found, weights = labels[labelled], data.sample.weights[labelled]
    columns = [f"{noun} {label + 1}" for label in np.unique(found)]
    counts = pd.DataFrame(cross_counts(codes, found, weights), columns=columns)
    counts.insert(0, "Known group", [*map(label_of, names)])
    return Agreement(
        f"Agreement with '{data.groups.name}' is {adjusted_rand(codes, found, weights):.2f} "
        "(adjusted Rand index: 1 is perfect, 0 is chance).",
        counts,
    )
