"""What a family of components must give."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import principal_axes
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale
from mixcore.finite.criteria import Penalties
from mixcore.finite.squarem import Steps
from mixcore.finite.starts import Initialiser

if TYPE_CHECKING:
    from mixcore.finite.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class ComponentFamily(ABC):
    """A kind of component. Two are equal only if they are the same object.

    `components` is an array (k, p) whose layout only the family knows. It is best if any real
    numbers are valid there. `data` is what `encode` made of the rows, and `responsibilities`
    (k, n) include the rows' frequencies.
    """

    family: str
    scales: tuple[Scale, ...]  # one a column
    covariance: str = ""
    noise: Floats | None = None  # (2, d): the box, on the scales, that uniform noise fills
    penalties: Penalties = Penalties()  # noqa: RUF009  (it is frozen)

    @classmethod
    def for_rows(cls, name: str, rows: Sample) -> "ComponentFamily":
        return cls(family=name, scales=(RAW,) * rows.n_columns)

    @abstractmethod
    def log_density(self, data: Any, components: Floats) -> Floats:
        """(k, n), in a new array. Uniform noise adds a row, and takes its share from the others."""

    @abstractmethod
    def update(self, data: Any, components: Floats | None, responsibilities: Floats) -> Floats:
        """Components with a weighted log-likelihood no lower. At a start there are none before."""

    @abstractmethod
    def n_parameters(self, k: int) -> int:
        """Of k components, without their weights."""

    @abstractmethod
    def sample(self, component: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        """A row (d) for each of the known errors, exposures or trials."""

    @abstractmethod
    def describe(self, components: Floats) -> tuple[Floats, dict[str, Any]]:
        """The means (k, d) in the data's units, and the parameters by name: (k,) or (k, d)."""

    def split(self, data: Any, component: Floats, responsibilities: Floats) -> Floats:
        """Two components in place of one: its rows, cut across their first principal axis."""
        points = self.standardised(data)
        centre, _, axes = principal_axes(points, responsibilities + 1e-100)
        side = np.where((points - centre) @ axes[0] > 0, 0.9, 0.1)
        return self.update(data, None, responsibilities * [side, 1 - side] + 1e-100)

    def is_degenerate(self, components: Floats) -> Bools:
        """Which components have collapsed, where the likelihood has no maximum."""
        return np.zeros(len(components), dtype=bool)

    # What a family may say as well.

    def encode(self, rows: Sample) -> tuple[Any, Floats]:
        """Also what each row's `log_density` lacks of that in the data's units."""
        return rows, np.zeros(len(rows))

    @property
    def width(self) -> int:
        """The length of a component. Only a family that shares a table with others needs it."""
        raise NotImplementedError

    def moments(self, components: Floats) -> tuple[Floats, Floats]:
        """The locations (k, d) and covariances (k, d, d), on the scales that it works on."""
        raise InputError(f"Components of the {self.family} family have no covariance matrix.")

    def item_probabilities(self, components: Floats) -> dict[int, tuple[Floats, Floats]]:
        """For each column of categories: its levels, and their probabilities (k, levels)."""
        return {}

    def column_family(self, column: int) -> str:
        return self.family

    def standardised(self, data: Any) -> Floats:
        """The rows as points (n, m), among which starts are chosen."""
        centred = data.values - np.nanmean(data.values, axis=0)
        return np.nan_to_num(centred / np.nanstd(centred, axis=0).clip(1e-300))

    def whitened(self, standardised: Floats) -> Floats:
        return standardised

    def constrain(self, data: Any, components: Floats, last: Floats) -> Floats:
        """Extrapolated components, made valid. `last` are those that EM had reached."""
        return components

    def fused_steps(self, data: Any) -> Steps | None:
        """Faster steps for constant weights."""
        return None

    def initialiser(self, problem: "Problem") -> Initialiser:
        return Initialiser(problem)

    def spurious_gain(self, mixture: Floats, is_tiny: Bools) -> float:
        """In log-likelihood a row: what tiny or degenerate components gain by being narrow."""
        return 0.0

    def widest_spread(self, components: Floats) -> float:
        return 0.0

    def noise_share(self, components: Floats) -> float:
        return 0.0

    def degrees_of_freedom(self, components: Floats) -> float:
        return np.inf

    def value_range(self, column: int) -> tuple[float, float]:
        return -np.inf, np.inf

    def most_components(self, total: float) -> int:
        """How many components so many observations can support."""
        return max(int(total / max(4, self.fewest_rows)), 2 if total >= 8 else 1)

    def cost(self, rows: Sample, k: int) -> int:
        """Roughly the nanoseconds that one pass over the rows takes."""
        return len(rows) * k * (4 + rows.n_columns)

    @property
    def fewest_rows(self) -> int:
        """With fewer, a component's own parameters are mostly chance."""
        return 2

    @property
    def can_collapse(self) -> bool:
        """Whether a component gains without limit by narrowing."""
        return False

    @property
    def is_discrete(self) -> bool:
        return False
