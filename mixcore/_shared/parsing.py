"""Values from links, settings files and flags become checked, typed values here and nowhere else.

A record's annotations say what each of its fields may hold.
"""

import json
import math
import re
from functools import cache
from types import UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from mixcore._shared.errors import InputError

Record = TypeVar("Record")

LARGEST_WHOLE = 2**53 - 1  # that a browser can hold
_DEEPEST = 8  # no setting nests half as far


class Between(NamedTuple):
    low: float
    high: float


Count = Annotated[int, Between(1, LARGEST_WHOLE)]
GroupCount = Annotated[int, Between(1, 100)]
Seed = Annotated[int, Between(0, LARGEST_WHOLE)]
Positive = Annotated[float, Between(1e-300, 1e300)]


def from_json(text: str | bytes) -> Any:
    """JSON whose every part can be shown, hashed and made a float. Raises ValueError otherwise."""
    try:
        value = json.loads(text, parse_constant=str)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    _check(value, _DEEPEST)
    return value


def _check(value: Any, depth: int) -> None:
    if isinstance(value, dict | list):
        if depth == 0:
            raise ValueError("it is nested too deeply")
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(item, depth - 1)
    elif isinstance(value, str):
        value.encode()  # half of a surrogate pair raises a ValueError
    elif value is not None and abs(value) > 1e300:
        raise ValueError("a number is too large")


@cache
def hints_of(record_type: type) -> dict[str, Any]:
    return get_type_hints(record_type, include_extras=True)


def build(record_type: type[Record], given: Any) -> Record:
    return record_type(**typed(record_type, given))


def typed(record_type: type, given: Any) -> dict[str, Any]:
    """Some fields of a dataclass from JSON values, each checked against its annotation."""
    if not isinstance(given, dict):
        raise InputError(f"The settings hold {brief(given)} where names and values should be.")
    hints, values = hints_of(record_type), {}
    for name, value in given.items():
        if name not in hints:
            raise InputError(
                f"There is no setting called {brief(name)}. There are: {', '.join(hints)}."
            )
        try:
            values[name] = convert(hints[name], value)
        except TypeError:
            limits = range_of(hints[name])
            advice = f" Give a number from {limits.low:g} to {limits.high:g}." if limits else ""
            raise InputError(f"The setting '{name}' cannot be {brief(value)}.{advice}") from None
    return values


def convert(hint: Any, value: Any) -> Any:
    """The value in the type that the annotation names, so 2.0 is 2. Raises TypeError if none."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any or (origin is Literal and value in arguments):
        return value
    if origin in (Union, UnionType):
        for choice in arguments:
            try:
                return convert(choice, value)
            except TypeError:
                continue
    elif origin is Annotated:
        number, (low, high) = convert(arguments[0], value), arguments[1]
        if low <= number <= high:
            return number
    elif origin is tuple:
        if isinstance(value, list | tuple):
            items = arguments[:1] * len(value) if arguments[-1] is ... else arguments
            if len(items) == len(value):
                return tuple(map(convert, items, value))
    elif hint in (int, float):
        number = type(value) in (int, float) and abs(value) <= 1e300
        if number and (hint is float or (value % 1 == 0 and abs(value) <= LARGEST_WHOLE)):
            return hint(value)
    elif type(value) is (origin or hint):
        return value
    raise TypeError


def range_of(hint: Any) -> Between | None:
    """The limits of a field that may hold a number, if it declares them."""
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    choices = get_args(hint) if get_origin(hint) in (Union, UnionType) else ()
    return next(filter(None, map(range_of, choices)), None)


def typed_number(text: str) -> float:
    """A number as a person types it, with a point or a comma before the fraction."""
    plain = text.strip().replace("−", "-")
    try:
        number = float(plain if "." in plain else plain.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) <= 1e300:
        raise InputError(f"{brief(text)} is not a number. Type one such as 1.5 or 1,5.")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise InputError(
            f"{plain} could mean {plain.replace(',', '')} or {plain.replace(',', '.')}. Type the "
            "one that you mean."
        )
    return number


def brief(value: Any) -> str:
    """For a message, however long the value."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:59]}…"
