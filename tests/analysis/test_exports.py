import io
import json
import re
import xml.etree.ElementTree as ET

import numpy as np
import openpyxl
import pandas as pd
import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import mixcore as mc
from mixcore.analysis.registry import METHODS
from mixcore.datasets.dataset import select
from mixcore.datasets.selection import Selection
from mixcore.datasets.source import Source
from mixcore.exports.files import exports, figure_files, summary
from mixcore.exports.rows import assigned_rows
from mixcore.exports.script import script
from mixcore.exports.settings import Settings
from mixcore.tables.writing import csv_bytes
from tests.support import HOSTILE_NAMES, ROOT, two_groups_csv

A, B, KIND = HOSTILE_NAMES


def untidy_file():
    rows = pd.read_csv(io.BytesIO(two_groups_csv([A, B, "c"], 90))).astype({A: object})
    rows.loc[4, A], rows.loc[7, A], rows.loc[9, B] = "", "<0.5", -1
    rows[KIND] = np.resize(["=1+1", "b", "c"], 90)
    rows["times"], rows["error"] = np.resize([1, 2, 1, 3], 90), np.resize([1, 1.5], 90)
    return rows.to_csv(index=False).encode()


SOURCE = Source.read("it's.csv", untidy_file())
FILTER = {"filter_column": KIND, "filter_values": ("=1+1", "b")}
CASES = [
    ("explore", Selection((A, B), "times"), {}),
    ("explore", Selection((A,), known="error"), {}),
    ("npmle", Selection((A,), known="error"), {}),
    ("npmle", Selection(("times",)), {"constant": 2.0}),
    ("sieve", Selection((A,), "times"), {"delta": 0.3, "refine": True}),
    ("sieve", Selection((A, B), log=True), {"support": "data"}),
    ("sieve", Selection((A, B, "c"), subsample=50), {"df": 4.0}),
    ("npem", Selection((A, B, "c"), **FILTER), {"blocks": (0, 0, 1), "factor": 2.0}),
    ("npem", Selection((A,)), {"bandwidth": 0.5, "stochastic": True}),
    ("gaussian", Selection((A, B), "times", groups=KIND), {}),
    ("gaussian", Selection((A,), subsample=60, **FILTER), {"n_components": 3}),
    ("npmle", Selection((A,), known="error", known_as="variance", log=True), {}),
    ("npmle", Selection((A,), known="error", axes=1), {}),
    ("gaussian", Selection((A, B), weights="times", scale=("none", "sqrt")), {}),
    ("gaussian", Selection((A, B, "c"), "times", total=500.0, axes=2, missing=(-1.0,)), {}),
    ("gaussian", Selection((A,), "times", bounds=True), {"family": "auto"}),
    ("gaussian", Selection((A, B), log=True), {"family": "t", "noise": True, "n_components": 3}),
    ("gaussian", Selection((A, B, "c"), scale="auto", axes=2), {"covariance": "EEI"}),
    ("gaussian", Selection((A,), known="error", error_df=4.0, log=True), {"family": "auto"}),
    ("gaussian", Selection(("times",), known="error", known_as="exposure"), {"family": "poisson"}),
    ("logconcave", Selection((A,)), {}),
    ("logconcave", Selection((A, B, "c"), axes=2), {"n_starts": 1}),
]


def analyse(method, selection, options):
    kind = METHODS[method].description
    options = kind.options_type(**options)
    kind = kind.variant(options, selection)
    return kind.analysis(select(SOURCE, selection, kind.accepts(options)), options)


@pytest.fixture(scope="module", params=CASES, ids=[case[0] for case in CASES])
def analysis(request):
    return analyse(*request.param)


def test_the_generated_code_repeats_the_fit(analysis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / SOURCE.name).write_bytes(SOURCE.content)
    names = {}
    exec(script(analysis, SOURCE), names)
    assert names["fit"].loglik == pytest.approx(analysis.fit.loglik, abs=1e-6)
    assert_allclose(names["fit"].weights, analysis.fit.weights, atol=1e-6)


