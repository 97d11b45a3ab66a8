"""Frequency tables that are known by their shape, whatever their columns are called."""

from shlex import quote

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._records import MOST_ANSWERS, Answer, Question
from mixcore.tables.meaning._values import is_numeric
from mixcore.tables.reading._frequencies import is_grid, is_ordered
from mixcore.tables.reading._kinds import is_named_label, is_whole

_FEWEST_CLASSES, _MOST_CLASSES = 10, 2000


def are_shares(values: Floats) -> bool:
    """Fractions that add up to 1 or to 100, give or take their rounding."""
    adds_up = any(abs(values.sum() / whole - 1) < 0.025 for whole in (1, 100))
    return bool(adds_up and values.min() >= 0 and not is_whole(values))


def is_density(places: Floats, heights: Floats) -> bool:
    """Heights above even steps, with an area of 1 or of 100."""
    if len(places) < _FEWEST_CLASSES or is_whole(heights):
        return False
    steps = np.diff(places)
    return bool(np.allclose(steps, steps[0], rtol=0.02)) and are_shares(heights * steps[0])


def find_tallies(draft: Draft) -> None:
    """A column that rises in steps, where all the others rise and fall as histograms do."""
    table = draft.table
    refused = draft.fields.get("frequency", "") is None
    if refused or draft.has("weights", "trials", "error", "variance", "exposure"):
        return
    if not _FEWEST_CLASSES <= len(table.frame) <= _MOST_CLASSES:
        return
    given = draft.fields.get("frequency")
    for name in draft.fields.get("columns", draft.free_numbers)[:3]:
        if table.kinds[name] == "date" or is_named_label(name) or not is_numeric(table, name):
            continue
        if len(draft.fields.get("columns", ())) > 1 or not is_grid(draft.cells(name)):
            continue
        others = [other for other in draft.candidates if other != name]
        if not all(is_numeric(table, other) for other in others):
            continue
        tallies = [n for n in others if _is_histogram(draft.cells(name), draft.cells(n))]
        if not tallies or (given is not None and given not in tallies):
            continue
        if all(
            n in tallies or _accumulates(draft.cells(n), draft.cells(tallies[0])) for n in others
        ):
            _take(draft, name, tallies)
            return


def _accumulates(sums: Floats, heights: Floats) -> bool:
    expected = np.nancumsum(heights) / np.nansum(heights)
    return bool(np.allclose(sums, sums[-1] * expected, atol=0.01 * abs(sums[-1])))


def _is_histogram(places: Floats, heights: Floats) -> bool:
    """Neighbours are alike, and the tails thin out. Sorted measurements only rise or fall."""
    heights = np.nan_to_num(heights)
    if heights.min() < 0 or heights.max() == 0 or is_ordered(heights):
        return False
    if not (is_whole(heights) or are_shares(heights) or is_density(places, heights)):
        return False
    heights = heights / heights.max()
    thins_out = heights[-1] <= 0.25 and (heights[0] <= 0.25 or places[0] == 0)
    return bool(thins_out and np.mean(np.diff(heights) ** 2) < 0.6 * heights.var())


def _take(draft: Draft, column: str, tallies: list[str]) -> None:
    whole = [name for name in tallies if is_whole(draft.values(name))]
    fullest = max(whole or tallies, key=lambda name: draft.values(name).sum())
    if len(whole) > 1 and "frequency" not in draft.fields:
        offered = [fullest, *(name for name in whole if name != fullest)][:MOST_ANSWERS]
        text = (
            f"{len(whole):,} columns hold frequencies for the classes of '{column}', and only "
            f"one can be fitted at a time. For now it is '{fullest}', which has the largest "
            "total. Which do you want?"
        )
        answers = (Answer(n, {"frequency": n}, f"--frequency {quote(n)}") for n in offered)
        draft.questions.append(Question("frequency", text, answers=tuple(answers)))
    reason = f"'{fullest}' is taken as the frequency of each value of '{column}'."
    draft.propose("frequency", fullest, reason)
    draft.candidates = [column, *(name for name in draft.candidates if name != column)]
    draft.pass_over(draft.measurements[1:], "it holds other frequencies for the same classes")
