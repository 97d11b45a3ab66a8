"""Columns that say how much each row counts: frequencies, shares of a total, survey weights."""

from shlex import quote

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.tables.meaning import _names
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._names import is_named
from mixcore.tables.meaning._records import Answer, Question
from mixcore.tables.meaning._tallies import are_shares, is_density
from mixcore.tables.meaning._values import is_numeric
from mixcore.tables.reading._frequencies import is_named_frequency, is_ordered
from mixcore.tables.reading._kinds import is_named_label, is_whole

_LARGE_FREQUENCY = 20
_LARGE_WEIGHT = 300  # few things that are weighed to a fraction of a unit come to more
_WIDEST_BODIES = 15  # the heaviest over the lightest
_FEWEST_CLASSES = 5


def is_named_tally(name: str) -> bool:
    named = (is_named(name, names) for names in (_names.COUNTS, _names.SHARES, _names.CUMULATIVE))
    return is_named_frequency(name) or any(named)


def find_unnamed_tallies(draft: Draft, ranged: list[str]) -> None:
    """Whole numbers beside a list of adjoining classes count them, whatever their names."""
    tallies, table = draft.candidates, draft.table
    if not tallies or draft.has("weights") or draft.fields.get("frequency", "") is None:
        return
    for name in ranged:
        written = table.intervals(name)
        ends = np.delete([written.lower, written.upper], np.array(table.totals_rows, int), axis=1)
        lower, upper = ends[:, np.argsort(ends[0])]
        listed = len(lower) >= _FEWEST_CLASSES and (lower < upper).mean() > 0.5
        if not listed or not (lower[1:] >= upper[:-1]).all():
            continue
        if all(is_whole(v) and v.min(initial=0) >= 0 for v in map(draft.values, tallies)):
            reason = f"'{tallies[0]}' is taken as the frequency of each class of '{name}'."
            draft.propose("frequency", tallies[0], reason)
            draft.candidates = [name, *tallies]
            draft.pass_over(
                draft.measurements[1:], "it holds other frequencies for the same classes"
            )
            return


def find_frequencies(draft: Draft) -> None:
    """Counts are preferred to shares, which need a total."""
    if draft.has("weights", "trials", "error", "variance", "exposure"):
        return
    table, pair = draft.table, draft.table.frequency_columns
    tallies = [name for name in draft.free_numbers if is_named_tally(name)]
    if pair and list(draft.fields.get("columns", pair[:1])) == [pair[0]]:
        counted, columns = [pair[0]], [pair[1]]
    else:
        counted = _tabulated(draft, tallies)
        columns = [name for name in tallies if counted and _is_tally(draft, name, counted)]
    if not columns or draft.fields.get("frequency", columns[0]) not in columns:
        return
    column = min(
        columns, key=lambda name: is_named(name, _names.SHARES) or are_shares(draft.values(name))
    )
    reason = f"'{column}' is taken as the frequency of each value of '{counted[0]}'."
    draft.propose("frequency", column, reason)
    draft.candidates = [name for name in table.frame if name in (*counted, *draft.candidates)]
    draft.pass_over(
        [n for n in tallies if n in draft.measurements and n not in counted],
        "it restates the frequencies",
    )


def _tabulated(draft: Draft, tallies: list[str]) -> list[str]:
    """The one column of values, or two of limits, whose classes the rows could be."""
    if "columns" in draft.fields:
        return list(draft.fields["columns"])
    others = [name for name in draft.measurements if name not in tallies]
    # The midpoints of classes rise in even steps, as serial numbers do.
    serial = [name for name in draft.free_numbers if draft.table.kinds[name] == "identifier"]
    return others or [name for name in serial if name not in tallies and not is_named_label(name)]


