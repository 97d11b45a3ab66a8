import io
import re
import tracemalloc
import warnings
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from mixcore._shared.errors import InputError
from mixcore.plots.chart import Chart, axes, axis
from mixcore.plots.images import image
from mixcore.tables import writing
from mixcore.tables.writing import _excel


def sheets(frame):
    book = openpyxl.load_workbook(io.BytesIO(writing.excel_bytes(frame)))
    return [list(sheet.values) for sheet in book]


def test_excel_keeps_text_as_text_and_gaps_as_gaps():
    words = ["<r>a & b</r>", "=1+1", None]
    frame = pd.DataFrame({"<r>x</r>": words, "n": pd.array([1, None, 3]), "y": [np.nan, 2.5, 1]})
    assert sheets(frame) == [
        [("<r>x</r>", "n", "y"), (words[0], 1, None), ("=1+1", None, 2.5), (None, 3, 1)]
    ]


def test_rows_continue_across_batches_and_sheets(monkeypatch):
    monkeypatch.setattr(_excel, "_SHEET_ROWS", 3)
    monkeypatch.setattr(_excel, "_BATCH_CELLS", 2)
    assert sheets(pd.DataFrame({"x": range(4)})) == [[("x",), (0,), (1,), (2,)], [("x",), (3,)]]


def test_excel_is_written_without_holding_the_cells(monkeypatch):
    monkeypatch.setattr(_excel, "_BATCH_CELLS", 500)
    frame = pd.DataFrame(np.ones((4000, 5)))
    tracemalloc.start()
    writing.excel_bytes(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * frame.size  # holding a cell takes about 200 bytes


def test_a_table_too_large_for_excel_is_pointed_to_csv(monkeypatch):
    monkeypatch.setattr(_excel, "MOST_EXCEL_CELLS", 3)
    with pytest.raises(InputError, match="CSV"):
        writing.excel_bytes(pd.DataFrame({"x": range(4)}))


@pytest.mark.slow
def test_columns_past_a_sheets_last_continue_on_the_next():
    frame = pd.DataFrame([range(16_386)]).add_prefix("x")
    book = openpyxl.load_workbook(io.BytesIO(writing.excel_bytes(frame)))
    assert book.sheetnames == ["Part 1 of 2", "Part 2 of 2"]
    assert book.worksheets[0]["XFD2"].value == 16_383
    assert list(book.worksheets[1].values) == [("x16384", "x16385"), (16_384, 16_385)]


@pytest.mark.parametrize("long", ["ACGT" * 20_000, "a" * 32_768, "🐟" * 16_384], ids=len)
def test_a_cell_too_long_for_excel_continues_on_a_sheet_that_it_names(long):
    rows, rest = sheets(pd.DataFrame({"n": [1, 2], "text": ["b" * 32_767, long]}))
    start, pointer = rows[2][1].split(" ", 1)
    assert rows[1][1] == "b" * 32_767 and "Long cells" in pointer
    assert {row[:2] for row in rest[1:]} == {("Sheet1", "B3")}
    assert start + "".join(row[2] for row in rest[1:]) == long
    assert all(len(row[-1].encode("utf-16-le")) <= 2 * 32_767 for row in rows + rest)


def test_infinity_is_no_formula():
    frame = pd.DataFrame({"x": [np.inf, -np.inf, 1.5, np.nan], "n": range(4)})
    assert [row[0] for row in sheets(frame)[0]] == ["x", "inf", "-inf", 1.5, None]
    assert writing.csv_bytes(frame).split()[1:] == [b"inf,0", b"'-inf,1", b"1.5,2", b",3"]


@pytest.mark.parametrize(
    ("shape", "limits"),
    [
        ((1_048_575, 16_384), []),
        ((1_048_576, 12), ["1,048,575 rows"]),
        ((400, 16_385), ["16,384 columns"]),
    ],
)
def test_the_advice_says_when_excel_would_cut_the_csv_file_short(shape, limits):
    advice = writing.no_excel_file(*shape)
    assert re.findall(r"[\d,]+ (?:rows|columns)", advice) == limits


def named(name):
    ticks = {"tickvals": [0.5], "ticktext": [name]}
    return Chart(name, [], axes(axis(name), axis(name, **ticks)))


def test_a_control_character_leaves_the_svg_well_formed():
    root = ElementTree.fromstring(image(named("mass\x01\ud800 <g>"), "svg"))
    assert "mass\ufffd\ufffd <g>" in "".join(root.itertext())


@pytest.mark.parametrize("name", ["体重", "น้ำหนัก"])
def test_a_png_uses_any_installed_font_that_has_the_letters(name):
    paths = font_manager.findSystemFonts()
    if not any(FT2Font(path).get_char_index(ord(name[0])) for path in paths):
        pytest.skip("No installed font has these letters")
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Matplotlib warns of each letter that it draws as a box
        image(named(name), "png")
