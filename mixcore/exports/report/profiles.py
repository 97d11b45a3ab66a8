"""The section of the report that describes the groups."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mixcore._shared.errors import InputError
from mixcore.analysis.followup import cutoffs, explanation, profiles, three_step
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.rows import RowFinder
from mixcore.analysis.methods.regression import RegressionAnalysis
from mixcore.cluster import ClusterError
from mixcore.exports.report import estimates
from mixcore.exports.report.parts import Content, Heading, Paragraph, Table
from mixcore.inference.grouping import N_RESAMPLES

_MOST_PROFILES, _MOST_RANKED, _MOST_ROWS = 6, 10, 10
_NO_INTERVALS = (
    "The groups' shares and centres are given without intervals, because the bootstrap is slow for "
    "this model. To include them, run it in the app's tab 'How sure?' before saving the report."
)


class Profiles:
    """Making its parts gathers what the later sections must add."""

    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        self.cautions: list[str] = []
        self.methods: list[str] = []
        self.citations: list[str] = []

    def parts(self) -> Iterator[Content]:
        groups = self.groups
        yield from self._estimates()
        if groups.analysis.describes_columns:
            yield from self._columns()
        if groups.count > 1 and (name := explanation.chosen_column(groups)):
            yield from self._other_columns(name)
        for part in three_step.asked_of(groups.analysis, groups.source):
            yield from self._three_step(part)
        if cutoffs.has_cutoffs(groups.analysis) and groups.choices.uses_cutoffs:
            yield from self._cutoffs()
        if groups.analysis.describes_columns:
            yield from self._rows()

    def _estimates(self) -> Iterator[Content]:
        parts = self._intervals(self._estimated)
        parts = [*estimates.item_parts(self.groups, None)] if parts is None else parts
        yield Heading("Estimates" if parts else "", 2)
        yield from parts

    def _estimated(self) -> list[Content] | None:
        groups, analysis = self.groups, self.groups.analysis
        if isinstance(analysis, RegressionAnalysis):
            if groups.count == 1 or not estimates.is_quick(analysis):
                return None
            parts = estimates.regression_parts(groups, analysis)
            self.methods.append(estimates.method(N_RESAMPLES, "shares"))
        elif (result := estimates.resampled(analysis)) is not None:
            parts = [*estimates.interval_parts(groups, result)]
            self.methods.append(estimates.method(len(result.weights), "shares and profiles"))
        else:
            self.cautions += [_NO_INTERVALS] * analysis.describes_columns
            return None
        self.citations.append(estimates.EFRON)
        return parts

    def _columns(self) -> Iterator[Content]:
        groups = self.groups
        yield Heading("What sets each group apart", 2)
        if groups.are_many:
            which = f"These are the {len(groups.shown)} largest of the {groups.count} groups."
            yield Paragraph(which, "aside")
        portraits = profiles.portraits(groups)
        for group in groups.shown:
            yield Paragraph(portraits[group], lead=groups.names[group])
        for chart in profiles.profile_charts(groups, _MOST_PROFILES):
            yield replace(chart, title=f"Each {groups.noun}'s distribution of {chart.title}")
        yield from profiles.pair_charts(groups, 2)
        if len(groups.analysis.item_positions) < groups.data.raw.x.shape[1]:
            yield Paragraph(profiles.RIDGE_LEGEND, "aside")
            if groups.data.raw.x.shape[1] > 1:
                yield Table("The columns in each group", profiles.profile_table(groups))

    def _intervals(self, work: Any) -> Any:
        try:
            if (found := work()) is not None:
                self.cautions += self.groups.interval_cautions()
            return found
        except ClusterError:
            raise
        except InputError as error:
            self.cautions.append(f"Some figures have no intervals. {error}")
            return None

    def _other_columns(self, name: str) -> Iterator[Content]:
        groups = self.groups
        found = explanation.explanation(groups)
        yield Heading("Other columns", 2)
        yield Paragraph(found.sentence())
        yield Table(
            "How strongly other columns go with the groups", found.table().head(_MOST_RANKED), ".2f"
        )
        yield Paragraph(" ".join([found.legend(), *found.notes]), "aside")
        self.methods.append(explanation.METHOD)
        self.citations += explanation.CITATIONS
        chosen = name in (groups.choices.shares_by, *groups.data.accepts.covariates)
        if chosen or name in found.related.index:
            shares, limits = explanation.Shares(groups, name), None
            if groups.analysis.fit.refits_quickly:
                limits = self._intervals(shares.limits)
            yield from shares.charts(limits)
            yield Table(
                f"Shares by {name}" + ", with 95% intervals" * (limits is not None),
                shares.table(limits),
            )

    def _three_step(self, part: three_step.ThreeStep) -> Iterator[Content]:
        yield Heading(part.heading, 2)
        if failure := part.failure():
            yield Paragraph(failure)
            return
        yield Paragraph(part.sentence())
        yield Table(part.heading, part.table())
        yield from part.charts()
        yield Paragraph(" ".join([part.legend, *part.notes()]), "aside")
        self.methods.append(part.method())
        self.citations += [cited for cited in part.citations if cited not in self.citations]

    def _cutoffs(self) -> Iterator[Content]:
        cuts = cutoffs.CutOffs(self.groups)
        resampled = self._intervals(cuts.resampled)
        errors, tails = cuts.likeliest_rule()
        self.cautions += filter(None, [tails])
        yield Heading("Cut-offs", 2)
        yield Paragraph(" ".join(cuts.sentences(resampled)))
        yield cuts.still_chart()
        yield Table("Cut-offs", cuts.table(resampled))
        if len(cuts.best) > 1 and cuts.has_tails:
            yield Table(
                "The boundaries between neighbouring groups", cuts.all_boundaries(resampled)
            )
        yield Paragraph(errors if self.groups.count > 1 else "", "aside")
        yield Paragraph(cuts.legend(), "aside")

    def _rows(self) -> Iterator[Content]:
        finder = RowFinder(self.groups)
        yield Heading("Uncertain rows and outliers", 2)
        yield Paragraph(finder.sentence())
        if len(outliers := finder.outliers()):
            yield Table("Outliers", finder.table(outliers[:_MOST_ROWS]))
        if len(outliers) > _MOST_ROWS:
            yield Paragraph(f"These are the first {_MOST_ROWS}.", "aside")
