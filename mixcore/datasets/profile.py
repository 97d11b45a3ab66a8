"""A table at a glance: its columns and its odd cells."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, get_args

import numpy as np
import pandas as pd

from mixcore._shared.phrases import counted, written
from mixcore.datasets.decisions import (
    LEAVE_OUT,
    ROLE_FIELDS,
    found_codes,
    role_of,
    roles_open_to,
    scales_by_column,
    written_codes,
)
from mixcore.datasets.items import ITEM_PHRASES
from mixcore.datasets.roles import passed_over
from mixcore.datasets.selection import ColumnType, Selection, Side
from mixcore.datasets.source import Source
from mixcore.datasets.usable import words_of
from mixcore.inference.grids import value_span
from mixcore.tables.meaning import Words
from mixcore.tables.reading import Table

MOST_LISTED, _MOST_SHOWN = 1000, 200  # rows, and columns
_BARS = 20
_MEASURED = "It holds measurements."
_READ_AS: dict[str, ColumnType] = {"date": "date", "identifier": "identifier"}


@dataclass(frozen=True)
class Glance:
    """What a column's cells show, whatever has been decided."""

    name: str
    type: ColumnType
    bars: list[int]  # a histogram, or the commonest labels' counts
    span: str
    n_blank: int
    n_written: int  # cells of a column of numbers that hold a limit, a range or a word
    codes: tuple[float, ...]  # that were found


def first_rows(table: Table) -> pd.DataFrame:
    """Numbered from 1. Limits and words among numbers are shown as they were typed."""
    head = table.frame.iloc[:MOST_LISTED, :_MOST_SHOWN].copy()
    for name in table.unread_cells.keys() & set(head):
        typed = table.unread_cells[name]
        head[name] = [
            typed.get(row, "" if np.isnan(value) else written(value, 12).replace(",", ""))
            for row, value in enumerate(head[name])
        ]
    return head.set_axis(head.index + 1)


def glances(source: Source) -> list[Glance]:
    codes, measurable = found_codes(source), set(source.measurable)
    return [
        _glance(source.table, name, name in measurable, codes.get(name, ()))
        for name in source.table.frame
    ]


def _glance(table: Table, name: str, is_measurable: bool, codes: tuple[float, ...]) -> Glance:
    cells, n_written = table.frame[name], len(table.unread_cells.get(name, ()))
    kind: ColumnType = "number" if is_measurable else "categorical"
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float)
        values = values[np.isfinite(values) & ~np.isin(values, codes)]
        bars, span = [], ""
        if len(values):
            bars = np.histogram(values, _BARS, value_span(values, 1e-6))[0].tolist()
            span = f"{written(values.min(), 4)} to {written(values.max(), 4)}"
            if table.kinds[name] == "category":
                kind = "categorical"
            elif values.min() in (0, 1) and not (values % 1).any():  # not just rounded
                kind = "count"
    else:
        counts = cells.value_counts()
        bars, span = counts.head(_BARS).tolist(), counted(len(counts), "label")
    kind = _READ_AS.get(table.kinds[name], kind)
    n_blank = int(cells.isna().sum()) - n_written
    return Glance(name, kind, bars, span, n_blank, n_written, codes)


