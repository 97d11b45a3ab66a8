"""The log-concave mixture, beside the Gaussian fit of the same data."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from mixcore._shared.arrays import Bools
from mixcore._shared.parsing import Between, GroupCount, Seed
from mixcore.analysis.assumptions import heavy_tail, pile, unused_bounds
from mixcore.analysis.job import Job
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import wording
from mixcore.analysis.methods.base import Analysis, call
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.datasets.dataset import Dataset
from mixcore.gaussian import GaussianFit, gaussian_mixture
from mixcore.inference.comparison import unmatched
from mixcore.logconcave import ROW_LIMITS, LogConcaveFit, logconcave_mixture
from mixcore.plots.chart import Chart
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.gaussian import gaussian_chart
from mixcore.plots.logconcave import knot_chart, logconcave_chart

# By the number of columns: the most rows that are quick enough to explore.
USUAL_ROWS = {1: 50_000, 2: 1000, 3: 500, 4: 300}


@dataclass(frozen=True)
class LogConcaveOptions:
    n_components: GroupCount = 2
    n_starts: Annotated[int, Between(1, 1000)] = 4
    seed: Seed = 0
    across: int | None = None  # the directions to draw, among the columns and principal axes
    up: int | None = None


class LogConcaveAnalysis(Analysis[LogConcaveOptions]):
    method, title = "logconcave", "Log-concave mixture"
    citations = (
        "Hu, H., Wu, Y. and Yao, W. (2016). Maximum likelihood estimation of the mixture of "
        "log-concave densities. Computational Statistics and Data Analysis, 101, 137–147.",
    )
    estimates_tails = False
    fit: LogConcaveFit

    def _fit(self) -> LogConcaveFit:
        return self._run(logconcave_mixture, n_starts=self.options.n_starts)

    @cached_property
    def gaussian(self) -> GaussianFit:
        return self._run(gaussian_mixture)

    @property
    def quick_stand_in(self) -> GaussianFit | None:
        return None if self.fit.refits_quickly else self.gaussian

    def _run(self, method: Any, **keywords: Any) -> Any:
        return self.cached(
            (self.fit_key, method.__name__),
            Job(
                method,
                self.data.x,
                self.options.n_components,
                seed=self.options.seed,
                sample_weight=self.data.weights,
                **keywords,
            ),
        )

    @property
    def fit_key(self) -> Hashable:
        return self.options.n_components, self.options.n_starts, self.options.seed

    @property
    def layer(self) -> DataLayer:
        return self.cached((self.fit_key, "layer"), lambda _: self._parted(layer_of(self.data)))

    @property
    def changed(self) -> Bools:
        """The rows that the two fits put in different groups."""
        return self.cached((self.fit_key, "changed"), lambda _: self._changed())

    def _changed(self) -> Bools:
        ours, theirs = (fit.predict(self.data.x) for fit in (self.fit, self.gaussian))
        return unmatched(ours, theirs, self.data.sample.weights)

    def _describe(self) -> dict[str, Any]:
        spreads = np.sqrt([component.covariance.diagonal() for component in self.fit.components])
        knots = [len(component.knots) for component in self.fit.components]
        moments = self._per_column(Mean=self.fit.means, SD=spreads)
        return {**self._centres(), **moments, "Knots": knots}

    def finding(self) -> str:
        found = wording.groups_found(self.fit, "log-concave group", self.data)
        if self.fit.n_components == 1:
            return f"{found}: a single peak that may be skewed."
        weights = self.data.sample.weights
        if not weights[self.changed].any():
            return f"{found}. The Gaussian fit groups every row the same way."
        return (
            f"{found}. The Gaussian fit puts {weights[self.changed].sum():,.0f} of the "
            f"{weights.sum():,.0f} rows in another group."
        )

    def objections(self) -> list[str]:
        data = self.data
        heavy = self.cached((self.fit_key, "tails"), lambda _: heavy_tail(data, self.labels()))
        piled = self.cached("pile", lambda _: pile(data))
        return [*filter(None, [unused_bounds(data), heavy, piled])]

    def assurance(self) -> str:
        return (
            f"{wording.stopped(self.fit, 'EM')} (Gaussian: {self.gaussian.loglik:,.2f}). The "
            "more flexible model always fits the same rows better, so use the held-out scores "
            "on the Compare page to choose between them."
        )

    def paragraph(self) -> str:
        return (
            f"We fitted a mixture of {self.options.n_components} log-concave densities by EM "
            "(Hu, Wu and Yao 2016), with the weighted log-concave maximum likelihood estimator "
            f"as the M-step. EM started from up to {self.options.n_starts} Gaussian fits, and "
            "the highest likelihood was kept. Rows outside every component's convex hull were "
            "assigned by the smoothed estimator."
        )

    def figures(self) -> list[Chart]:
        layer = self.layer
        pair = layer.pair(self.options.across, self.options.up)
        charts = [
            logconcave_chart(layer, self.fit, pair, self.changed[layer.shown]),
            gaussian_chart(layer, self.gaussian, pair, "Gaussian groups"),
        ]
        return charts + ([knot_chart(layer, self.fit)] if self.data.n_columns == 1 else [])

    def code(self) -> list[str]:
        options = self.options
        keywords = {"n_starts": options.n_starts, "seed": options.seed}
        return [f"fit = {call('logconcave_mixture', 'x', str(options.n_components), **keywords)}"]


class LogConcaveDescription(Description[LogConcaveAnalysis]):
    analysis, options_type = LogConcaveAnalysis, LogConcaveOptions
    must_be_told = follows_scales = True

    def warm_up(self) -> None:
        for d in (1, 2):
            fit = logconcave_mixture(practice_rows(60, d), 2, n_starts=1)
            fit.smoothed_logpdf(practice_rows(9, d))
            _ = fit.components[0].covariance
        for d in (3, 4):  # the hull is compiled for each number of columns
            logconcave_mixture(practice_rows(12, d), 1).smoothed_logpdf(practice_rows(9, d))

    def reason_to_try(self, data: Dataset) -> str | None:
        if not self.competes(data):
            return None
        if (data.x.skew().abs() > 0.7).any():
            return "The data are skewed. Allow each group to be skewed too."
        return "Allow each group to be skewed."

    def competes(self, data: Dataset) -> bool:
        return data.n_columns in ROW_LIMITS

    def competing(self, data: Dataset) -> dict[str, Any]:
        """In three or four columns each start takes seconds, so only the best two are tried."""
        return {"n_starts": 2} if data.is_upload and data.n_columns > 2 else {}


LOG_CONCAVE = LogConcaveDescription()
