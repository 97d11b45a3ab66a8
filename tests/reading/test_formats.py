import datetime
import decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pyreadstat
import pytest

from mixcore._shared.errors import InputError
from mixcore.tables.reading import read_table
from tests.reading.files import cells, noted, read, survey, workbook, written, xlsx

WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, engine="xlsxwriter"),
    "ods": lambda frame, path: frame.to_excel(path, index=False, engine="odf"),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
}
ROWS = [["x", "y"], [1.5, 20], [3.5, 40], [5.5, 10]]
XY = {"x": [1.5, 3.5, 5.5], "y": [20, 40, 10]}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    path = tmp_path / f"survey.{request.param}"
    WRITERS[request.param](survey(), path)
    return path.read_bytes()


def test_every_format_gives_the_table_of_the_csv(saved):
    table, clean = read(saved), read(survey().to_csv(index=False))
    pd.testing.assert_frame_equal(table.frame, survey(), check_exact=True)
    assert table.kinds == clean.kinds
    assert table.notes == ()
    assert cells(read(saved, **table.options)) == cells(table)


def test_a_file_that_is_cut_short_is_refused(saved):
    with pytest.raises(InputError, match="damaged"):
        read(saved[: len(saved) // 2])


def test_the_first_visible_sheet_of_numbers_is_read_unless_another_is_chosen():
    book = workbook(cover=[["Report"]], old=ROWS, data=ROWS, more=[["z"], [7]], blank=[])
    book["old"].sheet_state = "hidden"
    data = written(book.save)
    table = read(data)
    assert table.sheets == ("cover", "old", "data", "more", "blank")
    assert table.options["sheet"] == "data"
    assert noted(table, '"data"')
    assert cells(read(data, sheet="more")) == {"z": [7]}
    with pytest.raises(InputError, match=r'no sheet "less"\. Choose among "cover"'):
        read(data, sheet="less")
    with pytest.raises(InputError, match='"blank" is empty'):
        read(data, sheet="blank")


def test_lines_are_the_row_numbers_of_the_sheet():
    table = read(xlsx(data=[[], [None, "Trial"], [], *([None, *row] for row in ROWS)]))
    assert cells(table) == XY
    assert table.options["header"] == 4
    assert noted(table, "line 2 above")


def test_a_decimal_mark_applies_to_typed_cells_and_not_to_stored_numbers():
    table = read(xlsx(data=[["x"], [1.234], ["2,5"], ["<0,5"], [4.125]]))
    assert cells(table) == {"x": [1.234, 2.5, None, 4.125]}
    assert table.unread_cells == {"x": {2: "<0,5"}}


def test_dates_flags_and_long_identifiers_of_a_sheet():
    day = datetime.date(2024, 1, 31)
    rows = [["id", "when", "ok"], [1234567890123, day, True], ["A7", day, False], ["B", day, True]]
    table = read(xlsx(data=rows))
    assert cells(table)["id"] == ["1234567890123", "A7", "B"]
    assert cells(table)["when"] == ["2024-01-31"] * 3
    assert table.kinds == {"id": "identifier", "when": "date", "ok": "category"}


def test_formulas_that_were_never_calculated_are_noted():
    table = read(xlsx(data=[["x", "y"], [1.5, "=A2*2"], [2.5, "=A3*2"]]))
    assert cells(table)["y"] == [None, None]
    assert noted(table, "formulas")


def test_the_types_of_parquet():
    columns = {
        "price": [decimal.Decimal("1.234"), None, decimal.Decimal("0.100")],
        "key": [2**60 + 1, 2**60 + 2, 5],
        "when": [datetime.datetime(2024, 1, 31, 8, 30)] * 3,
        "group": pa.array(["a", "b", "a"]).dictionary_encode(),
        "ratio": [1.5, np.inf, 2.5],
        "list": [[1], [2], []],
        "blob": [b"\xff", b"\xfe", b""],
    }
    table = read(written(parquet.write_table, pa.table(columns)))
    assert cells(table) == {
        "price": [1.234, None, 0.1],
        "key": [str(key) for key in columns["key"]],
        "when": ["2024-01-31 08:30:00"] * 3,
        "group": ["a", "b", "a"],
        "ratio": [1.5, None, 2.5],
    }
    assert table.unread_cells == {"ratio": {1: "inf"}}
    assert noted(table, '"list"')
    assert noted(table, '"blob"')


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_value_labels(write, tmp_path):
    frame = pd.DataFrame({"s": [1, 2, 1, 2], "q": [4, 2, 3, 1], "age": [31, 45, 98, 27]})
    frame["when"] = datetime.date(2024, 1, 31)
    labels = {"s": {1: "m", 2: "f"}, "q": dict(enumerate("abcd", 1)), "age": {98: "98 or more"}}
    write(frame, tmp_path / "file", variable_value_labels=labels)
    table = read_table(tmp_path / "file")
    assert cells(table)["s"] == ["m", "f", "m", "f"]
    assert cells(table)["q"] == [4, 2, 3, 1]
    assert table.kinds == {"s": "category", "q": "category", "age": "number", "when": "date"}


def test_what_spss_declares_missing_is_missing(tmp_path):
    frame = pd.DataFrame({"x": [1.5, 99, 2.5]})
    pyreadstat.write_sav(frame, tmp_path / "file", missing_ranges={"x": [99]})
    assert cells(read_table(tmp_path / "file")) == {"x": [1.5, None, 2.5]}
