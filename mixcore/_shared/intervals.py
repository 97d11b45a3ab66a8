"""Values that are known only to lie in ranges."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixcore._shared.arrays import Bools, Data, Floats
from mixcore._shared.errors import InputError, row_error


def _as_ends(given: Data, what: str) -> Floats:
    try:
        if hasattr(given, "isna"):
            given = given.to_numpy(dtype=np.float64, na_value=np.nan)
        ends = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} bounds must hold only numbers ({error}).") from None
    if ends.ndim > 2:
        raise InputError(f"The {what} bounds have {ends.ndim} axes. Give rows by columns.")
    return ends.ravel() if ends.shape[1:] == (1,) else ends


@dataclass(frozen=True, eq=False, repr=False)
class Intervals:
    """Values of which each is known to lie in a range.

    That describes detection limits, ceilings, classes and rounding. It stands wherever `x` does in
    `explore`, `finite_mixture`, `sieve`, and `npmle` with `Normal`. The first two also take
    several columns.

    Parameters
    ----------
    lower, upper : array_like, shape (n,) or (n, d)
        The ends of each row's range. An infinite end is open, equal ends are an exact value, and
        two NaNs are a missing row. A single number serves for every row.
    name : str, optional
        The column's name, for messages and sentences.
    names : sequence of str, optional
        Those of several columns. By default they are taken from a DataFrame.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> mc.Intervals([-np.inf, 0.8, 10], [0.5, 0.8, 12])  # <0.5, 0.8 and 10-12
    Intervals(3 rows, 1 exact)
    """

    lower: Floats
    upper: Floats
    name: str = field(default="x1", kw_only=True)
    names: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        headed = next((end for end in (self.lower, self.upper) if hasattr(end, "columns")), None)
        names = tuple(map(str, self.names or getattr(headed, "columns", ())))
        lower, upper = _as_ends(self.lower, "lower"), _as_ends(self.upper, "upper")
        if lower.ndim and upper.ndim and len(lower) != len(upper):
            raise InputError(
                f"There are {len(lower)} lower bounds and {len(upper)} upper ones: row "
                f"{min(len(lower), len(upper)) + 1} is unmatched."
            )
        if lower.ndim and upper.ndim and lower.shape != upper.shape:
            raise InputError(
                f"The lower bounds have the shape {lower.shape}, and the upper {upper.shape}."
            )
        lower, upper = (np.array(end, ndmin=1) for end in np.broadcast_arrays(lower, upper))
        for faulty, fault in (
            (np.isnan(lower) != np.isnan(upper), "lacks one bound. Give infinity for an open end"),
            (lower > upper, "has its lower bound above its upper one"),
            ((lower == np.inf) | (upper == -np.inf), "holds no finite value"),
        ):
            if faulty.any():
                cell = tuple(np.argwhere(faulty)[0])
                where = f" in column {cell[1] + 1}" if len(cell) > 1 else ""
                raise row_error(cell[0], f"({lower[cell]:g} to {upper[cell]:g}{where}) {fault}.")
        if lower.ndim == 2:
            names = names or tuple(f"x{j + 1}" for j in range(lower.shape[1]))
            if len(names) != lower.shape[1]:
                raise InputError(f"There are {len(names)} names for {lower.shape[1]} columns.")
        object.__setattr__(self, "names", names if lower.ndim == 2 else (self.name,))
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Any) -> "Intervals":
        lower, upper = self.lower[rows], self.upper[rows]
        if self.lower.ndim == 2:
            lower, upper = np.atleast_2d(lower, upper)
        return Intervals(lower, upper, name=self.name, names=self.names)

    def __repr__(self) -> str:
        return f"Intervals({len(self)} rows, {self.exact.sum()} exact)"

    @property
    def exact(self) -> Bools:
        """Which rows are single values."""
        return self.lower == self.upper

    def points(self) -> Floats:
        """A value for each row, to draw it at: its middle, or its one finite end."""
        low = np.where(np.isinf(self.lower), self.upper, self.lower)
        high = np.where(np.isinf(self.upper), low, self.upper)
        return np.where(np.isinf(low), np.nan, low / 2 + high / 2)
