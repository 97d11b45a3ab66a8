"""The finite mixture of any shape, structure and scale."""

from collections.abc import Hashable
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from mixcore._shared import phrases
from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.intervals import Intervals
from mixcore._shared.results import Fit
from mixcore.analysis.agreement import Agreement
from mixcore.analysis.job import Job
from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods import finite_wording as wording
from mixcore.analysis.methods import latent_classes as classes
from mixcore.analysis.methods import model_names as names
from mixcore.analysis.methods import noise, weight_model
from mixcore.analysis.methods.base import call
from mixcore.analysis.methods.counting import (
    CLOSE_CALL,
    DEMPSTER,
    SCHWARZ,
    CountingAnalysis,
    GaussianOptions,
)
from mixcore.analysis.methods.description import Description, practice_rows
from mixcore.analysis.methods.overview_of_truths import TruthsOverview
from mixcore.analysis.methods.wording import starts_sentence
from mixcore.analysis.overview import populations_in
from mixcore.cluster import ClusterError
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.rows import TableRows
from mixcore.datasets.selection import EVERYTHING, Accepts, KnownKind
from mixcore.finite import FiniteFit, finite_mixture
from mixcore.finite.families import FAMILIES
from mixcore.finite.selection import with_count
from mixcore.inference.extra_group import ExtraGroupTest, extra_component_test
from mixcore.inference.item_profiles import profile_intervals
from mixcore.mixing import Normal, StudentT
from mixcore.plots.chart import Chart
from mixcore.plots.criteria import Point, structures_chart
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.finite import finite_chart, finite_layer
from mixcore.plots.items import item_profile_chart

_OTHER_SHARES = 0.1  # a difference in a weight that changes what a reader concludes
_QUICK = 60_000  # a model's cost, below which 200 refits are made unasked
_FEW_ZEROS = 0.05  # of a column's rows: it might still be fitted on logarithms without them


