"""Roles that the values decide, and the questions that are asked where they cannot."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mixcore.analysis.agreement import agreement
from mixcore.cli import main
from mixcore.datasets import roles
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import EVERYTHING
from mixcore.datasets.source import Source
from mixcore.inference.covariates import Covariate
from mixcore.tables.reading import as_dates

pytestmark = pytest.mark.usefixtures("unrendered_figures")
CASES = Path(__file__).parents[1] / "data" / "cases"
RNG = np.random.default_rng(0)
X, Y = RNG.normal(20, 2, (2, 200)).round(3)
LIVES, ENDS = (100 * RNG.weibull(2, (2, 200))).round(4)
TIMES, FAILED = np.minimum(LIVES, ENDS), LIVES < ENDS


def source_of(table):
    if isinstance(table, str):
        return Source.read(table, (CASES / table).read_bytes())
    return Source.read("t.csv", pd.DataFrame(table).to_csv(index=False).encode())


def rows_of(source, **chosen):
    return select(source, roles.usual_selection(source, chosen), EVERYTHING)


@pytest.fixture
def fit(capsys):
    def run(path, flags=""):
        words = ["fit", str(path), "--method", "gaussian", "--n-components", "1"]
        assert main([*words, *shlex.split(flags)]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("name", "columns", "frequency", "asked"),
    [
        ("stfr.xlsx", ("Hb", "TfR", "sTfR", "Ferritin"), None, []),
        ("tally_name.csv", ("midLengths",), "catch", []),
        ("tally_rownames.csv", ("nHeads",), "Freq", []),
        ("tally_months.csv", ("length_cm",), "Jan", ["frequency"]),
        ("size_curve.csv", ("size_nm",), "density", ["total"]),
        ("genome_columns.csv", ("VAF",), None, []),
        ("stacked_headers.csv", ("Ns", "Ni"), None, []),
    ],
)
def test_the_values_give_the_roles(name, columns, frequency, asked):
    source = source_of(name)
    selection = roles.usual_selection(source)
    assert (selection.columns, selection.frequency, selection.known) == (columns, frequency, None)
    assert [question.field for question in roles.questions(source, {})] == asked


def test_geometric_classes_are_tallied_and_measurements_beside_steps_are_not():
    steps, counts = 1.3 ** np.arange(20), np.round(90 * np.exp(-((np.arange(20) - 9) ** 2) / 18))
    assert roles.usual_selection(source_of({"a": steps.round(3), "b": counts})).frequency == "b"
    summed = roles.usual_selection(source_of({"a": steps, "b": counts, "c": counts.cumsum()}))
    assert (summed.columns, summed.frequency) == (("a",), "b")
    for other in (RNG.poisson(5, 20), np.sort(counts)):
        assert (
            roles.usual_selection(source_of({"a": np.arange(5, 25), "b": other})).frequency is None
        )


@pytest.mark.parametrize(
    "table",
    [
        {"a": X, "b": Y},
        {"a": X.round(), "b": Y.round()},
        {"cases": RNG.poisson(5, 200), "population": RNG.integers(100, 9000, 200)},
        {"days": TIMES, "arm": np.where(FAILED, "A", "B")},
    ],
)
def test_a_clean_table_gets_no_question(table):
    source = source_of(table)
    assert roles.questions(source, {}) == source.guess().remarks == ()


@pytest.mark.parametrize(
    "table",
    [
        "exposure.csv",
        "duplicates.csv",
        "tally_months.csv",
        {"days": TIMES, "status": np.where(FAILED, 2, 1)},
        {"wear": TIMES, "censored": ~FAILED},
        {"Hb": Y, "CD14": X, "sCD14": LIVES / 100},
        {"bmi": X, "weight": RNG.uniform(400, 9000, 200)},
        {"a": X, "b": np.where(np.arange(200) < 99, Y, np.nan)},
    ],
)
def test_each_answer_closes_its_question_as_a_button_and_as_a_flag(table, fit, tmp_path):
    source, path = source_of(table), tmp_path / "t.csv"
    path.write_bytes(source.content)
    (question,), (listed,) = roles.questions(source, {}), fit(path)["questions"]
    assert [one["flag"] for one in listed["answers"]] == [one.flag for one in question.answers]
    for answer in question.answers:
        assert roles.questions(source, answer.fields) == ()
        result = fit(path, answer.flag)
        assert result["questions"] == []
        clicked = select(source, roles.usual_selection(source, answer.fields))
        assert (result["n_rows"], result["columns"]) == (len(clicked.x), list(clicked.x))


@pytest.mark.parametrize("kind", [{}, {"known_as": "exposure"}])
def test_an_exposure_does_not_switch_the_fitted_column(kind):
    source = source_of("exposure.csv")
    data = rows_of(source, known="population", **kind)
    assert (data.selection.columns, data.known_kind) == (("cases",), "exposure")
    assert list(rows_of(source, columns=("deaths",), known="population", **kind).x) == ["deaths"]


@pytest.mark.parametrize(("name", "n"), [("censored_side.csv", 288), ("censored_status.csv", 303)])
def test_lifetimes_that_pile_up_at_the_end_are_open_above(name, n):
    bounds = rows_of(source_of(name)).raw.bounds
    assert np.isinf(bounds.upper).sum() == n
    assert np.isfinite(bounds.lower).all()


def test_a_status_marks_the_label_that_the_user_names():
    source = source_of({"days": TIMES, "status": np.where(FAILED, 2, 1)})
    answer = roles.questions(source, {})[0].answers[0]
    assert answer.label == "1 means censored"
    assert (np.isinf(rows_of(source, **answer.fields).raw.bounds.upper) == ~FAILED).all()


def test_copies_count_once_in_the_fit_and_in_its_script(fit, tmp_path, monkeypatch):
    assert "Every row appears 3 times" in fit(CASES / "duplicates.csv")["questions"][0]["question"]
    assert fit(CASES / "duplicates.csv", f"--distinct --out '{tmp_path}'")["n_rows"] == 200
    monkeypatch.chdir(CASES)
    exec(next(tmp_path.glob("*.py")).read_text(), names := {})
    assert len(names["x"]) == 200


def test_rows_that_differ_in_a_bound_are_no_copies():
    table = source_of({"a": [*X[:30], "<1", "<2", "<1"], "b": [*Y[:30], 3, 3, 3]}).table
    assert np.flatnonzero(table.copies()).tolist() == [32]


def test_exported_results_are_not_fitted_again(fit, tmp_path):
    pd.DataFrame({"a": X, "b": Y}).to_csv(tmp_path / "t.csv", index=False)
    fit(tmp_path / "t.csv", f"--n-components 2 --out '{tmp_path / 'out'}'")
    (path,) = (p for p in (tmp_path / "out").glob("*.csv") if b"left_out_for" in p.read_bytes())
    again = fit(path)
    assert again["columns"] == ["a", "b"]
    assert "an earlier fit added it" in " ".join(again["warnings"])


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("long_format.csv", "243 different values in 972 rows"),
        ("histogram_rows.csv", "Each row looks like a histogram"),
        ("genome_columns.csv", "look like positions"),
    ],
)
def test_what_the_rows_are_is_said(name, said):
    source = source_of(name)
    assert said in " ".join(rows_of(source).notes)
    assert roles.questions(source, {}) == ()


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%d/%m/%Y %H:%M", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"],
)
@pytest.mark.parametrize("n_days", [12, 200])
def test_dates_are_read_in_the_usual_spellings(spelling, n_days):
    days = pd.Series(pd.date_range("2023-03-01", periods=n_days))
    table = source_of({"seen": days.dt.strftime(spelling), "a": X[:n_days]}).table
    assert table.kinds["seen"] == "date"
    assert (as_dates(table.frame["seen"]) == days).all()


def test_other_columns_show_dates_in_bands_and_whole_numbers_as_written():
    days = pd.Series(pd.date_range("2023-03-01", periods=200)).dt.strftime("%d.%m.%Y")
    bands = Covariate.of(as_dates(days), np.ones(200)).labels
    assert bands[0] == "2023-03-01 to 2023-04-09"
    source = source_of({"a": X, "arm": np.resize([1, 2, np.nan], 200)})
    counts = agreement(rows_of(source, groups="arm"), np.zeros(200, int), "Group").counts
    assert list(counts["Known group"]) == ["1", "2"]
