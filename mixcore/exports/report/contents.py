"""The sections of the report, in order: answer, data, evidence, profiles, cautions and method."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from mixcore._shared.phrases import listed
from mixcore.analysis.followup import explanation
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.source import Source
from mixcore.exports.report.evidence import evidence_parts
from mixcore.exports.report.parts import Bullets, Content, Heading, Paragraph, Table
from mixcore.exports.report.profiles import Profiles
from mixcore.exports.report.sample import sample_parts
from mixcore.exports.script import script
from mixcore.plots.chart import Chart

_ALWAYS = (
    "A group is a pattern in these rows. Whether it is a real population takes knowledge from "
    "outside the fitted columns."
)


def contents(analysis: Analysis[Any], source: Source, charts: Sequence[Chart]) -> list[Content]:
    """`charts` are the method's own."""
    said, answer = analysis.findings(), analysis.conclusion()
    groups = Groups(analysis, source) if analysis.n_clusters <= analysis.most_described else None
    match = groups and explanation.strong_match(groups)
    described = Profiles(groups) if groups else None
    profile: list[Content] = [Paragraph("There are too many groups to describe one by one.")]
    chosen = analysis.presentation
    cautions = [*said.cautions, *said.notes, *source.table.notes]
    if described:
        profile = [*described.parts()]
        cautions += described.cautions
    parts: list[Content] = [
        Heading(f"{analysis.title} of {source.name}", 0),
        Heading("Answer"),
        Paragraph(answer, "answer"),
        Paragraph(match if match and match not in answer else "", "answer"),
        Heading("Data"),
        *sample_parts(analysis.data, source, (*chosen.effects_of, *chosen.outcomes)),
        Heading("Evidence"),
        *evidence_parts(analysis, groups, charts),
        Heading("Profiles" if profile else ""),
        *profile,
        Heading("Cautions"),
        Bullets((*dict.fromkeys(cautions), _ALWAYS)),
        Heading("Method"),
        *_method(analysis, source, described),
    ]
    return [part for part in parts if not isinstance(part, Heading | Paragraph) or part.text]


def _method(
    analysis: Analysis[Any], source: Source, described: Profiles | None
) -> Iterator[Content]:
    yield Paragraph(analysis.paragraph())
    yield from map(Paragraph, described.methods if described else ())
    yield Heading("Who chose what", 2)
    yield Bullets((*analysis.decisions(), *_decisions_on_data(analysis)))
    yield Heading("References", 2)
    for cited in dict.fromkeys([*analysis.citations, *(described.citations if described else ())]):
        yield Paragraph(cited, "aside")
    yield Heading("To repeat this analysis", 2)
    version, seed = import_module("mixcore").__version__, getattr(analysis.options, "seed", 0)
    yield Paragraph(
        f"It was computed with Mixture Explorer (mixcore {version}). The random seed was {seed}. "
        f"The data file has the SHA-256 digest {source.digest}."
    )
    yield Paragraph(script(analysis, source), "code")
    if (rules := analysis.rules_table()) is not None:
        yield Heading("Appendix", 2)
        yield Table("The rules by which the Overview suggests a number of groups", rules)


def _decisions_on_data(analysis: Analysis[Any]) -> Iterator[str]:
    selection = analysis.given.selection
    if selection.filter_column is not None and selection.filter_values:
        values = listed([f"'{value}'" for value in selection.filter_values])
        yield f"The analyst kept the rows that have {values} in '{selection.filter_column}'."
    for what, pairs in (("type", selection.types), ("scale", selection.column_scales)):
        for name, chosen in pairs:
            if name in selection.columns:
                yield f"The analyst set the {what} of '{name}' to {chosen}."
    if analysis.renamed:
        yield "The analyst named the groups."
    if analysis.presentation.line is not None:
        yield "The analyst placed a cut-off by hand."
