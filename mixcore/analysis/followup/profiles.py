"""Each group's distribution in each column, and a sentence for the group."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from mixcore._shared.arrays import Floats
from mixcore._shared.categories import Levels
from mixcore._shared.numerics import weighted_quantiles
from mixcore._shared.phrases import listed, share
from mixcore.analysis.followup.groups import Groups
from mixcore.finite import FiniteFit
from mixcore.groups.result import GroupFit
from mixcore.plots.chart import Chart
from mixcore.plots.groups import answers_chart, pair_chart, ridge_chart
from mixcore.plots.items import item_profile_chart
from mixcore.plots.profiles import heat_map, profile_chart

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
RIDGE_LEGEND = (
    "The dot is the median. The thick bar covers the middle 50% of a group, and the "
    "thin bar the middle 90%."
)
_BINS = 160
_DISTINCTIVE = 0.7  # the chance that a member's value lies beyond that of another row
_TRAITS = 3  # in a sentence
_PAIRED = 4  # columns


class Profile(NamedTuple):
    column: int
    name: str
    explained: float  # the share of the column's variance that lies between the groups
    standings: Floats  # (k,): the chance that a member's value exceeds that of another row
    quantiles: Floats  # (k, 5) at LEVELS, in the column's own units; NaN for a group with no value
    grid: Floats  # on the column's scale
    shapes: Floats  # (k, len(grid)), each with a top of 1
    answers: pd.DataFrame | None = None  # for an item: each group's share at each level


def profiles(groups: Groups) -> list[Profile]:
    """The columns that separate the groups best come first."""
    columns = range(groups.data.raw.x.shape[1])
    found = groups.cached("profiles", lambda _: [_profile(groups, j) for j in columns])
    return sorted(found, key=lambda profile: -round(profile.explained, 9))


def _profile(groups: Groups, column: int) -> Profile:
    layer, cells = groups.layer, groups.data.raw.x.iloc[:, column]
    own, weights = cells.to_numpy(float), groups.grouping.fit.data.weights
    rows = np.flatnonzero(~np.isnan(own) & (weights > 0))
    rows = rows[np.argsort(own[rows], kind="stable")]
    members = groups.grouping.own_memberships[rows].T * weights[rows]
    edges = np.linspace(*layer.span(layer.directions[column]), _BINS + 1)
    own, scale = own[rows], layer.directions[column].scale
    drawn = np.nan_to_num(scale.forward(own), neginf=edges[0], posinf=edges[-1])
    if groups.data.raw.bounds is None or groups.data.transform.projection:
        quantiles = np.array([_quantiles(own, member) for member in members])
        shapes = np.array([_smoothed(drawn, member, edges) for member in members])
    else:  # a range has no one value, so the fit speaks for the rows
        curves = groups.curves
        quantiles = groups.to_own(
            [[curves.percentile(j, level) for level in LEVELS] for j in range(groups.count)]
        )
        at = groups.to_fit(scale.inverse(edges))
        shapes = np.diff([np.interp(at, curves.grid, below) for below in curves.below.T])
    shapes /= shapes.max(axis=1, keepdims=True).clip(1e-300)
    explained, standings = _explained(drawn, members), _standings(drawn, members)
    grid = (edges[1:] + edges[:-1]) / 2
    profile = Profile(column, str(cells.name), explained, standings, quantiles, grid, shapes)
    if column not in groups.analysis.item_positions:
        return profile
    codes, firsts = np.unique(own, return_index=True)
    levels = groups.data.word_levels.get(profile.name) or Levels(tuple(codes))
    counts = np.add.reduceat(members, firsts, axis=1)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(1e-300)
    answers = pd.DataFrame(shares, columns=[*map(levels.label, codes)])
    return profile._replace(explained=_tau(counts), answers=answers)


def _tau(counts: Floats) -> float:
    """Goodman and Kruskal's share of an item's variation that lies between the groups (rows)."""
    joint = counts / counts.sum()
    alike = np.square(joint.sum(axis=0)).sum()
    within = np.sum(np.square(joint) / joint.sum(axis=1, keepdims=True).clip(1e-300))
    return float((within - alike) / max(1 - alike, 1e-12))


def _quantiles(values: Floats, weights: Floats) -> Floats:
    if weights.sum() < 0.5:
        return np.full(len(LEVELS), np.nan)
    return weighted_quantiles(values, weights, LEVELS)


def _smoothed(values: Floats, weights: Floats, edges: Floats) -> Floats:
    """Silverman's bandwidth, but wide enough to bridge the steps of rounded values."""
    if weights.sum() < 0.5:
        return np.zeros(_BINS)
    low, high = weighted_quantiles(values, weights, [0.25, 0.75])
    steps = np.diff(values)
    step = np.median(steps[steps > 0]) if steps.any() else 0.0
    width = max(0.9 * (high - low) / 1.34 * weights.sum() ** -0.2, 0.5 * step)
    masses = np.histogram(values, edges, weights=weights)[0]
    bins = np.clip(width / (edges[1] - edges[0]), 1, _BINS)
    return scipy.ndimage.gaussian_filter1d(masses, bins, mode="constant")


