"""Each class's item probabilities or means, side by side across the items."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import number
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.inference.item_profiles import Entry, item_profile
from mixcore.plots.chart import (
    Chart,
    Trace,
    axes,
    axis,
    dots,
    faded,
    inks_for,
    joined,
    line,
    named_ticks,
    segments,
)
from mixcore.plots.names import group_label

_MOST_ENTRIES = 40  # with more, each item keeps only the level that parts the classes most
_GAP = 0.7  # between items that have several entries
_NAME_LENGTH = 22


def item_profile_chart(
    fit: FiniteFit | GroupFit, intervals: Floats | None = None, colours: Ints | None = None
) -> Chart:
    """`intervals` are from `profile_intervals`. Entries of different kinds are standardised."""
    entries, values = item_profile(fit)
    is_thinned = len(entries) > max(_MOST_ENTRIES, fit.data.n_columns)
    if is_thinned:
        kept = _most_telling(entries, values, fit.weights)
        entries, values = [entries[j] for j in kept], values[:, kept]
        intervals = None if intervals is None else intervals[:, kept]
    names, columns = fit.data.names, np.array([entry.column for entry in entries])
    kinds, k = {entry.kind for entry in entries}, len(values)
    centres, spreads = np.zeros(len(entries)), np.ones(len(entries))
    if kinds == {"probability"}:
        title, up = "Item probabilities", axis("Probability", (-0.03, 1.03), tickformat=".0%")
    elif kinds == {"level"} and _share_a_range(fit):
        title, up = "Item means", axis("Mean level")
    else:
        title, up = "Profiles of the groups", axis("Standard deviations from the mean")
        centres, spreads = np.array([(entry.centre, entry.spread) for entry in entries]).T
    title += " (one level of each item)" * is_thinned
    has_levels = len(set(columns)) < len(columns)
    places = np.arange(len(entries)) + _GAP * has_levels * columns
    is_split = has_levels and kinds == {"probability"}  # a line then joins one item's levels
    runs = np.split(np.arange(len(entries)), np.flatnonzero(np.diff(columns) * is_split) + 1)
    traces: list[Trace] = []
    for j, (own, ink) in enumerate(zip(values, inks_for(k, colours), strict=True)):
        x = places + (intervals is not None) * 0.4 * ((j + 0.5) / k - 0.5)
        y = (own - centres) / spreads
        hover = [
            f"Group {j + 1}: {_title(entry, names)}, {_written(entry, value)}"
            for entry, value in zip(entries, own, strict=True)
        ]
        if intervals is not None:
            low, high = (intervals[j].T - centres) / spreads
            traces.append(line(segments(x, low, x, high), ink, width=1.5))
            hover = [
                f"{text} ({_written(entry, a)} to {_written(entry, b)})"
                for text, entry, (a, b) in zip(hover, entries, intervals[j], strict=True)
            ]
        name = group_label(j, fit.weights[j]) if k > 1 else ""
        traces += [
            line(joined(np.c_[x[run], y[run]] for run in runs), faded(ink, 0.55), width=1.5),
            dots((x, y), ink, name, size=8 if len(entries) <= 24 else 6, hover=hover),
        ]
    if "range" not in up:
        drawn = np.concatenate([trace["y"] for trace in traces])
        low, high = np.nanmin(drawn), np.nanmax(drawn)
        margin = 0.06 * (high - low) or 0.5
        up["range"] = [float(low - margin), float(high + margin)]
    across = axis("", (places[0] - 0.6, places[-1] + 0.6), **_ticks(entries, places, names))
    return Chart(
        title + ("" if intervals is None else ", with 95% intervals"), traces, axes(across, up)
    )


def _most_telling(entries: Sequence[Entry], values: Floats, weights: Floats) -> list[int]:
    """For each column, the position of the entry that varies most between the classes."""
    between = weights @ np.square(values - [entry.centre for entry in entries])
    best = {entries[j].column: int(j) for j in np.argsort(between, kind="stable")}
    return sorted(best.values())


def _share_a_range(fit: FiniteFit | GroupFit) -> bool:
    widths = np.nanmax(fit.data.values, axis=0) - np.nanmin(fit.data.values, axis=0)
    return bool(widths.max() <= 2 * widths.min())


def _title(entry: Entry, names: Sequence[str]) -> str:
    return f"{names[entry.column]} = {entry.level}" if entry.level else names[entry.column]


def _written(entry: Entry, value: float) -> str:
    if entry.kind == "probability":
        return f"{value:.0%}"
    return number(float(entry.scale.inverse(np.array([value]))[0]))


def _short(text: str) -> str:
    """The end is kept, since the items of a questionnaire often differ only there."""
    return text if len(text) <= _NAME_LENGTH else f"{text[: _NAME_LENGTH - 6]}…{text[-5:]}"


def _ticks(entries: Sequence[Entry], places: Floats, names: Sequence[str]) -> dict[str, Any]:
    short = [*map(_short, names)]
    texts = [_title(entry._replace(level=_short(entry.level)), short) for entry in entries]
    angle = -90 if len(texts) > 24 else -40 if sum(map(len, texts)) > 66 else "auto"
    # Plotly would hide a slanted first label that reaches the chart's edge.
    style = {"tickangle": angle, "ticklabeloverflow": "allow", "showgrid": False, "zeroline": False}
    return named_ticks(texts, places) | style
