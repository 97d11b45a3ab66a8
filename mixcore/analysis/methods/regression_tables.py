"""The tables of a mixture of regressions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted
from mixcore.analysis.methods.regression_wording import RANDOM_EFFECTS
from mixcore.inference.grouping import Draws, Grouping
from mixcore.regression import RegressionFit

_COEFFICIENTS = ("Group", "Term", "Estimate", "Standard error", "2.5%", "97.5%", "p")


def coefficient_table(fit: RegressionFit, names: Sequence[str]) -> pd.DataFrame:
    table = fit.coefficients.set_axis(_COEFFICIENTS, axis=1)
    return table.assign(Group=np.array(names, dtype=object)[table["Group"]])


def index_table(fits: Sequence[RegressionFit]) -> pd.DataFrame:
    def row(fit: RegressionFit) -> dict[str, Any]:
        criteria, has_subjects = fit.criteria, fit.setting.subject_name is not None
        return {
            "Groups": fit.n_components,
            **({"Model": RANDOM_EFFECTS[fit.random].capitalize()} if has_subjects else {}),
            "Log-likelihood": fit.loglik,
            "Parameters": fit.n_parameters,
            "AIC": criteria.aic,
            "BIC": criteria.bic,
            "ICL": criteria.icl,
            "Entropy": criteria.entropy,
            "Smallest group": fit.weights.min(),
        }

    return pd.DataFrame([*map(row, fits)])


def membership_columns(shares: Floats, names: Sequence[str] | None) -> dict[str, Any]:
    labels = shares.argmax(axis=1)
    return {
        "group": labels + 1,
        **({"group_name": np.array(names, dtype=object)[labels]} if names else {}),
        "probability": shares.max(axis=1),
        **{f"probability_{j}": own for j, own in enumerate(shares.T, 1)},
    }


def subject_table(fit: RegressionFit, names: Sequence[str] | None) -> pd.DataFrame:
    subjects = fit.subjects
    columns = {"observations": fit.model.observations.sizes}
    columns |= membership_columns(subjects.to_numpy(), names)
    label = str(subjects.index.name)
    return pd.DataFrame({label + "_" * (label in columns): subjects.index, **columns})


def estimates(grouping: Grouping, _: object = None) -> Floats:
    """(k, 1 + p): each group's weight and coefficients."""
    fit = grouping.fit
    assert isinstance(fit, RegressionFit)
    return np.column_stack([fit.weights, fit.raw_coefficients])[np.argsort(grouping.clusters)]


def bootstrap_table(fit: RegressionFit, draws: Draws, names: Sequence[str]) -> pd.DataFrame:
    own = estimates(Grouping.of(fit))
    lower, upper = draws.limits(own).reshape(-1, 2).T
    return pd.DataFrame(
        {
            "Group": np.repeat(names, own.shape[1]),
            "Term": ["weight", "intercept", *fit.setting.design.terms] * len(own),
            "Estimate": own.ravel(),
            "2.5%": lower,
            "97.5%": upper,
        }
    )


def frame_text(fit: RegressionFit) -> str:
    return f"{counted(fit.n_components, 'group')} · BIC {fit.bic:,.1f}"
