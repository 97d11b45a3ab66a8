"""The mixture tree, and the evidence for each of its levels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.phrases import number, share, written
from mixcore.inference.delta import DeltaChoice
from mixcore.mixing import SievePath
from mixcore.mixing.peaks import FEW_ROWS, limits
from mixcore.plots.chart import (
    GREY,
    INK,
    Chart,
    Pickable,
    Trace,
    area,
    axes,
    axis,
    band,
    colour,
    dots,
    faded,
    joined,
    line,
    named_ticks,
    scene,
)
from mixcore.plots.data_layer import DataLayer, Direction

_THICKEST = 0.022  # half the width of a branch that holds all the mass, as a share of the axis
_TWIG_SHARES = 0.01, 0.05  # few rows are no smaller a share of a large table, nor larger of a small
_MOST_HOVERED = 1500
_EASE = np.linspace(0, 1, 7)[1:-1]


def level_scales(path: SievePath) -> Floats:
    """σ in the data's units for one column, and in standard deviations (√δ) for several."""
    return np.sqrt(path.deltas * (path.cov[0, 0] if len(path.cov) == 1 else 1))


def _scale_axis(path: SievePath, layer: DataLayer | None = None) -> dict[str, object]:
    scales = level_scales(path)
    label = "σ" if len(path.cov) == 1 else "σ in SDs (√δ)"
    if layer and len(path.cov) == 1 and (scale := layer.directions[0].scale).name:
        label = f"σ of the {scale.plural}"
    low, high = scales[-1] / 1.04, scales[0] * 1.04
    steps = (1, 1.5, 2, 3, 5, 7) if high / low < 6 else (1, 2, 5) if high / low < 3000 else (1,)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    ticks = [step * 10.0**power for power in powers for step in steps]
    return axis(
        label, (low, high), log=True, **named_ticks([f"{written(t)}" for t in ticks], ticks)
    )


def _limbs(path: SievePath, hues: Sequence[Ints]) -> Iterator[tuple[int, bool, Floats]]:
    """Each stretch of a branch in one hue: the hue, whether it is a twig, and its nodes.

    Nodes are rows of position, log scale and mass. A branch leaves the point that gave it most of
    its mass, and ends in the one that takes most.
    """
    heights, members, twigs = np.log(level_scales(path)), defaultdict(list), _twigs(path)
    for level, numbers in enumerate(path.branches):
        for point, branch in enumerate(numbers):
            members[branch].append((level, point))

    def node(level: int, point: int, mass: float) -> Floats:
        return np.concatenate([path.fits[level].centres[point], [heights[level], mass]])

    for branch, places in members.items():
        nodes = [node(level, point, path.fits[level].weights[point]) for level, point in places]
        inks = [hues[level][point] for level, point in places]
        (first, born), (last, ended) = places[0], places[-1]
        if first > 0:
            parent = node(first - 1, int(path.flows[first - 1][:, born].argmax()), nodes[0][-1] / 4)
            nodes = [parent, *_eased(parent, nodes[0]), *nodes]
            inks = inks[:1] * (len(_EASE) + 1) + inks
        if last < len(path.fits) - 1:
            heir = node(last + 1, int(path.flows[last][ended].argmax()), nodes[-1][-1] / 4)
            nodes += [*_eased(nodes[-1], heir), heir]
            inks += inks[-1:] * (len(_EASE) + 1)
        changes = [i for i in range(1, len(inks)) if inks[i] != inks[i - 1]]
        for start, end in pairwise([0, *changes, len(inks)]):
            yield inks[start], twigs[branch], np.array(nodes[max(start - 1, 0) : end])


def _twigs(path: SievePath) -> Bools:
    """By branch: it holds few rows on average, and is never most of a group."""
    branches, total = np.concatenate(path.branches), path.fits[0].data.total
    masses = np.concatenate([fit.weights for fit in path.fits])
    of_group = np.concatenate([fit.groups.weights[fit.groups.owners] for fit in path.fits])
    light = np.bincount(branches, masses) / np.bincount(branches) < np.clip(
        FEW_ROWS / total, *_TWIG_SHARES
    )
    return light & (np.bincount(branches, masses > of_group / 2) == 0)


