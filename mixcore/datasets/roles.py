"""The role that each column gets when the user has not said, on a page and on the command line.

The reader guesses a `Meaning`. A `Selection` holds the same roles, under the names that links,
flags and saved settings use.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from mixcore.datasets.selection import UNFITTED_TYPES, KnownKind, Selection
from mixcore.datasets.source import Source
from mixcore.tables.meaning import Answer, Guess, Meaning, Question, is_measurable
from mixcore.tables.reading import Table

USUAL_COLUMNS = 12  # that any method takes unasked
MOST_COLUMNS = 50  # where no method has a say
MOST_QUESTIONS = 2  # at a time

RANGE_FIELDS = ("flag", "flag_marks", "flag_value", "limit", "limit_side", "upper", "classes")
_SAME_NAMES = ("columns", "frequency", "total", "weights", "error_multiple", *RANGE_FIELDS)
_NOISE: tuple[KnownKind, ...] = ("error", "variance", "trials", "exposure")


def usual_selection(
    source: Source, chosen: Mapping[str, Any] | None = None, most_columns: int = USUAL_COLUMNS
) -> Selection:
    """The fields in `chosen` stand, even those that say None. The others are guessed."""
    chosen = chosen or {}
    meaning = _guess(source, chosen).meaning
    guessed: dict[str, Any] = {name: getattr(meaning, name) for name in _SAME_NAMES}
    guessed["codes"] = meaning.missing
    for role in ("frequency", "weights", "flag", "upper"):
        if guessed[role] == chosen.get("groups"):
            guessed[role] = None
    kind = _noise_kind(meaning)
    if "known" not in chosen and kind and getattr(meaning, kind) != chosen.get("groups"):
        guessed |= {"known": getattr(meaning, kind), "known_as": kind}
    unfitted = {name for name, kind in chosen.get("types", ()) if kind in UNFITTED_TYPES}
    free = tuple(name for name in meaning.columns if name not in {*unfitted, chosen.get("groups")})
    guessed["columns"] = free if chosen.get("stack") else free[:most_columns]
    guessed["scale"] = None if chosen.get("log") else source.cytometry_scale
    limits: dict[str, Any] = {"limits": meaning.limits}  # those that were chosen, and more
    selection = Selection(**(guessed | dict(chosen) | limits))
    written = any(_has_texts(source.table, name) for name in selection.columns)
    return selection if "bounds" in chosen else replace(selection, bounds=written)


def _has_texts(table: Table, column: str) -> bool:
    """Whether any cell may be a limit or a range, without gathering them."""
    if pd.api.types.is_numeric_dtype(table.frame[column]):
        return bool(table.unread_cells.get(column))
    return is_measurable(table, column)


def meaning_of(selection: Selection) -> Meaning:
    """As much of it as tells a cell's range."""
    fields = {name: getattr(selection, name) for name in RANGE_FIELDS}
    codes = [(name, code) for name in selection.columns for code in selection.codes_in(name)]
    limits = tuple(entry for entry in selection.limits if entry[0] in selection.columns)
    return Meaning(selection.columns, missing=tuple(codes), limits=limits, **fields)


def kind_of(source: Source, column: str) -> KnownKind | None:
    """What a column of noise holds, going by its name and values."""
    guess = source.guess()
    kind = _noise_kind(guess.meaning)
    if kind and getattr(guess.meaning, kind) == column:
        return kind
    offers = (answer.fields for asked in guess.questions for answer in asked.answers)
    return next((offer["known_as"] for offer in offers if offer.get("known") == column), None)


def questions(source: Source, chosen: Mapping[str, Any]) -> tuple[Question, ...]:
    """What only the user can say, and has not. The most pressing comes first."""
    guess = _guess(source, chosen)
    asked = [*guess.questions]
    if guess.stackable and not {"stack", "columns"} & set(chosen):
        asked.append(_stack_question(len(guess.stackable)))
    if source.repetition and guess.meaning.frequency is None:
        asked.append(_distinct_question(source.repetition))
    return tuple(one for one in asked if not _is_answered(one, chosen))[:MOST_QUESTIONS]


def question(source: Source, chosen: Mapping[str, Any]) -> Question | None:
    return next(iter(questions(source, chosen)), None)


def _is_answered(question: Question, chosen: Mapping[str, Any]) -> bool:
    return any(answer.fields.items() <= chosen.items() for answer in question.answers)


def _distinct_question(repetition: str) -> Question:
    text = (
        f"{repetition} Duplicates can make chance patterns look like groups. Should each "
        "distinct row count only once?"
    )
    answers = (
        Answer("Count each once", {"distinct": True}, "--distinct"),
        Answer("Keep them all", {"distinct": False}, "--no-distinct"),
    )
    return Question("distinct", text, answers=answers)


def _stack_question(n_columns: int) -> Question:
    text = (
        f"Do these {n_columns:,} columns all hold the same measurement, as when each group has "
        "its own column or the table is the layout of a plate?"
    )
    answers = (
        Answer("Stack them", {"stack": True}, "--stack"),
        Answer("Keep them apart", {"stack": False}, "--no-stack"),
    )
    return Question("stack", text, answers=answers)


def guesses_used(source: Source, selection: Selection) -> list[str]:
    """The reader's sentence for each role that is as it would have guessed."""
    guess = source.guess()
    if guess.meaning.columns != selection.columns:
        guess = source.guess(columns=selection.columns)
    actual = {name: getattr(selection, name) for name in _SAME_NAMES} | {"missing": selection.codes}
    actual |= {kind: selection.known if selection.known_as == kind else None for kind in _NOISE}
    return [
        sentence
        for name, sentence in guess.reasons.items()
        if name != "columns" and actual.get(name) == getattr(guess.meaning, name)
    ]


def passed_over(source: Source, selection: Selection) -> dict[str, str]:
    """Why each column of numbers that has no role was not chosen, where the reader knows."""
    taken = (*selection.columns, *selection.helpers, *selection.limit_columns, selection.groups)
    return {name: why for name, why in source.guess().passed_over.items() if name not in taken}


def _noise_kind(meaning: Meaning) -> KnownKind | None:
    return next((kind for kind in _NOISE if getattr(meaning, kind) is not None), None)


def _guess(source: Source, chosen: Mapping[str, Any]) -> Guess:
    given = {name: chosen[name] for name in (*_SAME_NAMES, "limits") if name in chosen}
    if "known" in chosen:
        kind = chosen.get("known_as")
        if kind is None and chosen["known"] and kind_of(source, chosen["known"]) == "exposure":
            kind = "exposure"
        given |= dict.fromkeys(_NOISE) | {kind if kind in _NOISE else "error": chosen["known"]}
    return source.guess(**given)
