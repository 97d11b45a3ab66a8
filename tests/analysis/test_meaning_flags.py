"""The flags that say what columns mean, on tables whose names give the reader no hint."""

import json

import numpy as np
import pandas as pd
import pytest

import mixcore as mc
from mixcore.cli import main

RNG = np.random.default_rng(0)
X, ERRORS = RNG.normal(10, 2, 120).round(3), RNG.uniform(0.5, 1, 120).round(3)
LOW, HIGH, WHOLE = X < 8, X > 12, np.floor(X)
BELOW = mc.Intervals(np.where(LOW, -np.inf, X), X.clip(8))
ABOVE = mc.Intervals(X.clip(max=12), np.where(HIGH, np.inf, X))
CLASSES = mc.Intervals(WHOLE, WHOLE + 1)
WRITTEN = np.where(LOW, "<8", X.astype(str))


@pytest.fixture
def fit(tmp_path, capsys):
    def run(table, *flags):
        pd.DataFrame(table).to_csv(tmp_path / "t.csv", index=False)
        assert main(["fit", str(tmp_path / "t.csv"), "--columns", "a", *flags]) == 0
        return json.loads(capsys.readouterr().out)["loglik"]

    return run


@pytest.mark.parametrize(
    ("table", "flags", "meant"),
    [
        ({"a": WRITTEN}, "--bounds", BELOW),
        ({"a": WRITTEN}, "--no-bounds", X[~LOW]),
        ({"a": X.clip(8), "b": LOW}, "--flag b", BELOW),
        ({"a": X.clip(max=12), "b": HIGH}, "--flag b --flag-marks above", ABOVE),
        ({"a": np.where(HIGH, "TNTC", X.astype(str))}, "--limit 12 --limit-side above", ABOVE),
        ({"a": WHOLE, "b": WHOLE + 1}, "--upper b", CLASSES),
        ({"a": WHOLE + 0.5}, "--classes midpoints", CLASSES),
        ({"a": X[:60], "b": X[60:]}, "b --stack", X),
    ],
)
def test_a_flag_gives_the_rows_that_it_describes(fit, table, flags, meant):
    model = "--method", "gaussian", "--family", "normal", "--n-components", "1"
    expected = mc.finite_mixture(meant, 1).loglik
    assert fit(table, *flags.split(), *model) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("known", "flags"), [(2 * ERRORS, "--error-multiple 2"), (ERRORS**2, "--known-as variance")]
)
def test_errors_may_be_given_as_multiples_or_variances(fit, known, flags):
    model = "--method", "npmle", "--family", "normal", "--known", "b"
    expected = mc.npmle(X, mc.Normal(ERRORS)).loglik
    assert fit({"a": X, "b": known}, *model, *flags.split()) == pytest.approx(expected, abs=1e-3)
