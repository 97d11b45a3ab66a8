"""Recognising a table of values and how often each was seen."""

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore.tables.reading._kinds import (
    COUNT_WORDS,
    SERIAL_WORDS,
    has_unit,
    is_named_identifier,
    is_whole,
    words_of,
)

FREQUENCY_WORDS = {"freq", "frequency", "frequencies", "häufigkeit", "anzahl", "effectif"}
_VALUE_WORDS = {"value", "values", "x", "k", "rating", "score", "size", "age", "length", "outcome"}
# What is measured against these falls smoothly too, and is no frequency.
_ORDER_WORDS = {
    *(SERIAL_WORDS - {"fish", "animal", "bird", "person"}),
    *("rank", "year", "month", "week", "day", "hour", "time", "t"),
}
_WAVE_WORDS = {"hz", "khz", "mhz", "ghz", "rpm", "bpm"}


def is_named_frequency(name: str) -> bool:
    """Of rows, and not of a wave."""
    words = set(words_of(name.replace("Hz", "hz")))
    counted = not has_unit(name) or bool(words & COUNT_WORDS)
    return bool(words & FREQUENCY_WORDS) and counted and not words & _WAVE_WORDS


def is_ordered(values: Floats) -> bool:
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def is_grid(values: Floats) -> bool:
    """Whether they rise by one step or by one ratio, give or take their rounding."""
    if len(values) < 3 or not (values[1:] > values[:-1]).all():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = [np.diff(values), *([np.diff(np.log(values))] if values[0] > 0 else [])]
        return any(np.allclose(each, np.median(each), rtol=0.1, atol=0) for each in steps)


def _is_tabulated(values: Floats, counts: Floats) -> bool:
    """Each value is listed once, and in some order or on a grid, as raw rows would not be."""
    if len(pd.unique(values)) < len(values):
        return False
    steps = np.diff(np.sort(values))
    on_grid = np.isclose(steps, steps.min()).mean() > 0.5
    return len(values) < 15 or on_grid or is_ordered(values) or is_ordered(counts)


def find_frequency_columns(numbers: dict[str, Floats]) -> tuple[str, str] | None:
    """Two columns: distinct values, and whole numbers that could be how often each was seen."""
    if len(numbers) != 2:
        return None
    first, second = numbers
    for value, frequency in ((first, second), (second, first)):
        complete = ~np.isnan(numbers[value]) & ~np.isnan(numbers[frequency])
        values, counts = numbers[value][complete], numbers[frequency][complete]
        if (
            len(values) < 2
            or is_named_identifier(value)
            or not is_whole(counts)
            or counts.min() < 0
        ):
            continue
        words = set(words_of(frequency))
        if is_named_frequency(frequency) and _is_tabulated(values, counts):
            return value, frequency
        if not 3 <= len(values) <= 200 or counts.max() < 2:
            continue
        if not (values[1:] > values[:-1]).all() or words_of(value)[-1] in _ORDER_WORDS:
            continue
        # Counts beside 1, 2, 3 may be one observation for each numbered plot or trial.
        counted = words & COUNT_WORDS and (values[0] != 1 or words_of(value)[-1] in _VALUE_WORDS)
        if _has_histogram_shape(values, counts) or (counted and value == first):
            return value, frequency
    return None


def _has_histogram_shape(values: Floats, counts: Floats) -> bool:
    """Frequencies change smoothly and thin out in a tail. Measurements by row number do not."""
    if not is_whole(values) or values[0] not in (0, 1) or np.median(np.diff(values)) != 1:
        return False
    thins_out = counts[-1] <= counts.max() / 4
    smooth = np.abs(np.diff(counts)).sum() <= 3 * (counts.max() - counts.min())
    return bool(thins_out and smooth)