class FiniteAnalysis(CountingAnalysis):
    """Its fit is in the user's units, whatever scales it chose."""

    title = "Finite mixture"
    citations: tuple[str, ...] = (
        "Celeux, G. and Govaert, G. (1995). Gaussian parsimonious clustering models. Pattern "
        "Recognition, 28, 781–793.",
        DEMPSTER,
        SCHWARZ,
    )
    fit: FiniteFit
    search: FiniteFit
    has_extra_spread = False  # whether groups of estimates have a spread beside their errors

    # The call.

    @property
    def uses_known(self) -> bool:
        return self.data.known_kind is not None and self.data.n_columns == 1

    @property
    def family(self) -> str:
        return self.options.family or "normal"

    @cached_property
    def families(self) -> str | dict[str, str]:
        return self.family if self.uses_known else classes.family_argument(self.data, self.family)

    @property
    def known_labels(self) -> pd.Series | None:
        if self.options.known_labels and self.data.groups is None:
            raise InputError("Known labels need a column that holds them. Choose one.")
        return self.data.groups if self.options.known_labels else None

    @property
    def _asked(self) -> Hashable:
        return repr(self.families), self.options.known_labels

    @property
    def covariance(self) -> str:
        return self.options.covariance or ("EEE" if self.options.common_covariance else "auto")

    @property
    def takes_scale(self) -> bool:
        """Other families, and rows that were transformed beforehand, need none."""
        if self.data.transform.rescales or self.data.transform.projection:
            return False
        if self.uses_known:
            return self.data.known_kind in ("error", "variance")
        return self.family == "auto" or FAMILIES[self.family].takes_scale

    def _keywords(self, covariance: str) -> dict[str, Any]:
        scale = self.data.selection.scale_argument("auto" if self.family == "auto" else None)
        return {
            "covariance": "auto" if self.uses_known else covariance,
            "scale": scale if self.takes_scale else None,
            "noise": self.options.noise,
            "seed": self.options.seed,
        }

    @property
    def chooses_scale(self) -> bool:
        return self._keywords("auto")["scale"] == "auto" and not self.fit.is_discrete

    def _known_family(self) -> tuple[Any, list[float]]:
        """Its class, and its arguments after the known values."""
        family = noise.KINDS[noise.FAMILY_OF[cast(KnownKind, self.data.known_kind)]].family
        df = self.data.selection.error_df
        return (StudentT, [df]) if family is Normal and df else (family, [])

    def _family_for(self, known: Floats | None) -> Any:
        if not self.uses_known:
            return self.families
        family, more = self._known_family()
        return Normal(known, extra_spread=True) if self.has_extra_spread else family(known, *more)

    def _run(self, k: int | None, covariance: str) -> FiniteFit:
        keywords, data = self._keywords(covariance), self.data
        return self.cached(
            (k, self._asked, repr(keywords), self.has_extra_spread),
            Job(
                finite_mixture,
                data.values if data.rows.ranges is None else data.sample,
                k,
                family=self._family_for(data.known),
                labels=self.known_labels,
                covariates=data.rows.covariates,
                sample_weight=data.weights,
                **keywords,
            ),
        )

    def _fit(self) -> FiniteFit:
        self.search, k = self._run(None, self.covariance), self.options.n_components
        if self.uses_known and self._known_family()[0] is Normal:
            self.has_extra_spread = True
            spread = self._run(None, self.covariance)
            self.has_extra_spread = spread.bic < self.search.bic
            self.search = spread if self.has_extra_spread else self.search
        if self.search.items:
            own = self.citations if names.has_structure(self.search) else (DEMPSTER, SCHWARZ)
            self.citations = (classes.GOODMAN, *own)
            self.further_tables = {**self.further_tables, **classes.TABLES}
        if self.options.covariates:
            self.citations = (*self.citations, weight_model.DAYTON)
            self.further_tables = {**self.further_tables, **weight_model.TABLES}
        self.picked = self._tried().get((self.options.picked, k)) if self.options.picked else None
        if self.picked is not None:
            return self._finished(self.picked)
        chosen = k in (None, self.search.n_components)
        return self.search if chosen else self._run(k, self.covariance)

    def _tried(self) -> dict[tuple[str, int | None], FiniteFit]:
        """The best model of each structure at each count, whichever structure was asked for."""
        tried = list(self.search.candidates)
        try:
            tried += self._run(None, "auto").candidates
        except ClusterError:
            raise
        except InputError:  # collinear columns allow only uncorrelated structures
            pass
        tried.sort(key=lambda fit: -fit.bic)
        return {(fit.covariance, fit.n_components): fit for fit in tried}

    def _finished(self, picked: FiniteFit) -> FiniteFit:
        """The search stops a hopeless model early, so EM goes on from there."""
        key = self._asked, repr(self._keywords(self.covariance)), picked.covariance
        return self.cached(
            (*key, picked.n_components), lambda _: picked.refit(picked.data.weights, 0)
        )

    @property
    def fit_key(self) -> Hashable:
        asked = self._asked, repr(self._keywords(self.covariance))
        return *asked, self.fit.n_components, self.picked and self.picked.covariance

    def code(self) -> list[str]:
        family = repr(self.families)
        if self.uses_known:
            kind, more = self._known_family()
            given = ["known", *map(repr, more), *["extra_spread=True"] * self.has_extra_spread]
            family = f"mc.{kind.__name__}({', '.join(given)})"
        if self.options.known_labels:
            family += f", labels=rows[{self.data.selection.groups!r}]"
        if self.options.covariates:
            family += f", covariates=rows[{[*dict.fromkeys(self.options.covariates)]!r}]"
        if self.picked is None:
            count = [] if self.fit is self.search else [str(self.fit.n_components)]
            keywords = self._keywords(self.covariance)
            return [f"fit = {call('finite_mixture', 'x', *count, f'family={family}', **keywords)}"]
        own = any(fit is self.picked for fit in self.search.candidates)
        keywords = self._keywords(self.covariance if own else "auto")
        wanted = self.picked.n_components, self.picked.covariance
        return [
            f"tried = {call('finite_mixture', 'x', f'family={family}', **keywords)}.candidates",
            f"fit = next(f for f in tried if (f.n_components, f.covariance) == {wanted!r})",
            "fit = fit.refit(fit.data.weights, 0)  # to convergence",
        ]

    def fit_for(self, known: Floats | None) -> Fit:
        return self.fit.for_rows(self._family_for(known)) if self.uses_known else self.fit

    def fit_at(self, rows: TableRows) -> Fit:
        fit = cast(FiniteFit, self.fit_for(rows.known))
        return fit if rows.covariates is None else fit.for_covariates(rows.covariates)

    def row_results(self, fit: Fit, x: Any) -> dict[str, Any]:
        assert isinstance(fit, FiniteFit)
        return {"noise_probability": fit.noise_probability(x)} if self.options.noise else {}

    # The other models.

    def best_by_count(self) -> list[FiniteFit]:
        fits = [*(fit for fit in self.search.candidates if fit.finished), self.fit]
        return [fit for _, fit in sorted({fit.n_components: fit for fit in fits}.items())]

    def tabulated(self) -> list[FiniteFit]:
        """A count at which another family or scale won is fitted again in the model shown."""
        shown, key = self.fit, (self.model_key(self.fit), self.options.seed)
        return [
            fit
            if (fit.family, fit.scales) == (shown.family, shown.scales)
            else self.cached(
                (key, "count", fit.n_components),
                partial(with_count, shown, fit.n_components, self.options.seed),
            )
            for fit in self.best_by_count()
        ]

    def model_key(self, fit: FiniteFit) -> Hashable:
        rounding, families = fit.setting.rounding.step, tuple(fit.column_families.values())
        options = self.options.noise, self.options.known_labels
        return families, fit.covariance, fit.scales, options, rounding

    def _further_columns(self, fit: FiniteFit) -> dict[str, Any]:
        return classes.index_columns(fit, self.data) if fit.items else {}

    def further_table(self, name: str) -> pd.DataFrame:
        if name == "residuals":
            return self.cached((self.fit_key, name), lambda _: classes.residual_table(self.fit))
        if name == "posteriors":
            return classes.posterior_table(self.fit, self.group_names)
        if name == "coefficients":
            return weight_model.coefficient_table(self.fit, self.group_names)
        return super().further_table(name)

    def diagnosis(self) -> list[str]:
        """Sentences on how well latent classes fit."""
        if not self.fit.items:
            return []
        overall = classes.fit_sentence(classes.statistics(self.fit, self.data))
        return [
            *filter(None, [overall, classes.residual_sentence(self.further_table("residuals"))])
        ]

    def assurance(self) -> str:
        fit, whose = self.fit, " for this covariance structure" * bool(self.fit.covariance)
        starts = starts_sentence(fit.starts_at_best, fit.n_components, whose)
        return f"{super().assurance()} {starts}".strip()

    def agreement(self) -> Agreement | None:
        """Labels that were fitted agree by construction."""
        return None if self.options.known_labels else super().agreement()

    def _test(self, fit: FiniteFit, fewer: int, **how: Any) -> ExtraGroupTest:
        return extra_component_test(fit, fewer, **how)

    def _model_columns(self, fit: FiniteFit) -> dict[str, str]:
        return {"Model": names.model_name(fit)}

    def points(self) -> list[Point]:
        best = self._tried() | {(self.fit.covariance, self.fit.n_components): self.fit}
        has_structure = any(map(names.has_structure, best.values()))
        shapes = {*map(names.shape_name, best.values())}
        return [
            Point(
                fit.n_components,
                fit.bic,
                code,
                names.structure_name(code, *shapes) if has_structure else "",
                names.model_name(fit),
                fit is self.fit,
            )
            for (code, _), fit in sorted(best.items())
        ]

    # What is said and shown.

    @property
    def layer(self) -> DataLayer:
        return self.cached(
            (self.fit_key, "layer"),
            lambda _: self._parted(finite_layer(self.fit, layer_of(self.data))),
        )

    @property
    def shows_intervals(self) -> bool:
        if self.options.intervals is not None:
            return self.options.intervals
        fit = self.fit
        cost = fit.model.cost(fit.setting.distinct, fit.n_components)
        return cost < _QUICK and not names.has_structure(fit)

    def _intervals(self) -> Floats:
        is_survey = self.data.selection.weights is not None
        job = Job(profile_intervals, self.fit, survey_weights=is_survey)
        return self.cached((self.fit_key, "intervals"), job)

    def chart(self) -> Chart:
        if names.has_profiles(self.fit):
            return item_profile_chart(self.fit, self._intervals() if self.shows_intervals else None)
        layer = self.layer
        return finite_chart(layer, self.fit, layer.pair(self.options.across, self.options.up))

    def figures(self) -> list[Chart]:
        points = self.points()
        return [self.chart(), *([structures_chart(points)] if len(points) > 1 else [])]

    @property
    def _is_informed(self) -> bool:
        """Whether it knows more of the rows than their values, so that no plain fit is a rival."""
        return self.options.known_labels or bool(self.options.covariates)

    def _fewer_populations(self) -> int | None:
        """The Overview's number of groups, if BIC has chosen more components than that."""
        if self.fit is not self.search or self.fit.n_components == 1 or self._is_informed:
            return None
        if not self.uses_known:
            count = populations_in(self.data, self._compute)
        elif self.data.selection.scale_argument("auto") == "auto":
            count = TruthsOverview(self.data, None, self._compute).n_clusters
        else:  # these rows are not on the scale that was asked for
            return None
        return count if count and count < self.fit.n_components else None

    def finding(self) -> str:
        noun = "component" if self._fewer_populations() else "group"
        found = self.cached((self.fit_key, noun), lambda _: names.groups_found(self.fit, noun))
        return f"{found}.{self._against_other_counts()}"

    def objections(self) -> list[str]:
        count = self._fewer_populations()
        return [] if count is None else [wording.fewer_populations(self, count)]

    def remarks(self) -> list[str]:
        return wording.remarks(self, self._rival_structure())

    def _rival_structure(self) -> FiniteFit | None:
        """In one column: the other of equal and unequal spreads, if it tells another story."""
        fit = self.fit
        if self.covariance != "auto" or fit.data.n_columns > 1 or not names.has_structure(fit):
            return None
        model = fit.n_components, fit.family
        close = [
            other
            for other in fit.candidates
            if (other.n_components, other.family) == model
            and other.covariance != fit.covariance
            and other.bic < fit.bic + CLOSE_CALL
        ]
        if not close or not 1 < fit.n_components <= names.MOST_LISTED:
            return None
        rival = self._run(fit.n_components, close[0].covariance)
        return rival if np.abs(rival.weights - fit.weights).max() > _OTHER_SHARES else None

    def notes(self) -> list[str]:
        found = []
        if n_partial := np.isnan(self.fit.data.values).any(axis=1).sum():
            lack = "1 row has" if n_partial == 1 else f"{n_partial:,} rows have"
            found.append(f"{lack} missing values. The fit uses the values that are present.")
        if n_zeros := self._zeros_in_the_way():
            found.append(
                f"{phrases.counted(n_zeros, 'value')} of 0 or less ruled out a logarithmic scale, "
                "which may suit the other values better. If you choose that scale, those rows are "
                "left out."
            )
        return [*found, *super().notes()]

    def _zeros_in_the_way(self) -> int:
        """Of a lopsided column whose scale was to be chosen."""
        fit, values = self.fit, self.fit.data.values
        if not self.chooses_scale or fit.scales != (None,):
            return 0
        n_zeros, lopsided = int(np.sum(values <= 0)), values.mean() > 1.5 * np.median(values) > 0
        return n_zeros if lopsided and n_zeros < _FEW_ZEROS * len(values) else 0

    @property
    def needs_skew_check(self) -> bool:
        """The rival is a density of the values alone, so it cannot meet a probability."""
        fit = self.fit
        if names.has_profiles(fit) or fit.data.ranges is not None or self._is_informed:
            return False
        return not (self.uses_known or fit.is_discrete or fit.setting.rounding.step)

    def details(self) -> dict[str, Any]:
        fit = self.fit
        model: dict[str, Any] = {
            "family": fit.family,
            "covariance": fit.covariance,
            "scales": list(fit.scales),
        }
        if fit.items:
            model |= {"column_families": fit.column_families, "starts_at_best": fit.starts_at_best}
            model["goodness_of_fit"] = classes.statistics(fit, self.data)._asdict()
        if self.options.known_labels:
            model["classes"] = [
                own if own is None else phrases.label_of(own) for own in fit.classes
            ]
        if self.options.covariates:
            model["weight_coefficients"] = fit.weight_coefficients.to_dict("records")
        return model | {"noise_share": fit.noise_share} | super().details()

    def _describe(self) -> dict[str, Any]:
        return names.described(self.fit)

    def paragraph(self) -> str:
        return wording.paragraph(self) + self._on_the_test()


