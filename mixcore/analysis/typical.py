"""The columns of a table of groups: each one's centre, or its commonest category."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import number
from mixcore.groups.result import GroupFit
from mixcore.groups.summary import beyond_limit


def typical_values(fit: GroupFit, names: Sequence[str]) -> dict[str, Any]:
    """The codes of unordered categories have no centre."""
    model, centres, columns = fit.model, fit.centres, {}
    items = model.model.item_probabilities(model.components) if model.items else {}
    for j, name in enumerate(names):
        words = fit.data.levels_of(j)
        if j not in items or (
            words is None and model.column_families[fit.data.names[j]] == "ordinal"
        ):
            columns[f"Centre of {name}"] = _centres(fit, j, centres[:, j])
            continue
        codes, shares = items[j][0], np.asarray(items[j][1])[[own[0] for own in fit.members]]
        labels = [f"{code:.12g}" if words is None else words.label(code) for code in codes]
        commonest = [f"{labels[own.argmax()]} ({own.max():.0%})" for own in shares]
        columns[f"Commonest {name}"] = np.array(commonest, dtype=object)
    return columns


def _centres(fit: GroupFit, column: int, centres: Floats) -> Any:
    hidden = [beyond_limit(fit, column, centre) for centre in centres]
    if not any(hidden):
        return centres
    said = [side or number(centre) for side, centre in zip(hidden, centres, strict=True)]
    return np.array(said, dtype=object)
