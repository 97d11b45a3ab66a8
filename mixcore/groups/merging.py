"""Which components form one population, and how firmly the populations stand apart."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, pairwise
from typing import Literal

import numpy as np
from scipy.special import betaln

from mixcore._shared.arrays import Floats
from mixcore._shared.numerics import LOG_2PI, normalise_logs
from mixcore._shared.sample import Sample
from mixcore.groups.density import MixtureDensity, log_kernel, pooled
from mixcore.groups.dequantised import DequantisedSample
from mixcore.groups.lines import PairAxis, valley_depth
from mixcore.groups.rules import RULES

Group = tuple[int, ...]  # its components

_FEWEST_ROWS = (25, 60, 500, 2000), (2, 5, 5, 20)  # in a table, and in a group of it
_DEEP = 1.5  # in log density; a deeper fitted valley says no more
_LEAST_SHOULDER = 0.05  # of two groups' rows; a smaller bulge is a tail
_NEIGHBOURS = 4
_WHOLLY = 0.9
_MOST_OPEN = 0.05  # of the rows beyond a limit; with more, their places are the model's invention
_MOST_OPTIMISM = 1.5
_BLENDS = (0.1, 0.5, 0.9)
_LINE_STEPS = 10


@dataclass(frozen=True, eq=False)
class Merging:
    """The groups of one fitted mixture. Components in none of them are outliers."""

    density: MixtureDensity
    rows: Sample  # all, or a fair share that carries their whole weight
    given: list[Group] | None = None  # groups to be judged, in place of those that it would find
    _lines: dict[tuple[Group, Group], PairAxis] = field(default_factory=dict)

    @cached_property
    def dequantised(self) -> DequantisedSample:
        return DequantisedSample.of(self.density, self.rows)

    @cached_property
    def groups(self) -> list[Group]:
        if self.given is not None:
            return self.given
        groups: list[Group] = [(j,) for j in range(len(self.density.mixture))]
        for are_one in (self._lack_a_valley, self._look_like_one):
            while pair := next((p for p in self._by_closeness(groups) if are_one(*p)), None):
                groups = sorted(
                    [*(g for g in groups if g not in pair), tuple(sorted(sum(pair, ())))]
                )
        sizes = [self.density.moments[0][list(group)].sum() for group in groups]
        least = (np.interp(self.rows.total, *_FEWEST_ROWS) - 0.5) / self.rows.total
        # Where most rows lie in small groups, those are the table's groups and not its outliers.
        usual = np.quantile(sizes, 0.5, weights=sizes, method="inverted_cdf")
        return [g for g, size in zip(groups, sizes, strict=True) if size >= min(least, usual / 2)]

    @cached_property
    def splits(self) -> list[float]:
        """The thinning of the rows at each of the weakest splits that link all the groups."""
        islands, splits = {group: {group} for group in self.groups}, []
        for first, second in sorted(self._neighbours(self.groups), key=self._scan_statistic):
            if first not in islands[second]:
                joined = islands[first] | islands[second]
                islands |= dict.fromkeys(joined, joined)
                splits.append(self._scan_statistic((first, second)))
        return splits

    def _scan_statistic(self, pair: tuple[Group, Group]) -> float:
        return self.line(*pair).scan_statistic

    @property
    def separation(self) -> float:
        pairs = self._neighbours(self.groups)
        return min((self.line(*pair).separation for pair in pairs), default=0.0)

    @property
    def evidence(self) -> Literal["overlapping", "separate"]:
        weakest = min(self.splits, default=np.inf)
        return "overlapping" if weakest < RULES.separate_valley else "separate"

    @property
    def doubt(self) -> float:
        """How many of the splits have neither a clear valley nor a shoulder, in fractions."""
        doubts = np.interp(self.splits, RULES.doubtful_valley, (1, 0))
        n_shoulders = sum(
            self._scan_statistic(pair) < RULES.doubtful_valley[1] and self._is_shoulder(*pair)
            for pair in self._by_closeness(self.groups)
        )
        return max(float(doubts.sum()) - n_shoulders, 0.0)

    def _neighbours(self, groups: list[Group]) -> list[tuple[Group, Group]]:
        """All pairs of a few groups. Of many, those with one of either's highest saddles."""
        pairs = list(combinations(groups, 2))
        if len(groups) <= 2 * _NEIGHBOURS:
            return pairs
        saddles = self.density.modes_and_saddles[1]
        by_group = np.array([saddles[list(group)].max(axis=0) for group in groups])
        between = np.array([by_group[:, list(group)].max(axis=1) for group in groups])
        near = np.argsort(np.argsort(-between, axis=1), axis=1) <= _NEIGHBOURS
        is_near = (near | near.T)[np.triu_indices(len(groups), 1)]
        return [pair for pair, kept in zip(pairs, is_near, strict=True) if kept]

    def _by_closeness(self, groups: list[Group]) -> list[tuple[Group, Group]]:
        """In one column only neighbours, by their highest components, can join."""
        pairs = self._neighbours(groups)
        if self.rows.values.shape[1] == 1:
            heights, centres = self.density.modes_and_saddles[0], self.density.moments[1][:, 0]
            in_line = sorted(groups, key=lambda g: centres[max(g, key=heights.__getitem__)])
            pairs = [(min(pair), max(pair)) for pair in pairwise(in_line)]
        return sorted(pairs, key=lambda pair: -self._saddle(*pair))

    def _saddle(self, first: Group, second: Group) -> float:
        return float(self.density.modes_and_saddles[1][np.ix_(first, second)].max())

    def ridge_depth(self, first: Group, second: Group) -> float:
        peaks = self.density.modes_and_saddles[0]
        return self._saddle(first, second) - min(peaks[list(g)].max() for g in (first, second))

    def _lack_a_valley(self, first: Group, second: Group) -> bool:
        """In many columns a broad group may be lower than a narrow one's flank, yet plain."""
        valley = math.log(RULES.valley_ratio)
        if self.ridge_depth(first, second) < valley:
            return False
        is_flat = self.rows.n_columns == 1 or self.line(first, second).depth >= valley
        return is_flat and not self._is_shoulder(first, second)

    def _is_shoulder(self, first: Group, second: Group) -> bool:
        """One group on the flank of another bends the density as no single skewed one would."""
        sizes = [self.density.moments[0][list(group)].sum() for group in (first, second)]
        if self.rows.n_columns > 1 or min(sizes) < _LEAST_SHOULDER * sum(sizes):
            return False
        line, sides = self.line(first, second), self.dequantised.sides
        if line.separation < RULES.shoulder_separation:
            return False
        is_seen = np.average(sides != 0, weights=self.dequantised.weights) <= _MOST_OPEN
        return bool(is_seen and line.single_peak_gain < -RULES.shoulder_lead)

    def _look_like_one(self, first: Group, second: Group) -> bool:
        if self._lack_a_valley(first, second):
            return True
        line, dequantised = self.line(first, second), self.dequantised
        sizes = [
            dequantised.weights * dequantised.shares[:, list(g)].sum(axis=1)
            for g in (first, second)
        ]
        beyond = np.array([own @ dequantised.sides / own.sum().clip(1e-300) for own in sizes])
        if abs(beyond.sum()) > 2 * _WHOLLY:  # of one limit, where no row can tell them apart
            return True
        if line.scan_statistic > RULES.sure_valley:
            return False
        several = dequantised.points.shape[1] > 1
        fitted = min(-self.ridge_depth(first, second), _DEEP) * several
        gain = line.single_peak_gain if np.abs(beyond).max() <= _MOST_OPEN else 0.0
        score = line.scan_statistic + RULES.depth_weight * fitted - RULES.log_concave_weight * gain
        return bool(score < RULES.least_score[several]) and not self._is_shoulder(first, second)

    def line(self, first: Group, second: Group) -> PairAxis:
        if (first, second) not in self._lines:
            self._lines[first, second] = self._line(first, second)
        return self._lines[first, second]

    def _line(self, first: Group, second: Group) -> PairAxis:
        members, dequantised = [*first, *second], self.dequantised
        sides = np.arange(len(members)) >= len(first)
        counts = dequantised.shares[:, members] * dequantised.weights[:, None]
        near = counts.sum(axis=1) > 1e-4 * dequantised.weights
        if near.sum() < 2:
            near[:] = True
        direction = _best_direction(self.density, first, second)
        places = dequantised.points[near] @ direction
        order = np.argsort(places)
        places, counts = places[order], counts[near][order]
        weights, centres, covariances = (part[members] for part in self.density.moments)
        components = (
            weights / weights.sum(),
            centres @ direction,
            direction @ covariances @ direction,
        )
        if len(direction) == 1:
            terms = self.density.log_terms(places[:, None])[:, members] - np.log(weights.sum())
            depth = self.ridge_depth(first, second)
        else:
            components = _refitted(places, counts, components, self.density.inverse_df)
            grid = np.linspace(components[1].min(), components[1].max(), 101)
            terms = _component_terms(places, components, self.density.inverse_df)
            depth = valley_depth(
                normalise_logs(_component_terms(grid, components, self.density.inverse_df))[1]
            )
        shares, means, variances = components
        heights = shares / np.sqrt(variances)
        tallest = [int(np.where(sides == side, heights, -1).argmax()) for side in (False, True)]
        tallest.sort(key=lambda j: means[j])
        (_, low, low_spread), (_, high, high_spread) = (
            pooled(shares[own], means[own, None], variances[own, None, None])
            for own in (~sides, sides)
        )
        separation = abs(high - low).item() / np.sqrt((low_spread + high_spread) / 2).item()
        totals = counts.sum(axis=1)
        loglik = float(totals @ normalise_logs(terms)[1])
        widths = np.sqrt(variances[tallest])
        fewer = min(counts[:, own].sum() for own in (sides, ~sides))
        optimism = min((len(direction) - 1) / max(fewer, 1.0), _MOST_OPTIMISM)
        tops = means[tallest].clip(places[0], places[-1])
        return PairAxis(places, totals, tops, widths, separation, depth, optimism, loglik)


