"""What the two ways of fitting on the finite mixtures page share: options, and the choice of a
count.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pandas as pd

from mixcore._shared.errors import InputError
from mixcore._shared.parsing import Between, GroupCount, Seed
from mixcore._shared.phrases import counted
from mixcore.analysis.methods import wording
from mixcore.analysis.methods.base import Analysis, Compute
from mixcore.cluster import operator_executor
from mixcore.datasets.selection import ITEM_TYPES, Selection
from mixcore.finite import FiniteFit
from mixcore.gaussian import GaussianFit
from mixcore.inference.extra_group import ExtraGroupTest

Counted = GaussianFit | FiniteFit
FamilyName = Literal[
    "auto", "normal", "t", "lognormal", "gamma", "weibull", "beta", "poisson", "negative_binomial",
    "categorical", "ordinal",
]  # fmt: skip
Code = Literal[
    "auto", "E", "V", "EII", "VII", "EEI", "VEI", "EVI", "VVI",
    "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV",
]  # fmt: skip

LEVEL, N_SIMULATED = 0.05, 199
TEST_COLUMN = "Bootstrap p"
_MOST_TESTED_ROWS = 20_000
CLOSE_CALL = 6  # in BIC

DEMPSTER = (
    "Dempster, A. P., Laird, N. M. and Rubin, D. B. (1977). Maximum likelihood from incomplete "
    "data via the EM algorithm. Journal of the Royal Statistical Society B, 39, 1–38."
)
SCHWARZ = (
    "Schwarz, G. (1978). Estimating the dimension of a model. Annals of Statistics, 6, 461–464."
)


@dataclass(frozen=True)
class GaussianOptions:
    """The defaults give penalised EM. A family, a structure or noise gives `finite_mixture`."""

    n_components: GroupCount | None = None  # None lets the method choose
    penalty: Literal["auto", "paper"] | Annotated[float, Between(0, 1e300)] = "auto"
    common_covariance: bool = False
    seed: Seed = 0
    across: int | None = None  # the directions to draw, among the columns and principal axes
    up: int | None = None
    family: FamilyName | None = None  # "auto" also chooses the scale, unless one is given
    covariance: Code | None = None
    noise: bool = False
    bootstrap_test: bool = False  # for the table of counts
    picked: Code | None = None  # with `n_components`: the structure of a model that was tried
    known_labels: bool = False  # the rows that have a known group stay in it
    intervals: bool | None = None  # on the plot of items; None draws them if that is quick
    covariates: tuple[str, ...] = ()  # columns on which the weights depend

    def are_penalised(self, selection: Selection) -> bool:
        chooses_scale = selection.leaves_scale_open()
        has_items = any(n in selection.columns and t in ITEM_TYPES for n, t in selection.types)
        asked = self.family, self.covariance, self.noise, self.known_labels, self.covariates
        return not (any(asked) or chooses_scale or has_items)


class CountingAnalysis(Analysis[GaussianOptions]):
    """`search` is the fit whose count BIC chose, and `fit` the one that was asked for."""

    method = "gaussian"
    further_tables: Mapping[str, str] = {"indices": "Fit indices"}
    fit: Counted
    search: Counted

    @abstractmethod
    def best_by_count(self) -> Sequence[Counted]:
        """One fit for each count that was tried, rising."""

    @abstractmethod
    def model_key(self, fit: Any) -> Hashable:
        """Equal for two fits that differ at most in their count."""

    @abstractmethod
    def _test(self, fit: Any, fewer: int, **how: Any) -> ExtraGroupTest: ...

    def _model_columns(self, fit: Any) -> dict[str, str]:
        return {}

    def _further_columns(self, fit: Any) -> dict[str, Any]:
        return {}

    def tabulated(self) -> Sequence[Counted]:
        """The fits in the table of counts."""
        return self.best_by_count()

    def test(
        self, fewer: int, like: Counted | None = None, compute: Compute | None = None
    ) -> ExtraGroupTest:
        """Of `fewer` against one more, in the model of the fit `like`."""
        fit = like or self.fit
        if fit.data.total > _MOST_TESTED_ROWS:
            raise InputError(
                f"The test is limited to {_MOST_TESTED_ROWS:,} rows. Lower the number of rows to "
                "fit, under Settings."
            )
        key = self.data.key, self.method, self.model_key(fit), "test", fewer
        how = {"n_resamples": N_SIMULATED, "executor": operator_executor()}
        return (compute or self._compute)(key, lambda p: self._test(fit, fewer, progress=p, **how))

    def p_values(self, compute: Compute | None = None) -> Iterator[tuple[int, float]]:
        """Each count against one fewer, until one is no better."""
        for fit in self.tabulated():
            if fit.n_components > 1:
                p_value = self.test(fit.n_components - 1, fit, compute).p_value
                yield fit.n_components, p_value
                if p_value > LEVEL:
                    return

    def count_table(self, p_values: dict[int, float] | None = None) -> pd.DataFrame:
        """The table that papers report."""
        table = pd.DataFrame(
            {
                "Groups": fit.n_components,
                **self._model_columns(fit),
                "Log-likelihood": fit.loglik,
                "Parameters": fit.criteria.n_parameters,
                "AIC": fit.criteria.aic,
                "BIC": fit.bic,
                "Adjusted BIC": fit.criteria.adjusted_bic,
                "ICL": fit.criteria.icl,
                "Entropy": fit.criteria.entropy,
                "Smallest group": fit.weights.min(),
                **self._further_columns(fit),
            }
            for fit in self.tabulated()
        )
        if p_values is not None:
            table[TEST_COLUMN] = table["Groups"].map(p_values).astype(float)
        return table

    def further_table(self, name: str) -> pd.DataFrame:
        tested = dict(self.p_values()) if self.options.bootstrap_test else None
        return self.count_table(tested)

    def details(self) -> dict[str, Any]:
        table = self.further_table("indices").astype(object)
        return {"bic": self.fit.bic, "indices": table.where(table.notna(), None).to_dict("records")}

    def assurance(self) -> str:
        return (
            f"{wording.stopped(self.fit, 'EM')}, BIC {self.fit.bic:,.1f}. EM finds a local "
            "maximum, which is not certain to be the global one."
        )

    def conclusion(self) -> str:
        finding = self.finding()
        if self.fit is self.search:
            return finding
        return finding.removesuffix(self._against_the_search())

    def decisions(self) -> list[str]:
        options, said = self.options, super().decisions()
        if self.fit is not self.search:
            said[0] += self._against_the_search()
        structure = options.picked or options.covariance or "EEE" * options.common_covariance
        for what, chosen in (("family", options.family), ("covariance structure", structure)):
            if chosen and chosen != "auto":
                said.append(f"The analyst chose the {what}: {chosen.replace('_', ' ')}.")
        return said

    def _against_other_counts(self) -> str:
        """What follows the finding's first sentence."""
        if self.fit is not self.search:
            return self._against_the_search()
        rivals = [fit for fit in self.best_by_count() if fit.n_components != self.fit.n_components]
        if not rivals:
            return ""
        rival = min(rivals, key=lambda fit: fit.bic)
        lead = rival.bic - self.fit.bic
        if lead < 0:
            return (
                f" BIC is lower with {counted(rival.n_components, 'group')}, but one of those "
                "groups is spurious."
            )
        verdict = "only slightly better than" if lead < CLOSE_CALL else "clearly better than"
        return (
            f" By BIC this is {verdict} {counted(rival.n_components, 'group')} (a difference "
            f"of {lead:,.1f})."
        )

    def _against_the_search(self) -> str:
        """For a model that the user has set."""
        chosen, tried = (
            self.search.n_components,
            max(f.n_components for f in self.search.candidates),
        )
        if self.fit.n_components > tried and self.fit.bic < self.search.bic:
            return (
                " By BIC this is better than every model in the search, which went up to "
                f"{counted(tried, 'group')}."
            )
        if chosen == self.fit.n_components:
            return f" BIC prefers another model with {counted(chosen, 'group')}."
        given = "With this structure, " if self.options.covariance not in (None, "auto") else ""
        return f" {given}BIC prefers {'at least ' * (chosen == tried)}{counted(chosen, 'group')}."

    def _on_the_test(self) -> str:
        if not self.options.bootstrap_test:
            return ""
        return (
            " We tested k groups against k − 1 by a bootstrap likelihood ratio test, with "
            f"{N_SIMULATED} samples drawn from the smaller model. We raised k until the test "
            "was not significant at the 5% level."
        )
