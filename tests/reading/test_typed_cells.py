"""Exported rows give the user's cells back as she had them."""

import csv
import datetime as dt
import io
import pickle
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import parquet

from mixcore._shared.errors import InputError
from mixcore.cli import main
from mixcore.tables.reading import read_table, typed_frame
from mixcore.tables.writing import csv_bytes, excel_bytes
from tests.reading.files import read, workbook, written, xlsx
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("unrendered_figures")
REFUSED = ("D6_r.rds", "E1_damaged.sav", "E2_far_cell.xlsx")
FILES = [*(Path(__file__).parent / "cases").iterdir(), *(ROOT / "sample_data").glob("*.csv")]
DAY, MOMENT = dt.datetime(2024, 1, 31), dt.datetime(2023, 7, 4, 13, 5, 9)


def exported(table):
    """With columns like those that a fit adds."""
    shares = np.resize([1.0, 0.875, 1.25e-7], len(table.frame))
    added = pd.DataFrame({"group": 1, "probability": shares, "left_out_for": None})
    return pd.concat([typed_frame(table), added.add_prefix("fit_")], axis=1)


def in_csv(table, delimiter=","):
    text = csv_bytes(exported(table)).decode("utf-8-sig")
    return [row[:-3] for row in csv.reader(io.StringIO(text), delimiter=delimiter)][1:]


def in_excel(table):
    sheet = openpyxl.load_workbook(io.BytesIO(excel_bytes(exported(table)))).active
    return [[(cell.value, cell.number_format) for cell in row[:-3]] for row in sheet][1:]


def column_of(cells, delimiter=","):
    lines = [f'r{row}{delimiter}"{cell}"' for row, cell in enumerate(cells)]
    return "\n".join([f"name{delimiter}x", *lines])


def assert_reads_back(table):
    again = read(csv_bytes(exported(table)))
    numeric = list(table.frame.select_dtypes("number"))
    assert_frame_equal(again.frame[numeric], table.frame[numeric], check_exact=True)
    assert again.frame["fit_probability"].equals(exported(table)["fit_probability"])
    return again


def test_the_command_writes_the_cells_as_typed(tmp_path):
    x = np.random.default_rng(0).normal(np.resize([1, 5], 40), 0.2)
    lines = ["x;share;n;note", *(f"{v:.1f}0;60%;{i % 5 or ''};NA" for i, v in enumerate(x))]
    lines = [line.replace(".", ",") for line in lines]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    flags = ["--method", "gaussian", "--columns", "x", "--n-components", "2", "--out"]
    assert main(["fit", str(tmp_path / "a.csv"), *flags, str(tmp_path)]) == 0
    rows = (tmp_path / "rows.csv").read_text("utf-8-sig").splitlines()
    assert [";".join(row.split(";")[:4]) for row in rows] == lines
    for name in ("rows.csv", "rows.xlsx"):
        frame = read_table(tmp_path / name).frame
        assert frame["x"].tolist() == x.round(1).tolist() and (frame["share"] == 60).all()
        assert frame["probability"].to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [
        (["1.10", "2", "", "NA", "1e3", "-0.50", "+4", "<0.5"], ","),
        (["60%", "-5%", "7.50%"], ","),
        (["1,234", "950", "12,000"], ","),
        (["$1,200.50", "($3.00)", "-$4.25"], ","),
        (["1,10", "2", "", "-1 250,5", "1.234,50"], ";"),
        (["1.234", "950", "12.000"], ";"),
        (["1,234", "2,500", "3,125"], ";"),
        (["045", "120", "007"], ","),
        (["a", "NA", "N/A", "b"], ","),
    ],
    ids=str,
)
def test_csv_has_each_cells_text_and_reads_back_the_same(cells, delimiter):
    table = read(column_of(cells, delimiter))
    assert [row[1] for row in in_csv(table, delimiter)] == cells
    assert_reads_back(table)


def test_cells_that_are_escaped_read_back_the_same():
    table = read(column_of(["-5.5 mV", "-6.5 mV", "-7.5 mV", "--", "1.5 mV"]))
    assert [row[1] for row in in_csv(table)][2:] == ["'-7.5 mV", "'--", "1.5 mV"]
    assert not assert_reads_back(table).unread_cells
    ranges = read(column_of(["-20--15", "-15--10", "=1+1"]))
    assert in_csv(ranges)[2][1] == "'=1+1"
    assert assert_reads_back(ranges).intervals("x").upper[:2].tolist() == [-15, -10]


def test_a_decimal_mark_that_was_chosen_or_is_one_columns_own_reads_back_the_same():
    assert_reads_back(read("a;b\n1.234;2.500\n3.125;4.750\n", decimal=","))
    assert_reads_back(read("a;b;c\n1,5;2,5;1.10\n3,5;4,5;2.25\n1,5;1,5;3.5\n"))
    assert_reads_back(read(xlsx(a=[["a", "b"], ["1,5", 1.234], ["2,25", 3.125], [3.5, 950]])))


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", sorted(file for file in FILES if file.name not in REFUSED), ids=lambda file: file.name
)
def test_the_export_of_every_sample_reads_back_to_its_numbers(file):
    assert_reads_back(read_table(file))


