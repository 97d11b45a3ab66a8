"""Cells that give a range in place of a number: <0.5, ≥64, 10-12, (10, 12] or 65+."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mixcore.tables.reading._cells import TEXT, matches
from mixcore.tables.reading._numbers import undress
from mixcore.tables.reading._spelling import DRESSED, MEASURE, MINUS, OTHER_MARK

_END = r"[-+]?(?:[0-9]+(?:[.,'][0-9]+)*|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
_UNIT = rf"(?: ?(?-i:{MEASURE}))?"
# A titre of 1:40 is 40.
_LOW, _HIGH = (rf"[$€£]?(?:1[:/])?(?P<{end}>{_END}){_UNIT}" for end in ("low", "high"))
_LIMIT = r"(?:l?lo[dq]|[mr]?dl|rl) ?[(=:]? ?"  # as in "<LOD (0.5)"
_FORMS = {
    "undetected": rf"(?P<high>{_END}) ?(?-i:UJ?)",  # a laboratory's qualifier, and not a unit
    "exact": rf"=? ?{_LOW}",
    "range": rf"(?:from )?{_LOW} ?(?:-+|to|bis|à|\.\.+|~) ?(?:<|under )? ?{_HIGH}",
    "inequality": rf"{_LOW} ?(?:<=?|≤) ?[a-z]+ ?(?:<=?|≤) ?{_HIGH}",
    "brackets": rf"[(\[](?:-inf|{_LOW})[,;] ?(?:\+?inf|{_HIGH})[)\]]",
    "below": rf"(?:<=?|=<|[≤≦＜]|lt|under|below|less than|up to) ?(?:{_LIMIT})?{_HIGH}\)?",
    "or less": rf"{_HIGH} (?:or|and|&) (?:less|under|below|fewer|younger)",
    "non-detect": rf"(?:n\.?d\.?|bdl) ?\(?<? ?{_HIGH}\)?",
    "above": rf"(?:>|＞|gt|over|above|more than) ?{_LOW}",
    "at least": rf"(?:>=|=>|[≥≧]|at least) ?{_LOW}",
    "or more": rf"{_LOW}(?: ?\+| (?:or|and|&) (?:more|over|above|older|up)){_UNIT}",
}
_PATTERNS = {form: re.compile(pattern, re.IGNORECASE) for form, pattern in _FORMS.items()}
_DASHES = str.maketrans(dict.fromkeys(f"{MINUS}—", "-"))
_LONGEST = 60


class Range(NamedTuple):
    lower: float
    upper: float
    excludes_lower: bool = False  # ">4" against "≥4", which differ by a step on a ladder


def read_ranges(texts: Iterable[str], decimal: str) -> dict[str, Range]:
    """The range of each text that gives one. A plain number is a range without width."""
    found = {text: parts for text in set(texts) if (parts := _split(text))}
    values = _values([end for _, *ends in found.values() for end in ends if end], decimal)
    ranges = {}
    for text, (form, low, high) in found.items():
        lower, upper = values[low] if low else -np.inf, values[high] if high else np.inf
        if form == "exact":
            ranges[text] = Range(lower, lower)
        elif lower < upper:
            ranges[text] = Range(lower, upper, form == "above")
    return {text: found for text, found in ranges.items() if not np.isnan(found.lower)}


def _split(text: str) -> tuple[str, str | None, str | None] | None:
    plain = " ".join(text.removeprefix("'").translate(_DASHES).split())
    if plain.startswith("-"):  # -20--15 ends at -15, where 10--15 has a long dash
        plain = plain.replace("--", " to -")
    for form, pattern in _PATTERNS.items() if len(plain) < _LONGEST else ():
        if match := pattern.fullmatch(plain):
            return form, match.groupdict().get("low"), match.groupdict().get("high")
    return None


def _values(ends: list[str], decimal: str) -> dict[str, float]:
    """By the file's decimal mark, or by the other where only that makes a number."""
    cells = pa.array(sorted(set(ends)), TEXT)
    values = np.full(len(cells), np.nan)
    for mark in (OTHER_MARK[decimal], decimal):
        if (readable := matches(cells, DRESSED[mark])).any():
            values[readable] = undress(cells.filter(readable), mark)
    values[np.isinf(values)] = np.nan
    return dict(zip(cells.to_pylist(), values.tolist(), strict=True))
