"""Phrases that the methods' sentences share."""

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted, shares_at
from mixcore._shared.results import Fit
from mixcore.datasets.dataset import Dataset
from mixcore.mixing import MixingFit

WANG = (
    "Wang, Y. (2007). On fast computation of the non-parametric maximum likelihood estimate of a "
    "mixing distribution. Journal of the Royal Statistical Society B, 69, 185–198."
)
PILLA = (
    "Pilla, R. S., Bartolucci, F. and Lindsay, B. G. Model building for semiparametric mixtures. "
    "Preprint."
)


def groups_found(fit: Fit, noun: str, data: Dataset) -> str:
    return shares_found(fit.weights, noun, data.in_own_units(fit.means))


def shares_found(weights: Floats, noun: str, centres: Floats) -> str:
    """The `centres` (k, d) are named only if there is one column."""
    if len(weights) == 1:
        return f"One {noun}"
    places = centres[:, 0] if centres.shape[1] == 1 else None
    return f"{counted(len(weights), noun)}: {shares_at(weights, places)}"


def stopped(fit: Fit, algorithm: str) -> str:
    """A search counts only its last run's steps, so their number would mislead if it converged."""
    steps = counted(fit.n_iter, "step")
    outcome = "converged" if fit.converged else f"had not converged after {steps}, and stopped"
    return f"{algorithm} {outcome} at log-likelihood {fit.loglik:,.2f}"


def distance_from_maximum(fit: MixingFit) -> str:
    if fit.solver == "refine":
        return (
            f"{stopped(fit, 'Continuous EM')}. That is a local maximum, at which the "
            "components' variance is estimated too."
        )
    least = max(fit.max_gradient, 1e-6)
    scale = 10.0 ** np.floor(np.log10(least))
    bound = f"{np.ceil(least / scale) * scale:,.6f}".rstrip("0").rstrip(".")
    start = f"The log-likelihood, {fit.loglik:,.4f}, is within {bound} of the highest possible"
    if fit.allowed_support is not None:
        return f"{start} on the allowed support points."
    if fit.means.shape[1] > 1:
        return (
            f"{start}, as far as a search of the gradient function can tell. With several "
            "columns, that bound is not guaranteed."
        )
    return f"{start}."


def starts_sentence(starts_at_best: tuple[int, int] | None, k: int, whose: str = "") -> str:
    if starts_at_best is None or k == 1:
        return ""
    at_best, n_starts = starts_at_best
    said = f"{at_best} of {n_starts} random starts reached the best maximum{whose}."
    said += " That maximum was found from a start that was not random." * (at_best == 0)
    return said + " Try another seed, to see whether there is a higher one." * (at_best < 2)
