"""What a column means: from the reader's guess to the fit, the settings and the script."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mixcore as mc
from mixcore.analysis.registry import METHODS
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.selection import Accepts
from mixcore.datasets.source import Source
from mixcore.exports.script import script
from mixcore.exports.settings import Origin, Settings

RNG = np.random.default_rng(0)
TITRES = np.exp(RNG.normal(np.repeat([0, 3], [140, 60]), 0.5)).round(2)
LOW = TITRES < 0.8
MIDDLES = np.arange(9, 33, 2)
COUNTS = (1000 * (stats.norm.pdf(MIDDLES, 14, 2) + stats.norm.pdf(MIDDLES, 26, 2))).round()
TABLES = {
    "bounds": {"titre": np.where(LOW, "<0.8", TITRES.astype(str))},
    "words": {"titre": np.where(LOW, "ND", TITRES.astype(str))},
    "flags": {"titre": TITRES.clip(0.8), "censored": LOW},
    "labels": {"length": [f"{m - 1}-{m + 1}" for m in MIDDLES], "count": COUNTS},
    "limits": {"lower": MIDDLES - 1, "upper": MIDDLES + 1, "count": COUNTS},
    "shares": {"length": MIDDLES, "percent": 100 * COUNTS / COUNTS.sum()},
    "dilutions": {"mic": ["<=0.25", "0.5", "1", "2", "4", ">4"], "freq": [30, 50, 20, 5, 9, 6]},
    "coded": {"id": range(200), "mass": np.where(LOW, -99, np.log(TITRES) + 10)},
    "survey": {"score": np.log(TITRES), "survey_weight": RNG.uniform(500, 5000, 200)},
    "variances": {"yi": np.log(TITRES), "vi": RNG.uniform(0.2, 0.3, 200)},
    "stack": {"a": np.where(LOW, "<0.8", TITRES.astype(str)), "b": TITRES[::-1]},
}
ANSWERS = {"words": {"limit": 0.8}, "shares": {"total": COUNTS.sum()}, "stack": {"stack": True}}


def content(name):
    return pd.DataFrame(TABLES[name]).to_csv(index=False).encode()


def rows_of(name, accepts, **chosen):
    source = Source.read("t.csv", content(name))
    return source, select(source, usual_selection(source, ANSWERS.get(name, {}) | chosen), accepts)


@pytest.fixture
def fit(tmp_path, capsys):
    def run(name, flags="", method="gaussian"):
        (tmp_path / "t.csv").write_bytes(content(name))
        status = main(["fit", str(tmp_path / "t.csv"), "--method", method, *flags.split()])
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


@pytest.mark.parametrize("name", ["bounds", "words", "flags"])
def test_three_ways_to_write_a_detection_limit_give_the_same_ranges(name):
    bounds = rows_of(name, Accepts(intervals=True), log=True)[1].values
    assert_array_equal(bounds.lower, np.where(LOW, -np.inf, np.log(TITRES)))
    assert_array_equal(bounds.upper, np.log(TITRES.clip(0.8)))
    plain = rows_of(name, Accepts())[1]
    assert len(plain.x) == (~LOW).sum() and "not missing at random" in plain.notes[1]


@pytest.mark.parametrize("name", ["labels", "limits", "shares"])
def test_three_ways_to_write_classes_give_the_same_rows(name):
    data = rows_of(name, Accepts(intervals=True))[1]
    assert_allclose([data.values.lower, data.values.upper], [MIDDLES - 1, MIDDLES + 1])
    assert_allclose(data.weights, COUNTS)
    plain = rows_of(name, Accepts())[1]
    assert_allclose(plain.x.iloc[:, 0], MIDDLES)
    assert "replaced by its midpoint" in plain.notes[0]


def test_dilutions_are_classes_on_a_logarithmic_scale():
    bounds = rows_of("dilutions", Accepts(intervals=True))[1].values
    assert_allclose(bounds.upper / np.log(2), [-2, -1, 0, 1, 2, np.inf], atol=1e-12)
    assert_array_equal(bounds.lower[1:], bounds.upper[:-1])


def test_survey_weights_count_as_their_effective_sample():
    given = TABLES["survey"]["survey_weight"]
    weights = rows_of("survey", Accepts())[1].weights
    assert weights.sum() == pytest.approx(200 / (1 + stats.variation(given) ** 2))
    assert_allclose(weights / given, weights[0] / given[0])


@pytest.mark.parametrize("intervals", [False, True])
@pytest.mark.parametrize("name", TABLES)
def test_the_script_and_the_settings_repeat_the_rows(name, intervals, tmp_path, monkeypatch):
    scale = {} if name in ("survey", "variances") else {"log": True, "subsample": 150}
    source, data = rows_of(name, Accepts(intervals=intervals, known=("variance",)), **scale)
    monkeypatch.chdir(tmp_path)
    (tmp_path / source.name).write_bytes(source.content)

    class OnlyRows:
        n_clusters = 1

        def code(self):
            return ["fit = mc.npmle([1], mc.Poisson())"]

    OnlyRows.given = data
    exec(script(OnlyRows(), source), names := {"known": None})
    if isinstance(data.values, mc.Intervals):
        assert_allclose(
            [names["x"].lower, names["x"].upper], [data.values.lower, data.values.upper]
        )
    else:
        assert_allclose(names["x"], data.x)
    for part in ("weights", "known"):
        if (expected := getattr(data, part)) is not None or names[part] is not None:
            assert_allclose(names[part], expected)
    saved = Settings("npmle", Origin(), data.selection, METHODS["npmle"].description.options_type())
    assert Settings.from_json(saved.to_json()) == saved


def test_the_command_line_asks_for_a_total_and_takes_it(fit):
    assert "--total" in fit("shares")
    told = fit("shares", f"--total {COUNTS.sum()} --n-components 2")
    assert told["loglik"] == pytest.approx(fit("labels", "--n-components 2")["loglik"])


def test_a_guess_is_announced_and_can_be_refused(fit):
    guessed = fit("coded")
    assert guessed["columns"] == ["mass"] and guessed["n_left_out"] == LOW.sum()
    assert "-99 in 'mass'" in " ".join(guessed["warnings"])
    assert fit("coded", "--keep-codes")["n_left_out"] == 0
    assert fit("coded", "--keep-codes --missing -99 7")["n_left_out"] == LOW.sum()
    assert fit("survey", "--without weights")["columns"] == ["score", "survey_weight"]
    assert "--limit" in fit("words")["warnings"][-1]


def test_a_variance_is_not_taken_for_a_standard_error(fit):
    table = TABLES["variances"]
    expected = mc.npmle(table["yi"], mc.Normal(np.sqrt(table["vi"]))).loglik
    for flags in ("", "--known vi"):
        assert fit("variances", flags, "npmle")["loglik"] == pytest.approx(expected)
    told = fit("variances", "--known vi --known-as error", "npmle")["loglik"]
    assert told == pytest.approx(mc.npmle(table["yi"], mc.Normal(table["vi"])).loglik)
    assert abs(told - expected) > 1
