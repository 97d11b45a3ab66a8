"""Growing a mixture tree: the sieve's path, and the level that cross-validation suggests."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.parsing import Positive
from mixcore._shared.scales import Scale
from mixcore._shared.tasks import Callback, Progress
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods.base import Compute, Result, call
from mixcore.analysis.overview import overview_of
from mixcore.analysis.sieve_inputs import N_USUAL_LEVELS, SieveInputs, sieve_inputs_of
from mixcore.cluster import operator_executor
from mixcore.datasets.dataset import Dataset
from mixcore.gaussian import gaussian_mixture
from mixcore.groups.result import GroupFit
from mixcore.inference.delta import DeltaChoice, choose_delta
from mixcore.mixing import SievePath, sieve

_MOST_TO_GO_ON = 60_000  # rows times support points; past this the levels in reserve are slow


@dataclass(frozen=True)
class TreeOptions:
    delta: Positive | None = None  # the nearest level is used; None is the suggested one
    support: Literal["anywhere", "data"] = "anywhere"
    df: Positive | None = None  # Student's t components in place of normal ones
    criterion: Literal["least_squares", "likelihood"] = "least_squares"
    refine: bool = False
    across: int | None = None  # the directions to draw, among the columns and principal axes
    up: int | None = None
    shape: Literal["within", "sample"] = "within"  # of the components, for several columns
    plain: bool = False  # draw the paper's tree, with every branch alike
    overview: bool = False  # take the `SieveInputs` from the Overview; so does scale "auto"
    branches: bool = False  # each support point is a group, in place of each clear peak
    finest: bool = False  # grow the levels in reserve even where they are slow


def _pooled_covariance(data: Dataset, progress: Callback) -> Floats | None:
    """The average covariance of the Gaussian groups, or None if there is only one.

    The sample's own is stretched along the line between groups. Components of that shape part the
    groups only once they are so narrow across the line that each group shatters.
    """
    groups = gaussian_mixture(data.x, sample_weight=data.weights, progress=progress)
    if groups.n_components == 1:
        return None
    return np.average(groups.covariances, axis=0, weights=groups.weights)


class Growth:
    """All of a tree that does not depend on the level chosen.

    `data` holds the rows that it was grown on, `found` the Overview's groups if it follows them,
    and `key` what tells its path from others of those rows. The `scales` are those of the rows
    given, and hold unless the Overview is to choose them.
    """

    def __init__(
        self, data: Dataset, options: TreeOptions, scales: tuple[Scale, ...], compute: Compute
    ) -> None:
        self.data, self.options, self._compute = data, options, compute
        self._model: Any = {
            "support": "data" if options.support == "data" else None,
            "df": options.df,
        }
        self.found: GroupFit | None = None
        self._deltas: Floats | None = None
        self.stops_for_ties = self.stops_for_time = False
        if (options.overview or data.selection.scale == "auto") and data.selection.axes is None:
            self._grow_on_inputs(scales)
        else:
            pooled = data.n_columns > 1 and options.shape == "within"
            self.cov = self._cached("within", partial(_pooled_covariance, data)) if pooled else None
            self._grow()

    def _cached(self, key: Hashable, work: Callable[[Callback], Result]) -> Result:
        return self._compute((self.data.key, "sieve", key), work)

    def _grow_on_inputs(self, scales: tuple[Scale, ...]) -> None:
        given, ranges = self.data, self.options.df is None
        self.found = found = overview_of(given, self._compute)
        self._asked = None if given.selection.leaves_scale_open("auto") else scales

        def prepared(_: Callback) -> tuple[SieveInputs, Dataset]:
            inputs = sieve_inputs_of(found, self._asked, ranges=ranges)
            key = *given.key, "inputs", ranges
            truth = None if inputs.transform.rescales or given.n_columns > 2 else given.truth
            return inputs, replace(given, key=key, transform=inputs.transform, truth=truth)

        inputs, self.data = self._cached(("inputs", ranges), prepared)
        self.cov, self._deltas = inputs.cov, inputs.deltas
        self.stops_for_ties = inputs.stops_for_ties
        if inputs.deltas is not None and given.n_columns > 1:
            self._deltas = inputs.deltas[:N_USUAL_LEVELS]
            self._grow()
            if (
                inputs.stops_for_ties
                or not self.choice
                or self.choice.best_delta > self._deltas[-2]
            ):
                return
            is_slow = len(self.data.x) * self.path.fits[-1].n_components > _MOST_TO_GO_ON
            finer_asked = (self.options.delta or np.inf) < 0.99 * self._deltas[-1]
            if is_slow and not (self.options.finest or finer_asked):
                self.stops_for_time = True
                return
            self._deltas = inputs.deltas
        self._grow()

    def _grow(self) -> None:
        data, options, deltas = self.data, self.options, self._deltas
        n_levels = None if deltas is None else len(deltas)
        self.key = options.support, options.df, self.cov is None, n_levels

        def grow(progress: Callback) -> SievePath:
            model = {"cov": self.cov, "sample_weight": data.weights, **self._model}
            return sieve(data.values, deltas, progress=self._previewing(progress), **model)

        self.path = self._cached(self.key, grow)
        self.choice = self._choose() if data.sample.total >= 4 else None

    def _previewing(self, progress: Callback, path: SievePath | None = None) -> Callback:
        """A preview is the data layer with the path so far."""

        def report(update: Progress) -> None:
            so_far = path or update.preview
            progress(replace(update, preview=so_far and (layer_of(self.data), so_far)))

        return report

    def _choose(self) -> DeltaChoice:
        options, (n, d) = self.options, self.data.x.shape
        criterion = options.criterion if options.df is None else "likelihood"
        is_small = n * d <= (5000 if d == 1 else 600) and self.data.rows.bounds is None
        return self._cached(
            (self.key, criterion),
            lambda progress: choose_delta(
                self.path,
                criterion=criterion,
                n_folds=10 if is_small else 5,
                progress=self._previewing(progress, self.path),
                executor=operator_executor(),
            ),
        )

    def code(self) -> list[str]:
        """Lines of Python that turn `x` and `weights` into `path`."""
        given = {name: value for name, value in self._model.items() if value is not None}
        lines: list[str] = []
        arguments = ["x"]
        if self.found is not None:
            lines, arguments = self._inputs_code()
        elif self.cov is not None:
            lines.append(f"groups = {call('gaussian_mixture', 'x')}")
            lines.append("within = np.average(groups.covariances, axis=0, weights=groups.weights)")
            arguments.append("cov=within")
        return [*lines, f"path = {call('sieve', *arguments, **given)}"]

    def _inputs_code(self) -> tuple[list[str], list[str]]:
        asked = None if self._asked is None else [scale.name for scale in self._asked]
        given = {"scale": asked or "auto"} | ({} if self.options.df is None else {"ranges": False})
        keywords = "".join(f", {name}={value!r}" for name, value in given.items())
        lines = [
            "from mixcore.analysis.ground import ground_for",
            f"ground = ground_for(x, weights{keywords})  # from the groups that mc.explore finds",
        ]
        levels = [] if self._deltas is None else [f"ground.deltas[:{len(self._deltas)}]"]
        return lines, ["ground.values", *levels, "cov=ground.cov"]
