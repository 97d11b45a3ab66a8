"""However small, tied or empty a table is, a function gives a result or an InputError."""

from contextlib import suppress

import numpy as np
import pytest

import mixcore as mc
from mixcore.inference.grids import value_span


def awkward_table(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([2, 3, 5, 40]), rng.choice([1, 1, 2, 16])
    table = rng.choice([[0.0, 1.0, 1.0], [0.0, 0.0, 2.5], rng.normal(size=3)])[
        rng.integers(0, 3, shape)
    ]
    table[rng.random(shape) < rng.choice([0, 0, 0.2, 0.9])] = np.nan
    return table


@pytest.mark.parametrize("seed", range(40))
def test_an_awkward_table_gives_finite_weights_or_an_input_error(seed):
    x = awkward_table(seed)
    for method in (mc.explore, mc.finite_mixture, mc.gaussian_mixture):
        with suppress(mc.InputError):
            fit = method(x)
            assert fit.weights.sum() == pytest.approx(1)
            mc.bootstrap(fit, 10)
    with suppress(mc.InputError):
        assert 0 <= mc.dip_test(x[:, 0]).p_value <= 1


@pytest.mark.parametrize("method", [mc.explore, mc.finite_mixture, mc.dip_test])
def test_a_column_of_blanks_is_refused(method):
    with pytest.raises(mc.InputError):
        method(np.full(30, np.nan))


@pytest.mark.parametrize("values", [[0, 1, np.nan], [1, 1], [np.nan, 2]])
def test_a_span_covers_the_values_that_are_there(values):
    low, high = value_span(np.array(values, float), 0.01)
    assert low <= np.nanmin(values) <= np.nanmax(values) <= high and low < high
