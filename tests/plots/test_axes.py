"""Ticks in the data's own units, and histograms of intervals."""

import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixcore as mc
from mixcore._shared.scales import LOG, LOGIT, SQRT
from mixcore._shared.validation import as_sample
from mixcore.plots.data_layer import DataLayer
from mixcore.plots.ticks import scaled_axis


def read_back(label):
    return float(
        label.replace("×10", "e").translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789", ","))
    )


@pytest.mark.parametrize("scale", [LOG, SQRT, LOGIT, LOG.shifted(0.5)], ids=lambda s: s.label("x"))
@settings(max_examples=60)
@given(start=st.floats(0, 5), length=st.floats(0.01, 9))
def test_each_label_is_the_value_at_its_tick(scale, start, length):
    start -= 5 * (scale is LOGIT or scale is LOG)
    ruler = scaled_axis("x", pickle.loads(pickle.dumps(scale)), (start, start + length))
    values = np.array([read_back(text) for text in ruler["ticktext"]])
    assert 2 <= len(values) <= 11
    assert scale.forward(values) == pytest.approx(ruler["tickvals"], abs=1e-5)
    assert np.diff(ruler["tickvals"]).min() > 0.09 * length


def test_a_logarithmic_axis_has_round_ticks():
    ruler = scaled_axis("Titre", LOG, np.log([3, 20_000]))
    assert ruler["title"]["text"] == "Titre (log scale)"
    assert ruler["ticktext"] == ["10", "100", "1,000", "10,000"]


def test_no_half_of_a_logarithmic_axis_is_without_ticks():
    for start, decades in product(np.log([1.1, 2.5, 4, 7]), np.arange(0.5, 9, 0.125)):
        span = start, start + decades * np.log(10)
        places = np.r_[span[0], scaled_axis("x", LOG, span)["tickvals"], span[1]]
        assert np.diff(places).max() < np.ptp(span) / 2


def histogram_of(lower, upper, weights=None):
    sample = as_sample(mc.Intervals(lower, upper), weights, allow_intervals=True)
    return DataLayer(sample).histogram([0])


def test_classes_are_their_own_bars():
    histogram = histogram_of([0, 1, 3], [1, 3, np.inf], [2, 6, 2])
    assert histogram.edges[:3].tolist() == [0, 1, 3]
    assert histogram.heights * np.diff(histogram.edges) == pytest.approx([0.2, 0.6, 0.2])
    assert [name for *_, name in histogram.unseen] == ["Above a limit: 20%"]


def test_rows_below_a_limit_are_drawn_beyond_it():
    x = np.random.default_rng(0).normal(size=500)
    histogram = histogram_of(np.where(x < -0.5, -np.inf, x), x.clip(-0.5))
    masses = histogram.heights * np.diff(histogram.edges)
    assert masses.sum() == pytest.approx(1)
    assert (histogram.edges[1], masses[0]) == pytest.approx((-0.5, np.mean(x < -0.5)))