def _explained(values: Floats, members: Floats) -> float:
    weights = members.sum(axis=0)
    values = values.clip(*weighted_quantiles(values, weights, [0.005, 0.995]))
    centred = (values - np.average(values, weights=weights)) / (np.ptp(values) or 1.0)
    between = np.square(members @ centred) @ (1 / members.sum(axis=1).clip(1e-300))
    return float(between / max(weights @ np.square(centred), 1e-300))


def _standings(values: Floats, members: Floats) -> Floats:
    """The area under the ROC curve of each group against the rest, from mean ranks."""
    weights, sizes = members.sum(axis=0), members.sum(axis=1)
    ties = np.cumsum(np.r_[0, np.diff(values) > 0])
    tied = np.bincount(ties, weights)
    ranks = ((np.cumsum(tied) - tied / 2) / tied.sum())[ties]
    others = (1 - sizes / sizes.sum()).clip(1e-9)
    return np.where(sizes < 0.5, 0.5, 0.5 + (members @ (ranks - 0.5)) / sizes.clip(0.5) / others)


def portraits(groups: Groups) -> list[str]:
    """For each group, what follows its name: "44%, with low mass (median 3,700)"."""
    found = profiles(groups)
    if groups.count == 1:
        return [f"all the rows, {_traits(groups, found, 0)}."]
    return [
        f"{share(weight)} of the rows, {_traits(groups, found, j)}."
        for j, weight in enumerate(groups.grouping.weights)
    ]


def _traits(groups: Groups, found: list[Profile], group: int) -> str:
    found = [profile for profile in found if not np.isnan(profile.quantiles[group]).any()]
    if not found:
        return "which is too few to describe"
    if groups.data.raw.x.shape[1] == 1 and found[0].answers is None:
        low, _, median, _, high = _written(groups, found[0], group)
        spread = "" if low == high else f" and 90% of values between {low} and {high}"
        place = median if median.startswith(("above", "below")) else f"of {median}"
        return f"with a median {found[0].name} {place}{spread}"
    leads = {p.column: _lead(groups, p, group) for p in found}
    marked = [p for p in found if leads[p.column] >= _DISTINCTIVE - 0.5]
    marked.sort(key=lambda profile: -leads[profile.column])
    traits: list[str] = []
    for profile in (marked or found)[:_TRAITS]:
        if profile.answers is not None:
            own = profile.answers.iloc[group]
            level = _excess(groups, profile.answers, group).argmax() if marked else own.argmax()
            traits.append(f"{profile.name} = {own.index[level]} ({own.iloc[level]:.0%})")
            continue
        word = "high " if profile.standings[group] > 0.5 else "low "
        if not marked:
            word = "intermediate " if groups.count > 1 else ""
        median = _written(groups, profile, group)[2]
        traits.append(f"{word}{profile.name} (median {median})")
    return f"with {listed(traits)}"


