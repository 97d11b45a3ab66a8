"""How the values were written down: rounded, heaped, cut off at a limit, or piled on one value."""

from dataclasses import dataclass, field, replace

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.numerics import weighted_quantiles
from mixcore._shared.sample import Sample
from mixcore.finite.rounding import Rounding

_COARSE = 150  # levels; with more, a step is too small to matter unless it lies near 0
_NEAR_ZERO = 25  # steps, within which a logarithm stretches one visibly
_HEAPS = (2, 5, 10, 50, 100)  # the multiples of a step that people favour
_LEAST_HEAP = 0.015  # of the rows, in the largest; significant digits make smaller ones
_PILE_ROWS, _PILE_SHARE, _PILE_HEIGHT = 5, 0.01, 2.5  # at least; the last beside its neighbours
_LONE_PILE_SHARE = 0.05
_APART = 0.2  # of the median: zeros stand apart if nearly all other values lie above this
_SURE = 4.0  # standard errors


@dataclass(frozen=True, eq=False)
class Coarsening:
    """`rounding` turns values into the intervals that they stand for, limits included."""

    rounding: Rounding = field(default_factory=Rounding)
    step: float = 0.0  # of the lattice that the values lie on, if they do
    heap: float = 0.0  # the least favoured multiple
    is_diluted: bool = False  # the steps are even on a logarithmic scale
    floor: float | None = None  # a pile that stands for all values below
    ceiling: float | None = None
    pile: float | None = None  # a pile that is a group


def find_coarsening(sample: Sample, allow_pile: bool = True) -> Coarsening:
    """How the exact values were recorded. In several columns, only floors and ceilings count."""
    if sample.n_columns > 1:
        limits = np.transpose([_limits(sample.columns([j])) for j in range(sample.n_columns)])
        return Coarsening(Rounding(limits=limits)) if np.isfinite(limits).any() else Coarsening()
    rows = sample
    exact = rows.counted & (rows.ends[:, 0] == rows.ends[:, 1])
    return _coarsening_of(sample.values[exact, 0], sample.weights[exact], allow_pile=allow_pile)


def _tally(column: Sample) -> tuple[Floats, Floats, Bools]:
    """The distinct exact values, their counts, and which of them are point masses."""
    exact = column.counted & (column.ends[:, 0] == column.ends[:, 1])
    levels, positions = np.unique(column.values[exact, 0], return_inverse=True)
    counts = np.bincount(positions, column.weights[exact], len(levels)).astype(np.float64)
    return levels, counts, _piles(levels, counts, 0.0, np.zeros(len(levels)))


def _limits(column: Sample) -> tuple[float, float]:
    """A point mass at an end stands for all the values beyond halfway to the next."""
    levels, _, piled = _tally(column)
    if not piled.any():
        return -np.inf, np.inf
    floor = (levels[0] + levels[1]) / 2 if piled[0] else -np.inf
    return floor, (levels[-2] + levels[-1]) / 2 if piled[-1] else np.inf


def has_point_mass(column: Sample) -> bool:
    """Whether it has many zeros that are no floor: the other values do not run up against them."""
    if np.count_nonzero(column.values == 0) < 1:
        return False
    levels, counts, piled = _tally(column)
    if not (piled & (levels == 0)).any() or levels[-1] == 0:
        return False
    if levels[0] < 0:
        return True
    lowest, median = weighted_quantiles(levels[1:], counts[1:], [0.02, 0.5])
    return bool(lowest > max(_APART * median, 2 * np.diff(levels[1:]).min()))


def recorded_rows(sample: Sample, *, finest: bool = False) -> Sample:
    """Each value as the interval that it stands for. `finest` widens even by a tiny step."""
    recording = find_coarsening(sample)
    rows = sample
    widened = replace(recording.rounding, step=finest * recording.step)(rows)
    if recording.pile is None or widened.bounds is None:
        return widened
    return replace(widened, bounds=np.where(rows.ends == recording.pile, rows.ends, widened.bounds))


