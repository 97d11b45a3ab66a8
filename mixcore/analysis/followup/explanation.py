"""The table's other columns against the groups."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted, listed
from mixcore._shared.tasks import Callback
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.job import Job
from mixcore.datasets.beside import columns_beside
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.source import Source
from mixcore.inference.association import holm, rank_columns
from mixcore.inference.covariates import POOLED, Covariate
from mixcore.inference.shares import level_shares, share_limits
from mixcore.plots.chart import Chart
from mixcore.plots.groups import share_chart
from mixcore.tables.reading import as_dates

LEVEL = 0.05  # the chance that any unrelated column is said to be related
STRONG, CLOSE = 0.7, 0.9
_MODERATE = 0.3
_MOST_PANELS = 6
_NAMED = 3  # columns in a sentence
METHOD = (
    "The other columns were compared with each row's membership probabilities. Strength is "
    "the square root of Goodman and Kruskal's (1954) tau, corrected for chance and for the "
    "groups' overlap (Bolck, Croon and Hagenaars 2004). The p-values approximate a "
    "permutation test, and were adjusted by Holm's (1979) method. The groups' shares at each "
    "level of a column are maximum likelihood estimates with the groups' shapes held fixed, "
    "and their intervals come from refitting the whole model to resampled rows."
)
BOLCK = (
    "Bolck, A., Croon, M. and Hagenaars, J. (2004). Estimating latent structure models with "
    "categorical variables: one-step versus three-step estimators. Political Analysis, 12, 3–27."
)
CITATIONS = (
    BOLCK,
    "Goodman, L. A. and Kruskal, W. H. (1954). Measures of association for cross classifications. "
    "Journal of the American Statistical Association, 49, 732–764.",
    "Holm, S. (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
    "Journal of Statistics, 6, 65–70.",
)


def _other_names(data: Dataset, source: Source) -> list[str]:
    """The columns that had no part in the fit."""
    used = {*data.selection.columns, *data.selection.helpers, *data.selection.limit_columns}
    names = [name for name in source.table.frame if name not in used]
    if data.selection.stack and data.groups is not None and data.groups.name not in names:
        names.insert(0, str(data.groups.name))  # the column that each value came from
    return names


def has_other_columns(data: Dataset, source: Source) -> bool:
    return bool(_other_names(data, source))


def _cells(groups: Groups, name: str) -> pd.Series:
    """Of the fitted rows. Dates become a range, if they can be put in order."""
    table, data = groups.source.table, groups.data
    if name not in table.frame and data.groups is not None:
        return data.groups.reset_index(drop=True)
    cells = columns_beside(table, data.selection, [name])[name]
    cells = cells.iloc[data.x.index].reset_index(drop=True)
    if table.kinds[name] == "date" and (dates := as_dates(cells)) is not None:
        return dates
    return cells


@dataclass(frozen=True, eq=False)
class Explanation:
    ranking: pd.DataFrame  # of `explain`, with `adjusted`: the p-value given the columns tried
    notes: tuple[str, ...]
    match: str | None  # a sentence, if some column goes so well with the groups that it is news

    @property
    def related(self) -> pd.DataFrame:
        return self.ranking[self.ranking["adjusted"] <= LEVEL]

    def sentence(self) -> str:
        n, related = len(self.ranking), self.related
        if n == 0:
            return "The table has no other column that could explain the groups."
        if related.empty:
            which = f"'{self.ranking.index[0]}' is not" if n == 1 else ""
            which = which or f"None of the {n:,} other columns is"
            return f"{which} associated with the groups more than chance explains."
        match = self.match
        rest = related["strength"].iloc[1 if match else 0 :]
        names = [f"'{name}' ({_adverb(strength)})" for name, strength in rest.head(_NAMED).items()]
        names += [counted(len(rest) - _NAMED, "more column")] if len(rest) > _NAMED else []
        if match:
            return f"{match} They are also associated with {listed(names)}." if names else match
        return f"The groups are associated with {listed(names)}."

    def table(self) -> pd.DataFrame:
        ranking = self.ranking
        verdicts = [
            _adverb(strength).capitalize() if p <= LEVEL else "Could be chance"
            for strength, p in zip(ranking["strength"], ranking["adjusted"], strict=True)
        ]
        return pd.DataFrame(
            {
                "Column": ranking.index,
                "Strength": ranking["strength"].round(2).to_numpy(),
                "Related": verdicts,
                "p": [*map(p_text, ranking["adjusted"])],
            }
        )

    def legend(self) -> str:
        tried = len(self.ranking)
        allowed = (
            f" The p-values are adjusted for the {tried:,} columns tested, by Holm's method."
            if tried > 1
            else ""
        )
        return f"Strength runs from 0 (unrelated) to 1 (the column determines the group).{allowed}"


def p_text(p_value: float) -> str:
    return "" if np.isnan(p_value) else "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def _adverb(strength: float) -> str:
    return "strongly" if strength >= STRONG else "moderately" if strength >= _MODERATE else "weakly"


def _other_columns(groups: Groups) -> pd.DataFrame:
    data, names = groups.data, _other_names(groups.data, groups.source)
    return pd.DataFrame({name: _cells(groups, name) for name in names}, range(len(data.x)))


def _match(groups: Groups, ranking: pd.DataFrame) -> str | None:
    """Strength says how well a column predicts the group. The reverse need not hold."""
    strong = ranking[(ranking["adjusted"] <= LEVEL) & (ranking["strength"] >= STRONG)]
    if strong.empty:
        return None
    name, how = strong.index[0], "closely" if strong["strength"].iloc[0] >= CLOSE else "largely"
    covariate = Covariate.of(_cells(groups, name), groups.grouping.fit.data.weights)
    if covariate.ranks is not None:
        return f"The groups {how} follow the column '{name}'."
    members = groups.grouping.own_memberships[covariate.rows].T * covariate.weights
    counts = np.array([np.bincount(covariate.codes, own) for own in members])
    n_levels, n_held = counts.shape[1], len(np.unique(counts.argmax(axis=0)))
    if n_held < n_levels:
        return (
            f"The column '{name}' {how} predicts the group, but not the reverse: its {n_levels} "
            f"levels fall into {n_held} groups."
        )
    if n_levels < groups.count:
        return (
            f"The groups {how} follow the column '{name}', but divide its {n_levels} levels "
            f"further, into {groups.count} groups."
        )
    return f"The groups {how} match the column '{name}'."


def strong_match(groups: Groups) -> str | None:
    """`Explanation.match` for a first screen, which cannot wait for every column's test."""

    def work(progress: Callback) -> str | None:
        table = _other_columns(groups)
        rough = rank_columns(groups.grouping, table, progress, careful=False)
        best = rough.index[rough["strength"] >= STRONG][:_NAMED]
        ranking = rank_columns(groups.grouping, table[best])
        return _match(groups, ranking.assign(adjusted=ranking["p_value"] * len(rough)))

    return groups.cached("strong match", work) if groups.count > 1 else None


