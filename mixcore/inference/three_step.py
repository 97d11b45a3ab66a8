"""What the three-step methods share: the rows' memberships, their errors, and how firm both are."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.columns import as_table
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback
from mixcore.inference.association import confusion
from mixcore.inference.grouping import Grouping, resample_groups
from mixcore.regression import RegressionFit

Z = 1.959964
_REFITS = 40
_LEAST_TOLD_APART = 1e-4  # the confusion matrix's least singular value


def grouping_of(fit: Fit, function: str) -> Grouping:
    if not isinstance(fit, Fit):
        raise InputError(
            f"{function} takes a fit, such as the result of explore, and then columns."
        )
    return Grouping.of(fit)


def beside_rows(grouping: Grouping, columns: Data) -> pd.DataFrame:
    """A row for each that was fitted. A subject has the first value that its rows give."""
    fit, table = grouping.fit, as_table(columns).rename(columns=str).reset_index(drop=True)
    if grouping.n_groups == 1:
        raise InputError("There is one group, so there is nothing to compare.")
    if table.columns.has_duplicates or not table.shape[1]:
        raise InputError("Give at least one column, and do not repeat any.")
    if isinstance(fit, RegressionFit) and len(table) == len(owners := fit.setting.table.owners):
        return table[owners >= 0].groupby(owners[owners >= 0]).first()
    if len(table) != len(fit.data):
        raise InputError(
            f"The fit has {len(fit.data):,} rows and these columns have {len(table):,}. Give the "
            "rows that were fitted, in the same order."
        )
    return table


def misclassification(memberships: Floats, weights: Floats) -> Floats:
    """`confusion`, if it can be undone."""
    errors = confusion(memberships, weights)
    if np.linalg.svd(errors, compute_uv=False)[-1] < _LEAST_TOLD_APART:
        raise InputError(
            "Some of these groups cannot be told apart, so they cannot be given separate "
            "estimates. Merge them, or ask for fewer."
        )
    return errors


def sandwich_weights(grouping: Grouping) -> Floats:
    """What each row's squared score counts for."""
    return grouping.fit.data.weights ** (1 + grouping.survey_weights)


def first_step_covariance(
    grouping: Grouping, estimate: Callable[[Floats], Floats], progress: Callback | None
) -> Floats:
    """How much an estimate from the memberships varies because the groups were estimated too.

    Bakk, Oberski and Vermunt (2014) add this term. Here it comes from refits to resampled rows.
    """
    if not grouping.fit.refits_quickly:
        return np.zeros((len(estimate(grouping.measured_memberships)),) * 2)
    statistic = partial(_on_own_rows, estimate, grouping.measured_rows)
    draws = resample_groups(grouping, statistic, n_resamples=_REFITS, progress=progress)
    return np.atleast_2d(np.cov(draws.values.T)) * draws.shrinkage**2


def _on_own_rows(
    estimate: Callable[[Floats], Floats], rows: Floats, refit: Grouping, _: np.random.Generator
) -> Floats:
    return estimate(refit.memberships(rows))


def shared_notes(grouping: Grouping, table: pd.DataFrame, role: str) -> list[str]:
    fit = grouping.fit
    notes: list[str] = [
        Caution(
            "covariate_fitted",
            f"The {role} '{name}' was also fitted, so it is associated with the groups by "
            "construction, and its p-value is not valid.",
        )
        for name in table.columns
        if name in fit.data.names
    ]
    if not fit.refits_quickly:
        text = "The intervals treat the groups' distributions as known, so they may be too narrow."
        notes.append(Caution("shapes_given", text))
    return notes
