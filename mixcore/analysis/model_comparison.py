"""Every method that suits the data, on the same rows and the same folds."""

import time
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixcore._shared.agreement import adjusted_rand
from mixcore._shared.arrays import Bools, Ints
from mixcore._shared.phrases import counted
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, stage
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.methods.description import Description
from mixcore.analysis.methods.finite import FINITE
from mixcore.analysis.overview import populations_phrase
from mixcore.analysis.registry import METHODS
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.selection import PLAIN_ROWS, Accepts
from mixcore.inference.comparison import HeldOut, held_out, unmatched

REFERENCE = "gaussian"  # its number of groups is given to the methods that must be told


@dataclass(frozen=True, eq=False)
class Entry:
    title: str
    fit: Fit
    n_groups: int
    labels: Ints
    seconds: float
    held_out: HeldOut


class Entrant(NamedTuple):
    title: str
    method: Description[Any]
    options: dict[str, Any]


def entrants(data: Dataset) -> list[Entrant]:
    """The first is the reference: the others' groups are set against its own."""
    found = []
    for name in sorted(METHODS, key=lambda name: name != REFERENCE):
        method = METHODS[name].description
        if _can_use(method.accepts(method.options_type()), data) and method.competes(data):
            found.append(Entrant(method.analysis.title, method, method.competing(data)))
        elif name == REFERENCE:
            found.append(Entrant(method.analysis.title, FINITE, {"covariance": "VVV"}))
    if data.is_upload or not _can_use(PLAIN_ROWS, data):
        found.insert(0, Entrant("Automatic finite mixture", FINITE, {"family": "auto"}))
    return found


def _can_use(accepts: Accepts, data: Dataset) -> bool:
    lacks_cells = bool(data.x.isna().any(axis=None))
    if (data.item_types or data.rows.ranges is not None) and not accepts.items:
        return False
    return (accepts.intervals or data.rows.bounds is None) and (accepts.missing or not lacks_cells)


def enter(
    entrant: Entrant,
    data: Dataset,
    n_groups: int,
    progress: Callback,
    executor: Executor | None = None,
) -> Entry:
    """One method's result. `n_groups` is for those that must be told."""
    title, method, given = entrant
    report = stage(progress, 0, 0.6, f"Fitting: {title}")
    options = method.options_type(
        **given, **{"n_components": n_groups} if method.must_be_told else {}
    )
    began = time.perf_counter()
    analysis = method.analysis(data, options, lambda key, work: work(report))
    seconds = time.perf_counter() - began
    scoring = stage(progress, 0.6, 1, f"Cross-validating: {title}")
    scores = held_out(analysis.fit, progress=scoring, executor=executor)
    return Entry(title, analysis.fit, analysis.n_clusters, analysis.labels(), seconds, scores)


def score_table(entries: list[Entry]) -> pd.DataFrame:
    best = max(entries, key=lambda entry: entry.held_out.mean).held_out
    return pd.DataFrame(
        {
            "Method": entry.title,
            "Groups": entry.n_groups,
            "Held-out log-likelihood": round(entry.held_out.mean, 3),
            "SE": round(entry.held_out.standard_error, 3),
            "Behind the best": round(best.minus(entry.held_out).mean, 3),
            "SE of that": round(best.minus(entry.held_out).standard_error, 3),
            "Seconds": float(f"{entry.seconds:.2g}"),
        }
        for entry in entries
    )


def standing(entries: list[Entry], n_to_come: int) -> str:
    """What can be said before the slower methods have finished."""
    best = max(entries, key=lambda entry: entry.held_out.mean)
    finds = f"finds {counted(best.n_groups, 'group')}"
    said = finds if len(entries) == 1 else f"predicts held-out rows best so far, and {finds}"
    others = "One more method is" if n_to_come == 1 else f"{n_to_come} more methods are"
    return f"{best.title} {said}. {others} still to come."


