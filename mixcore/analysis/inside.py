"""Looking inside one of the Overview's groups, whose rows are then explored alone."""

from typing import TYPE_CHECKING, NamedTuple

from mixcore._shared.arrays import Bools
from mixcore._shared.errors import InputError
from mixcore._shared.parsing import GroupCount
from mixcore._shared.phrases import counted
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.rows import TableRows

if TYPE_CHECKING:
    from mixcore.analysis.methods.overview import OverviewAnalysis

# The group, counted from 1, and the `n_components`, `edits` and `made_for` that gave it.
Step = tuple[GroupCount, GroupCount | None, str, str]
MOST_STEPS = 8


class Enclosure(NamedTuple):
    """A group of another analysis."""

    analysis: "OverviewAnalysis"
    group: int  # from 0

    @property
    def title(self) -> str:
        own, outer = f"group {self.group + 1}", self.analysis.enclosure
        return own if outer is None else f"{own} of {outer.title}"

    def holds(self, rows: TableRows) -> Bools:
        return self.analysis.covers(rows) & (self.analysis.fit.predict(rows.values) == self.group)

    def dataset(self) -> Dataset:
        outer, count = self.analysis, self.analysis.fit.n_components
        if self.group >= count:
            raise InputError(f"There is no such group among the {counted(count, 'group')}.")
        kept = outer.cached((outer.fit_key, "labels"), lambda _: outer.labels()) == self.group
        note = (
            f"You chose to look inside group {self.group + 1} of the {count}, so only its "
            f"{kept.sum():,} of the {len(kept):,} rows are explored. Where groups overlap, "
            "these rows are cut off at the boundary between them, which distorts their "
            "distribution."
        )
        return outer.data.narrowed(kept, (outer.fit_key, self.group), note)

    def code(self) -> list[str]:
        return [
            *self.analysis.fitting_code(),
            f"inside = fit.predict(x) == {self.group}  # You chose to look inside this group.",
            "x, weights = x[inside], None if weights is None else weights[inside]",
        ]
