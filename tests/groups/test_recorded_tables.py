"""`explore` on small tables of items, floors and zeros."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mixcore as mc

N = 600
GROUP = np.arange(N) < 240


def classes(rng):
    chances = np.where(GROUP[:, None] == (np.arange(6) % 2), 0.85, 0.15)
    return pd.DataFrame(np.where(rng.random((N, 6)) < chances, "yes", "no"))


def unrelated_items(rng):
    return (rng.random((N, 6)) < 0.3).astype(int)


def one_trait(rng):
    return (rng.random((N, 8)) < expit(1.5 * rng.normal(size=(N, 1)) + np.linspace(-1, 1, 8))) * 1


def ratings_of_one_trait(rng):
    return np.digitize(rng.normal(size=(N, 1)) + rng.normal(size=(N, 6)), [-1.5, -0.5, 0.5, 1.5])


def a_code(rng):
    return np.c_[rng.normal(size=(N, 2)), rng.integers(1, 6, N)]


def floors(rng):
    return np.maximum(rng.normal(size=(N, 3)) + rng.normal(size=(N, 1)), -0.7)


def floors_in_two_groups(rng):
    return np.maximum(rng.normal(size=(N, 3)) + GROUP[:, None] * [6, 5, 0], -0.5)


def scattered_zeros(rng):
    return rng.normal(20, 2, (N, 3)) * (rng.random((N, 3)) > 0.3)


def zeros_together(rng):
    return rng.normal(20, 2, (N, 4)) * (rng.random((N, 4)) > np.where(GROUP, 0.9, 0.05)[:, None])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "draw", [unrelated_items, one_trait, ratings_of_one_trait, a_code, floors, scattered_zeros]
)
def test_the_way_of_recording_makes_no_groups(draw, seed):
    assert mc.explore(draw(np.random.default_rng(seed))).n_components == 1


@pytest.mark.parametrize("draw", [classes, floors_in_two_groups, zeros_together])
def test_real_groups_are_found_and_survive_pickling(draw):
    x = draw(np.random.default_rng(0))
    fit = pickle.loads(pickle.dumps(mc.explore(x)))
    assert sorted(fit.weights) == pytest.approx([0.4, 0.6], abs=0.04)
    assert abs(np.mean(fit.predict(x) == GROUP) - 0.5) > 0.44


def test_classes_that_are_levels_of_a_trait_are_said_to_be():
    fit = mc.explore(one_trait(np.random.default_rng(0)))
    assert fit.classes.n_classes > 1 and fit.classes.is_continuum
