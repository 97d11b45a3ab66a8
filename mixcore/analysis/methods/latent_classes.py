"""The family of each column of a table with items, and what is said of its latent classes."""

from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared import phrases
from mixcore._shared.phrases import p_statement
from mixcore.datasets.dataset import Dataset
from mixcore.finite import FiniteFit
from mixcore.finite.diagnostics import (
    LARGE_RESIDUAL,
    GoodnessOfFit,
    average_posteriors,
    bivariate_residuals,
    goodness_of_fit,
)
from mixcore.finite.families import FAMILIES, ITEM_FAMILIES

GOODMAN = (
    "Goodman, L. A. (1974). Exploratory latent structure analysis using both identifiable and "
    "unidentifiable models. Biometrika, 61, 215–231."
)
TABLES = {"residuals": "Bivariate residuals", "posteriors": "Average posterior probabilities"}
_SURVEY = GoodnessOfFit(reason="G² and χ² are left out, because the rows have survey weights.")


def family_argument(data: Dataset, family: str) -> str | dict[str, str]:
    """For `finite_mixture`. Words, and the items that the user named, are items with any shape.

    Only "auto" takes numbers for codes unasked, and only among several columns.
    """
    if family in ITEM_FAMILIES:
        return family
    guesses = family == "auto" and data.n_columns > 1
    own = {
        name: kind
        for name, kind in data.item_types.items()
        if guesses or name in data.word_levels or name in data.told_types
    }
    if guesses:
        own |= {name: "negative_binomial" for name, t in data.told_types.items() if t == "count"}
    if not own:
        return family
    families = {name: own.get(name, "normal" if family == "auto" else family) for name in data.x}
    return next(iter(own.values())) if len(set(families.values())) == 1 else families


def statistics(fit: FiniteFit, data: Dataset) -> GoodnessOfFit:
    return goodness_of_fit(fit) if data.selection.weights is None else _SURVEY


def index_columns(fit: FiniteFit, data: Dataset) -> dict[str, Any]:
    """For the table of fit indices."""
    found, columns = statistics(fit, data), dict[str, Any]()
    if found.g2 is not None:
        p_value = np.nan if found.p_value is None else found.p_value
        columns = {"G²": found.g2, "χ²": found.chi2, "df": found.df, "p of G²": p_value}
    if fit.starts_at_best is not None:
        columns["Starts at best"] = "{} of {}".format(*fit.starts_at_best)
    return columns


def fit_sentence(found: GoodnessOfFit) -> str:
    if found.g2 is None or found.df is None:
        return found.reason
    freedom = f"{found.df:,} degree{'s' * (found.df != 1)} of freedom"
    said = f"G² is {found.g2:,.2f} and χ² is {found.chi2:,.2f}, on {freedom}"
    if found.p_value is None:
        return f"{said}. {found.reason}"
    p = p_statement(found.p_value)
    verdict = "do not account" if found.p_value < 0.05 else "can account"
    return f"{said} ({p}), so the classes {verdict} for the patterns of answers."


def residual_table(fit: FiniteFit) -> pd.DataFrame:
    return bivariate_residuals(fit).set_axis(["Item", "Other item", "Bivariate residual"], axis=1)


def residual_sentence(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    n_large, (first, second, largest) = (table.iloc[:, 2] > LARGE_RESIDUAL).sum(), table.iloc[0]
    if not n_large:
        return f"No pair of items has a bivariate residual above {LARGE_RESIDUAL:g}."
    return (
        f"In {n_large:,} of {phrases.counted(len(table), 'pair')}, the items are more strongly "
        f"associated than the classes explain. The largest bivariate residual is {largest:,.1f}, "
        f"for '{first}' and '{second}'."
    )


def posterior_table(fit: FiniteFit, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(average_posteriors(fit), columns=names)
    table.insert(0, "Assigned to" + " " * ("Assigned to" in names), names)
    return table


def families_phrase(fit: FiniteFit) -> str:
    """Such as "4 categorical columns and 8 normal columns"."""
    counts = pd.Series(fit.column_families).value_counts(sort=False).items()
    return phrases.listed([phrases.counted(n, f"{FAMILIES[f].title} column") for f, n in counts])


def model_sentence(fit: FiniteFit) -> str:
    said = f"We fitted latent classes (Goodman 1974) to {families_phrase(fit)}"
    said += (
        ", by EM (Dempster, Laird and Rubin 1977). The items were assumed to be independent "
        "within a class."
    )
    if "ordinal" in fit.column_families.values():
        said += (
            " Ordinal items were modelled by adjacent-category logits, with a shift for each class."
        )
    return said


def labels_sentence(fit: FiniteFit, column: str | None) -> str:
    assert fit.setting.labels is not None
    known = phrases.counted(int(np.isfinite(fit.setting.labels).sum()), "row")
    which = [
        f"group {j + 1} is {'new' if own is None else repr(phrases.label_of(own))}"
        for j, own in enumerate(fit.classes)
    ]
    return f"The labels in '{column}' fix the group of {known}: {phrases.listed(which)}."
