"""Changing one decision about a column, and leaving all the others as they were.

`chosen` holds the fields of `Selection` that the user has set, as a link would. `selection` is what
is in force, guesses included. Each function returns what is chosen afterwards.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, get_args

from mixcore._shared.errors import InputError
from mixcore._shared.parsing import brief, convert, hints_of, typed_number
from mixcore.datasets.items import holds_categories
from mixcore.datasets.roles import RANGE_FIELDS
from mixcore.datasets.selection import ColumnType, ScaleName, Selection, Side
from mixcore.datasets.source import Source
from mixcore.datasets.usable import require_columns

Chosen = dict[str, Any]

PER_COLUMN = ("types", "column_scales", "limits", "own_codes")
ROLE_FIELDS = ("frequency", "weights", "known", "upper", "flag", "groups")
# Flags and classes describe a column that is fitted alone. Meanwhile they wait under this name.
SET_ASIDE = "set_aside"
LEAVE_OUT = "leave out"  # typed in place of a limit
ROLES = {
    "fitted": "Fitted",
    "unused": "Not fitted",
    "groups": "Known groups",
    "frequency": "Frequencies",
    "weights": "Survey weights",
    "error": "Standard errors",
    "twice": "Twice the errors",
    "variance": "Variances",
    "trials": "Trials",
    "exposure": "Exposures",
    "upper": "Upper limits",
    "flag": "Flags for limits",
}
_NOISE = {kind: (kind, 1.0) for kind in ("error", "variance", "trials", "exposure")}
_NOISE["twice"] = ("error", 2.0)
_DETAILS = {  # of the column that holds a role, and not of the next one to hold it
    "frequency": ("total",),
    "flag": ("flag_value",),
    "known": ("known_as", "error_multiple", "error_df"),
}
_RIVALS = {"frequency": "weights", "weights": "frequency", "upper": "classes"}


def found_codes(source: Source) -> dict[str, tuple[float, ...]]:
    """The codes for missing values that are guessed in each column, fitted or not."""
    found: dict[str, tuple[float, ...]] = {}
    for name, code in source.guess(columns=tuple(source.measurable)).meaning.missing:
        found[name] = (*found.get(name, ()), code)
    return found


def scales_by_column(selection: Selection) -> dict[str, ScaleName]:
    """Every scale that has been decided, whether for one column or for all that are fitted."""
    common: Any = "log" if selection.log else selection.scale
    each = common if isinstance(common, tuple) else [common] * len(selection.columns)
    pairs = zip(selection.columns, each, strict=False)
    return {c: s for c, s in pairs if s not in (None, "auto")} | dict(selection.column_scales)


def typed_codes(text: str) -> list[float]:
    """Numbers with spaces or semicolons between them. A comma inside one is its decimal mark."""
    return [typed_number(word) for word in re.split(r",?\s+|;", text.strip(" ,")) if word]


def written_codes(codes: Sequence[float]) -> str:
    return " ".join(f"{code:.12g}" for code in codes)


def roles_open_to(source: Source, column: str) -> list[str]:
    if source.table.frame[column].dtype.kind in "fiub":
        return list(ROLES)
    can_fit = column in source.measurable or holds_categories(source.table, column)
    return [*(["fitted"] if can_fit else []), "unused", "groups", "flag"]


def role_of(selection: Selection, column: str) -> str:
    if column in selection.columns:
        return "fitted"
    if column == selection.known:
        kind = selection.known_as or "error"
        return "twice" if (kind, selection.error_multiple) == _NOISE["twice"] else kind
    return next((role for role in ROLE_FIELDS if getattr(selection, role) == column), "unused")


def with_edit(
    chosen: Chosen, source: Source, selection: Selection, column: str, field: str, text: str
) -> Chosen:
    """One cell of the table of columns. `field` is type, role, scale, codes, below or above."""
    require_columns(source.table.frame, [column])
    if field == "type" and text in get_args(ColumnType):
        return with_entry(chosen, "types", [column], text)
    if field == "scale" and text in get_args(ScaleName):
        return with_entry(chosen, "column_scales", [column], text)
    if field == "scale" and not text:
        return with_entry(chosen, "column_scales", [column])
    if field == "codes":
        return with_entry(chosen, "own_codes", [column], typed_codes(text))
    if field in get_args(Side):
        chosen = _limit_by_column(chosen, source, selection)
        return with_entry(chosen, "limits", [column, field], *_typed_limit(source, column, text))
    if field == "role" and text in roles_open_to(source, column):
        return _with_named_role(chosen, source, selection, column, text)
    raise InputError(f"The {field} of '{column}' cannot be {brief(text)}.")


def _typed_limit(source: Source, column: str, text: str) -> list[Any]:
    """Nothing, if the decision is taken back."""
    if not text.strip():
        return []
    if text.strip().lower() == LEAVE_OUT:
        return [None]
    try:
        return [typed_number(text)]
    except InputError as error:
        if text != column and text in source.numeric_columns:
            return [text]
        raise InputError(f"{error} Or name the column of numbers that holds the limit.") from None


def _entries(chosen: Chosen, field: str) -> list[list[Any]]:
    try:
        return [[*entry] for entry in convert(hints_of(Selection)[field], chosen.get(field, ()))]
    except TypeError:  # a link can hold anything
        return []


def with_entry(chosen: Chosen, field: str, key: list[str], *value: Any) -> Chosen:
    """Set one entry of a field in `PER_COLUMN`, or with no value remove it."""
    entries = [entry for entry in _entries(chosen, field) if entry[: len(key)] != key]
    entries += [[*key, *value]] if value else []
    return chosen | {field: entries} if entries else _without(chosen, field)


def _unless_decided(chosen: Chosen, field: str, entries: list[list[Any]]) -> Chosen:
    decided = _entries(chosen, field)
    keys = {tuple(entry[:-1]) for entry in decided}
    decided += [entry for entry in entries if tuple(entry[:-1]) not in keys]
    return chosen | {field: decided} if decided else chosen


def _without(chosen: Chosen, *names: str) -> Chosen:
    return {name: value for name, value in chosen.items() if name not in names}


def _limit_by_column(chosen: Chosen, source: Source, selection: Selection) -> Chosen:
    """`limit` speaks of whichever columns are fitted. Write it beside their names."""
    if "limit" not in chosen:
        return chosen
    worded = [name for name in selection.columns if len(source.table.texts(name))]
    entries = [[name, selection.limit_side, selection.limit] for name in worded]
    return _unless_decided(_without(chosen, "limit", "limit_side"), "limits", entries)


def with_columns(
    chosen: Chosen, source: Source, selection: Selection, columns: Sequence[str]
) -> Chosen:
    """What was said of "the fitted columns" stays with those that it was said of."""
    before = selection.columns
    if tuple(columns) == before:
        return chosen | {"columns": list(columns)}
    for role in ROLE_FIELDS:
        if getattr(selection, role) in columns:
            chosen = _without(chosen, *_DETAILS.get(role, ())) | {role: None}
    chosen = _limit_by_column(chosen, source, selection)
    if "codes" in chosen:
        found = found_codes(source)
        used = {name: [code for of, code in selection.codes if of == name] for name in before}
        entries = [[name, codes] for name, codes in used.items() if codes or name in found]
        chosen = _unless_decided(_without(chosen, "codes"), "own_codes", entries)
    if isinstance(selection.scale, tuple) and "scale" in chosen:
        entries = [[*pair] for pair in zip(before, selection.scale, strict=False)]
        chosen = _unless_decided(_without(chosen, "scale"), "column_scales", entries)
    if "bounds" in chosen and not any(len(source.table.texts(name)) for name in before):
        chosen = _without(chosen, "bounds")  # it spoke of no cell
    if not selection.stack:
        chosen = _with_ranges_of(chosen, before, columns)
    return chosen | {"columns": list(columns)}


def _with_ranges_of(chosen: Chosen, before: Sequence[str], after: Sequence[str]) -> Chosen:
    waiting = dict(chosen[SET_ASIDE]) if isinstance(chosen.get(SET_ASIDE), dict) else {}
    said = {name: chosen[name] for name in RANGE_FIELDS if name in chosen}
    if len(before) == 1 and said:
        waiting[before[0]] = said
    back = waiting.pop(after[0], None) if len(after) == 1 else None
    chosen = _without(chosen, SET_ASIDE, *RANGE_FIELDS) | ({SET_ASIDE: waiting} if waiting else {})
    return chosen | {k: back[k] for k in RANGE_FIELDS if isinstance(back, dict) and k in back}


def with_role(
    chosen: Chosen, source: Source, selection: Selection, role: str, column: str | None
) -> Chosen:
    """Give a field in `ROLE_FIELDS` to a column. The other fitted columns stay the fitted ones."""
    if column != getattr(selection, role):
        chosen = _without(chosen, *_DETAILS.get(role, ()))
    if column is None:
        return chosen | {role: None}
    if rest := [name for name in selection.columns if name != column]:
        chosen = with_columns(chosen, source, selection, rest)
    else:
        chosen = _without(chosen, "columns")
    for other in (*ROLE_FIELDS, "classes"):
        holder = getattr(selection, other)
        if (
            other != role
            and holder is not None
            and (holder == column or other == _RIVALS.get(role))
        ):
            chosen = _without(chosen, *_DETAILS.get(other, ())) | {other: None}
    return chosen | {role: column}


def _with_named_role(
    chosen: Chosen, source: Source, selection: Selection, column: str, role: str
) -> Chosen:
    if role in _NOISE:
        kind, multiple = _NOISE[role]
        chosen = with_role(chosen, source, selection, "known", column)
        return chosen | {"known_as": kind, "error_multiple": multiple}
    if role in ROLE_FIELDS:
        return with_role(chosen, source, selection, role, column)
    columns = [name for name in selection.columns if name != column]
    if role == "fitted":
        return with_columns(chosen, source, selection, [*columns, column])
    for held in ROLE_FIELDS:
        if getattr(selection, held) == column:
            chosen = with_role(chosen, source, selection, held, None)
    return with_columns(chosen, source, selection, columns)


def with_answer(
    chosen: Chosen, source: Source, selection: Selection, fields: Mapping[str, Any]
) -> Chosen:
    """The fields that answer a question. Entries for other columns stand."""
    if "columns" in fields:
        chosen = with_columns(chosen, source, selection, fields["columns"])
    for name, value in fields.items():
        if name in PER_COLUMN:
            for *key, last in value:
                chosen = with_entry(chosen, name, key, last)
        elif name != "columns":
            chosen = chosen | {name: value}
    return chosen


def renamed(chosen: Chosen, names: Mapping[str, str]) -> Chosen:
    """For when the same columns are read under other names, as in another encoding."""

    def new(name: Any) -> Any:
        return names.get(name, name) if isinstance(name, str) else name

    after = {k: new(v) if k in (*ROLE_FIELDS, "filter_column") else v for k, v in chosen.items()}
    if isinstance(chosen.get("columns"), list):
        after["columns"] = [*map(new, chosen["columns"])]
    if isinstance(chosen.get(SET_ASIDE), dict):
        waiting = chosen[SET_ASIDE].items()
        after[SET_ASIDE] = {new(k): renamed(v, names) for k, v in waiting if isinstance(v, dict)}
    for field in {*PER_COLUMN, "codes"} & set(chosen):
        after[field] = [
            [new(name), *rest[:-1], new(rest[-1]) if field == "limits" else rest[-1]]
            for name, *rest in _entries(chosen, field)
        ]
    return after
