import sys

import pytest
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import local_script_runner

from mixcore.inference.comparison import SKEW_ROWS


@pytest.fixture(autouse=True)
def own_main_module(monkeypatch):
    """Streamlit leaves its script as __main__, which a process spawned later would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(autouse=True)
def lighter_runs(monkeypatch):
    """Each AppTest would search all packages for components, and poll against the script's GIL."""
    require = local_script_runner.require_widgets_deltas

    def wait(runner, timeout):
        runner._script_thread.join(timeout)
        require(runner, 1)

    monkeypatch.setattr(local_script_runner, "require_widgets_deltas", wait)
    monkeypatch.setattr(
        BidiComponentManager, "discover_and_register_components", lambda *_, **__: None
    )


@pytest.fixture(autouse=True)
def small_skew_checks(monkeypatch):
    """Every page cross-validates a log-concave rival, which takes seconds in several columns."""
    for n_columns, n_rows in (2, 150), (3, 40), (4, 30):
        monkeypatch.setitem(SKEW_ROWS, n_columns, n_rows)