def explanation(groups: Groups) -> Explanation:
    def work(progress: Callback) -> Explanation:
        ranking = rank_columns(groups.grouping, _other_columns(groups), progress)
        ranking["adjusted"] = holm(ranking["p_value"].to_numpy())
        return Explanation(ranking, ranking.attrs["notes"], _match(groups, ranking))

    return groups.cached("explanation", work)


def _covariate(groups: Groups, name: str, **how: int) -> Covariate:
    edges = dict(groups.choices.bands).get(name, ())
    return Covariate.of(_cells(groups, name), groups.grouping.fit.data.weights, edges, **how)


def has_bands(groups: Groups, name: str) -> bool:
    """Whether the user may say where the column is cut."""
    cells = _cells(groups, name)
    return cells.dtype.kind in "fiu" and cells.nunique() > 2


class Shares:
    """The groups' shares at the levels of one other column, or along its range.

    With a second column, they are found anew at each of its levels.
    """

    def __init__(self, groups: Groups, name: str) -> None:
        second, bands = groups.choices.shares_within, dict(groups.choices.bands)
        if second == name or second not in explanation(groups).ranking.index:
            second = None

        def work(_: Callback) -> tuple[Covariate, tuple[str, ...], Covariate, Floats]:
            cells = covariate = _covariate(groups, name)
            panels: tuple[str, ...] = ()
            if second is not None:
                other = _covariate(groups, second, most_bands=3)
                if len(other.labels) <= _MOST_PANELS:
                    panels, cells = other.labels, covariate.within(other)
            return covariate, panels, cells, level_shares(groups.grouping, cells)

        self.groups, self.name, self.second = groups, name, second
        self._key = name, second, bands.get(name), second and bands.get(second)
        found = groups.cached(("shares", self._key), work)
        self.covariate, self.panels, self._crossed, self.estimates = found

    @property
    def notes(self) -> list[str]:
        if self.second is None or self.panels:
            return []
        return [
            f"'{self.second}' has more than {_MOST_PANELS} levels, which is too many to draw a "
            "chart for each."
        ]

    def limits(self) -> Floats:
        job = Job(share_limits, self.groups.grouping, self._crossed)
        return self.groups.cached(("share limits", self._key), job)

    def charts(self, limits: Floats | None) -> list[Chart]:
        """One for each level of the second column."""
        groups, n, (shares, limits) = self.groups, len(self.covariate.labels), self._shown(limits)
        charts = []
        for i, title in enumerate([f"{self.second}: {at}" for at in self.panels] or [""]):
            own = slice(i * n, (i + 1) * n)
            numbers = shares[own], None if limits is None else limits[own]
            charts.append(
                share_chart(self.name, self.covariate, *numbers, groups.shown_legend, title)
            )
        return [*map(groups.titled, charts)]

    def _shown(self, limits: Floats | None) -> tuple[Floats, Floats | None]:
        """Of the groups that are shown, with NaN for a level that has no rows."""
        shown, gaps = self.groups.shown, np.where(self._crossed.sizes == 0, np.nan, 0.0)[:, None]
        shares = self.estimates[:, shown] + gaps
        return shares, None if limits is None else limits[:, shown] + gaps[..., None]

    def table(self, limits: Floats | None) -> pd.DataFrame:
        estimates, limits = self._shown(limits)
        cells = [[*map(percent, level)] for level in estimates]
        if limits is not None:
            for i, j in np.ndindex(estimates.shape):
                cells[i][j] += f" ({percent(limits[i, j, 0])} to {percent(limits[i, j, 1])})"
        labels = self.covariate.labels
        crossed = [f"{own}, {self.second} {at}" for at in self.panels for own in labels]
        rows = zip(crossed or labels, self._crossed.sizes, cells, strict=True)
        names = self.groups.shown_legend.names
        first = ["Level" if self.covariate.ranks is None else "Range", "Rows"]
        return pd.DataFrame(
            [[label, f"{size:,.0f}", *shares] for label, size, shares in rows if size],
            columns=[*(name + " " * (name in names) for name in first), *names],
        )

    def namesakes(self) -> tuple[str, ...] | None:
        """Each group's commonest level, if those all differ and so could name the groups."""
        covariate, members = self.covariate, self.estimates * self._crossed.sizes[:, None]
        members = members.reshape(-1, len(covariate.labels), members.shape[1]).sum(axis=0)
        names = tuple(covariate.labels[level] for level in members.argmax(axis=0))
        typical = (members.max(axis=0) > 0.5 * members.sum(axis=0)).all()
        if covariate.ranks is not None or not typical or len(set(names) - {POOLED}) < len(names):
            return None
        if all(name.lstrip("-").replace(".", "").isdigit() for name in names):
            return tuple(f"{self.name} {name}" for name in names)
        return names


def percent(share: float) -> str:
    """A decimal near either end, where an interval would read "0% to 0%"."""
    return f"{share:.1%}" if 0.0005 <= min(share, 1 - share) < 0.01 else f"{share:.0%}"


def chosen_column(groups: Groups) -> str | None:
    """The user's, or else a covariate of the fit, or the one that goes best with the groups."""
    found = explanation(groups)
    if groups.choices.shares_by in found.ranking.index:
        return groups.choices.shares_by
    fitted = [name for name in groups.data.accepts.covariates if name in found.ranking.index]
    return next(iter([*fitted, *found.related.index, *found.ranking.index]), None)
