"""The table of columns, in which each column's type, role, scale, limits and codes are changed."""

import json
from typing import Any

import streamlit as st

from mixcore._shared.errors import InputError
from mixcore.datasets import profile
from mixcore.datasets.dataset import dataset_key, select
from mixcore.datasets.decisions import LEAVE_OUT, ROLES, with_edit
from mixcore.datasets.selection import EVERYTHING
from mixcore.web import view
from mixcore.web.cache import RESULTS
from mixcore.web.charts import mount
from mixcore.web.columns import decide
from mixcore.web.sidebar import Choice

_TYPES = {
    "number": "Number",
    "count": "Count",
    "ordinal": "Ordinal",
    "categorical": "Categorical",
    "date": "Date",
    "identifier": "Identifier",
}
_SCALES = {"": "Usual", "none": "As it is", "log": "Log", "sqrt": "Square root", "logit": "Logit"}
_SCALES |= {"arcsinh": "arcsinh(x/150)", "arcsinh5": "arcsinh(x/5)"}


def apply_edit(key: str, edit: Any) -> None:
    """`edit` is what the browser sent: a column's name, a field, and the text of its new value."""
    if not (isinstance(edit, list) and len(edit) == 3 and all(isinstance(x, str) for x in edit)):
        return
    st.session_state["n_edits"] = st.session_state.get("n_edits", 0) + 1
    try:
        decide(key, with_edit, *edit)
    except InputError as error:
        view.complain(f"Nothing was changed. {error}")


def _item_types(choice: Choice) -> dict[str, str]:
    """The page says further down why rows cannot be fitted."""
    key = *dataset_key(choice.source, choice.selection, EVERYTHING), "item types"
    try:
        return RESULTS.get(
            key, lambda: select(choice.source, choice.selection, EVERYTHING).item_types
        )
    except InputError:
        return {}


def variables_table(choice: Choice) -> None:
    source = choice.source
    seen = RESULTS.get((*source.key, "columns"), lambda: profile.glances(source))
    rows = profile.column_rows(
        seen, source, choice.selection, view.scope(view.DATA), _item_types(choice)
    )
    for row in rows:  # most columns can have any role, and a wide table would repeat the list
        if len(row["roles"]) == len(ROLES):
            del row["roles"]
    content = {
        "rows": rows,
        "options": {"type": _TYPES, "role": ROLES, "scale": _SCALES},
        "leaveOut": LEAVE_OUT,
        "edits": st.session_state.get("n_edits", 0),  # so that a refused edit is drawn over
    }
    mount(
        "variables",
        key="variables",
        data=json.dumps(content, separators=(",", ":")).encode(),
        on_edit_change=view.with_state(
            "variables", lambda state: apply_edit(choice.key, state.get("edit"))
        ),
    )
