"""Columns that mark which values are limits: non-detects, or lifetimes that were cut short."""

from shlex import quote

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import label_of
from mixcore.tables.meaning import _names
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._names import is_named
from mixcore.tables.meaning._records import Answer, Question
from mixcore.tables.meaning._values import ABOVE, BELOW, NO, YES, flag_words, is_numeric

_FEW = 4  # among more measurements, standing next to one does not make a flag its own
_SIGNS = {"<", "<=", "≤", ">", ">=", "≥"}
_NEUTRAL = {"j", "e"}  # qualifiers of values that were measured, though roughly
_FEWEST_PILED = 5  # rows at each limit, on average
_FEWEST_MEASURED = 15  # different values


def _single_out_the_flagged(draft: Draft) -> None:
    """A limit fitted as a value invents a group, and flags serve one column at a time."""
    order, measured = list(draft.table.frame), draft.measurements
    for name in draft.free:
        if draft.table.kinds[name] != "category":
            continue
        owners = [other for other in measured if len(other) > 1 and other.lower() in name.lower()]
        if not owners and len(measured) <= _FEW:
            owners = [
                other for other in measured if abs(order.index(other) - order.index(name)) == 1
            ]
            leads = not set(flag_words(draft.table, name).unique()).isdisjoint(_SIGNS)
            owners = owners[::-1] if leads else owners
        if owners and _marks(draft, name, owners[0]):
            others = [other for other in measured if other != owners[0]]
            draft.pass_over(others, f"the limits in '{name}' belong to '{owners[0]}'")
            return


def find_flag(draft: Draft) -> None:
    if len(draft.measurements) > 1 and not {"columns", "flag"} & set(draft.fields):
        _single_out_the_flagged(draft)
    if len(draft.measurements) != 1 or draft.has("upper"):
        return
    column, given = draft.measurements[0], draft.fields.get("flag")
    names = draft.free if "flag" not in draft.fields else filter(None, [given])
    for name in (n for n in names if draft.table.kinds[n] == "category" or n == given):
        owners = [
            other for other in draft.candidates if len(other) > 1 and other.lower() in name.lower()
        ]
        if owners and column not in owners and not given:
            continue
        levels, named = _levels(draft, name, column), _marks(draft, name, column)
        if piled := _piled(levels):
            _take(draft, name, column, **_fields(levels, *piled))
            return
        if named:
            _take(draft, name, column, named)
            if named == "below" and not given and _side_is_open(name, levels):
                draft.questions.append(_side_question(name, column))
            return
        timed = is_named(column, _names.DURATION)
        if levels and timed and not given and is_named(name, _names.STATUS):
            draft.questions.append(_status_question(name, column, levels))
            return


def _take(
    draft: Draft, name: str, column: str, flag_marks: str, flag_value: str | None = None
) -> None:
    side = draft.fields.get("flag_marks", flag_marks).split()[-1]
    mark = f"'{name}'" if flag_value is None else f"'{flag_value}' in '{name}'"
    reason = f"{mark} is taken to mark the values of '{column}' that are {side} a limit."
    draft.propose("flag", name, reason)
    draft.propose("flag_marks", flag_marks)
    draft.propose("flag_value", flag_value)


def _levels(draft: Draft, name: str, column: str) -> dict[str, Floats]:
    """The measurements at each of a column's two labels. Empty unless there are just two."""
    table = draft.table
    if not is_numeric(table, column) or table.frame[name].nunique() != 2:
        return {}
    rows = table.frame[[name, column]].drop(index=list(table.totals_rows)).dropna()
    levels = {label_of(level): cells.to_numpy(float) for level, cells in rows.groupby(name)[column]}
    signed = {label.lower() for label in levels} & (BELOW | ABOVE)  # these say their own side
    return levels if len(levels) == 2 and not signed else {}


def _piled(levels: dict[str, Floats]) -> tuple[str, str] | None:
    """The label whose rows share a few values that reach one end of the rest, and that side."""
    for label, other in zip(levels, reversed(levels), strict=True):
        limits, rest = np.unique(levels[label]), levels[other]
        varied = len(np.unique(rest)) >= max(_FEWEST_MEASURED, 3 * len(limits))
        if not varied or len(levels[label]) < _FEWEST_PILED * len(limits) or limits[0] <= 0:
            continue
        above, below = limits[-1] >= rest.max(), limits[0] <= rest.min()
        if above != below:
            return label, "above" if above else "below"
    return None


def _fields(levels: dict[str, Floats], label: str, side: str) -> dict[str, str]:
    """How to say that the rows with this label lie on that side of their values."""
    words = {level.lower() for level in levels}
    if words & YES and words & NO:
        return {"flag_marks": side if label.lower() in YES else f"not {side}"}
    return {"flag_marks": side, "flag_value": label}


def _marks(draft: Draft, name: str, column: str) -> str | None:
    """What a column's flags say, going by its words and its name."""
    words = set(flag_words(draft.table, name).unique())
    qualifies = words & _SIGNS or is_named(name, _names.QUALIFIER)
    if qualifies and words & (BELOW | ABOVE) and words <= BELOW | ABOVE | NO | _NEUTRAL:
        return "below" if words & BELOW else "above"
    if not words <= YES | NO:
        return None
    timed = is_named(column, _names.DURATION)  # a time is censored from above
    if is_named(name, _names.NON_DETECT):
        return "above" if timed else "below"
    if is_named(name, _names.DETECTED) or name == f"D_{column}":  # as ProUCL wants it
        return "not below"
    return "not above" if timed and is_named(name, _names.EVENT) else None


def _side_is_open(name: str, levels: dict[str, Floats]) -> bool:
    """The word "censored" names no side, but detection limits are low and recur."""
    flagged = [values for label, values in levels.items() if label.lower() in YES]
    if "cen" not in name.lower() or len(flagged) != 1 or len(flagged[0]) < _FEWEST_PILED:
        return False
    every, (limits,) = np.concatenate([*levels.values()]), flagged
    low = np.median(limits) < np.median(every) or limits.max() < every.max() / 2
    return not (low and len(np.unique(limits)) < 0.9 * len(limits))


def _answer(label: str, name: str, fields: dict[str, str]) -> Answer:
    fields = {"flag": name} | fields
    flags = (f"--{field.replace('_', '-')} {quote(value)}" for field, value in fields.items())
    return Answer(label, fields, " ".join(flags))


def _side_question(name: str, column: str) -> Question:
    text = f"Where '{name}' marks a row, is the true '{column}' below the value given, or above it?"
    answers = (
        _answer("Below, as for a non-detect", name, {"flag_marks": "below"}),
        _answer("Above, as for a survivor", name, {"flag_marks": "above"}),
    )
    return Question("flag_marks", text, answers=answers, column=column)


def _status_question(name: str, column: str, levels: dict[str, Floats]) -> Question:
    text = (
        f"Does '{name}' mark the rows in which '{column}' is censored, because the event had "
        "not yet happened?"
    )
    answers = (
        *(_answer(f"{one} means censored", name, _fields(levels, one, "above")) for one in levels),
        Answer("Neither", {"flag": None}, "--without flag"),
    )
    return Question("flag", text, answers=answers, column=column)
