"""What every fit has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import normalise_logs, safe_log
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale
from mixcore._shared.tasks import spawn_seeds
from mixcore._shared.validation import as_matrix, as_new_rows, require_count

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_CELLS_AT_ONCE = 2_000_000  # rows times components; keeps the work arrays near 16 MB


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(ABC):
    """A fitted mixture of k components in d columns, ordered by the mean of the first column.

    Users need the attributes below, `logpdf`, `posterior`, `predict`, `sample` and `plot`. The
    other members are how a method tells the bootstrap, the cut-offs and the charts about itself,
    and may change. In a notebook a fit shows as its sentence and its table.

    Attributes
    ----------
    n_components : int
    weights : ndarray, shape (k,)
    means : ndarray, shape (k, d)
    loglik : float
        Summed over the rows, with all constants.
    converged : bool
        True only if the method's stated criterion held.
    n_iter : int
    history : ndarray
        The log-likelihood after each step.
    warnings : tuple of str
        Sentences about this fit, each with a stable `code`. Nothing
        is printed or sent to Python's `warnings`.

    Examples
    --------
    >>> import mixcore as mc
    >>> fit = mc.npmle([0, 1, 1, 20, 22], mc.Poisson())
    >>> isinstance(fit, mc.Fit), fit.weights.round(2), fit.predict([2, 19])
    (True, array([0.6, 0.4]), array([0, 1]))
    """

    weights: Floats
    means: Floats
    loglik: float
    converged: bool
    n_iter: int
    history: Floats
    warnings: tuple[str, ...]
    data: Sample  # the rows that were fitted

    allows_missing: ClassVar[bool] = False
    allows_intervals: ClassVar[bool] = False
    extrapolates: ClassVar[bool] = True  # its components mean something beyond the data's range

    @property
    def n_components(self) -> int:
        return len(self.weights)

    def logpdf(self, x: Data) -> Floats:
        """The logarithm of the mixture density at each row of x, shape (n,)."""
        return self.log_mixture(self.as_rows(x))

    def posterior(self, x: Data) -> Floats:
        """Each row's probability of belonging to each component, shape (n, k)."""
        return np.concatenate([self.memberships(rows) for rows in self._pieces(self.as_rows(x))])

    def predict(self, x: Data) -> Ints:
        """Each row's most probable component, numbered from 0, shape (n,)."""
        pieces = self._pieces(self.as_rows(x))
        return np.concatenate([self.memberships(rows).argmax(axis=1) for rows in pieces])

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Exact, complete rows drawn from the fit in the data's units, shape (n, d).

        Where rows have their own errors, exposures or trials, each takes those of a fitted row.
        """
        rng = np.random.default_rng(spawn_seeds(seed, 1))
        return rng.permutation(self.draw(require_count(n, "n", least=0), rng))

    def plot(self) -> "Figure":
        """The app's picture of this fit, as a Plotly figure. Only now is Plotly loaded."""
        return import_module("mixcore.notebook").figure(self)

    def _repr_html_(self) -> str:
        return import_module("mixcore.notebook").html(self)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(n_components={self.n_components}, "
            f"loglik={self.loglik:.4f}, converged={self.converged})"
        )

    # What each method must supply.

    @abstractmethod
    def log_components(self, rows: Floats) -> Floats:
        """Each component's log-density at the result of `as_rows`, without the weights: (n, k)."""

    @abstractmethod
    def marginals(self, column: int, grid: Floats) -> Floats:
        """Each component's density of one column alone, without the weights: (len(grid), k)."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Rows (n, d) from the mixture, in any order."""

    @abstractmethod
    def refit(self, frequencies: Floats, seed: int) -> Self:
        """The same model on the same rows with other frequencies, started from this fit."""

    # Rows. These take and give checked arrays, of which any subset of rows is valid too.

    def as_rows(self, x: Data) -> Floats:
        """x as (n, d), with NaN for a missing cell. Intervals are (n, 2): lower, then upper."""
        if self.allows_intervals and isinstance(x, Intervals) and self.data.n_columns == 1:
            as_matrix(x.points(), allow_missing=self.allows_missing)
            return np.column_stack([x.lower, x.upper])
        return as_new_rows(x, self.data.names, allow_missing=self.allows_missing)

    def own_rows(self) -> Floats:
        """`as_rows` of the data that were fitted."""
        return self.as_rows(
            self.data.values if self.data.intervals is None else self.data.intervals
        )

    def log_joint(self, rows: Floats) -> Floats:
        return self.log_components(rows) + safe_log(self.weights)

    def log_mixture(self, rows: Floats) -> Floats:
        """`logpdf` of checked rows."""
        pieces = self._pieces(rows)
        return np.concatenate([normalise_logs(self.log_joint(piece))[1] for piece in pieces])

    def memberships(self, rows: Floats) -> Floats:
        """`posterior` of checked rows."""
        return normalise_logs(self.log_joint(rows))[0]

    def held_out_logpdf(self, rows: Floats) -> Floats:
        """The log-density by which to score checked rows that were not fitted."""
        return self.log_mixture(rows)

    # What a method may say about itself.

    @property
    def centres(self) -> Floats:
        """Where each component lies, shape (k, d): what the bootstrap gives intervals for."""
        return self.means

    @property
    def is_discrete(self) -> bool:
        """Whether `logpdf` is the probability of a whole number, and not a density."""
        return False

    @property
    def refits_quickly(self) -> bool:
        """Whether some hundreds of refits are quick enough to run automatically."""
        return True

    def value_range(self, column: int) -> tuple[float, float]:
        """The least and greatest value that the model can produce."""
        return -np.inf, np.inf

    def plainest_scale(self, column: int) -> Scale:
        """The scale on which grids and charts resolve its density evenly."""
        return RAW

    def cutoff_probes(self) -> Floats:
        """Values of the one column at which a component may win too briefly for a scan to see.

        Raises InputError if the fit has no cut-offs.
        """
        return self.means[:, 0]

    def bootstrap_cautions(self) -> tuple[str, ...]:
        """What intervals from resampling this fit leave out."""
        return (
            Caution(
                "count_given",
                "The intervals are conditional on this number of groups, and every refit starts "
                "from this solution. They say nothing about how many groups there are.",
            ),
        )

    def pooled(self, refit: Self) -> tuple[Floats, Floats] | None:
        """If refits differ in their count: one's weights and centres, gathered on this fit's."""
        return None

    def centre_grid(self, column: int, n_points: int) -> Floats | None:
        """If the distribution of the centres is itself the estimate: where to evaluate it."""
        return None

    def _shared_out(self, n: int, rng: np.random.Generator) -> Ints:
        """How many of n new rows each component gets."""
        return rng.multinomial(n, self.weights / self.weights.sum())

    def _pieces(self, rows: Floats) -> list[Floats]:
        return np.array_split(rows, 1 + len(rows) * self.n_components // _CELLS_AT_ONCE)
