"""Numbers such as -99 that stand for a missing value."""

import re

import numpy as np

from mixcore._shared.arrays import Floats

# Surveys write 97, 98 and 99 or -7, -8 and -9; instruments write the ends of their range.
_CODE = re.compile(
    r"-?(?:9+(?:\.9+)?|9+[5-8]|8{2,}|7{2,}|6{3,})|-[1-8]|-3276[78]|32767|-?[0-9.]+e\+3[0-9]+"
)
_SURE = re.compile(r"-99+(?:\.9+)?|999+(?:\.9+)?|-3276[78]|.*e.*")  # even in a single row
_MOST_CODES = 4  # at each end


def _written(value: float) -> str:
    return f"{value:.7g}" if abs(value) > 1e15 or value != int(value) else str(int(value))


def missing_codes(values: Floats) -> list[float]:
    """The customary codes that repeat, and lie far outside all the other values."""
    ends = np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)
    if np.isnan(ends[0]) or not any(_CODE.fullmatch(_written(end)) for end in ends):
        return []
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    n_low, n_high = _leading_codes(levels), _leading_codes(levels[::-1])
    # As many as can be are taken from the two ends at once, since one code would hide another.
    choices = [(low, high) for low in range(n_low + 1) for high in range(n_high + 1)]
    for low, high in sorted(choices, key=sum, reverse=True):
        rest = levels[low : len(levels) - high]
        sides = [
            side
            for side in (np.arange(low), np.arange(len(levels) - high, len(levels)))
            if len(side)
        ]
        has_range = len(rest) > 2 or rest.tolist() in ([0, 1], [1, 2])  # as yes and no are coded
        if has_range and all(_are_codes(levels[s], counts[s].sum(), rest) for s in sides):
            return [float(levels[index]) for side in sides for index in side]
    return []


def _leading_codes(levels: Floats) -> int:
    customary = [bool(_CODE.fullmatch(_written(level))) for level in levels[:_MOST_CODES]]
    return [*customary, False].index(False)


def _are_codes(codes: Floats, n_rows: int, rest: Floats) -> bool:
    sure = all(_SURE.fullmatch(_written(code)) for code in codes)
    if n_rows < (1 if sure else 3 if np.abs(codes).max() < 10 and codes[0] > 0 else 2):
        return False
    gap = max(codes[0] / 2 - rest[-1] / 2, rest[0] / 2 - codes[-1] / 2)
    # Among many values that are never negative, the sign is distance enough. Not so where -1 is
    # merely the next step down a short scale.
    impossible = (
        codes[-1] < 0 <= rest[0] and (len(rest) > 20 or rest[0] - codes[-1] >= 2) and len(rest) > 5
    )
    return bool(impossible or gap >= rest[-1] / 2 - rest[0] / 2)
