import gzip
import io

import numpy as np
import pandas as pd
import pytest

from mixcore._shared.errors import InputError
from mixcore.tables import reading
from mixcore.tables.reading import _delimited, _limits, read_table
from tests.reading.files import cells, read, survey, workbook, written, xlsx, zipped


def test_paths_bytes_and_open_files_are_read_alike(tmp_path):
    data = b"x\n1.5\n"
    path = tmp_path / "misnamed.xlsx"
    path.write_bytes(data)
    spent = io.BytesIO(data)
    spent.read()
    for source in (path, str(path), data, bytearray(data), memoryview(data), spent):
        assert cells(read_table(source)) == {"x": [1.5]}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"", "no rows"),
        (b" \n,,\n", "no rows"),
        (b"x,y\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "not a table"),
        (b"%PDF-1.7\n", "document"),
        (b'[{"x": 1}]', "JSON"),
        ("<html><table>".encode("utf-16"), "web page"),
        (gzip.compress(b"x\n1\n", mtime=0), "compressed"),
        (zipped({"table.csv": "x\n1\n"}), "zip archive"),
        (zipped({"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "password"),
        ("no such file.csv", "Cannot open"),
        (".", "Cannot open"),
        (io.StringIO("x\n1\n"), "binary mode"),
        (None, "Give a path"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_the_cause(source, message):
    with pytest.raises(InputError, match=message):
        read_table(source)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("sheet", 0),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("delimiter", "::"),
        ("decimal", "'"),
        ("header", 0),
        ("header", True),
        ("header", 9),
    ],
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=option):
        read("x,y\n1,2\n", **{option: value})


def test_the_limits_are_above_what_people_bring():
    assert reading.MAX_UNPACKED_BYTES > reading.MAX_BYTES >= 200 * 1024**2
    assert reading.MAX_ROWS >= 2_000_000
    assert reading.MAX_COLUMNS >= 1_000


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(reading.MAX_BYTES + 1)
    with pytest.raises(InputError, match="250 MB"):
        read_table(tmp_path / "large.csv")


def test_too_many_lines_are_refused():
    with pytest.raises(InputError, match="more rows"):
        read(b"1\n" * (reading.MAX_ROWS + 1000))


def test_the_limit_on_columns_is_exact():
    def wide(width):
        return pd.DataFrame(np.full((2, width), 1.5)).add_prefix("x").to_csv(index=False)

    assert read(wide(reading.MAX_COLUMNS)).frame.shape == (2, reading.MAX_COLUMNS)
    with pytest.raises(InputError, match="more columns"):
        read(wide(reading.MAX_COLUMNS + 1))


FILES = {
    "csv": lambda: survey().to_csv(index=False),
    "xlsx": lambda: written(survey().to_excel, index=False),
    "parquet": lambda: written(survey().to_parquet),
    "dta": lambda: written(survey().to_stata, write_index=False),
}


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize(("limit", "size"), [("ROWS", 4), ("COLUMNS", 4), ("CELLS", 16)])
def test_every_format_keeps_to_the_limits_on_shape(form, limit, size, monkeypatch):
    monkeypatch.setattr(_limits, f"MAX_{limit}", size)
    read(FILES[form]())
    monkeypatch.setattr(_limits, f"MAX_{limit}", size - 1)
    with pytest.raises(InputError, match=limit.lower()):
        read(FILES[form]())


def long_file(n_rows, top="", middle="", end=""):
    rows = [f'r{number},"a, b",1.5\n' for number in range(n_rows)]
    return "".join([top, "name,kind,mass\n", *rows[:1500], middle, *rows[1500:], end])


LAYOUTS = {
    "plain": {},
    "title and note": {"top": "Trial 7\n\n", "end": "\nSource: our own records\n"},
    "blank rows": {"middle": "\n,,\n"},
    "comments": {"middle": "# paused\n" * 50},
    "repeated header": {"middle": '"name","kind","mass"\n' * 50},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("limit", "size"), [("ROWS", 3000), ("CELLS", 9000)])
def test_text_one_row_past_a_limit_is_refused_without_splitting_it_all(
    layout, limit, size, monkeypatch
):
    monkeypatch.setattr(_limits, f"MAX_{limit}", size)
    n_rows = 2998 if layout == "blank rows" else 3000  # they keep their place
    assert len(read(long_file(n_rows, **LAYOUTS[layout])).frame) == 3000
    lengths, split = [], _delimited._split_fast
    monkeypatch.setattr(_delimited, "_split_fast", lambda *a: lengths.append(a[-1]) or split(*a))
    with pytest.raises(InputError, match=limit.lower()):
        read(long_file(n_rows + 1, **LAYOUTS[layout]))
    assert max(lengths) < n_rows / 2


@pytest.mark.parametrize(
    ("middle", "n_rows"),
    [('r,"a' + "\nb" * 50 + '",2.5\n', 3000), ("\nsite,depth,count\n" + "x,1,2\n" * 50, 1500)],
    ids=["cell of many lines", "second table"],
)
def test_lines_that_are_no_rows_do_not_count_towards_a_limit(middle, n_rows, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_CELLS", 9000)
    assert len(read(long_file(2999, middle=middle)).frame) == n_rows


@pytest.mark.parametrize("form", ["xlsx", "parquet", "dta"])
def test_every_packed_format_keeps_to_the_limit_on_unpacked_bytes(form, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 20)
    with pytest.raises(InputError, match="unpacks"):
        read(FILES[form]())


def test_a_long_text_that_parquet_stores_once_counts_for_each_row(monkeypatch):
    monkeypatch.setattr(_limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks"):
        read(written(pd.DataFrame({"x": ["a" * 1000] * 1000}).to_parquet))


def test_a_stray_cell_far_from_the_table_refuses_only_its_own_sheet():
    book = workbook(good=[["x"], [1], [5], [3]], stray=[["x"], [1]])
    book["stray"]["XFD1048576"] = 1
    data = written(book.save)
    assert cells(read(data)) == {"x": [1, 5, 3]}
    with pytest.raises(InputError, match="stray cells"):
        read(data, sheet="stray")


def test_a_far_cell_with_only_a_format_is_harmless():
    def write(file):
        with pd.ExcelWriter(file, engine="xlsxwriter") as writer:
            survey().to_excel(writer, sheet_name="data", index=False)
            bold = writer.book.add_format({"bold": True})
            writer.sheets["data"].write_blank("XFD1048576", None, bold)

    assert read(written(write)).frame.shape == (4, 4)


def test_a_stray_cell_in_an_ods_file_is_refused():
    content = (
        '<table:table><table:table-row table:number-rows-repeated="1000000"/><table:table-row>'
        '<table:table-cell table:number-columns-repeated="90"/>'
        '<table:table-cell office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    with pytest.raises(InputError, match="1,000,001 rows by 91 columns"):
        read(zipped({"content.xml": content}))


def test_an_empty_workbook_is_refused():
    with pytest.raises(InputError, match="no rows"):
        read(xlsx(first=[], second=[]))
