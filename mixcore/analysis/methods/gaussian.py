"""The Gaussian mixture, by penalised EM."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mixcore._shared import phrases
from mixcore._shared.phrases import written
from mixcore.analysis.job import Job
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import wording
from mixcore.analysis.methods.base import call
from mixcore.analysis.methods.counting import DEMPSTER, SCHWARZ, CountingAnalysis, GaussianOptions
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.analysis.methods.finite import FINITE
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.selection import Selection
from mixcore.gaussian import GaussianFit, gaussian_mixture
from mixcore.inference.extra_group import ExtraGroupTest, extra_group_test
from mixcore.plots.chart import Chart
from mixcore.plots.gaussian import bic_chart, gaussian_chart


def trace_texts(fit: GaussianFit) -> list[str]:
    return [
        f"Step {state.step} · penalty {written(state.penalty, 2)} · "
        f"{phrases.counted(len(state.ids), 'component')} left"
        for state in fit.trace
    ]


class GaussianAnalysis(CountingAnalysis):
    title, citations = "Gaussian mixture", (DEMPSTER, SCHWARZ)
    fit: GaussianFit
    search: GaussianFit

    def _fit(self) -> GaussianFit:
        options = self.options
        self._shared = {"common_covariance": options.common_covariance, "seed": options.seed}
        self.search = self._run(penalty=options.penalty)
        self.counts = [candidate.n_components for candidate in self.search.candidates]
        if options.n_components in (None, self.search.n_components):
            return self.search
        if options.n_components in self.counts:
            return self.search.candidates[self.counts.index(options.n_components)]
        return self._run(n_components=options.n_components)

    def _run(self, **choice: Any) -> GaussianFit:
        keywords = {**choice, **self._shared}
        return self.cached(
            tuple(keywords.items()),
            Job(
                gaussian_mixture,
                self.data.x,
                sample_weight=self.data.weights,
                **keywords,
            ),
        )

    @property
    def fit_key(self) -> Hashable:
        return self.options.penalty, *self._shared.values(), self.fit.n_components

    def best_by_count(self) -> list[GaussianFit]:
        fits = {fit.n_components: fit for fit in (*self.search.candidates, self.fit)}
        return [fits[k] for k in sorted(fits)]

    def model_key(self, fit: GaussianFit) -> Hashable:
        return fit.common_covariance

    def _test(self, fit: GaussianFit, fewer: int, **how: Any) -> ExtraGroupTest:
        return extra_group_test(
            self.data.x,
            fewer,
            common_covariance=fit.common_covariance,
            sample_weight=self.data.weights,
            **how,
        )

    def details(self) -> dict[str, Any]:
        return {"covariances": self.fit.covariances.tolist()} | super().details()

    def _describe(self) -> dict[str, Any]:
        spreads = np.sqrt(self.fit.covariances.diagonal(axis1=1, axis2=2))
        described = self._per_column(Mean=self.fit.means, SD=spreads)
        if self.data.n_columns == 2:
            described["Correlation"] = self.fit.covariances[:, 0, 1] / spreads.prod(axis=1)
        return described

    def finding(self) -> str:
        found = wording.groups_found(self.fit, "Gaussian group", self.data)
        return f"{found}.{self._against_other_counts()}"

    def paragraph(self) -> str:
        options = self.options
        if self.fit is not self.search:
            how = f"We set the number of components to {self.fit.n_components}."
        elif options.penalty == "auto":
            how = (
                "Starting from too many components, we removed them with a rising penalty on the "
                "weights, refitted each number without the penalty, and chose among them by BIC "
                "(Schwarz 1978)."
            )
        else:
            penalty = 0.001 if options.penalty == "paper" else options.penalty
            how = f"A penalty of {written(penalty)} on the weights removed the surplus components."
        spread = (
            "a common covariance matrix"
            if options.common_covariance
            else "full covariance matrices"
        )
        return (
            f"We fitted a mixture of normal distributions with {spread} by EM (Dempster, Laird and "
            f"Rubin 1977). {how}{self._on_the_test()}"
        )

    def figures(self) -> list[Chart]:
        layer = layer_of(self.data)
        charts = [gaussian_chart(layer, self.fit, layer.pair(self.options.across, self.options.up))]
        if len(self.counts) > 1 and self.fit.n_components in self.counts:
            charts.append(
                bic_chart(self.search.candidates).at(self.counts.index(self.fit.n_components))
            )
        return charts

    def code(self) -> list[str]:
        k = self.fit.n_components
        if k not in self.counts:
            return [f"fit = {call('gaussian_mixture', 'x', str(k), **self._shared)}"]
        search = call("gaussian_mixture", "x", penalty=self.options.penalty, **self._shared)
        pick = "" if self.fit is self.search else f".candidates[{self.counts.index(k)}]"
        return [f"fit = {search}{pick}"]


class GaussianDescription(Description[GaussianAnalysis]):
    analysis, options_type = GaussianAnalysis, GaussianOptions

    def variants(self) -> tuple[Description[Any], ...]:
        return self, FINITE

    def variant(self, options: GaussianOptions, selection: Selection) -> Description[Any]:
        return self if options.are_penalised(selection) else FINITE

    def warm_up(self) -> None:
        gaussian_mixture(practice_rows(60, 2), n_starts=2)

    def reason_to_try(self, data: Dataset) -> str:
        return FINITE.reason_to_try(data)

    def following(self, n_groups: int) -> dict[str, Any]:
        return {"n_components": n_groups, "family": "auto"}


GAUSSIAN = GaussianDescription()
