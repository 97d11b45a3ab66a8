"""The caution that one skewed population would explain the data as well as the groups do."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mixcore._shared.errors import InputError
from mixcore.analysis.job import Job
from mixcore.cluster import ClusterError
from mixcore.inference.comparison import single_density, skew_check

if TYPE_CHECKING:
    from mixcore.analysis.methods.base import Analysis, Compute

_CLEAR = 2.0  # standard errors by which a stand-in must lead, to settle the matter


def skew_caution(analysis: "Analysis[Any]", compute: "Compute") -> str | None:
    data = analysis.data
    plain = data.rows.bounds is None and not np.isnan(data.sample.values).any()
    if not plain or analysis.n_clusters < 2:
        return None
    try:
        single = compute((data.key, "rival"), Job(single_density, analysis.fit))
        if single is None:
            return None
        key = data.key, analysis.method, analysis.fit_key
        if (stand_in := analysis.quick_stand_in) is not None:
            quick = compute((*key, "quick skew"), Job(skew_check, stand_in, single))
            if quick.advantage > _CLEAR * quick.standard_error:
                return None
        result = compute((*key, "skew"), Job(skew_check, analysis.fit, single))
    except ClusterError:
        raise
    except InputError:  # too few rows to hold some out
        return None
    if not result.skew_suffices:
        return None
    cause = "Heavy tails" if result.rival == "one heavy-tailed population" else "Skew"
    place = "higher" if result.advantage > 0 else "lower"
    return (
        f"{cause} alone could explain these groups: {result.rival} predicts held-out rows as "
        f"well as the mixture does. On {result.n_rows:,} rows, the mixture's held-out "
        f"log-likelihood is {place} by {abs(result.advantage):.3f} per row (standard error "
        f"{result.standard_error:.3f})."
    )
