"""What predicts the groups, and what follows from them, for the columns that the user chose."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mixcore._shared.errors import InputError
from mixcore._shared.phrases import listed, number
from mixcore.analysis.followup.explanation import BOLCK, LEVEL, p_text, percent
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.base import Analysis
from mixcore.cluster import ClusterError
from mixcore.datasets.beside import code_beside, columns_beside, notes_beside, offered_beside
from mixcore.datasets.source import Source
from mixcore.inference.effects import level_names, odds_ratios
from mixcore.inference.outcomes import group_means
from mixcore.plots.chart import Chart, axis, named_ticks
from mixcore.plots.groups import forest_chart

MOST_COMPARED = 16  # groups
_FEW_VALUES = 12  # a number with no more may be the code of a category
_WIDEST = 1e3  # the axis of odds ratios ends here, and at its inverse
_REFITS = (
    "The intervals include the uncertainty from estimating the groups, which was found by "
    "refitting bootstrap resamples."
)


def offered(groups: Groups) -> list[str]:
    """The other columns, and then the fitted ones."""
    selection = groups.data.selection
    fitted = () if selection.stack else selection.columns
    return [*offered_beside(groups.source.table, selection), *fitted]


class ThreeStep(ABC):
    """Nothing is computed until `found` is read, which may raise an InputError."""

    heading: ClassVar[str]
    stem: ClassVar[str]  # of its file
    citations: ClassVar[tuple[str, ...]]
    legend: ClassVar[str]
    _method: ClassVar[str]

    def __init__(self, groups: Groups, names: tuple[str, ...]) -> None:
        self.groups, known = groups, offered(groups)
        self.names = [name for name in dict.fromkeys(names) if name in known]
        self._origin = groups.source.table, groups.data.selection

    @cached_property
    def columns(self) -> pd.DataFrame:
        return columns_beside(*self._origin, self.names).iloc[self.groups.data.x.index]

    @property
    @abstractmethod
    def found(self) -> pd.DataFrame: ...

    @abstractmethod
    def sentence(self) -> str: ...

    @abstractmethod
    def table(self) -> pd.DataFrame: ...

    @abstractmethod
    def charts(self) -> list[Chart]: ...

    @abstractmethod
    def _call(self) -> tuple[str, str, str]:
        """The public function, the import of its twin for a `Grouping`, and what follows the
        columns.
        """

    def failure(self) -> str | None:
        try:
            _ = self.found
        except ClusterError:
            raise
        except InputError as error:
            return f"There are no {self.heading.lower()}. {error}"
        return None

    def notes(self) -> list[str]:
        return [*self.found.attrs["notes"], *notes_beside(*self._origin, self.names)]

    def method(self) -> str:
        return (
            f"{self._method} {_REFITS}" if self.groups.analysis.fit.refits_quickly else self._method
        )

    def exported(self) -> pd.DataFrame:
        return self.found.assign(group=[self.groups.names[j] for j in self.found["group"]])

    def code(self) -> Iterator[str]:
        """Lines of Python that follow the fit."""
        (function, twin, more), grouping = self._call(), self.groups.grouping
        yield from code_beside(*self._origin, self.names)
        function, fit, clusters = f"mc.{function}", "fit", grouping.clusters.tolist()
        if grouping.survey_weights or clusters != list(range(len(clusters))):
            yield twin
            yield "from mixcore.inference.grouping import Grouping"
            function = twin.split()[-1]
            fit = f"Grouping(fit, np.array({clusters}), survey_weights={grouping.survey_weights})"
        name = self.stem.replace("-", "_") + "_table"
        yield f"{name} = {function}({fit}, rows[{self.names!r}]{more})"
        yield f"print({name})"


class OddsRatios(ThreeStep):
    heading, stem = "Odds ratios", "odds-ratios"
    legend = (
        "Each ratio is adjusted for the other covariates, and corrected for "
        "misclassification. For a numeric covariate, it is the ratio for an increase of one "
        "unit."
    )
    _method = (
        "Adjusted odds ratios of membership come from a multinomial logit, corrected for "
        "misclassification by the three-step maximum likelihood method (Vermunt 2010), with "
        "proportional assignment and sandwich standard errors."
    )
    citations = (
        "Vermunt, J. K. (2010). Latent class modeling with covariates: two improved three-step "
        "approaches. Political Analysis, 18, 450–469.",
    )

    def __init__(self, groups: Groups) -> None:
        super().__init__(groups, groups.choices.effects_of)
        chosen = groups.choices.reference_group or 1
        self.reference_group = chosen - 1 if chosen <= groups.count else 0

    @cached_property
    def levels(self) -> dict[str, list[str | None]]:
        """What each covariate's reference can be, the usual one first. None leaves it a number."""
        found: dict[str, list[str | None]] = {}
        for name, cells in self.columns.items():
            if cells.dtype.kind not in "fiu":
                found[str(name)] = [*level_names(cells)]
            elif cells.nunique() <= _FEW_VALUES:
                found[str(name)] = [None, *level_names(cells)]
        return {name: levels for name, levels in found.items() if levels}

    @cached_property
    def references(self) -> dict[str, str]:
        chosen = dict(self.groups.choices.reference_levels)
        each = {
            name: chosen[name] if chosen.get(name, "") in levels else levels[0]
            for name, levels in self.levels.items()
        }
        return {name: level for name, level in each.items() if level is not None}

    @cached_property
    def found(self) -> pd.DataFrame:
        grouping, how = self.groups.grouping, (self.references, self.reference_group)
        return self.groups.cached(
            (self.stem, *self.names, repr(how)),
            lambda progress: odds_ratios(grouping, self.columns, *how, progress),
        )

    def sentence(self) -> str:
        said = (
            f"These are the odds of each group against {self.groups.names[self.reference_group]}."
        )
        levels = [f"{name}={level}" for name, level in self.references.items()]
        if not levels:
            return said
        return (
            f"{said} The reference level{' is' if len(levels) == 1 else 's are'} {listed(levels)}."
        )

    def table(self) -> pd.DataFrame:
        found = self.exported()
        found = found.iloc[np.argsort(pd.factorize(found["term"])[0], kind="stable")]
        ratios = [
            "No finite estimate" if np.isnan(row[0]) else _ratio_text(*row)
            for row in found[["odds_ratio", "lower", "upper"]].to_numpy()
        ]
        cells = {"Covariate": found["term"], "Group": found["group"], "Odds ratio (95%)": ratios}
        return pd.DataFrame(cells | {"p": [*map(p_text, found["p_value"])]})

    def charts(self) -> list[Chart]:
        found = self.found[["term", "group", "odds_ratio", "lower", "upper"]]
        ends = found.dropna()[["lower", "upper"]].to_numpy().clip(1 / _WIDEST, _WIDEST)
        low, high = ends.min(initial=0.95), ends.max(initial=1.05)
        margin = (high / low) ** 0.05
        span = low / margin, high * margin
        across = axis("Odds ratio", span, log=True, **_ratio_ticks(*span))
        title = f"Odds ratios against {self.groups.names[self.reference_group]}"
        return [forest_chart(title, found, across, self.groups.legend)]

    def _call(self) -> tuple[str, str, str]:
        more = f", reference={self.references!r}, reference_group={self.reference_group}"
        return "membership_effects", "from mixcore.inference.effects import odds_ratios", more


