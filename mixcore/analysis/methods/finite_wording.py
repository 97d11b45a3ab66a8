"""What the finite mixture's page and report say about its model."""

from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared import phrases
from mixcore.analysis.methods import latent_classes as classes
from mixcore.analysis.methods import model_names as names
from mixcore.analysis.methods import weight_model
from mixcore.analysis.overview import populations_phrase
from mixcore.finite import FiniteFit

if TYPE_CHECKING:
    from mixcore.analysis.methods.finite import FiniteAnalysis


def fewer_populations(analysis: "FiniteAnalysis", count: int) -> str:
    which = "is skewed, is flat or has many tied values"
    if analysis.uses_known:
        which = "varies continuously"
    elif analysis.fit.items and analysis.fit.is_discrete:
        which = "varies along a continuum"
    return (
        f"The Overview finds {populations_phrase(count)} in these rows. BIC counts "
        f"components, and one population that {which} may need several of them."
    )


def remarks(analysis: "FiniteAnalysis", rival: FiniteFit | None) -> list[str]:
    """`rival` is a fit with another covariance structure that tells another story."""
    fit, found = analysis.fit, []
    if fit.family == "mixed":
        found.append(f"The model has {classes.families_phrase(fit)}.")
    if fit.setting.labels is not None:
        found.append(classes.labels_sentence(fit, analysis.data.selection.groups))
    if analysis.options.covariates and fit.n_components > 1:
        found.append(weight_model.remark(analysis.options.covariates))
    scales = "" if names.is_lognormal(fit) else names.scales_phrase(fit)
    if names.has_structure(fit) and (fit.n_components > 1 or fit.data.n_columns > 1):
        chosen = ", chosen by BIC" if analysis.covariance == "auto" and not analysis.picked else ""
        found.append(f"Covariance structure{chosen}: {names.structure_of(fit)}.")
    if rival is not None:
        found.append(
            f"Another structure fits about as well: {names.structure_of(rival)}. It gives "
            f"{phrases.shares_at(rival.weights, rival.centres[:, 0])}."
        )
    if scales:
        found.append(f"The fit is {scales}.")
    if fit.is_curved and fit.n_components > 1 and fit.data.n_columns == 1:
        found.append("The location given for each group is its median.")
    if analysis.uses_known:
        found.append(f"The fit allows for each row's '{analysis.data.selection.known}'.")
    if analysis.options.noise:
        found.append(
            f"The uniform noise component holds {phrases.share(fit.noise_share)} of the rows. "
            "The groups' shares refer to the remaining rows."
        )
    return found + (analysis.diagnosis() if fit.is_discrete else [])


def paragraph(analysis: "FiniteAnalysis") -> str:
    fit, column = analysis.fit, analysis.data.selection.known
    shape = f"{names.shape_name(fit)} distributions"
    if fit.family in names.TRUE_VALUES:
        shape = f"true values, observed with the {fit.family} in '{column}',"
    elif analysis.has_extra_spread:
        shape = f"normal distributions of true values, observed with the errors in '{column}',"
    scales = "" if names.is_lognormal(fit) else names.scales_phrase(fit)
    said = [" ".join(filter(None, ["We fitted a mixture of", shape, scales, "by EM"]))]
    said[0] += " (Dempster, Laird and Rubin 1977)."
    if fit.items:
        said = [classes.model_sentence(fit), *([f"The fit was {scales}."] if scales else [])]
    if analysis.options.known_labels:
        said.append(
            f"Rows with a label in '{analysis.data.selection.groups}' were fixed in that group."
        )
    if analysis.options.covariates:
        said.append(weight_model.method_sentence(analysis.options.covariates))
    if names.has_structure(fit):
        structure = names.structure_of(fit)
        said.append(f"The covariance structure (Celeux and Govaert 1995) was: {structure}.")
    left_open = {
        "number of components": analysis.fit is analysis.search,
        "family": analysis.families == "auto" and not analysis.uses_known,
        "structure": analysis.covariance == "auto" and names.has_structure(fit),
        "scale": analysis.chooses_scale,
    }
    if chosen := [what for what, is_open in left_open.items() if is_open]:
        said.append(
            f"We chose the {phrases.listed(chosen)} by BIC (Schwarz 1978), and computed every "
            "likelihood in the data's original units."
        )
    if analysis.fit is not analysis.search:
        said.append(f"We set the number of components to {fit.n_components}.")
    if analysis.options.noise:
        said.append("A uniform component over the range of the data accounted for outliers.")
    if fit.data.intervals is not None:
        said.append("Values known only to lie in a range were treated as censored.")
    if np.isnan(fit.data.values).any():
        said.append("Rows with missing values contributed the likelihood of their observed values.")
    return " ".join(said)
