"""Charts and sliders that respond in the browser while a handle is being dragged.

`st.slider` reports only on release, and `st.plotly_chart` loses its zoom when its figure changes.
Here a chart is sent once with all its frames, and a slider with the same `link` moves it.
"""

import base64
import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import streamlit as st

from mixcore._shared.arrays import Floats
from mixcore.plots.chart import Chart, Pickable, Trace
from mixcore.plots.names import renamed_trace
from mixcore.web import view
from mixcore.web.browser import PLOTLY_FILE, asset

_SCRIPTS = {"chart": ("link", "paint", "pointing", "chart"), "slider": ("link", "slider")}
_SCRIPTS |= {"variables": ("link", "variables"), "previews": ("link", "previews")}
_MOST_CORNERS = 200


def mount(name: str, **arguments: Any) -> None:
    code = "".join(asset(f"{part}.js") for part in _SCRIPTS[name])
    st.components.v2.component(f"mixcore_{name}", js=code, isolate_styles=False)(**arguments)


@dataclass(frozen=True)
class Packed:
    """A chart as the browser receives it. Packing a long path is worth caching."""

    spec: bytes
    identity: str


def pack(chart: Chart) -> Packed:
    frames = [[{k: _encoded(v) for k, v in trace.items()} for trace in f] for f in chart.frames]
    common = [
        {key: value for key, value in traces[0].items() if all(t.get(key) == value for t in traces)}
        for traces in zip(*frames, strict=True)
    ]
    changes = [
        [
            {k: v for k, v in trace.items() if k not in same}
            for trace, same in zip(frame, common, strict=True)
        ]
        for frame in frames
    ]
    content = {
        "title": chart.title,
        "traces": _encoded(list(chart.traces)),
        "layout": chart.layout,
        "common": common,
        "frames": changes,
        "marks": [float(mark) for mark in chart.marks],
        "markAxis": chart.mark_axis,
        "targets": [[*map(float, target)] for target in chart.targets],
    }
    if chart.pickable is not None:
        content |= {"pickable": _encoded(chart.pickable.dots), "owners": _owners(chart.pickable)}
    return _packed(content)


def _packed(content: dict[str, Any]) -> Packed:
    spec = json.dumps(content, separators=(",", ":")).encode()
    return Packed(spec, hashlib.sha256(spec).hexdigest()[:16])


def _owners(pickable: Pickable) -> list[tuple[list[int], str]]:
    """For each frame the distinct owners, and for each dot a character that counts from "0"."""
    frames = (np.unique(owners, return_inverse=True) for owners in pickable.owners)
    return [(names.tolist(), "".join(map(chr, slots + ord("0")))) for names, slots in frames]


def _encoded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _encoded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_encoded(item) for item in value]
    if not isinstance(value, np.ndarray):
        return value.item() if isinstance(value, np.generic) else value
    finite = np.abs(value[np.isfinite(value)])
    if value.size == 0:
        return []
    top = finite.max(initial=0)
    # Single precision halves the size, but cannot show a small spread far from zero.
    single = top == 0 or (1e-30 < top < 1e30 and top - finite.min() > 1e-2 * top)
    data = base64.b64encode(value.astype("<f4" if single else "<f8").tobytes()).decode()
    shape = {"width": value.shape[1]} if value.ndim == 2 else {}
    return {"dtype": "f4" if single else "f8", "bdata": data, **shape}


def name_groups(names: Mapping[str, str]) -> None:
    """What every chart in the rest of this run calls "Group 2" and the like."""
    st.session_state["group_names"] = names


def _named(packed: Packed, names: Mapping[str, str], legend: Sequence[Trace]) -> Packed:
    content = json.loads(packed.spec)
    for traces in (content["traces"], content["common"], *content["frames"]):
        traces[:] = [renamed_trace(trace, names) for trace in traces]
    content["traces"] += _encoded(list(legend))
    return _packed(content)