def spread_out(weights: Floats, wide: Bools, most: int) -> tuple[Ints, Floats, Floats]:
    """Up to about `most` copies of the `wide` rows: each one's row, place in 0-1, and weight."""
    wanted = weights * min(1.0, most / weights.sum())
    copies = np.where(wide, np.ceil(wanted - 1e-6).clip(1), 1).astype(int)
    source = np.repeat(np.arange(len(copies)), copies)
    turn = np.arange(len(source)) - (np.cumsum(copies) - copies)[source]
    return source, (turn + 0.5) / copies[source], (weights / copies)[source]


def _coarsening_of(values: Floats, weights: Floats, *, allow_pile: bool = True) -> Coarsening:
    """What the ties among exact values (n,) say. Multiplying the values changes nothing."""
    levels, positions = np.unique(values, return_inverse=True)
    counts = np.bincount(positions, weights).astype(np.float64)
    if len(levels) < 2:
        return Coarsening()
    if len(levels) == len(values) and np.ptp(counts) == 0:
        return _with_lone_zero(Coarsening(), levels)
    tied = counts[counts >= 2].sum() >= counts.sum() / 4
    is_coarse = bool(len(levels) <= _COARSE and tied and len(levels) < counts.sum() / 1.2)
    diluted = is_coarse and _is_dilution_series(levels)
    step = 0.0 if diluted else _step(levels, counts)
    heaps = _heap_widths(levels, counts, step) if step else np.zeros(len(levels))
    piled = _piles(levels, counts, step, heaps)
    pile = _pile_that_is_a_group(levels, counts, piled) if allow_pile else None
    if pile is not None and step and _has_shoulders(levels, counts, pile, step):
        pile, piled = None, piled & (levels != pile)
    if pile is not None:
        kept = levels != pile
        rest = _coarsening_of(levels[kept], counts[kept], allow_pile=False)
        return replace(rest, pile=pile)
    bounds = np.exp(_even_cells(np.log(levels))) if diluted else _cells(levels, step, is_coarse)
    bounds[heaps > 0] = (levels[:, None] + np.outer(heaps, [-0.5, 0.5]))[heaps > 0]
    floor = float(levels[0]) if piled[0] and levels[0] != 0 else None
    ceiling = float(levels[-1]) if piled[-1] else None
    if floor is not None:  # half the limit is often written, so the next value is the safer bound
        bounds[0] = -np.inf, bounds[1, 0]
    if ceiling is not None:
        bounds[-1, 1] = np.inf
    wide = bounds[:, 0] < bounds[:, 1]
    rounding = Rounding(0.0, levels[wide], bounds[wide])
    heap = float(heaps[heaps > 0].min()) if heaps.any() else 0.0
    return _with_lone_zero(Coarsening(rounding, step, heap, diluted, floor, ceiling), levels)


def _with_lone_zero(recording: Coarsening, levels: Floats) -> Coarsening:
    """A few zeros among positive values are values too small to read, and bar no logarithm."""
    rounding = recording.rounding
    if levels[0] != 0 or 0 in rounding.levels[:1]:
        return recording
    bounds = np.vstack([[-levels[1], levels[1]], rounding.bounds])
    return replace(recording, rounding=Rounding(0.0, np.r_[0.0, rounding.levels], bounds))


