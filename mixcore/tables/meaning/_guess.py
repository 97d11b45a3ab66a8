"""Guessing what each column is for. The steps run in order, each on what the earlier ones left."""

from typing import Any

import numpy as np

from mixcore._shared.phrases import counted, listed
from mixcore.tables.meaning import (
    _bookkeeping,
    _counts,
    _errors,
    _exposures,
    _flags,
    _items,
    _limits,
    _tallies,
    _word_limits,
)
from mixcore.tables.meaning._draft import ROLES, Draft
from mixcore.tables.meaning._names import AGE, METADATA, is_named
from mixcore.tables.meaning._records import Guess, Meaning
from mixcore.tables.meaning._values import is_measurable, is_numeric, measurable
from mixcore.tables.reading import Table, require_column
from mixcore.tables.reading._codes import missing_codes
from mixcore.tables.reading._spelling import is_number

_OLDEST = 120
_MOST_CLASSES = 500


def guess(table: Table, **given: Any) -> Guess:
    """The likeliest meaning of a table's columns, around the fields of `Meaning` that are given."""
    if "columns" in given:
        given["columns"] = tuple(given["columns"])
    if "limits" in given:
        given["limits"] = tuple(map(tuple, given["limits"]))
    Meaning(**given)  # checks the values
    for name in (*given.get("columns", ()), *(given.get(role) for role in ROLES)):
        if name is not None:
            require_column(table, name)
    candidates = [name for name, kind in table.kinds.items() if kind == "number"]
    draft = Draft(table, dict(given), candidates)
    _bookkeeping.pass_over_results(draft)
    _bookkeeping.pass_over_positions(draft)
    _add_columns_of_ranges(draft)
    _pass_over_circumstances(draft)
    _counts.find_frequencies(draft)
    _tallies.find_tallies(draft)
    _counts.find_survey_weights(draft)
    _errors.find_errors(draft)
    _errors.find_trials(draft)
    _exposures.find_exposure(draft)
    _limits.find_two_limits(draft)
    stackable = _stackable(draft)
    _pass_over_the_uninformative(draft, keep_short=bool(stackable))
    _word_limits.find_limit_columns(draft)
    _flags.find_flag(draft)
    items = _items.add_items(draft)
    draft.propose("columns", tuple(draft.measurements))
    _find_missing_codes(draft)
    if len(draft.fields["columns"]) == 1 and is_measurable(table, draft.fields["columns"][0]):
        _limits.describe_ranges(draft)
        _limits.find_classes(draft)
    _word_limits.ask_for_limits(draft)
    _counts.ask_about_frequencies(draft)

    unused = {*draft.free, *draft.aside} - {*draft.fields["columns"]}
    why = table.kind_reasons | draft.passed_over
    passed_over = {name: why[name] for name in table.frame if name in why and name in unused}
    questions = tuple(sorted(draft.questions, key=lambda asked: not asked.required))
    first = questions[0] if questions else None
    meaning, remarks = Meaning(**draft.fields), tuple(_bookkeeping.remarks(draft))
    return Guess(meaning, draft.reasons, passed_over, first, stackable, questions, remarks, items)


def _add_columns_of_ranges(draft: Draft) -> None:
    """Text such as "8-10" is a measurement if it is all there is, or has counts beside it.

    Among other measurements it is more likely a label, such as an age group.
    """
    table = draft.table
    named = all(map(_counts.is_named_tally, draft.candidates))
    if "columns" in draft.fields or not (named or len(table.frame) <= _MOST_CLASSES):
        return
    ranged = [name for name in measurable(table) if not is_numeric(table, name)]
    if not named:
        _counts.find_unnamed_tallies(draft, ranged)
        return
    for name in ranged:
        found = table.intervals(name)
        titres = table.texts(name).str.contains("1[:/]").all()
        if titres or ((found.lower < found.upper).any() and table.kinds[name] != "date"):
            draft.candidates.insert(0, name)
            return
    if not draft.candidates:  # such as "5 mg" and "10 mg"
        draft.candidates = [name for name in ranged if table.kinds[name] == "category"][:1]


def _pass_over_circumstances(draft: Draft) -> None:
    names = [name for name in draft.candidates if is_named(name, METADATA)]
    if any(name.lower() == "lat" for name in names):
        names += [name for name in draft.candidates if name.lower() == "long"]
    draft.pass_over(names, "it records where or how a row was collected")


def _stackable(draft: Draft) -> tuple[str, ...]:
    """Columns that are named by numbers, as on a plate, or that end at different rows."""
    table = draft.table
    names = tuple(name for name, kind in table.kinds.items() if kind == "number")
    if len(names) < 2 or draft.has(*ROLES):
        return ()
    if all(map(is_number, names)):
        return () if _bookkeeping.histogram_bins(draft) else names
    if len(names) < len(table.kinds):  # a row with a label is one subject
        return ()
    ends = set()
    for name in names:
        rows = np.flatnonzero(~np.isnan(draft.cells(name)))
        if len(rows) < 3 or rows[-1] > 1.1 * (len(rows) + len(table.texts(name))):
            return ()
        ends.add(max([rows[-1], *table.unread_cells.get(name, ())]))
    return names if len(ends) > 1 else ()


def _pass_over_the_uninformative(draft: Draft, keep_short: bool) -> None:
    table = draft.table
    numeric = [name for name in draft.measurements if is_numeric(table, name)]
    spans = {name: (len(v), v.min(), v.max()) for name in numeric if len(v := draft.values(name))}
    sizes = {name: spans[name][0] + len(table.unread_cells.get(name, ())) for name in spans}
    fullest = max(sizes.values(), default=0)
    if not keep_short:
        draft.pass_over([name for name in sizes if sizes[name] < fullest / 2], "it is mostly empty")
    constant = [
        n for n, (_, low, high) in spans.items() if low == high and n not in table.unread_cells
    ]
    draft.pass_over(constant, "all its values are the same")
    ages = [name for name in spans if is_named(name, AGE) and spans[name][2] <= _OLDEST]
    draft.pass_over(ages, "it is usually a covariate")


def _find_missing_codes(draft: Draft) -> None:
    found, phrases = [], []
    for name in draft.fields["columns"]:
        values = draft.values(name) if is_numeric(draft.table, name) else np.empty(0)
        for code in missing_codes(values):
            found.append((name, code))
            phrases.append(f"{code:.10g} in '{name}' ({counted(np.sum(values == code), 'row')})")
    if len(phrases) > 3:
        phrases[3:] = [f"{len(phrases) - 3} more"]
    if found:
        reason = (
            "Treated as missing, because each is a common code for a missing value and lies "
            f"far from the other values: {listed(phrases)}."
        )
        draft.propose("missing", tuple(found), reason)
