"""What the Overview assumed about the columns: their scales, and how they were recorded."""

import numpy as np

from mixcore._shared.phrases import counted, listed
from mixcore._shared.scales import RAW, Scale
from mixcore.datasets.dataset import Dataset
from mixcore.groups import summary
from mixcore.groups.result import GroupFit
from mixcore.groups.selection import FEW_LEVELS


def _few(columns: list[str]) -> str:
    return listed(columns) if len(columns) < 3 else counted(len(columns), "column")


def _phrase(treatment: str, n_columns: int) -> str:
    return treatment.replace("measurement", "measurements" if n_columns > 1 else "a measurement")


def on_scales(fit: GroupFit) -> str:
    """With the treatment of the columns that are no plain measurements."""
    if fit.treatment is None:
        return _scales_in_words(fit)
    by_treatment: dict[str, list[str]] = {}
    for name, treatment in fit.treatments.items():
        by_treatment.setdefault(treatment, []).append(name)
    parts = [f"{_few(own)} as {_phrase(how, len(own))}" for how, own in by_treatment.items()]
    said = f"We treated {listed(parts)}."
    has_scales = any(scale is not RAW for scale in fit.fitted_scales)
    return f"{said} {_scales_in_words(fit)}" if has_scales else said


def _scales_in_words(fit: GroupFit) -> str:
    by_scale: dict[Scale, list[str]] = {}
    for name, scale in zip(fit.data.names, fit.fitted_scales, strict=True):
        by_scale.setdefault(scale, []).append(name)
    if fit.is_discrete:
        return "The values are treated as counts."
    if (family := fit.model.family) in ("gamma", "beta"):
        return f"Fitted with {family} distributions, which allow for skew without a transformation."
    if list(by_scale) == [RAW]:
        return "The values are not transformed."
    if len(by_scale) == 1:
        return f"Fitted on {next(iter(by_scale)).title}."
    parts = [f"{_few(own)} on {scale.title}" for scale, own in by_scale.items() if scale is not RAW]
    return f"Fitted with {listed(parts)}."


def on_recording(fit: GroupFit, data: Dataset) -> list[str]:
    """What was made of the way in which the values were written."""
    said = []
    if fit.recording.is_diluted:
        said.append("The values are steps of a dilution series.")
    elif fit.recording.heap:
        said.append(f"The values are heaped on multiples of {summary.exact(fit.recording.heap)}.")
    elif fit.recording.step and len(fit.recording.rounding.levels) and not fit.is_discrete:
        said.append(f"The values are rounded to {fit.recording.step:.6g}.")
    if fit.data.bounds is not None:
        ranges = fit.data.weights @ (fit.data.bounds[:, 0] < fit.data.bounds[:, 1])
        some = "All" if ranges > fit.data.total - 0.5 else f"{ranges:,.0f} of"
        said.append(
            f"{some} {fit.data.total:,.0f} values are censored: they are known only as a "
            "limit or a range."
        )
    if fit.data.ranges is not None:
        is_range = fit.data.cell_states == 1
        named = _few([fit.data.names[j] for j in np.flatnonzero(is_range.any(axis=0))])
        said.append(
            f"The limits and ranges in {named} ({is_range.sum():,} in all) are treated as censored."
        )
    if n_partial := int(np.isnan(fit.data.values).any(axis=1).sum()):
        said.append(
            f"Rows with missing values ({n_partial:,}) are fitted on the values that they have."
        )
    if fit.data.n_columns > 1 and (coarse := _coarse_columns(data)):
        take = "takes" if len(coarse) == 1 else "take"
        named = listed(coarse) if len(coarse) < 3 else counted(len(coarse), "column")
        said.append(
            f"{named} {take} only a few values, and we do not count the gaps between those "
            "values as evidence of groups."
        )
    n_measured = len(fit.treatment.measurements) if fit.treatment else fit.data.n_columns
    if (axes := fit.searched.data.n_columns) < n_measured:
        first = fit.searched.data.names[0]
        alone = f"The groups were found in '{first}' alone."
        condensed = f"The columns were reduced to {counted(axes, 'direction')}."
        said.append(alone if first in fit.data.names else condensed)
    return said


def _coarse_columns(data: Dataset) -> list[str]:
    if "n_levels" not in data.derived:
        data.derived["n_levels"] = data.x.nunique()
    counts = data.derived["n_levels"]
    few = counts[counts < min(FEW_LEVELS, len(data.x) / 3)]
    return [f"'{name}'" for name in few.index if name not in data.item_types]