def _eased(start: Floats, end: Floats) -> Floats:
    shares = np.tile((_EASE**2 * (3 - 2 * _EASE))[:, None], len(start))
    shares[:, -2] = _EASE
    return start + shares * (end - start)


def tree_chart(
    layer: DataLayer, path: SievePath, hues: Sequence[Ints] | None, direction: Direction
) -> Chart:
    """With no `hues` it is the paper's plain tree, in which every branch is drawn alike."""
    span, scales = layer.span(direction), level_scales(path)
    outlines, masses = defaultdict(list), defaultdict[tuple[bool, str], float](float)
    for hue, is_twig, nodes in _limbs(path, hues or [0 * numbers for numbers in path.branches]):
        x, y = _in_view(path, direction.of(nodes[:, :-2]), span), np.exp(nodes[:, -2])
        half = _THICKEST * (span[1] - span[0]) * nodes[:, -1] ** 0.7
        style = (is_twig, colour(hue)) if hues else (False, GREY)
        outlines[style].append(
            np.column_stack([np.r_[x - half, (x + half)[::-1]], np.r_[y, y[::-1]]])
        )
        masses[style] += nodes[:, -1].sum()
    beyond = layer.histogram([0]).shading if layer.sample.bounds is not None else None
    traces = beyond(scales[-1] / 2, scales[0] * 2) if beyond else []
    for is_twig, ink in sorted(outlines, key=lambda style: (not style[0], masses[style])):
        trace = area(joined(outlines[is_twig, ink]), ink, opacity=0.25 if is_twig else 0.95)
        trace["line"] |= {"color": faded(ink, 0.3 if is_twig else 1), "width": 0.8}
        traces.append(trace)
    layout = axes(direction.axis(span), _scale_axis(path, layer))
    traces.append(_hover(path, direction, span))
    return Chart("Mixture tree", traces, layout, marks=list(scales), mark_axis="y")


def _in_view(path: SievePath, x: Floats, span: tuple[float, float]) -> Floats:
    """Mass far beyond a limit has no known place, and is drawn in the margin left for it."""
    low, high = limits(path.fits[0].data)
    return x.clip((low + 2 * span[0]) / 3, (high + 2 * span[1]) / 3)


def _hover(path: SievePath, direction: Direction, span: tuple[float, float]) -> Trace:
    """An unseen line through the nodes. Each tells of its branch, and a click picks that."""
    scales, sizes = level_scales(path), [fit.n_components for fit in path.fits]
    x = _in_view(path, np.concatenate([direction.of(fit.centres) for fit in path.fits]), span)
    y, branches = np.repeat(scales, sizes), np.concatenate(path.branches)
    masses = np.concatenate([fit.weights for fit in path.fits])
    coarsest = y[np.unique(branches, return_index=True)[1]]
    finest = y[::-1][np.unique(branches[::-1], return_index=True)[1]]
    lives = [f"{number(low)} to {number(high)}" for low, high in zip(finest, coarsest, strict=True)]
    heavy, places = np.argsort(-masses)[:_MOST_HOVERED], direction.scale.inverse(x)
    low, high = limits(path.fits[0].data)
    spread = np.ptp(places[heavy])

    def where(i: int) -> str:
        return f"at {number(places[i], spread)}" if low <= x[i] <= high else "beyond the limit"

    texts = [
        f"{share(masses[i])} {where(i)}<br>The branch lasts from σ = {lives[branches[i]]}"
        for i in heavy
    ]
    unseen = line((x[heavy], y[heavy]), faded(GREY, 0), width=0)
    return unseen | {
        "hoverinfo": "text",
        "hovertext": texts,
        "customdata": branches[heavy].tolist(),
    }


