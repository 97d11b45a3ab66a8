"""Components that are regressions. A row of the mixture is a subject, with all its observations."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import expit, gammaln, logit

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.sample import Sample
from mixcore.finite.criteria import AT_FLOOR, narrowness_penalty
from mixcore.finite.families import regression_kernels as kernels
from mixcore.finite.families.base import ComponentFamily

_FAIR = 0.2  # of the residual SD of one regression: what a collapsed component is credited with
_LOG_DF = np.log([1.0, 200.0])


class Observations(NamedTuple):
    """Those of a subject lie together."""

    response: Floats  # (n,)
    terms: Floats  # (n, p), standardised, after an intercept
    known: Floats  # (n,) exposures or numbers of trials
    firsts: Ints  # (subjects,) where each one's begin

    @property
    def sizes(self) -> Ints:
        return np.diff(self.firsts, append=len(self.response))

    def of_subjects(self, subjects: Ints) -> "Observations":
        sizes = self.sizes[subjects]
        firsts = np.cumsum(sizes) - sizes
        rows = np.repeat(self.firsts[subjects] - firsts, sizes) + np.arange(sizes.sum())
        return Observations(self.response[rows], self.terms[rows], self.known[rows], firsts)

    def by_subject(self, values: Floats) -> Floats:
        """Sums along the last axis."""
        return (
            values
            if len(self.firsts) == len(self.response)
            else np.add.reduceat(values, self.firsts, axis=-1)
        )

    def by_observation(self, values: Floats) -> Floats:
        return (
            values
            if len(self.firsts) == len(self.response)
            else np.repeat(values, self.sizes, axis=-1)
        )


class RegressionRows(NamedTuple):
    observations: Observations
    products: Floats  # see `regression_kernels`; empty unless the errors are normal


def _solved(products: Floats, right: Floats) -> Floats:
    return kernels.solved(np.ascontiguousarray(products), np.ascontiguousarray(right))


def _expanded(moments: Floats, q: int) -> Floats:
    """The random effects' covariances (k, q, q) after a step of PX-EM (Liu, Rubin and Wu 1998).

    The residuals are regressed on the effects. Plain EM would crawl where a variance is near 0.
    """
    entry, k = np.array([[0, 1], [1, 2]])[:q, :q], len(moments)
    places = 7 + 3 * entry[:, None, :, None] + entry[None, :, None, :]
    right = moments[:, 3:7].reshape(k, 2, 2)[:, :q, :q].reshape(k, -1)
    products = moments[:, places].reshape(k, q * q, q * q)
    loadings = np.eye(q) + _solved(products, right - products @ np.eye(q).ravel()).reshape(k, q, q)
    return loadings.swapaxes(1, 2) @ moments[:, entry] @ loadings


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionFamily(ComponentFamily):
    """The last column of its rows holds each subject's number. Coefficients come first."""

    observations: Observations

    @property
    def n_terms(self) -> int:
        return self.observations.terms.shape[1]

    @abstractmethod
    def mean(self, linear: Floats) -> Floats:
        """The inverse of the link."""

    @abstractmethod
    def working_response(self, observations: Observations) -> Floats:
        """Roughly the linear predictor that each observation suggests."""

    @abstractmethod
    def responses(
        self, component: Floats, observations: Observations, rng: np.random.Generator
    ) -> Floats:
        """New ones, drawn for these observations."""

    def prepared(self, observations: Observations) -> tuple[RegressionRows, Floats]:
        return RegressionRows(observations, np.empty(0)), np.zeros(len(observations.firsts))

    def encode(self, rows: Sample) -> tuple[RegressionRows, Floats]:
        return self.prepared(self.observations.of_subjects(rows.values[:, -1].astype(np.intp)))

    def sample(self, component: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        """The response and the terms of observations like the fitted ones."""
        every = self.observations._replace(firsts=np.arange(len(self.observations.response)))
        drawn = every.of_subjects(rng.integers(len(every.firsts), size=len(known)))
        return np.column_stack([self.responses(component, drawn, rng), drawn.terms[:, 1:]])

    def describe(self, components: Floats) -> tuple[Floats, dict[str, Any]]:
        """The mean is that of the response at the mean of the terms."""
        return self.mean(components[:, :1]), {}

    def standardised(self, data: RegressionRows) -> Floats:
        """Each subject's mean residual from one regression, and how that goes with each term."""
        own = data.observations
        working = self.working_response(own)
        residuals = working - own.terms @ np.linalg.lstsq(own.terms, working)[0]
        points = (own.by_subject(own.terms.T * residuals) / own.sizes).T
        return points / points.std(axis=0).clip(1e-300)

    def cost(self, rows: Sample, k: int) -> int:
        return len(rows) * k * (10 + self.n_terms**2)

    @cached_property
    def _mean_size(self) -> float:
        return float(self.observations.sizes.mean())

    @property
    def fewest_rows(self) -> int:
        return max(2, round(2 * (self.n_terms + 1) / self._mean_size))


@dataclass(frozen=True, eq=False, kw_only=True)
class _ContinuousResponse(RegressionFamily):
    """The response is in units of the residual SD of one regression.

    A log SD follows the coefficients.
    """

    log_floor: float

    def mean(self, linear: Floats) -> Floats:
        return linear

    def working_response(self, observations: Observations) -> Floats:
        return observations.response

    def constrain(self, data: RegressionRows, components: Floats, last: Floats) -> Floats:
        components[:, self.n_terms] = components[:, self.n_terms].clip(self.log_floor, 20)
        return components

    def _variances(self, components: Floats) -> Floats:
        """In units of the floor."""
        return np.exp(2 * (components[:, [self.n_terms]] - self.log_floor))

    def is_degenerate(self, components: Floats) -> Bools:
        return self._variances(components)[:, 0] < AT_FLOOR

    def spurious_gain(self, mixture: Floats, is_tiny: Bools) -> float:
        variances = self._variances(mixture[:, 1:])
        fair = np.full(variances.shape, max(1.0, _FAIR**2 * np.exp(-2 * self.log_floor)))
        return self._mean_size * narrowness_penalty(mixture[:, 0], variances, fair, is_tiny)

    @property
    def can_collapse(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class NormalRegression(_ContinuousResponse):
    """With random effects, a linear mixed model (Laird and Ware 1982) in each component."""

    n_random: int = 0  # 1 for a random intercept, and 2 for a random slope of the first term too

    @property
    def width(self) -> int:
        return self.n_terms + 1 + self.n_random * (self.n_random + 1) // 2

    def n_parameters(self, k: int) -> int:
        return k * self.width

    def prepared(self, observations: Observations) -> tuple[RegressionRows, Floats]:
        both = np.vstack([observations.terms.T, observations.response])
        products = np.stack([observations.by_subject(row * both).T for row in both], axis=1)
        return RegressionRows(observations, np.ascontiguousarray(products)), np.zeros(len(products))

    def log_density(self, data: RegressionRows, components: Floats) -> Floats:
        return kernels.log_densities(data.products, np.ascontiguousarray(components))

    def update(
        self, data: RegressionRows, components: Floats | None, responsibilities: Floats
    ) -> Floats:
        """Generalised least squares given the random effects' factor, then one EM step for that."""
        p, counts = self.n_terms, np.ascontiguousarray(responsibilities)
        if components is None:
            components = np.zeros((len(counts), self.width))
            components[:, p + 1 :] = [0.5, 0.0, 0.3][: self.width - p - 1]
        updated = components.copy()
        sums = kernels.generalised_products(data.products, updated, counts)
        updated[:, :p] = coefficients = _solved(sums[:, :p, :p], sums[:, :p, p])
        squares = sums[:, p, p] - (coefficients * sums[:, :p, p]).sum(axis=1)
        variances = (squares / (counts @ data.products[:, 0, 0])).clip(1e-300)
        updated[:, p] = np.maximum(0.5 * np.log(variances), self.log_floor)
        if self.n_random:
            moments = kernels.random_effect_moments(data.products, updated, counts)
            level, cross, slope = _expanded(moments, self.n_random)[:, [0, -1, -1], [0, 0, -1]].T
            first = np.sqrt(level.clip(1e-12))
            factor = [first, cross / first, np.sqrt((slope - (cross / first) ** 2).clip(1e-12))]
            updated[:, p + 1 :] = np.transpose(factor)[:, : self.width - p - 1]
        return updated

    def random_factors(self, components: Floats) -> Floats:
        """(k, q, q): Cholesky factors of the random effects' covariances."""
        factors, p = np.zeros((len(components), self.n_random, self.n_random)), self.n_terms
        factors[:, *np.tril_indices(self.n_random)] = components[:, p + 1 :]
        return factors * np.exp(components[:, p, None, None])

    def responses(
        self, component: Floats, observations: Observations, rng: np.random.Generator
    ) -> Floats:
        p, q, terms = self.n_terms, self.n_random, observations.terms
        effects = self.random_factors(component[None])[0] @ rng.normal(
            size=(q, len(observations.firsts))
        )
        own = (terms[:, :q].T * observations.by_observation(effects)).sum(axis=0)
        return terms @ component[:p] + own + np.exp(component[p]) * rng.normal(size=len(terms))


class StudentRegression(_ContinuousResponse):
    """Independent t errors. The last parameter, which all share, is the log degrees of freedom."""

    def n_parameters(self, k: int) -> int:
        return k * (self.n_terms + 1) + 1

    def _squares(self, own: Observations, components: Floats) -> Floats:
        p = self.n_terms
        return np.square(
            (own.response - components[:, :p] @ own.terms.T) / np.exp(components[:, [p]])
        )

    @staticmethod
    def _kernel(squares: Floats, df: float) -> Floats:
        constant = gammaln((df + 1) / 2) - gammaln(df / 2) - 0.5 * np.log(np.pi * df)
        return constant - (df + 1) / 2 * np.log1p(squares / df)

    def log_density(self, data: RegressionRows, components: Floats) -> Floats:
        logs = self._kernel(self._squares(data.observations, components), np.exp(components[0, -1]))
        return data.observations.by_subject(logs - components[:, [self.n_terms]])

    def update(
        self, data: RegressionRows, components: Floats | None, responsibilities: Floats
    ) -> Floats:
        own = data.observations
        trusted = counts = own.by_observation(responsibilities)
        log_df = np.log(8.0)
        if components is not None:
            squares = self._squares(own, components)
            log_df = self._better_log_df(squares, counts, components[0, -1])
            trusted = counts * (np.exp(log_df) + 1) / (np.exp(log_df) + squares)
        weighted = trusted[:, None] * own.terms.T
        coefficients = _solved(weighted @ own.terms, weighted @ own.response)
        squares = (trusted * np.square(own.response - coefficients @ own.terms.T)).sum(axis=1)
        log_sds = np.maximum(
            0.5 * np.log((squares / counts.sum(axis=1)).clip(1e-300)), self.log_floor
        )
        return np.column_stack([coefficients, log_sds, np.full(len(counts), log_df)])

    def _better_log_df(self, squares: Floats, counts: Floats, log_df: float) -> float:
        """A Newton step by differences, if it gains."""

        def expected(value: float) -> float:
            return float(np.vdot(counts, self._kernel(squares, np.exp(value))))

        below, here, above = (expected(log_df + shift) for shift in (-0.01, 0.0, 0.01))
        slope = (above - below) / 0.02
        step = slope / max((2 * here - above - below) / 1e-4, abs(slope), 1e-300)
        moved = float(np.clip(log_df + step, *_LOG_DF))
        return moved if expected(moved) >= here else log_df

    def constrain(self, data: RegressionRows, components: Floats, last: Floats) -> Floats:
        components[:, -1] = components[:, -1].clip(*_LOG_DF)
        return super().constrain(data, components, last)

    def degrees_of_freedom(self, components: Floats) -> float:
        return float(np.exp(components[0, -1]))

    def responses(
        self, component: Floats, observations: Observations, rng: np.random.Generator
    ) -> Floats:
        errors = rng.standard_t(np.exp(component[-1]), len(observations.response))
        return (
            observations.terms @ component[: self.n_terms]
            + np.exp(component[self.n_terms]) * errors
        )


class _GeneralisedLinear(RegressionFamily):
    """With the canonical link. The M-step is one step of Newton's method."""

    _is_logit: ClassVar[bool]

    @abstractmethod
    def _variance(self, means: Floats) -> Floats: ...

    def n_parameters(self, k: int) -> int:
        return k * self.n_terms

    def log_density(self, data: RegressionRows, components: Floats) -> Floats:
        own = data.observations
        components = np.ascontiguousarray(components)
        return own.by_subject(kernels.canonical_logs(*own[:3], components, self._is_logit))

    def update(
        self, data: RegressionRows, components: Floats | None, responsibilities: Floats
    ) -> Floats:
        own = data.observations
        counts = own.by_observation(responsibilities)
        if components is None:
            working = self.working_response(own)
            weighted = (counts * own.known * self._variance(self.mean(working)))[
                :, None
            ] * own.terms.T
            components = _solved(weighted @ own.terms, weighted @ working)
        components, counts = np.ascontiguousarray(components), np.ascontiguousarray(counts)
        return kernels.canonical_step(*own[:3], components, self._is_logit, counts)

    def cost(self, rows: Sample, k: int) -> int:
        return round(4 * self._mean_size * super().cost(rows, k))

    @property
    def is_discrete(self) -> bool:
        return True


class PoissonRegression(_GeneralisedLinear):
    _is_logit = False

    def mean(self, linear: Floats) -> Floats:
        return np.exp(np.minimum(linear, 200.0))

    def working_response(self, observations: Observations) -> Floats:
        return np.log((observations.response + 0.5) / observations.known)

    def prepared(self, observations: Observations) -> tuple[RegressionRows, Floats]:
        counts = observations.response
        constants = counts * np.log(observations.known) - gammaln(counts + 1)
        return RegressionRows(observations, np.empty(0)), observations.by_subject(constants)

    def _variance(self, means: Floats) -> Floats:
        return means + 1e-100

    def responses(
        self, component: Floats, observations: Observations, rng: np.random.Generator
    ) -> Floats:
        return rng.poisson(observations.known * self.mean(observations.terms @ component)).astype(
            float
        )


class BinomialRegression(_GeneralisedLinear):
    _is_logit = True

    def mean(self, linear: Floats) -> Floats:
        return expit(linear)

    def working_response(self, observations: Observations) -> Floats:
        return logit((observations.response + 0.5) / (observations.known + 1))

    def prepared(self, observations: Observations) -> tuple[RegressionRows, Floats]:
        wins, trials = observations.response, observations.known
        ways = gammaln(trials + 1) - gammaln(wins + 1) - gammaln(trials - wins + 1)
        return RegressionRows(observations, np.empty(0)), observations.by_subject(ways)

    def _variance(self, means: Floats) -> Floats:
        return means * (1 - means) + 1e-100

    def responses(
        self, component: Floats, observations: Observations, rng: np.random.Generator
    ) -> Floats:
        chances = self.mean(observations.terms @ component)
        return rng.binomial(observations.known.astype(np.int64), chances).astype(float)
