"""Two groups' rows along the line that best parts them, and what the rows themselves say there."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import xlogy

from mixcore._shared.arrays import Floats
from mixcore.logconcave.curve import solve_curve

_CUTS = np.linspace(0.05, 0.95, 10)  # of the way from one group to the other
_REACHES = np.array([0.3, 0.6, 1.0, 1.5])  # of a window on a group's top, in its spreads
_BINS = 400


@dataclass(frozen=True, eq=False)
class PairAxis:
    places: Floats  # (n,) rising
    weights: Floats  # (n,) how many rows of the two groups each stands for
    tops: Floats  # (2,) rising: where each group is densest
    widths: Floats  # (2,) the spread there
    separation: float  # the distance between the groups, in their standard deviations
    depth: float  # log of the fitted valley over the lower peak: 0 if there is none
    optimism: float  # what choosing the line for these very rows adds to `scan_statistic`
    loglik: float  # of the fitted groups, at the places

    @cached_property
    def _running(self) -> Floats:
        return np.r_[0.0, np.cumsum(self.weights)]

    def _between(self, lower: Floats, upper: Floats) -> Floats:
        first, last = (np.searchsorted(self.places, end) for end in (lower, upper))
        return self._running[last] - self._running[first]

    @cached_property
    def scan_statistic(self) -> float:
        """By how many standard errors some stretch between the groups is emptier than both tops."""
        gap = self.tops[1] - self.tops[0]
        if gap <= 0:
            return 0.0
        lower, upper = self.tops[0] + gap * np.array(list(combinations(_CUTS, 2))).T
        inside, scores = self._between(lower, upper)[:, None], []
        for top, width, room in zip(
            self.tops, self.widths, (lower - self.tops[0], self.tops[1] - upper), strict=True
        ):
            outward = width * _REACHES
            inward = np.minimum(outward, room[:, None])
            ends = (
                (top - outward, top + inward) if top < lower[0] else (top - inward, top + outward)
            )
            on_top = self._between(*np.broadcast_arrays(*ends))
            odds = (outward + inward) / (upper - lower)[:, None]
            scores.append(_excess(on_top, inside, odds / (1 + odds)).max(axis=1))
        return float(np.minimum(*scores).max()) - self.optimism

    @cached_property
    def single_peak_gain(self) -> float:
        """How much likelier the rows are under the best log-concave density than as fitted.

        Normal components cannot be flat, so they tile a flat top with ripples. This rival can.
        """
        kept = self.weights > 1e-9 * self.weights.max()
        places, weights = self.places[kept], self.weights[kept]
        span = places[-1] - places[0]
        if span <= 0:
            return np.inf
        cells = np.unique(((places - places[0]) / span * 4 * _BINS).round(), return_inverse=True)[1]
        masses = np.bincount(cells, weights)
        x = np.bincount(cells, weights * (places - places[0]) / span) / masses
        knots, heights, _ = solve_curve(x, masses / masses.sum(), None, lambda: None)
        return float(masses @ (np.interp(x, x[knots], heights) - np.log(span))) - self.loglik


def _excess(first: Floats, second: Floats, expected: Floats) -> Floats:
    """The signed root of the likelihood ratio for `first` holding more than its expected share."""
    total = (first + second).clip(1e-300)
    ratio = xlogy(first, first / (total * expected))
    ratio += xlogy(second, second / (total * (1 - expected)))
    return np.sign(first - total * expected) * np.sqrt(2 * ratio.clip(0))


def valley_depth(heights: Floats) -> float:
    """The log of the deepest valley over the lower of the highest points to either side."""
    sides = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    return float((heights - sides).min())
