"""No pairing of sample and page shows a traceback."""

import pytest

from mixcore.datasets.samples import PRESETS
from mixcore.simulation import MODELS
from tests.app.driver import DATA_PAGES, open_page

SLOW_PAGES = ("compare", "log_concave_mixture", "solver_race")
FIRST_OF_A_KIND = ("model_I", "model_II", "model_VIII", "hall_t")


def shows_a_result(app):
    return app.get_by_key("finding").markdown[0].value and not app.error


@pytest.mark.parametrize("script", DATA_PAGES)
@pytest.mark.parametrize("sample", PRESETS)
def test_every_page_fits_every_sample(sample, script):
    is_slow = sample in ("yeast", "water") or script in SLOW_PAGES
    quicker = {"subsample": 80} if is_slow else {}
    assert shows_a_result(open_page(script, data=sample, n_starts=1, **quicker))


@pytest.mark.parametrize("model", MODELS)
def test_every_page_fits_every_kind_of_simulation(model):
    is_repeat = model.startswith(("model_", "hall_", "unimodal_")) and model not in FIRST_OF_A_KIND
    pages = set(DATA_PAGES) - {"compare", "solver_race", "screen"}
    for script in ["log_concave_mixture"] if is_repeat else pages:
        assert shows_a_result(open_page(script, data=model, n=40, n_starts=1))
