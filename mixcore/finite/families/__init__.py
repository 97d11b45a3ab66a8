"""The families that a finite mixture can have. A new one is a file here, and a line in FAMILIES."""

from typing import NamedTuple

import numpy as np

from mixcore._shared.errors import InputError
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.items import CategoricalFamily, OrdinalFamily
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.families.normal import NormalFamily
from mixcore.finite.families.univariate import (
    Beta,
    BinomialFamily,
    CountFamily,
    Gamma,
    KnownErrorFamily,
    Weibull,
)
from mixcore.mixing import Binomial, Exponential, NegativeBinomial, Normal, Poisson, StudentT
from mixcore.mixing.families import Family


class FamilyEntry(NamedTuple):
    name: str
    title: str  # completes "3 ... components"
    model: type[ComponentFamily]
    df: float | None = np.inf
    fixed_spread: float | None = None

    @property
    def takes_scale(self) -> bool:
        return self.model in (NormalFamily, KnownErrorFamily) and self.name != "lognormal"

    @property
    def is_location_scale(self) -> bool:
        return issubclass(self.model, LocationScaleFamily)

    @property
    def has_spread(self) -> bool:
        return self.is_location_scale and self.fixed_spread is None


FAMILIES = {
    entry.name: entry
    for entry in (
        FamilyEntry("normal", "normal", NormalFamily),
        FamilyEntry("t", "Student's t", NormalFamily, df=None),
        FamilyEntry("lognormal", "lognormal", NormalFamily),
        FamilyEntry("gamma", "gamma", Gamma),
        FamilyEntry("weibull", "Weibull", Weibull),
        FamilyEntry("beta", "beta", Beta),
        FamilyEntry("poisson", "Poisson", CountFamily, fixed_spread=0.0),
        FamilyEntry("negative_binomial", "negative binomial", CountFamily),
        FamilyEntry("categorical", "categorical", CategoricalFamily),
        FamilyEntry("ordinal", "ordinal", OrdinalFamily),
    )
}
IN_ANY_COLUMNS = ("normal", "t")  # with correlations between the columns
ITEM_FAMILIES = ("categorical", "ordinal")
SPREAD_AND_ERRORS = FamilyEntry("normal with known errors", "normal", KnownErrorFamily)


def entry_of(family: Family) -> FamilyEntry:
    """A family of `npmle` has nothing to estimate but each component's true value."""
    if isinstance(family, Normal) and family.extra_spread:
        return SPREAD_AND_ERRORS
    if isinstance(family, Normal):
        return FamilyEntry("known errors", "true value", KnownErrorFamily, fixed_spread=0.0)
    if isinstance(family, StudentT) and not family.is_vector:
        return FamilyEntry("estimated errors", "true value", KnownErrorFamily, family.df, 0.0)
    if isinstance(family, NegativeBinomial):
        return FAMILIES["negative_binomial"]._replace(fixed_spread=1 / family.size)
    if isinstance(family, Poisson):
        return FAMILIES["poisson"]
    if isinstance(family, Binomial):
        return FamilyEntry("binomial", "binomial", BinomialFamily, fixed_spread=0.0)
    if isinstance(family, Exponential):
        return FamilyEntry("exponential", "exponential", Gamma, fixed_spread=1.0)
    raise InputError(
        f"finite_mixture cannot use this {type(family).__name__} family. For several columns, "
        "give 'normal' or 't' and a covariance structure."
    )
