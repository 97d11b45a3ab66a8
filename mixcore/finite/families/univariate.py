"""The other models of one column: skewed distributions, counts, and values with known errors."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, gamma, gammaln, logit

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, LOGIT, RAW, Scale
from mixcore.finite.families.location_scale import densities, univariate_kernels
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.families.location_scale.frames import Frame, upright_frame
from mixcore.finite.families.location_scale.layout import INVERSE_DF
from mixcore.finite.families.location_scale.steps import EncodedRows
from mixcore.finite.families.normal import representative_points

_NEXT_TO_NONE = 0.01  # the least spread of true values, as a share of the noise around them


@dataclass(frozen=True, eq=False, kw_only=True)
class UnivariateFamily(LocationScaleFamily):
    """One of the distributions of `densities`.

    With `fixed_spread` a component has only its place.
    """

    distribution: ClassVar[int]
    working: ClassVar[Scale]  # the scale of its place, whose domain is its range
    rule: ClassVar[str]  # what a value needs

    fixed_spread: float | None = None

    @classmethod
    def points(cls, rows: Sample, scale: Scale) -> Floats:
        """The rows (n, 1) on the working scale."""
        return representative_points(rows, (cls.working,))

    @classmethod
    def frame_for(cls, rows: Sample, scale: Scale) -> Frame:
        leeway = 1.0 if rows.bounds is None else 2.0
        return upright_frame(cls.points(rows, scale), rows.weights, leeway=leeway)

    @classmethod
    def possible(cls, rows: Sample) -> Bools:
        """The rows that the distribution can have produced."""
        lower, upper = rows.ends.T
        return ~((upper <= cls.working.low) | (lower >= cls.working.high))

    def n_own_parameters(self, k: int) -> int:
        return k + (0 if self.fixed_spread is not None else 1 if self.covariance == "E" else k)

    @property
    def fewest_rows(self) -> int:
        return 6 if self.fixed_spread is None and self.covariance == "V" else 2

    @property
    def can_collapse(self) -> bool:
        return self.fixed_spread is None

    def value_range(self, column: int) -> tuple[float, float]:
        return self.working.low, self.working.high

    def encode(self, rows: Sample) -> tuple[EncodedRows, Floats]:
        unit, points = self.frame.outward[0, 0], self.points(rows, self.scales[0])
        cells = np.zeros((5, len(rows)))
        with np.errstate(divide="ignore", invalid="ignore"):
            offsets, blur = self._fill(rows, cells)
        exact = cells[densities.LOWER] == cells[densities.UPPER]
        offsets = np.where(self.possible(rows), np.where(exact, offsets, 0.0), -np.inf)
        shared = univariate_kernels.SHARED if self.covariance == "E" else univariate_kernels.FREE
        data = univariate_kernels.UnivariateRows(
            np.ascontiguousarray(self.frame.coordinates(points).T),
            rows.weights,
            self.log_noise(rows, offsets),
            False,
            self.distribution,
            cells,
            float(self.frame.centre[0]),
            float(unit),
            shared if self.fixed_spread is None else univariate_kernels.FIXED,
            self.fixed_spread or 0.0,
            float(blur / unit**2),
        )
        return data, offsets

    def _fill(self, rows: Sample, cells: Floats) -> tuple[Floats, float]:
        """Give the terms of each exact row that are free of parameters, and the `blur`."""
        exact = rows.ends[:, :1] == rows.ends[:, 1:]
        inside = rows.ends.clip(1e-300, np.nextafter(self.working.high, 0))
        cells[:2] = np.where(exact, inside, rows.ends).T
        cells[densities.LOG] = np.log(inside[:, 0])
        if self.working is LOGIT:
            cells[densities.LOG_REST] = np.log1p(-inside[:, 0])
        return -cells[densities.LOG] - cells[densities.LOG_REST], 0.0

    def _place_and_spread(self, components: Floats) -> tuple[Floats, Floats]:
        places, spreads = self.moments(components)
        if self.fixed_spread is not None:
            spreads[:] = self.fixed_spread
        return places[:, 0], spreads[:, 0, 0]

    def describe(self, components: Floats) -> tuple[Floats, dict[str, Any]]:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            named = self._named(*self._place_and_spread(components))
        return next(iter(named.values()))[:, None], named

    def sample(self, component: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        named = {name: value[0] for name, value in self.describe(component[None])[1].items()}
        return self._draw(named | {"tail": component[INVERSE_DF]}, known, rng).astype(float)[
            :, None
        ]

    @abstractmethod
    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        """The distribution's usual parameters, with its mean first."""

    @abstractmethod
    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any: ...


