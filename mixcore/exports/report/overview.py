"""What the report adds for the Overview, whose page keeps it in tabs behind the answer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mixcore.analysis import stability_wording
from mixcore.analysis.followup.tables import written
from mixcore.analysis.methods import latent_classes
from mixcore.analysis.methods.model_names import model_name
from mixcore.analysis.methods.overview import OverviewAnalysis
from mixcore.analysis.methods.wording import starts_sentence, stopped
from mixcore.exports.report.parts import Content, Heading, Paragraph, Table
from mixcore.plots.overview import slices_chart


def overview_parts(analysis: OverviewAnalysis) -> Iterator[Content]:
    yield from _models(analysis)
    yield Heading("Checks of the fit", 2)
    model = analysis.fit.model
    if model.items and model.n_components == analysis.n_clusters:
        found = latent_classes.statistics(model, analysis.data)
        yield Paragraph(latent_classes.fit_sentence(found))
    yield from _checks(analysis)


def _models(analysis: OverviewAnalysis) -> Iterator[Content]:
    search = (analysis.suggested.search.first or analysis.suggested).searched.model
    finished = sorted((fit for fit in search.candidates if fit.finished), key=lambda fit: -fit.bic)
    best = {fit.n_components: fit for fit in (*finished, search)}
    table = pd.DataFrame(
        {
            "Components": count,
            "Model": model_name(fit),
            "Log-likelihood": fit.loglik,
            "Parameters": fit.n_parameters,
            "BIC": fit.bic,
            "Entropy": fit.entropy,
            "Smallest component": fit.weights.min(),
            "Converged": "yes" if fit.converged else "no",
        }
        for count, fit in sorted(best.items())
    )
    yield Heading("Models tried", 2)
    yield Table(written(table))
    yield Paragraph(
        "Each line is the best model with that number of components. Models that fell far behind "
        "were stopped early, and are not listed. A group can consist of several components.",
        "aside",
    )
    model = analysis.fit.model
    starts = starts_sentence(model.starts_at_best, model.n_components)
    yield Paragraph(f"For the model reported here, {stopped(model, 'EM')}. {starts}".strip())


def _checks(analysis: OverviewAnalysis) -> Iterator[Content]:
    fit, said = analysis.fit, [analysis.dip_sentence(), analysis.match_sentence()]
    if 0 < fit.separation < np.inf:
        which = "The groups" if fit.n_components == 2 else "The two closest groups"
        said.insert(0, f"{which} lie {fit.separation:,.1f} standard deviations apart.")
    yield Paragraph(" ".join(filter(None, said)))
    for column in analysis.checked_columns[:2]:
        yield slices_chart(analysis.slices(column), fit.data.names[column])
    if (found := analysis.stability) is not None:
        names = analysis.group_names
        yield Heading("Stability", 2)
        yield Paragraph(" ".join(stability_wording.sentences(fit, found, names)))
        yield Table(stability_wording.count_table(found))
        if fit.n_components > 1:
            yield Table(stability_wording.recurrence_table(found, names), ".2f")
        yield Paragraph(stability_wording.CITATION, "aside")
