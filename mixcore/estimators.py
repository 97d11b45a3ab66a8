"""`finite_mixture` and `explore` as scikit-learn estimators. They need the extra `sklearn`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.categories import may_hold_categories
from mixcore._shared.numerics import as_effective_counts
from mixcore._shared.results import Fit
from mixcore.finite import FiniteFit, finite_mixture
from mixcore.groups import explore
from mixcore.groups.result import GroupFit

try:
    from sklearn.base import BaseEstimator, ClusterMixin, DensityMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'mixcore.estimators needs scikit-learn 1.6 or later: pip install "mixcore[sklearn]"'
    ) from error

__all__ = ["FiniteMixture", "GroupFinder"]

_CELLS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}


def _holds_words(x: Data) -> bool:
    return isinstance(x, pd.DataFrame) and may_hold_categories(x)


class _Mixture(BaseEstimator, ABC):
    random_state: Any

    @abstractmethod
    def _fit(self, x: Data, **shared: Any) -> Fit: ...

    def fit(self, X: Data, y: Any = None, sample_weight: Data = None) -> Self:
        """NaN is a missing cell, and `y` is ignored. A DataFrame may hold words and categories.

        `sample_weight` holds frequencies. Weights that add up to 1 or less can only be relative,
        so they are scaled to their effective sample size.
        """
        self._has_words = _holds_words(X)
        rows = self._validated(X, ensure_min_samples=2)
        if sample_weight is not None and not np.any(np.asarray(sample_weight)):
            raise ValueError("Every sample weight is zero, so there is nothing to fit.")
        if sample_weight is not None and 0 < np.asarray(sample_weight).sum() < 1 + 1e-6:
            sample_weight = as_effective_counts(np.asarray(sample_weight, dtype=float))
        names = getattr(self, "feature_names_in_", None)
        x = rows if names is None or self._has_words else pd.DataFrame(rows, columns=names)
        self.fit_ = fit = self._fit(x, sample_weight=sample_weight, seed=self._seed())
        self.n_components_, self.weights_, self.means_ = fit.n_components, fit.weights, fit.means
        self.converged_, self.n_iter_ = fit.converged, fit.n_iter
        self.labels_ = fit.predict(rows)
        return self

    def fit_predict(self, X: Data, y: Any = None, sample_weight: Data = None) -> Ints:
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: Data) -> Ints:
        """Each row's likeliest group, from 0."""
        rows = self._checked(X)
        return self.fit_.predict(rows)

    def predict_proba(self, X: Data) -> Floats:
        """Each row's probability of belonging to each group, shape (n, k)."""
        rows = self._checked(X)
        return self.fit_.posterior(rows)

    def score_samples(self, X: Data) -> Floats:
        """Each row's log-likelihood, in the data's own units."""
        rows = self._checked(X)
        return self.fit_.logpdf(rows)

    def score(self, X: Data, y: Any = None, sample_weight: Data = None) -> float:
        """The mean log-likelihood of a row, which a grid search maximises."""
        return float(np.average(self.score_samples(X), weights=sample_weight))

    def _checked(self, x: Data) -> Data:
        check_is_fitted(self)
        return self._validated(x, reset=False)

    def _validated(self, x: Data, **checks: Any) -> Data:
        if self._has_words:  # the library checks the cells, and scikit-learn only the names
            return validate_data(self, x, skip_check_array=True, **checks)
        return validate_data(self, x, **checks, **_CELLS)

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class FiniteMixture(DensityMixin, _Mixture):
    """A finite mixture, with whatever is left open chosen by BIC.

    Parameters
    ----------
    n_components, family, covariance, scale, noise, max_components, n_starts
        As for `mixcore.finite_mixture`.
    random_state : int, RandomState or None

    Attributes
    ----------
    fit_ : FiniteFit
    n_components_, weights_, means_, labels_, converged_, n_iter_, bic_

    Examples
    --------
    >>> from mixcore.estimators import FiniteMixture
    >>> FiniteMixture(2).fit_predict([[1.0], [1.2], [0.9], [7.0], [7.3], [6.8]])
    array([0, 0, 0, 1, 1, 1])
    """

    score = _Mixture.score  # the mixin's is a placeholder

    def __init__(
        self,
        n_components: int | None = None,
        *,
        family: Any = "normal",
        covariance: str | Sequence[str] = "auto",
        scale: str | Sequence[str | None] | None = None,
        noise: bool = False,
        max_components: int = 12,
        n_starts: int = 12,
        random_state: Any = 0,
    ) -> None:
        self.n_components, self.family, self.covariance = n_components, family, covariance
        self.scale, self.noise, self.max_components = scale, noise, max_components
        self.n_starts, self.random_state = n_starts, random_state

    def _fit(self, x: Data, **shared: Any) -> FiniteFit:
        options = {k: v for k, v in self.get_params(deep=False).items() if k != "random_state"}
        fit = finite_mixture(x, **options, **shared)
        self.bic_ = fit.bic
        return fit


class GroupFinder(ClusterMixin, _Mixture):
    """The populations that `mixcore.explore` finds. There is nothing to tune.

    Parameters
    ----------
    random_state : int, RandomState or None

    Attributes
    ----------
    fit_ : GroupFit
    n_components_, weights_, means_, labels_, converged_, n_iter_
        The components are the groups.
    evidence_, summary_, outliers_
        As the attributes of the fit.

    Examples
    --------
    >>> import numpy as np
    >>> from mixcore.estimators import GroupFinder
    >>> GroupFinder().fit(np.random.default_rng(0).lognormal(size=(300, 1))).evidence_
    'one'
    """

    fit_predict = _Mixture.fit_predict  # the mixin's does not name sample_weight

    def __init__(self, *, random_state: Any = 0) -> None:
        self.random_state = random_state

    def _fit(self, x: Data, **shared: Any) -> GroupFit:
        fit = explore(x, **shared)
        self.evidence_, self.summary_, self.outliers_ = fit.evidence, fit.summary, fit.outliers
        return fit
