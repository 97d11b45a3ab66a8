import pytest

from tests.reading.files import cells, noted, other_readings, read


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u00a0567,5", 1234567.5),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("  2.5\u00a0", 2.5),
        ("−2.5", -2.5),
        ("+2,5", 2.5),
        ("1,5E−3", 0.0015),
        ("12.5%", 12.5),
        ("12,5 %", 12.5),
        ("-$1,234.50", -1234.5),
        ("$-4.50", -4.5),
        ("1.234,50 €", 1234.5),
        ("EUR 2.5", 2.5),
        ("(4.50)", -4.5),
        ("4.50-", -4.5),
        ("５．２５", 5.25),
    ],
)
@pytest.mark.parametrize("layout", ["x\n{0}\n{0}\n7\n", "x;y\n{0};1\n{0};5\n7;2\n"])
def test_spellings_of_a_number(written, value, layout):
    table = read(layout.format(written))
    assert cells(table)["x"] == [value, value, 7]
    assert table.unread_cells == {}


@pytest.mark.parametrize(
    "word", ["", "NA", "n/a", "NaN", "NULL", "None", ".", "-", "?", "#N/A", "#DIV/0!", "#WERT!"]
)
def test_spellings_of_a_missing_value(word):
    table = read(f"x,y\n1.5,4\n{word},5\n2.5,{word}\n")
    assert cells(table) == {"x": [1.5, None, 2.5], "y": [4, 5, None]}
    assert table.notes == ()


@pytest.mark.parametrize(
    ("text", "first", "other"),
    [
        ("x\n1,234\n2,500\n", [1234, 2500], [1.234, 2.5]),
        ('x,y\n"1,234",1\n"2,500",2\n', [1234, 2500], [1.234, 2.5]),
        ("x;y\n1,234;1\n2,500;2\n", [1.234, 2.5], [1234, 2500]),
        ("x;y\n1.234;1\n950;2\n", [1234, 950], [1.234, 950]),
        ("x\n1.234\n2.500\n", [1.234, 2.5], [1234, 2500]),
    ],
)
def test_an_ambiguous_mark_is_noted_and_the_other_reading_offered(text, first, other):
    table = read(text)
    assert cells(table)["x"] == first
    assert noted(table, "two ways")
    assert [reading["x"] for reading in other_readings(text, table)] == [other]


def test_a_single_late_cell_that_decides_the_mark_does_not_hide_the_doubt():
    table = read("x;y\n" + "1,234;1\n" * 700 + "12,34;1\n" + "1,234;1\n" * 700)
    assert cells(table)["x"][0] == 1.234
    assert noted(table, "two ways")


def test_another_column_settles_the_mark():
    table = read("x;y\n1,5;1.234\n2,5;2.345\n")
    assert cells(table)["y"] == [1234, 2345]
    assert table.alternatives == ()


def test_a_column_may_have_its_own_mark():
    table = read("x;y;z\n1,5;1,5;1.25\n2,5;1,5;2.125\n")
    assert cells(table)["z"] == [1.25, 2.125]
    assert noted(table, '"z" was read with a decimal point')


@pytest.mark.parametrize("cell", ["<0.5", "pending", "about 3.2", "inf", "1e400", "2,5"])
@pytest.mark.parametrize("row", [0, 2, 4])
def test_a_cell_that_is_no_number_is_reported_by_row(cell, row):
    values = ["1.5", "2.25", "3.5", "4.75", "5.5"]
    values[row] = cell
    table = read("name;x\n" + "".join(f"n{i};{value}\n" for i, value in enumerate(values)))
    assert table.kinds["x"] == "number"
    assert table.unread_cells == {"x": {row: cell}}
    assert cells(table)["x"][row] is None
    assert len(table.notes) == 1
    assert noted(table, f'"{cell}" in row {row + 1}')


def test_a_rare_word_in_a_long_column_is_found():
    table = read("x\n" + "1.5\n" * 2501 + "oops\n" + "2.5\n" * 2500)
    assert table.unread_cells == {"x": {2501: "oops"}}


def test_a_column_mostly_below_a_detection_limit_stays_numeric():
    assert cells(read("x\n<0.5\n<0.5\n<0.5\n0.7\n"))["x"] == [None, None, None, 0.7]


def test_dropped_signs_are_noted_and_so_is_a_mixture_of_them():
    assert not noted(read("x\n5%\n10%\n"), "same unit or symbol")
    assert noted(read("x\n5%\n10%\n"), '"%"')
    assert noted(read("x\n5%\n10%\n0.2\n"), "same unit or symbol")
    assert noted(read("x\n$5\n€10\n"), "same unit or symbol")


def test_a_likely_code_for_missing_is_kept_and_pointed_out():
    table = read("x\n1.5\n-999\n2.5\n3.5\n")
    assert cells(table)["x"][1] == -999
    assert noted(table, "-999 in row 2")


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("zip", ["01234", "12345", "99999"]),
        ("plot", ["007", "012", "A13", "114"]),
        ("plot", ["'007", "'012", "'114"]),
        ("barcode", ["9007199254740993", "5", "6"]),
        ("well", ["1E5", "2E3", "1A4"]),
        ("id", ["1", "2", "A3", "4"]),
        ("id", ["1.1", "1.10", "1.2"]),
        ("id", ["17", None, "19"]),
        ("phone", ["+4912345", "+4412345"]),
        ("country", ["NA", "DE", "US"]),
        ("dose", ["none", "low", "high"]),
        ("remark", ["=1+1", "<b>x</b>", "true", "1/2"]),
    ],
)
def test_text_stays_as_it_was_written(name, written):
    table = read(f"{name},y\n" + "".join(f"{cell or ''},1.5\n" for cell in written))
    assert cells(table)[name] == written
    assert table.kinds[name] != "number"


def test_na_among_labels_is_missing():
    table = read("sex,x\nmale,1.5\nNA,2.5\nfemale,3.5\n")
    assert cells(table)["sex"] == ["male", None, "female"]
    assert noted(table, '"NA"')
