import gc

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
