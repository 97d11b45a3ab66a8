"""The families whose parameter a mixing distribution can vary.

A "table" is the data (n, d), with one more column if the family has a known value for each row.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import gammaln, xlogy

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import LOG_2PI
from mixcore._shared.validation import as_numbers, require_positive, require_rows
from mixcore.mixing import components


class Encoded(NamedTuple):
    """A table in the working coordinates of `components`."""

    rows: Floats  # (p, n)
    log_peaks: Floats  # (n,) log-density less log-kernel
    widths: Floats  # (n,) how wide each row's kernel is, as a standard deviation
    tail: float  # every kernel lies below a normal one this wide; inf if there is none


class Family(ABC):
    """A component density with one unknown parameter per column."""

    _kind: ClassVar[int]
    _known_name: ClassVar[str] = ""
    _range: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    _is_vector: ClassVar[bool] = False
    _counts: ClassVar[bool] = False

    @property
    def _known(self) -> Floats:
        """The standard error, exposure or number of trials: one value, or one per row."""
        return np.ones(())

    @property
    def _per_row(self) -> bool:
        return self._known.ndim > 0

    @property
    def _n_columns(self) -> int:
        return 1

    def _table(self, values: Floats) -> Floats:
        if values.shape[1] != self._n_columns:
            raise InputError(
                f"This {type(self).__name__} family describes {self._n_columns} column(s), but the "
                f"data have {values.shape[1]}."
            )
        if not self._per_row:
            return values
        if len(self._known) != len(values):
            raise InputError(
                f"There are {len(self._known)} values of {self._known_name} for {len(values)} "
                f"rows: row {min(len(self._known), len(values)) + 1} is unmatched."
            )
        return np.column_stack([values, self._known])

    def _known_in(self, table: Floats) -> Floats:
        return table[:, -1] if self._per_row else np.full(len(table), float(self._known))

    def _check(self, table: Floats) -> None:  # noqa: B027  (most families accept any number)
        """Name the first row that the family cannot have produced."""

    def _means(self, support: Floats) -> Floats:
        return support

    def _best_parameters(self, table: Floats) -> Floats:
        """The parameter that suits each row best: its raw estimate."""
        values = table[:, : self._n_columns]
        return values / self._known_in(table)[:, None] if self._counts else values

    @abstractmethod
    def _encode(self, table: Floats, origin: Floats) -> Encoded: ...

    @abstractmethod
    def _to_working(self, support: Floats, origin: Floats) -> Floats: ...

    @abstractmethod
    def _from_working(self, points: Floats, origin: Floats) -> Floats: ...


def _positive_values(given: Data, what: str) -> Floats | float:
    values = as_numbers(given, what.capitalize())
    if values.ndim == 0:
        return require_positive(float(values), what.capitalize())
    values = values.ravel()
    require_rows(np.isfinite(values) & (values > 0), values, what, "must be above 0")
    return values


def _require_counts(values: Floats, what: str) -> None:
    valid = (values >= 0) & (values == np.round(values))
    require_rows(valid, values, what, "must be a whole number, 0 or more")


def _spread_matrix(given: Data, name: str) -> Floats:
    matrix = np.atleast_2d(as_numbers(given, name))
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
    if square and np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        unit = matrix / np.outer(*[np.sqrt(matrix.diagonal())] * 2)
        if np.abs(unit - unit.T).max() < 1e-8 and np.linalg.eigvalsh(unit)[0] > 1e-15:
            return matrix
    raise InputError(f"{name} must be a symmetric, positive definite matrix.")


class LocationFamily(Family):
    """The parameter is the centre, and the components share a spread."""

    @property
    @abstractmethod
    def _factor(self) -> Floats:
        """The lower Cholesky factor of the common spread (of a typical row, if they differ)."""

    @abstractmethod
    def _with_spread(self, matrix: Floats) -> Self: ...

    @abstractmethod
    def _margin(self, column: int) -> "LocationFamily":
        """The family of one column alone."""

    @cached_property
    def _whitener(self) -> Floats:
        # Inverting with unit rows keeps columns in very different units accurate.
        lengths = np.sqrt((self._factor**2).sum(axis=1))
        return np.tril(np.linalg.inv(self._factor / lengths[:, None])) / lengths

    def _to_working(self, support: Floats, origin: Floats) -> Floats:
        return (support - origin) @ self._whitener.T

    def _from_working(self, points: Floats, origin: Floats) -> Floats:
        return points @ self._factor.T + origin

    def _encode(self, table: Floats, origin: Floats) -> Encoded:
        d = self._n_columns
        widths = table[:, d] / self._factor[0, 0] if self._per_row else np.ones(len(table))
        rows = np.empty((d + 1, len(table)))
        rows[:d] = self._to_working(table[:, :d], origin).T
        rows[d] = 1 / widths**2
        constant = -0.5 * d * LOG_2PI - np.log(self._factor.diagonal()).sum()
        return Encoded(rows, constant - np.log(widths), widths, float(widths.max(initial=0)))


@dataclass(frozen=True, eq=False)
class Normal(LocationFamily):
    """Normal with unknown mean. `sd` is one value, or each row's standard error."""

    sd: Data
    _kind = components.NORMAL
    _known_name = "sd"

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd", _positive_values(self.sd, "a standard error"))

    @property
    def _known(self) -> Floats:
        return np.asarray(self.sd)

    @cached_property
    def _factor(self) -> Floats:
        return np.array([[np.median(self.sd) if self._per_row else self.sd]])

    @cached_property
    def _whitener(self) -> Floats:
        return 1 / self._factor

    def _with_spread(self, matrix: Floats) -> Self:
        return type(self)(math.sqrt(matrix[0, 0]))

    def _margin(self, column: int) -> LocationFamily:
        return self


