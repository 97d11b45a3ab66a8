"""What a column is for, going by its name and its values."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mixcore._shared.arrays import Floats
from mixcore.tables.reading._cells import mask, matches, present, spread
from mixcore.tables.reading._spelling import DATE, MEASURE

ROW_NAMES = "row name"
_ID_WORDS = {
    *("id", "uuid", "identifier", "rownames", "zip", "zipcode", "postcode", "phone", "ssn"),
    *("barcode", "accession", "mrn", "seqn", "fips", "isbn", "pmid"),
}
# "subjid" and "PATID", but not "lipid" or "paid".
_JOINED_ID = re.compile(
    r"(?:u?sub(?:j|ject)?|pat(?:ient)?|pt|part(?:icipant)?|resp(?:ondent)?|pers(?:on)?|case|study"
    r"|samp(?:le)?|user|cust(?:omer)?|rec(?:ord)?|row|obs|obj(?:ect)?|ind(?:iv)?|animal|fam|hh"
    r"|stu(?:dent)?|sch(?:ool)?|emp|item|site|[psuif])(?:id|no|nr|num)"
)
SERIAL_WORDS = {
    *("#", "no", "nr", "number", "index", "idx", "row", "obs", "observation", "case", "record"),
    *("subject", "patient", "participant", "respondent", "sample", "specimen", "serial", "key"),
    *("animal", "mouse", "rat", "fish", "bird", "tree", "individual", "person", "student"),
    *("well", "tube", "vial", "ring", "num"),
}
GROUP_WORDS = {
    *("group", "grp", "class", "cluster", "component", "label", "category", "type", "species"),
    *("sex", "gender", "treatment", "arm", "batch", "site", "region", "status", "condition"),
    *("code", "cohort", "block", "population", "race", "ethnicity", "stratum", "strata", "psu"),
    *("replicate", "rep", "repeat", "run", "plate", "slice", "frame", "channel", "lane", "plot"),
    *("trial", "visit", "wave", "session", "cage", "tank", "station", "operator", "rater", "lab"),
    *("country", "state", "county", "district", "school", "centre", "center", "marital", "smoker"),
    *("smoking", "genotype", "strain", "diagnosis", "occupation", "religion", "season", "flag"),
}
_QUANTITIES = {
    *("value", "length", "height", "width", "size", "weight", "mass", "area", "volume", "score"),
    *("age", "income", "price", "velocity", "speed", "distance", "intensity", "count", "x"),
}
_DATE_WORDS = {"date", "datum", "timestamp", "datetime", "dob"}
_YEAR_WORDS = {"year", "yr", "yob", "jahr", "année", "año"}
_CALENDAR = {
    "month": 12,
    "day": 366,
    "doy": 366,
    "week": 53,
    "weekday": 7,
    "hour": 24,
    "quarter": 4,
}
_TIME_WORDS = {"time", "t", "elapsed", "zeit", "epoch", "seconds", "sec", "jd", "mjd"}
COUNT_WORDS = {"count", "counts", "n", "cases", "observed"}
_MEASURE = re.compile(MEASURE)
_ENOUGH_ROWS = 10  # for a pattern in the values to be more than chance
_SAMPLE_ROWS = 20_000


class Kind(NamedTuple):
    """`why` completes "It is not a measurement, as ...". A `hunch` rests on the values alone."""

    name: str
    why: str = ""
    hunch: bool = False


NUMBERS = Kind("number")


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|#", spaced.lower()) or [""]


def has_unit(name: str) -> bool:
    """As in "mass (g)" or "length_mm"."""
    parts = re.split(r"[ _]", name)
    return name.endswith((")", "]")) or (
        len(parts) > 1 and bool(_MEASURE.fullmatch(parts[-1][:20]))
    )


def is_named_identifier(name: str) -> bool:
    words = words_of(name)
    if name.endswith((")", "]")):  # "ID (mm)" is an inner diameter
        return False
    return name in (ROW_NAMES, "Unnamed: 0") or words[-1] in _ID_WORDS or words[0] == "id"


def is_named_label(name: str) -> bool:
    """Whether the name is that of an identifier, a code or a date."""
    last = words_of(name)[-1]
    known = last in SERIAL_WORDS | GROUP_WORDS | _DATE_WORDS | _TIME_WORDS | set(_CALENDAR)
    return known or is_named_identifier(name) or bool(_JOINED_ID.fullmatch(last))


def is_whole(values: Floats) -> bool:
    return bool((values == np.floor(values)).all())


def number_kind(name: str, values: Floats, *, first: bool = False) -> Kind:
    """`first` is for the table's first column, where identifiers usually stand."""
    values = values[~np.isnan(values)]
    if not len(values):
        return Kind("text", "it is empty")
    whole, values = is_whole(values), values[:_SAMPLE_ROWS]
    kind = _time_kind(name, values, whole)
    if whole and not kind:
        kind = _identifier_kind(name, values, first) or _code_kind(name, values)
    return kind or _design_kind(values) or NUMBERS


