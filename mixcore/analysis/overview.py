"""The Overview's fit, from which the other methods take their scales and number of groups."""

from dataclasses import replace
from typing import Any

from mixcore._shared.scales import RAW
from mixcore._shared.tasks import Callback
from mixcore.analysis.job import Job
from mixcore.analysis.methods.base import Compute
from mixcore.cluster import operator_executor
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.rows import Rows
from mixcore.groups.finding import find_groups
from mixcore.groups.result import GroupFit


def overview_of(data: Dataset, compute: Compute) -> GroupFit:
    """Of the rows in their own units. Methods that are given the same rows share one fit."""
    raw, scale = data.raw, data.selection.scale_argument("auto")
    selection = replace(data.selection, scale=None, log=False, axes=None)
    key = data.key[:2], selection, len(raw), raw.bounds is None, repr(scale), "overview"
    return compute(key, Job(_groups_in, raw, scale))


def _groups_in(rows: Rows, scale: Any, progress: Callback) -> GroupFit:
    return find_groups(rows.sample(), scale, progress=progress, executor=operator_executor())


def on_chosen_scales(data: Dataset, compute: Compute) -> Dataset:
    """For a method that cannot choose scales itself: the Overview's, if "auto" is asked for.

    A column stays as it is if some of its values have no place on that scale.
    """
    if data.selection.scale != "auto" or data.transform.rescales:
        return data
    columns = zip(overview_of(data, compute).scales, data.raw.x.to_numpy().T, strict=True)
    scales = [s if not s.offset and s.allows(values).all() else RAW for s, values in columns]
    return compute((data.key, "chosen scales"), lambda _: data.on_scales(scales))