class Gamma(UnivariateFamily):
    distribution, working, rule = densities.GAMMA, LOG, LOG.rule

    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        mean = np.exp(place)
        return {"mean": mean, "sd": mean * spread**0.5, "shape": 1 / spread, "scale": mean * spread}

    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any:
        return rng.gamma(named["shape"], named["scale"], len(known))


class Weibull(UnivariateFamily):
    distribution, working, rule = densities.WEIBULL, LOG, LOG.rule

    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        shape, scale = np.sqrt(densities.WEIBULL_SPREAD / spread), np.exp(place)
        first, second = gamma(1 + 1 / shape), gamma(1 + 2 / shape)
        sd = scale * np.sqrt(second - first**2)
        return {"mean": scale * first, "sd": sd, "shape": shape, "scale": scale}

    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any:
        return named["scale"] * rng.weibull(named["shape"], len(known))


class Beta(UnivariateFamily):
    distribution, working, rule = densities.BETA, LOGIT, LOGIT.rule

    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        mean, rest, size = expit(place), expit(-place), 4 / spread
        sd = np.sqrt(mean * rest / (size + 1))
        return {"mean": mean, "sd": sd, "a": mean * size, "b": rest * size}

    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any:
        return rng.beta(named["a"], named["b"], len(known))


def _known(rows: Sample) -> Floats:
    return np.ones(len(rows)) if rows.known is None else rows.known


class CountFamily(UnivariateFamily):
    """Negative binomial, or with no spread Poisson, at a rate times each row's exposure."""

    distribution, working, rule = densities.COUNT, LOG, "must be a whole number, 0 or more"

    @classmethod
    def points(cls, rows: Sample, scale: Scale) -> Floats:
        return np.log((rows.values.clip(0) + 0.5) / _known(rows)[:, None])

    @classmethod
    def frame_for(cls, rows: Sample, scale: Scale) -> Frame:
        return upright_frame(cls.points(rows, scale), rows.weights, floor=_NEXT_TO_NONE)

    @classmethod
    def possible(cls, rows: Sample) -> Bools:
        if rows.is_binned:  # a mean of counts is scored by the gamma function, between its counts
            return rows.ends[:, 1] >= 0
        return ~(np.ceil(rows.ends[:, 0]).clip(0) > np.floor(rows.ends[:, 1]))

    @property
    def can_collapse(self) -> bool:
        return False

    @property
    def is_discrete(self) -> bool:
        return True

    def _fill(self, rows: Sample, cells: Floats) -> tuple[Floats, float]:
        lower, upper = np.ceil(rows.ends[:, 0]).clip(0), np.floor(rows.ends[:, 1])
        between = lower > upper  # no count, but the mean of a bin or a place for a cut-off
        cells[:2] = np.where(between, rows.values[:, 0].clip(0), [lower, upper])
        cells[densities.KNOWN], cells[densities.LOG] = _known(rows), np.log(_known(rows))
        return -gammaln(cells[densities.LOWER] + 1), 1 / (1 + np.median(lower) if len(rows) else 1)

    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        mean = np.exp(place)
        if self.fixed_spread == 0:
            return {"mean": mean}
        return {"mean": mean, "sd": np.sqrt(mean + spread * mean**2), "size": 1 / spread}

    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any:
        size = named.get("size")
        return rng.poisson(
            named["mean"] * known * (rng.gamma(size, 1 / size, len(known)) if size else 1)
        )