def verdict(
    entries: list[Entry], populations: int | None = None, suggested: int | None = None
) -> str:
    """`populations` is the Overview's number of groups, and `suggested` ours if the user chose."""
    best = max(entries, key=lambda entry: entry.held_out.mean)
    gaps = [best.held_out.minus(entry.held_out) for entry in entries if entry is not best]
    close = sum(gap.mean <= 2 * gap.standard_error for gap in gaps)
    fewest, most = (pick(entry.n_groups for entry in entries) for pick in (min, max))
    counts = (
        f"{fewest} to {most} groups" if fewest < most else f"{most} group{'s' * (most > 1)} each"
    )
    others = f"{close} of the other {len(gaps)} {'is' if close == 1 else 'are'}"
    if close in (0, len(gaps)):
        others = {0: "no other is", 1: "the other is"}.get(close, "all the others are")
    counts = f"The methods give {counts}."
    if populations and suggested:
        counts += (
            f" On the Overview you chose {populations_phrase(populations)}, and we suggested "
            f"{populations_phrase(suggested)}."
        )
    elif populations and most > populations:
        counts += (
            f" The Overview finds {populations_phrase(populations)}. The other counts can "
            "be higher, because one population may need several components or peaks."
        )
    return (
        f"{counts} {best.title} predicts held-out rows best, and {others} within two standard "
        "errors of it."
    )


def notes(entries: list[Entry], data: Dataset) -> list[str]:
    """A fit knows its limits only on the scale of its rows, which is not the user's."""
    said = [
        f"{entry.title}: {note}" if note.startswith("Group ") else note
        for entry in entries
        for note in entry.fit.warnings
    ]
    return [note for note in said if not (data.transform.rescales and "the limit of" in note)]


def agreement_table(
    entries: list[Entry], data: Dataset, chosen: Analysis[Any] | None = None
) -> pd.DataFrame:
    """Adjusted Rand indices. Rows with no known or chosen group are left out of that column."""
    weights, table = data.sample.weights, {"Method": [entry.title for entry in entries]}
    rivals: dict[str, Any] = {entry.title: entry.labels for entry in entries}
    if data.groups is not None and data.groups.notna().any():
        rivals["Known groups"] = pd.factorize(data.groups)[0]
    if chosen is not None:
        labels = pd.Series(chosen.labels(), _row_keys(chosen.data))
        if (shared := labels.reindex(_row_keys(data), fill_value=-1).to_numpy()).max() >= 0:
            rivals["Your groups"] = shared
    indices = {
        name: [
            round(adjusted_rand(e.labels[them >= 0], them[them >= 0], weights[them >= 0]), 2)
            for e in entries
        ]
        for name, them in rivals.items()
    }
    return pd.DataFrame(table | indices)


def _row_keys(data: Dataset) -> pd.MultiIndex:
    """A table's row occurs once for each column that is stacked."""
    rows = data.x.index
    stacked = data.selection.stack and data.groups is not None
    return pd.MultiIndex.from_arrays([rows, data.groups if stacked else np.zeros(len(rows))])


def _dissent(entries: list[Entry], data: Dataset) -> Bools:
    """(methods, rows): where each groups differently from the first, once labels are matched."""
    weights = data.sample.weights
    return np.array([unmatched(entries[0].labels, entry.labels, weights) for entry in entries])


def disputed(entries: list[Entry], data: Dataset) -> Bools:
    return np.any(_dissent(entries, data), axis=0)


def disputed_table(entries: list[Entry], data: Dataset) -> pd.DataFrame:
    labels = pd.DataFrame({entry.title: entry.labels + 1 for entry in entries})
    table = pd.concat([labels, data.x.reset_index(drop=True).add_prefix(" ")], axis=1)
    table.insert(0, "Row", data.x.index + 1)
    dissent = _dissent(entries, data)
    is_disputed, titles = dissent.any(axis=0), labels.columns
    table = table[is_disputed]
    others = [", ".join(titles[own]) for own in dissent.T[is_disputed]]
    table.insert(1, f"Differs from {titles[0]}", others)
    return table
