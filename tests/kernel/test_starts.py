"""Starts, solutions, stopping, and the options that shape a fit."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mixcore.kernel import npem
from tests.kernel.twins import WATER, WATER_BLOCKS, two_groups
from tests.support import PEERS, codes


def water(**arguments):
    return npem(WATER, 3, **({"blocks": WATER_BLOCKS, "bandwidth": 4} | arguments))


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_water_level_solution_is_the_one_reached_most_often(seed):
    fit = water(seed=seed)
    assert_allclose(np.sort(fit.weights), [0.077, 0.431, 0.492], atol=5e-4)


def test_solutions_are_distinct_fixed_points_with_their_counts():
    fit = water(n_starts=30)
    counts = [solution.times_reached for solution in fit.solutions]
    assert fit.solutions[0] is fit
    assert len(counts) >= 3
    assert sum(counts) == 30
    assert counts == sorted(counts, reverse=True)
    assert len({round(solution.loglik, 1) for solution in fit.solutions}) == len(counts)
    for solution in fit.solutions:
        assert_allclose(water(start=solution.posterior(WATER)).weights, solution.weights, atol=1e-4)


def test_a_pause_near_a_saddle_is_not_taken_for_convergence():
    # From the commonest start less than 1e-6 of the weight moves in one step, at -12012.42,
    # and then one row changes group.
    assert water(tol=1e-5).loglik == pytest.approx(
        PEERS["npem"]["water_level_3"]["loglik"], abs=0.01
    )


def test_running_out_of_steps_is_reported():
    fit = water(max_iter=3)
    assert (fit.converged, fit.n_iter, len(fit.history)) == (False, 3, 3)
    assert "not_converged" in codes(fit)


@pytest.mark.parametrize("shape", ["free", "component", "block", "common"])
@pytest.mark.parametrize("kind", ["one row", "random", "uniform"])
def test_a_bad_start_reaches_the_solution_of_a_cold_one(shape, kind):
    start = {
        "one row": np.arange(500) == 0,
        "random": np.random.default_rng(0).integers(0, 2, 500),
        "uniform": np.ones((500, 2)),
    }[kind]
    warm, cold = (npem(two_groups(), 2, shape=shape, start=given) for given in (start, None))
    assert warm.loglik == pytest.approx(cold.loglik, abs=0.01)
    assert ("restarted" in codes(warm)) == (len(warm.solutions) > 1)


def test_labels_of_any_kind_and_responsibilities_are_the_same_start():
    x, second = two_groups(gap=2.0), np.arange(500) >= 150
    starts = second, np.where(second, "b", "a"), 7 * second + 1, np.eye(2)[second.astype(int)]
    assert len({npem(x, 2, start=start).loglik for start in starts}) == 1


def test_blocks_and_bandwidths_are_numbered_in_the_order_of_the_labels():
    widths = [[0.3, 0.4], [0.5, 0.6]]
    fit = npem(two_groups(), 2, blocks=["z", "a", "z"], bandwidth=widths)
    assert_array_equal(fit.blocks, [[1, 0, 1]] * 2)
    assert_array_equal(fit.bandwidths, widths)
    assert_array_equal(npem(two_groups(), 2, bandwidth=[1, 2, 3]).bandwidths, [[1, 2, 3]] * 2)


@pytest.mark.parametrize("blocks", [[[0, 0, 0], [0, 1, 2]], [[0, 1, 2], [0, 0, 0]]])
def test_each_block_structure_goes_to_the_group_that_has_it(blocks):
    x = two_groups(gap=0.0)
    x[150:] += [4, 7, -5]
    fit = npem(x, 2, blocks=blocks)
    assert_array_equal(fit.blocks, [[0, 0, 0], [0, 1, 2]])
    assert_allclose(fit.means, [[x[:150].mean()] * 3, x[150:].mean(axis=0)], atol=1e-6)


@pytest.mark.parametrize("counts", [None, np.arange(500) % 3])
def test_the_stochastic_variant_is_seeded_and_near_the_deterministic_one(counts):
    x = two_groups(gap=2.5)
    first, again, other = (
        npem(x, 2, stochastic=True, seed=seed, sample_weight=counts) for seed in (1, 1, 2)
    )
    assert_array_equal(first.history, again.history)
    assert first.loglik != other.loglik
    assert first.converged
    assert_allclose(first.weights, npem(x, 2, sample_weight=counts).weights, atol=0.01)


def test_a_missing_cell_is_integrated_out():
    x = two_groups(gap=3.0)
    x[np.random.default_rng(0).random(x.shape) < 0.3] = np.nan
    fit = npem(x, 2)
    assert_allclose(fit.weights, [0.3, 0.7], atol=0.03)
    rows = [[np.nan, 1.5, np.nan], [np.nan] * 3]
    joint = fit.weights * fit.marginals(1, np.array([1.5]))[0]
    assert_allclose(fit.logpdf(rows), [np.log(joint.sum()), 0], atol=1e-12)
    assert_allclose(fit.posterior(rows), [joint / joint.sum(), fit.weights])


def test_many_rows_are_searched_by_a_subsample_but_all_are_fitted():
    x = two_groups(sizes=(9000, 21_000), gap=3.0)
    fit, known = npem(x, 2), npem(x, 2, start=np.arange(30_000) >= 9000)
    assert fit.times_reached == 40
    assert_allclose(fit.weights, known.weights, atol=1e-4)
    assert fit.loglik == pytest.approx(fit.logpdf(x).sum(), abs=0.05)


@pytest.mark.parametrize("bandwidth", [4, "silverman", "adaptive"])
def test_a_refit_is_the_fit_of_the_resampled_rows(bandwidth):
    counts = np.random.default_rng(0).multinomial(405, np.full(405, 1 / 405))
    fit, rows = water(bandwidth=bandwidth), WATER.to_numpy().repeat(counts, axis=0)
    fresh = npem(rows, 3, blocks=WATER_BLOCKS, bandwidth=bandwidth, start=fit.posterior(rows))
    refit = fit.refit(counts, 0)
    assert_allclose(refit.weights, fresh.weights, atol=1e-6)
    assert refit.loglik == pytest.approx(fresh.loglik, abs=1e-3)


def test_an_executor_does_not_change_the_result():
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(water(executor=pool).history, water().history)


def test_progress_is_reported_and_can_cancel():
    updates = []
    water(progress=updates.append)
    assert updates
    assert all(0 <= update.fraction <= 1 for update in updates)

    def cancel(update):
        if update.message == "Running the starts":
            raise TimeoutError

    with pytest.raises(TimeoutError):
        water(progress=cancel)