class Outcomes(ThreeStep):
    heading, stem = "Outcome means", "outcomes"
    legend = (
        "The means and their 95% intervals are corrected for misclassification. Each p-value "
        "tests whether the outcome is the same in all groups, and is not adjusted for the "
        "number of outcomes."
    )
    _method = (
        "The groups' means and proportions of the outcomes were corrected for misclassification "
        "by the BCH method (Bolck, Croon and Hagenaars 2004; Bakk and Vermunt 2016), and compared "
        "by a Wald test with sandwich standard errors."
    )
    citations = (
        "Bakk, Z. and Vermunt, J. K. (2016). Robustness of stepwise latent class modeling with "
        "continuous distal outcomes. Structural Equation Modeling, 23, 20–31.",
        BOLCK,
    )

    def __init__(self, groups: Groups) -> None:
        super().__init__(groups, groups.choices.outcomes)

    @cached_property
    def may_be_coded(self) -> list[str]:
        """Numbers with few values, of which she may want proportions and not a mean."""
        numbers = self.columns.select_dtypes("number").items()
        return [
            str(name)
            for name, cells in numbers
            if cells.nunique() <= _FEW_VALUES and not cells.dropna().isin((0, 1)).all()
        ]

    @property
    def _types(self) -> dict[str, str]:
        coded = self.groups.choices.coded_outcomes
        return {name: "category" for name in self.may_be_coded if name in coded}

    @cached_property
    def found(self) -> pd.DataFrame:
        grouping, columns = self.groups.grouping, self.columns.astype(self._types)
        return self.groups.cached(
            (self.stem, *self.names, repr(self._types)),
            lambda progress: group_means(grouping, columns, progress),
        )

    def _by_column(self) -> Iterator[tuple[str, pd.DataFrame, bool]]:
        """Each column's rows of `found`, and whether they are proportions."""
        found = self.found
        for name, terms in found.attrs["terms"].items():
            yield name, found[found["outcome"].isin(terms)], terms[0] in found.attrs["proportions"]

    def sentence(self) -> str:
        differs = {f"'{n}'": part["p_value"].iloc[0] <= LEVEL for n, part, _ in self._by_column()}
        said = []
        if clear := [name for name in differs if differs[name]]:
            said.append(f"The groups differ in {listed(clear)}.")
        if unclear := [name for name in differs if not differs[name]]:
            said.append(f"The differences in {listed(unclear)} could be chance.")
        return " ".join(said)

    def table(self) -> pd.DataFrame:
        rows, names = [], self.groups.names
        for _, part, are_shares in self._by_column():
            for i, (term, own) in enumerate(part.groupby("outcome", sort=False)):
                values = own[["mean", "lower", "upper"]].to_numpy()
                spread = 10 * np.ptp(values)
                cells = [
                    _with_limits(*(percent(v) if are_shares else number(v, spread) for v in row))
                    for row in values
                ]
                rows.append([term, *cells, "" if i else p_text(own["p_value"].iloc[0])])
        first, last = (name + " " * (name in names) for name in ("Outcome", "p"))
        return pd.DataFrame(rows, columns=[first, *names, last])

    def charts(self) -> list[Chart]:
        shares = axis("Proportion", (-0.03, 1.03), tickformat=".0%")
        return [
            forest_chart(
                f"{name} by group",
                part,
                shares if are_shares else _mean_axis(part),
                self.groups.legend,
            )
            for name, part, are_shares in self._by_column()
        ]

    def _call(self) -> tuple[str, str, str]:
        more = f".astype({self._types!r})" if self._types else ""
        return "outcome_means", "from mixcore.inference.outcomes import group_means", more