def branch_rows(layer: DataLayer, path: SievePath, points: Floats) -> Pickable:
    """The rows that the data layer shows, drawn at `points`, by their likeliest branch."""
    rows = path.fits[0].own_rows()[layer.shown]
    owners = [
        numbers[fit.log_joint(rows).argmax(axis=1)]
        for fit, numbers in zip(path.fits, path.branches, strict=True)
    ]
    return Pickable(dots(points, INK, "Rows of the branch", size=5, opacity=0.85), owners)


def tree_3d_chart(
    layer: DataLayer, path: SievePath, hues: Sequence[Ints], pair: Sequence[Direction]
) -> Chart:
    strokes = defaultdict(list)  # a 3-D line has one width, so they are grouped by width too
    for ink, _, nodes in _limbs(path, hues):
        places = np.column_stack([*(d.of(nodes[:, :-2]) for d in pair), np.exp(nodes[:, -2])])
        widths = (2 + 3 * np.round(6 * nodes[:-1, -1] ** 0.7)).astype(int)
        for run in np.split(np.arange(len(widths)), np.flatnonzero(np.diff(widths)) + 1):
            if len(run):
                strokes[ink, widths[run[0]]].append(places[run[0] : run[-1] + 2])
    traces = []
    for (ink, width), pieces in strokes.items():
        x, y, z = joined(pieces, 3)
        traces.append({**line((x, y), colour(ink), width=int(width)), "type": "scatter3d", "z": z})
    x, y = (direction.of(layer.shown_values) for direction in pair)
    floor = np.full(len(x), level_scales(path)[-1])
    traces.append({**dots((x, y), GREY, size=2), "type": "scatter3d", "z": floor})
    across, up = (direction.axis(layer.span(direction)) for direction in pair)
    layout = scene(across, up, _scale_axis(path, layer))
    return Chart("Mixture tree in 3-D: drag to turn it", traces, layout)


def score_chart(path: SievePath, choice: DeltaChoice) -> Chart:
    """Cross-validation error on the tree's own vertical axis, so that the two line up."""
    scales, chosen = level_scales(path), path.deltas == choice.delta
    excess = choice.scores - choice.scores[path.deltas == choice.best_delta]
    errors = choice.standard_errors
    sideways = band(scales, np.column_stack([excess - errors, excess + errors]), GREY)
    traces = [
        {**sideways, "x": sideways["y"], "y": sideways["x"]},
        line((excess, scales), INK),
        dots((excess[chosen], scales[chosen]), INK, size=11, symbol="diamond"),
    ]
    reach = max(np.quantile(excess + errors, 0.6), 4 * (excess + errors)[chosen][0], 1e-12)
    across = axis("Error ± 1 SE", (-0.35 * reach, reach), **named_ticks(["best"], [0]))
    layout = axes(across, {**_scale_axis(path), "title": {"text": ""}})
    return Chart("Cross-validation", traces, layout, marks=list(scales), mark_axis="y")


def count_chart(path: SievePath) -> Chart:
    scales = level_scales(path)
    counts = [fit.n_components for fit in path.fits]
    traces = [
        line((scales, counts), GREY, "Support points", dash="dot"),
        line((scales, path.n_modes), GREY, "All peaks"),
        line((scales, path.n_clear_peaks), INK, "Clear peaks", width=3),
    ]
    ticks = [1, 2, 3, 5, 10, 20, 50, 100]
    up = axis("Count", log=True, **named_ticks([str(tick) for tick in ticks], ticks))
    return Chart("Counts along the tree", traces, axes(_scale_axis(path), up), marks=list(scales))


def likelihood_chart(path: SievePath) -> Chart:
    scales = level_scales(path)
    traces = [line((scales, [fit.loglik for fit in path.fits]), INK)]
    layout = axes(_scale_axis(path), axis("Log-likelihood"))
    return Chart("Log-likelihood of the fitted rows", traces, layout, marks=list(scales))
