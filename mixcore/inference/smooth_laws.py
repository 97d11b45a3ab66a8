"""One smooth law for the rows' true values: the one whose mixture with their noise is known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its slow parts when they are first used
from scipy.special import chdtri, expit, logit, logsumexp

from mixcore._shared.arrays import Floats
from mixcore.mixing import Binomial, Exponential, Normal, Poisson, StudentT

_SPREADS = np.log([1e-4, 30.0])  # the range searched, in the units of `_Law.unit`
_DROP = chdtri(1, 0.1) / 2  # in log-likelihood, at a one-sided 95% limit
_T_NODES, _T_WEIGHTS = np.polynomial.hermite_e.hermegauss(16)


class _Law(NamedTuple):
    """Its two parameters are a `place`, which may be any number, and a `spread` above 0."""

    name: str
    place: Callable[[float], float]  # of a mean
    prior: Callable[[float, float], Any]  # a SciPy distribution
    logpdf: Callable[[Floats, Floats, float, float], Floats]  # of values, given what is known


def _beta_shapes(place: float, spread: float) -> tuple[float, float]:
    return expit(place) / spread**2, expit(-place) / spread**2


_NORMAL = _Law(
    "normal",
    float,
    lambda place, spread: scipy.stats.norm(place, spread),
    lambda x, errors, place, spread: scipy.stats.norm.logpdf(x, place, np.hypot(errors, spread)),
)
_LAWS: dict[type, _Law] = {
    Normal: _NORMAL,
    Poisson: _Law(
        "gamma",
        np.log,
        lambda place, spread: scipy.stats.gamma(spread**-2, scale=np.exp(place) * spread**2),
        lambda x, exposures, place, spread: scipy.stats.nbinom.logpmf(
            x, spread**-2, 1 / (1 + exposures * np.exp(place) * spread**2)
        ),
    ),
    Binomial: _Law(
        "beta",
        logit,
        lambda place, spread: scipy.stats.beta(*_beta_shapes(place, spread)),
        lambda x, trials, place, spread: scipy.stats.betabinom.logpmf(
            x, trials, *_beta_shapes(place, spread)
        ),
    ),
    Exponential: _Law(
        "inverse gamma",
        np.log,
        lambda place, spread: scipy.stats.invgamma(spread**-2, scale=np.exp(place) / spread**2),
        lambda x, _, place, spread: scipy.stats.lomax.logpdf(
            x, spread**-2, scale=np.exp(place) / spread**2
        ),
    ),
}


def _with_t_errors(df: float) -> _Law:
    """A t is a normal whose variance varies, so the sum is an average over that variance."""
    variances = df / scipy.stats.chi2.isf(scipy.stats.norm.sf(_T_NODES), df)[:, None]
    shares = _T_WEIGHTS[:, None] / _T_WEIGHTS.sum()

    def logpdf(x: Floats, errors: Floats, place: float, spread: float) -> Floats:
        logs = _NORMAL.logpdf(x, errors * np.sqrt(variances), place, spread)
        return logsumexp(logs, axis=0, b=shares)

    return _NORMAL._replace(logpdf=logpdf)


@dataclass(frozen=True, eq=False)
class SmoothLaw:
    name: str
    prior: Any  # a frozen SciPy distribution
    loglik: float
    bic: float
    largest_sd: float  # that the rows allow, at 95%; infinite if they set no limit


def smooth_law(
    family: Any, x: Floats, known: Floats, weights: Floats, common: float
) -> SmoothLaw | None:
    """By maximum likelihood, starting from the `common` value. None if the family has no law."""
    law = _with_t_errors(family.df) if isinstance(family, StudentT) else _LAWS.get(type(family))
    if law is None or not np.isfinite(start := law.place(common) if common else 0.0):
        return None
    if law.name != "normal" and not common:  # every count is 0
        return None
    unit = max(float(np.ptp(x)), float(np.median(known))) if law.name == "normal" else 1.0

    def loss(shift: float, log_spread: float) -> float:
        logs = law.logpdf(x, known, start + unit * shift, unit * np.exp(log_spread))
        return -float(weights @ logs) / weights.sum()

    def prior(shift: float, log_spread: float) -> Any:
        return law.prior(start + unit * shift, unit * np.exp(log_spread))

    first = min(
        np.linspace(_SPREADS[0], _SPREADS[1], 14), key=lambda log_spread: loss(0.0, log_spread)
    )
    best = scipy.optimize.minimize(
        lambda both: loss(*both),
        [0.0, first],
        method="Nelder-Mead",
        bounds=[(-30, 30), _SPREADS],
        options={
            "initial_simplex": [[0, first], [0.1, first], [0, first + (-1) ** (first > 0) * 0.5]],
            "xatol": 1e-4,
            "fatol": 1e-4 / weights.sum(),
        },
    )
    shift, log_spread = best.x

    def excess(wider: float) -> float:
        return (loss(shift, wider) - best.fun) * weights.sum() - _DROP

    largest = np.inf
    if excess(_SPREADS[1]) > 0:
        largest = prior(
            shift, scipy.optimize.brentq(excess, log_spread, _SPREADS[1], xtol=1e-3)
        ).std()
    loglik = -best.fun * weights.sum()
    bic = 2 * np.log(weights.sum()) - 2 * loglik
    return SmoothLaw(law.name, prior(shift, log_spread), loglik, float(bic), float(largest))
