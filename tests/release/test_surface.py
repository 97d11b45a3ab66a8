"""Programs, scripts and saved settings from every release go on working.

release-1.json is what `surface.py` printed at commit 47c9ac0, and release-2.json at 45d586f. The
files in release-2/ were exported by that commit too. None of them is ever made again.
"""

import json
import runpy

import pytest

import mixcore as mc
from mixcore.analysis.presentation import Presentation
from mixcore.exports.settings import Settings
from tests.release import surface
from tests.support import ROOT

FIRST, SECOND = (json.loads((ROOT / f"tests/data/release-{n}.json").read_text()) for n in (1, 2))
SAVED = [
    *((ROOT / "tests/data/settings-v1" / name, FIRST) for name in FIRST["fits"]),
    *((surface.SAVED / name, SECOND) for name in SECOND["fits"]),
]


def assert_still_takes(before, now):
    positional = [argument for argument in before if argument[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert all(argument in now for argument in before)
    assert all(argument[2] is not None for argument in now if argument not in before)


@pytest.mark.parametrize("name", SECOND["arguments"])
def test_a_function_takes_its_released_arguments(name):
    assert "." in name or name in mc.__all__
    for release in (FIRST, SECOND):
        if name in release["arguments"]:
            assert_still_takes(release["arguments"][name], surface.signature(surface.named(name)))


def test_results_keep_their_attributes_and_their_methods_their_arguments():
    for name, result in surface.results().items():
        released = {*FIRST["attributes"].get(name, ()), *SECOND["attributes"][name]}
        assert released - set(surface.attributes(result)) == set(), name
        for method, before in SECOND["methods"][name].items():
            assert_still_takes(before, surface.methods(result)[method])
    assert issubclass(mc.InputError, ValueError)


def test_tables_keep_their_columns():
    for name, columns in surface.table_columns().items():
        assert columns[: len(SECOND["columns"][name])] == SECOND["columns"][name]


@pytest.mark.parametrize(
    "path",
    [
        "mixing.MixingFit",
        "mixing.SievePath",
        "kernel.KernelFit",
        "gaussian.GaussianFit",
        "logconcave.LogConcaveFit",
        "finite.FiniteFit",
        "groups.result.GroupFit",
        "groups.dip.DipTest",
        "inference.resampling.Bootstrap",
        "inference.delta.DeltaChoice",
        "tables.reading.Table",
    ],
)
def test_result_classes_keep_their_import_paths(path):
    assert isinstance(surface.named(path), type)


@pytest.mark.parametrize("command", SECOND["flags"])
def test_the_command_keeps_its_flags(command):
    released = {*FIRST["flags"][command], *SECOND["flags"][command]}
    assert released <= set(surface.flags(*command.split()))


@pytest.mark.parametrize(
    ("file", "release"), SAVED, ids=[f"{f.parent.name}/{f.stem}" for f, _ in SAVED]
)
def test_saved_settings_give_the_released_fit_and_keys(file, release):
    """The Overview's model may improve, so only its groups are held, and those loosely."""
    fit = surface.fit_of(file)
    assert set(release["keys"][file.name]) <= set(fit)
    for key, value in release["fits"][file.name].items():
        if key not in ("weights", "loglik"):
            assert fit[key] == value
        elif fit["method"] != "explore":
            assert fit[key] == pytest.approx(value, abs=2e-3)
        elif key == "weights":
            assert fit[key] == pytest.approx(value, abs=0.02)


def test_saved_cut_offs_are_read():
    saved = Settings.from_json((surface.SAVED / "explore-limits.json").read_bytes())
    assert saved.presentation == Presentation(("first", "second"), "age", 1, 30.0, 97.5, 1)


@pytest.mark.parametrize("name", SECOND["fits"])
def test_an_exported_script_runs_and_repeats_its_fit(name, monkeypatch):
    monkeypatch.chdir(ROOT / "sample_data")
    fit = runpy.run_path(str((surface.SAVED / name).with_suffix(".py.txt")))["fit"]
    released = SECOND["fits"][name]
    if name == "explore-trials.json":  # its script ends at the mixing distribution
        assert fit.loglik == pytest.approx(released["loglik"], abs=2e-3)
    else:
        tolerance = 0.02 if released["method"] == "explore" else 2e-3
        assert fit.weights == pytest.approx(released["weights"], abs=tolerance)