class BinomialFamily(CountFamily):
    """Beta-binomial, or with no spread binomial."""

    distribution, working, rule = (
        densities.TRIALS,
        LOGIT,
        "must be a whole number from 0 to its trials",
    )

    @classmethod
    def points(cls, rows: Sample, scale: Scale) -> Floats:
        trials = _known(rows)[:, None]
        return logit((rows.values.clip(0, trials) + 0.5) / (trials + 1))

    @classmethod
    def possible(cls, rows: Sample) -> Bools:
        return super().possible(rows) & ~(rows.values[:, 0] > _known(rows))

    def value_range(self, column: int) -> tuple[float, float]:
        return 0.0, np.inf

    def _fill(self, rows: Sample, cells: Floats) -> tuple[Floats, float]:
        trials = cells[densities.KNOWN] = _known(rows)
        wins = cells[:2] = rows.values[:, 0].clip(0, trials)
        ways = gammaln(trials + 1) - gammaln(wins + 1) - gammaln(trials - wins + 1)
        return ways, 4 / float(np.median(trials))

    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        mean, rest, size = expit(place), expit(-place), 4 / spread
        if self.fixed_spread == 0:
            return {"mean": mean}
        return {
            "mean": mean,
            "sd": np.sqrt(mean * rest / (size + 1)),
            "a": mean * size,
            "b": rest * size,
        }

    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any:
        chances = rng.beta(named["a"], named["b"], len(known)) if "a" in named else named["mean"]
        return rng.binomial(known.astype(np.int64), chances)


class KnownErrorFamily(UnivariateFamily):
    """A normal distribution of true values, or with no spread one true value, seen through known
    errors.
    """

    distribution, working, rule = densities.KNOWN_ERROR, RAW, "must be finite"

    @classmethod
    def points(cls, rows: Sample, scale: Scale) -> Floats:
        return representative_points(rows, (scale,))

    @classmethod
    def frame_for(cls, rows: Sample, scale: Scale) -> Frame:
        errors = scale.errors(rows.values[:, 0], _known(rows))
        floor = _NEXT_TO_NONE * float(np.quantile(errors, 0.1))
        return upright_frame(cls.points(rows, scale), rows.weights, floor=floor)

    @property
    def can_collapse(self) -> bool:
        return False

    def value_range(self, column: int) -> tuple[float, float]:
        return self.scales[0].low, self.scales[0].high

    def _fill(self, rows: Sample, cells: Floats) -> tuple[Floats, float]:
        scale, values = self.scales[0], rows.values[:, 0]
        cells[:2] = scale.forward(rows.ends).T
        errors = cells[densities.KNOWN] = scale.errors(values, _known(rows))
        slopes = np.where(scale.allows(values), scale.log_slope(values), -math.inf)
        return slopes, float(np.median(errors)) ** 2

    def _named(self, place: Floats, spread: Floats) -> dict[str, Floats]:
        scale = self.scales[0]
        named = {"value": scale.inverse(place)}
        if self.fixed_spread is None:
            named["sd" if scale is RAW else f"sd of {scale.name}"] = np.sqrt(spread)
        return named

    def _draw(self, named: dict[str, float], known: Floats, rng: np.random.Generator) -> Any:
        scale, n = self.scales[0], len(known)
        value, spread = np.full(n, named["value"]), [*named.values()][1] if len(named) > 2 else 0.0
        scores = rng.standard_t(1 / named["tail"], n) if named["tail"] else rng.standard_normal(n)
        return scale.inverse(
            scale.forward(value) + scores * np.hypot(spread, scale.errors(value, known))
        )
