"""One HTML file for a colleague: answer, evidence, profiles, cautions and method, in that order."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.errors import InputError
from mixcore._shared.escaping import markup
from mixcore._shared.phrases import listed
from mixcore.analysis import stability_wording
from mixcore.analysis.followup import cutoffs, explanation, profiles, three_step
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.rows import RowFinder
from mixcore.analysis.followup.tables import group_table, is_wide, on_its_side, written
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.cluster import ClusterError
from mixcore.datasets.source import Source
from mixcore.exports.figures import image, renamed_charts
from mixcore.exports.script import script
from mixcore.plots.chart import Chart
from mixcore.plots.overview import slices_chart

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
body { color: #222; background: #fff; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; } h2, h3 { break-after: avoid; }
img { width: min(100%, 30rem); } div, pre { overflow-x: auto; }
pre { background: #f4f4f4; padding: 1rem; }
table { border-collapse: collapse; margin: 0.8rem 0; font-size: 0.92rem; break-inside: avoid; }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #ccc; }
tr > :first-child, .prose td, .prose th { text-align: left; }
.answer { font-size: 1.2rem; } .aside { color: #555; font-size: 0.88rem; }
"""
_MOST_PROFILES, _MOST_RANKED, _MOST_ROWS = 6, 10, 10


def report(analysis: Analysis[Any], source: Source, charts: Sequence[Chart]) -> str:
    """It has no scripts and no links. `charts` are the method's own."""
    title, said = f"{analysis.title} of {source.name}", analysis.findings()
    groups = Groups(analysis, source) if analysis.n_clusters <= analysis.most_described else None
    match = groups and explanation.strong_match(groups)
    table = group_table(analysis)
    described = _Profiles(groups) if groups else None
    profile = [*described.parts()] if described else []
    cautions = [*said.cautions, *said.notes, *source.table.notes]
    cautions += described.cautions if described else []
    data = analysis.data
    columns = [f"'{name}'" for name in data.raw.x]
    used = (
        f"The analysis used {listed(columns)} in {len(data.x):,} rows of {source.name}. It was "
        "computed with Mixture Explorer (mixcore)."
    )
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        _tagged("title", title),
        f"<style>{_STYLE}</style>",
        _tagged("h1", title),
        _tagged("h2", "Answer"),
        _tagged(
            "p", said.answer, match if match and match not in said.answer else "", kind="answer"
        ),
        _tagged("h2", "Evidence"),
        _tagged("p", *said.evidence),
        *map(_figure, renamed_charts(analysis, charts)),
        _table(on_its_side(analysis) if is_wide(table) else written(table)),
        *(
            _tagged("h3", heading) + _table(written(analysis.further_table(name)))
            for name, heading in analysis.further_tables.items()
        ),
        *(_checks(analysis) if isinstance(analysis, OverviewAnalysis) else ()),
        _tagged("p", said.assurance, kind="aside"),
        _tagged("h2", "Profiles" if profile or not groups else ""),
        *(
            profile
            if groups
            else [_tagged("p", "There are too many groups to describe one by one.")]
        ),
        _tagged("h2", "Cautions"),
        f"<ul>{_tagged('li', *dict.fromkeys(cautions), _ALWAYS)}</ul>",
        _tagged("h2", "Method"),
        _tagged("p", f"{analysis.paragraph()} {used}", *(described.methods if described else ())),
        "" if (rules := analysis.rules_table()) is None else _table(rules, kind="prose"),
        _tagged("h3", "References"),
        _tagged(
            "p", *analysis.citations, *(described.citations if described else ()), kind="aside"
        ),
        _tagged("h3", "To repeat this analysis"),
        _tagged("p", f"The data file has the SHA-256 digest {source.digest}."),
        _tagged("pre", script(analysis, source)),
    ]
    return "\n".join(filter(None, parts))


_ALWAYS = (
    "A group is a pattern in these rows. Whether it is a real population takes knowledge from "
    "outside the fitted columns."
)


def _checks(analysis: OverviewAnalysis) -> Iterator[str]:
    """What the Overview keeps in a tab, behind its answer."""
    fit, said = analysis.fit, [analysis.dip_sentence(), analysis.match_sentence()]
    if 0 < fit.separation < np.inf:
        which = "The groups" if fit.n_components == 2 else "The two closest groups"
        said.insert(0, f"{which} lie {fit.separation:,.1f} standard deviations apart.")
    yield _tagged("p", " ".join(filter(None, said)))
    for column in analysis.checked_columns[:2]:
        yield _figure(slices_chart(analysis.slices(column), fit.data.names[column]))
    if (found := analysis.stability) is not None:
        names = analysis.group_names
        yield _tagged("h3", "Stability")
        yield _tagged("p", " ".join(stability_wording.sentences(fit, found, names)))
        yield _table(stability_wording.count_table(found))
        if fit.n_components > 1:
            yield _table(stability_wording.recurrence_table(found, names), ".2f")
        yield _tagged("p", stability_wording.CITATION, kind="aside")


