"""The report's account of the data: how many individuals, what is missing, and what is left out."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mixcore._shared.phrases import counted
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.observations import Observations
from mixcore.datasets.source import Source
from mixcore.exports.report.parts import Content, Paragraph, Table


def sample_parts(data: Dataset, source: Source, others: Sequence[str]) -> Iterator[Content]:
    """`others` are the columns that were related to the groups after the fit."""
    in_file = counted(len(source.table.frame), "row")
    yield Paragraph(f"The analysis used {_size(data)}. The file {source.name} has {in_file}.")
    yield Paragraph(" ".join(_left_out(data)) or "No rows were left out.")
    yield Table("Missing values", _missing_table(data, source, others))


def _size(data: Dataset) -> str:
    if isinstance(data, Observations):
        weights, used = data.long.weights, data.is_complete
        is_counted = weights is not None and data.long.selection.weights is None
        total = weights[used].sum() if weights is not None and is_counted else used.sum()
        observations = counted(round(total), "observation")
        subjects = counted(len(data.x), "subject")
        return f"{subjects}, with {observations} in all" if data.subject_name else observations
    selection, n_rows = data.selection, len(data.x)
    if selection.weights is not None:
        return f"{counted(n_rows, 'record')}, with the survey weights in '{selection.weights}'"
    if selection.frequency is not None and data.weights is not None:
        individuals = counted(round(data.weights.sum()), "individual")
        return f"{individuals}, as counted in the column '{selection.frequency}'"
    if selection.stack:
        return f"{counted(n_rows, 'value')}, pooled from {len(selection.columns)} columns"
    return counted(n_rows, "individual")


def _left_out(data: Dataset) -> Iterator[str]:
    rows = data.long if isinstance(data, Observations) else data
    noun = "value" if rows.selection.stack else "row"
    counts = {reason: len(positions) for reason, positions in rows.left_out.items()}
    if isinstance(data, Observations):
        counts["a blank predictor, covariate or subject"] = int((~data.is_complete).sum())
    for reason, count in counts.items():
        if count:
            yield f"We left out {counted(count, noun)} for {reason}."
    if rows.is_subsample:
        yield f"We fitted a random subsample of the {counted(rows.n_usable, f'usable {noun}')}."
    if rows.part:
        yield "Only the rows of one group of an earlier fit were analysed."


def _missing_table(data: Dataset, source: Source, others: Sequence[str]) -> pd.DataFrame:
    rows = data.long if isinstance(data, Observations) else data
    beside = data.roles.terms if isinstance(data, Observations) else data.accepts.covariates
    selection, frame = rows.selection, source.table.frame
    known = [name for name in others if name in frame]
    names = [*dict.fromkeys([*selection.columns, *selection.extras, *beside, *known])]
    lines = []
    for name in names:
        found = [code for column, code in selection.codes if column == name]
        codes = [*selection.missing, *dict(selection.own_codes).get(name, found)]
        is_missing = frame[name].isna().to_numpy(copy=True)
        if name not in selection.extras:
            is_missing |= frame[name].isin(codes).to_numpy()
        if name in rows.raw.x and not selection.stack:  # a cell such as <0.5 may have been used
            is_missing[rows.raw.x.index] = rows.raw.x[name].isna()
        lines.append((name, f"{is_missing.sum():,}", f"{is_missing.mean():.1%}"))
    return pd.DataFrame(lines, columns=["Column", "Missing cells", "Share of the file's rows"])
