"""Columns that say where a row belongs, and not what was measured in it."""

import re
from collections.abc import Iterator

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.tables.meaning._draft import Draft
from mixcore.tables.meaning._values import is_numeric
from mixcore.tables.reading._kinds import ROW_NAMES, has_unit, is_named_label, is_whole, words_of
from mixcore.tables.reading._spelling import is_number

_LAST_RESULT = re.compile(r"((?:fit_)*)left_out_for( \(.*\))?")
_FEWEST_POSITIONS, _LONG_AXIS, _MOST_AXES = 50, 1e6, 50
_FEWEST_SUBJECTS = 10
_FEWEST_BINS = 8


def pass_over_results(draft: Draft) -> None:
    """Exported rows end in a fit's results, which run from "group" to "left_out_for"."""
    order = list(draft.table.frame)
    for end, name in enumerate(order):
        if found := _LAST_RESULT.fullmatch(name):
            first = f"{found[1]}group{found[2] or ''}"
            added = order[order.index(first) : end + 1] if first in order else []
            draft.aside.update(added)
            numeric = [other for other in added if is_numeric(draft.table, other) and other != name]
            draft.pass_over(numeric, "an earlier fit added it")


def pass_over_positions(draft: Draft) -> None:
    """Such as those on a genome. A few whole numbers just before them say on which chromosome."""
    order = list(draft.table.frame)
    for name in draft.candidates if len(draft.table.frame) >= _FEWEST_POSITIONS else ():
        if has_unit(name) or not _are_positions(name, draft.values(name)):
            continue
        draft.pass_over([name], "its large whole numbers look like positions")
        before = order[max(0, order.index(name) - 1)]
        if name in draft.passed_over and before in draft.candidates:
            values = draft.values(before)
            if is_whole(values) and len(np.unique(values)) <= min(_MOST_AXES, len(values) / 2):
                draft.pass_over(
                    [before],
                    f"it names the sequence, such as a chromosome, for the positions in '{name}'",
                )


def _are_positions(name: str, values: Floats) -> bool:
    """Unless they are named so, they must lie evenly along an axis, as few measurements do."""
    if len(values) < _FEWEST_POSITIONS or values.max() < _LONG_AXIS or not is_whole(values):
        return False
    if words_of(name)[-1] in ("pos", "position"):
        return True
    places = np.unique(values) / values.max()
    unevenness = np.abs(places - np.linspace(0, 1, len(places))).max()
    return len(places) > 0.95 * len(values) and bool(unevenness < 1.4 / np.sqrt(len(places)))


def remarks(draft: Draft) -> Iterator[str]:
    if not draft.has("frequency"):
        yield from _on_subjects(draft)
        yield from _on_histograms(draft)


def _on_subjects(draft: Draft) -> Iterator[str]:
    frame, kinds = draft.table.frame, draft.table.kinds
    names = [n for n in frame if kinds[n] == "identifier" and is_named_label(n)]
    names = [name for name in names if name not in (ROW_NAMES, "rownames", "Unnamed: 0")][:3]
    sizes = {name: (frame[name].nunique(), frame[name].count()) for name in names}
    if sizes:
        name = max(sizes, key=lambda name: sizes[name][0])
        n_subjects, n_rows = sizes[name]
        if _FEWEST_SUBJECTS <= n_subjects <= 0.8 * n_rows:
            yield (
                f"The values of '{name}' repeat: there are {n_subjects:,} different values in "
                f"{n_rows:,} rows. Each row is fitted as a separate subject, so if these are "
                "repeated measurements, the evidence is overstated."
            )


def histogram_bins(draft: Draft) -> list[str]:
    """The columns that are named by numbers, if each row holds shares of them."""
    bins = [name for name in draft.table.frame if is_number(name) and is_numeric(draft.table, name)]
    rows = draft.table.frame.head(200)[bins].dropna().to_numpy(float)
    if len(bins) < _FEWEST_BINS or not len(rows) or rows.min() < 0:
        return []
    shares = any(np.allclose(rows.sum(axis=1), whole, rtol=0.025) for whole in (1, 100))
    return bins if shares else []


def _on_histograms(draft: Draft) -> Iterator[str]:
    if bins := histogram_bins(draft):
        yield (
            f"Each row looks like a histogram, with shares of {len(bins):,} classes from "
            f"{bins[0]} to {bins[-1]}. This fit looks for groups of rows. To find groups within "
            "one histogram, give its classes and their shares as two columns."
        )
