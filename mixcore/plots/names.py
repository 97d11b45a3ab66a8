"""Charts are built and cached with numbered groups, and get the user's names on their way out."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from mixcore._shared.escaping import markup
from mixcore.plots.chart import Trace, colour, dots

# A narrow panel's legend has the number alone.
_NUMBERED = re.compile(r"[A-Z][a-z]+ \d+(?=:|$)|(?P<bare>\d+)(?=: \d+\.\d%)")


def group_label(group: int, weight: float) -> str:
    """For a legend. `group` counts from 0."""
    return f"Group {group + 1}: {weight:.1%}"


def renamed_trace(trace: Trace, names: Mapping[str, str]) -> Trace:
    """`names` gives what stands for "Group 2", in the legend and in hover texts."""

    def renamed(text: str) -> str:
        found = _NUMBERED.match(text)
        name = found and names.get(f"Group {found[0]}" if found["bare"] else found[0])
        return markup(name) + text[found.end() :] if found and name else text

    changes: Trace = {"name": renamed(trace["name"])} if "name" in trace else {}
    if "hovertext" in trace:
        changes["hovertext"] = [*map(renamed, trace["hovertext"])]
    return trace | changes


def legend_of(names: Sequence[str], colours: Sequence[int]) -> list[Trace]:
    """Legend entries alone, for a chart whose own traces are coloured but not named."""
    blank = [np.nan], [np.nan]
    return [dots(blank, colour(hue), name) for name, hue in zip(names, colours, strict=True)]
