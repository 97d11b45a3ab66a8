"""The columns of a table of groups: each one's centre, or its commonest category."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixcore.groups.result import GroupFit


def typical_values(fit: GroupFit, names: Sequence[str]) -> dict[str, Any]:
    """The codes of unordered categories have no centre."""
    model, centres, columns = fit.model, fit.centres, {}
    items = model.model.item_probabilities(model.components) if model.items else {}
    for j, name in enumerate(names):
        words = fit.data.levels_of(j)
        if j not in items or (
            words is None and model.column_families[fit.data.names[j]] == "ordinal"
        ):
            columns[f"Centre of {name}"] = centres[:, j]
            continue
        codes, shares = items[j][0], np.asarray(items[j][1])[[own[0] for own in fit.members]]
        labels = [f"{code:.12g}" if words is None else words.label(code) for code in codes]
        commonest = [f"{labels[own.argmax()]} ({own.max():.0%})" for own in shares]
        columns[f"Commonest {name}"] = np.array(commonest, dtype=object)
    return columns
