"""Every file that an analysis can be saved as. Each is made only when asked for."""

from collections.abc import Callable
from functools import partial
from typing import Any

from mixcore.analysis.followup.tables import with_intervals
from mixcore.analysis.followup.three_step import ThreeStep, answered
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.source import Source
from mixcore.exports.figures import figure_stem, image
from mixcore.exports.report import Report
from mixcore.exports.rows import assigned_rows, most_added_columns
from mixcore.exports.script import script
from mixcore.exports.settings import Settings
from mixcore.plots.chart import Chart
from mixcore.tables.writing import MOST_EXCEL_CELLS, csv_bytes, excel_bytes, no_excel_file

Maker = Callable[[], bytes]


def summary(analysis: Analysis[Any]) -> dict[str, Any]:
    fit, data, said = analysis.fit, analysis.data, analysis.findings()
    return {
        "method": analysis.method,
        "finding": said.answer,
        "assurance": said.assurance,
        "remarks": said.evidence,
        "columns": list(data.x.columns),
        "n_rows": len(data.x),
        "n_left_out": sum(len(rows) for rows in data.left_out.values()),
        "n_components": fit.n_components,
        "weights": fit.weights.tolist(),
        "loglik": fit.loglik,
        "converged": bool(fit.converged),
        **({"names": analysis.group_names} if analysis.renamed else {}),
        **analysis.details(),
        "components": analysis.component_table().to_dict("records"),
        "warnings": [*said.notes, *said.cautions],
        "frequency": data.selection.frequency,
        "known": data.selection.known,
    }


def exports(
    analysis: Analysis[Any], source: Source, charts: list[Chart], settings: Settings
) -> dict[str, Maker]:
    """Makers by file name, for all but the figures."""
    rows = partial(assigned_rows, analysis, source.table)
    report = Report(analysis, source, charts)
    further = *analysis.further_tables, *analysis.row_tables
    return {
        "rows.csv": lambda: csv_bytes(rows()),
        "rows.xlsx": lambda: excel_bytes(rows()),
        "groups.csv": lambda: csv_bytes(with_intervals(analysis)),
        **{f"{name}.csv": partial(_further, analysis, name) for name in further},
        **{f"{part.stem}.csv": partial(_of_part, part) for part in answered(analysis, source)},
        "report.html": lambda: report.html().encode(),
        "report.docx": report.word,
        "report-figures.zip": report.figures,
        "analysis.py": lambda: script(analysis, source).encode(),
        "settings.json": settings.to_json,
    }


def _further(analysis: Analysis[Any], name: str) -> bytes:
    return csv_bytes(analysis.further_table(name))


def _of_part(part: ThreeStep) -> bytes:
    return csv_bytes(part.exported())


def too_large(analysis: Analysis[Any], source: Source) -> dict[str, str]:
    """The exports that cannot be made for a table of this size, and what to take in their place."""
    n_rows, n_columns = source.table.frame.shape
    n_columns += most_added_columns(analysis)
    if n_rows * n_columns <= MOST_EXCEL_CELLS:
        return {}
    return {"rows.xlsx": no_excel_file(n_rows, n_columns)}


def figure_files(charts: list[Chart]) -> dict[str, Maker]:
    files: dict[str, Maker] = {}
    for number, chart in enumerate(charts, 1):
        for file_type in ("svg", "png"):
            files[f"{figure_stem(chart, number)}.{file_type}"] = partial(image, chart, file_type)
    return files