@dataclass(frozen=True, eq=False)
class MultivariateNormal(LocationFamily):
    """Normal in several columns with unknown mean and the covariance matrix `cov`."""

    cov: Data
    _kind = components.NORMAL
    _is_vector = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "cov", _spread_matrix(self.cov, "cov"))

    @property
    def _n_columns(self) -> int:
        return len(self.cov)

    @cached_property
    def _factor(self) -> Floats:
        return np.linalg.cholesky(self.cov)

    def _with_spread(self, matrix: Floats) -> Self:
        return type(self)(matrix)

    def _margin(self, column: int) -> LocationFamily:
        return Normal(math.sqrt(self.cov[column, column]))


@dataclass(frozen=True, eq=False)
class StudentT(LocationFamily):
    """Student's t with unknown centre and `df` degrees of freedom.

    As in SciPy, a number for `scale` is in the data's units, and a matrix is in their squares.
    """

    scale: Data
    df: float
    _kind = components.STUDENT

    def __post_init__(self) -> None:
        if np.ndim(self.scale) == 0:
            object.__setattr__(self, "scale", _positive_values(self.scale, "the scale"))
        else:
            object.__setattr__(self, "scale", _spread_matrix(self.scale, "scale"))
        object.__setattr__(self, "df", require_positive(self.df, "df"))

    @property
    def _is_vector(self) -> bool:  # type: ignore[override]
        return np.ndim(self.scale) > 0

    @property
    def _n_columns(self) -> int:
        return len(self._factor)

    @cached_property
    def _factor(self) -> Floats:
        return np.linalg.cholesky(self.scale) if self._is_vector else np.array([[self.scale]])

    def _with_spread(self, matrix: Floats) -> Self:
        return type(self)(matrix if self._is_vector else math.sqrt(matrix[0, 0]), self.df)

    def _margin(self, column: int) -> LocationFamily:
        return StudentT(float(np.linalg.norm(self._factor[column])), self.df)

    def _encode(self, table: Floats, origin: Floats) -> Encoded:
        rows, log_peaks, widths, _ = super()._encode(table, origin)
        d, df = self._n_columns, self.df
        rows[d] = df
        log_peaks += gammaln((df + d) / 2) - gammaln(df / 2) - d / 2 * math.log(df / 2)
        return Encoded(rows, log_peaks, widths * math.sqrt(df / (df + d)), np.inf)


def _count_lines(counts: Floats, sizes: Floats) -> list[Floats]:
    return [counts, np.log(np.where(counts > 0, counts / sizes, 1.0))]


