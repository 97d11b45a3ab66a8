"""The picture by which to check the answer of `explore`."""

from dataclasses import replace

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.escaping import markup
from mixcore._shared.phrases import number, share
from mixcore._shared.sample import Sample
from mixcore.groups.adequacy import Slices
from mixcore.groups.result import GroupFit
from mixcore.groups.summary import exact, rests_on_items, telling_columns
from mixcore.plots.chart import (
    GREY,
    INK,
    Chart,
    Trace,
    area,
    axes,
    axis,
    dots,
    inks_for,
    line,
    segments,
)
from mixcore.plots.data_layer import DataLayer, discriminants
from mixcore.plots.density import over_histogram
from mixcore.plots.finite import finite_chart, finite_layer
from mixcore.plots.items import item_profile_chart
from mixcore.plots.names import group_label
from mixcore.plots.scatter import Pair, ellipse, group_chart, likeliest, plain_rows, plane

_PILE_WIDTH = 0.012  # of the axis


def data_chart(layer: DataLayer) -> Chart:
    """The rows alone, while the answer is being found."""
    if layer.sample.n_columns == 1:
        return over_histogram("The data", layer.histogram([0]), layer.sample.names[0], [[]])
    pair = layer.pair(None, None)
    return Chart(layer.titled("The data"), plain_rows(layer, pair), plane(layer, pair))


def column_chart(layer: DataLayer, fit: GroupFit, colours: Ints | None = None) -> Chart:
    """One column's histogram under its groups. `layer` has the rows as they were given."""
    model = fit.model
    groups = np.full(model.n_components, -1)
    for number_, members in enumerate(fit.members):
        groups[list(members)] = number_
    drawn = finite_layer(model, replace(layer, sample=_as_understood(fit)))
    title = "The data, and the groups that were found" if fit.n_components > 1 else "The data"
    chart = finite_chart(
        drawn, model, groups=groups, title=title, shares=fit.weights, colours=colours
    )
    span, top = chart.layout["xaxis"]["range"], chart.layout["yaxis"]["range"][1]
    marks: list[Trace] = []
    far = drawn.place(fit.data.values[fit.outliers, 0])
    if len(far := far[(far >= span[0]) & (far <= span[1])]):
        marks.append(
            dots((far, 0 * far + 0.03 * top), INK, "Outliers", symbol="circle-open", size=9)
        )
    if (pile := fit.recording.pile) is not None:
        width, group = _PILE_WIDTH * (span[1] - span[0]), fit.members.index(())
        at = float(drawn.place(np.array([pile]))[0].clip(span[0] - 2 * width, span[1] + 2 * width))
        name = f"{group_label(group, fit.weights[group])}, exactly {exact(pile)} (not to scale)"
        outline = at + width * np.array([-1, -1, 1, 1]), top * np.array([0, 0.97, 0.97, 0])
        marks.append(area(outline, inks_for(fit.n_components, colours)[group], name, opacity=0.6))
        span[:] = min(span[0], at - 2 * width), max(span[1], at + 2 * width)
    return replace(chart, traces=[*chart.traces, *marks])


def _as_understood(fit: GroupFit) -> Sample:
    """Without a pile, and with the values at a limit or in a dilution series as ranges."""
    sample, recording = fit.model.data, fit.recording
    if recording.is_diluted:
        return replace(sample, bounds=fit.model.setting.rows.bounds)
    if recording.floor is None and recording.ceiling is None:
        return sample
    read, given = fit.model.setting.rows.ends, sample.values[:, [0, 0]]
    given = given if sample.bounds is None else sample.bounds
    return replace(
        sample,
        bounds=read
        if recording.step
        else np.where(np.isinf(read[:, :1] - read[:, 1:]), read, given),
    )


def _separating_pair(fit: GroupFit) -> Pair:
    """From the fitted groups, so that outliers do not turn it."""
    searched = fit.searched
    means, within = searched.moments[0], searched.within_covariance
    unit = np.diag(1 / np.sqrt(within.diagonal()))
    gaps, centre = (means - searched.weights @ means) @ unit, fit.weights @ fit.moments[0]
    return discriminants(gaps, searched.weights, unit @ within @ unit, fit.basis @ unit, centre)


