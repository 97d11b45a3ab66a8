"""What every fit keeps, whatever its method."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixcore as mc
from tests.support import codes


def sieve_level(x, **options):
    return mc.sieve(x, [0.3], **options).fits[0]


METHODS = {
    "sieve": sieve_level,
    "npem": lambda x, **options: mc.npem(x, 2, **options),
    "gaussian": lambda x, **options: mc.gaussian_mixture(x, 2, **options),
    "finite": lambda x, **options: mc.finite_mixture(x, 2, covariance=["EEE", "VVI"], **options),
    "explore": mc.explore,
    "logconcave": lambda x, **options: mc.logconcave_mixture(x, 2, n_starts=1, **options),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
few = settings(max_examples=4)
seeds, widths = st.integers(0, 10_000), st.integers(1, 2)


def two_groups(seed, d, n=120):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, d)) + 7 * (np.arange(n) < 0.3 * n)[:, None]


def assert_same(first, second, shift=0.0, tol=1e-5):
    assert first.weights == pytest.approx(second.weights, abs=tol)
    assert first.loglik == pytest.approx(second.loglik + shift, abs=100 * tol)


@every_method
@few
@given(seed=seeds, d=widths)
def test_a_fit_describes_its_rows(method, seed, d):
    x = two_groups(seed, d)
    fit = pickle.loads(pickle.dumps(method(x)))
    assert_describes(fit, x)
    assert fit.weights[fit.means[:, 0] > 3.5].sum() == pytest.approx(0.3, abs=0.03)
    assert method(x).loglik == fit.loglik


def assert_describes(fit, x):
    assert isinstance(fit, mc.Fit)
    assert fit.converged
    assert fit.weights.sum() == pytest.approx(1)
    assert (np.diff(fit.means[:, 0]) >= 0).all()
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum(), abs=0.01)
    assert fit.history[-1] == fit.loglik
    assert fit.posterior(x).sum(axis=1) == pytest.approx(1)
    assert (fit.predict(x) == fit.posterior(x).argmax(axis=1)).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.loglik = 0


@every_method
@few
@given(seed=seeds, d=widths)
def test_row_order_does_not_matter_and_frequencies_are_repeated_rows(method, seed, d):
    x, rng = two_groups(seed, d), np.random.default_rng(seed)
    counts = rng.integers(0, 4, len(x))
    repeated = rng.permutation(np.repeat(x, counts, axis=0))
    assert_same(method(x, sample_weight=counts), method(repeated), tol=1e-8)


@every_method
@few
@given(seed=seeds)
def test_units_and_column_order_change_only_what_they_must(method, seed):
    x = two_groups(seed, 2)
    fit, rescaled, swapped = method(x), method(x * [1, 1e6] + [1e9, 0]), method(x[:, ::-1])
    # The tent's optimiser stops within 1e-4 a row, so its path may differ by that much.
    tol = 5e-4 if method is METHODS["logconcave"] else 1e-5
    assert_same(fit, rescaled, len(x) * np.log(1e6), tol)
    assert swapped.loglik == pytest.approx(fit.loglik, abs=100 * tol)
    assert np.sort(swapped.weights) == pytest.approx(np.sort(fit.weights), abs=tol)


@every_method
def test_float32_and_data_frames_give_the_same_fit(method):
    x = two_groups(0, 2).astype(np.float32)
    frame = pd.DataFrame(x, columns=["a", "b"])
    fit = method(frame)
    assert fit.loglik == method(x.astype(float)).loglik
    assert (fit.predict(frame[["b", "a"]]) == fit.predict(x)).all()


HARD = {
    "ratings": np.random.default_rng(0).integers(1, 6, 300).astype(float),
    "run of ties": np.r_[np.zeros(60), two_groups(0, 1)[:, 0]],
    "18 and 2": np.r_[np.random.default_rng(0).normal(size=18), 9, 9.4],
    "far outlier": np.r_[two_groups(0, 1)[:, 0], 1e6],
}


@every_method
@pytest.mark.parametrize("name", HARD)
def test_hard_inputs_give_finite_results(method, name):
    fit = method(HARD[name])
    assert np.isfinite(fit.loglik)
    assert fit.posterior(HARD[name]).sum(axis=1) == pytest.approx(1)
    assert fit.logpdf(HARD[name]).max() < 5  # no component of zero width
    is_misled = (
        name in ("ratings", "run of ties") and method is not mc.explore
    )  # it allows for ties
    assert ("discrete_data" in codes(fit)) == is_misled


@pytest.mark.parametrize("name", ["sieve", "npem", "gaussian"])
def test_300_columns_do_not_underflow(name):
    x = two_groups(0, 300, n=1200 if name == "gaussian" else 400)
    fit = mc.sieve(x, [3]).fits[0] if name == "sieve" else METHODS[name](x, n_starts=2)
    assert np.isfinite(fit.loglik)
    assert fit.posterior(x).sum(axis=1) == pytest.approx(1)


def test_300_columns_do_not_underflow_in_a_finite_mixture():
    x = two_groups(0, 300)
    assert_describes(mc.finite_mixture(x, 2, covariance="VVI", start=x[:, 0] > 3.5), x)


@every_method
@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (pd.DataFrame({"a": np.arange(50.0), "flat": 1.0}), {}, "'flat' is constant"),
        ([1.0], {}, "1 row"),
        ([1.0, 2.0, np.inf], {}, "Row 3"),
        (["a", "b"], {}, "only numbers|not a number|at least 3 columns of categories"),
        ([1.0, 2.0, 3.0], {"sample_weight": [1, 1]}, "row 3 is unmatched"),
        ([1.0, 2.0, 3.0], {"sample_weight": [1, -1, 1]}, "Row 2"),
    ],
)
def test_bad_input_names_its_cause(method, x, options, message):
    with pytest.raises(mc.InputError, match=message):
        method(x, **options)


@every_method
def test_progress_cancels_by_raising(method):
    def cancel(update):
        assert 0 <= update.fraction <= 1
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        method(two_groups(0, 2), progress=cancel)


def test_the_library_loads_no_front_end():
    check = """
