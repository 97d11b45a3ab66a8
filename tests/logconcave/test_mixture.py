"""EM, its starts and its reports."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixcore.gaussian import gaussian_mixture
from mixcore.logconcave import LogConcaveFit, logconcave_mixture, tent
from mixcore.simulation import MODELS
from tests.logconcave.twins import misclassified, two_modes
from tests.support import codes, load

CRABS = load("blue_crabs")
SIZES, MALE = CRABS[["RW", "BD"]], (CRABS["sex"] == "M").to_numpy()
SKEWED = {1: "model_I", 2: "model_II", 3: "model_III", 4: "model_IV"}
seeds = st.integers(0, 10_000)


@pytest.fixture(scope="module")
def crabs():
    return logconcave_mixture(SIZES, 2)


def test_the_crabs_are_sexed_better_than_by_the_gaussian_fit(crabs):
    assert crabs.converged
    assert misclassified(crabs, SIZES, MALE) <= 18
    assert misclassified(gaussian_mixture(SIZES, 2), SIZES, MALE) == 20


@pytest.mark.parametrize(("d", "n"), [(1, 500), (2, 200), (3, 100), (4, 70)])
def test_em_climbs_to_the_weighted_mle_of_its_own_posterior(d, n):
    x, _ = MODELS[SKEWED[d]].draw(n, seed=0)
    fit = logconcave_mixture(x, 2, n_starts=1)
    gains, posterior = np.diff(fit.history), fit.posterior(x)
    assert fit.converged
    assert (gains >= 0).all()
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum())
    assert fit.loglik > gaussian_mixture(x, 2).loglik
    assert fit.weights == pytest.approx(posterior.mean(axis=0), abs=0.002)
    for component, weights in zip(fit.components, posterior.T, strict=True):
        own = weights > 1e-6
        afresh = logconcave_mixture(x[own], 1, sample_weight=weights[own])
        reached = weights[own] @ component.logpdf(x[own])
        assert (afresh.loglik - reached) / weights.sum() < (5e-4 if d > 1 else 1e-5)


@pytest.mark.slow
@given(seed=seeds, d=st.integers(1, 3))
def test_two_plain_modes_are_found_from_any_seed(seed, d):
    fit = logconcave_mixture(two_modes(seed, d), 2, seed=seed)
    assert fit.weights == pytest.approx([0.7, 0.3], abs=0.02)


@settings(max_examples=5)
@given(seed=seeds, d=st.integers(2, 3))
def test_an_affine_map_changes_one_density_by_its_determinant(seed, d):
    rng = np.random.default_rng(seed)
    x, matrix = rng.gamma(2, size=(80, d)), rng.normal(size=(d, d))
    expected = logconcave_mixture(x, 1).logpdf(x) - np.linalg.slogdet(matrix)[1]
    assert logconcave_mixture(x @ matrix, 1).logpdf(x @ matrix) == pytest.approx(expected, abs=1e-5)


def test_column_order_does_not_matter(crabs):
    swapped = logconcave_mixture(SIZES[["BD", "RW"]], 2)
    assert swapped.loglik == pytest.approx(crabs.loglik, abs=1e-4 * len(SIZES))
    assert misclassified(swapped, SIZES, crabs.predict(SIZES)) == 0


@pytest.mark.parametrize("d", [1, 2, 3])
def test_rows_outside_every_hull_go_to_the_nearer_group(d):
    fit = logconcave_mixture(two_modes(0, d), 2)
    outside = np.outer([-1e140, -30, -5, 12, 40, 1e140], np.eye(d)[0])
    assert np.isneginf(fit.logpdf(outside)).all()
    assert fit.posterior(outside).sum(axis=1) == pytest.approx(1)
    assert fit.predict(outside[2:4]).tolist() == [0, 1]


def test_labels_responsibilities_and_fits_can_all_start_em(crabs):
    from_labels = logconcave_mixture(SIZES, 2, start=CRABS["sex"], n_starts=1)
    from_table = logconcave_mixture(SIZES, 2, start=np.eye(2)[MALE.astype(int)], n_starts=1)
    from_fit = logconcave_mixture(SIZES, 2, start=gaussian_mixture(SIZES, 2), n_starts=1)
    assert from_labels.loglik == from_table.loglik
    assert misclassified(from_labels, SIZES, MALE) > 0  # rows are free to leave their labels
    assert from_fit.loglik == pytest.approx(crabs.loglik, abs=0.1)


@pytest.mark.slow
def test_more_starts_escape_a_poor_gaussian_fit():
    x, truth = MODELS["model_II"].draw(500, seed=0)
    one, four = (logconcave_mixture(x, 2, n_starts=count) for count in (1, 4))
    assert four.loglik > one.loglik
    assert misclassified(four, x, truth) < misclassified(one, x, truth)


def test_running_out_of_steps_is_reported():
    fit = logconcave_mixture(SIZES, 2, max_iter=2)
    assert (fit.n_iter, fit.converged) == (2, False)
    assert "not_converged" in codes(fit)


def test_the_executor_does_not_change_the_result_and_the_fit_pickles(crabs):
    with ThreadPoolExecutor(1) as pool:
        fit = pickle.loads(pickle.dumps(logconcave_mixture(SIZES, 2, executor=pool)))
    assert (fit.history == crabs.history).all()
    assert (fit.posterior(SIZES + 3) == crabs.posterior(SIZES + 3)).all()


def test_progress_rises_and_carries_the_fit_so_far():
    updates = []
    fit = logconcave_mixture(SIZES, 2, n_starts=1, progress=updates.append)
    fractions = [update.fraction for update in updates]
    previews = [update.preview for update in updates if update.preview]
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] <= 1
    assert {preview.n_iter for preview in previews} >= set(range(1, fit.n_iter))
    for preview in previews:
        assert isinstance(preview, LogConcaveFit)
        assert preview.logpdf(SIZES).sum() == pytest.approx(fit.history[preview.n_iter - 1])


def test_a_fit_can_be_cancelled_within_an_m_step(monkeypatch):
    steps, ascend = [], tent._ascend
    monkeypatch.setattr(tent, "_ascend", lambda *given: steps.append(ascend(*given)))
    monkeypatch.setattr("mixcore.logconcave.search._REPORT_SECONDS", -1)

    def cancel(update):
        if len(steps) >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        logconcave_mixture(two_modes(0, 2), 1, progress=cancel)
    assert len(steps) == 3


@pytest.mark.parametrize("d", [1, 2])
def test_a_refit_is_the_fit_of_the_resample(d):
    x = two_modes(0, d)
    frequencies = np.random.default_rng(0).multinomial(len(x), np.full(len(x), 1 / len(x)))
    refit = logconcave_mixture(x, 2).refit(frequencies, seed=0)
    afresh = logconcave_mixture(x, 2, sample_weight=frequencies)
    assert refit.weights == pytest.approx(afresh.weights, abs=1e-3)
    assert refit.loglik == pytest.approx(afresh.loglik, abs=5e-4 * len(x))
