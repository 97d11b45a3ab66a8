"""The families whose parameter is the centre of a component: normal and Student's t."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import erf, gammaln

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import LOG_2PI
from mixcore._shared.validation import as_numbers, require_positive
from mixcore.mixing import components
from mixcore.mixing.families import Encoded, Family, positive_values

# In SDs. A normal tail beyond this holds 3e-14, so a centre that far inside an interval is as good
# as any further in.
SATURATED = 7.5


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
    def factor(self) -> Floats:
        """The lower Cholesky factor of the common spread (of a typical row, if they differ)."""

    @abstractmethod
    def with_spread(self, matrix: Floats) -> Self: ...

    @property
    def narrowest(self) -> float:
        return float(self.factor[0, 0])

    @cached_property
    def whitener(self) -> Floats:
        # Inverting with unit rows keeps columns in very different units accurate.
        lengths = np.sqrt((self.factor**2).sum(axis=1))
        return np.tril(np.linalg.inv(self.factor / lengths[:, None])) / lengths

    def to_working(self, support: Floats, origin: Floats) -> Floats:
        return (support - origin) @ self.whitener.T

    def from_working(self, points: Floats, origin: Floats) -> Floats:
        return points @ self.factor.T + origin

    def draw(self, support: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        scores = rng.standard_normal(support.shape)
        return support + (scores * known if self.per_row else scores @ self.factor.T)

    def encode(self, table: Floats, origin: Floats) -> Encoded:
        d = self.n_columns
        widths = table[:, -1] / self.factor[0, 0] if self.per_row else np.ones(len(table))
        rows = np.empty((d + 1, len(table)))
        rows[:d] = self.to_working(table[:, :d], origin).T
        rows[d] = 1 / widths**2
        constant = -0.5 * d * LOG_2PI - np.log(self.factor.diagonal()).sum()
        return Encoded(
            self.kind, rows, constant - np.log(widths), widths, float(widths.max(initial=0))
        )


@dataclass(frozen=True, eq=False)
class Normal(LocationFamily):
    """The normal family with an unknown mean, for `npmle`. Its rows may be `Intervals`.

    Parameters
    ----------
    sd : float or array_like, shape (n,)
        One standard deviation, or each row's standard error.
    extra_spread : bool
        For `finite_mixture`: each group's true values have a spread of their own beside the errors.

    Examples
    --------
    >>> import mixcore as mc
    >>> mc.npmle([-0.1, 0.1, 5.0], mc.Normal([1, 1, 0.5])).support.round(2) + 0
    array([0., 5.])
    """

    sd: Data
    extra_spread: bool = False
    kind = components.NORMAL
    known_name = "sd"
    allows_intervals = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "sd", positive_values(self.sd, "a standard error"))

    @property
    def known(self) -> Floats:
        return np.asarray(self.sd)

    @cached_property
    def factor(self) -> Floats:
        return np.array([[np.median(self.sd) if self.per_row else self.sd]])

    @cached_property
    def whitener(self) -> Floats:
        return 1 / self.factor

    def with_spread(self, matrix: Floats) -> Self:
        return type(self)(math.sqrt(matrix[0, 0]))

    def pulls(self, table: Floats, support: Floats, gaps: Floats) -> Floats:
        return table[:, 1:] ** -2.0 if self.per_row else np.ones(1)

    def encode(self, table: Floats, origin: Floats) -> Encoded:
        if not self.holds_intervals(table):
            return super().encode(table, origin)
        middles = np.column_stack([self.best_parameters(table), table[:, 2:]])
        _, (best, precisions), log_peaks, widths, _ = super().encode(middles, origin)
        lower, upper = self.to_working(table[:, :2].reshape(-1, 1), origin).reshape(-1, 2).T
        best += SATURATED * widths * (np.isinf(upper).astype(float) - np.isinf(lower))
        lengths = (table[:, 1] - table[:, 0]) / self.known_in(table)  # in SDs
        log_tops = np.log(erf(np.where(lengths > 0, lengths, np.inf) / math.sqrt(8)))
        rows = np.array([best, precisions, lower, upper, log_tops])
        log_peaks = np.where(lengths > 0, log_tops, log_peaks)
        return Encoded(components.INTERVAL, rows, log_peaks, widths, np.inf)


@dataclass(frozen=True, eq=False)
class MultivariateNormal(LocationFamily):
    """The normal family in several columns with an unknown mean vector, for `npmle`.

    Parameters
    ----------
    cov : array_like, shape (d, d)
        The covariance matrix that all components share.

    Examples
    --------
    >>> import mixcore as mc
    >>> family = mc.MultivariateNormal([[1, 0.5], [0.5, 1]])
    >>> mc.npmle([[1, 1], [2, 2], [9, 1]], family).support.round(2).tolist()
    [[1.5, 1.5], [9.0, 1.0]]
    """

    cov: Data
    kind = components.NORMAL
    is_vector = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "cov", _spread_matrix(self.cov, "cov"))

    @property
    def n_columns(self) -> int:
        return len(self.cov)

    @cached_property
    def factor(self) -> Floats:
        return np.linalg.cholesky(self.cov)

    def with_spread(self, matrix: Floats) -> Self:
        return type(self)(matrix)

    def margin(self, column: int) -> LocationFamily:
        return Normal(math.sqrt(self.cov[column, column]))


@dataclass(frozen=True, eq=False)
class StudentT(LocationFamily):
    """Student's t family with an unknown centre, for `npmle`.

    Parameters
    ----------
    scale : float, or array_like of shape (n,) or (d, d)
        As in SciPy, a number is in the data's units, and a matrix is in their squares. A vector
        holds each row's standard error, where those are themselves estimates.
    df : float
        The degrees of freedom.

    Examples
    --------
    >>> import mixcore as mc
    >>> mc.npmle([1.0, 1.2, 1.4], mc.StudentT(0.5, df=4)).support.round(2)
    array([1.2])
    """

    scale: Data
    df: float
    kind = components.STUDENT
    known_name = "scale"

    def __post_init__(self) -> None:
        if np.ndim(self.scale) == 0:
            object.__setattr__(self, "scale", positive_values(self.scale, "the scale"))
        elif np.ndim(self.scale) == 1 and len(self.scale) > 1:
            object.__setattr__(self, "scale", positive_values(self.scale, "a standard error"))
        else:
            object.__setattr__(self, "scale", _spread_matrix(self.scale, "scale"))
        object.__setattr__(self, "df", require_positive(self.df, "df"))

    @property
    def is_vector(self) -> bool:  # type: ignore[override]
        return np.ndim(self.scale) > 1

    @property
    def known(self) -> Floats:
        return np.ones(()) if self.is_vector else np.asarray(self.scale)

    @property
    def n_columns(self) -> int:
        return len(self.factor)

    @cached_property
    def factor(self) -> Floats:
        if self.is_vector:
            return np.linalg.cholesky(self.scale)
        return np.array([[np.median(self.scale) if self.per_row else self.scale]])

    def with_spread(self, matrix: Floats) -> Self:
        return type(self)(matrix if self.is_vector else math.sqrt(matrix[0, 0]), self.df)

    def margin(self, column: int) -> LocationFamily:
        return StudentT(np.linalg.norm(self.factor[column]), self.df) if self.is_vector else self

    def pulls(self, table: Floats, support: Floats, gaps: Floats) -> Floats:
        distances = ((gaps @ self.whitener.T) ** 2).sum(axis=2)
        variances = (table[:, -1:] / self.factor[0, 0]) ** 2 if self.per_row else 1.0
        return (self.df + gaps.shape[2]) / (self.df * variances + distances)

    def draw(self, support: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        divisors = np.sqrt(rng.chisquare(self.df, known.shape) / self.df)
        return support + super().draw(0 * support, known, rng) / divisors

    def encode(self, table: Floats, origin: Floats) -> Encoded:
        kind, rows, log_peaks, widths, _ = super().encode(table, origin)
        d, df = self.n_columns, self.df
        rows = np.vstack([rows[:d], df / rows[d], np.full(len(table), df)])
        log_peaks += gammaln((df + d) / 2) - gammaln(df / 2) - d / 2 * math.log(df / 2)
        return Encoded(kind, rows, log_peaks, widths * math.sqrt(df / (df + d)), np.inf)
