import gc
import io
from functools import cache

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import mixcore.mixing  # noqa: F401  (loads the BLAS libraries that the limit below applies to)

# Seeded, and with no deadline: the first example of a test may compile a kernel.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
threadpool_limits(1)


def pytest_collection_finish():
    """The libraries are loaded for good, so the garbage collector need not walk them again."""
    gc.freeze()


@pytest.fixture
def unrendered_figures(monkeypatch):
    """Figures are built but saved as blanks. Rendering is most of the time that an export takes."""
    from matplotlib.figure import Figure

    save = Figure.savefig

    @cache
    def blank(file_type):
        save(Figure(figsize=(1, 1)), file := io.BytesIO(), format=file_type)
        return file.getvalue()

    monkeypatch.setattr(Figure, "savefig", lambda _, file, **how: file.write(blank(how["format"])))
