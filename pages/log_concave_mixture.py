"""Log-concave EM, beside the Gaussian fit."""

from dataclasses import replace

from mixcore.analysis.layers import layer_of
from mixcore.analysis.methods.logconcave import (
    LOG_CONCAVE,
    USUAL_ROWS,
    LogConcaveOptions,
)
from mixcore.logconcave import LogConcaveFit
from mixcore.plots.logconcave import knot_chart, logconcave_chart, tent_chart
from mixcore.web.charts import draw, draw_row, pack
from mixcore.web.page import Page, show_answer
from mixcore.web.results import show_results

page = Page("logconcave", "What if the groups are skewed?")
controls, n_columns = page.controls, page.selection.n_fitted
k = page.group_count(6)
with page.settings:
    choices: dict[int | None, str] = {None: "The columns"} if n_columns <= 4 else {}
    choices |= {count: f"{count} principal axes" for count in range(1, min(n_columns, 5))}
    tip = (
        "The method takes up to four columns. More columns can be reduced to their principal axes "
        "(principal components)."
    )
    n_axes = controls.choice("Fit", "axes", choices, None if n_columns <= 4 else 2, help=tip)
    tip = "EM runs from up to this many Gaussian fits, and the best result is kept."
    n_starts = controls.number("Starts", "n_starts", 1, 20, 4, help=tip)
    seed = page.seed()
page.follow_scales()
data = page.rows(USUAL_ROWS.get(n_axes or n_columns), axes=n_axes)
layer = layer_of(data)


def preview(fit: LogConcaveFit, key: str) -> None:
    draw(logconcave_chart(layer, fit, layer.pair(None, None)), key, height=420)


options = LogConcaveOptions(k, n_starts, seed)
analysis = page.analyse(LOG_CONCAVE, data, options, preview=preview)
across, up = page.directions(analysis.layer)
analysis.options = options = replace(options, across=across, up=up)
fit = analysis.fit

show_answer(analysis)
charts = analysis.cached((options, "charts"), lambda _: [*map(pack, analysis.figures()[:2])])
draw_row(charts, "rivals", height=480)


def pairs() -> None:
    columns = layer.directions[: data.n_columns]
    planes = [(first, second) for i, first in enumerate(columns) for second in columns[i + 1 :]]
    for low in range(0, len(planes), 3):
        draw_row(
            [logconcave_chart(layer, fit, p) for p in planes[low : low + 3]],
            f"pairs-{low}",
            height=320,
        )


if data.n_columns == 1:
    show_results(page, analysis, {"Knots": lambda: draw(knot_chart(layer, fit), "knots")})
elif data.n_columns == 2:
    show_results(
        page, analysis, {"Tents": lambda: draw(tent_chart(layer, fit), "tents", height=520)}
    )
else:
    show_results(page, analysis, {"Pairs": pairs})