def draw(
    chart: Chart | Packed,
    key: str,
    *,
    height: int = 380,
    link: str = "",
    on_target: Sequence[Callable[[], object]] = (),
    draggable: bool = False,
    legend: Sequence[Trace] = (),
    on_select: Callable[[Floats | None], object] | None = None,
    still: int | None = None,
) -> None:
    """`on_target` has what a click does for each of the chart's targets.

    `legend` is added if the user has named the groups.
    `draggable` lets the chart's mark be dragged like the linked slider's handle.
    `on_select` is given the outline (2, m) that the user drew, or None when they clear it.
    `still` is the slider's position that this chart shows. At any other it gives way to a preview.
    """
    packed, key = chart if isinstance(chart, Packed) else pack(chart), f"chart-{key}"
    if names := st.session_state.get("group_names"):
        packed = _named(packed, names, legend)

    def clicked(state: Any) -> None:
        actions = {f"{packed.identity}-{j}": action for j, action in enumerate(on_target)}
        actions.get(str(state.get("target")), lambda: None)()

    def selected(state: Any) -> None:
        assert on_select is not None
        on_select(_outline(state.get("outline")))

    head = {"identity": packed.identity, "height": height, "link": link, "plotly": PLOTLY_FILE}
    head |= {"draggable": draggable, "selectable": on_select is not None, "still": still}
    wiring = {"on_target_change": view.with_state(key, clicked)} if on_target else {}
    wiring |= {"on_outline_change": view.with_state(key, selected)} if on_select else {}
    # Bytes pass through Streamlit as they are, where a dict is serialised twice on every run.
    mount("chart", key=key, data=json.dumps(head).encode() + b"\n" + packed.spec, **wiring)


def _outline(sent: Any) -> Floats | None:
    try:
        corners = np.array(sent, dtype=float)
    except (TypeError, ValueError):
        return None
    usable = corners.ndim == 2 and len(corners) == 2 and np.isfinite(corners).all()
    return corners[:, :: 1 + corners.shape[1] // _MOST_CORNERS] if usable else None


def draw_row(
    charts: Sequence[Chart | Packed], key: str, *, height: int = 380, link: str = "", slots: int = 0
) -> None:
    """Side by side, in `slots` columns if there are to be more columns than charts."""
    for number, (column, chart) in enumerate(
        zip(st.columns(slots or len(charts)), charts, strict=False)
    ):
        with column:
            draw(chart, f"{key}-{number}", height=height, link=link)


def slider(
    label: str,
    link: str,
    texts: Sequence[str],
    frame: int = 0,
    *,
    help: str,
    on_release: Callable[[int], object] | None = None,
    home: tuple[str, int] | None = None,
    reverse: bool = False,
    ticks: Sequence[tuple[str, str]] = (),
    path: str = "",
    edited: bool = False,
) -> None:
    """`texts` describe the frames. Without `on_release` it is a player that Python never hears of.

    `home` labels a button that returns to one frame, and stays enabled there if `edited`.
    `ticks` give each frame a label and a style. `path` names the previews that belong to it.
    """
    key = f"slider-{link}"

    def released(state: Any) -> None:
        chosen = state.get("frame")
        if on_release is not None and type(chosen) is int and 0 <= chosen < len(texts):
            on_release(chosen)

    data = {
        "identity": hashlib.sha256(repr((texts, path)).encode()).hexdigest()[:16],
        "label": label,
        "help": help,
        "link": link,
        "texts": list(texts),
        "frame": frame,
        "reports": on_release is not None,
        "playable": on_release is None,
        "homeLabel": home and home[0],
        "home": home and home[1],
        "reverse": reverse,
        "ticks": list(ticks),
        "path": path,
        "edited": edited,
    }
    mount("slider", key=key, data=data, on_frame_change=view.with_state(key, released))


def draw_in_pairs(charts: Sequence[Chart], key: str, height: int) -> None:
    """Two to a row, unless there is only one."""
    for first in range(0, len(charts), 2):
        for i, place in zip(
            range(first, len(charts)), st.columns(min(len(charts), 2)), strict=False
        ):
            with place:
                draw(charts[i], f"{key}-{i}", height=height)


class Preview(NamedTuple):
    """What one position of a slider shows, before Python has heard of it."""

    chart: Packed
    names: Mapping[str, str]
    answer: tuple[str, str]
    mark: str  # under its tick
    evidence: str  # the same in words


def send_previews(link: str, path: str, previews: Sequence[Preview | None], part: str) -> None:
    """The sentence of the dragged position covers the headline, in whose place this belongs.

    `part` tells apart the instalments of one run.
    """

    def sent(preview: Preview) -> dict[str, Any]:
        chart = _named(preview.chart, preview.names, ()) if preview.names else preview.chart
        texts = {"answer": preview.answer, "mark": preview.mark, "evidence": preview.evidence}
        return {"spec": chart.spec.decode(), **texts}

    frames = [preview and sent(preview) for preview in previews]
    mount(
        "previews",
        key=f"previews-{link}{part}",
        data={"link": link, "path": path, "frames": frames},
    )
