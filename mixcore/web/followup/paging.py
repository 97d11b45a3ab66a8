"""Many groups are shown a few at a time."""

import numpy as np

from mixcore.analysis.followup.groups import AT_A_TIME, Groups
from mixcore.web.controls import Controls


def choose_shown(controls: Controls, groups: Groups) -> None:
    if not groups.are_many:
        return
    firsts = range(1, groups.count + 1, AT_A_TIME)
    parts: dict[int | None, str] = {None: f"The {AT_A_TIME} largest"}
    for first in firsts:
        last = min(first + AT_A_TIME - 1, groups.count)
        parts[first] = f"{first} to {last}" if last > first else str(first)
    tip = f"There are {groups.count}, which are too many to tell apart in one chart."
    if start := controls.choice("Groups shown", "groups_from", parts, None, help=tip, width=220):
        groups.shown = np.arange(groups.count)[start - 1 :][:AT_A_TIME]
