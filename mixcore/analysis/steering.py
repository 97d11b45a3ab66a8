"""The user's count, merges and splits of the Overview's groups: their text, and their effect.

Edits are written as "m1-3_s2": merge groups 1 and 3, then split group 2. Groups count from 1, in
the order in which they stand before that edit.
"""

import hashlib
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.parsing import brief
from mixcore._shared.phrases import counted, listed
from mixcore._shared.tasks import Callback
from mixcore.datasets.dataset import Dataset
from mixcore.groups.result import GroupFit

Cached = Callable[[Hashable, Callable[[Callback], GroupFit]], GroupFit]

MOST_EDITS = 40
UNAPPLIED = "unapplied_choice"  # the code of a refusal
_EDIT = re.compile(r"m([0-9]{1,3})-([0-9]{1,3})|s([0-9]{1,3})")
_ROWS_MARK = 7  # the characters of a mark that stand for the rows; the rest stand for the search


@dataclass(frozen=True)
class Steered:
    fit: GroupFit
    count: int | None = None  # as far as they were applied
    edits: str = ""
    refusal: Caution | None = None

    @property
    def is_chosen(self) -> bool:
        return bool(self.count or self.edits)


def with_edit(edits: str, *groups: int) -> str:
    """One more edit: a merge of two groups or a split of one, which count from 0 here."""
    edit = "sm"[len(groups) - 1] + "-".join(str(group + 1) for group in groups)
    return f"{edits}_{edit}" if edits else edit


def mark_of(data: Dataset, literal: bool) -> str:
    """Stands for the fitted rows, and for how they are searched."""
    if "mark" not in data.derived:
        rows = hashlib.sha256(repr(list(data.raw.x)).encode())
        for numbers in (data.raw.x.to_numpy(float), data.weights):
            if numbers is not None:
                rows.update(np.where(np.isnan(numbers), np.inf, numbers).astype("<f8").tobytes())
        data.derived["mark"] = f"r{rows.hexdigest()}"[:_ROWS_MARK]
    selection = data.selection
    search = selection.scale_argument("auto"), selection.axes, sorted(data.told_types.items())
    return data.derived["mark"] + hashlib.sha256(repr((search, literal)).encode()).hexdigest()[:3]


def steer(
    suggested: GroupFit, count: int | None, edits: str, marks: tuple[str, str], cached: Cached
) -> Steered:
    """Goes as far as it can. `marks` are those of the data that it was meant for, and of these."""
    made_for, mark = marks
    if made_for and made_for[:_ROWS_MARK] != mark[:_ROWS_MARK] and (count or edits):
        what = f"choice of {counted(count, 'group')}" if count else "editing of the groups"
        text = f"Your {what} is not applied, because it was made for other rows or columns."
        return Steered(suggested, refusal=_refusal(text))
    done = Steered(suggested)
    if count is not None:
        try:
            done = Steered(at_count(suggested, count, cached), count)
        except InputError as error:
            text = f"Your choice of {counted(count, 'group')} is not applied. {error}"
            return replace(done, refusal=_refusal(text))
    if edits and made_for not in ("", mark):
        text = (
            "Your merges and splits are not applied: they were made with other scales or settings."
        )
        return replace(done, refusal=_refusal(text))
    for n_done, edit in enumerate(edits.split("_") if edits else ()):
        try:
            if n_done == MOST_EDITS:
                raise InputError(f"At most {MOST_EDITS} merges and splits can be kept.")
            done = _edited(done, edit, cached)
        except InputError as error:
            which = f"after the first {counted(n_done, 'edit')} " if n_done else ""
            text = f"Your merges and splits {which}are not applied. {error}"
            return replace(done, refusal=_refusal(text))
    return done


def at_count(suggested: GroupFit, count: int, cached: Cached) -> GroupFit:
    if count == suggested.n_components:
        return suggested
    return cached((count, ""), lambda _: suggested.with_count(count))


def _edited(before: Steered, edit: str, cached: Cached) -> Steered:
    if not (match := _EDIT.fullmatch(edit)):
        raise InputError(f"{brief(edit)} is neither a merge such as m1-2 nor a split such as s3.")
    fit, groups = before.fit, [int(number) - 1 for number in match.groups() if number]
    for group in groups:
        if not 0 <= group < fit.n_components:
            among = counted(fit.n_components, "group")
            raise InputError(f"There is no group {group + 1} among the {among}.")
    edits, change = with_edit(before.edits, *groups), fit.merge if len(groups) == 2 else fit.split
    return Steered(cached((before.count, edits), lambda _: change(*groups)), before.count, edits)


def _refusal(text: str) -> Caution:
    return Caution(UNAPPLIED, text)


def in_words(steered: Steered) -> str | None:
    """What was chosen, for a report's method."""
    if not steered.is_chosen:
        return None
    steps = [f"asked for {counted(steered.count, 'group')}"] if steered.count else []
    for kind, *groups in steered.fit.choices:
        if kind != "count":
            numbers = listed([str(group + 1) for group in groups])
            steps.append(f"{'merged groups' if kind == 'merge' else 'split group'} {numbers}")
    ours = counted(steered.fit.suggested.n_components, "group")
    numbering = " The groups were renumbered after each step." * bool(steered.edits)
    return f"The method suggested {ours}. The analyst {', then '.join(steps)}.{numbering}"


def as_code(fit: GroupFit) -> list[str]:
    """The lines that lead from the suggestion to this fit."""
    methods = {"count": "with_count", "merge": "merge", "split": "split"}
    calls = (f"{methods[kind]}({', '.join(map(str, rest))})" for kind, *rest in fit.choices)
    note = f"# Your choices. We suggested {counted(fit.suggested.n_components, 'group')}."
    return [note, *(f"fit = fit.{each}" for each in calls)] if fit.choices else []


def as_json(steered: Steered) -> dict[str, Any]:
    fit = steered.fit
    return {
        "chosen_by_user": steered.is_chosen,
        "suggested_n_components": fit.suggested.n_components,
        "choices": {"n_components": steered.count, "edits": steered.edits},
    }
