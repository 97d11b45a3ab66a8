"""The Export tab. A file is made when its button is pressed."""

import mimetypes
from typing import Any

import streamlit as st

from mixcore._shared.escaping import markdown
from mixcore._shared.phrases import counted
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.source import Source
from mixcore.exports.figures import all_figures
from mixcore.exports.files import Maker, exports, figure_files, too_large
from mixcore.exports.rows import assigned_rows, unseen_categories
from mixcore.exports.script import script
from mixcore.exports.settings import Settings
from mixcore.tables.reading import MAX_BYTES
from mixcore.tables.writing import MOST_EXCEL_CELLS, csv_bytes, excel_bytes
from mixcore.web import sources, view
from mixcore.web.cache import RESULTS
from mixcore.web.controls import Controls
from mixcore.web.page import show_notes
from mixcore.web.sidebar import Choice

_ROWS = "All your rows, in order, with each one's group and probabilities."
_BUTTONS = {
    "rows.csv": ("Rows, CSV", _ROWS),
    "rows.xlsx": ("Rows, Excel", _ROWS),
    "groups.csv": (
        "Group table",
        "Each group's share, location and spread, with intervals once you have run the bootstrap.",
    ),
    "residuals.csv": ("Residuals", "The bivariate residual of each pair of items."),
    "posteriors.csv": ("Posteriors", "The average posterior probabilities of the classes."),
    "coefficients.csv": ("Coefficients", "The model's coefficients, for each group."),
    "odds-ratios.csv": ("Odds ratios", "Of the covariates that you chose in Other columns."),
    "outcomes.csv": ("Outcomes", "Each group's means of the outcomes that you chose there."),
    "log-odds.csv": ("Log odds", "How the groups' shares depend on the covariates."),
    "subjects.csv": ("Subjects", "A row for each subject, with its group and probabilities."),
    "indices.csv": ("Fit indices", "AIC, BIC, ICL and entropy for each number of groups."),
    "report.html": ("Report", "One file for a colleague: answer, evidence, profiles and method."),
    "report.docx": ("Report, Word", "The same report, with text and tables that you can edit."),
    "report-figures.zip": ("Report's figures", "Every figure of the report, as SVG and as PNG."),
    "analysis.py": ("Python code", "A script that repeats this fit."),
    "settings.json": ("Saved settings", "Load it in the sidebar to return to this view."),
}


def download(label: str, name: str, make: Maker, tip: str) -> None:
    mime = mimetypes.guess_type(name)[0] or "application/octet-stream"
    icon, key = ":material/download:", f"download-{name}"
    make = RESULTS.visit()(make)  # it runs later, in a thread of its own
    st.download_button(label, make, name, mime, key, tip, on_click="ignore", icon=icon)


def export_section(choice: Choice, analysis: Analysis[Any]) -> None:
    source = choice.source
    charts = analysis.figures()
    settings = Settings.of(analysis, source, sources.recipe(choice.key))
    withheld = too_large(analysis, source)
    files = exports(analysis, source, charts, settings)
    reports, tables, repeating = map(_shelf, ("Report", "Tables", "To repeat it"))
    for name, make in files.items():
        shelf = tables if name.endswith((".csv", ".xlsx")) else repeating
        if name not in withheld:
            with reports if name.startswith("report") else shelf:
                download(_BUTTONS[name][0], name, make, _BUTTONS[name][1])
    reports.caption("It runs the bootstrap, which can take a minute.", width="content")
    with repeating:
        if choice.key != sources.OWN or source.name == "pasted.txt":
            download(
                "The data", source.name, lambda: source.content, "The file that the code reads."
            )
        st.popover("Show the code", help="The same script.").code(
            script(analysis, source), "python"
        )
    show_notes([*withheld.values()])
    charts = all_figures(analysis, source, charts)
    left, right = st.columns(2)
    with left:
        tip = "The figure to save. A chart's own toolbar saves it as you have zoomed it."
        titles = {i: f"{i + 1}. {chart.title}" for i, chart in enumerate(charts)}
        number = Controls(view.SCRATCH).choice("Figure", "figure", titles, 0, help=tip)
        with st.container(horizontal=True):
            for name, make in list(figure_files(charts).items())[2 * number : 2 * number + 2]:
                download(name[-3:].upper(), name, make, "Save this figure.")
    with right:
        _new_rows(analysis, source)


def _shelf(title: str) -> Any:
    row = st.container(horizontal=True, vertical_alignment="center")
    row.markdown(f"**{title}**", width=100)
    return row


def _new_rows(analysis: Analysis[Any], source: Source) -> None:
    tip = "A second table with the same columns. Its rows are assigned to the groups found here."
    file = st.file_uploader("Assign new rows", max_upload_size=MAX_BYTES // 1024**2, help=tip)
    if file is None:
        return
    table = source.read_alike(file.getvalue())
    rows = assigned_rows(analysis, table, new=True)
    n_left_out = rows.iloc[:, table.frame.shape[1] :].filter(like="group").isna().all(axis=1).sum()
    st.markdown(
        markdown(f"Assigned {len(rows) - n_left_out:,} of {len(rows):,} rows of {file.name}.")
    )
    n_far = int(rows.iloc[:, table.frame.shape[1] :].filter(like="outlier").eq("yes").sum().sum())
    if n_far:
        st.warning(
            f"{counted(n_far, 'row')} {'lies' if n_far == 1 else 'lie'} far outside the data that "
            "were fitted, and may belong to none of the groups. The column 'outlier' says which."
        )
    show_notes([*unseen_categories(analysis, table), *table.notes])
    with st.container(horizontal=True):
        download("New rows, CSV", "new-rows.csv", lambda: csv_bytes(rows), _ROWS)
        if rows.size <= MOST_EXCEL_CELLS:
            download("New rows, Excel", "new-rows.xlsx", lambda: excel_bytes(rows), _ROWS)
