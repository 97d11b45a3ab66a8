"""The inputs of a mixture tree, given the groups that `explore` found.

The tree's components all have one shape, so it works best when the groups do too. It therefore uses
the scales that make the groups normal and their within-group covariance, and it treats tied values
as the intervals that they stand for.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import eigh, null_space

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import merge_ties, weighted_moments, weighted_quantiles
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale, on_scales, scale_named
from mixcore._shared.validation import as_sample
from mixcore.datasets.rows import Projection, TableRows, Transform
from mixcore.finite.rounding import Rounding
from mixcore.groups.candidates import Scales
from mixcore.groups.finding import find_groups
from mixcore.groups.result import GroupFit

MOST_DIRECTIONS = 3
_KEPT, _FAR = 0.8, 5.0  # a view must keep this share of the gap between two groups, or so many SDs
_NARROW = 0.1  # in the narrowest group's SDs: a range that is shorter is as good as its middle
_MANY_TIED = 0.02  # the share of rows in ranges from which the ranges are worth fitting
# In several columns δ = 1 is the groups' own spread. Finer levels are slow, so are kept in reserve.
_USUAL_FINEST, N_USUAL_LEVELS, _N_RESERVE = {2: 0.15, 3: 0.4}, 26, 7
_FINEST_IF_TIED, _PILE, _PILE_ROWS = 0.4, 0.2, 10  # if one value has this share, and so many rows
_N_RANGED_LEVELS = 40


@dataclass(frozen=True, eq=False)
class Ranging(Transform):
    """Takes one column to ranges on its scale. It has a place for every value."""

    rounding: Rounding = Rounding()  # noqa: RUF009  (it is frozen)
    inner: tuple[float, float] = (-np.inf, np.inf)  # on the scale: the data's finite extremes

    def __call__(self, rows: TableRows) -> TableRows:
        sample, (scale,) = rows.sample(), self.scales
        ends = self.rounding(sample).ends
        lower, upper = _placed(ends, scale).T
        name = scale.label(str(rows.x.columns[0]))
        bounds = Intervals(
            np.where(lower == np.inf, self.inner[1], lower),
            np.where(upper == -np.inf, self.inner[0], upper),
            name=name,
        )
        return replace(rows, x=pd.DataFrame({name: bounds.points()}, rows.x.index), bounds=bounds)


def _placed(ends: Floats, scale: Scale) -> Floats:
    """On the scale. A range that reaches an end of its domain is open there."""
    return np.select(
        [ends <= scale.low, ends >= scale.high], [-np.inf, np.inf], scale.forward(ends)
    )


@dataclass(frozen=True, eq=False)
class SieveInputs:
    transform: Transform
    values: pd.DataFrame | Intervals  # the rows that the groups were found in, transformed
    cov: Floats | None = None  # None leaves it and the levels to `sieve`
    deltas: Floats | None = None
    stops_for_ties: bool = False


def sieve_inputs_for(
    x: Data, weights: Data, *, scale: Scales = "auto", ranges: bool = True
) -> SieveInputs:
    """For exported scripts. `scale` is "auto", or a name for each column."""
    found = find_groups(as_sample(x, weights, allow_intervals=True), scale)
    scales = tuple(map(scale_named, scale)) if isinstance(scale, list) else None
    return sieve_inputs_of(found, scales, ranges=ranges)


def sieve_inputs_of(
    found: GroupFit, scales: tuple[Scale, ...] | None = None, *, ranges: bool = True
) -> SieveInputs:
    """The `scales` are by default those that were found. `ranges=False` keeps values exact."""
    sample = found.data
    x = pd.DataFrame(sample.values, columns=list(sample.names))
    rows = TableRows(x, sample.weights, None, None if sample.bounds is None else sample.intervals)
    scales = scales or found.scales
    if sample.n_columns == 1:
        return _along_one(found, rows, scales[0], ranges=ranges)
    transform, within = Transform(scales), found.within_covariance
    if sample.n_columns > 2:
        projection = _directions(found, on_scales(sample.values, scales))
        transform, within = Transform(scales, projection=projection), np.eye(len(projection.axes.T))
    values = transform(rows).x
    stretch = eigh(weighted_moments(values.to_numpy(), sample.weights)[1], within)[0][-1]
    top, steps = 3 * max(stretch, 1), np.arange(N_USUAL_LEVELS + _N_RESERVE) / (N_USUAL_LEVELS - 1)
    if _has_piles(sample):
        deltas = np.geomspace(top, _FINEST_IF_TIED, N_USUAL_LEVELS)
        return SieveInputs(transform, values, within, deltas, stops_for_ties=True)
    return SieveInputs(transform, values, within, top * (_USUAL_FINEST[len(within)] / top) ** steps)


def _has_piles(sample: Sample) -> bool:
    """Cross-validation would then reward ever narrower components, centred on each point mass."""
    columns = (merge_ties(column[:, None], sample.weights)[1] for column in sample.values.T)
    return any(counts.max() > max(_PILE * sample.total, _PILE_ROWS) for counts in columns)


def _along_one(found: GroupFit, rows: TableRows, scale: Scale, *, ranges: bool) -> SieveInputs:
    sample = found.data
    given = sample
    has_place = scale.allows(sample.values).all()
    plain = Transform((scale if has_place else RAW,))
    if not ranges:
        return SieveInputs(plain, plain(rows).values)
    rounding = _with_pile(found, scale)
    ends = _placed(rounding(given).ends, scale)
    finite = ends[np.isfinite(ends)]
    ranging = Ranging((scale,), rounding=rounding, inner=(finite.min(), finite.max()))
    points = ranging(rows).x.to_numpy()
    sd, narrowest = _spreads(points, sample.weights, found.predict(rows.values))
    wide = np.diff(_placed(rounding.bounds, scale))[:, 0] > _NARROW * narrowest
    rounding = Rounding(0.0, rounding.levels[wide], rounding.bounds[wide])
    lengths = np.diff(_placed(rounding(given).ends, scale))[:, 0]
    widened = np.average(lengths > 0, weights=sample.weights)
    if has_place and sample.bounds is None and widened < _MANY_TIED:
        return SieveInputs(plain, plain(rows).values)
    # Components much narrower than the ranges all fit alike, and the solver is slow among them.
    closed = np.where(np.isfinite(lengths), lengths, 0.0)
    typical, heap = weighted_quantiles(closed, sample.weights, [0.75, 0.9])
    # Narrower than about half a heap, they can line up on the heaps and make a peak of each.
    finest = 0.55 * heap if found.recording.heap else 0.35 * typical
    finest = np.clip(finest, 0.18 * narrowest, 0.5 * narrowest)
    ranging, deltas = replace(ranging, rounding=rounding), (finest / sd) ** 2
    levels = np.geomspace(4, deltas, _N_RANGED_LEVELS)
    return SieveInputs(ranging, ranging(rows).values, np.array([[sd**2]]), levels)


def _spreads(points: Floats, weights: Floats, labels: Ints) -> tuple[float, float]:
    """The SD of all the rows, and the least of a group that is more than one value."""
    sd = float(np.sqrt(weighted_moments(points, weights)[1][0, 0]))
    groups = (weights * (labels == group) for group in np.unique(labels[weights > 0]))
    own = [float(np.sqrt(weighted_moments(points, shares)[1][0, 0])) for shares in groups]
    return sd, min([sd, *(each for each in own if each > 0.01 * sd)])


def _with_pile(found: GroupFit, scale: Scale) -> Rounding:
    """A point mass at the minimum is censored. An interior one is given a group's width."""
    rounding, pile, sample = found.recording.rounding, found.recording.pile, found.data
    if pile is None:
        return rounding
    rest = rounding(sample).ends
    rest = rest[sample.values[:, 0] != pile]
    if pile <= rest[:, 1].min():
        bounds = np.array([-np.inf, rest[rest > pile].min()])
    else:
        values = scale.forward(sample.values[:, 0])
        spread = np.subtract(*np.quantile(values[sample.values[:, 0] != pile], [0.75, 0.25]))
        bounds = scale.inverse(scale.forward(np.array(pile)) + spread * np.array([-0.1, 0.1]))
    kept = rounding.levels != pile
    slot = np.searchsorted(rounding.levels[kept], pile)
    levels = np.insert(rounding.levels[kept], slot, pile)
    return replace(
        rounding, levels=levels, bounds=np.insert(rounding.bounds[kept], slot, bounds, 0)
    )


