"""Groups that show in one column with a limit, and are drowned among the other columns."""

from collections.abc import Callable

import numpy as np

from mixcore._shared.errors import InputError
from mixcore._shared.sample import Sample
from mixcore.groups.candidates import Scales
from mixcore.groups.described import DescribedFit, Description, Measurements, OnFeatures
from mixcore.groups.result import GroupFit
from mixcore.groups.treatment import Treatment

_MOST_TRIED = 3  # columns, those with most ranges first


def in_a_limited_column(
    whole: GroupFit, scale: Scales, find: Callable[[Sample, Scales], GroupFit]
) -> GroupFit:
    """`whole`, unless it is one population and such a column has separate groups by itself.

    One wide component explains a pile below a limit cheaply, while a second would pay for a mean
    in every column.
    """
    sample, d = whole.data, whole.data.n_columns
    if whole.n_components > 1 or sample.ranges is None:
        return whole
    n_ranges = sample.weights @ (sample.cell_states == 1)
    for j in np.argsort(-n_ranges, kind="stable")[: min(_MOST_TRIED, np.count_nonzero(n_ranges))]:
        own = scale if scale is None or isinstance(scale, str) else [scale[j]]
        try:
            alone = find(sample.columns([j]), own)
        except InputError:  # too few of its values are known
            continue
        if alone.evidence == "separate":
            scales = [*whole.fitted_scales[:j], *alone.fitted_scales, *whole.fitted_scales[j + 1 :]]
            classifier = OnFeatures(Measurements((int(j),), (), d), alone)
            description = Description(Treatment(("normal",) * d), scales)
            return DescribedFit.describing(
                sample, classifier, description, **alone.kept, warnings=whole.warnings
            )
    return whole
