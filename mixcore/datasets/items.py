"""The columns that hold categories, and what becomes of them in each method."""

from dataclasses import replace

import pandas as pd

from mixcore._shared.categories import Levels, natural_order
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import listed
from mixcore.datasets.selection import ITEM_TYPES, Accepts, ScaleName, Selection
from mixcore.datasets.source import Source
from mixcore.finite.mixed_space import MOST_LEVELS
from mixcore.tables.meaning import is_measurable
from mixcore.tables.reading import Table

WordLevels = dict[str, Levels]  # by column
ITEM_PHRASES = {"categorical": "categories", "ordinal": "ordered categories"}
_ROWS_A_LEVEL = 3  # with fewer, words are identifiers or free text
_MOST_NAMED = 3


def takes_items(selection: Selection, accepts: Accepts) -> bool:
    return accepts.items and selection.axes is None and not selection.stack


def holds_words(table: Table, selection: Selection, name: str) -> bool:
    """Text such as "8-10" is a range, unless the user says that it is a category."""
    if name not in table.frame or pd.api.types.is_numeric_dtype(table.frame[name]):
        return False
    if dict(selection.types).get(name) in ITEM_TYPES:
        return True
    is_ranged = selection.describes_ranges or selection.has_limit(name)
    return not is_ranged and not is_measurable(table, name)


def word_levels(table: Table, selection: Selection) -> WordLevels:
    """Of the whole columns, so that a word has one code whichever rows are fitted."""
    types = dict(selection.types)
    return {
        name: Levels(_words(table, name), types.get(name) == "ordinal")
        for name in selection.columns
        if holds_words(table, selection, name)
    }


def _words(table: Table, name: str) -> tuple[str, ...]:
    words = {str(cell).strip() for cell in table.frame[name].dropna().unique()} - {""}
    return tuple(sorted(words, key=lambda word: (natural_order(word), word)))


def is_free_text(table: Table, name: str) -> bool:
    """Whether a column of words has too many different ones to be an item."""
    most = min(MOST_LEVELS, max(2, len(table.frame) / _ROWS_A_LEVEL))
    return bool(table.frame[name].nunique() > most)


def offered_columns(source: Source) -> list[str]:
    """Those that can be fitted: of numbers, of ranges, or of a few words."""
    table, measurable = source.table, set(source.measurable)
    return [name for name in table.frame if name in measurable or holds_categories(table, name)]


def holds_categories(table: Table, name: str) -> bool:
    return table.kinds[name] == "category" and not is_free_text(table, name)


def fittable(source: Source, selection: Selection, accepts: Accepts) -> tuple[Selection, list[str]]:
    """Without the columns that the method cannot take, and with notes that name them."""
    if selection.stack:
        return selection, []
    table, types = source.table, dict(selection.types)
    words = [name for name in selection.columns if holds_words(table, selection, name)]
    items = [n for n in selection.columns if n in words or types.get(n) in ITEM_TYPES]
    guess = source.guess()
    if selection.columns == guess.meaning.columns[: len(selection.columns)]:
        codes = {*guess.items} - {*types}  # chosen only because this is a table of items
        if takes_items(selection, accepts) or {*selection.columns} - {*items, *codes}:
            items = [name for name in selection.columns if name in {*items, *codes}]
    if takes_items(selection, accepts):
        plain: list[tuple[str, ScaleName]] = [(name, "none") for name in items]
        if items and selection.scale_argument() not in (None, "auto"):
            selection = replace(selection, column_scales=(*selection.column_scales, *plain))
        unfit = [name for name in words if is_free_text(table, name)]
        why, remedy = "identifiers and free text are not categories", "Choose other columns."
    else:
        unfit = items
        why = "this fit takes numbers, not text or categories"
        remedy = "The Overview and the finite mixture can fit categories."
    if not unfit:
        return selection, []
    if not (kept := [name for name in selection.columns if name not in unfit]):
        raise InputError(f"{_named(unfit)} cannot be fitted, since {why}. {remedy}")
    return selection.narrowed_to(*kept), [f"{_named(unfit)} had to be left out, since {why}."]


def _named(columns: list[str]) -> str:
    names, n_more = [f"'{name}'" for name in columns], len(columns) - _MOST_NAMED
    return listed([*names[:_MOST_NAMED], f"{n_more:,} more columns"] if n_more > 1 else names)
