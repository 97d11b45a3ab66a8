"""What noisy rows say of their true values: whether they differ, how much, and in what pattern."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.numerics import merge_ties
from mixcore._shared.tasks import Callback
from mixcore._shared.validation import as_sample
from mixcore.finite import FiniteFit, finite_mixture
from mixcore.finite.families import SPREAD_AND_ERRORS
from mixcore.finite.moderation import Moderation
from mixcore.inference.homogeneity import Homogeneity, homogeneity_test
from mixcore.inference.smooth_laws import SmoothLaw, smooth_law
from mixcore.mixing import Normal, Poisson, StudentT
from mixcore.mixing.families import Family

LEVEL = 0.05
MOST_VALUES = 8
_PLAINLY_BETTER = 6.0  # in BIC: enough for values to differ although the test does not say so
_BENEFIT_OF_DOUBT = 2.0  # in BIC: given to one smooth law, which claims less than groups do
_VALLEY = 0.5  # of the lower peak: the most that the density between two groups may be
_POISSON_SIZE = 1e4  # a negative binomial of this size is a Poisson for any purpose


@dataclass(frozen=True, eq=False)
class TrueValues:
    """Three accounts of the true values: one `common` to all, the `fewest`, or a smooth `law`.

    With normal errors, the `fewest` may be groups that each have a spread of their own.
    """

    test: Homogeneity | None  # None if the noise was itself estimated from the rows' scatter
    common: float
    common_bic: float
    fewest: FiniteFit  # chosen by BIC
    law: SmoothLaw | None
    one_peak_bic: float = np.inf  # of several normal laws that add up to one peak, if they are best

    @property
    def has_spread(self) -> bool:
        return self.fewest.family == SPREAD_AND_ERRORS.name

    @property
    def spreads(self) -> Floats:
        """The SD of the true values within each of the `fewest`."""
        return self.fewest.parameters["sd"].to_numpy() if self.has_spread else 0 * self.values

    @property
    def widths(self) -> Floats:
        """How far each of the `fewest` reaches, beside the others."""
        return _widths(self.fewest) if self.has_spread else np.ones(len(self.values))

    @property
    def values(self) -> Floats:
        """Those of `fewest`, whose shares are its `weights`."""
        return _values_of(self.fewest)

    @property
    def is_significant(self) -> bool:
        return self.test is not None and self.test.p_value < LEVEL

    @property
    def verdict(self) -> Literal["one", "smooth", "several"]:
        smooth = np.inf if self.law is None else min(self.law.bic, self.one_peak_bic)
        several = self.fewest.bic if self.fewest.n_components > 1 else np.inf
        needed = self.common_bic - (_PLAINLY_BETTER if self.test else 0.0)
        if min(smooth, several) >= (np.inf if self.is_significant else needed):
            return "one"
        return "smooth" if smooth < several + _BENEFIT_OF_DOUBT else "several"

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and SD of the true values, going by the verdict. They may be infinite."""
        if self.verdict == "one":
            return self.common, 0.0
        if self.verdict == "smooth" and self.law is not None:
            return float(self.law.prior.mean()), float(self.law.prior.std())
        mean = float(self.fewest.weights @ self.values)
        squares = (self.values - mean) ** 2 + self.spreads**2
        return mean, float(np.sqrt(self.fewest.weights @ squares))


def true_values(
    x: Data,
    family: Family,
    *,
    sample_weight: Data = None,
    noise_is_estimated: bool = False,
    progress: Callback | None = None,
) -> TrueValues:
    """For one column of exact values, and a family of `npmle`."""
    sample = as_sample(x, sample_weight)
    model: Any = {
        "family": family,
        "sample_weight": sample_weight,
        "tol": 1e-5,
        "progress": progress,
    }
    one = finite_mixture(x, 1, **model)
    fewest = finite_mixture(x, max_components=MOST_VALUES, n_starts=6, **model)
    one_peak_bic = np.inf
    if isinstance(family, Normal) and fewest.n_components > 1:
        model["family"] = Normal(family.sd, extra_spread=True)
        spread = finite_mixture(x, max_components=MOST_VALUES, n_starts=6, **model)
        if spread.n_components > 1 and spread.bic < fewest.bic:
            groups = spread
            while 1 < (n_peaks := _count_peaks(groups)) < groups.n_components:
                groups = finite_mixture(x, n_peaks, n_starts=6, **model)
            fewest, one_peak_bic = (groups, np.inf) if n_peaks > 1 else (fewest, spread.bic)
    family, common = _moderated(family, sample.weights), float(_values_of(one)[0])
    counted = sample.weights > 0
    table, weights, _ = merge_ties(family.table(sample.values)[counted], sample.weights[counted])
    known, estimates = family.known_in(table), family.best_parameters(table)[:, 0]
    if np.ptp(estimates) == 0:
        common = float(estimates[0])
    test = homogeneity_test(family, estimates, known, weights, common)
    law = smooth_law(family, table[:, 0], known, weights, common)
    return TrueValues(
        None if noise_is_estimated else test, common, one.bic, fewest, law, one_peak_bic
    )


def _widths(fit: FiniteFit) -> Floats:
    """Each group's SD, blurred by half a typical error, since finer detail cannot be seen."""
    errors = fit.setting.rows.known
    assert errors is not None
    return np.hypot(fit.parameters["sd"].to_numpy(), np.median(errors) / 2)


def _count_peaks(fit: FiniteFit) -> int:
    """Of the true values' density. A skewed population takes several laws, but has no valley."""
    values, widths = _values_of(fit), _widths(fit)
    grid = np.sort((values + widths * np.linspace(-4, 4, 81)[:, None]).ravel())
    density = np.exp(-0.5 * ((grid[:, None] - values) / widths) ** 2) @ (fit.weights / widths)
    n_peaks, peak, valley = 1, 0.0, np.inf
    for height in density:
        if valley < _VALLEY * min(peak, height):
            n_peaks, peak, valley = n_peaks + 1, height, height
        elif height > peak:
            peak = valley = height
        valley = min(valley, height)
    return n_peaks


def _values_of(fit: FiniteFit) -> Floats:
    return fit.parameters.iloc[:, 1].to_numpy()


def _moderated(family: Family, weights: Floats) -> Family:
    """Errors that are themselves estimates are shrunk together, as in `finite_mixture`."""
    if not (isinstance(family, StudentT) and family.per_row):
        return family
    moderation = Moderation.of(family.known, weights, family.df)
    return StudentT(moderation(family.known), moderation.total_df)


def overdispersion_size(x: Data, exposure: Data, sample_weight: Data = None) -> float:
    """The size that negative binomial components share, in the mixture of them that BIC prefers.

    With exposures it is that of a single one, which is too small if there are groups.
    """
    sample = as_sample(x, sample_weight)
    if np.ndim(exposure) == 0:
        model: Any = {"family": "negative_binomial", "covariance": "E", "tol": 1e-5}
        fit = finite_mixture(x, max_components=MOST_VALUES, sample_weight=sample_weight, **model)
        return min(float(fit.parameters["size"].iloc[0]), _POISSON_SIZE)
    counts, weights = sample.values[:, 0], sample.weights
    rate = float(weights @ counts / (weights @ exposure))
    law = smooth_law(Poisson(exposure), counts, exposure, weights, rate)
    return _POISSON_SIZE if law is None else min(float(law.prior.args[0]), _POISSON_SIZE)
