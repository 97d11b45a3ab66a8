"""The roles of a table's columns, and a guess at them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mixcore._shared.errors import InputError

MOST_ANSWERS = 4  # that offer a column each
CHOICES = {
    "flag_marks": {
        "below": "Flagged values are below their limit",
        "above": "Flagged values are above their limit",
        "not below": "Flagged values were detected; the others are below their limit",
        "not above": "Flagged values are exact; the others are above their limit",
    },
    "limit_side": {"below": "Below the limit", "above": "Above the limit"},
    "classes": {
        "midpoints": "Midpoints of classes",
        "upper": "Upper limits of classes",
        "lower": "Lower limits of classes",
        "dilutions": "Doubling dilutions (MIC): down to half the value",
        "titres": "Doubling titres: up to twice the value",
    },
}


@dataclass(frozen=True)
class Meaning:
    """Plain values, so that they can be saved. From `error` to `classes`, they need one column."""

    columns: tuple[str, ...] = ()  # the measurements
    frequency: str | None = None  # how many rows each row stands for
    total: float | None = None  # what the frequencies add up to, if they are only shares
    weights: str | None = None  # survey weights
    missing: tuple[tuple[str, float], ...] = ()  # a column, and a code for a missing value in it
    error: str | None = None  # standard errors
    error_multiple: float = 1.0  # 2 if that column holds twice the standard error
    variance: str | None = None
    trials: str | None = None
    flag: str | None = None  # marks the values that are limits
    flag_marks: str = "below"
    limit: float | None = None  # what words such as "ND" are beyond
    limit_side: str = "below"
    upper: str | None = None  # the upper limits of classes, whose lower limits are the column
    classes: str | None = None
    # For any number of columns: a column, a side, and what its words on that side are beyond. That
    # is a number, the name of a column that holds the limit, or None to leave those cells out.
    limits: tuple[tuple[str, str, float | str | None], ...] = ()
    exposure: str | None = None  # such as a population or person-years, beside counts
    flag_value: str | None = None  # the label that flags a row, if it is no word such as "yes"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value not in list(choices) and (name, value) != ("classes", None):
                raise InputError(f"'{name}' must be one of {', '.join(choices)}, not {value!r}.")
        for name in ("total", "error_multiple"):
            if (value := getattr(self, name)) is not None and not 0 < value < float("inf"):
                raise InputError(f"'{name}' must be a positive number, not {value}.")
        for _, side, limit in (("", self.limit_side, self.limit), *self.limits):
            if side not in CHOICES["limit_side"]:
                raise InputError(f"The side of a limit must be below or above, not {side!r}.")
            if not isinstance(limit, str | None) and not abs(limit) < float("inf"):
                raise InputError(f"The limit must be a finite number, not {limit}.")


class Answer(NamedTuple):
    label: str  # of its button
    fields: dict[str, Any]  # of the `Selection`, that it sets
    flag: str  # that says the same on the command line


@dataclass(frozen=True)
class Question:
    """What only the user can know. Nothing can be fitted until a `required` one is answered."""

    field: str  # of the `Selection`, such as "total", "limit" or "weights"
    text: str
    required: bool = False
    answers: tuple[Answer, ...] = ()
    flag: str = ""  # for an answer that is typed, such as "--total N"
    column: str | None = None  # that a typed answer is about
    side: str | None = None  # of a typed limit: "below" or "above"


@dataclass(frozen=True)
class Guess:
    meaning: Meaning
    reasons: dict[str, str]  # a sentence for each field of the meaning that was guessed
    passed_over: dict[
        str, str
    ]  # for each column of numbers that has no role, why: "it holds years"
    question: Question | None  # the first of `questions`
    stackable: tuple[str, ...] = ()  # columns that may all hold one measurement
    questions: tuple[Question, ...] = ()  # the most pressing first
    remarks: tuple[str, ...] = ()  # on what the rows are
    items: tuple[str, ...] = ()  # the categories that are fitted because the table is one of items
