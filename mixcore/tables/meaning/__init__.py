"""What the columns of a table mean: `guess` proposes a `Meaning`, and the rest apply one."""

from mixcore.tables.meaning._guess import guess
from mixcore.tables.meaning._records import CHOICES, Answer, Guess, Meaning, Question
from mixcore.tables.meaning._values import (
    intervals,
    measurable,
    numbers,
    standard_errors,
)

__all__ = [
    "CHOICES",
    "Answer",
    "Guess",
    "Meaning",
    "Question",
    "guess",
    "intervals",
    "measurable",
    "numbers",
    "standard_errors",
]