def _is_tally(draft: Draft, name: str, counted: list[str]) -> bool:
    """Whether the rows are classes, each listed once, and this column could tally them."""
    table, values = draft.table, draft.values(name)
    if is_named(name, _names.CUMULATIVE) or len(values) < 2 or values.min() < 0:
        return False
    if name.lower() == "freq" and is_whole(values) and not _is_raw(draft, counted):
        return True  # as R writes a table of any dimensions
    limits = len(counted) == 2 and all(map(is_named, counted, (_names.LOWER, _names.UPPER)))
    if len(counted) > 1 and not limits:
        return False
    written = table.intervals(counted[0])
    ranged = limits or np.mean(written.lower < written.upper) > 0.5
    places = np.delete(written.points(), np.array(table.totals_rows, dtype=int))
    places = places[~np.isnan(places)]
    # An open class is drawn at its limit, which it may share with its neighbour.
    listed_once = len(np.unique(places)) >= max(3, len(places) - 2 * (not written.exact.all()))
    if not (ranged or (listed_once and is_ordered(places))):
        return False
    if is_named(name, _names.SHARES) or not is_whole(values):
        return are_shares(values) or abs(values.sum() - 100) <= 2
    restated = any(is_named(other, _names.SHARES) for other in draft.free_numbers)
    return bool(ranged or restated or is_named_frequency(name) or len(table.texts(counted[0])))


def _is_raw(draft: Draft, columns: list[str]) -> bool:
    """Whether the rows are too varied to have been tallied."""
    return all(
        draft.table.frame[name].nunique() > 0.9 * len(draft.table.frame) > 15 for name in columns
    )


def find_survey_weights(draft: Draft) -> None:
    """A plain "weight" is more often of a body, so its values must speak for a survey."""
    if draft.has("frequency") or "weights" in draft.fields:
        return
    for name in draft.free_numbers:
        named = is_named(name, _names.SURVEY_WEIGHTS)
        if not (named or is_named(name, _names.ANY_WEIGHT)) or draft.measurements in ([], [name]):
            continue
        values = draft.values(name)
        if not len(values) or values.min() < 0 or values.max() == 0:
            continue
        scaled = values.mean() > _LARGE_WEIGHT or abs(values.mean() - 1) < 0.02
        if named or (scaled and not is_whole(values) and not _is_of_a_body(draft, name)):
            reason = (
                f"'{name}' is taken as survey weights. The effective sample size is "
                f"{1 / np.sum((values / values.sum()) ** 2):,.0f}."
            )
            draft.propose("weights", name, reason)
            if not named:
                text = f"Is '{name}' a survey weight, a frequency or a measurement?"
                draft.questions.append(_weights_question(name, text))
            return


def _weights_question(name: str, text: str) -> Question:
    neither = {"weights": None, "frequency": None}
    answers = (
        Answer("Survey weights", neither | {"weights": name}, f"--weights {quote(name)}"),
        Answer(
            "Frequencies",
            neither | {"frequency": name},
            f"--frequency {quote(name)} --without weights",
        ),
        Answer("Neither", neither, "--without weights frequency"),
    )
    return Question("weights", text, answers=answers, column=name)


def _is_of_a_body(draft: Draft, name: str) -> bool:
    """Beside a length it is, unless it varies too much and has nothing to do with that length."""
    frame, values = draft.table.frame, draft.values(name)
    sizes = [other for other in frame if is_named(other, _names.OF_THE_BODY)]
    if values.max() < _WIDEST_BODIES * values.min():
        return bool(sizes)
    ranks = frame[[name, *sizes]].head(2000).rank(numeric_only=True)
    return bool((ranks.corr()[name].iloc[1:] > 0.4).any())


def ask_about_frequencies(draft: Draft) -> None:
    name = draft.fields.get("frequency")
    if name is None or draft.has("total") or not is_numeric(draft.table, name):
        return
    values = draft.values(name)
    if not len(values):
        return
    curve = any(
        is_numeric(draft.table, column) and is_density(draft.cells(column), draft.cells(name))
        for column in draft.fields["columns"][:1]
    )
    if curve or are_shares(values) or is_named(name, _names.SHARES):
        text = (
            f"'{name}' holds percentages or proportions, and the evidence for groups depends on "
            "the sample size. What is the total?"
        )
        draft.questions.append(Question("total", text, required=True, flag="--total N"))
    elif "weights" not in draft.fields and (not is_whole(values) or _are_large(values)):
        text = (
            f"As frequencies, '{name}' makes these {len(values):,} rows a sample of "
            f"{values.sum():,.0f}. Is it a survey weight instead?"
        )
        draft.questions.append(_weights_question(name, text))


def _are_large(frequencies: Floats) -> bool:
    """A long tally thins out in its tails, where survey weights stay large."""
    return len(frequencies) >= 50 and bool(np.quantile(frequencies, 0.05) > _LARGE_FREQUENCY)
