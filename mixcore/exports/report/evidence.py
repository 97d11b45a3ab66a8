"""The report's evidence: the fit, the models tried, checks, stability and classification."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.phrases import counted, p_statement
from mixcore.analysis import peak_wording, stability_wording
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.tables import group_table, is_wide, on_its_side, written
from mixcore.analysis.methods import latent_classes
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.finite import FiniteAnalysis
from mixcore.analysis.methods.model_names import model_name
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.analysis.methods.overview_checks import dip_sentence, match_sentence
from mixcore.analysis.methods.tree import TreeAnalysis
from mixcore.analysis.methods.wording import starts_sentence
from mixcore.exports.figures import renamed_charts
from mixcore.exports.report.parts import Content, Heading, Paragraph, Table
from mixcore.finite import FiniteFit
from mixcore.inference.grouped_counts import FEWEST_EXPECTED, grouped_test
from mixcore.plots.chart import Chart
from mixcore.plots.overview import slices_chart

_BUILT_STARTS = (
    "EM was started from k-means partitions, and from splits and merges of the fits with one "
    "component fewer or more. These starts are not independent, so we do not count how many "
    "reached the best maximum."
)


def evidence_parts(
    analysis: Analysis[Any], groups: Groups | None, charts: Sequence[Chart]
) -> Iterator[Content]:
    said, table = analysis.findings(), group_table(analysis)
    yield from map(Paragraph, said.evidence)
    yield from renamed_charts(analysis, charts)
    yield Table("The groups", on_its_side(analysis) if is_wide(table) else written(table))
    if isinstance(analysis, OverviewAnalysis):
        yield from _models_tried(analysis)
        yield from _checks(analysis)
        yield from _stability(analysis)
    else:
        yield Paragraph(said.assurance)
    if isinstance(analysis, FiniteAnalysis):
        if analysis.fit.starts_at_best is None and analysis.fit.n_components > 1:
            yield Paragraph(_BUILT_STARTS)
        yield Paragraph(_test_of_counts(analysis, analysis.fit))
    if isinstance(analysis, TreeAnalysis):
        title = "The number of clear peaks over each range of smoothing"
        yield Table(title, written(pd.DataFrame(peak_wording.ranges(analysis.path))))
    for name, title in analysis.further_tables.items():
        yield Table(title, written(analysis.further_table(name)))
    if groups and groups.count > 1:
        yield from _classification(groups)


def _models_tried(analysis: OverviewAnalysis) -> Iterator[Content]:
    search = (analysis.suggested.search.first or analysis.suggested).searched.model
    model = analysis.fit.model
    finished = sorted((fit for fit in search.candidates if fit.finished), key=lambda fit: -fit.bic)
    best = {fit.n_components: fit for fit in (*finished, search)}
    is_comparable = (model.data.names, model.data.total) == (search.data.names, search.data.total)
    if is_comparable:
        best[model.n_components] = model
    table = pd.DataFrame(
        {
            "Components": f"{count} (reported)" if fit is model else str(count),
            "Model": model_name(fit),
            "Log-likelihood": fit.loglik,
            "Parameters": fit.n_parameters,
            "BIC": fit.bic,
            "Entropy": fit.entropy if count > 1 else np.nan,
            "Smallest component": fit.weights.min(),
            "Converged": "yes" if fit.converged else "no",
        }
        for count, fit in sorted(best.items())
    )
    outcome = "converged" if model.converged else "stopped before converging,"
    starts = starts_sentence(model.starts_at_best, model.n_components)
    yield Heading("Models tried", 2)
    yield Paragraph(
        f"The reported model has {counted(model.n_components, 'component')} and "
        f"{counted(model.n_parameters, 'parameter')}: {model_name(model)}. EM {outcome} at a "
        f"log-likelihood of {model.loglik:,.2f}, with a BIC of {model.bic:,.2f}. "
        f"{starts or _BUILT_STARTS * (model.n_components > 1)}".strip()
    )
    yield Table("Fit and classification for each number of components", written(table))
    apart = (
        " These models were not fitted to the same rows and columns as the reported model, so "
        "their likelihoods cannot be compared with its likelihood."
    )
    yield Paragraph(
        f"The search tried {counted(len(search.candidates), 'model')}. Those that fell far behind "
        "were stopped early, and only the best with each number of components is listed. A group "
        f"can consist of several components.{'' if is_comparable else apart}",
        "aside",
    )


def _test_of_counts(analysis: Analysis[Any], model: FiniteFit) -> str:
    found = grouped_test(model) if analysis.data.selection.weights is None else None
    if found is None:
        return ""
    p = p_statement(found.p_value)
    return (
        "Comparing the observed and expected counts in the classes, Pearson's χ² is "
        f"{found.statistic:,.2f} on {counted(found.df, 'degree')} of freedom ({p}). Neighbouring "
        f"classes were pooled into {found.n_cells}, so that each has an expected count of at "
        f"least {FEWEST_EXPECTED}."
    )


def _checks(analysis: OverviewAnalysis) -> Iterator[Content]:
    fit, model = analysis.fit, analysis.fit.model
    said = [dip_sentence(analysis), match_sentence(analysis)]
    if 0 < fit.separation < np.inf and not analysis.draws_items:
        which = "The groups" if fit.n_components == 2 else "The two closest groups"
        said.insert(0, f"{which} lie {fit.separation:,.1f} standard deviations apart.")
    yield Heading("Checks of the fit", 2)
    if len(model.items) == model.data.n_columns and model.n_components == analysis.n_clusters:
        found = latent_classes.statistics(model, analysis.data)
        yield Paragraph(latent_classes.fit_sentence(found))
    yield Paragraph(_test_of_counts(analysis, model))
    yield Paragraph(" ".join(filter(None, said)))
    for column in analysis.checked_columns[:2]:
        yield slices_chart(analysis.slices(column), fit.data.names[column])


def _stability(analysis: OverviewAnalysis) -> Iterator[Content]:
    fit, found, names = analysis.fit, analysis.stability, analysis.group_names
    yield Heading("Stability", 2)
    if found is None:
        yield Paragraph(
            "The stability of the groups was not assessed. To include it, press 'Check the "
            "stability' in the app's tab 'How sure?' before saving the report."
        )
        return
    yield Paragraph(" ".join(stability_wording.sentences(fit, found, names)))
    yield Table(
        "The number of groups in the repeated searches", stability_wording.count_table(found)
    )
    if fit.n_components > 1:
        table = stability_wording.recurrence_table(found, names)
        yield Table("How well each group recurred", table, ".2f")
    yield Paragraph(stability_wording.CITATION, "aside")


def _classification(groups: Groups) -> Iterator[Content]:
    shares, weights = groups.grouping.own_memberships, groups.grouping.fit.data.weights
    labels = shares.argmax(axis=1)
    assigned = np.bincount(labels, weights, groups.count)
    certainty = np.bincount(labels, weights * shares.max(axis=1), groups.count)
    table = {
        " ": groups.names,
        "Share assigned": [f"{own:.1%}" for own in assigned / assigned.sum()],
        "Average posterior probability": certainty / np.where(assigned > 0, assigned, np.nan),
    }
    yield Heading("Classification", 2)
    yield Table("How surely the individuals are classified", pd.DataFrame(table), ".3f")
    yield Paragraph(
        "Each individual is assigned to its likeliest group. The average is over those assigned "
        "to the group, and is 1 if all of them are certain to belong to it.",
        "aside",
    )
