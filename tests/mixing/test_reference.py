"""The NPMLE against R's nspmix and the two papers' tables."""

import numpy as np
import pytest

import mixcore as mc
from tests.support import PEERS, codes, load

NSPMIX = PEERS["npmle"]


def counts_fit(name, **options):
    table = load(name)
    return mc.npmle(table.iloc[:, 0], mc.Poisson(), sample_weight=table.iloc[:, 1], **options)


def assert_matches(fit, peer):
    assert fit.converged
    assert fit.loglik == pytest.approx(peer["loglik"], abs=1e-5)
    assert fit.support == pytest.approx(peer["support"], abs=0.01)
    assert fit.weights == pytest.approx(peer["weights"], abs=0.005)


@pytest.mark.parametrize("name", ["thai_illness", "death_notices"])
def test_counts_match_nspmix(name):
    assert_matches(counts_fit(name), NSPMIX[name])


def test_z_values_match_nspmix():
    assert_matches(mc.npmle(load("efron_z_1000"), mc.Normal(1)), NSPMIX["efron_z_1000_sigma_1"])


def test_galaxies_match_nspmix_cold_and_along_the_sieve():
    x, peers = load("galaxies"), NSPMIX["galaxies_by_sigma"]
    sigmas = sorted(peers, key=float, reverse=True)
    path = mc.sieve(x, [float(sigma) ** 2 for sigma in sigmas], cov=1)
    for sigma, warm in zip(sigmas, path.fits, strict=True):
        assert_matches(warm, peers[sigma])
        assert_matches(mc.npmle(x, mc.Normal(float(sigma))), peers[sigma])


def test_thai_estimate_is_the_one_that_wang_prints():
    fit = counts_fit("thai_illness")
    assert fit.support.round(4).tolist() == [0.1434, 2.8173, 8.1642, 16.1558]
    assert fit.weights.round(4).tolist() == [0.1969, 0.4800, 0.2693, 0.0538]


@pytest.mark.parametrize("solver", ["pd", "pdic", "cnm"])
def test_iris_row_of_table_4(solver):
    path = mc.sieve(load("iris").iloc[:, :4], [5, 2, 1, 0.5, 0.2], support="data", solver=solver)
    printed = [-629.1448, -449.8594, -376.9440, -311.5519, -192.0285]
    assert [round(fit.loglik, 4) for fit in path.fits] == printed
    assert all(fit.converged for fit in path.fits)


@pytest.mark.parametrize("solver", ["pd", "pdic", "cnm"])
@pytest.mark.parametrize(
    ("step", "printed"), [(1, -1990.0928), (0.5, -1989.9941), (0.1, -1989.9281), (0.01, -1989.9271)]
)
def test_death_notices_of_table_3(solver, step, printed):
    fit = counts_fit("death_notices", support=np.arange(0, 9 + step / 2, step), solver=solver)
    assert round(fit.loglik, 4) == printed


@pytest.mark.slow
def test_the_dual_needs_under_100_steps_where_em_needs_113081():
    options = {"support": np.linspace(0, 9, 901), "tol": 0.005}
    dual = counts_fit("death_notices", solver="pd", **options)
    assert dual.converged
    assert dual.n_iter < 100
    assert counts_fit("death_notices", solver="em", **options).n_iter == 113_081


@pytest.mark.parametrize("solver", ["cnm", "cn1", "cn1o", "isdm", "vem", "vdm"])
def test_each_solver_climbs_and_its_bound_is_true(solver):
    fit = counts_fit(
        "thai_illness", solver=solver, start=np.arange(0, 21, 4), polish=False, max_iter=300
    )
    gaps = NSPMIX["thai_illness"]["loglik"] - fit.history
    assert len(fit.gradient_history) == len(fit.history) == fit.n_iter + 1
    assert np.diff(fit.history).min() > -1e-9
    assert (gaps <= fit.gradient_history + 1e-8).all()
    assert fit.converged == (solver not in ("vem", "vdm"))
    assert ("not_converged" in codes(fit)) != fit.converged
