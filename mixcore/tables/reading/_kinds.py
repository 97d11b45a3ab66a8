"""What a column is for, and what a table or a row looks like."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore.tables.reading._cells import mask, matches, present, spread
from mixcore.tables.reading._spelling import DATE

ROW_NAMES = "row name"
_ID_WORDS = {"id", "uuid", "identifier", "rownames", "zip", "zipcode", "postcode", "phone", "ssn"}
_SERIAL_WORDS = {
    *("#", "no", "nr", "number", "index", "idx", "row", "obs", "observation", "case", "record"),
    *("subject", "patient", "participant", "respondent", "sample", "specimen", "serial", "key"),
}
_GROUP_WORDS = {
    *("group", "grp", "class", "cluster", "component", "label", "category", "type", "species"),
    *("sex", "gender", "treatment", "arm", "batch", "site", "region", "status", "condition"),
    *("code", "cohort", "block", "population", "race", "ethnicity", "stratum"),
}
_DATE_WORDS = {"date", "datum", "timestamp", "datetime", "dob"}
_FREQUENCY_WORDS = {"freq", "frequency", "frequencies", "häufigkeit", "anzahl", "effectif"}
_COUNT_WORDS = {"count", "counts", "n", "cases", "observed"}
_VALUE_WORDS = {"value", "values", "x", "k", "rating", "score", "size", "age", "length", "outcome"}
# What is measured against these falls smoothly too, and is no frequency.
_ORDER_WORDS = {*_SERIAL_WORDS, "rank", "year", "month", "week", "day", "hour", "time", "t"}
_TOTAL = (
    r"(?i:(?:grand |sub-? ?|overall )?totals?|sum|summe|gesamt(?:summe)?|insgesamt|totale|totaal"
    r"|somme|suma|итого|всего|合計|合计)(?: ?\(.*\))? ?:?"
)
_SUMMARY = r"(?i:all|overall|mean|average|avg|median|sd|std|stdev|min|max|count|mittelwert) ?:?"


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|#", spaced.lower()) or [""]


def is_named_identifier(name: str) -> bool:
    words = _words(name)
    if name.endswith((")", "]")):  # "ID (mm)" is an inner diameter
        return False
    return name in (ROW_NAMES, "Unnamed: 0") or words[-1] in _ID_WORDS or words[0] == "id"


def _whole(values: np.ndarray) -> bool:
    return bool((values == np.floor(values)).all())


def _counts_rows(values: np.ndarray) -> bool:
    return len(values) > 2 and values[0] == int(values[0]) and bool((np.diff(values) == 1).all())


def _are_compact_dates(values: np.ndarray) -> bool:
    """Whole numbers such as 20240131."""
    if len(values) < 3 or values.min() < 1900_00_00 or values.max() > 2100_00_00:
        return False
    months, days = values // 100 % 100, values % 100
    return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())


def number_kind(name: str, values: np.ndarray, *, first: bool, alone: bool) -> str:
    values = values[~np.isnan(values)]
    if not len(values):
        return "text"
    words = _words(name)
    if words[-1] in _DATE_WORDS or words[0] in _DATE_WORDS:
        return "date"
    if not _whole(values):
        return "number"
    if is_named_identifier(name):
        return "identifier"
    if _are_compact_dates(values):
        return "date"
    if alone:
        return "number"
    if words == ["year"] and values.min() >= 1000 and values.max() <= 2200:
        return "date"
    if _counts_rows(values) and values[0] in (0, 1) and (first or len(values) >= 10):
        return "identifier"
    n_distinct = len(pd.unique(values))
    if words[-1] in _SERIAL_WORDS and set(words) <= _SERIAL_WORDS:
        counted = words in (["number"], ["no"], ["index"]) and n_distinct < len(values)
        return "number" if counted else "identifier"
    repeats = n_distinct <= min(50, max(3, len(values) / 2))
    if words[-1] in _GROUP_WORDS and repeats and not {"per", "of", "n"} & set(words):
        return "category"
    binary = n_distinct == 2 and values.min() == 0 and values.max() == 1
    return "category" if binary and not set(words) & _COUNT_WORDS else "number"


def text_kind(name: str, cells: pa.Array) -> str:
    cells = cells.filter(present(cells))
    if not len(cells):
        return "text"
    sample = spread(cells)
    if matches(sample, DATE).mean() > 0.8:
        return "date"
    if is_named_identifier(name) or matches(sample, "[0-9]+").all():
        return "identifier"
    n_distinct = len(cells.unique())
    if n_distinct < len(cells) and n_distinct <= max(10, min(100, len(cells) / 2)):
        return "category"
    unspaced = not mask(pc.match_substring(sample, " ")).any()
    return "identifier" if unspaced and n_distinct == len(cells) else "text"


def find_frequency_columns(numbers: dict[str, np.ndarray]) -> tuple[str, str] | None:
    """Two columns: distinct values, and whole numbers that could be how often each was seen."""
    if len(numbers) != 2:
        return None
    first, second = numbers
    for value, frequency in ((first, second), (second, first)):
        complete = ~np.isnan(numbers[value]) & ~np.isnan(numbers[frequency])
        values, counts = numbers[value][complete], numbers[frequency][complete]
        if len(values) < 2 or is_named_identifier(value) or not _whole(counts) or counts.min() < 0:
            continue
        words = set(_words(frequency))
        if words & _FREQUENCY_WORDS and len(pd.unique(values)) == len(values):
            return value, frequency
        if not 3 <= len(values) <= 200 or counts.max() < 2:
            continue
        if not (values[1:] > values[:-1]).all() or _words(value)[-1] in _ORDER_WORDS:
            continue
        # Counts beside 1, 2, 3 may be one observation for each numbered plot or trial.
        counted = words & _COUNT_WORDS and (values[0] != 1 or _words(value)[-1] in _VALUE_WORDS)
        if _has_histogram_shape(values, counts) or (counted and value == first):
            return value, frequency
    return None


def _has_histogram_shape(values: np.ndarray, counts: np.ndarray) -> bool:
    """Frequencies change smoothly and thin out in a tail. Measurements by row number do not."""
    if not _whole(values) or values[0] not in (0, 1) or np.median(np.diff(values)) != 1:
        return False
    thins_out = counts[-1] <= counts.max() / 4
    smooth = np.abs(np.diff(counts)).sum() <= 3 * (counts.max() - counts.min())
    return bool(thins_out and smooth)


def find_totals(labels: list[pa.Array], numbers: list[np.ndarray], n_rows: int) -> tuple[int, ...]:
    """Rows labelled as totals, and a last row that is the sum of those above it."""
    if not numbers or n_rows < 3:
        return ()
    found: set[int] = set()
    for cells in labels:
        rows = np.flatnonzero(matches(cells, _TOTAL))
        # A label that many rows carry is a level of a category, such as "total" or "partial".
        if len(rows) <= max(1, n_rows // 5) and _stand_out(rows, numbers, n_rows):
            found.update(rows.tolist())
        tail = cells[max(2, n_rows - 6) :]
        summary = matches(tail, f"{_SUMMARY}|{_TOTAL}|(?i:total) .*")
        for offset in range(1, len(tail) + 1):
            if not summary[-offset] or pc.sum(pc.equal(cells, tail[-offset])).as_py() > 1:
                break
            found.add(n_rows - offset)
    unlabelled = any(not cells[-1].as_py() and cells[-2].as_py() for cells in labels)
    if _ends_with_sums(numbers, unlabelled):
        found.add(n_rows - 1)
    return tuple(sorted(found))


def _stand_out(rows: np.ndarray, numbers: list[np.ndarray], n_rows: int) -> bool:
    """A single labelled row is believed. Several must each exceed the row above, as sums do."""
    if len(rows) <= 1:
        return True
    inner = rows[rows > 0]
    return rows[-1] == n_rows - 1 and any(
        (np.abs(values[inner]) >= np.abs(values[inner - 1])).all() for values in numbers
    )


def _ends_with_sums(numbers: list[np.ndarray], unlabelled: bool) -> bool:
    ending = [values for values in numbers if not np.isnan(values[-1])]
    n_sums = 0
    for values in ending:
        with np.errstate(over="ignore", invalid="ignore"):
            total = np.nansum(values[:-1])
            # Three terms at least, so that 0, 0, 5, 5 is not a sum.
            enough = np.count_nonzero(np.nan_to_num(values[:-1])) >= 3
            n_sums += bool(enough and total and np.isclose(values[-1], total, rtol=1e-5, atol=0))
    # In a short table one sum can be chance, unless the rest of its row is empty.
    convincing = n_sums > 1 or len(numbers[0]) > 6 or unlabelled or len(ending) < len(numbers)
    return n_sums > len(ending) / 2 and convincing