def _log_poisson_peak(counts: Floats) -> Floats:
    """The log-probability of a count under the Poisson law with that very mean."""
    large = np.maximum(counts, 1e4)
    stirling = -0.5 * (LOG_2PI + np.log(large)) - 1 / (12 * large)
    return np.where(counts > 1e4, stirling, xlogy(counts, counts) - counts - gammaln(counts + 1))


def _count_encoding(lines: list[Floats], log_peaks: Floats) -> Encoded:
    widths = 0.5 / np.sqrt(lines[1])
    return Encoded(np.array(lines), log_peaks, widths, math.sqrt(2) * widths.max(initial=0))


@dataclass(frozen=True, eq=False)
class Poisson(Family):
    """Counts with mean rate * `exposure`, the rate unknown. One exposure, or one per row."""

    exposure: Data = 1.0
    _kind = components.POISSON
    _known_name = "exposure"
    _range = (0.0, np.inf)
    _counts = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "exposure", _positive_values(self.exposure, "an exposure"))

    @property
    def _known(self) -> Floats:
        return np.asarray(self.exposure)

    @cached_property
    def _unit(self) -> float:
        return float(np.median(self.exposure))

    def _check(self, table: Floats) -> None:
        _require_counts(table[:, 0], "a count")

    def _means(self, support: Floats) -> Floats:
        return support * self._unit

    def _encode(self, table: Floats, origin: Floats) -> Encoded:
        counts, sizes = table[:, 0], self._known_in(table) / self._unit
        best = np.sqrt(counts / sizes).clip(components.EDGE)
        lines = [best, sizes, *_count_lines(counts, sizes)]
        return _count_encoding(lines, _log_poisson_peak(counts))

    def _to_working(self, support: Floats, origin: Floats) -> Floats:
        return np.sqrt(support * self._unit).clip(components.EDGE)

    def _from_working(self, points: Floats, origin: Floats) -> Floats:
        return np.where(points < 1e-9, 0.0, points**2 / self._unit)


@dataclass(frozen=True, eq=False)
class Binomial(Family):
    """Successes out of `trials`, the probability unknown. One number of trials, or one per row."""

    trials: Data
    _kind = components.BINOMIAL
    _known_name = "trials"
    _range = (0.0, 1.0)
    _counts = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "trials", _positive_values(self.trials, "a number of trials"))
        _require_counts(np.atleast_1d(self.trials), "a number of trials")

    @property
    def _known(self) -> Floats:
        return np.asarray(self.trials)

    def _check(self, table: Floats) -> None:
        successes = table[:, 0]
        _require_counts(successes, "a count")
        possible = successes <= self._known_in(table)
        require_rows(possible, successes, "a count", "is more than its number of trials")

    def _means(self, support: Floats) -> Floats:
        return support * np.median(self.trials)

    def _encode(self, table: Floats, origin: Floats) -> Encoded:
        successes, trials = table[:, 0], self._known_in(table)
        failures = (trials - successes).clip(0)
        best = self._to_working((successes / trials).clip(0, 1), origin)
        lines = [best, trials, *_count_lines(successes, trials), *_count_lines(failures, trials)]
        both = _log_poisson_peak(successes) + _log_poisson_peak(failures)
        return _count_encoding(lines, both - _log_poisson_peak(trials))

    def _to_working(self, support: Floats, origin: Floats) -> Floats:
        return np.arcsin(np.sqrt(support)).clip(components.EDGE)

    def _from_working(self, points: Floats, origin: Floats) -> Floats:
        return np.where(points < 1e-11, 0.0, np.sin(points) ** 2)


@dataclass(frozen=True, eq=False)
class Exponential(Family):
    """Waiting times with an unknown mean. The support holds means, not rates."""

    _kind = components.EXPONENTIAL
    _range = (1e-300, np.inf)

    def _check(self, table: Floats) -> None:
        rule = "must be above 0 (at 0 the likelihood has no maximum)"
        require_rows(table[:, 0] > 0, table[:, 0], "a waiting time", rule)

    def _encode(self, table: Floats, origin: Floats) -> Encoded:
        logs = np.log(table[:, 0])
        return Encoded(np.array([logs, table[:, 0]]), -logs - 1, np.ones(len(table)), np.inf)

    def _to_working(self, support: Floats, origin: Floats) -> Floats:
        return np.log(support)

    def _from_working(self, points: Floats, origin: Floats) -> Floats:
        return np.exp(points)