def _directions(found: GroupFit, values: Floats) -> Projection:
    """First the directions that best separate the groups, then those of most variance.

    They are scaled so that the SD within groups is 1 along each.
    """
    centre, in_columns = weighted_moments(values, found.data.weights)
    basis, total = found.basis, found.basis.T @ in_columns @ found.basis
    spread, column_spread = np.sqrt(total.diagonal()), np.sqrt(in_columns.diagonal())
    means, within = found.searched.moments[0] / spread, found.searched.within_covariance
    within = within / np.outer(spread, spread) + 1e-10 * np.eye(len(spread))
    sizes, axes = np.linalg.eigh(within)
    whitener = axes / np.sqrt(sizes)
    means = means @ whitener
    between = np.linalg.svd(means - means.mean(axis=0))[2][: found.n_components - 1].T
    gaps = np.array([a - b for a, b in combinations(means, 2)]).reshape(-1, len(spread))
    needed = np.minimum(_KEPT * np.linalg.norm(gaps, axis=1), _FAR)
    count = (
        2 if (np.linalg.norm(gaps @ between[:, :2], axis=1) >= needed).all() else MOST_DIRECTIONS
    )
    chosen = between[:, :count]
    if chosen.shape[1] < count:
        free = null_space(chosen.T) if chosen.size else np.eye(len(spread))
        widest = np.linalg.eigh(free.T * sizes @ free)[1][:, ::-1]
        chosen = np.column_stack([chosen, free @ widest])[:, :count]
    if found.n_components > 2:
        chosen[:, :2] = chosen[:, :2] @ _best_turn(gaps @ chosen[:, :2])
    axes = whitener @ chosen
    axes *= np.where((total / np.outer(spread, spread) @ axes)[0] < 0, -1, 1)
    purpose = "best separate the groups" if found.n_components > 1 else "have the most variance"
    axes = column_spread[:, None] * basis @ (axes / spread[:, None])
    return Projection(centre, column_spread, axes, purpose)


def _best_turn(gaps: Floats) -> Floats:
    """The rotation of a plane after which no two groups hide each other along its first axis."""
    angles = np.linspace(0, np.pi, 90, endpoint=False)
    cos, sin = np.cos(angles), np.sin(angles)
    best = np.abs(gaps @ [cos, sin]).min(axis=0).argmax()
    return np.array([[cos[best], -sin[best]], [sin[best], cos[best]]])
