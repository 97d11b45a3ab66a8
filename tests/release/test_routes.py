"""The released routes, and the fits that their URL parameters open."""

import json
import sys

import pytest

from tests.app.driver import control, open_page, text_of

ROUTES = [
    *("mixture-tree", "mixing-distribution", "block-densities", "gaussian-mixture", "compare"),
    *("log-concave-mixture", "data", "learn-tree", "learn-gradient", "learn-newton", "learn-npem"),
    *("learn-penalty", "learn-skew", "solver-race", "simulator"),
    *("overview", "screen", "learn-populations"),
]


@pytest.fixture(autouse=True)
def own_main_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


def link(route, **parameters):
    texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in parameters.items()}
    app = open_page(route.replace("-", "_"), **texts)
    assert not app.error and "not accepted" not in text_of(app.warning)
    return app


def test_every_route_is_in_the_menu():
    app = link("data")
    pages = app._registered_pages.values()
    assert {page["url_pathname"] or "mixture-tree" for page in pages} >= set(ROUTES)


@pytest.mark.parametrize(
    ("route", "parameters", "code"),
    [
        ("mixture-tree", {}, ["galaxies.csv", "mc.sieve(x, sample_weight"]),
        (
            "mixture-tree",
            {"data": "crabs", "delta": 1, "support": "data", "df": 4, "refine": True}
            | {"shape": "sample", "criterion": "likelihood", "across": 1, "up": 0, "subsample": 50},
            ["mc.sieve(x, support='data', df=4", "mc.refine", "sample(50", "['RW', 'BD']"],
        ),
        ("mixing-distribution", {}, ["thai_illness.csv", "mc.Poisson(1.0)"]),
        (
            "mixing-distribution",
            {"data": "faithful", "values": "waiting", "family": "normal", "constant": 5},
            ["['waiting']", "mc.Normal(5.0)"],
        ),
        (
            "mixing-distribution",
            {"data": "binomial", "family": "poisson", "known": "trials"},
            ["mc.Poisson(known)", "'trials'"],
        ),
        (
            "block-densities",
            {"data": "crabs", "n_components": 3, "blocks": [0, 0], "bandwidth": 2, "factor": 2}
            | {"shape": "common", "stochastic": False, "solution": 0, "seed": 7, "subsample": 50},
            ["mc.npem(x, 3, blocks=(0, 0), bandwidth=2.0, shape='common'", "seed=7", "2.0 * np."],
        ),
        (
            "gaussian-mixture",
            {"data": "iris", "columns": ["sepal_width"], "frequency": "petal_width", "log": True}
            | {"filter_column": "species", "filter_values": ["virginica"], "groups": None}
            | {"keep_totals": False, "penalty": 0.01, "common_covariance": True, "seed": 3},
            ["['sepal_width']", "'petal_width'", "np.log", "['virginica']", "penalty=0.01"],
        ),
        (
            "gaussian-mixture",
            {"data": "titres", "family": "t", "covariance": "E", "noise": True, "scale": "log"}
            | {"n_components": 3, "missing": [-99]},
            ["x, 3, family='t', covariance='E', scale='log', noise=True", "isin([-99.0])"],
        ),
        ("overview", {"data": "waiting", "literal": True}, ["literal=True", "['waiting']"]),
        ("overview", {"data": "iris", "scale": ["log", "none"]}, ["['log', None]"]),
        ("overview", {"data": "iris", "stack": True}, ["rows.melt("]),
        ("mixture-tree", {"data": "waiting", "overview": True}, ["ground_for(x, weights"]),
        (
            "mixing-distribution",
            {"family": "negative_binomial", "size": 3},
            ["mc.NegativeBinomial(3.0, 1.0)"],
        ),
        (
            "log-concave-mixture",
            {"data": "faithful", "n_components": 1, "n_starts": 2, "seed": 5, "axes": 1},
            ["mc.logconcave_mixture(x, 1, n_starts=2, seed=5", "[:1].T"],
        ),
    ],
)
def test_a_link_opens_the_fit_that_it_names(route, parameters, code):
    script = link(route, tab="Export", **parameters).code[0].value
    assert [part for part in code if part not in script] == []


def test_a_link_to_a_simulation_draws_the_same_rows():
    mix = [["normal", 1, 0, 1], ["normal", 3, 9, 1]]
    app = link("gaussian-mixture", data="custom", mix=mix, width=1, n=200, draw=4, n_components=2)
    assert "19% near 0.0794 and 81% near 9.02" in text_of(app.get_by_key("finding").markdown)


@pytest.mark.parametrize(
    ("route", "parameters", "shown"),
    [
        (
            "compare",
            {"data": "crabs", "n_components": 1, "column": 1, "subsample": 50},
            {"Number of groups": 1, "Column to draw": 1, "Most rows to fit": 50},
        ),
        (
            "solver-race",
            {"tol": 1e-6, "points": 20, "delta": 0.5, "grid": False, "solvers": ["cnm"]},
            {"Tolerance": 1, "Grid points": 20, "δ": 0.5, "Support": 1, "Solvers": ["cnm"]},
        ),
        (
            "simulator",
            {"model": "custom", "k": 1, "d": 2, "weight1": 2, "mean1": 5, "sd1": 3}
            | {"shape1": "normal", "rows": 30, "seed": 2},
            {"Groups": 1, "Columns": 2, "Weight": 2, "Mean": 5, "SD": 3, "Rows": 30, "Seed": 2},
        ),
        (
            "gaussian-mixture",
            {"tab": "How sure?", "resamples": 50, "column": 1},
            {"Resamples": 0, "Column": 1},
        ),
        (
            "overview",
            {"data": "titres", "tab": "Cut-offs", "line": 30, "percentile": 95, "percentile_of": 2},
            {"Own line": "30", "Percentile": 95, "Of": 1},
        ),
        ("learn-populations", {"truth": 2, "rows": 200}, {"True populations": 1, "Rows": 0}),
        ("learn-tree", {"truth": 1}, {"True groups": 0}),
        ("learn-gradient", {"points": ["3"]}, {"Support points": ["3"]}),
        ("learn-newton", {"spacing": 1}, {"Grid spacing": 0}),
        ("learn-npem", {"seen": 1, "h": 0.5}, {"Columns": 1, "Bandwidth": 0.5}),
        ("learn-penalty", {"penalty": 0.35}, {"Penalty": 4}),
        ("learn-skew", {"skewness": 0.5, "rows": 100}, {"Skewness": 0.5, "Rows": 0}),
    ],
)
def test_a_link_sets_the_controls(route, parameters, shown):
    """A list's value is the position of the chosen entry."""
    main = link(route, **parameters).main
    widgets = [*main.selectbox, *main.number_input, *main.slider, *main.button_group]
    widgets += main.text_input
    assert {label: control(widgets, label).value for label in shown} == shown


def test_a_link_names_the_groups_by_position():
    app = link("overview", data="waiting", names=["short", "long"])
    assert app.dataframe[0].value["Name"].tolist() == ["short", "long"]