def _lead(groups: Groups, profile: Profile, group: int) -> float:
    """How far a column tells a group from the rest: the area under the ROC curve, less a half."""
    if profile.answers is None:
        return abs(profile.standings[group] - 0.5)
    return float(_excess(groups, profile.answers, group).clip(0).sum() / 2)


def _excess(groups: Groups, answers: pd.DataFrame, group: int) -> Floats:
    """A group's share at each level, less that of the other rows."""
    shares, weights = answers.to_numpy(), groups.grouping.weights
    return (shares[group] - weights @ shares) / max(1 - weights[group], 1e-9)


def _written(groups: Groups, profile: Profile, group: int) -> list[str]:
    spread = 10 * np.ptp(profile.quantiles[group])
    return [groups.written(value, spread, group) for value in profile.quantiles[group]]


def profile_table(groups: Groups) -> pd.DataFrame:
    """A row for each column: every group's median and middle half."""

    def cell(profile: Profile, group: int) -> str:
        if np.isnan(profile.quantiles[group]).any():
            return ""
        if profile.answers is not None:
            own = profile.answers.iloc[group]
            return f"{own.idxmax()} ({own.max():.0%})"
        _, low, median, high, _ = _written(groups, profile, group)
        return median if low == high else f"{median} ({low} to {high})"

    rows = [[p.name, *(cell(p, j) for j in range(groups.count))] for p in profiles(groups)]
    corner = "Median (middle half)"
    if n_items := len(groups.analysis.item_positions):
        corner = "Commonest answer" if n_items == len(rows) else f"{corner}, or commonest answer"
    if groups.are_many and len(rows) < groups.count:
        heads, *cells = zip(*rows, strict=True)
        table = pd.DataFrame(cells, columns=heads)
        table.insert(0, corner + " " * (corner in heads), groups.names)
        return table
    return pd.DataFrame(rows, columns=[corner + " " * (corner in groups.names), *groups.names])


def profile_charts(groups: Groups, most: int) -> list[Chart]:
    charts, shown, legend = [], groups.shown, groups.shown_legend
    for profile in profiles(groups)[:most]:
        direction, title = groups.layer.directions[profile.column], profile.name
        if groups.count > 1 and groups.data.raw.x.shape[1] > 1:
            title += f": the {groups.noun}s explain {profile.explained:.0%} of its variation"
        if profile.answers is not None:
            charts.append(answers_chart(title, profile.answers.iloc[shown], legend))
            continue
        marks = direction.scale.forward(profile.quantiles[shown])
        charts.append(
            ridge_chart(title, direction, profile.grid, profile.shapes[shown], marks, legend)
        )
    return [*map(groups.titled, charts)]


def line_chart(groups: Groups) -> Chart:
    fit = groups.analysis.fit
    if (
        groups.analysis.item_positions
        and isinstance(fit, FiniteFit | GroupFit)
        and not groups.are_many
    ):
        return item_profile_chart(fit)
    memberships = groups.grouping.own_memberships
    return groups.titled(profile_chart(groups.layer, memberships, groups.legend, groups.shown))


def heat_chart(groups: Groups) -> Chart:
    return heat_map(groups.layer, groups.grouping.own_memberships, groups.names)


def pair_charts(groups: Groups, n_columns: int = _PAIRED) -> list[Chart]:
    """Every pair of the best few columns, apart from items."""
    layer = groups.layer
    best = [layer.directions[p.column] for p in profiles(groups) if p.answers is None][:n_columns]
    labels = groups.grouping.own_memberships[layer.shown].argmax(axis=1)
    return [pair_chart(layer, pair, labels, groups.legend) for pair in combinations(best, 2)]
