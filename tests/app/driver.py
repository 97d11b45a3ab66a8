"""Running the app's pages without a browser."""

import json
import re

from streamlit.components.v2.bidi_component.main import _make_trigger_id
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

from mixcore._shared.escaping import WORD_JOINER
from tests.support import ROOT

METHOD_PAGES = {
    "mixture_tree": "sieve",
    "mixing_distribution": "npmle",
    "block_densities": "npem",
    "gaussian_mixture": "gaussian",
    "log_concave_mixture": "logconcave",
}
DATA_PAGES = [
    "overview",
    *METHOD_PAGES,
    "regression_mixture",
    "compare",
    "screen",
    "data",
    "solver_race",
]


def open_page(script, file=None, name="mine.csv", /, **parameters):
    """As from a link with these parameters. `file` is the content of the user's own table."""
    app = AppTest.from_file(ROOT / "pages/_router.py", default_timeout=300)
    if file is not None:
        app.session_state["own"] = (name, file)
        parameters["data"] = "file"
    app.query_params.update({name: str(value) for name, value in parameters.items()})
    # switch_page finds a page's URL only after a first run, which would use up the link.
    app._page_hash = calc_hash(script.replace("_", "-"))
    checked(app.run())
    assert app.title[0].value in (ROOT / "pages" / f"{script}.py").read_text(encoding="utf-8")
    return app


def checked(app):
    assert not app.exception, app.exception[0].stack_trace
    return app


def text_of(elements):
    """What the reader sees of these Markdown elements."""
    return plain(" ".join(element.value for element in elements))


def plain(markdown):
    return re.sub(r"\\(.)", r"\1", markdown).replace(WORD_JOINER, "")


def control(elements, label):
    return next(element for element in elements if element.label == label)


def finding(app):
    return text_of(app.get_by_key("finding").markdown)


def _table_of_columns(app):
    return app.get("bidi_component")[0].proto


def columns_of(app):
    """The rows of the Data page's table, by name."""
    return {row["name"]: row for row in json.loads(_table_of_columns(app).bytes)["rows"]}


def roles(app):
    return {name: row["role"] for name, row in columns_of(app).items()}


def edit(app, column, field, text):
    """Change a cell of that table, with the message that the browser would send."""
    states = app._tree.get_widget_states()
    sent = states.widgets.add(id=_make_trigger_id(_table_of_columns(app).id, "events"))
    sent.json_trigger_value = json.dumps([{"event": "edit", "value": [column, field, text]}])
    return checked(app._run(states))
