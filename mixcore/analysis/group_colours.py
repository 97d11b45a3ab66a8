"""A group keeps its colour while it persists, from our suggestion through counts and edits."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Ints
from mixcore.groups.result import GroupFit
from mixcore.plots.hues import completed, inherited

_MOST_ROWS = 5000


def followed_rows(fit: GroupFit) -> slice:
    """Enough of the rows to see where each group goes."""
    return slice(None, None, 1 + len(fit.data) // _MOST_ROWS)


def followed_labels(fit: GroupFit) -> Ints:
    return fit.memberships(fit.own_rows()[followed_rows(fit)]).argmax(axis=1)


def carried_colours(fits: Sequence[GroupFit]) -> Ints:
    """Those of the last fit, if the first has them in order and each passes them to the next."""
    colours: Ints = np.arange(fits[0].n_components)
    if len(fits) == 1:
        return colours
    weights, before = fits[0].data.weights[followed_rows(fits[0])], followed_labels(fits[0])
    for fit in fits[1:]:
        labels, shared = followed_labels(fit), np.zeros((fit.n_components, len(colours)))
        np.add.at(shared, (labels, before), weights)
        colours, before = completed(inherited(shared, colours), fits[0].n_components), labels
    return colours
