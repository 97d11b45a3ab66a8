"""A method says when the data break its assumptions, and is silent when they do not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mixcore.analysis import assumptions
from mixcore.analysis.methods.blocks import BlockAnalysis, BlockOptions
from mixcore.analysis.methods.counting import GaussianOptions
from mixcore.analysis.methods.finite import FiniteAnalysis
from mixcore.analysis.methods.logconcave import LogConcaveAnalysis, LogConcaveOptions
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.selection import EVERYTHING
from mixcore.datasets.source import Source

LABELS = np.arange(1000) % 2


def data_of(values, extra=b"", **chosen):
    content = pd.DataFrame(values).add_prefix("c").to_csv(index=False).encode() + extra
    source = Source.read("a.csv", content)
    return select(source, usual_selection(source, chosen))


@pytest.mark.parametrize("seed", range(3))
def test_correlation_counts_within_groups_and_not_between_them(seed):
    x = np.random.default_rng(seed).normal(size=(1000, 3)) + 6 * LABELS[:, None]
    assert assumptions.correlation_within(data_of(x), LABELS) is None
    x[:, 2] += LABELS * x[:, 0]
    r = stats.spearmanr(x[LABELS == 1][:, [0, 2]]).statistic
    said = " ".join(BlockAnalysis(data_of(x), BlockOptions()).findings(check_skew=False).cautions)
    assert f"in group 2, 'c0' and 'c2' have a rank correlation of {r:.2f}" in said


@pytest.mark.parametrize(
    ("law", "side"),
    [
        (stats.norm(), None),
        (stats.gamma(2), None),
        (stats.logistic(), None),
        (stats.lognorm(1.2), "upper tail of 'c0' is heavy"),
        (stats.cauchy(), "is heavy"),
    ],
)
def test_only_tails_beyond_the_exponential_are_heavy(law, side):
    data = data_of(law.rvs(1000, random_state=0))
    said = LogConcaveAnalysis(data, LogConcaveOptions(1)).findings().cautions
    assert side in said[0] if side else not said


def test_a_pile_and_bounds_are_named():
    x = np.random.default_rng(0).normal(5, 1, 400)
    assert assumptions.pile(data_of(x.round(1))) is None
    assert "15% of the rows have exactly 4 in 'c0'" in assumptions.pile(
        data_of(np.r_[np.full(60, 4.0), x[x > 4][:300], np.linspace(7, 8, 40)])
    )
    assert assumptions.unused_bounds(data_of(x)) is None
    assert "leaves out 25 of the 425 rows" in assumptions.unused_bounds(data_of(x, b"<2\n" * 25))


def test_groups_on_a_scale_are_named_in_their_own_units():
    x = np.random.default_rng(0).lognormal(np.log([2, 200])[LABELS], 0.6)
    analysis = LogConcaveAnalysis(data_of(x, scale="log"), LogConcaveOptions())
    assert analysis.scales[0].name == "log"
    assert analysis.table()["Centre of c0"].tolist() == pytest.approx([2, 200], rel=0.1)
    assert f"near {analysis.table()['Centre of c0'][1]:.0f}." in analysis.finding()


def test_one_column_objects_to_groups_of_unlike_shapes():
    noise = np.random.default_rng(0).normal(size=1000)
    assert not BlockAnalysis(data_of(noise + 5 * LABELS), BlockOptions()).objections()
    assert not BlockAnalysis(data_of((noise + 5 * LABELS).round()), BlockOptions()).objections()
    unlike = BlockAnalysis(data_of(np.where(LABELS, 8 + 2 * noise, noise / 5)), BlockOptions())
    (said,) = unlike.objections()
    assert "the same symmetric shape" in said and said in unlike.findings().cautions


def test_an_upload_is_drawn_along_the_direction_that_parts_its_groups():
    rng, labels = np.random.default_rng(0), LABELS[:200]
    x = rng.normal(size=(200, 3)) + 9 * rng.normal(size=(200, 1)) + np.outer(labels, [8, 0, 0])
    options = GaussianOptions(n_components=2, covariance="EEE")
    layer = FiniteAnalysis(replace(data_of(x), is_upload=True), options).layer
    across = layer.pair(None, None)[0].of(x)
    assert abs(np.corrcoef(across, labels)[0, 1]) > 0.9
    sample = FiniteAnalysis(data_of(x), options).layer
    assert sample.pair(None, None)[0].label == "Principal axis 1"


def test_a_method_owns_up_to_errors_that_it_cannot_use():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"effect": rng.normal(size=40), "se": rng.uniform(0.1, 0.3, 40)})
    source = Source.read("a.csv", frame.to_csv(index=False).encode())
    selection = usual_selection(source, {})
    assert "does not use 'se'" in " ".join(select(source, selection).notes)
    assert "does not use" not in " ".join(select(source, selection, EVERYTHING).notes)
