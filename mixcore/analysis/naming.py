"""Names follow their groups through a refit by their rows, and onto another table by their centres.

A name whose group has no clear match is left unplaced.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.phrases import listed
from mixcore.analysis.methods.base import Analysis
from mixcore.analysis.presentation import Anchor, Presentation
from mixcore.datasets.source import Source
from mixcore.datasets.usable import usable_rows

_LANDMARKS, _FEWEST_LANDMARKS = 24, 3
_MOST_COLUMNS = 4
_WIDER = 1.4  # groups that have grown this much wider have probably been merged
_MAJORITY = 2 / 3  # of the old group's rows that the new one holds, and the reverse


class NamedGroup(NamedTuple):
    name: str
    table: str  # a mark of the table that it was named in
    size: int  # its rows there
    landmarks: tuple[int, ...]  # the positions of some, spread evenly through it
    reach: float  # half the distance to the nearest other group, in standard deviations
    centre: tuple[tuple[str, float, float], ...]  # a column, the mean there, and the SD in groups


def present(analysis: Analysis[Any], source: Source, chosen: Presentation) -> None:
    """Give the analysis the user's names and cut-off, as far as they apply to its fit."""
    if chosen.line_column not in (None, analysis.data.raw.x.columns[0]):
        chosen = replace(chosen, line=None)
    names, unplaced = list(chosen.names), []
    if chosen.named:
        names = [""] * analysis.n_clusters
        for group, place in zip(chosen.named, _places(analysis, source, chosen.named), strict=True):
            if place is None:
                unplaced.append(group[0])
            else:
                names[place] = group[0]
    elif len(names) not in (0, analysis.n_clusters):
        unplaced = [name for name in names if name]
    analysis.presentation = replace(chosen, names=tuple(names))
    is_whole = not analysis.data.part  # inside a group, the others' names are not missed
    analysis.unplaced_names = _caution(unplaced) if unplaced and is_whole else None


def _caution(names: Sequence[str]) -> Caution:
    quoted = listed([f"'{name}'" for name in names])
    which = f"name {quoted} is" if len(names) == 1 else f"names {quoted} are"
    text = (
        f"The {which} not used, because no group of this fit clearly matches the group that "
        "was named."
    )
    return Caution("unplaced_names", text)


def anchored(analysis: Analysis[Any], source: Source, names: Sequence[str]) -> tuple[Anchor, ...]:
    """These names for the present groups, and the earlier names that have no place among them."""
    earlier = analysis.presentation.named
    places = _places(analysis, source, earlier) if earlier else []
    kept = [g for g, at in zip(earlier, places, strict=True) if at is None and g[0] not in names]
    data, labels = analysis.data, analysis.labels()
    means, spreads = _profile(analysis)
    scores = (means / spreads).fillna(0.0)
    telling = scores.std(ddof=0).sort_values(ascending=False, kind="stable").index[:_MOST_COLUMNS]
    points = scores[telling].to_numpy()
    for group, name in enumerate(names):
        rows = data.x.index[labels == group]
        if not name.strip() or not len(rows):
            continue
        gaps = np.delete(np.linalg.norm(points - points[group], axis=1), group)
        steps = np.unique(((np.arange(_LANDMARKS) + 0.5) / _LANDMARKS * len(rows)).astype(int))
        centre = tuple(
            (str(column), _short(means.at[group, column]), _short(spreads[column]))
            for column in telling
            if pd.notna(means.at[group, column])
        )
        size = round(len(rows) * data.n_usable / len(labels))
        reach = _short(gaps.min() / 2 if len(gaps) else 1.0)
        kept.append((name, _mark(source), size, tuple(map(int, rows[steps])), reach, centre))
    return tuple(kept)


def _short(value: float) -> float:
    return float(f"{value:.6g}")


def _mark(source: Source) -> str:
    return "t" + hashlib.sha256((source.digest + source.key[1]).encode()).hexdigest()[:8]


