"""Phrases that the methods' sentences share."""

from collections.abc import Sequence

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.results import Fit
from mixcore.mixing import MixingFit

WANG = (
    "Wang, Y. (2007). On fast computation of the non-parametric maximum likelihood estimate of a "
    "mixing distribution. Journal of the Royal Statistical Society B, 69, 185–198."
)
PILLA = (
    "Pilla, R. S., Bartolucci, F. and Lindsay, B. G. Model building for semiparametric mixtures. "
    "Preprint."
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def share(weight: float) -> str:
    if weight < 0.0995:
        return f"{100 * weight:.2g}%"
    return f"{weight:.0%}" if weight < 0.99 else f"{weight:.2%}"


def number(value: float, spread: float = np.inf) -> str:
    """Three digits, or as many more as it takes to resolve a hundredth of `spread`."""
    if not 1e-4 < abs(value) < 1e15:
        return f"{value:.3g}"
    decimals = max(0, 2 - int(np.floor(np.log10(min(abs(value), spread or np.inf)))))
    return f"{value:,.{min(decimals, 12)}f}"


def shares_at(weights: Floats, places: Floats | None, preposition: str = "near") -> str:
    """Such as "30% near 2.10 and 70% near 5.30". Of many, the heaviest few."""
    chosen = np.arange(len(weights)) if len(weights) <= 4 else np.argsort(-weights)[:3]
    parts = [share(weight) for weight in weights[chosen]]
    if places is not None:
        at = [number(place, 10 * np.ptp(places)) for place in places[chosen]]
        parts = [f"{part} {preposition} {place}" for part, place in zip(parts, at, strict=True)]
    return "the largest hold " * (len(chosen) < len(weights)) + listed(parts)


def groups_found(fit: Fit, noun: str) -> str:
    if fit.n_components == 1:
        return f"One {noun}"
    places = fit.means[:, 0] if fit.means.shape[1] == 1 else None
    return f"{counted(fit.n_components, noun)}: {shares_at(fit.weights, places)}"


def stopped(fit: Fit, algorithm: str) -> str:
    outcome = "converged in" if fit.converged else "had not converged after"
    return (
        f"{algorithm} {outcome} {counted(fit.n_iter, 'step')} at log-likelihood {fit.loglik:,.2f}"
    )


def distance_from_maximum(fit: MixingFit) -> str:
    if fit.solver == "refine":
        return f"{stopped(fit, 'Continuous EM')}. That is a local maximum, with the spread free."
    least = max(fit.max_gradient, 1e-6)
    scale = 10.0 ** np.floor(np.log10(least))
    bound = f"{np.ceil(least / scale) * scale:,.6f}".rstrip("0").rstrip(".")
    start = f"The log-likelihood, {fit.loglik:,.4f}, is within {bound} of the highest possible"
    if fit._candidates is not None:
        return f"{start} on the allowed support points."
    if fit.means.shape[1] > 1:
        return f"{start}, going by a search of the gradient: in several columns that is no proof."
    return f"{start}."