def _step(levels: Floats, counts: Floats) -> float:
    """The commonest small gap, if nearly all rows lie a whole number of them apart."""
    gaps = np.diff(levels)
    for step in (np.quantile(gaps, 0.25, method="lower"), gaps.min()):
        places = (levels - levels[len(levels) // 2]) / step
        on_lattice = np.abs(places - places.round()) < 0.01
        if np.abs(places).max() < 1e7 and counts @ on_lattice >= 0.98 * counts.sum():
            return float(step)
    return 0.0


def _cells(levels: Floats, step: float, is_coarse: bool) -> Floats:
    """The interval (m, 2) that each level stands for. It is empty where rounding cannot matter."""
    if step:
        near_zero = (levels[0] >= 0) & (levels < (_NEAR_ZERO + 0.5) * step)
        return levels[:, None] + np.outer((is_coarse | near_zero) * step, [-0.5, 0.5])
    return _even_cells(levels) if is_coarse else np.column_stack([levels, levels])


def _is_dilution_series(levels: Floats) -> bool:
    """Most levels are one large multiple of the level below."""
    if len(levels) < 4 or levels[0] <= 0 or levels[-1] < 7 * levels[0]:
        return False
    ratios = np.diff(np.log(levels))
    typical = np.quantile(ratios, 0.5, method="lower")
    return bool(typical > 0.3 and np.mean(np.abs(ratios / typical - 1) < 0.12) > 0.7)


def _even_cells(levels: Floats) -> Floats:
    """Halfway to each neighbour, but not across a gap much wider than the one on the other side."""
    gaps = np.diff(levels)
    below, above = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    reach = 1.5 * np.minimum(below, above).clip(max=3 * np.median(gaps))
    return np.column_stack([levels - below.clip(max=reach) / 2, levels + above.clip(max=reach) / 2])


def _heap_widths(levels: Floats, counts: Floats, step: float) -> Floats:
    """For each level the widest favoured multiple that it is one of, or 0.

    A multiple is favoured if its levels hold far more rows than those one finer step to each side.
    """
    places, widths = (levels / step).round(), np.zeros(len(levels))
    finer = 1
    for multiple in _HEAPS:
        # Empty multiples count too. Without them, any sparse lattice would look heaped.
        on = multiple * np.union1d(np.floor(places / multiple), np.ceil(places / multiple))
        on = on[(on > places[0]) & (on < places[-1])]
        apart = finer if multiple % finer == 0 else 1
        sides = sum(_counts_at(places, counts, on + side) for side in (-apart, apart)) / 2
        own = _counts_at(places, counts, on)
        if np.sum(own > 1.3 * sides + 1) < max(3, np.sum(own + sides >= 10) * 0.6):
            continue
        if own.max() < max(_PILE_ROWS + 1, _LEAST_HEAP * counts.sum()):
            continue
        excess = own - sides
        spread = np.sqrt(own.sum() + np.sum(sides) / 2)
        if own.sum() > 1.4 * np.sum(sides) and excess.sum() - excess.max() > _SURE * spread:
            widths[places % multiple == 0], finer = multiple * step, multiple
    return widths


def _counts_at(places: Floats, counts: Floats, wanted: Floats) -> Floats:
    nearest = np.searchsorted(places, wanted).clip(max=len(places) - 1)
    return np.where(places[nearest] == wanted, counts[nearest], 0.0)


def _piles(levels: Floats, counts: Floats, step: float, heaps: Floats) -> Bools:
    """The levels that hold far more rows than any of the nearest that are rounded as coarsely."""
    piled = np.zeros(len(levels), dtype=bool)
    if len(levels) < 5:
        return piled
    for i in np.flatnonzero(counts >= max(_PILE_ROWS, _PILE_SHARE * counts.sum())):
        peers = np.flatnonzero(heaps >= min(heaps[i], 10 * step))
        place = int(np.searchsorted(peers, i))
        around = np.r_[peers[max(0, place - 4) : place], peers[place + 1 : place + 5]]
        beside = counts[around].max(initial=0.0)
        is_sure = counts[i] - beside > (_SURE - 1) * np.sqrt(counts[i] + beside)
        is_alone = beside <= 1 and counts[i] >= _PILE_ROWS
        piled[i] = counts[i] > _PILE_HEIGHT * beside and (is_sure or is_alone)
    return piled


def _has_shoulders(levels: Floats, counts: Floats, pile: float, step: float) -> bool:
    """Whether the counts fall away steeply from it, as those of a narrow rounded group do."""
    steps = np.abs((levels - pile) / step).round()
    nearest, beyond = counts[steps == 1].sum(), counts[(steps == 2) | (steps == 3)].sum()
    return bool(nearest > max(beyond, 0.02 * counts[steps == 0].sum()))


def _pile_that_is_a_group(levels: Floats, counts: Floats, piled: Bools) -> float | None:
    """Zero, or the one large pile inside the range. Several inside are heaping."""
    if (piled & (levels == 0)).any():
        return 0.0
    inside = 1 + np.flatnonzero(piled[1:-1])
    if len(inside) == 1 and counts[inside[0]] >= _LONE_PILE_SHARE * counts.sum():
        return float(levels[inside[0]])
    return None
