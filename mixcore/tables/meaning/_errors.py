"""Columns that say how precise each row is: standard errors, variances and trials."""

import re
from shlex import join, quote

import numpy as np

from mixcore.tables.meaning import _names
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._names import is_named
from mixcore.tables.meaning._records import Answer, Question
from mixcore.tables.meaning._values import is_numeric
from mixcore.tables.reading._kinds import is_whole

# "X" has its errors in "sX", "err[X]" or "X_SD". A capital S would pair tin, Sn, with n.
_AFFIXED = [
    re.compile(pattern)
    for pattern in (
        r"[sσ](.+)",
        r"(?:se|(?i:err|sig))(.+)",
        r"S([XYZ])",
        r"(?:s|e|σ|(?i:sd|err|sig))[_ .](.+)",
        r"(?:s|σ|(?i:sd|err|sig)) ?[(\[](.+)[)\]]",
        r"(.+)(?:se|(?i:err))",
        r"(.+)(?:_e|[_ .](?i:sd|[12]s))",
    )
]
_FEW = 4  # among more measurements than this, a place in the table does not pair two columns


def _owner(draft: Draft, name: str) -> str | None:
    """The column that this one is named as the error of."""
    for stem in sorted(found[1] for form in _AFFIXED if (found := form.fullmatch(name))):
        # "sage" is not the error of "age".
        set_apart = len(stem) == 1 or stem[:1].isupper() or len(name) > len(stem) + 1
        if set_apart and draft.table.kinds.get(stem) == "number":
            return stem if not _is_ambiguous(name, stem) or _could_err(draft, name, stem) else None
    return None


def _is_ambiguous(name: str, stem: str) -> bool:
    """Before a longer name, a bare "s" as often means soluble or serum."""
    return len(stem) > 1 and name == f"s{stem}"


def _could_err(draft: Draft, error: str, estimate: str) -> bool:
    """Estimates vary at least as much as their errors make them, give or take chance."""
    errors, values = draft.values(error), draft.values(estimate)
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(np.mean(errors**2) <= values.var() * (1 + 8 / np.sqrt(len(values))))


def _ask_if_measured(draft: Draft, error: str, estimate: str) -> None:
    columns = tuple(name for name in draft.table.frame if name in draft.candidates)
    answers = (
        Answer(
            "Its standard error",
            {"known": error, "known_as": "error"},
            f"--known {quote(error)} --known-as error",
        ),
        Answer(
            "A measurement",
            {"known": None, "columns": columns},
            f"--without known --columns {join(columns)}",
        ),
    )
    text = f"Is '{error}' the standard error of '{estimate}', or a measurement of its own?"
    draft.questions.append(Question("known", text, answers=answers, column=error))


def _role(draft: Draft, name: str) -> str | None:
    values = draft.values(name)
    if not len(values) or values.min() < 0 or not values.any():
        return None
    if is_named(name, _names.VARIANCE):
        return "variance"
    sure = _names.SURE_ERROR.search(name) or _names.TWICE.search(name) or _owner(draft, name)
    counts_mistakes = is_whole(values)
    return "error" if sure or (is_named(name, _names.ERROR) and not counts_mistakes) else None


def find_errors(draft: Draft) -> None:
    """One such column goes with one estimate. Several only describe their measurements."""
    roles = {name: role for name in draft.free_numbers if (role := _role(draft, name))}
    open_to_fit = {*draft.candidates} & {*draft.free} | {*draft.measurements}
    measured = [name for name in draft.table.frame if name in open_to_fit and name not in roles]
    owners = {name: _estimate(draft, name, measured) for name in roles}
    chosen = draft.fields.get("columns")
    ours = [name for name, owner in owners.items() if owner and chosen in (None, (owner,))]
    undecided = not draft.has("trials", "exposure") and not {"error", "variance"} & set(
        draft.fields
    )
    if undecided and len({owners[name] for name in ours}) == 1:
        name = min(ours, key=lambda name: roles[name] != "error")
        what = "standard error" if roles[name] == "error" else "variance"
        if roles[name] == "error" and _names.TWICE.search(name):
            draft.propose("error_multiple", 2.0)
            what = "standard error, times two,"
        draft.propose(roles[name], name, f"'{name}' is taken as the {what} of '{owners[name]}'.")
        if chosen is None and len(measured) > 1 and _is_ambiguous(name, owners[name] or ""):
            _ask_if_measured(draft, name, name[1:])
    # Without an estimate of its own, a variance is a feature like any other.
    described = [name for name in roles if roles[name] == "error" or owners[name]]
    draft.pass_over(
        [n for n in described if n in draft.measurements], "its name suggests a standard error"
    )
    limits = [name for name in draft.measurements if is_named(name, _names.CONFIDENCE)]
    draft.pass_over(limits if len(limits) > 1 else [], "it is a confidence limit")
    error = draft.fields.get("error") or draft.fields.get("variance")
    if error and (estimate := _estimate(draft, error, [n for n in measured if n != error])):
        others = [name for name in draft.measurements if name != estimate]
        draft.pass_over(others, f"the errors in '{error}' belong to '{estimate}'")


def _estimate(draft: Draft, error: str, measured: list[str]) -> str | None:
    """The column whose name is in the error's, or is that of an effect, or that stands before."""
    order = list(draft.table.frame)
    owner = _owner(draft, error)
    named = [name for name in measured if name == owner or (len(name) > 2 and name in error)]
    effects = [name for name in measured if is_named(name, _names.EFFECT)]
    before = [name for name in measured if order.index(name) == order.index(error) - 1]
    if len(measured) > 1 and (len(measured) > _FEW or is_named(error, _names.VARIANCE)):
        before = []
    only = measured if len(measured) == 1 else []
    return next(iter(named + effects + before + only), None)


def find_trials(draft: Draft) -> None:
    """Whole numbers that are never less than those of another column, the successes."""
    if draft.has("error", "variance", "exposure", "frequency"):
        return
    if len(draft.fields.get("columns", ())) > 1:
        return
    given = draft.fields.get("trials")
    for name in draft.free_numbers if "trials" not in draft.fields else filter(None, [given]):
        sure = name == given or is_named(name, _names.TRIALS)
        if not (sure or is_named(name, _names.TOTALS)):
            continue
        if name != given and not is_whole(draft.values(name)):  # spares a pass over all pairs
            continue
        within = [
            other
            for other in draft.measurements
            if other != name and _is_within(draft, other, name)
        ]
        named = [other for other in within if is_named(other, _names.SUCCESSES)]
        if successes := named or (within if sure else []):
            reason = f"'{successes[0]}' is taken as the number of successes out of '{name}'."
            draft.propose("trials", name, reason)
            others = [other for other in draft.measurements if other != successes[0]]
            draft.pass_over(others, f"the trials in '{name}' belong to '{successes[0]}'")
            return


def _is_within(draft: Draft, successes: str, trials: str) -> bool:
    if not all(is_numeric(draft.table, name) for name in (successes, trials)):
        return False
    pairs = np.column_stack([draft.cells(successes), draft.cells(trials)])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    return len(pairs) > 0 and is_whole(pairs) and bool((np.diff(pairs, prepend=0) >= 0).all())
