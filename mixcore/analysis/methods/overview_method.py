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
        "We fitted finite mixtures of several shapes, scales and covariance structures, with "
        "likelihoods in the data's own units. They were ranked by BIC (Schwarz 1978) plus "
        "penalties for curved scales, for very narrow components and, at up to "
        f"{EXPLORATORY.misspecification:g} a row, for each further component. That ranking does "
        "not give the number of groups. Components were joined into one group (Hennig 2010) "
        "unless the density on the ridge between them (Ray and Lindsay 2005) fell below "
        f"{RULES.valley_ratio:.0%} of the lower peak and the rows bore that valley out. In one "
        "column a shoulder also counted: components at least "
        f"{RULES.shoulder_separation:g} standard deviations apart that fitted better than one "
        "log-concave density (Walther 2002). We call groups separate only if the rows thin out "
        f"between every two by {RULES.separate_valley:g} standard errors. The "
        f"{len(fields(RULES))} rules in the table were mostly set on simulated shapes and labelled "
        f"tables, so the answer is not a significance test. {_error_rates()}"
    )


def _error_rates() -> str:
    several, separate = MEASURED.single_called_several, MEASURED.single_called_separate
    return (
        f"The count was right in {MEASURED.right_count:.1%} of {MEASURED.n_tables:,} simulated "
        f"tables. Of the {MEASURED.n_single:,} that held one population, {several:.1%} were given "
        f"several groups, and {separate:.1%} separate ones. On real tables the count is wrong much "
        "more often."
    )


def on_items() -> str:
    return (
        "We fitted latent class models to the items, which take them as independent within a class "
        "and blanks as missing at random, and chose the number of classes by BIC (Schwarz 1978). "
        "We take the classes for levels of a continuum, and not for groups, if one continuous "
        f"trait is better by {RULES.trait_margin:g} in BIC."
    )


def on_steadying(suggested: GroupFit) -> str | None:
    if (first := suggested.search.first) is None:
        return None
    low, high = RULES.least_agreement
    taken = f"We suggest {suggested.n_components}, the most on which they reach {high:g}."
    if suggested.n_components == first.n_components:
        taken = "We suggest the grouping among theirs that agrees most with the others."
    return (
        f"That gave {first.n_components} overlapping groups, on which varied models agreed with an "
        f"adjusted Rand index below {low:g}. {taken}"
    )


def on_regrouping(fit: GroupFit) -> str | None:
    """How the user's count and splits were made."""
    kinds = {kind for kind, *_ in fit.choices}
    said = []
    if "count" in kinds and fit.data.n_columns == 1:
        said.append(
            "Fewer groups than suggested come from joining those that overlap most, and more from "
            "a mixture with one component for each."
        )
    elif "count" in kinds and fit.treatment is not None and type(fit) is GroupFit:
        said.append("That count is the number of classes in a latent class model.")
    elif "count" in kinds:
        said.append(
            "At that count, varied mixtures each proposed a grouping, and the one that agreed "
            "most with the others was taken."
        )
    if "split" in kinds:
        said.append(
            "A split shares out one group's rows, and leaves the other groups as they were."
        )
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
