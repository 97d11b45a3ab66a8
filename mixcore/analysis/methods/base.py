"""What the app and the command line can ask of an analysis, whatever its method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.results import Fit
from mixcore._shared.scales import Scale
from mixcore._shared.tasks import Callback, ignore_progress
from mixcore.analysis.agreement import Agreement, agreement
from mixcore.analysis.findings import Findings
from mixcore.analysis.layers import layer_of
from mixcore.analysis.presentation import Presentation
from mixcore.analysis.skew import skew_caution
from mixcore.datasets.dataset import Dataset, table_row_numbers
from mixcore.datasets.rows import TableRows
from mixcore.datasets.usable import asked_scales
from mixcore.finite.result import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.grouping import CELLS_AT_ONCE, Grouping
from mixcore.inference.resampling import Bootstrap
from mixcore.plots.chart import Chart
from mixcore.plots.data_layer import DataLayer
from mixcore.tables.reading import Table

Options = TypeVar("Options")
Result = TypeVar("Result")


class Compute(Protocol):
    """Runs `work`, or returns what it gave before for an equal key."""

    def __call__(self, key: Hashable, work: Callable[[Callback], Result]) -> Result: ...


def remembering() -> Compute:
    """For an analysis outside the app, where there is no shared cache."""
    results: dict[Hashable, Any] = {}

    def compute(key: Hashable, work: Callable[[Callback], Result]) -> Result:
        if key not in results:
            results[key] = work(ignore_progress)
        return results[key]

    return compute


class Analysis(ABC, Generic[Options]):
    """A dataset, a method's options, and the fit that they give. All text is plain text."""

    method: ClassVar[str]
    title: ClassVar[str]
    citations: tuple[str, ...]
    cluster_noun: ClassVar[str] = "Group"
    further_tables: Mapping[str, str] = {}  # for export: a file's stem, and a heading
    most_described: ClassVar[int] = 16  # groups that get profiles, cut-offs and names
    row_tables: tuple[str, ...] = ()  # further tables for export that are too long for a report
    describes_columns: ClassVar[bool] = True  # its groups differ in where their rows lie
    estimates_tails: ClassVar[bool] = True  # well enough for percentiles and error rates

    def __init__(self, data: Dataset, options: Options, compute: Compute | None = None) -> None:
        self.presentation = Presentation()
        self.unplaced_names: str | None = None  # a caution; `naming.present` sets both
        self.bootstrap: Bootstrap | None = None  # once it has been run, the exports use it
        self.data, self.options, self._compute = data, options, compute or remembering()
        self.given = data  # `_fit` may put `data` on other scales, and `code` then does the same
        with table_row_numbers(data.x):
            self.fit = self._fit()

    def cached(
        self, key: Hashable, work: Callable[[Callback], Result], compute: Compute | None = None
    ) -> Result:
        """`key` must hold everything but the data that the work depends on."""
        return (compute or self._compute)((self.data.key, self.method, key), work)

    @property
    @abstractmethod
    def fit_key(self) -> Hashable:
        """Equal for two analyses of the same data only if their fits are."""

    @property
    def layer(self) -> DataLayer:
        """The rows as they are drawn behind this fit."""
        return layer_of(self.data)

    def _parted(self, layer: DataLayer) -> DataLayer:
        """With the directions that part this fit's groups, along which an upload is first drawn."""
        if self.data.n_columns < 3 or self.n_clusters == 1:
            return layer
        return layer.parted(self.labels(), is_usual=self.data.is_upload)

    @property
    def colours(self) -> Ints:
        return np.arange(self.fit.n_components)

    @property
    def clusters(self) -> Ints:
        """For each component, the group that it belongs to. A group may join several."""
        return np.arange(self.fit.n_components)

    @property
    def group_colours(self) -> Ints:
        """For each row of `table`."""
        return self.colours[np.unique(self.clusters, return_index=True)[1]]

    @property
    def n_clusters(self) -> int:
        return len(np.unique(self.clusters))

    @property
    def group_names(self) -> list[str]:
        return self.presentation.names_for(self.n_clusters, self.cluster_noun)

    @property
    def renamed(self) -> dict[str, str]:
        """From "Group 2" to the user's name for it, for the groups that have one."""
        numbered = Presentation().names_for(self.n_clusters, self.cluster_noun)
        return {old: new for old, new in zip(numbered, self.group_names, strict=True) if old != new}

    @property
    def item_columns(self) -> list[str]:
        """Those that were fitted as categories."""
        model = self.fit.model if isinstance(self.fit, GroupFit) else self.fit
        return list(model.items) if isinstance(model, FiniteFit) else []

    def outliers(self) -> Ints | None:
        """Positions among the fitted rows, if the method has a rule of its own."""
        return None

    def covers(self, rows: TableRows) -> Bools:
        """Which of these transformed rows the fit is about: all, unless it is of one group's."""
        return np.ones(len(rows), dtype=bool)

    def recorded_limits(self) -> tuple[float | None, float | None]:
        """A floor and a ceiling that the method found among exact values, on the fit's scale."""
        return None, None

    def labels(self) -> Ints:
        """Each fitted row's cluster."""
        if self.n_clusters == self.fit.n_components:
            return self.clusters[self.fit.predict(self.data.values)]
        values, size = self.data.values, 1 + CELLS_AT_ONCE // self.fit.n_components
        pieces = (values[low : low + size] for low in range(0, len(values), size))
        return np.concatenate([self.by_group(self.fit.posterior(p)).argmax(axis=1) for p in pieces])

    def by_group(self, shares: Floats) -> Floats:
        """Shares of the components, (n, k), added up within each group."""
        return shares @ (self.clusters[:, None] == np.arange(self.n_clusters))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.fit.warnings

    @property
    def scales(self) -> tuple[Scale, ...]:
        """Those of the fit, whoever applied them."""
        data = self.data
        return data.scales if data.transform.rescales else asked_scales(data.selection)

    @property
    def required_scales(self) -> tuple[Scale, ...]:
        """A row that has no place on these gets no group."""
        return self.scales

    @property
    def quick_stand_in(self) -> Fit | None:
        """A narrower model of the same groups, if `fit` is slow to cross-validate."""
        return None

    def agreement(self) -> Agreement | None:
        """With the known groups, if there are any."""
        if self.data.groups is None:
            return None
        return self.cached(
            (self.fit_key, "agreement"),
            lambda _: agreement(self.data, self.labels(), self.cluster_noun),
        )

    @property
    def item_positions(self) -> list[int]:
        """The positions of those that were fitted as categories or ratings."""
        model = self.fit.model if isinstance(self.fit, GroupFit) else self.fit
        items = model.items if isinstance(model, FiniteFit) else {}
        return [j for j, name in enumerate(self.fit.data.names) if name in items]

    def remarks(self) -> list[str]:
        """What the method's page says about the fit, besides the finding."""
        return []

    def notes(self) -> list[str]:
        """On the rows used, and what the fit itself warns of."""
        return list(dict.fromkeys([*self.data.notes, *self.warnings]))

    def objections(self) -> list[str]:
        """How these data break what the method assumes. A page puts them beside the finding."""
        return []

    @property
    def needs_skew_check(self) -> bool:
        """Whether one skewed population is a rival to the groups, and has not been tried."""
        return True

    def findings(self, *, check_skew: bool = True, compute: Compute | None = None) -> Findings:
        """All that is said about the fit. The skew check takes further fits, run by `compute`."""
        if not (check_skew and self.needs_skew_check):
            return self._quick_findings
        return self._quick_findings._replace(skew=skew_caution(self, compute or self._compute))

    @cached_property
    def _quick_findings(self) -> Findings:
        known = self.agreement()
        return Findings(
            answer=self.finding(),
            assurance=self.assurance(),
            remarks=tuple(self.remarks()),
            agreement=known.sentence if known else None,
            objections=(*self.objections(), *filter(None, [self.unplaced_names])),
            notes=tuple(self.notes()),
        )

    def fit_for(self, known: Floats | None) -> Fit:
        """The fit, for rows that have these standard errors, exposures or trials."""
        return self.fit

    def fit_at(self, rows: TableRows) -> Fit:
        """The fit, given all that these rows hold beside their values."""
        return self.fit_for(rows.known)

    def assigned(self, table: Table, new: bool) -> pd.DataFrame | None:
        """What the export adds to each row of a table, if a row's own cells do not decide it."""
        return None

    @property
    def grouping(self) -> Grouping:
        return Grouping(self.fit, self.clusters, self.data.selection.weights is not None)

    def row_results(self, fit: Fit, x: Any) -> dict[str, Any]:
        """Further columns for the export of rows."""
        return {}

    def further_table(self, name: str) -> pd.DataFrame:
        """One of `further_tables`."""
        raise KeyError(name)

    def conclusion(self) -> str:
        """The finding for a report: without what the method would have chosen for the user."""
        return self.finding()

    def decisions(self) -> list[str]:
        """For a report: whether the user or the method chose the model."""
        if getattr(self.options, "n_components", None) is None:
            return ["The method chose the number of groups."]
        if getattr(type(self.options), "n_components", None) is not None:  # it has a default
            return [f"The number of groups was fixed at {self.n_clusters} before fitting."]
        return [f"The number of groups was set to {self.n_clusters} by the analyst."]

    def rules_table(self) -> pd.DataFrame | None:
        """The constants that `paragraph` refers to."""
        return None

    def details(self) -> dict[str, Any]:
        """Further entries for the JSON summary."""
        return {}

    def table(self) -> pd.DataFrame:
        """One row per group."""
        return self.component_table()

    def component_table(self) -> pd.DataFrame:
        numbers = np.arange(1, self.fit.n_components + 1)
        return pd.DataFrame({"Group": numbers, "Weight": self.fit.weights, **self._describe()})

    def _per_column(self, **tables: Floats) -> dict[str, Floats]:
        names = enumerate(self.data.x.columns)
        return {f"{what} of {name}": t[:, j] for j, name in names for what, t in tables.items()}

    def _centres(self) -> dict[str, Floats]:
        """The means on a scale, taken back to the columns' own units."""
        data = self.data
        if data.transform.projection is not None:
            return {}
        columns = zip(data.raw.x, data.scales, data.in_own_units(self.fit.means).T, strict=True)
        return {f"Centre of {name}": centres for name, scale, centres in columns if scale.name}

    @abstractmethod
    def _fit(self) -> Fit: ...

    @abstractmethod
    def _describe(self) -> dict[str, Any]: ...

    @abstractmethod
    def finding(self) -> str:
        """One sentence on what was found."""

    @abstractmethod
    def assurance(self) -> str:
        """One sentence on how far the computation can be trusted."""

    @abstractmethod
    def paragraph(self) -> str:
        """For the methods section of a report."""

    @abstractmethod
    def figures(self) -> list[Chart]:
        """Still, flat charts for export."""

    @abstractmethod
    def code(self) -> list[str]:
        """Lines of Python that turn `x`, `weights` and `known` into `fit`."""


def call(function: str, *arguments: str, **keywords: Any) -> str:
    """Source code for a call. The arguments are code, and the keywords are values."""
    listed = [*arguments, *(f"{name}={value!r}" for name, value in keywords.items())]
    return f"mc.{function}({', '.join(listed)}, sample_weight=weights)"
