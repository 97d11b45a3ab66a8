"""The Overview's method in words, written from the rules that are in force."""

from dataclasses import fields

import numpy as np
import pandas as pd

from mixcore._shared.phrases import listed, written
from mixcore.finite.criteria import EXPLORATORY
from mixcore.groups.result import GroupFit
from mixcore.groups.rules import MEASURED, RULES


def on_measurements() -> str:
    return (
        "We fitted finite mixtures with several families, transformations and covariance "
        "structures, and computed every likelihood in the data's original units. The models "
        "were ranked by BIC (Schwarz 1978), with extra penalties for transformations, for very "
        "narrow components and for each further component (up to "
        f"{EXPLORATORY.misspecification:g} per row). The components of the best model were "
        "then merged into groups (Hennig 2010). Two components were kept apart only if the "
        "density on the ridgeline between them (Ray and Lindsay 2005) fell below "
        f"{RULES.valley_ratio:.0%} of the lower peak, and the data were also sparser there. "
        "With one column, they were also kept apart if they lay at least "
        f"{RULES.shoulder_separation:g} standard deviations apart and fitted better than one "
        "log-concave density (Walther 2002). Groups were called separate only if the data "
        f"between every two were sparser by {RULES.separate_valley:g} standard errors. The "
        f"thresholds of the {len(fields(RULES))} rules in the table were mostly tuned on "
        "simulated data and on real tables with known classes, so the answer is not a "
        f"significance test. {_error_rates()}"
    )


def _error_rates() -> str:
    several, separate = MEASURED.single_called_several, MEASURED.single_called_separate
    return (
        f"The number of groups was right in {MEASURED.right_count:.1%} of "
        f"{MEASURED.n_tables:,} simulated tables. Of the {MEASURED.n_single:,} that held one "
        f"population, {several:.1%} were reported as several groups, and {separate:.1%} as "
        "separate groups. On real tables the number is wrong much more often."
    )


def on_items() -> str:
    return (
        "We fitted latent class models (Goodman 1974), which assume that the items are "
        "independent within a class and that blank answers are missing at random. The suggested "
        "number of classes was chosen by BIC (Schwarz 1978). If a model with one continuous "
        "trait had a BIC that was lower by "
        f"{RULES.trait_margin:g}, we treated the classes as levels of a continuum and not as "
        "groups."
    )


def on_steadying(suggested: GroupFit) -> str | None:
    if (first := suggested.search.first) is None:
        return None
    low, high = RULES.least_agreement
    taken = (
        f"We therefore suggest {suggested.n_components}, the largest number on which their "
        f"agreement reaches {high:g}."
    )
    if suggested.n_components == first.n_components:
        taken = "Of their groupings, we suggest the one that agrees most with the others."
    return (
        f"That gave {first.n_components} overlapping groups, but different models agreed "
        f"poorly on them (adjusted Rand index below {low:g}). {taken}"
    )


def on_regrouping(fit: GroupFit) -> str | None:
    """How the user's count and splits were made."""
    kinds = {kind for kind, *_ in fit.choices}
    said = []
    if "count" in kinds and fit.data.n_columns == 1:
        said.append(
            "To get fewer groups than suggested, we merge those that overlap most. To get more, "
            "we fit a mixture with one component for each group."
        )
    elif "count" in kinds and fit.treatment is not None and type(fit) is GroupFit:
        said.append("That is the number of classes in a latent class model.")
    elif "count" in kinds:
        said.append(
            "Several different mixture models were fitted with that number of groups, and we took "
            "the grouping that agreed most with the others."
        )
    if "split" in kinds:
        said.append("A split divides one group's rows, and leaves the other groups as they were.")
    return " ".join(said) or None


def rules_table() -> pd.DataFrame:
    rows = [
        (
            rule.metadata["does"],
            listed([*map(written, np.atleast_1d(getattr(RULES, rule.name)))]),
            rule.metadata["source"],
        )
        for rule in fields(RULES)
    ]
    return pd.DataFrame(rows, columns=["Rule", "Value", "Source"])
