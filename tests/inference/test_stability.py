"""`stability` on tables whose groups are plain, absent or imposed."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mixcore as mc


def noise(n, d):
    return np.random.default_rng(0).normal(size=(n, d))


def test_plain_groups_always_recur():
    found = mc.stability(mc.explore(noise(150, 2) + 10 * (np.arange(150) % 3)[:, None]), 5)
    assert found.counts.to_dict() == {3: 1.0}
    assert found.jaccard == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("d", [1, 3])
def test_resampling_makes_no_groups_in_a_small_population(d):
    assert mc.stability(mc.explore(noise(60, d)), 10).counts.to_dict() == {1: 1.0}


def test_frequencies_are_thinned_and_no_class_is_dropped_whole():
    values, counts = np.unique((4 * noise(3000, 1)).round(), return_counts=True)
    assert mc.stability(mc.explore(values, sample_weight=counts), 5).counts.to_dict() == {1: 1.0}


def test_slices_of_a_round_cloud_recur_less_than_a_real_group():
    x = noise(300, 3) + 15 * (np.arange(300) < 60)[:, None]
    found = mc.stability(mc.explore(x).split(0).split(0), 8)
    assert found.counts.to_dict() == {2: 1.0}
    assert found.jaccard[:3].mean() < 0.75 < found.jaccard[3]


def test_the_seed_decides_the_result_and_the_executor_does_not():
    fit = mc.explore(noise(100, 2), 3)
    with ThreadPoolExecutor(2) as pool:
        assert mc.stability(fit, 3, executor=pool).jaccard == pytest.approx(
            mc.stability(fit, 3).jaccard
        )


def test_another_fit_keeps_its_count():
    fit = mc.gaussian_mixture(noise(100, 1) + 9 * (np.arange(100) % 2)[:, None], 2)
    assert mc.stability(fit, 4).jaccard == pytest.approx([1, 1])


def test_it_takes_a_fit():
    with pytest.raises(mc.InputError, match="takes a fit"):
        mc.stability(noise(10, 1))
