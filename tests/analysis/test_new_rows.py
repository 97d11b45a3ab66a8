"""Assigning a second file to a fit."""

import io

import numpy as np
import pandas as pd
import pytest

from mixcore.analysis.registry import METHODS
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.source import Source
from mixcore.exports.rows import assigned_rows
from tests.support import ROOT, two_groups_csv

CASES = ROOT / "tests/data/cases"


def analysed(content, method="explore", **chosen):
    source, kind = Source.read("first.csv", content), METHODS[method].description
    options = kind.options_type()
    data = select(source, usual_selection(source, chosen), kind.accepts(options))
    return source, kind.analysis(data, options)


def assigned(source, analysis, content):
    return assigned_rows(analysis, source.read_alike(content), new=True)


def test_no_new_row_depends_on_another():
    source, analysis = analysed((CASES / "titres_first.csv").read_bytes(), columns=("igg",))
    header, *lines = (CASES / "titres_new_rows.csv").read_bytes().splitlines(keepends=True)
    together = assigned(source, analysis, b"".join([header, *lines]))
    without_limit = assigned(source, analysis, b"".join([header, *lines[:3]]))
    assert together["group"].tolist() == [1, 1, 2, 1]
    assert together["probability"][:3].tolist() == pytest.approx(without_limit["probability"])


def test_zeros_beside_a_limit_lie_below_it():
    _, analysis = analysed((CASES / "limit_and_zero.csv").read_bytes(), columns=("igg",))
    bounds = analysis.data.raw.bounds
    assert (bounds.lower == -np.inf).sum() == 18 + 2 and bounds.upper.min() == 5
    assert analysis.n_clusters == 2


@pytest.mark.parametrize("method", [name for name in METHODS if name != "regression"])
def test_a_new_row_far_from_every_group_is_flagged(method):
    source, analysis = analysed(two_groups_csv(["a"]), method)
    rows = assigned(source, analysis, b"a\n10.5\n17.5\n400.5\n")
    assert rows["outlier"].tolist() == ["no", "no", "yes"]


def workbook(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file) as writer:
        for name, values in sheets.items():
            pd.DataFrame({"a": values}).to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def test_a_second_workbook_is_read_from_the_sheet_of_the_first():
    first = Source.read("first.xlsx", workbook(Raw=[1.5, 2, 4], Final=[7.5, 8]), {"sheet": "Final"})
    second = first.read_alike(workbook(Raw=[3.5, 4, 9], Final=[5.5, 6]))
    assert second.frame["a"].tolist() == [5.5, 6]
