from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mixcore as mc
from mixcore._shared.validation import as_sample
from mixcore.groups.coarsening import find_coarsening


def table(seed, n=400):
    rng = np.random.default_rng(seed)
    upper = rng.random(n) < 0.3
    return pd.DataFrame(
        {
            "lognormal": rng.lognormal(0, 1.2, n),
            "near": rng.normal(4.5 * upper),
            "gamma": rng.gamma(1.5, size=n),
            "heavy": rng.standard_t(3, n),
            "far": rng.lognormal(4 * upper, 0.4),
            "counts": rng.negative_binomial(2, 0.3, n),
            "rounded": rng.normal(50, 2, n).round(),
        }
    )


@pytest.mark.parametrize("seed", range(3))
def test_groups_rank_above_skew_tails_and_rounding_in_any_units(seed):
    found = mc.screen(table(seed))
    assert list(found) == ["n_groups", "evidence", "separation"]
    assert list(found.index[:2]) == ["far", "near"]
    assert found["n_groups"].tolist() == [2, 2, 1, 1, 1, 1, 1]
    assert_allclose(found["separation"][:2], [10, 4.5], rtol=0.2)
    assert mc.screen(table(seed)[["near", "gamma"]] * 1e6)["n_groups"].tolist() == [2, 1]


def test_finely_rounded_values_are_not_taken_to_be_heaped():
    """Heaps make every row an interval, which is also fifty times slower to fit."""
    rng = np.random.default_rng(0)
    for values in rng.lognormal(size=(30, 500)).round(3):
        assert not find_coarsening(as_sample(values)).heap
    ages = rng.normal(45, 12, 500)
    assert find_coarsening(as_sample(np.r_[ages[:250] // 1, ages[250:] // 5 * 5])).heap == 5


def test_frequencies_missing_cells_and_executors_change_nothing_else():
    frame, times = table(0, 150)[["far", "lognormal"]], np.resize([1, 2, 0], 150)
    repeated = frame.loc[frame.index.repeat(times)].reset_index(drop=True)
    padded = repeated.reindex(range(len(repeated) + 20))
    with ThreadPoolExecutor(2) as pool:
        weighted = mc.screen(frame, sample_weight=times, executor=pool)
    pd.testing.assert_frame_equal(weighted, mc.screen(padded), rtol=1e-3)


def test_columns_that_can_tell_nothing_are_passed_over_with_a_note():
    frame = table(0, 50)[["far"]].assign(lab=1.5, row=range(50), sex=[0, 1] * 25, name="a")
    found = mc.screen(frame.assign(blank=np.nan))
    assert list(found.index) == ["far"]
    for name in ("lab", "row", "sex", "name", "blank"):
        assert f"'{name}'" in " ".join(found.attrs["notes"])
    assert mc.screen(frame[["lab"]]).empty
    with pytest.raises(mc.InputError, match="no rows"):
        mc.screen(frame[:0])
    with pytest.raises(mc.InputError, match="2 frequencies for 50 rows"):
        mc.screen(frame, sample_weight=[1, 2])


def test_progress_is_reported_and_cancels():
    def cancel(update):
        raise KeyboardInterrupt(update.message)

    with pytest.raises(KeyboardInterrupt, match="column"):
        mc.screen(table(0), progress=cancel)
