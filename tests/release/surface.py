"""What a release offers, described as plain data. `python -m tests.release.surface` prints it."""

import contextlib
import inspect
import io
import json
import re
from importlib import import_module

import numpy as np

import mixcore as mc
from mixcore.cli import main
from tests.support import ROOT

SAVED = ROOT / "tests/data/release-2"  # settings, and the scripts that were exported with them
# Besides the names in `mixcore` itself: the estimators, and what exported scripts import.
SUBMODULE_NAMES = [
    "estimators.FiniteMixture",
    "estimators.GroupFinder",
    "analysis.ground.ground_for",
    "groups.explore_on",
    *(f"tables.meaning.{name}" for name in ("Guess", "Meaning", "Question", "guess", "intervals")),
    *(f"tables.meaning.{name}" for name in ("measurable", "numbers", "standard_errors")),
]


def named(path):
    module, _, name = f"mixcore.{path}".rpartition(".")
    return getattr(import_module(module), name)


def signature(function):
    """Each argument's name, how it may be passed, and its default."""
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def results():
    x = np.random.default_rng(0).normal(size=60) + 6 * (np.arange(60) % 2)
    path, gaussian, shapes = (
        mc.sieve(x, [1, 0.1]),
        mc.gaussian_mixture(x),
        mc.logconcave_mixture(x, 2, n_starts=1),
    )
    return {
        "sieve": path,
        "level": path.fits[1],
        "npmle": mc.npmle(np.arange(9), mc.Poisson()),
        "refine": mc.refine(path.fits[1]),
        "choose_delta": mc.choose_delta(path),
        "npem": mc.npem(x, 2, shape="symmetric", n_starts=1),
        "gaussian_mixture": gaussian,
        "snapshot": gaussian.trace[0],
        "logconcave_mixture": shapes,
        "logconcave component": shapes.components[0],
        "bootstrap": mc.bootstrap(gaussian, 2),
        "read_table": mc.read_table(b"a,b\n1,2\n3,5\n"),
        "Normal": mc.Normal(1),
        "Poisson": mc.Poisson(),
        "Binomial": mc.Binomial(3),
        "MultivariateNormal": mc.MultivariateNormal(np.eye(2)),
        "StudentT": mc.StudentT(1, 4),
        "NegativeBinomial": mc.NegativeBinomial(2),
        "Intervals": mc.Intervals([0, 1], [1, 2]),
        "explore": mc.explore(x),
        "finite_mixture": mc.finite_mixture(x, 2),
        "dip_test": mc.dip_test(x),
        "cutoffs": mc.cutoffs(gaussian),
        "FiniteMixture": named("estimators.FiniteMixture")(2).fit(x[:, None]),
        "GroupFinder": named("estimators.GroupFinder")().fit(x[:, None]),
        "ground_for": named("analysis.ground.ground_for")(x, None),
    }


def table_columns():
    """Of the results that are DataFrames."""
    x = np.random.default_rng(0).normal(size=60) + 6 * (np.arange(60) % 2)
    return {
        "screen": list(mc.screen({"x": x})),
        "explain": list(mc.explain(mc.gaussian_mixture(x, 2), {"side": np.arange(60) % 2})),
        "parameters": list(mc.finite_mixture(x, 2).parameters),
    }


def methods(result):
    """The arguments of those that this package defines."""
    found = {name: getattr(type(result), name, None) for name in attributes(result)}
    return {
        name: signature(member)
        for name, member in found.items()
        if inspect.isfunction(member) and member.__module__.startswith("mixcore")
    }


def attributes(result):
    return [name for name in dir(result) if not name.startswith("_")]


def printed(*argv):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*map(str, argv)])
    return out.getvalue()


def flags(*command):
    return sorted(set(re.findall(r"--[a-z][a-z-]+", printed(*command, "--help"))))


def fit_of(settings):
    table = ROOT / "sample_data" / json.loads(settings.read_text())["data"]["name"]
    return json.loads(printed("fit", table, "--settings", settings))


def describe():
    numbers = ("method", "columns", "n_rows", "n_components", "weights", "loglik", "names")
    fits = {file.name: fit_of(file) for file in sorted(SAVED.glob("*.json"))}
    names = [name for name in mc.__all__ if name != "InputError"] + SUBMODULE_NAMES
    return {
        "arguments": {name: signature(named(name)) for name in names},
        "attributes": {name: attributes(result) for name, result in results().items()},
        "methods": {name: methods(result) for name, result in results().items()},
        "columns": table_columns(),
        "flags": {"": flags(), "fit": flags("fit")},
        "keys": {name: list(fit) for name, fit in fits.items()},
        "fits": {name: {key: fit[key] for key in numbers} for name, fit in fits.items()},
    }


if __name__ == "__main__":
    print(json.dumps(describe()))
