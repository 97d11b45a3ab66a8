"""What the columns of a table mean: `guess` proposes a `Meaning`, and the rest apply one."""

from mixcore.tables.meaning._copies import repetition
from mixcore.tables.meaning._guess import guess
from mixcore.tables.meaning._limit_checks import doubt_about
from mixcore.tables.meaning._records import CHOICES, Answer, Guess, Meaning, Question
from mixcore.tables.meaning._values import (
    intervals,
    is_measurable,
    measurable,
    numbers,
    standard_errors,
)
from mixcore.tables.meaning._words import Words, words_in

__all__ = [
    "CHOICES",
    "Answer",
    "Guess",
    "Meaning",
    "Question",
    "Words",
    "doubt_about",
    "guess",
    "intervals",
    "is_measurable",
    "measurable",
    "numbers",
    "repetition",
    "standard_errors",
    "words_in",
]
