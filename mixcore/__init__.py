"""Mixture models: how many populations do these data hold, and what does each look like?"""

from mixcore._shared.errors import InputError
from mixcore.gaussian import gaussian_mixture
from mixcore.inference.cuts import cutoffs
from mixcore.inference.delta import choose_delta
from mixcore.inference.resampling import bootstrap
from mixcore.kernel import npem
from mixcore.logconcave import logconcave_mixture
from mixcore.mixing import (
    Binomial,
    Exponential,
    MultivariateNormal,
    Normal,
    Poisson,
    StudentT,
    npmle,
    refine,
    sieve,
)
from mixcore.tables.reading import read_table

__all__ = [
    "Binomial",
    "Exponential",
    "InputError",
    "MultivariateNormal",
    "Normal",
    "Poisson",
    "StudentT",
    "bootstrap",
    "choose_delta",
    "cutoffs",
    "gaussian_mixture",
    "logconcave_mixture",
    "npem",
    "npmle",
    "read_table",
    "refine",
    "sieve",
]
