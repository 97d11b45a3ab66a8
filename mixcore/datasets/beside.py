"""Columns that are used beside the fitted ones, as covariates or outcomes."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mixcore._shared.phrases import listed
from mixcore.datasets.selection import UNFITTED_TYPES, Selection
from mixcore.tables.reading import Table, missing_codes


def offered_beside(table: Table, selection: Selection) -> list[str]:
    """The numbers and categories that have no other role."""
    used = {*selection.columns, *selection.helpers, *selection.limit_columns}
    kinds = table.kinds | dict(selection.types)
    unsuited = (*UNFITTED_TYPES, "text")
    return [name for name in table.frame if name not in used and kinds[name] not in unsuited]


def _codes(table: Table, selection: Selection, name: str) -> list[float]:
    """That stand for a missing value. A selection holds the guesses for fitted columns only."""
    codes, cells = selection.codes_in(name), table.frame[name]
    if cells.dtype.kind not in "fiu":
        return []
    if name not in (*selection.columns, *dict(selection.own_codes)):
        codes += map(float, missing_codes(cells.dropna().to_numpy(float)))
    return [code for code in dict.fromkeys(codes) if (cells == code).any()]


def _is_coded_category(table: Table, selection: Selection, name: str) -> bool:
    kind = dict(selection.types).get(name, table.kinds[name])
    return kind in ("categorical", "identifier")


def columns_beside(table: Table, selection: Selection, names: Sequence[str]) -> pd.DataFrame:
    """For all the table's rows, with a blank for each code of a missing value."""
    frame = table.frame[[*dict.fromkeys(names)]].copy()
    for name in frame:
        frame[name] = frame[name].mask(frame[name].isin(_codes(table, selection, name)))
        if _is_coded_category(table, selection, name):
            frame[name] = frame[name].astype("category")
    return frame


def code_beside(table: Table, selection: Selection, names: Sequence[str]) -> Iterator[str]:
    """Lines of Python that do the same to `rows`."""
    for name in dict.fromkeys(names):
        cells = f"rows[{name!r}]"
        if codes := _codes(table, selection, name):
            yield f"{cells} = {cells}.mask({cells}.isin({codes!r}))"
        if _is_coded_category(table, selection, name):
            yield f"{cells} = {cells}.astype('category')"


def notes_beside(table: Table, selection: Selection, names: Sequence[str]) -> list[str]:
    return [
        f"In '{name}', {listed([f'{code:.12g}' for code in codes])} counted as missing."
        for name in names
        if (codes := _codes(table, selection, name))
    ]
