"""The Overview's fit, from which the other methods take their scales and number of groups."""

from dataclasses import replace
from typing import Any

import numpy as np

from mixcore._shared.errors import InputError
from mixcore._shared.tasks import Callback
from mixcore.analysis.job import Job
from mixcore.analysis.methods.base import Compute
from mixcore.cluster import ClusterError, operator_executor
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.rows import TableRows
from mixcore.datasets.selection import EVERYTHING, Accepts, ScaleName, Selection
from mixcore.datasets.source import Source
from mixcore.groups.finding import find_groups
from mixcore.groups.result import GroupFit
from mixcore.groups.summary import in_words

_FEW = 0.02  # of the rows
_VAST, _USUAL_SUBSAMPLE = 120_000, 50_000  # rows; in that many, a group of 0.1% still has 50


def overview_of(data: Dataset, compute: Compute) -> GroupFit:
    """Of the rows in their own units. Methods that are given the same rows share one fit."""
    raw, scale = data.raw, data.selection.scale_argument("auto")
    selection = replace(data.selection, scale=None, log=False, axes=None)
    key = (
        data.key[:2],
        data.part,
        selection,
        len(raw),
        raw.intervals is None,
        repr(scale),
        "overview",
    )
    return compute(key, Job(_groups_in, raw, scale, data.told_types))


def populations_in(data: Dataset, compute: Compute) -> int | None:
    """The Overview's number of groups, or None if it cannot fit these rows."""
    try:
        return overview_of(data, compute).n_components
    except ClusterError:
        raise
    except InputError:
        return None


def populations_phrase(count: int) -> str:
    return "one population" if count == 1 else f"{in_words(count)} groups"


def _groups_in(rows: TableRows, scale: Any, types: dict[str, str], progress: Callback) -> GroupFit:
    executor = operator_executor()
    return find_groups(rows.sample(), scale, types=types, progress=progress, executor=executor)


def usual_subsample(source: Source, selection: Selection) -> int | None:
    """How many rows of a vast table the Overview fits unasked. One column is fitted on bins."""
    is_vast = len(source.table.frame) > _VAST and selection.n_fitted > 1
    return _USUAL_SUBSAMPLE if is_vast else None


def overview_rows(source: Source, selection: Selection) -> tuple[Selection, Accepts]:
    """What to `select` for the Overview of the values alone, whatever a method will fit of them."""
    subsample = usual_subsample(source, selection)
    return replace(selection, subsample=subsample, axes=None), replace(EVERYTHING, known=())


def chosen_scales(data: Dataset, compute: Compute) -> tuple[ScaleName, ...] | None:
    """The Overview's, for a method that cannot choose scales itself. None if all are plain."""
    return scales_of(overview_of(data, compute), data)


def scales_of(fit: GroupFit, data: Dataset) -> tuple[ScaleName, ...] | None:
    """Rows with no place on a scale will be left out. If they are many, the column stays plain."""
    names: list[Any] = []
    for scale, values in zip(fit.scales, data.raw.x.to_numpy().T, strict=True):
        lost = np.average(~scale.allows(values), weights=data.weights)
        names.append(scale.name if scale.name and not scale.offset and lost < _FEW else "none")
    return None if set(names) == {"none"} else tuple(names)