def column_rows(
    seen: list[Glance],
    source: Source,
    selection: Selection,
    chosen: Collection[str],
    items: Mapping[str, str] | None = None,
) -> list[dict[str, Any]]:
    """The table of columns, as plain values. `chosen` names the fields that the user has set.

    `items` holds the type of each column that is fitted as an item.
    """
    items = items or {}
    types, scales = dict(selection.types) | dict(items), scales_by_column(selection)
    own_codes, fitted = dict(selection.own_codes), set(selection.columns)
    reasons, rows = _role_reasons(source, selection, chosen), []
    for glance in seen:
        name = glance.name
        if name in own_codes:
            codes = own_codes[name]
        elif name in fitted:
            codes = tuple(code for column, code in selection.codes if column == name)
        else:
            codes = glance.codes
        alone = replace(selection, columns=(name,)) if glance.n_written else None
        if alone is not None and name not in fitted:
            alone = Selection((name,), limits=selection.limits)
        words = [] if alone is None else words_of(source.table, alone)
        why = [reasons.get(name, "")]
        if name in items:
            why = [text for text in why if text != _MEASURED]
            why.append(f"It is fitted as {ITEM_PHRASES[items[name]]}.")
        if codes and name not in own_codes:
            why.append(
                "These are common codes for missing values, and they lie far from the column's "
                "other values."
            )
        rows.append(
            {
                "name": name,
                "bars": glance.bars,
                "span": glance.span,
                "type": types.get(name, glance.type),
                "role": role_of(selection, name),
                "roles": roles_open_to(source, name),
                "scale": scales.get(name, ""),
                "limits": _limits(name, words, selection),
                "codes": written_codes(codes),
                "cells": _touched(source.table, glance, [*selection.missing, *codes], words),
                "why": " ".join(filter(None, why)),
            }
        )
    return rows


def _limits(column: str, words: list[Words], selection: Selection) -> dict[str, str]:
    """As they would be typed, for each side that has words or a decision."""
    typed: dict[str, str] = {found.side: "" for found in words}
    said: dict[str, Any] = {found.side: found.limit for found in words if not found.is_open}
    said |= {side: limit for name, side, limit in selection.limits if name == column}
    for side, at in said.items():
        typed[side] = LEAVE_OUT if at is None else at if isinstance(at, str) else f"{at:.12g}"
    return {side: typed[side] for side in get_args(Side) if side in typed}


def _touched(table: Table, glance: Glance, codes: list[float], words: list[Words]) -> str:
    n_coded = int(table.frame[glance.name].isin(codes).sum()) if codes else 0
    counts = Counter({"coded": n_coded, "blank": glance.n_blank})
    n_words = 0
    for found in words:
        fate = "with no limit yet" if found.is_open else "left out"
        counts[fate if found.limit is None else f"{found.side} the limit"] += len(found.texts)
        n_words += len(found.texts)
    counts["written as limits"] = glance.n_written - n_words
    return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)


def _role_reasons(source: Source, selection: Selection, chosen: Collection[str]) -> dict[str, str]:
    guess, table = source.guess(), source.table
    labels = table.frame.columns.difference(source.measurable)
    reasons = dict.fromkeys(labels, "It holds labels, not measurements.")
    reasons |= {name: f"Not fitted: {why}." for name, why in passed_over(source, selection).items()}
    reasons |= dict.fromkeys(selection.columns, "Your choice.")
    for name in guess.meaning.columns:
        if name in selection.columns:
            is_item = name in guess.items
            reasons[name] = "This is a table of items." if is_item else _MEASURED
        elif "columns" in chosen or name in dict(selection.types):
            reasons[name] = "Your choice."
        else:
            reasons[name] = f"Only {len(selection.columns):,} columns are fitted by default."
    for column, _, holder in selection.limits:
        if isinstance(holder, str) and holder not in selection.columns:
            reasons[holder] = f"It holds the limit of '{column}'."
    for role in ROLE_FIELDS:
        if (name := getattr(selection, role)) is not None:
            field = selection.known_as or "error" if role == "known" else role
            is_guessed = getattr(guess.meaning, field, None) == name
            otherwise = "Your choice." if role in chosen else ""
            reasons[name] = guess.reasons.get(field, otherwise) if is_guessed else otherwise
    return reasons


def unread_table(table: Table) -> pd.DataFrame:
    cells = (
        (position + 1, name, text)
        for name, column in table.unread_cells.items()
        for position, text in column.items()
    )
    return pd.DataFrame(islice(cells, MOST_LISTED), columns=["Row", "Column", "Cell"])
