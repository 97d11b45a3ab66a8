"""The modes of a fitted density, and the saddles between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import gammaln

from mixcore._shared.arrays import Floats
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, Scale
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.families.location_scale.layout import INVERSE_DF
from mixcore.finite.families.univariate import CountFamily, UnivariateFamily
from mixcore.finite.result import FiniteFit

_ALONG = np.linspace(0, 1, 81)
# Where one component is far the narrower, nearly all of a ridgeline lies at one end of its range.
_RIDGE = np.unique(np.r_[0.0, 1 / (1 + np.exp(np.linspace(-9, 9, 55))), _ALONG[::4]])


def axes_of(model: ComponentFamily) -> tuple[Scale, ...]:
    """The scales on which a component is nearly normal, and so on which peaks are judged."""
    if isinstance(model, CountFamily):
        return (LOG.shifted(0.5),)
    return (model.working,) if isinstance(model, UnivariateFamily) else model.scales


def pooled(weights: Floats, centres: Floats, covariances: Floats) -> tuple[float, Floats, Floats]:
    """The weight, mean and covariance of several components together."""
    shares = weights / weights.sum()
    gaps = centres - shares @ centres
    covariance = np.tensordot(shares, covariances, 1) + gaps.T * shares @ gaps
    return float(weights.sum()), shares @ centres, covariance


def log_kernel(squares: Floats, d: int, inverse_df: float) -> Floats:
    """A normal or t log-density at squared Mahalanobis distances, without its constant."""
    return (
        -0.5 * (1 / inverse_df + d) * np.log1p(inverse_df * squares)
        if inverse_df
        else -0.5 * squares
    )


@dataclass(frozen=True, eq=False)
class MixtureDensity:
    """Everything is on the model's `axes_of`."""

    fit: FiniteFit

    @property
    def model(self) -> LocationScaleFamily:
        return self.fit.location_scale

    @property
    def mixture(self) -> Floats:
        return self.fit.mixture

    @cached_property
    def moments(self) -> tuple[Floats, Floats, Floats]:
        """Weights (k,), centres (k, d) and covariances (k, d, d)."""
        family, weights = self.fit.model, self.fit.weights
        centres, covariances = family.moments(self.fit.components)
        if isinstance(family, CountFamily):
            means = np.exp(centres) + 0.5
            spreads = 0 * covariances if family.fixed_spread == 0 else covariances
            return weights, np.log(means), spreads + 1 / (means[:, :, None] + 1)
        return weights, centres, covariances

    @property
    def inverse_df(self) -> float:
        return float(self.mixture[0, INVERSE_DF])

    def log_terms(self, points: Floats) -> Floats:
        """Log of weight times density (n, k). In several columns, up to a constant."""
        weights, centres, covariances = self.moments
        if points.shape[1] == 1:
            (axis,) = axes_of(self.model)
            values = axis.inverse(points)
            data, offsets = self.model.encode(Sample(values, np.ones(len(values))))
            if isinstance(self.model, CountFamily):  # `encode` has no offset between two counts
                offsets = -gammaln(values[:, 0].clip(0) + 1)
            with np.errstate(invalid="ignore"):
                offsets = np.nan_to_num(offsets - axis.log_slope(values[:, 0]), nan=-1e4)
            return data.log_terms(self.mixture)[: len(weights)].T + offsets[:, None]
        spreads = self.model.frame.spreads
        factors = np.linalg.cholesky(covariances / np.outer(spreads, spreads))
        gaps = ((points - centres[:, None]) / spreads).transpose(0, 2, 1)
        squares = np.square(np.linalg.inv(factors) @ gaps).sum(axis=1)
        volumes = np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return log_kernel(squares, points.shape[1], self.inverse_df).T + np.log(weights) - volumes

    def path(self, first: int, second: int) -> Floats:
        """The ridgeline (m, d), on which peaks and saddles lie (Ray and Lindsay 2005)."""
        _, centres, covariances = self.moments
        gap, spreads = centres[second] - centres[first], self.model.frame.spreads
        if len(gap) == 1:
            return centres[first] + np.union1d(_ALONG, _RIDGE)[:, None] * gap
        near, far = covariances[[first, second]] / np.outer(spreads, spreads)
        factor = np.linalg.cholesky(near)
        inverse = np.linalg.inv(factor)
        ratios, axes = np.linalg.eigh(inverse @ far @ inverse.T)
        pulls = _RIDGE[:, None] / (_RIDGE[:, None] + (1 - _RIDGE[:, None]) * ratios.clip(1e-12))
        steps = pulls * (axes.T @ inverse @ (gap / spreads))
        return centres[first] + steps @ (factor @ axes).T * spreads

    @cached_property
    def modes_and_saddles(self) -> tuple[Floats, Floats]:
        """The log-density at each component's top (k,), and at the saddle of each two (k, k)."""
        k = len(self.mixture)
        peaks, saddles = np.full(k, -np.inf), np.full((k, k), np.inf)
        pairs = list(combinations(range(k), 2))
        if not pairs:
            return np.zeros(1), saddles
        terms = self.log_terms(np.vstack([self.path(i, j) for i, j in pairs]))
        leaders = terms.argmax(axis=1).reshape(len(pairs), -1)
        profiles = normalise_logs(terms)[1].reshape(len(pairs), -1)
        for (i, j), heights, leader in zip(pairs, profiles, leaders, strict=True):
            start = _top(heights, leader == i)
            end = len(heights) - 1 - _top(heights[::-1], leader[::-1] == j)
            start, end = sorted((start, end))
            saddles[i, j] = saddles[j, i] = heights[start : end + 1].min()
            peaks[[i, j]] = np.maximum(peaks[[i, j]], heights[[start, end]])
        return peaks, saddles


def _top(heights: Floats, initial_models: Floats) -> int:
    """The highest point of the opening stretch on which one component leads."""
    return int(heights[: max(1, int(np.cumprod(initial_models).sum()))].argmax())
