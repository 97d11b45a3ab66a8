"""The names that are shown for a finite mixture's family, structure, scales and groups."""

from typing import Any

import numpy as np

from mixcore._shared import phrases
from mixcore._shared.scales import LOG, RAW
from mixcore.finite import FiniteFit
from mixcore.finite.families import FAMILIES, SPREAD_AND_ERRORS
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.families.normal import ONE_COLUMN, STRUCTURES

TRUE_VALUES = ("known errors", "estimated errors")
# What the code E makes equal in one column, by family.
_DISPERSIONS = {
    **dict.fromkeys(("normal", "gaussian"), "variances"),
    **dict.fromkeys(("lognormal", "gamma", "weibull"), "coefficients of variation"),
    **dict.fromkeys(("t", "student's t"), "scale parameters"),
    **dict.fromkeys(("negative_binomial", "negative binomial"), "size parameters"),
    "beta": "precision parameters",
}
_ANY_DISPERSION = "dispersion parameters"
MOST_LISTED = 5  # groups in a sentence
_TITLES = {"sd": "SD", "df": "Degrees of freedom", "meanlog": "Mean of log", "sdlog": "SD of log"}


def structure_name(code: str, *shapes: str) -> str:
    """`shapes` are the families that the name must cover, as keys or as `shape_name` gives them."""
    name = (STRUCTURES | ONE_COLUMN)[code]
    if code in ONE_COLUMN:
        kinds = {_DISPERSIONS.get(shape.lower(), _ANY_DISPERSION) for shape in shapes}
        name = name.replace("variances", kinds.pop() if len(kinds) == 1 else _ANY_DISPERSION)
    return f"{name} ({code})"


def structure_of(fit: FiniteFit) -> str:
    return structure_name(fit.covariance, shape_name(fit))


def has_structure(fit: FiniteFit) -> bool:
    """Whether its components have a dispersion parameter, which they may or may not share."""
    has_spread = fit.family in FAMILIES and FAMILIES[fit.family].has_spread
    return bool(fit.covariance) and (has_spread or fit.family in ("mixed", SPREAD_AND_ERRORS.name))


def has_profiles(fit: FiniteFit) -> bool:
    """Whether it is drawn as a line across the columns, having no curve or ellipse."""
    return not isinstance(fit.model, LocationScaleFamily) and (
        fit.data.n_columns > 1 or bool(fit.items)
    )


def is_lognormal(fit: FiniteFit) -> bool:
    return fit.family in ("normal", "lognormal") and set(fit.model.scales) == {LOG}


def shape_name(fit: FiniteFit) -> str:
    """Completes "2 ... groups"."""
    if is_lognormal(fit):
        return "lognormal"
    if fit.family in ("normal", SPREAD_AND_ERRORS.name):
        return "Gaussian"
    return FAMILIES[fit.family].title if fit.family in FAMILIES else fit.family


def scales_phrase(fit: FiniteFit) -> str:
    """Such as "on a logarithmic scale for 'mass'". Empty if no column is transformed."""
    parts, scales = [], fit.model.scales
    for scale in dict.fromkeys(scales):
        names = [f"'{n}'" for n, own in zip(fit.data.names, scales, strict=True) if own is scale]
        if scale is not RAW:
            which = phrases.listed(names) if len(names) < 4 else f"{len(names)} columns"
            parts.append(scale.title if len(names) == len(scales) else f"{scale.title} for {which}")
    return f"on {phrases.listed(parts)}" if parts else ""


def model_name(fit: FiniteFit) -> str:
    """Short enough for a table's cell."""
    shape = "true values" if fit.family in TRUE_VALUES else shape_name(fit)
    shape = "a family for each column" if fit.family == "mixed" else shape
    names = set(fit.scales)
    parts = [shape[0].upper() + shape[1:]]
    if not is_lognormal(fit) and any(fit.scales) and fit.family != "mixed":
        parts.append("a scale for each column" if len(names) > 1 else f"{fit.scales[0]} scale")
    if has_structure(fit) and (fit.n_components > 1 or fit.data.n_columns > 1):
        name = structure_of(fit)
        parts.append(name[0].lower() + name[1:])
    return ", ".join(parts)


def groups_found(fit: FiniteFit, noun: str = "group") -> str:
    if fit.items:
        if fit.n_components == 1:
            return "One latent class"
        shares = phrases.shares_at(fit.weights, None, ["near"] * fit.n_components, MOST_LISTED)
        return f"{fit.n_components} latent classes: {shares}"
    is_value, single = fit.family in TRUE_VALUES, fit.data.n_columns == 1
    noun, places = "true value" if is_value else f"{shape_name(fit)} {noun}", fit.centres[:, 0]
    if fit.n_components == 1:
        what = "" if is_value else "with median " if fit.is_curved else "with mean "
        return f"One {noun}, {what}{phrases.number(places[0])}" if single else f"One {noun}"
    words = ["at" if is_value else "near"] * fit.n_components
    if fit.data.bounds is not None:
        limits = fit.hiding_limits()
        words = np.select([places < limits, places > limits], ["below", "above"], words[0]).tolist()
        places = np.where(np.isnan(limits), places, limits)
    shares = phrases.shares_at(fit.weights, places if single else None, words, MOST_LISTED)
    return f"{phrases.counted(fit.n_components, noun)}: {shares}"


def described(fit: FiniteFit) -> dict[str, Any]:
    """The columns of a table of its groups. Those in the user's units come first."""
    table, names = {}, fit.data.names
    if fit.is_curved and fit.family != "lognormal":
        table = {f"Median of {name}": fit.centres[:, j] for j, name in enumerate(names)}
        if fit.family == "normal" and len(names) == 1:
            table[f"Mean of {names[0]}"] = fit.means[:, 0]
    for name, values in fit.parameters.drop(columns="weight").items():
        word, *rest = name.split(" ", 1)
        word = _TITLES.get(word, word[0].upper() + word[1:])
        table[" ".join([word, *rest])] = values.to_numpy()
    return table
