"""Words such as "ND" and ">ULOQ", which stand for a value beyond a limit that they do not give."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from mixcore._shared.arrays import Bools
from mixcore._shared.phrases import counted
from mixcore.tables.meaning._names import CYCLES, is_named
from mixcore.tables.meaning._records import Meaning
from mixcore.tables.reading import Table
from mixcore.tables.reading._ranges import read_ranges
from mixcore.tables.reading._spelling import TOO_HIGH, TOO_LOW

_HIGH = rf"{TOO_HIGH}|(?i:over|sat(?:urated)?)"
_OTHER_SIDE = {"below": "above", "above": "below"}


class Words(NamedTuple):
    """The cells of one column that lie on one side of a limit."""

    column: str
    side: str
    texts: pd.Series  # indexed by their rows
    limit: float | str | None  # a number, or the column that holds it
    is_open: bool  # no limit is given, nor are the cells said to be left out

    def __str__(self) -> str:
        rows = counted(len(self.texts), "row")
        return f"'{self.texts.mode().iloc[0]}' in {rows} of '{self.column}'"


def is_beyond_limit(texts: pd.Series) -> Bools:
    """Which cells are words such as "ND", "<LOD" or "Undetermined"."""
    words = rf"[<>] ?[A-Za-z]+|{TOO_LOW}|{_HIGH}|(?i:neg(?:ative)?)"
    return texts.str.fullmatch(words).to_numpy(bool)


def words_in(
    table: Table, column: str, meaning: Meaning, sides: Mapping[str, str] | None = None
) -> list[Words]:
    """One for each side that has words, the commoner first.

    `sides` gives the side that each word had in an earlier table. With it, the reading of a word
    does not depend on the other words of this one.
    """
    texts = table.texts(column)
    if not len(texts):
        return []
    limits = {side: limit for name, side, limit in meaning.limits if name == column}
    single = meaning.limit is not None and meaning.limit_side not in limits
    if single:
        limits[meaning.limit_side] = meaning.limit
    unread = texts[~texts.isin(list(read_ranges(texts.unique(), table.options["decimal"])))]
    found = {word: _usual_side(word, column) for word in unread[is_beyond_limit(unread)].unique()}
    if sides is not None:
        found |= sides
    elif len(unread) and any(limit is not None for limit in limits.values()):
        found = found or {unread.mode().iloc[0]: "below"}  # a word of the user's own
        if len(limits) == 1 and not set(limits) & set(found.values()):
            # The only limit is on the other side, so that is where the user says that they lie.
            turned = [word for word in found if single or not word.startswith(("<", ">"))]
            found |= {word: _OTHER_SIDE[found[word]] for word in turned}
    placed = unread.map(found)
    return [
        Words(column, side, unread[placed == side], limits.get(side), side not in limits)
        for side in placed.value_counts().index
    ]


def _usual_side(word: str, column: str) -> str:
    """In qPCR, less of the target takes more cycles, so what is not detected lies above."""
    return "above" if re.fullmatch(f">.*|{_HIGH}", word) or is_named(column, CYCLES) else "below"
