"""The limits that words such as <LOD stand for: found in another column, or else asked for."""

from shlex import quote

from mixcore._shared.phrases import counted
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._limit_checks import holds_limit
from mixcore.tables.meaning._names import LIMIT, is_named
from mixcore.tables.meaning._records import Answer, Meaning, Question
from mixcore.tables.meaning._values import is_measurable, is_numeric
from mixcore.tables.meaning._words import Words, words_in

_MOST_ASKED = 2  # at a time
_MOST_OFFERED = 2


def _open_words(draft: Draft) -> list[Words]:
    """The commonest first. A `limit` that is given as None leaves all the others out."""
    if "limit" in draft.fields and not draft.has("limit"):
        return []
    meaning = Meaning(**draft.fields)
    measured = [name for name in draft.measurements if is_measurable(draft.table, name)]
    found = [w for name in measured for w in words_in(draft.table, name, meaning)]
    return sorted((words for words in found if words.is_open), key=lambda w: -len(w.texts))


def _holders(draft: Draft, words: Words, names: list[str]) -> list[str]:
    meaning = Meaning(**draft.fields)
    others = [name for name in names if name != words.column]
    return [name for name in others if holds_limit(draft.table, words, name, meaning)]


def _spare_numbers(draft: Draft) -> list[str]:
    return [name for name in draft.free if is_numeric(draft.table, name)]


def find_limit_columns(draft: Draft) -> None:
    """A column is taken unasked only if its name and its values agree, and it has no rival."""
    named = [name for name in _spare_numbers(draft) if is_named(name, LIMIT)]
    for words in _open_words(draft) if named and not draft.has("limit") else ():
        own = [name for name in named if words.column in name]
        shared = [
            name
            for name in named
            if not any(other in name for other in draft.measurements if other not in named)
        ]
        if len(holders := _holders(draft, words, own or shared)) == 1:
            entry = words.column, words.side, holders[0]
            draft.fields["limits"] = (*draft.fields.get("limits", ()), entry)
    for column, _, limit in draft.fields.get("limits", ()):
        if isinstance(limit, str):
            draft.pass_over([limit], f"it holds the limit of '{column}'")


def ask_for_limits(draft: Draft) -> None:
    columns = draft.measurements
    if len(columns) == 1 and (usual := words_in(draft.table, columns[0], Meaning())):
        draft.propose("limit_side", usual[0].side)
    unknown = _open_words(draft)
    # Unless the user has chosen them, one of the measurements may be a limit.
    spare = [*draft.candidates, *_spare_numbers(draft)] if unknown else []
    spare = [name for name in dict.fromkeys(spare) if is_numeric(draft.table, name)]
    given = draft.fields.get("limits", ())
    for words in unknown[:_MOST_ASKED]:
        column, side = words.column, words.side
        text = (
            f"{words} stands for a value {side} a limit. What is the limit? Without it those "
            "cells are treated as missing, and the group at that end looks smaller than it is."
        )
        flag = f"--limit-of {quote(column)} {side}"
        offers = {
            f"It is in '{name}'": name for name in _holders(draft, words, spare)[:_MOST_OFFERED]
        }
        answers = [
            Answer(label, {"limits": (*given, (column, side, at))}, f"{flag} {quote(at or 'none')}")
            for label, at in (*offers.items(), ("Leave them out", None))
        ]
        if len(unknown) > _MOST_ASKED:
            text += f" {counted(len(unknown), 'limit')} are unknown in all."
            every = tuple((found.column, found.side, None) for found in unknown)
            answers.append(Answer("Leave all out", {"limits": given + every}, "--without limit"))
        question = Question(
            "limit", text, answers=tuple(answers), flag=f"{flag} X", column=column, side=side
        )
        draft.questions.append(question)