import sys, mixcore
print(*{"numba", "scipy", "pandas"} & set(sys.modules), end=";")
for name in mixcore.__all__:
    getattr(mixcore, name)
mixcore.cutoffs(mixcore.npmle([1, 2, 30], mixcore.Poisson()))
print(*{"numba", "streamlit", "plotly", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == ";numba"


# Each draws a row from its parameter, which is 1 in one group and 400 in the other.
FAMILIES = {
    "normal": (mc.Normal(30), lambda rng, theta: rng.normal(theta, 30)),
    "t": (mc.StudentT(10, 5), lambda rng, theta: theta + 10 * rng.standard_t(5, len(theta))),
    "poisson": (mc.Poisson(), lambda rng, theta: rng.poisson(theta)),
    "binomial": (mc.Binomial(20), lambda rng, theta: rng.binomial(20, theta / 450)),
    "negative binomial": (
        mc.NegativeBinomial(9),
        lambda rng, theta: rng.poisson(rng.gamma(9, theta / 9)),
    ),
    "exponential": (mc.Exponential(), lambda rng, theta: rng.exponential(theta**2)),
}
every_family = pytest.mark.parametrize(("family", "draw"), FAMILIES.values(), ids=FAMILIES)


@every_family
@few
@given(seed=seeds)
def test_a_mixing_distribution_keeps_the_same_contract(family, draw, seed):
    rng = np.random.default_rng(seed)
    x, counts = draw(rng, np.repeat([1.0, 400], [84, 36])), rng.integers(0, 4, 120)
    fit = pickle.loads(pickle.dumps(mc.npmle(x, family)))
    assert_describes(fit, x)
    assert fit.weights[fit.means[:, 0] > fit.means.max() / 4].sum() == pytest.approx(0.3, abs=0.08)
    assert mc.npmle(pd.Series(x), family).loglik == fit.loglik
    repeated = mc.npmle(rng.permutation(np.repeat(x, counts)), family)
    assert_same(mc.npmle(x, family, sample_weight=counts), repeated, tol=1e-8)
    assert_same(fit.refit(counts.astype(float), 0), repeated, tol=1e-2)


@every_family
@few
@given(seed=seeds)
def test_a_finite_mixture_of_a_family_keeps_it_too(family, draw, seed):
    rng = np.random.default_rng(seed)
    x, counts = draw(rng, np.repeat([1.0, 400], [84, 36])), rng.integers(0, 4, 120)
    fit = pickle.loads(pickle.dumps(mc.finite_mixture(x, 2, family=family)))
    assert_describes(fit, x)
    assert fit.weights[1] == pytest.approx(0.3, abs=0.08)
    repeated = mc.finite_mixture(rng.permutation(np.repeat(x, counts)), 2, family=family)
    assert_same(mc.finite_mixture(x, 2, family=family, sample_weight=counts), repeated, tol=1e-8)
    assert_same(fit.refit(counts.astype(float), 0), repeated, tol=1e-3)


@every_family
@pytest.mark.parametrize("x", [[3], [3] * 50, [1, 2, 3, 4, 5] * 60, [1] * 18 + [20, 19]], ids=len)
def test_a_mixing_distribution_takes_hard_inputs(family, draw, x):
    assert_describes(mc.npmle(x, family), np.array(x))
    with pytest.raises(mc.InputError, match="Row 2"):
        mc.npmle([1, np.nan], family)
    with pytest.raises(ZeroDivisionError):
        mc.npmle(x, family, progress=lambda _: 1 / 0)
