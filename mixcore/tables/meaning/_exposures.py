"""Counts that grow with a population, or with a time at risk."""

from shlex import quote

from mixcore.tables.meaning import _names
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._names import is_named
from mixcore.tables.meaning._records import MOST_ANSWERS, Answer, Question
from mixcore.tables.meaning._values import is_numeric
from mixcore.tables.reading._kinds import is_whole

_LEAST_CORRELATION = 0.3
_SAMPLE_ROWS = 2000


def find_exposure(draft: Draft) -> None:
    """Whether counts or rates are wanted is for the user to say."""
    if given := draft.fields.get("exposure"):
        counts = _counts(draft)
        if fitted := (_growing_with(draft, given, counts) or counts)[:1]:
            others = [name for name in draft.measurements if name not in fitted]
            draft.pass_over(others, f"the exposures in '{given}' belong to '{fitted[0]}'")
        return
    if "exposure" in draft.fields or draft.has("frequency", "error", "variance", "trials"):
        return
    for name in draft.free_numbers:
        if not is_named(name, _names.EXPOSURE) or not (draft.values(name) > 0).all():
            continue
        if counts := _growing_with(draft, name, _counts(draft))[:MOST_ANSWERS]:
            draft.questions.append(_question(name, counts))
            return


def _counts(draft: Draft) -> list[str]:
    numeric = (name for name in draft.measurements if is_numeric(draft.table, name))
    return [n for n in numeric if is_whole(v := draft.values(n)) and v.min(initial=0) >= 0]


def _growing_with(draft: Draft, exposure: str, counts: list[str]) -> list[str]:
    if not is_numeric(draft.table, exposure):
        return []
    counts = [name for name in counts if name != exposure]
    ranks = draft.table.frame[[exposure, *counts]].head(_SAMPLE_ROWS).rank()
    return [n for n in counts if ranks[[exposure, n]].corr().iloc[0, 1] > _LEAST_CORRELATION]


def _question(exposure: str, counts: list[str]) -> Question:
    text = (
        f"The counts in '{counts[0]}' grow with '{exposure}', so any groups in the counts may "
        "only reflect differences in exposure. Do you want to fit rates?"
    )
    rates = (
        Answer(
            f"Rates of {name}",
            {"columns": (name,), "known": exposure, "known_as": "exposure"},
            f"--columns {quote(name)} --known {quote(exposure)} --known-as exposure",
        )
        for name in counts
    )
    refusal = Answer("Keep the counts", {"known": None}, "--without known")
    return Question("known", text, answers=(*rates, refusal), column=exposure)
