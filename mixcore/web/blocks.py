"""Grouping columns into blocks by pointing at them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import streamlit as st

from mixcore._shared.arrays import Ints
from mixcore._shared.escaping import markdown
from mixcore.web import view
from mixcore.web.controls import Controls


def _as_table(given: Any, k: int, d: int) -> Ints | None:
    try:
        table = np.array(given)
    except ValueError:
        return None
    usable = table.dtype.kind == "i" and table.shape in ((d,), (k, d))
    return np.broadcast_to(table, (k, d)).copy() if usable else None


def _as_labels(table: Ints) -> Any:
    """One row if every group has the same blocks, or else one row a group."""
    rows = tuple(map(tuple, table.tolist()))
    return rows[0] if len(set(rows)) == 1 else rows


def choose_blocks(controls: Controls, names: Sequence[str], k: int) -> Any:
    """The `blocks` argument of npem. At first every column is a block of its own."""
    d = len(names)
    if d < 2:
        return None
    given = controls.get("blocks", range(d), lambda value: _as_table(value, k, d) is not None)
    table = _as_table(given, k, d)
    assert table is not None

    scratch = Controls(view.SCRATCH)

    def regroup(together: bool) -> None:
        columns = [names.index(name) for name in scratch.get("pointed", ())]
        fresh = table.max() + 1 + np.arange(len(columns)) * (not together)
        table[slice(None) if group == 0 else group - 1, columns] = fresh
        controls.set("blocks", _as_labels(np.unique(table, return_inverse=True)[1].reshape(k, d)))
        scratch.set("pointed", [])

    with st.popover(
        "Blocks", icon=":material/view_column:", help="Say which columns share a density."
    ):
        tip = (
            "Columns in one block are repeated measures with the same distribution within a group."
        )
        label = "Select columns, then join or separate them"
        pointed = scratch.several(label, "pointed", names, (), help=tip, buttons=True)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            tip = "Make one block of these columns."
            st.button("Join", on_click=regroup, args=(True,), disabled=len(pointed) < 2, help=tip)
            tip = "Make each of these columns a block of its own."
            st.button("Separate", on_click=regroup, args=(False,), disabled=not pointed, help=tip)
            groups = {j: f"group {j} only" if j else "every group" for j in range(k + 1)}
            tip = "A group can have blocks of its own. The fit renumbers groups by their means."
            group = scratch.choice("In", "pointed_in", groups, 0, help=tip)
        rows = table if np.ptp(table, axis=0).any() else table[:1]
        for number, row in enumerate(rows, 1):
            blocks = (
                " + ".join(names[j] for j in np.flatnonzero(row == b).tolist())
                for b in np.unique(row)
            )
            st.caption(
                markdown((f"Group {number}: " if len(rows) > 1 else "Now: ") + "  |  ".join(blocks))
            )
    return _as_labels(table)
