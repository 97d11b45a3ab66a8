"""Every method that suits the data, on the same rows and the same folds."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.results import Fit
from mixcore._shared.tasks import Callback, stage
from mixcore.analysis.dataset import Dataset
from mixcore.analysis.executor import operator_executor
from mixcore.analysis.methods import METHODS
from mixcore.analysis.methods.mixing import are_counts
from mixcore.inference.comparison import HeldOut, adjusted_rand, held_out, unmatched
from mixcore.logconcave import ROW_LIMITS

MUST_BE_TOLD = ("npem", "logconcave")  # the number of groups


@dataclass(frozen=True, eq=False)
class Entry:
    title: str
    fit: Fit
    n_groups: int
    labels: Ints
    seconds: float
    held_out: HeldOut


def suitable_methods(data: Dataset) -> list[str]:
    counts = data.n_columns == 1 and are_counts(data.x.to_numpy()) and data.x.iloc[:, 0].min() < 5
    methods = ["gaussian", *["npmle"] * bool(counts), "npem", "sieve"]
    return methods + ["logconcave"] * (data.n_columns in ROW_LIMITS)


def enter(method: str, data: Dataset, n_groups: int, progress: Callback) -> Entry | str:
    """One method's result, or why it has none. `n_groups` is for those that must be told."""
    kind, report = METHODS[method], stage(progress, 0, 0.6, f"Fitting: {METHODS[method].title}")
    options = kind.options_type(**({"n_components": n_groups} if method in MUST_BE_TOLD else {}))
    began = time.perf_counter()
    try:
        analysis = kind(data, options, lambda key, work: work(report))
        seconds = time.perf_counter() - began
        scoring = stage(progress, 0.6, 1, f"Cross-validating: {kind.title}")
        scores = held_out(analysis.fit, progress=scoring, executor=operator_executor())
    except InputError as error:
        return f"{kind.title} has no result. {error}"
    return Entry(kind.title, analysis.fit, analysis.n_clusters, analysis.labels(), seconds, scores)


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


def verdict(entries: list[Entry]) -> str:
    best = max(entries, key=lambda entry: entry.held_out.mean)
    gaps = [best.held_out.minus(entry.held_out) for entry in entries if entry is not best]
    close = sum(gap.mean <= 2 * gap.standard_error for gap in gaps)
    fewest, most = (pick(entry.n_groups for entry in entries) for pick in (min, max))
    counts = (
        f"{fewest} to {most} groups" if fewest < most else f"{most} group{'s' * (most > 1)} each"
    )
    return (
        f"The methods give {counts}. {best.title} predicts held-out rows best, and {close} of the "
        f"other {len(gaps)} {'is' if close == 1 else 'are'} within two standard errors of it."
    )


def agreement_table(entries: list[Entry], data: Dataset) -> pd.DataFrame:
    """Adjusted Rand indices. Rows with no known group are left out of that column only."""
    weights, table = data.backdrop.sample.weights, {"Method": [entry.title for entry in entries]}
    rivals: dict[str, Any] = {entry.title: entry.labels for entry in entries}
    if data.groups is not None and data.groups.notna().any():
        rivals["Known groups"] = pd.factorize(data.groups)[0]
    indices = {
        name: [
            round(adjusted_rand(e.labels[them >= 0], them[them >= 0], weights[them >= 0]), 2)
            for e in entries
        ]
        for name, them in rivals.items()
    }
    return pd.DataFrame(table | indices)


def disputed(entries: list[Entry], data: Dataset) -> Bools:
    """The rows that some method groups differently from the first, once labels are matched."""
    weights = data.backdrop.sample.weights
    return np.any(
        [unmatched(entries[0].labels, entry.labels, weights) for entry in entries], axis=0
    )


def disputed_table(entries: list[Entry], data: Dataset) -> pd.DataFrame:
    labels = pd.DataFrame({entry.title: entry.labels + 1 for entry in entries})
    table = pd.concat([labels, data.x.reset_index(drop=True).add_prefix(" ")], axis=1)
    table.insert(0, "Row", data.x.index + 1)
    return table[disputed(entries, data)]
