"""Other counts, merges and splits, on tables whose groups are known by construction."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import mixcore as mc
from mixcore._shared.agreement import adjusted_rand
from tests.support import load

LABELS = np.arange(360) % 4
# Two pairs of groups. The lower pair is the closer.
CENTRES = np.array([[0, 0, 0], [7, 7, 0], [60, 30, 30], [75, 45, 45]])


def table(kind):
    rng = np.random.default_rng(0)
    x = rng.normal(CENTRES[LABELS])
    if kind == "one column":
        return x[:, 0]
    if kind == "wide":
        return x.repeat(8, axis=1) + rng.normal(size=(360, 24))
    if kind == "missing cells":
        x[::7, 2] = np.nan
    if kind == "with words":
        return pd.DataFrame(x).assign(site=rng.choice(["north", "south"], 360))
    if kind == "items":
        return rng.binomial(1, 0.02 + 0.96 * np.eye(4).repeat(3, axis=1)[LABELS])
    return x


MEASURED_KINDS = ["one column", "three columns", "wide", "missing cells", "with words"]


@pytest.fixture(scope="module", params=[*MEASURED_KINDS, "items"])
def found(request):
    x = table(request.param)
    fit = mc.explore(x)
    assert adjusted_rand_score(LABELS, fit.predict(x)) > 0.98
    return x, fit


@pytest.mark.parametrize("k", [1, 2, 3, 5, 7])
def test_every_count_gives_a_whole_fit_with_that_many_groups(found, k):
    x, fit = found
    chosen = pickle.loads(pickle.dumps(fit.with_count(k)))
    assert (chosen.n_components, chosen.choices) == (k, (("count", k),))
    assert chosen.posterior(x).mean(axis=0) == pytest.approx(chosen.weights, abs=0.03)
    assert "as you chose" in chosen.summary and "We suggested four" in chosen.summary
    assert chosen.refit(np.ones(360), 0).n_components == k
    assert chosen.with_count(4).choices == ()


@pytest.mark.parametrize("kind", MEASURED_KINDS)
def test_fewer_groups_join_the_closest(kind):
    x = table(kind)
    fit = mc.explore(x, 3)
    assert fit.predict(x).tolist() == np.array([0, 0, 1, 2])[LABELS].tolist()
    assert fit.with_count(2).predict(x).tolist() == (LABELS // 2).tolist()


def test_a_merge_leaves_the_other_groups_as_they_were(found):
    x, fit = found
    before, merged = fit.predict(x), fit.merge(0, 2)
    assert adjusted_rand_score(np.where(before == 2, 0, before), merged.predict(x)) == 1
    assert sorted(merged.weights) == pytest.approx([0.25, 0.25, 0.5], abs=0.01)
    assert merged.choices == (("merge", 0, 2),)


def test_a_merged_group_is_not_placed_in_the_gap_between_its_parts():
    x = table("one column")
    headline = mc.explore(x).merge(0, 1).summary
    ends = re.search(r"50% mostly between (\S+) and (\S+), 25% near", headline).groups()
    assert list(map(float, ends)) == pytest.approx(np.quantile(x[LABELS < 2], [0.1, 0.9]), abs=0.3)


def test_a_split_leaves_the_other_groups_as_they_were(found):
    x, fit = found
    before, after = fit.predict(x), fit.split(1).predict(x)
    assert adjusted_rand_score(before[before != 1], after[before != 1]) == 1
    assert len(set(after[before == 1]) - set(after[before != 1])) == 2


@pytest.mark.parametrize("kind", MEASURED_KINDS)
def test_a_split_undoes_a_merge(kind):
    x = table(kind)
    fit = mc.explore(x)
    again = fit.merge(2, 3).split(2)
    assert again.predict(x).tolist() == fit.predict(x).tolist()
    assert again.evidence == "separate"


def test_a_count_parts_normals_that_have_no_valley():
    x = np.random.default_rng(0).normal(np.repeat([-20, -18], 1500))
    fit = mc.explore(x)
    assert fit.n_components == 1
    assert fit.with_count(2).means[:, 0] == pytest.approx([-20, -18], abs=0.15)
    assert fit.with_count(2).evidence == "overlapping"


def test_a_pile_of_zeros_can_be_kept_and_merged():
    x = np.r_[np.zeros(100), np.random.default_rng(0).normal(np.repeat([10, 20], 100))]
    fit = mc.explore(x)
    assert fit.with_count(4).weights[0] == pytest.approx(1 / 3)
    assert fit.merge(0, 1).predict([0, 10, 20]).tolist() == [0, 0, 1]
    assert fit.with_count(1).weights == pytest.approx([1])
    with pytest.raises(mc.InputError, match="too few different rows"):
        fit.split(0)


@pytest.mark.parametrize(
    ("step", "arguments", "cause"),
    [
        ("with_count", [0], "number of groups"),
        ("with_count", [2.5], "number of groups"),
        ("with_count", [40], "too few distinct rows"),
        ("with_count", [1000], "at most 100"),
        ("merge", [0, 0], "two different groups"),
        ("merge", [0, 9], "no group 9"),
        ("split", [-1], "group's number"),
    ],
)
def test_an_impossible_request_names_its_cause(step, arguments, cause):
    with pytest.raises(mc.InputError, match=cause):
        getattr(mc.explore(table("three columns")[:40]), step)(*arguments)


@pytest.mark.parametrize("k", [1, 2, 7])
def test_the_adjusted_rand_index_is_that_of_scikit_learn_on_repeated_rows(k):
    rng = np.random.default_rng(k)
    first, frequencies = rng.integers(k, size=80), rng.integers(4, size=80)
    second = np.where(rng.random(80) < 0.6, first, rng.integers(3, size=80))
    expected = adjusted_rand_score(first.repeat(frequencies), second.repeat(frequencies))
    assert adjusted_rand(first, second, frequencies.astype(float)) == pytest.approx(expected)


def test_a_count_of_one_column_does_not_depend_on_those_asked_before():
    x = np.random.default_rng(0).normal(np.repeat([0, 2.5, 5, 7.5], 60))
    alone, after_others = mc.explore(x).with_count(6), mc.explore(x)
    for k in (7, 5):
        after_others.with_count(k)
    for found in (after_others, pickle.loads(pickle.dumps(after_others))):
        np.testing.assert_allclose(found.with_count(6).centres, alone.centres)


def test_surplus_latent_classes_are_not_called_separate():
    found = mc.explore(load("symptoms"))
    surplus = found.with_count(8)
    assert (found.n_components, surplus.evidence) == (3, "overlapping")
    assert surplus.model.entropy > 0.8
