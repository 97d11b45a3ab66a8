"""Block densities: npEM at a reference bandwidth, and at multiples of it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy

from mixcore._shared import phrases
from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.parsing import GroupCount, Positive, Seed
from mixcore._shared.tasks import Callback, run_tasks
from mixcore._shared.validation import require_positive
from mixcore.analysis.assumptions import correlation_within, pile, unlike_shapes, unused_bounds
from mixcore.analysis.job import Job
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import wording
from mixcore.analysis.methods.base import Analysis, call
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.cluster import operator_executor
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.selection import Accepts
from mixcore.kernel import KernelFit, npem
from mixcore.plots.bandwidth import weight_chart
from mixcore.plots.chart import Chart
from mixcore.plots.density import block_chart

FACTORS = 2.0 ** (np.arange(-12, 13) / 6)
MOST_PANELS = 12
SHAPES = {
    "free": "Every density has its own shape",
    "component": "A group has one shape in all blocks",
    "block": "A block has one shape in all groups",
    "common": "All densities have one shape",
    "symmetric": "Shifted copies of one symmetric shape",
}


@dataclass(frozen=True)
class BlockOptions:
    n_components: GroupCount = 2
    blocks: tuple[int, ...] | tuple[tuple[int, ...], ...] | None = None
    bandwidth: Literal["adaptive", "silverman"] | Positive = "adaptive"
    factor: Positive = 1.0  # times that bandwidth; the nearest of FACTORS is used
    shape: Literal["free", "component", "block", "common", "symmetric"] | None = None
    stochastic: bool = False
    solution: int = 0
    seed: Seed = 0


def usual_shape(n_columns: int) -> str:
    return "symmetric" if n_columns == 1 else "free"


def _widths(anchor: KernelFit, factor: float) -> Floats:
    """A block that a group lacks has width 0, which is not allowed as an argument."""
    return factor * np.where(anchor.bandwidths > 0, anchor.bandwidths, anchor.bandwidths.max())


def _rescaled(
    anchor: KernelFit, x: Any, start: Floats, keywords: Any, factor: float, report: Callback
) -> KernelFit:
    if factor == 1:
        return anchor
    model = {"blocks": anchor.blocks, "bandwidth": _widths(anchor, factor), **keywords}
    return npem(x, anchor.n_components, start=start, progress=report, **model)


class BlockAnalysis(Analysis[BlockOptions]):
    method, title = "npem", "Block densities"
    citations = (
        "Benaglia, T., Chauveau, D. and Hunter, D. R. (2009). An EM-like algorithm for semi- and "
        "nonparametric estimation in multivariate mixtures. Journal of Computational and Graphical "
        "Statistics, 18, 505–526.",
    )
    estimates_tails = False
    fit: KernelFit

    def _fit(self) -> KernelFit:
        data, options = self.data, self.options
        shape = options.shape or usual_shape(data.n_columns)
        self._shared: Any = {"shape": shape, "stochastic": options.stochastic, "seed": options.seed}
        self._first: Any = {
            "blocks": options.blocks,
            "bandwidth": options.bandwidth,
            **self._shared,
        }
        self.solutions = self.cached(
            replace(options, factor=1.0, solution=0),
            Job(
                npem,
                data.x,
                options.n_components,
                sample_weight=data.weights,
                **self._first,
            ),
        ).solutions
        if not 0 <= options.solution < len(self.solutions):
            raise InputError(
                "The starts reached only "
                f"{phrases.counted(len(self.solutions), 'distinct solution')}."
            )
        self.anchor = self.solutions[options.solution]
        self.level = int(
            np.abs(np.log(FACTORS / require_positive(options.factor, "factor"))).argmin()
        )
        self.sweep_key = replace(options, factor=1.0)
        return self.anchor if FACTORS[self.level] == 1 else self.sweep[0][self.level]

    @property
    def sweep(self) -> tuple[list[KernelFit], list[Ints]]:
        """The fit at each factor, and its groups' colours."""
        return self.cached((self.sweep_key, "sweep"), self._sweep)

    def _sweep(self, progress: Callback) -> tuple[list[KernelFit], list[Ints]]:
        data, rows = self.data, layer_of(self.data).shown_values
        keywords = {**self._shared, "sample_weight": data.weights}
        task = partial(_rescaled, self.anchor, data.x, self.anchor.posterior(data.x), keywords)
        message, executor = "Trying other bandwidths", operator_executor()
        fits = run_tasks(task, list(FACTORS), executor=executor, progress=progress, message=message)
        reference = self.anchor.posterior(rows)
        return fits, [
            scipy.optimize.linear_sum_assignment(-fit.posterior(rows).T @ reference)[1]
            for fit in fits
        ]

    @property
    def fit_key(self) -> Hashable:
        return self.sweep_key, self.level

    @property
    def colours(self) -> Ints:
        return super().colours if self.fit is self.anchor else self.sweep[1][self.level]

    @property
    def common_width(self) -> float | None:
        """The reference bandwidth, if every density has the same."""
        widths = np.unique(_widths(self.anchor, 1))
        return float(widths[0]) if len(widths) == 1 else None

    def level_text(self, level: int) -> str:
        if self.common_width is None:
            return f"{FACTORS[level]:.2f} × the adaptive bandwidths"
        unit = "" if self.anchor.shape in ("free", "symmetric") else " SD"
        return f"h = {phrases.number(FACTORS[level] * self.common_width)}{unit}"

    @property
    def panels(self) -> list[list[int]]:
        """The sets of columns that share a block in every group."""
        labels = np.unique(self.anchor.blocks, axis=1, return_inverse=True)[1].ravel()
        return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]

    def details(self) -> dict[str, Any]:
        return {
            "bandwidths": self.fit.bandwidths.tolist(),
            "times_reached": [solution.times_reached for solution in self.solutions],
        }

    def _describe(self) -> dict[str, Any]:
        fit, names = self.fit, self.data.x.columns
        described = self._centres()
        for columns in self.panels:
            label = ", ".join(names[columns])
            cells = np.arange(fit.n_components), fit.blocks[:, columns[0]]
            described[f"Mean of {label}"] = fit.locations[cells]
            described[f"SD of {label}"] = fit.scales[cells]
            described[f"Bandwidth for {label}"] = fit.bandwidths[cells]
        return described

    def finding(self) -> str:
        found = wording.groups_found(self.fit, "group", self.data)
        if self.fit is self.anchor and self.common_width is None:
            return f"{found}."
        return f"{found}, at {self.level_text(self.level)}."

    def objections(self) -> list[str]:
        data = self.data
        related = self.cached(
            (self.fit_key, "correlation"), lambda _: correlation_within(data, self.labels())
        )
        piled = self.cached("pile", lambda _: pile(data))
        unlike = None
        if data.n_columns == 1 and self.anchor.shape == "symmetric" and not piled:
            key = self.sweep_key, "shapes"
            unlike = self.cached(key, lambda _: unlike_shapes(data, self.anchor))
        return [*filter(None, [unused_bounds(data), related, unlike, piled])]

    def assurance(self) -> str:
        total = sum(solution.times_reached for solution in self.solutions)
        among = f", which is one of {len(self.solutions)} found" if len(self.solutions) > 1 else ""
        return (
            f"{wording.stopped(self.fit, 'The iteration')}. {self.anchor.times_reached} of {total} "
            f"starts reached this solution{among}."
        )

    def paragraph(self) -> str:
        options, names = self.options, self.data.x.columns
        blocks = "; ".join(", ".join(names[columns]) for columns in self.panels)
        return (
            f"We fitted a mixture of {options.n_components} groups in which the columns are "
            "independent given the group, with kernel estimates for their densities, by the "
            f"{'stochastic ' * options.stochastic}EM-like algorithm of Benaglia, Chauveau and "
            f"Hunter (2009). Columns in one block share a density; the blocks were: {blocks}. "
            f"{SHAPES[self.fit.shape]}. The normal kernel had {self.level_text(self.level)}."
        )

    def block_charts(self, fits: list[KernelFit], colours: list[Ints]) -> list[Chart]:
        panels = self.panels[:MOST_PANELS]
        return [block_chart(layer_of(self.data), fits, colours, columns) for columns in panels]

    def weight_chart(self) -> Chart:
        width = self.common_width
        label = "Multiple of the adaptive bandwidths" if width is None else "Bandwidth h"
        return weight_chart(*self.sweep, FACTORS * (width or 1), label)

    def figures(self) -> list[Chart]:
        charts = [
            *self.block_charts([self.fit], [self.colours]),
            self.weight_chart().at(self.level),
        ]
        return charts

    def code(self) -> list[str]:
        k = str(self.options.n_components)
        lines = [f"fit = {call('npem', 'x', k, **self._first)}.solutions[{self.options.solution}]"]
        if self.fit is not self.anchor:
            widths = "np.where(fit.bandwidths > 0, fit.bandwidths, fit.bandwidths.max())"
            lines.append(f"widths = {float(FACTORS[self.level])!r} * {widths}")
            warm = "blocks=fit.blocks, bandwidth=widths, start=fit.posterior(x)"
            lines.append(f"fit = {call('npem', 'x', k, warm, **self._shared)}")
        return lines


class BlockDescription(Description[BlockAnalysis]):
    analysis, options_type = BlockAnalysis, BlockOptions
    must_be_told = follows_scales = True

    def accepts(self, options: BlockOptions) -> Accepts:
        return Accepts(missing=True)

    def most_columns(self, n_rows: int) -> int:
        return 100

    def warm_up(self) -> None:
        npem(practice_rows(60, 3), 2, n_starts=2).posterior(practice_rows(60, 3))

    def reason_to_try(self, data: Dataset) -> str | None:
        if data.n_columns < 3:
            return None
        return "With three or more columns, groups can be found without assuming a distribution."


BLOCKS = BlockDescription()
