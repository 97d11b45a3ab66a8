"""The mixing distribution of rates, probabilities or effects."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared import phrases
from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.phrases import written
from mixcore._shared.results import Fit
from mixcore._shared.scales import RAW, Scale
from mixcore.analysis import true_wording
from mixcore.analysis.job import Job
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import wording
from mixcore.analysis.methods.base import Analysis, call
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.analysis.methods.noise import FAMILY_OF, MixingOptions, NoiseModel
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.selection import Accepts
from mixcore.finite.arguments import all_counts
from mixcore.inference.true_values import TrueValues, overdispersion_size, true_values
from mixcore.mixing import (
    MixingFit,
    Normal,
    Poisson,
    StudentT,
    npmle,
)
from mixcore.plots import mixing
from mixcore.plots.chart import Chart
from mixcore.plots.data_layer import Direction
from mixcore.plots.gradient import gradient_chart

N_RESAMPLES = 50  # behind each row's interval


class MixingAnalysis(Analysis[MixingOptions]):
    method, title = "npmle", "Mixing distribution"
    citations = (wording.WANG,)
    fit: MixingFit

    @property
    def noise_options(self) -> MixingOptions:
        return self.options

    def _fit(self) -> MixingFit:
        data = self.data
        self.model = model = NoiseModel(data, self.noise_options)
        self._size_is_estimated = model.name == "negative_binomial" and model.size is None
        if self._size_is_estimated:
            exposure = model.constant if data.known is None else data.known
            model.size = self.cached(
                "size", lambda _: overdispersion_size(data.x, exposure, data.weights)
            )
        self.kind, family = self.model.kind, self.model.family(data.known)
        return self.cached(
            self.fit_key,
            Job(npmle, data.x, family, sample_weight=data.weights),
        )

    @property
    def fit_key(self) -> Hashable:
        return self.model.name, self.model.constant, self.noise_options.size

    @cached_property
    def truth(self) -> TrueValues:
        data, family = self.data, self.fit.family
        if self.model.moderation is not None:  # `true_values` shrinks the errors itself
            family = StudentT(data.known, self.model.moderation.df)
        how: Any = {"sample_weight": data.weights, "noise_is_estimated": self._size_is_estimated}
        return self.cached(
            (self.fit_key, "truth"),
            Job(true_values, data.x, family, **how),
        )

    @cached_property
    def clusters(self) -> Ints:
        """Each support point counts with the one of the fewest values that lies nearest."""
        if self.truth.verdict != "several":
            return np.zeros(self.fit.n_components, dtype=np.intp)
        points, origin = self.fit.centres, self.fit.centres[0]
        own, values = (
            self.fit.family.to_working(p, origin) for p in (points, self.truth.values[:, None])
        )
        gaps = np.abs(own - values.T) / self.truth.widths
        return np.unique(gaps.argmin(axis=1), return_inverse=True)[1]

    @property
    def colours(self) -> Ints:
        return self.clusters

    @property
    def _scale(self) -> Scale:
        return RAW if self.data.transform.projection else self.data.scales[0]

    @property
    def warnings(self) -> tuple[str, ...]:
        guess = (
            f"The {self.kind.known} of {written(self.model.constant)} is only a guess, and "
            "the result depends on it. Give the true value, or the column that holds it. If "
            "it is unknown, use the mixture tree."
        )
        found = [Caution("guessed_spread", guess)] if self.model.guessed else []
        if self.data.known is None and self.data.transform.rescales:
            on_scale = (
                f"The standard error of {written(self.model.constant)} is applied to "
                f"{self.data.x.columns[0]}, the transformed values. To give errors in the "
                "original units, put them in a column."
            )
            found.append(Caution("error_on_scale", on_scale))
        return *found, *self.fit.warnings

    @property
    def needs_skew_check(self) -> bool:
        """Skew is no rival here: the support points are not offered as groups."""
        return False

    def fit_for(self, known: Floats | None) -> Fit:
        return self.fit.for_rows(self.model.family(known))

    @property
    def _prior(self) -> MixingFit:
        return self.cached((self.fit_key, "prior"), partial(self.fit.pooled_prior, N_RESAMPLES, 0))

    def _estimates(self, fit: Fit, x: Any) -> dict[str, Floats]:
        """On the scale of the fit."""
        assert isinstance(fit, MixingFit)
        low, high = self._prior.for_rows(fit.family).posterior_interval(x).T
        return {
            "raw_estimate": fit.raw_estimates(x)[:, 0],
            "posterior_mean": fit.posterior_mean(x),
            "posterior_5%": low,
            "posterior_95%": high,
        }

    def row_results(self, fit: Fit, x: Any) -> dict[str, Any]:
        own = {name: self._scale.inverse(cells) for name, cells in self._estimates(fit, x).items()}
        return own | {"support_point": fit.predict(x) + 1}

    def details(self) -> dict[str, Any]:
        truth = self.truth
        mean, sd = (float(value) if np.isfinite(value) else None for value in truth.moments)
        return {
            "family": self.model.name,
            "max_gradient": self.fit.max_gradient,
            "true_values": truth.verdict,
            "homogeneity_p_value": truth.test and float(truth.test.p_value),
            "true_mean": mean,
            "true_sd": sd,
            "groups": self.table().to_dict("records"),
        }

    def table(self) -> pd.DataFrame:
        truth, weights = self.truth, np.bincount(self.clusters, self.fit.weights).astype(float)
        values = np.bincount(self.clusters, self.fit.weights * self.fit.support) / weights
        if truth.verdict == "several" and len(truth.values) == len(values):
            weights, values = truth.fewest.weights, truth.values
        elif truth.verdict != "several" and np.isfinite(truth.moments[0]):
            values = np.array(truth.moments[:1])
        table: dict[str, Any] = {"Group": np.arange(1, len(values) + 1), "Weight": weights}
        table[self.kind.parameter] = self._scale.inverse(values)
        if truth.verdict == "several" and truth.has_spread and len(truth.values) == len(values):
            table[f"SD of {self._scale.name}" if self._scale.name else "SD"] = truth.spreads
        return pd.DataFrame(table | {"Support points": np.bincount(self.clusters)})

    def _describe(self) -> dict[str, Any]:
        return {
            self.kind.parameter: self._scale.inverse(self.fit.support),
            "In group": self.clusters + 1,
        }

    @property
    def _noun(self) -> str:
        """What each row has a true one of."""
        return "value" if self.model.name == "normal" else self.kind.parameter.lower()

    def finding(self) -> str:
        found = true_wording.answer(self.truth, self._noun, self._scale)
        if not self.model.guessed:
            return found
        guess = f"If the {self.kind.known} were {written(self.model.constant)} (a guess)"
        return f"{guess}: {found[0].lower()}{found[1:]}"

    def remarks(self) -> list[str]:
        said = [true_wording.evidence(self.truth)]
        if self._size_is_estimated:
            size = phrases.number(self.model.size or 0)
            said.append(
                f"The negative binomial's size parameter, {size}, is estimated from these rows, "
                "so any continuous variation in the rates is counted as overdispersion."
            )
        if self.fit.n_components > self.n_clusters:
            said.append(
                "In the chart, the vertical lines show the nonparametric maximum likelihood "
                f"estimate. It is always discrete, so its {self.fit.n_components} support points "
                "should not be read as populations."
            )
        return said

    def assurance(self) -> str:
        return wording.distance_from_maximum(self.fit)

    def paragraph(self) -> str:
        kind, column = self.kind, self.data.selection.known
        source = (
            f"of {written(self.model.constant)}" if column is None else f"taken from '{column}'"
        )
        known = f", with a known {kind.known} {source}," if kind.known else ""
        name = "Poisson" if self.model.name == "poisson" else self.model.name.replace("_", " ")
        if self.model.name == "negative_binomial":
            name += f" of size {written(self.model.size or 0, 3)}"
        if self.model.moderation is not None:
            df = self.model.moderation.total_df
            name = (
                f"Student's t ({written(df, 3)} degrees of freedom, after the standard errors "
                "were moderated)"
            )
        test = self.truth.test
        tested = f"tested for one common value by {test.name}, and " if test else ""
        few = "a few normal groups" if self.truth.has_spread else "a few values"
        return (
            f"We modelled each row as {name}{known} and let its {kind.parameter.lower()} vary "
            f"from row to row according to an unknown mixing distribution. We {tested}compared "
            f"one common value, {few} and a single continuous distribution by BIC. We also "
            "found the nonparametric maximum likelihood estimate of the mixing distribution by "
            "the constrained Newton method (Wang 2007). Posterior means treat that estimate as "
            "known. The 90% intervals use the average of that estimate and those from "
            f"{N_RESAMPLES} bootstrap resamples."
        )

    def figures(self) -> list[Chart]:
        return [*self.fit_charts(), self.shrinkage_chart()]

    def shrinkage_chart(self) -> Chart:
        layer, known = layer_of(self.data), self.data.known
        fit = self.fit_for(None if known is None else known[layer.shown])
        results = self._estimates(fit, layer.shown_values)
        return mixing.shrinkage_chart(layer, self._along, *results.values())

    @property
    def _along(self) -> Direction:
        """The axis of the true values."""
        along = layer_of(self.data).directions[0]
        name = f"True {along.own_name}" if self._scale.name else self.kind.parameter
        return replace(along, label=name, own_name=name)

    def fit_charts(self) -> list[Chart]:
        fit, colours = self.fit, self.colours
        return [
            mixing.frequency_chart(layer_of(self.data), fit, colours),
            mixing.mixing_chart(fit, colours, self._along, self.truth),
            gradient_chart([fit], [colours], mixing.parameter_grid(fit), self._along),
        ]

    def code(self) -> list[str]:
        model = self.model
        known = repr(model.constant) if self.data.known is None else "known"
        arguments = [repr(model.size)] if model.name == "negative_binomial" else []
        arguments += [known] if self.kind.known else []
        family = f"mc.{self.kind.family.__name__}({', '.join(arguments)})"
        lines = []
        if (shrunk := model.moderation) is not None:
            prior = shrunk.prior_df * shrunk.variance
            formula = f"({prior!r} + {shrunk.df!r} * known**2) / {shrunk.total_df!r}"
            lines.append(f"known = np.sqrt({formula})  # shrunk towards each other")
            family = f"mc.StudentT(known, {shrunk.total_df!r})"
        return [*lines, f"fit = {call('npmle', 'x', family)}"]


class MixingDescription(Description[MixingAnalysis]):
    analysis, options_type = MixingAnalysis, MixingOptions

    def accepts(self, options: MixingOptions) -> Accepts:
        family = "poisson" if options.family == "negative_binomial" else options.family
        return Accepts(known=tuple(k for k, f in FAMILY_OF.items() if family in (None, f)))

    def warm_up(self) -> None:
        npmle(np.arange(9), Poisson()).gradient([1.0])
        npmle(practice_rows(600, 1), Normal(1.0))
        true_values(np.arange(9), Poisson())
        true_values(practice_rows(30, 1), Normal(1.0))

    def reason_to_try(self, data: Dataset) -> str | None:
        if data.n_columns > 1:
            return None
        if data.known is not None:
            return f"See how the true values vary, allowing for '{data.selection.known}'."
        if all_counts(data.x.to_numpy()):
            return "The values are whole numbers. If they are counts, see how their rate varies."
        return None

    def competes(self, data: Dataset) -> bool:
        """Whole numbers that stay far from 0 are more often rounded measurements than counts."""
        values = data.x.to_numpy()
        return data.n_columns == 1 and all_counts(values) and values.min() < 5


MIXING = MixingDescription()