class _Profiles:
    """The third section. Making it gathers what the later ones must add."""

    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        self.cautions: list[str] = []
        self.methods: list[str] = []
        self.citations: list[str] = []

    def parts(self) -> Iterator[str]:
        groups = self.groups
        if groups.analysis.describes_columns:
            yield from self._columns()
        if groups.count > 1 and (name := explanation.chosen_column(groups)):
            yield from self._other_columns(name)
        for part in three_step.asked_of(groups.analysis, groups.source):
            yield from self._three_step(part)
        if cutoffs.has_cutoffs(groups.analysis):
            yield from self._cutoffs()
        if groups.analysis.describes_columns:
            yield from self._rows()

    def _columns(self) -> Iterator[str]:
        groups = self.groups
        if groups.are_many:
            which = f"These are the {len(groups.shown)} largest of the {groups.count} groups."
            yield _tagged("p", which, kind="aside")
        portraits = profiles.portraits(groups)
        for group in groups.shown:
            yield f"<p><b>{markup(groups.names[group])}</b>: {markup(portraits[group])}</p>"
        yield from map(_figure, profiles.profile_charts(groups, _MOST_PROFILES))
        yield from map(_figure, profiles.pair_charts(groups, 2))
        if len(groups.analysis.item_positions) < groups.data.raw.x.shape[1]:
            yield _tagged("p", profiles.RIDGE_LEGEND, kind="aside")
        if groups.data.raw.x.shape[1] > 1:
            yield _table(profiles.profile_table(groups))

    def _intervals(self, work: Any) -> Any:
        self.cautions += self.groups.interval_cautions()
        try:
            return work()
        except ClusterError:
            raise
        except InputError as error:
            self.cautions.append(f"Some figures have no intervals. {error}")
            return None

    def _other_columns(self, name: str) -> Iterator[str]:
        groups = self.groups
        found = explanation.explanation(groups)
        yield _tagged("h3", "Other columns")
        yield _tagged("p", found.sentence())
        yield _table(found.table().head(_MOST_RANKED), ".2f")
        yield _tagged("p", " ".join([found.legend(), *found.notes]), kind="aside")
        self.methods.append(explanation.METHOD)
        self.citations += explanation.CITATIONS
        chosen = name in (groups.choices.shares_by, *groups.data.accepts.covariates)
        if chosen or name in found.related.index:
            shares, limits = explanation.Shares(groups, name), None
            if groups.analysis.fit.refits_quickly:
                limits = self._intervals(shares.limits)
            yield from map(_figure, shares.charts(limits))
            yield _table(shares.table(limits))

    def _three_step(self, part: three_step.ThreeStep) -> Iterator[str]:
        yield _tagged("h3", part.heading)
        if failure := part.failure():
            yield _tagged("p", failure)
            return
        yield _tagged("p", part.sentence())
        yield _table(part.table())
        yield from map(_figure, part.charts())
        yield _tagged("p", part.legend, kind="aside")
        self.cautions += part.notes()
        self.methods.append(part.method())
        self.citations += [cited for cited in part.citations if cited not in self.citations]

    def _cutoffs(self) -> Iterator[str]:
        cuts = cutoffs.CutOffs(self.groups)
        resampled = self._intervals(cuts.resampled)
        errors, tails = cuts.likeliest_rule()
        self.cautions += filter(None, [tails])
        yield _tagged("h3", "Cut-offs")
        yield _tagged("p", " ".join(cuts.sentences(resampled)))
        yield _figure(cuts.still_chart())
        yield _table(cuts.table(resampled))
        if len(cuts.best) > 1 and cuts.has_tails:
            yield _table(cuts.all_boundaries(resampled))
        yield _tagged("p", errors if self.groups.count > 1 else "", cuts.legend(), kind="aside")

    def _rows(self) -> Iterator[str]:
        finder = RowFinder(self.groups)
        yield _tagged("h3", "Rows")
        yield _tagged("p", finder.sentence())
        if len(outliers := finder.outliers()):
            yield _table(finder.table(outliers[:_MOST_ROWS]))
        if len(outliers) > _MOST_ROWS:
            yield _tagged("p", f"These are the first {_MOST_ROWS}.", kind="aside")


def _tagged(tag: str, *texts: str, kind: str = "") -> str:
    opening = f'<{tag} class="{kind}">' if kind else f"<{tag}>"
    return "\n".join(f"{opening}{markup(text)}</{tag}>" for text in texts if text)


def _table(table: pd.DataFrame, style: str = ".10g", kind: str = "") -> str:
    def text(cell: object) -> str:
        return (
            " " if pd.isna(cell) else format(cell, style) if isinstance(cell, float) else f"{cell} "
        )

    lines = [_tagged("th", *map(text, table.columns))]
    lines += [_tagged("td", *map(text, row)) for row in table.itertuples(index=False)]
    opening = f'<div class="{kind}">' if kind else "<div>"
    return f"{opening}<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table></div>"


def _figure(chart: Chart) -> str:
    picture = base64.b64encode(image(chart, "svg")).decode()
    title = markup(chart.title).replace('"', "&quot;")
    return f'<img alt="{title}" src="data:image/svg+xml;base64,{picture}">'
