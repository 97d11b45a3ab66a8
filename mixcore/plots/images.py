"""Flat charts as SVG and PNG files, drawn by Matplotlib so that no browser is needed."""

import io
import re
import threading
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MultipleLocator, NullLocator, PercentFormatter

from mixcore._shared.escaping import plain, printable
from mixcore._shared.phrases import written
from mixcore.plots.chart import INK, Chart, Trace
from mixcore.plots.fonts import families_for

_STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.solid_capstyle": "round",
}
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_POINTS_PER_PIXEL = 0.75
_SHORT_LABEL = 9  # letters
_drawing = threading.Lock()  # Matplotlib's settings are global


def image(chart: Chart, file_type: str) -> bytes:
    """`file_type` is "svg" or "png". The chart must be a still one."""
    with _drawing, matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        panel = figure.add_subplot()
        for trace in chart.traces:
            _draw(panel, trace)
        for mark in chart.marks:
            rule = panel.axhline if chart.mark_axis == "y" else panel.axvline
            rule(mark, color=INK, linestyle="--", linewidth=0.8)
        for name in "xy":
            _set_axis(panel, name, chart.layout[f"{name}axis"])
        panel.set_title(_shorten(chart.title, 75), loc="left", fontweight="bold")
        if labels := panel.get_legend_handles_labels()[1]:
            n_columns = 6 if max(map(len, labels)) <= _SHORT_LABEL else 3
            figure.legend(loc="outside lower center", ncols=n_columns, frameon=False)
        _make_legible(figure)
        file = io.BytesIO()
        figure.savefig(file, format=file_type, dpi=200)
    return file.getvalue()


def _make_legible(figure: Figure) -> None:
    texts = figure.findobj(Text)
    families = families_for("".join(text.get_text() for text in texts))
    for text in texts:
        text.set_fontfamily([*families, "sans-serif"])


def _shorten(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _ink(css: str) -> Any:
    if css.startswith("#"):
        return css
    red, green, blue, opacity = map(float, re.findall(r"[\d.]+", css))
    return red / 255, green / 255, blue / 255, opacity


def _draw(panel: Axes, trace: Trace) -> None:
    x, y, label = trace["x"], trace["y"], plain(trace.get("name", "")) or None
    if trace["type"] == "heatmap":
        shades = LinearSegmentedColormap.from_list("", [tuple(s) for s in trace["colorscale"]])
        limits = {"vmin": trace["zmin"], "vmax": trace["zmax"], "rasterized": True}
        shading: Any = "gouraud" if trace.get("zsmooth") else "nearest"
        panel.pcolormesh(x, y, trace["z"], cmap=shades, shading=shading, **limits)
    elif trace["mode"] == "markers":
        marker = trace["marker"]
        inks = [_ink(ink) for ink in np.atleast_1d(marker["color"])]
        hollow = marker["symbol"].endswith("open")
        paint: Any = {
            "facecolors": "none" if hollow else inks,
            "edgecolors": inks if hollow else "none",
        }
        area = (np.asarray(marker["size"]) * _POINTS_PER_PIXEL) ** 2
        shape = "D" if marker["symbol"] == "diamond" else "o"
        if marker["opacity"] > 0:
            panel.scatter(
                x, y, area, marker=shape, alpha=marker["opacity"], label=label, zorder=2, **paint
            )
    elif "fill" in trace:
        stroke = {"edgecolor": _ink(trace["line"]["color"]), "facecolor": _ink(trace["fillcolor"])}
        for piece in np.split(np.column_stack([x, y]), np.flatnonzero(np.isnan(x))):
            width = trace["line"]["width"] * _POINTS_PER_PIXEL
            panel.fill(*piece[~np.isnan(piece[:, 0])].T, linewidth=width, label=label, **stroke)
            label = None
    elif trace["line"].get("simplify") is False:  # a stipple
        size = trace["line"]["width"] * _POINTS_PER_PIXEL
        ink = _ink(trace["line"]["color"])
        panel.plot(x[::3], y[::3], "o", color=ink, ms=size, mew=0, label=label, zorder=1)
    else:
        style, width = _DASHES[trace["line"]["dash"]], trace["line"]["width"] * _POINTS_PER_PIXEL
        panel.plot(x, y, style, color=_ink(trace["line"]["color"]), linewidth=width, label=label)


def _tick_label(tick: float, length: float, *, is_log: bool) -> str:
    return "0" if not is_log and abs(tick) < 1e-9 * abs(length) else written(tick, 12)


def _set_axis(panel: Axes, name: str, spec: dict[str, Any]) -> None:
    ruler, is_log = getattr(panel, f"{name}axis"), spec["type"] == "log"
    panel.set(
        **{f"{name}scale": spec["type"], f"{name}label": _shorten(plain(spec["title"]["text"]), 70)}
    )
    low, high = getattr(panel, f"get_{name}lim")()
    if "range" in spec:
        low, high = (10**end if is_log else end for end in spec["range"])
    elif spec.get("rangemode") == "tozero":
        low = 0
    if "tickvals" in spec:
        labels = [_shorten(plain(text), 24) for text in spec["ticktext"]]
        slanted = name == "x" and sum(map(len, labels)) > 70 and not is_log
        ruler.set_ticks(spec["tickvals"], labels, rotation=90 * slanted)
        ruler.set_minor_locator(NullLocator())
    elif "dtick" in spec and not is_log:
        ruler.set_major_locator(MultipleLocator(spec["dtick"]))
    elif spec.get("tickformat", "").endswith("%"):
        ruler.set_major_formatter(PercentFormatter(1, decimals=0))
    else:  # and not 1e-5, or an offset in the corner
        ruler.set_major_formatter(lambda tick, _: _tick_label(tick, high - low, is_log=is_log))
    panel.set(**{f"{name}lim": (low, high)})
