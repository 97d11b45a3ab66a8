"""What becomes of a table's rows on their way to a fit, and on the way back."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mixcore as mc
from mixcore._shared.escaping import plain
from mixcore.analysis.registry import METHODS
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import Accepts, Selection
from mixcore.datasets.source import Source
from mixcore.exports.files import summary, too_large
from mixcore.exports.report import Report
from mixcore.exports.rows import assigned_rows
from mixcore.exports.script import script
from tests.support import two_groups_csv


def source_of(**columns):
    return Source.read("a.csv", pd.DataFrame(columns).to_csv(index=False).encode())


def analyse(method, source, selection, **options):
    kind = METHODS[method].description
    options = kind.options_type(**options)
    return kind.analysis(select(source, selection, kind.accepts(options)), options)


@pytest.mark.parametrize("scale", ["log", "sqrt", "logit"])
def test_an_error_on_a_scale_is_the_spread_that_the_values_have_there(scale):
    draws = np.random.default_rng(0).normal(0.3, 0.003, 20_000)
    source = source_of(p=draws, se=0.003)
    data = select(source, Selection(("p",), known="se", scale=scale), Accepts(known=("error",)))
    assert data.known.mean() == pytest.approx(data.x.iloc[:, 0].std(), rel=0.02)


def test_ages_far_apart_are_not_one_effect_on_logarithms():
    ages = np.repeat([15.0, 170.0], 20) * np.exp(np.random.default_rng(0).normal(0, 0.05, 40))
    source = source_of(age=ages, error=0.1 * ages)
    fit = analyse("npmle", source, Selection(("age",), known="error", log=True)).fit
    assert_allclose(np.exp(fit.support), [15, 170], rtol=0.03)


@pytest.mark.parametrize("change", [{"log": True}, {"scale": "sqrt"}, {"axes": 1}])
@pytest.mark.parametrize(
    ("family", "known"), [("poisson", None), ("binomial", "n"), ("exponential", None)]
)
def test_counts_are_not_transformed(family, known, change):
    source = source_of(k=[1, 4, 9, 4, 1], n=10)
    with pytest.raises(mc.InputError, match=r"(?i)transformed"):
        analyse("npmle", source, Selection(("k",), known=known, **change), family=family)


def test_principal_axes_with_frequencies_are_those_of_repeated_rows():
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=(3, 3)) @ rng.normal(size=(3, 30))
    times = rng.integers(1, 20, 30) ** 2
    repeated = source_of(a=a.repeat(times), b=b.repeat(times), c=c.repeat(times))
    weighted = select(source_of(a=a, b=b, c=c, n=times), Selection(("a", "b", "c"), "n", axes=2))
    expected = select(repeated, Selection(("a", "b", "c"), axes=2)).x
    assert_allclose(abs(weighted.x.to_numpy()).repeat(times, axis=0), abs(expected), atol=1e-9)


def test_blank_rows_keep_their_place_in_the_export():
    lines = two_groups_csv(["a", "b"], 40).splitlines()
    source = Source.read("a.csv", b"\n".join([*lines[:6], b",", b",", *lines[6:]]))
    rows = assigned_rows(analyse("gaussian", source, Selection(("a", "b"))), source.table)
    assert len(rows) == 42 and list(rows.index[rows["group"].isna()]) == [5, 6]


def test_stacked_columns_are_fitted_as_one_and_exported_side_by_side(tmp_path, monkeypatch):
    low, high = np.random.default_rng(0).normal([[10], [20]], 1, (2, 30))
    source = source_of(control=low, treated=np.r_[high[:20], [np.nan] * 10])
    analysis = analyse("gaussian", source, Selection(("control", "treated"), stack=True))
    assert_allclose(analysis.fit.weights, [0.6, 0.4])
    assert "Agreement with 'column' is 1.00" in analysis.findings().agreement
    rows = assigned_rows(analysis, source.table)
    assert rows["group (control)"].tolist() == [1] * 30
    assert rows["group (treated)"].tolist() == [2] * 20 + [pd.NA] * 10
    monkeypatch.chdir(tmp_path)
    (tmp_path / source.name).write_bytes(source.content)
    exec(script(analysis, source), names := {})
    assert names["fit"].loglik == pytest.approx(analysis.fit.loglik)


def test_the_overviews_outliers_are_flagged_in_their_own_rows():
    a, b = np.random.default_rng(0).normal(10, 1, (2, 100))
    a[2], b[7] = np.nan, 60
    source = source_of(a=a, b=b[::-1], c=b)
    rows = assigned_rows(analyse("explore", source, Selection(("c",))), source.table)
    assert rows.index[rows["outlier"] == "yes"].tolist() == [7]
    stacked = analyse("explore", source, Selection(("a", "b"), stack=True))
    rows = assigned_rows(stacked, source.table)
    assert rows.index[rows["outlier (b)"] == "yes"].tolist() == [92]
    assert rows.index[rows["outlier (a)"] != "no"].tolist() == [2]
    assert "outlier (a)" in assigned_rows(stacked, source.table, new=True)


def test_the_overviews_report_gives_its_checks_as_evidence():
    source = source_of(x=np.random.default_rng(0).normal(np.resize([0, 6], 300)))
    text = Report(analyse("explore", source, Selection(("x",))), source, []).html()
    evidence = plain(text.partition("<h2>Evidence")[2].partition("<h2>")[0])
    assert re.search(r"lie [56]\.\d standard deviations apart", evidence)
    assert "finds more than one peak" in evidence and "<img" in evidence


def test_the_report_and_the_summary_carry_the_caution_on_skew():
    source = source_of(x=np.random.default_rng(0).gamma(2, size=400))
    analysis = analyse("gaussian", source, Selection(("x",)), n_components=2)
    (caution,) = analysis.findings().cautions
    assert (
        caution in summary(analysis)["warnings"] and caution in Report(analysis, source, []).html()
    )


def test_a_table_too_large_for_excel_is_pointed_to_csv(monkeypatch):
    source = Source.read("a.csv", two_groups_csv(["a"]))
    analysis = analyse("npmle", source, Selection(("a",), subsample=100), constant=1.0)
    assert not too_large(analysis, source)
    cells = assigned_rows(analysis, source.table).size
    monkeypatch.setattr("mixcore.exports.files.MOST_EXCEL_CELLS", cells - 1)
    assert "CSV" in too_large(analysis, source)["rows.xlsx"]