def _profile(analysis: Analysis[Any]) -> tuple[pd.DataFrame, pd.Series]:
    """Each group's means, and the SDs within groups, in the columns' own units."""
    x, labels = analysis.data.raw.x.reset_index(drop=True), analysis.labels()
    weights = pd.Series(analysis.data.raw.sample().weights)
    counts = x.notna().mul(weights, axis=0)
    means = (x * counts).groupby(labels).sum() / counts.groupby(labels).sum()
    means = means.reindex(range(analysis.n_clusters))
    squares = (x - means.to_numpy()[labels]) ** 2 * counts
    spreads = np.sqrt(squares.sum() / counts.sum())
    return means, np.maximum(spreads, 0.01 * x.std()).fillna(1.0).clip(1e-300)


def _places(analysis: Analysis[Any], source: Source, named: Sequence[Anchor]) -> list[int | None]:
    """For each name its group, or None. No group gets two."""

    def work(_: object) -> list[int | None]:
        groups = [NamedGroup(*anchor) for anchor in named]
        is_same_table = not analysis.data.selection.stack
        own = [group for group in groups if is_same_table and group.table == _mark(source)]
        labels = _landmark_labels(analysis, source, own)
        found = [
            _by_rows(analysis, group, labels) if group in own else _by_centre(analysis, group)
            for group in groups
        ]
        latest = {place: j for j, place in enumerate(found)}
        return [place if latest[place] == j else None for j, place in enumerate(found)]

    key = analysis.fit_key, analysis.clusters.tobytes(), "names", tuple(named)
    return analysis.cached(key, work)


def _landmark_labels(
    analysis: Analysis[Any], source: Source, groups: Sequence[NamedGroup]
) -> dict[int, int]:
    """The present group of each landmark that can have one, whether or not it was fitted."""
    if not groups:
        return {}
    data = analysis.data
    if (assigned := analysis.assigned(source.table, new=False)) is not None:
        return (assigned["group"].dropna() - 1).to_dict()
    rows = usable_rows(source.table, data.selection, data.accepts, analysis.required_scales)[0]
    rows = rows[rows.x.index.isin([row for group in groups for row in group.landmarks])]
    if len(rows):
        rows = data.transform(rows)
        rows = rows[analysis.covers(rows)]
    if not len(rows):
        return {}
    posterior = analysis.by_group(analysis.fit_at(rows).posterior(rows.values))
    return dict(zip(rows.x.index, posterior.argmax(axis=1).tolist(), strict=True))


def _by_rows(analysis: Analysis[Any], group: NamedGroup, labels: dict[int, int]) -> int | None:
    seen: Ints = np.array([labels[row] for row in group.landmarks if row in labels], dtype=int)
    if len(seen) < min(_FEWEST_LANDMARKS, len(group.landmarks)) or not len(seen):
        return None
    counts = np.bincount(seen)
    best = int(counts.argmax())
    shared = group.size * counts[best] / len(group.landmarks)
    size = np.mean(analysis.labels() == best) * analysis.data.n_usable
    return best if counts[best] >= _MAJORITY * len(seen) and shared >= _MAJORITY * size else None


def _by_centre(analysis: Analysis[Any], group: NamedGroup) -> int | None:
    """The one group that lies nearer to it than its neighbours did, if the groups are as tight."""
    means, present_spreads = _profile(analysis)
    if not group.centre or any(column not in means for column, _, _ in group.centre):
        return None
    columns, centre, spreads = zip(*group.centre, strict=True)
    if (present_spreads[list(columns)].to_numpy() > _WIDER * np.array(spreads)).any():
        return None
    gaps: Floats = (means[list(columns)].to_numpy() - centre) / np.clip(spreads, 1e-300, None)
    near = np.flatnonzero(np.linalg.norm(gaps, axis=1) < _MAJORITY * group.reach)
    return int(near[0]) if len(near) == 1 else None
