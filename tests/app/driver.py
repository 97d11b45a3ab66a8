"""Running the app's pages without a browser."""

import re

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
DATA_PAGES = ["overview", *METHOD_PAGES, "compare", "screen", "data", "solver_race"]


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
