"""The data layer of a dataset: its rows, as they are drawn behind any fit."""

from mixcore.datasets.dataset import Dataset
from mixcore.plots.data_layer import DataLayer


def layer_of(data: Dataset) -> DataLayer:
    """One for each dataset, so that its histograms and axes are worked out once."""
    if "layer" not in data.derived:
        data.derived["layer"] = _new_layer(data)
    return data.derived["layer"]


def _new_layer(data: Dataset) -> DataLayer:
    if (projection := data.transform.projection) is not None:
        return DataLayer(data.sample, data.truth, has_axes=not projection.purpose)
    return DataLayer(data.sample, data.truth, data.scales, tuple(map(str, data.raw.x)))
