"""Recorded values as the intervals that they stand for."""

from dataclasses import dataclass, field, replace

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.sample import Sample


@dataclass(frozen=True, eq=False)
class Rounding:
    """Each of `levels` stands for its row of `bounds`, and any other value for ± half a `step`."""

    step: float = 0.0
    levels: Floats = field(default_factory=lambda: np.empty(0))  # (m,) rising
    bounds: Floats = field(default_factory=lambda: np.empty((0, 2)))
    limits: Floats | None = None  # (2, d): in several columns, values beyond these are censored

    def __call__(self, rows: Sample) -> Sample:
        if self.limits is not None:
            return self._censored(rows, *self.limits)
        if not self.step and not len(self.levels):
            return rows
        x, ends = rows.values[:, 0], rows.ends
        widened = x[:, None] + [-self.step / 2, self.step / 2]
        if len(self.levels):
            nearest = np.searchsorted(self.levels, x).clip(max=len(self.levels) - 1)
            widened = np.where((self.levels[nearest] == x)[:, None], self.bounds[nearest], widened)
        return replace(rows, bounds=np.where(ends[:, :1] == ends[:, 1:], widened, ends))

    @staticmethod
    def _censored(rows: Sample, floors: Floats, ceilings: Floats) -> Sample:
        ranges = np.stack([rows.values] * 2, axis=1) if rows.ranges is None else rows.ranges
        lower, upper = ranges[:, 0], ranges[:, 1]
        is_low, is_high = upper <= floors, lower >= ceilings
        lower = np.select([is_low, is_high], [-np.inf, ceilings], lower)
        upper = np.select([is_low, is_high], [floors, np.inf], upper)
        values = np.select([is_low, is_high], [floors, ceilings], rows.values)
        return replace(rows, values=values, ranges=np.stack([lower, upper], axis=1))