def asked_of(analysis: Analysis[Any], source: Source) -> list[ThreeStep]:
    """Those for which the user chose columns."""
    if not 1 < analysis.n_clusters <= MOST_COMPARED:
        return []
    groups = Groups(analysis, source)
    return [part for part in (OddsRatios(groups), Outcomes(groups)) if part.names]


def answered(analysis: Analysis[Any], source: Source) -> list[ThreeStep]:
    """Those of them that have a result."""
    return [part for part in asked_of(analysis, source) if part.failure() is None]


def _mean_axis(part: pd.DataFrame) -> dict[str, Any]:
    low, high = part["lower"].min(), part["upper"].max()
    return axis("Mean", (low - 0.05 * (high - low), high + 0.05 * (high - low)))


def _with_limits(estimate: str, lower: str, upper: str) -> str:
    return f"{estimate} ({lower} to {upper})"


def _ratio_text(ratio: float, lower: float, upper: float) -> str:
    """A covariate in small units has a ratio near 1, which takes more digits."""
    return _with_limits(*(number(value, 10 * (upper - lower)) for value in (ratio, lower, upper)))


def _ratio_ticks(low: float, high: float) -> dict[str, Any]:
    """The coarsest round numbers of which at least four are in sight."""
    for steps in (
        (1,),
        (1, 3),
        (1, 2, 5),
        (1, 1.5, 2, 3, 5, 7),
        (1, 1.05, 1.1, 1.2, 1.5, 7, 8, 9, 9.5),
    ):
        ticks = np.outer(10.0 ** np.arange(-3, 4), steps).ravel()
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]) >= 4:
            break
    return named_ticks([f"{tick:g}" for tick in ticks], ticks)