@pytest.mark.parametrize(
    ("text", "decimal", "number", "shown_as"),
    [
        ("1.10", ".", 1.1, "0.00"),
        ("2", ".", 2, "General"),
        ("-.50", ".", -0.5, "#.00"),
        ("045", ".", 45, "000"),
        ("60%", ".", 60, '0"%"'),
        ("-1,5 %", ",", -1.5, '0.0;"-"0.0" %"'),
        ("1.234,50", ",", 1234.5, "#,##0.00"),
        ("1,23,456", ".", 123456, "#,##0"),
        ("($3.00)", ".", -3, '0.00;"($"0.00")"'),
        ("1.50e-03", ".", 0.0015, "0.00E+00"),
        ("15e3", ".", 15000, "General"),
        ("123456789012", ".", 123456789012, "0"),
        ("1234567890123456", ".", "1234567890123456", "General"),
        ("<0.5", ".", "<0.5", "General"),
    ],
)
def test_excel_holds_the_number_and_shows_it_as_typed(text, decimal, number, shown_as):
    table = read(column_of([text, f"1{decimal}5", f"2{decimal}5", "3"], ";"), decimal=decimal)
    assert in_excel(table)[0][1] == (number, shown_as)


def test_a_workbooks_values_keep_their_types_and_formats():
    row = [
        (DAY, "dd/mm/yyyy"),
        (MOMENT, "m/d/yy h:mm"),
        (dt.time(9, 30), "h:mm"),
        (dt.timedelta(hours=26), "[h]:mm:ss"),
        (True, "General"),
        (0.6, "0%"),
        (1.1, '0.00" g"'),
        ("2024-01-31", "General"),
        (2, "General"),
    ]
    values = [None, *(value for value, _ in row)]
    book = workbook(a=[[], [None, "Trial 7"], [None, *"abcdefghi"], *[values] * 3, values[:-1]])
    for cells in book.active.iter_rows(min_row=4, min_col=2):
        for cell, (_, shown_as) in zip(cells, row, strict=True):
            cell.number_format = shown_as
    table = read(written(book.save))
    assert in_excel(table)[:3] == [row] * 3
    assert ",".join(in_csv(table)[0][i] for i in (0, 1, 5, 8)) == f"2024-01-31,{MOMENT},0.6,2"


def dated_file(form, folder):
    frame = pd.DataFrame({"day": [DAY.date(), None], "at": [MOMENT, DAY], "n": [2, None]})
    file = folder / f"a.{form}"
    if form in ("sav", "dta"):
        getattr(pyreadstat, f"write_{form}")(frame, file)
    else:
        (frame.to_parquet if form == "parquet" else frame.to_excel)(file, index=False)
    return file


@pytest.mark.parametrize("form", ["parquet", "sav", "dta", "ods", "xlsx"])
def test_dates_stay_dates(form, tmp_path):
    table = read_table(dated_file(form, tmp_path))
    values = [[value for value, _ in row] for row in in_excel(table)]
    assert values == [[DAY, MOMENT, 2], [None, DAY, None]]
    assert in_csv(table)[0][1:] == [str(MOMENT), "2"]


def test_parquets_decimals_zones_and_early_dates_lose_nothing():
    columns = {
        "price": [Decimal("1.10")],
        "at": [MOMENT.replace(tzinfo=dt.UTC)],
        "early": [dt.date(1850, 1, 1)],
        "january": [dt.date(1900, 1, 2)],
    }
    table = read(written(parquet.write_table, pa.table(columns)))
    assert in_excel(table)[0] == [
        (1.1, "0.00"),
        (MOMENT, 'yyyy-mm-dd hh:mm:ss" UTC"'),
        ("1850-01-01", "General"),
        (dt.datetime(1900, 1, 2), "yyyy-mm-dd"),
    ]


def test_a_table_keeps_no_copy_of_its_file(tmp_path):
    content = column_of(["1.10000000000000000000000000000000"] * 2000).encode()
    assert read_table(content)._origin.content is content
    (tmp_path / "a.csv").write_bytes(content)
    table = read_table(tmp_path / "a.csv")
    assert len(pickle.dumps(table)) < len(pickle.dumps(table.frame)) + 2000
    (tmp_path / "a.csv").write_bytes(content + b"0")
    with pytest.raises(InputError, match="changed or moved"):
        typed_frame(table)


def test_a_table_with_another_frame_exports_that_frame():
    table = read("x\n1.10\n2.20\n")
    assert in_csv(replace(table, frame=table.frame * 2)) == [["2.2"], ["4.4"]]


def test_to_pandas_the_cells_are_their_values():
    frame = typed_frame(read(column_of(["1.10", "<0.5", "", "60", "7"])))
    x = frame["x"]
    assert x[:2].tolist() == [1.1, "<0.5"] and x.isna().tolist() == [0, 0, 1, 0, 0]
    assert x[3] == 60 and "<0.5" in repr(frame)
    chosen = pd.concat([frame[frame["name"] == "r0"], frame.reindex([3, 9])])
    assert csv_bytes(chosen).split()[1:] == [b"r0,1.10", b"r3,60", b","]