def _best_direction(density: MixtureDensity, first: Group, second: Group) -> Floats:
    """That in which the gap is widest beside the two spreads (Anderson and Bahadur 1962)."""
    spreads = density.model.frame.spreads
    if len(spreads) == 1:
        return np.ones(1)
    (_, near, near_cov), (_, far, far_cov) = (
        pooled(*(part[list(group)] for part in density.moments)) for group in (first, second)
    )
    gap, covariances = (
        (far - near) / spreads,
        np.array([near_cov, far_cov]) / np.outer(spreads, spreads),
    )
    blends = np.tensordot([[blend, 1 - blend] for blend in _BLENDS], covariances, 1)
    options = np.linalg.solve(blends, gap[:, None])[:, :, 0] + 1e-300
    options /= np.abs(options).max(axis=1, keepdims=True)
    widths = np.sqrt(np.einsum("oa,gab,ob->og", options, covariances, options)).sum(axis=1)
    best = int(np.argmax(options @ gap / widths * (1 + 1e-6 * (np.array(_BLENDS) == 0.5))))
    return options[best] / spreads


Components = tuple[Floats, Floats, Floats]  # weights, means and variances on a line


def _component_terms(places: Floats, components: Components, inverse_df: float) -> Floats:
    weights, means, variances = components
    squares = np.square(places[:, None] - means) / variances
    constant = (
        0.5 * math.log(inverse_df) - betaln(0.5, 0.5 / inverse_df) if inverse_df else -0.5 * LOG_2PI
    )
    peaks = np.log(weights.clip(1e-300)) - 0.5 * np.log(variances) + constant
    return log_kernel(squares, 1, inverse_df) + peaks


def _refitted(
    places: Floats, counts: Floats, components: Components, inverse_df: float
) -> Components:
    """A constrained covariance can be far too narrow in just this direction, so the rows decide."""
    totals, least = counts.sum(axis=1, keepdims=True), components[2] / 2
    for _ in range(_LINE_STEPS):
        squares = np.square(places[:, None] - components[1]) / components[2]
        trusted = counts * (1 + inverse_df) / (1 + inverse_df * squares) + 1e-300
        sizes, means = counts.sum(axis=0) + 1e-9, places @ trusted / trusted.sum(axis=0)
        variances = (trusted * np.square(places[:, None] - means)).sum(axis=0) / sizes
        components = sizes / sizes.sum(), means, np.maximum(variances, least)
        counts = normalise_logs(_component_terms(places, components, inverse_df))[0] * totals
    return components
