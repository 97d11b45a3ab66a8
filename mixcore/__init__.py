"""Mixture models: how many populations do these data hold, and what does each look like?

Start with `explore`. `Fit` describes what every fit has. The functions share these arguments,
where they apply:

x : array_like, Series or DataFrame, shape (n,) or (n, d)
    Each function says whether it also takes missing cells and `Intervals`.
sample_weight : array_like, shape (n,)
    Frequencies. The result is the same as if each row were repeated that many times.
seed : int, default 0
    The same call gives the same result.
n_starts, max_iter, tol
    The number of random starts, the most iterations, and the convergence tolerance.
progress : callable
    Called with an object that has `fraction`, `message` and `preview`, always in the caller's
    thread. It cancels the work by raising.
executor : concurrent.futures.Executor
    For starts, folds, resamples and columns. By default, a thread for each core. Results do not
    depend on it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mixcore._shared.errors import InputError
    from mixcore._shared.intervals import Intervals
    from mixcore._shared.results import Fit
    from mixcore.finite import finite_mixture
    from mixcore.gaussian import gaussian_mixture
    from mixcore.groups import dip_test, explore, screen
    from mixcore.inference.association import explain
    from mixcore.inference.cuts import cutoffs
    from mixcore.inference.delta import choose_delta
    from mixcore.inference.effects import membership_effects
    from mixcore.inference.outcomes import outcome_means
    from mixcore.inference.resampling import bootstrap
    from mixcore.inference.stability import stability
    from mixcore.kernel import npem
    from mixcore.logconcave import logconcave_mixture
    from mixcore.mixing import (
        Binomial,
        Exponential,
        MultivariateNormal,
        NegativeBinomial,
        Normal,
        Poisson,
        StudentT,
        npmle,
        refine,
        sieve,
    )
    from mixcore.regression import regression_mixture
    from mixcore.tables.reading import read_table

__version__ = "1.1.0"

__all__ = [
    "Binomial",
    "Exponential",
    "Fit",
    "InputError",
    "Intervals",
    "MultivariateNormal",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "StudentT",
    "bootstrap",
    "choose_delta",
    "cutoffs",
    "dip_test",
    "explain",
    "explore",
    "finite_mixture",
    "gaussian_mixture",
    "logconcave_mixture",
    "membership_effects",
    "npem",
    "npmle",
    "outcome_means",
    "read_table",
    "refine",
    "regression_mixture",
    "screen",
    "sieve",
    "stability",
]

# Each name is loaded on first use, so that the app's server can start before the numerics.
_HOMES = {
    "Fit": "_shared.results",
    "InputError": "_shared.errors",
    "Intervals": "_shared.intervals",
    "bootstrap": "inference.resampling",
    "choose_delta": "inference.delta",
    "cutoffs": "inference.cuts",
    "explain": "inference.association",
    "dip_test": "groups",
    "explore": "groups",
    "finite_mixture": "finite",
    "gaussian_mixture": "gaussian",
    "logconcave_mixture": "logconcave",
    "membership_effects": "inference.effects",
    "npem": "kernel",
    "outcome_means": "inference.outcomes",
    "read_table": "tables.reading",
    "regression_mixture": "regression",
    "screen": "groups",
    "stability": "inference.stability",
}


def __dir__() -> list[str]:
    return list(__all__)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mixcore' has no attribute {name!r}")
    return getattr(import_module(f"mixcore.{_HOMES.get(name, 'mixing')}"), name)
