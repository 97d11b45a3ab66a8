"""A Plotly figure as plain data, with one frame for each position of a slider.

Plain dicts are built a hundred times faster than `plotly.graph_objects`, which matters for
a path of 80 levels. The tests validate them against Plotly's schema.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.escaping import markup

Trace: TypeAlias = dict[str, Any]

# Okabe and Ito's colours, then two of Paul Tol's: distinct to colour-blind readers.
PALETTE: tuple[str, ...] = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#AA4499",
    "#999933",
)
# For many groups: the rest of Tol's muted and dark colours, and others that differ from them.
PALETTE += ("#332288", "#882255", "#44AA99", "#8C510A", "#CC3311", "#117733", "#9977EE", "#DDCC77")
PALETTE += ("#EE3377", "#225555", "#99CC33", "#EE8866", "#6677AA", "#663333", "#33CCCC", "#DD99EE")
MOST_IN_LEGEND = 16  # groups
INK = "#222222"  # the browser swaps this for the theme's text colour
GREY = "#8C8C8C"


class Pickable(NamedTuple):
    """Dots that are drawn only when their owner is picked, by a click on a linked chart.

    That click must be on a point whose `customdata` is the owner's number.
    """

    dots: Trace
    owners: Sequence[Ints]  # for each frame, a number for each dot


@dataclass(frozen=True, eq=False)
class Chart:
    """Named traces appear in the legend. `title` is plain text; other text is already escaped."""

    title: str
    traces: Sequence[Trace]
    layout: dict[str, Any]
    frames: Sequence[Sequence[Trace]] = ()  # the traces that move: equally many in every frame
    marks: Sequence[float] = ()  # where each frame lies on `mark_axis`; a click there selects it
    mark_axis: str = "x"
    pickable: Pickable | None = None
    targets: Sequence[tuple[float, float]] = ()  # a click tells the page which is nearest

    def at(self, frame: int) -> "Chart":
        """The still picture of one frame."""
        traces = [*self.traces, *(self.frames[frame] if len(self.frames) else ())]
        marks = list(self.marks[frame : frame + 1])
        return replace(self, traces=traces, frames=(), marks=marks, pickable=None)


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def inks_for(count: int, colours: Ints | None = None) -> list[str]:
    """For each group. Without `colours` they follow the groups' numbers."""
    return [colour(int(number)) for number in (range(count) if colours is None else colours)]


def faded(hex_colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str, span: Data = None, *, log: bool = False, **more: Any) -> dict[str, Any]:
    spec = {"title": {"text": markup(title)}, "type": "log" if log else "linear", **more}
    if span is not None:
        spec["range"] = [float(np.log10(end) if log else end) for end in span]
    return spec


def axes(x: dict[str, Any], y: dict[str, Any]) -> dict[str, Any]:
    return {"xaxis": x, "yaxis": y}


def scene(x: dict[str, Any], y: dict[str, Any], z: dict[str, Any]) -> dict[str, Any]:
    camera = {"eye": {"x": 1.3, "y": -1.55, "z": 0.7}, "center": {"x": 0, "y": 0, "z": -0.2}}
    return {"scene": {**axes(x, y), "zaxis": z, "aspectmode": "cube", "camera": camera}}


def named_ticks(names: Sequence[str], positions: Data = None) -> dict[str, Any]:
    positions = range(len(names)) if positions is None else positions
    return {"tickvals": [float(p) for p in positions], "ticktext": [markup(n) for n in names]}


def _scatter(xy: Data, name: str, **more: Any) -> Trace:
    """Here and below, `xy` is a pair of coordinate lists, or an array (2, n)."""
    x, y = xy
    trace = {"type": "scatter", "x": np.asarray(x, float), "y": np.asarray(y, float)}
    return {**trace, "name": markup(name), "showlegend": bool(name), "hoverinfo": "skip", **more}


def line(xy: Data, ink: str, name: str = "", *, width: float = 2, dash: str = "solid") -> Trace:
    return _scatter(xy, name, mode="lines", line={"color": ink, "width": width, "dash": dash})


def area(xy: Data, ink: str, name: str = "", *, opacity: float = 0.25, width: float = 1) -> Trace:
    """Closed outlines, separated by NaN."""
    return {
        **line(xy, ink, name, width=width),
        "fill": "toself",
        "fillcolor": faded(ink, opacity),
    }


def band(x: Floats, limits: Floats, ink: str, name: str = "") -> Trace:
    """The region between limits (n, 2)."""
    return area((np.r_[x, x[::-1]], np.r_[limits[:, 0], limits[::-1, 1]]), ink, name, width=0)


def dots(
    xy: Data,
    ink: str,
    name: str = "",
    *,
    size: Data = 6,
    symbol: str = "circle",
    opacity: float = 1.0,
    hover: Sequence[str] | None = None,
) -> Trace:
    marker = {"color": ink, "size": size, "symbol": symbol, "opacity": opacity}
    marker["line"] = {"width": 1.2 if symbol.endswith("open") else 0}
    texts = {} if hover is None else {"hoverinfo": "text", "hovertext": [*map(markup, hover)]}
    return _scatter(xy, name, mode="markers", marker=marker, **texts)


def stipple(xy: Data, ink: str, name: str = "", *, size: float = 3.5) -> Trace:
    """Dots drawn as one round-capped line: a browser moves a thousand of them in one step."""
    trace = line(segments(*xy, *xy), faded(ink, 0.6) if ink != INK else ink, name, width=size)
    trace["line"]["simplify"] = False
    return trace


def joined(pieces: Iterable[Floats], width: int = 2) -> Floats:
    """Polylines of shape (n, width) as one, with NaN between them: shape (width, total)."""
    gap = np.full((1, width), np.nan)
    parts = [part for piece in pieces for part in (piece, gap)]
    return np.concatenate(parts[:-1] or [gap[:0]]).T


def segments(x0: Data, y0: Data, x1: Data, y1: Data) -> Floats:
    """Separate straight lines as one polyline: shape (2, total)."""
    x0, y0, x1, y1 = np.broadcast_arrays(x0, y0, x1, y1)
    gaps = np.full(x0.shape, np.nan)
    return np.stack([[x0, x1, gaps], [y0, y1, gaps]]).transpose(0, 2, 1).reshape(2, -1)


def by_colour(colours: Data) -> list[tuple[str, Any]]:
    """Each colour of the palette, with the positions of the items that have it."""
    slots = np.asarray(colours, dtype=int) % len(PALETTE)
    return [(ink, np.flatnonzero(slots == slot)) for slot, ink in enumerate(PALETTE)]
