"""The scales that a column can be fitted on. Each knows its inverse and its Jacobian."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from mixcore._shared.arrays import Bools, Floats


@dataclass(frozen=True)
class Scale:
    """A rising map from a column's own units. Missing cells stay missing."""

    name: str | None
    title: str  # completes "fitted on ..."
    rule: str  # what a value needs in order to have a place on it
    low: float  # the ends of its domain
    high: float
    _forward: Callable[[Floats], Floats]
    _inverse: Callable[[Floats], Floats]
    _log_slope: Callable[[Floats], Floats]
    offset: float = 0.0  # added to the values first

    def shifted(self, offset: float) -> "Scale":
        """The scale of the values plus `offset`, which gives a place to 0."""
        low, high = self.low - offset, self.high - offset
        return replace(self, offset=offset, low=low, high=high, rule=f"must be above {low:g}")

    def allows(self, values: Floats) -> Bools:
        """Which exact values have a finite place and slope. Missing cells are allowed."""
        return ~((values <= self.low) | (values >= self.high))

    def forward(self, values: Floats) -> Floats:
        """Values at or beyond an end of the domain go to that end of the scale, as bounds must."""
        with np.errstate(divide="ignore"):
            return self._forward(np.clip(values, self.low, self.high) + self.offset)

    def inverse(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._inverse(values) - self.offset

    def log_slope(self, values: Floats) -> Floats:
        """What a log-density on this scale gains in the column's own units."""
        with np.errstate(divide="ignore"):
            return self._log_slope(np.clip(values, self.low, self.high) + self.offset)

    def errors(self, values: Floats, errors: Floats) -> Floats:
        """Standard errors carried onto this scale by the delta method."""
        return errors * np.exp(self.log_slope(values))

    @property
    def plural(self) -> str:
        """What the values are called on this scale."""
        return {"log": "logarithms", "sqrt": "square roots", "logit": "logits"}.get(
            self.name or "", f"{self.name} values" if self.name else "values"
        )

    def label(self, column: str) -> str:
        argument = f"{column} + {self.offset:g}" if self.offset else column
        return column if self.name is None else f"{self.name}({argument})"

    def __reduce__(self) -> tuple[Callable[..., "Scale"], tuple[str | None, float]]:
        return scale_named, (self.name, self.offset)

    def __repr__(self) -> str:
        return f"Scale({self.name!r})"


RAW = Scale(
    None, "the values as they are", "", -np.inf, np.inf, lambda x: x, lambda y: y, np.zeros_like
)
LOG = Scale(
    "log",
    "a logarithmic scale",
    "must be above 0",
    0.0,
    np.inf,
    np.log,
    np.exp,
    lambda x: -np.log(x),
)
SQRT = Scale(
    "sqrt",
    "a square-root scale",
    "must be above 0",
    0.0,
    np.inf,
    np.sqrt,
    lambda y: np.square(np.maximum(y, 0.0)),
    lambda x: -0.5 * np.log(4 * x),
)
LOGIT = Scale(
    "logit",
    "a logit scale",
    "must lie between 0 and 1",
    0.0,
    1.0,
    logit,
    expit,
    lambda x: -np.log(x) - np.log1p(-x),
)


def _arcsinh(name: str, cofactor: float) -> Scale:
    """Straight within about `cofactor` of 0, and logarithmic beyond, on both sides."""
    return Scale(
        name,
        f"an arcsinh(x/{cofactor:g}) scale",
        "",
        -np.inf,
        np.inf,
        lambda x: np.arcsinh(x / cofactor),
        lambda y: cofactor * np.sinh(y),
        lambda x: -np.log(np.hypot(x, cofactor)),
    )


# The customary cofactors of flow cytometry and of mass cytometry (Bendall and others 2011).
ARCSINH, ARCSINH5 = _arcsinh("arcsinh", 150.0), _arcsinh("arcsinh5", 5.0)
SEARCHED = (RAW, LOG, SQRT, LOGIT)  # by "auto". A cofactor would make the answer depend on units
SCALES = {scale.name: scale for scale in (*SEARCHED, ARCSINH, ARCSINH5)}


def scale_named(name: str | None, offset: float = 0.0) -> Scale:
    return SCALES[name].shifted(offset) if offset else SCALES[name]


def on_scales(values: Floats, scales: Sequence[Scale]) -> Floats:
    """Rows (n, d), each column on its scale."""
    return np.column_stack([s.forward(column) for s, column in zip(scales, values.T, strict=True)])


def in_own_units(values: Floats, scales: Sequence[Scale]) -> Floats:
    """The inverse of `on_scales`."""
    return np.column_stack([s.inverse(column) for s, column in zip(scales, values.T, strict=True)])
