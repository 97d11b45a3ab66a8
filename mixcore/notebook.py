"""A fit in a notebook: the app's picture as a Plotly figure, and its sentence and table as HTML.

A fit may not import the plots, so each kind registers its `_charts` and `_columns` here.
"""

from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mixcore._shared import phrases
from mixcore._shared.escaping import markup
from mixcore._shared.results import Fit
from mixcore.analysis.fit_findings import findings
from mixcore.analysis.methods import model_names
from mixcore.analysis.typical import typical_values
from mixcore.finite import FiniteFit
from mixcore.gaussian import GaussianFit
from mixcore.groups.result import GroupFit
from mixcore.kernel import KernelFit
from mixcore.logconcave import LogConcaveFit
from mixcore.mixing import MixingFit
from mixcore.plots import density, finite, gaussian, logconcave, mixing, overview, scatter
from mixcore.plots.chart import Chart
from mixcore.plots.data_layer import DataLayer

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_PANELS, _PANELS_A_ROW, _PANEL_HEIGHT = 12, 2, 340
_POWERS = {"exponentformat": "power", "minexponent": 5}  # and not 25µ


def figure(fit: Fit) -> "Figure":
    drawn = _arranged(_charts(fit)).update_layout(template="simple_white")
    return drawn.update_xaxes(_POWERS).update_yaxes(_POWERS)


def html(fit: Fit) -> str:
    """Groups are numbered from 1, as in the sentences and figures."""
    said, columns = findings(fit), _columns(fit)
    numbers = np.arange(1, fit.n_components + 1)
    table = pd.DataFrame({"Group": numbers, "Weight": map(phrases.share, fit.weights), **columns})
    cells = table.to_html(index=False, max_rows=30, max_cols=20, float_format="{:.5g}".format)
    notes = "".join(f"<p><small>{markup(note)}</small></p>" for note in said.notes)
    # MathJax would take the text between two dollar signs for a formula.
    answer = f"<p>{markup(said.answer)}</p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{answer}{cells}{notes}</div>'


def _arranged(panels: list[Chart]) -> "Figure":
    from plotly.graph_objects import Figure
    from plotly.subplots import make_subplots

    first, *others = panels
    if not others:
        layout = {**first.layout, "title": {"text": markup(first.title)}}
        return Figure(list(first.traces), layout)
    n_columns = min(len(panels), _PANELS_A_ROW)
    n_rows = -(-len(panels) // n_columns)
    grid = make_subplots(n_rows, n_columns, subplot_titles=[markup(c.title) for c in panels])
    for number, chart in enumerate(panels):
        place = {"row": 1 + number // n_columns, "col": 1 + number % n_columns}
        group = {"legendgroup": str(number), "legendgrouptitle": {"text": markup(chart.title)}}
        for trace in chart.traces:
            grid.add_trace(trace | group, **place)
        grid.update_xaxes(chart.layout["xaxis"], **place)
        grid.update_yaxes(chart.layout["yaxis"], **place)
    return grid.update_layout(height=100 + _PANEL_HEIGHT * n_rows)


@singledispatch
def _charts(fit: Fit) -> list[Chart]:
    raise NotImplementedError(f"There is no picture of a {type(fit).__name__}.")


@_charts.register
def _group_charts(fit: GroupFit) -> list[Chart]:
    layer, d = DataLayer(fit.data), fit.data.n_columns
    if d == 1:
        return [overview.column_chart(layer, fit)]
    scaled = layer.on_scales([fit.plainest_scale(j) for j in range(d)])
    return [overview.table_chart(scaled, fit)]


@_charts.register
def _finite_charts(fit: FiniteFit) -> list[Chart]:
    return [finite.finite_chart(finite.finite_layer(fit), fit)]


@_charts.register
def _gaussian_charts(fit: GaussianFit) -> list[Chart]:
    layer = DataLayer(fit.data)
    return [gaussian.gaussian_chart(layer, fit, layer.pair(None, None))]


@_charts.register
def _logconcave_charts(fit: LogConcaveFit) -> list[Chart]:
    layer = DataLayer(fit.data)
    return [logconcave.logconcave_chart(layer, fit, layer.pair(None, None))]


@_charts.register
def _mixing_charts(fit: MixingFit) -> list[Chart]:
    layer, colours = DataLayer(fit.data), np.arange(fit.n_components)
    if fit.data.n_columns == 1:
        return [mixing.frequency_chart(layer, fit, colours)]
    return [scatter.support_chart(layer, [fit], [colours], layer.pair(None, None)).at(0)]


@_charts.register
def _block_charts(fit: KernelFit) -> list[Chart]:
    layer, colours = DataLayer(fit.data), np.arange(fit.n_components)
    blocks = [tuple(own) for own in fit.blocks.T]
    panels = [[j for j, b in enumerate(blocks) if b == own] for own in dict.fromkeys(blocks)]
    return [density.block_chart(layer, [fit], [colours], p) for p in panels[:_MOST_PANELS]]


@singledispatch
def _columns(fit: Fit) -> dict[str, Any]:
    return _centres(fit, "Mean")


@_columns.register
def _group_columns(fit: GroupFit) -> dict[str, Any]:
    return typical_values(fit, fit.data.names)


@_columns.register
def _finite_columns(fit: FiniteFit) -> dict[str, Any]:
    return model_names.described(fit)


@_columns.register
def _mixing_columns(fit: MixingFit) -> dict[str, Any]:
    return _centres(fit, "Support")


def _centres(fit: Fit, heading: str) -> dict[str, Any]:
    return {f"{heading} of {n}": c for n, c in zip(fit.data.names, fit.centres.T, strict=True)}