def _n_measured(fit: GroupFit) -> int:
    return len(fit.treatment.measurements) if fit.treatment else fit.data.n_columns


def draws_items(fit: GroupFit) -> bool:
    """Whether the groups are better seen in the answers than in a plane of measurements."""
    has_items = fit.treatment is not None and bool(fit.treatment.items)
    return has_items and (rests_on_items(fit) or _n_measured(fit) < 2)


def can_separate(fit: GroupFit) -> bool:
    has_room = _n_measured(fit) > 2 and fit.searched.data.n_columns > 1
    return fit.n_components > 1 and has_room and not draws_items(fit)


def table_chart(
    layer: DataLayer,
    fit: GroupFit,
    across: int | None = None,
    up: int | None = None,
    colours: Ints | None = None,
) -> Chart:
    """For several columns. With no directions, those that show the groups best."""
    if draws_items(fit):
        return item_profile_chart(fit, colours=colours)
    return plane_chart(layer, fit, plain_pair(layer, fit, across, up), colours)


def plain_pair(layer: DataLayer, fit: GroupFit, across: int | None, up: int | None) -> Pair | None:
    """None for the view that parts the groups best."""
    if across is None and up is None:
        if can_separate(fit):
            return None
        items = fit.treatment.items if fit.treatment else ()
        if items or fit.searched.data.n_columns == 1:
            across, up = sorted([j for j in telling_columns(fit) if j not in items][:2])
    return layer.pair(across, up)


def plane_chart(
    layer: DataLayer,
    fit: GroupFit,
    pair: Pair | None,
    colours: Ints | None = None,
    parted: GroupFit | None = None,
) -> Chart:
    """`layer` is on the fit's scales.

    With no `pair`, the view that best parts the groups of `parted`, which is usually the fit.
    """
    title, inks = "The rows, with 95% ellipses", inks_for(fit.n_components, colours)
    if pair is None:
        if parted is None:
            title = "A view chosen to separate the groups, so it exaggerates the gaps"
        pair = _separating_pair(parted or fit)
    labels, outliers = likeliest(fit, layer.grouped)[0], fit.outliers
    outlines = [
        ellipse(mean, covariance, pair, inks[group])
        for group, (mean, covariance) in enumerate(zip(*fit.moments, strict=True))
    ]
    if fit.searched is not fit:  # its covariances leave out the correlations
        title, outlines = title.removesuffix(", with 95% ellipses"), []
    marked = "Outliers", np.isin(layer.grouped, outliers)
    return group_chart(
        title,
        layer,
        pair,
        labels,
        weights=fit.weights,
        marked=marked,
        outlines=outlines,
        rows=layer.grouped,
        colours=colours,
    )


def slices_chart(slices: Slices, name: str) -> Chart:
    places = np.arange(len(slices.seen), dtype=np.float64)
    x = (places[:, None] + [-0.44, -0.44, 0.44, 0.44]).ravel()
    reach: Floats = 2 * np.sqrt(slices.expected)
    hover = [
        f"Observed {seen:,.0f}, expected {due:,.0f}"
        for seen, due in zip(slices.seen, slices.expected, strict=True)
    ]
    traces = [
        area(
            (x, np.outer(slices.seen, [0, 1, 1, 0]).ravel()),
            GREY,
            "Observed",
            opacity=0.35,
            width=0,
        ),
        line(
            segments(places, slices.expected - reach, places, slices.expected + reach), INK, width=1
        ),
        dots((places, slices.expected), INK, "Expected, ± 2 standard errors", hover=hover),
    ]
    step = 1 + len(slices.cuts) // 8
    texts = [markup(number(cut, 10 * np.ptp(slices.cuts))) for cut in slices.cuts[::step]]
    ticks = {"tickvals": (places[:-1:step] + 0.5).tolist(), "ticktext": texts}
    top = 1.05 * max(slices.seen.max(), (slices.expected + reach).max())
    layout = axes(axis(name, (-0.6, len(places) - 0.4), **ticks), axis("Count", (0, top)))
    title = f"Observed and expected counts along {name}, which differ by {share(slices.misplaced)}"
    return Chart(title, traces, layout)