def _rises(values: Floats) -> bool:
    return bool((values[1:] >= values[:-1]).all() and values[-1] > values[0])


def _time_kind(name: str, values: Floats, whole: bool) -> Kind | None:
    words, low, high = words_of(name), values.min(), values.max()
    if words[-1] in _DATE_WORDS or words[0] in _DATE_WORDS:
        return Kind("date", "its name suggests a date")
    clock = words[0] in _TIME_WORDS or words[-1] in _TIME_WORDS or 1e9 < low < high < 2.2e9
    if clock and len(values) >= _ENOUGH_ROWS and _rises(values):
        return Kind("date", "it is a time that rises from row to row", hunch=True)
    if _YEAR_WORDS & {words[0], words[-1]} and low >= 1000 and high <= 2200:
        return Kind("date", "it holds years", hunch=True)
    if not whole or is_named_identifier(name):
        return None
    months, days = values // 100 % 100, values % 100
    in_calendar = ((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all()
    if len(values) > 2 and low >= 1900_00_00 and high <= 2100_00_00 and in_calendar:
        return Kind("date", "it holds dates such as 20240131")
    if len(values) >= _ENOUGH_ROWS and 1900 <= low < high <= 2040 and not has_unit(name):
        return Kind("date", "its values look like years", hunch=True)
    if len(words) == 1 and low >= 0 and high <= _CALENDAR.get(words[0], -1):
        return Kind("date", "it is part of a date", hunch=True)
    return None


def _identifier_kind(name: str, values: Floats, first: bool) -> Kind | None:
    words, n, steps = words_of(name), len(values), np.diff(values)
    distinct = len(pd.unique(values)) == n
    if is_named_identifier(name) or _JOINED_ID.fullmatch(words[-1]):
        return Kind("identifier", "its name suggests an identifier")
    if n > 2 and values[0] in (0, 1) and (steps == 1).all() and (first or n >= _ENOUGH_ROWS):
        return Kind("identifier", "it numbers the rows", hunch=True)
    # Alone, these words can as well head a count.
    countable = len(words) == 1 and words[0] in ("number", "no", "num", "index", "fish")
    counted = words[0] in ("number", "no", "num") and len(words) > 1
    serial = (
        set(words) <= SERIAL_WORDS
        and not counted
        and (distinct or not countable)
        and values.max() > 1
    )
    if serial or (words[-1] in ("no", "nr", "#") and distinct and name[-2:] != "NO"):
        return Kind("identifier", "its name suggests a serial number", hunch=True)
    if not distinct or n < 2 * _ENOUGH_ROWS or has_unit(name) or set(words) & _QUANTITIES:
        return None
    if first and (steps > 0).all():
        return Kind("identifier", "its whole numbers rise from row to row", hunch=True)
    # Measurements this crowded would show about ten ties.
    if n * n / 2 > 10 * (np.ptp(values) + 1):
        return Kind(
            "identifier",
            "its whole numbers lie close together but never repeat, like identifiers",
            hunch=True,
        )
    return None


def _code_kind(name: str, values: Floats) -> Kind | None:
    words, levels = words_of(name), pd.unique(values)
    few = len(levels) <= min(50, max(3, len(values) / 2))
    if words[-1] in GROUP_WORDS and few and not {"per", "of", "n"} & set(words):
        return Kind("category", "its name suggests a code for groups", hunch=True)
    binary = len(levels) == 2 and (set(levels) == {0, 1} or len(values) >= _ENOUGH_ROWS)
    if binary and not set(words) & (COUNT_WORDS | {"trials"}):
        return Kind("category", "it takes only two values", hunch=True)
    return None


def _design_kind(values: Floats) -> Kind | None:
    """Values that were set and not measured: even steps, one cycle over and over, or blocks."""
    if len(values) < _ENOUGH_ROWS:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        if steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
            return Kind("identifier", "it rises in even steps", hunch=True)
    period = int(np.argmax(values[1:] == values[0])) + 1
    if 1 < period <= len(values) / 2 and (values[period:] == values[:-period]).all():
        return Kind("category", "it repeats one cycle of values", hunch=True)
    runs = np.diff(np.flatnonzero(np.r_[True, values[1:] != values[:-1], True]))
    if len(runs) > 2 and runs.min() == runs.max() > 2:
        return Kind("category", "it changes only between equal blocks of rows", hunch=True)
    return None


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