class FiniteDescription(Description[FiniteAnalysis]):
    analysis, options_type = FiniteAnalysis, GaussianOptions

    def accepts(self, options: GaussianOptions) -> Accepts:
        known = {"auto": EVERYTHING.known, "poisson": ("exposure",)}.get(options.family or "", ())
        return Accepts(
            missing=True,
            intervals=True,
            scales=True,
            known=known,
            items=True,
            covariates=options.covariates,
        )

    def kernels(self) -> str:
        return "finite"

    def warm_up(self) -> None:
        rows = np.exp(practice_rows(60, 2) / 3)
        for x in (rows, rows[:, 0], Intervals(rows[:, 0], rows[:, 0] + 0.1)):
            finite_mixture(x, family="auto", scale="auto", max_components=2, n_starts=2).predict(x)
        floored = Intervals(np.where(rows < 1, -np.inf, rows), np.maximum(rows, 1))
        finite_mixture(floored, 2, n_starts=2).predict(floored)
        blanks = np.where(np.eye(60, 2) > 0, np.nan, rows)
        finite_mixture(blanks, 2, family="auto", n_starts=2).predict(blanks)
        items = np.arange(180).reshape(60, 3) ** 2 % 7 % 3
        for family in ("categorical", "ordinal", {0: "categorical", 1: "ordinal", 2: "poisson"}):
            finite_mixture(items, 2, family=family, n_starts=2).predict(items)

    def reason_to_try(self, data: Dataset) -> str:
        return "Latent classes, or groups of a shape that you choose, with a table of fit indices."


FINITE = FiniteDescription()
