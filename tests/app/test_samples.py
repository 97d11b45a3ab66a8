"""Every sample opens, and every page meets every kind of data, with the expected finding."""

import re
from itertools import product

import pytest

from mixcore.datasets.samples import PRESETS
from mixcore.simulation import MODELS
from tests.app.driver import DATA_PAGES, finding, open_page

SLOW_PAGES = ("compare", "log_concave_mixture", "solver_race")
# By kind of data: a sample, a page, and a pattern for the numbers in its finding.
SAMPLES = {
    "one column": [
        ("titres", "overview", r"Two .*40%.* 60%"),
        ("fish", "mixture_tree", r"3 .*52%.* 31%.* 17%"),
        ("z", "mixing_distribution", r"-0\.62\d.* 2\.(09|10)"),
        ("waiting", "block_densities", r"^2 .* 5[45]\.\d.* (79|80)\.\d"),
        ("galaxies", "gaussian_mixture", r"8\.5%.* 9\.71.* 3\.7%.* 33\.0"),
        ("waiting", "log_concave_mixture", r"^2 .*33%.* 67%"),
        ("waiting", "compare", r"give 2 groups"),
        ("galaxies", "screen", r" of 1 "),
        ("fish", "data", r"17 rows and 2 columns"),
        ("galaxies", "solver_race", r"normal .* of 4 solvers converged"),
    ],
    "several columns": [
        ("penguins", "overview", r"Three .*45%, 36% and 19%"),
        ("iris", "mixture_tree", r" 2 .*34% and 66%"),
        ("iris", "mixing_distribution", r"average 3\.76"),
        ("water", "block_densities", r"^3 .*62%, 23% and 15%"),
        ("iris", "gaussian_mixture", r"^3 .*33%, 32% and 35%"),
        ("symptoms", "gaussian_mixture", r"^3 latent classes"),
        ("yeast", "gaussian_mixture", r"^One "),
        ("faithful", "log_concave_mixture", r"^2 .*36% and 64%"),
        ("faithful", "compare", r"give 2 "),
        ("penguins", "screen", r"^1 of 4 .*flipper_length_mm"),
        ("pain", "regression_mixture", r"^3 trajectories .*45%, 38% and 17%"),
        ("crabs", "data", r"100 rows and 6 columns"),
        ("faithful", "solver_race", r"normal .*4 of 4"),
    ],
    "counts": [
        ("thai", "overview", r"One .* 3,.* 0 and 13"),
        ("deaths", "mixture_tree", r"one clear peak"),
        ("binomial", "mixing_distribution", r"0\.377.* 0\.239.* 3 "),
        ("deaths", "block_densities", r"^2 .*89%.* 11%"),
        ("deaths", "gaussian_mixture", r"^3 .*36%.* 28%.* 36%"),
        ("binomial", "log_concave_mixture", r"^2 .*68%.* 32%"),
        ("thai", "compare", r"give 1 to \d"),
        ("deaths", "screen", "does not show more than one population"),
        ("deaths", "data", r"10 rows and 2 columns"),
        ("thai", "solver_race", r"Poisson .*2 of 4"),
    ],
}
# The page for which each model was made, and what is true of the model.
SIMULATIONS = {
    "efron": ("mixing_distribution", r"p < 0\.001"),
    "lattice": ("mixture_tree", r"one clear peak"),  # 200 rows cannot resolve its 27 groups
    "hall_normal": ("block_densities", r"^2 .*35% and 65%"),
    "hall_laplace": ("overview", r"[Tt]wo .*3\d%.* 6\d%"),
    "hall_t": ("block_densities", r"^2 .*35% and 65%"),
    "unimodal_2d": ("gaussian_mixture", r"^One "),
    "bimodal_2d": ("log_concave_mixture", r"^2 .*26% and 74%"),
    "unimodal_3d": ("overview", r"^\W*No clear sign of subgroups"),
    "bimodal_3d": ("gaussian_mixture", r"^2 "),
    "normal_8d": ("mixture_tree", r"one clear peak"),
    "model_I": ("log_concave_mixture", r"^2 .*[23]\d%.* [67]\d%"),
    "model_II": ("log_concave_mixture", r"^2 "),
    "model_VIII": ("overview", r"two .*31% and 69%"),
}
PAIRS = [pair for pairs in SAMPLES.values() for pair in pairs]


def test_the_pairs_cover_every_sample_and_every_page_on_every_kind_of_data():
    met = {(kind, script) for kind, pairs in SAMPLES.items() for _, script, _ in pairs}
    without_predictors = set(product(["one column", "counts"], ["regression_mixture"]))
    assert met == set(product(SAMPLES, DATA_PAGES)) - without_predictors
    assert {sample for sample, _, _ in PAIRS} == set(PRESETS)


@pytest.mark.parametrize(
    ("sample", "script", "expected"), PAIRS, ids=[f"{sample}-{page}" for sample, page, _ in PAIRS]
)
def test_a_page_gives_the_known_result_for_a_sample(sample, script, expected):
    is_slow = sample in ("yeast", "water") or script in SLOW_PAGES
    quicker = {"subsample": 80} if is_slow else {}
    app = open_page(script, data=sample, n_starts=1, **quicker)
    assert re.search(expected, finding(app)) and not app.error, finding(app)


@pytest.mark.parametrize("model", SIMULATIONS)
def test_a_page_gives_the_known_result_for_a_simulation(model):
    script, expected = SIMULATIONS[model]
    app = open_page(script, data=model, n=200, n_starts=1)
    assert re.search(expected, finding(app)) and not app.error, finding(app)


@pytest.mark.parametrize("model", [model for model in MODELS if model not in SIMULATIONS])
def test_the_other_simulations_open_as_data(model):
    assert "has 40 rows" in finding(open_page("data", data=model, n=40))
