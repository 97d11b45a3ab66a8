"""What is said about a mixture of regressions."""

import numpy as np

from mixcore._shared.phrases import counted, listed, number, share
from mixcore.datasets.observations import Observations, occasions
from mixcore.regression import RegressionFit

FAMILIES = {"normal": "Normal", "t": "Student's t", "poisson": "Poisson", "binomial": "Binomial"}
RANDOM_EFFECTS = {
    None: "no random effects",
    "intercept": "a random intercept",
    "slope": "a random intercept and slope",
}
CITATIONS = (
    "DeSarbo, W. S. and Cron, W. L. (1988). A maximum likelihood methodology for clusterwise "
    "linear regression. Journal of Classification, 5, 249–282.",
    "Louis, T. A. (1982). Finding the observed information matrix when using the EM algorithm. "
    "Journal of the Royal Statistical Society B, 44, 226–233.",
)
MIXED_MODELS = (
    "Verbeke, G. and Lesaffre, E. (1996). A linear mixed-effects model with heterogeneity in the "
    "random-effects population. Journal of the American Statistical Association, 91, 217–221."
)
_MODELS = {
    "normal": "linear regressions with normal errors",
    "t": "linear regressions with Student's t errors",
    "poisson": "Poisson regressions with a log link",
    "binomial": "binomial regressions with a logit link",
}
_CURVES = {"quadratic": "a quadratic", "spline": "a natural cubic spline with four knots"}
_CLOSE = 6.0  # in BIC


def unit_of(fit: RegressionFit) -> str:
    return "row" if fit.setting.subject_name is None else "subject"


def found(fit: RegressionFit, data: Observations, curve: str) -> str:
    response, first = data.long.x.columns[0], data.predictors.columns[0]
    about = f"'{response}' against '{first}'"
    kind = (
        "trajectory"
        if fit.model.observations.sizes.max() > 1
        else "regression line"
        if curve == "straight" and not fit.is_discrete
        else "regression curve"
    )
    units = counted(round(fit.data.total), unit_of(fit))
    if fit.n_components == 1:
        return f"One {kind} of {about} describes all {units}."
    kinds = "trajectories" if kind == "trajectory" else f"{kind}s"
    shares = listed([share(weight) for weight in fit.weights])
    said = f"{fit.n_components} {kinds} of {about} describe {shares} of the {units}."
    if curve != "straight" or fit.is_discrete or fit.setting.design.levels[0] is not None:
        return said
    slopes = fit.coefficients["estimate"].to_numpy().reshape(fit.n_components, -1)[:, 1]
    return f"{said} Their slopes are {listed([number(s, 10 * np.ptp(slopes)) for s in slopes])}."


def against_others(
    fit: RegressionFit, suggested: RegressionFit, others: list[RegressionFit]
) -> str:
    if fit.n_components != suggested.n_components:
        return f"You chose this number. BIC suggests {counted(suggested.n_components, 'group')}."
    rivals = [other for other in others if other.n_components != fit.n_components]
    if not rivals:
        return ""
    rival = min(rivals, key=lambda other: other.bic)
    groups, lead = counted(rival.n_components, "group"), rival.bic - fit.bic
    if lead < 0:
        return (
            f"BIC is lower with {groups}, but one of them has few rows and almost no residual "
            "variance."
        )
    if lead >= _CLOSE:
        return ""
    return f"A model with {groups} fits almost as well: its BIC is only {lead:.1f} higher."


def remarks(fit: RegressionFit, data: Observations) -> list[str]:
    said = []
    if unit_of(fit) == "subject" and fit.family == "normal":
        said.append(f"Within a group, subjects have {RANDOM_EFFECTS[fit.random]}.")
    if data.roles.wide:
        times = listed([f"{time:g}" for time in occasions(data.selection.columns).values()])
        said.append(f"The columns are treated as repeated measurements, made at the times {times}.")
    if others := [f"'{name}'" for name in data.predictors.columns[1:]]:
        said.append(f"The curves are drawn with {listed(others)} held at the sample average.")
    return said


def level_caution(fit: RegressionFit) -> str | None:
    """Groups that need be no more than subjects who differ in level."""
    if fit.n_components == 1 or unit_of(fit) == "row" or fit.random is not None:
        return None
    if any(other.random for other in fit.candidates):
        return None
    return (
        "This model has no random effects, so subjects who differ only in their overall level "
        "can also form groups. Parallel curves may therefore be parts of one population."
    )


def paragraph(fit: RegressionFit, data: Observations, curve: str, is_chosen: bool) -> str:
    names = [f"'{name}'" for name in data.predictors]
    names[0] = f"{_CURVES[curve]} in {names[0]}" if curve in _CURVES else names[0]
    said = [
        f"We fitted a mixture of {_MODELS[fit.family]} (DeSarbo and Cron 1988) of "
        f"'{data.long.x.columns[0]}' on {listed(names)}, by EM from random starts. Every "
        "coefficient could differ between the groups."
    ]
    if fit.is_discrete and data.roles.out_of:
        role = "exposure" if fit.family == "poisson" else "number of trials"
        said.append(f"The {role} was '{data.roles.out_of}'.")
    if unit_of(fit) == "subject":
        said.append(
            f"The {data.is_complete.sum():,} observations came from {len(fit.data):,} subjects. "
            "All of a subject's observations belonged to one group, and the sample size in BIC "
            "was the number of subjects."
        )
    if fit.random:
        said.append(
            f"Each group was a linear mixed model with {RANDOM_EFFECTS[fit.random]} (Verbeke and "
            "Lesaffre 1996)."
        )
    if covariates := [f"'{name}'" for name in data.roles.covariates]:
        said.append(f"The groups' shares depended on {listed(covariates)}, by a multinomial logit.")
    how = "We chose" if is_chosen else "BIC chose"
    said.append(
        f"{how} {counted(fit.n_components, 'group')}. Standard errors come from the observed "
        "information (Louis 1982), and are conditional on that number of groups."
    )
    return " ".join(said)
