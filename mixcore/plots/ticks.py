"""An axis that is drawn on a scale, and read in the data's own units."""

from typing import Any

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.phrases import written
from mixcore._shared.scales import Scale
from mixcore.plots.chart import axis, named_ticks

_LEAST_GAP = 0.1  # between ticks, as a share of the axis
_STEPS = ((1,), (1, 5), (1, 2, 5))  # round numbers, the roundest first


def scaled_axis(title: str, scale: Scale, span: Data) -> dict[str, Any]:
    """`span` is on the scale."""
    if scale.name is None:
        return axis(title, span)
    ticks = round_ticks(scale, span)
    labels = [written(tick, 10) for tick in ticks]
    spacing = scale.title.partition(" ")[2].replace("logarithmic", "log")
    return axis(f"{title} ({spacing})", span, **named_ticks(labels, scale.forward(ticks)))


def round_ticks(scale: Scale, span: Data) -> Floats:
    """The roundest values in the data's units that leave room for each other on the scale."""
    start, end = span
    low, high = scale.inverse(np.array([start, end], dtype=float)).clip(-1e300, 1e300)
    top = int(np.ceil(np.log10(max(high, -low, 1e-300))))
    bottom = int(
        np.floor(np.log10(low if low > 0 else max(scale.offset, 1e-3 * max(high, -low), 1e-300)))
    )
    powers = 10.0 ** np.arange(top, bottom - 1, -1)
    offers = [np.zeros(1)] if low <= 0 else []
    offers += [np.array([0.5])] if scale.high == 1 else []
    for steps in _STEPS:
        rounds = np.outer(powers, steps).ravel()
        if np.isinf(scale.low):
            rounds = np.column_stack([rounds, -rounds]).ravel()
        offers.append(np.column_stack([rounds, 1 - rounds]).ravel() if scale.high == 1 else rounds)
    chosen = _spaced(scale, start, end, np.concatenate(offers))
    if len(chosen) < 4:  # over a short stretch any scale is nearly straight
        step = 10.0 ** np.floor(np.log10(max(high - low, 1e-300) / 3))
        evens = [
            every * np.arange(np.ceil(low / every), high / every)
            for every in step * np.array([10, 5, 1])
        ]
        rivals = _spaced(scale, start, end, np.concatenate(evens)), chosen
        chosen = min(rivals, key=lambda at: np.diff(np.sort([*span, *scale.forward(at)])).max())
    return np.sort(chosen)


def _spaced(scale: Scale, start: float, end: float, offers: Floats) -> Floats:
    places = (scale.forward(offers) - start) / (end - start)
    taken: list[int] = []
    for offer in np.flatnonzero(
        (places >= 0) & (places <= 1) & ((offers >= 0) | np.isinf(scale.low))
    ):
        if (np.abs(places[taken] - places[offer]) >= _LEAST_GAP).all():
            taken.append(int(offer))
    return offers[taken]