def test_settings_survive_a_round_trip_and_the_summary_is_json(analysis):
    settings = Settings.of(analysis, SOURCE)
    assert Settings.from_json(settings.to_json()) == settings
    assert json.loads(json.dumps(summary(analysis), allow_nan=False))["method"] == analysis.method


def test_the_method_cites_sources_and_lists_each(analysis):
    cited = re.findall(r"\b(?:19|20)\d\d(?=[);])", analysis.paragraph())
    assert cited and all(f"({year})" in " ".join(analysis.citations) for year in cited)


def test_the_exported_rows_line_up_with_the_file(analysis):
    rows, data = assigned_rows(analysis, SOURCE.table), analysis.data
    assert_allclose(rows["c"], SOURCE.table.frame["c"])
    assert (rows["group"].isna() == rows["left_out_for"].notna()).all()
    assert rows["group"].count() == data.n_usable
    probabilities = rows.filter(regex="^probability_").iloc[data.x.index]
    by_group = pd.DataFrame(analysis.fit.posterior(data.values).T).groupby(analysis.clusters).sum()
    assert_allclose(probabilities, by_group.T, atol=1e-12)


@pytest.mark.slow
def test_figures_fit_plotlys_schema_and_can_be_saved(analysis):
    charts = analysis.figures()
    for chart in charts:
        go.Figure(list(chart.traces), chart.layout)  # raises on anything outside the schema
    for name, make in figure_files(charts).items():
        if name.endswith(".svg"):
            drawing = ET.fromstring(make())
            assert len(drawing.findall(".//{*}path")) > 5 and not drawing.findall(".//{*}a")
        elif name.startswith("figure-1-"):
            assert np.asarray(Image.open(io.BytesIO(make()))).std() > 10


def test_left_out_rows_give_their_reason_and_text_is_no_formula():
    analysis = analyse("gaussian", Selection((A, B), log=True), {})
    files = exports(analysis, SOURCE, [], Settings.of(analysis, SOURCE))
    sheet = openpyxl.load_workbook(io.BytesIO(files["rows.xlsx"]())).active
    assert (sheet["A9"].value, sheet["D2"].value, sheet["D2"].data_type) == ("<0.5", "=1+1", "s")
    rows = pd.read_csv(io.BytesIO(files["rows.csv"]()))
    assert (rows.columns[3], rows.iloc[0, 3], rows.iloc[9, 1]) == (f"'{KIND}", "'=1+1", -1)
    reasons = rows["left_out_for"].dropna()
    assert list(reasons.index) == [4, 7, 9]
    for reason, word in zip(reasons, ("missing", "<0.5", "logarithm"), strict=True):
        assert word in reason


@pytest.mark.parametrize("cell", ["=A1", "+A1", "-2+3", "@SUM(A1)", " =A1", "\t=A1"])
def test_every_start_of_a_formula_is_defused_in_csv(cell):
    assert pd.read_csv(io.BytesIO(csv_bytes(pd.DataFrame({"x": [cell]}))))["x"][0] == f"'{cell}"


def test_new_rows_are_matched_by_name_and_assigned():
    analysis = analyse("gaussian", Selection((A, "c"), "times"), {"n_components": 2})
    new = pd.DataFrame({"c": [18, 10, 5], A: [18, 10, None]}).to_csv(index=False).encode()
    groups = assigned_rows(analysis, mc.read_table(new), new=True)["group"]
    assert groups.tolist() == [2, 1, pd.NA]
    with pytest.raises(mc.InputError, match="There is no column"):
        assigned_rows(analysis, mc.read_table(b"c\n1\n2\n"), new=True)


@pytest.mark.parametrize("method", ["sieve", "npmle", "npem", "gaussian", "logconcave"])
def test_settings_of_version_1_still_open_whole(method):
    content = (ROOT / f"tests/data/settings-v1/{method}.json").read_bytes()
    stored, read = json.loads(content), json.loads(Settings.from_json(content).to_json())
    for part in ("data", "selection", "options"):
        assert stored[part].items() <= read[part].items()
