import pytest

from mixcore._shared.errors import InputError
from tests.reading.files import cells, noted, other_readings, read

XY = {"x": [1.5, 3.5, 5.5], "y": [20, 40, 10]}
BODY = "1.5,20\n3.5,40\n5.5,10\n"


@pytest.mark.parametrize(
    "text",
    [
        "x\ty\n1.5\t20\n3.5\t40\n5.5\t10",
        "x;y\n1,5;20\n3,5;40\n5,5;10\n",
        "x|y\n1.5|20\n3.5|40\n5.5|10\n",
        "   x    y\n 1.5   20\n 3.5 \t 40  \n 5.5   10\n",
        "x y\n1,5 20\n3,5 40\n5,5 10\n",
        '"x", "y"\n"1.5", "20"\n"3.5", "40"\n"5.5", "10"\n',
        "sep=:\nx:y\n1.5:20\n3.5:40\n5.5:10\n",
        "x,y,\n1.5,20,\n3.5,40,\n5.5,10,\n",
        "\n,,,\n,x,,y\n,1.5,,20\n,3.5,,40\n,5.5,,10\n\n\n",
        "# x,y\n" + BODY,
        "# x y\n1.5 20\n3.5 40\n5.5 10\n",
        "```csv\nx,y\n" + BODY + "```\n",
    ],
)
def test_layouts_that_need_no_remark(text):
    table = read(text)
    assert cells(table) == XY
    assert table.notes == ()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Trial of 2024\n\nx,y\n" + BODY, "line 1 above"),
        ("Trial, second part\nx,y\n" + BODY, "line 1 above"),
        ("Trial, second part, final\nx,y\n" + BODY, "line 1 above"),
        ("My study of 2024\n\nx y\n" + BODY.replace(",", " "), "line 1 above"),
        ("Date,2024-01-31\nRun,5\nx,y\n" + BODY, "lines 1 and 2 above"),
        ('x,y\nAge?,Size?\n"{""ImportId"":1}","{""ImportId"":2}"\n' + BODY, "lines 2 and 3 as"),
        ("Trial,\n,\nx,y\n" + BODY, "line 1 above"),
        ("# made by a; b; c\n# in 2024\nx,y\n" + BODY, "lines 1 and 2 above"),
        ("Operator,Ann\nYear,2024\n\nx,y\n" + BODY, "lines 1 and 2 above"),
        ("x,y\n(kg),(cm)\n" + BODY, "line 2 as units"),
        ("x,y\n-,-\n" + BODY, "line 2 as a dividing line"),
        ("|x|y|\n|---|---|\n|1.5|20|\n|3.5|40|\n|5.5|10|\n", "line 2 as a dividing line"),
        ("x,y\n1.5,20\n# recalibrated\n3.5,40\n5.5,10\n", "line 3 as comments"),
        ("x,y\n1.5,20\nx,y\n3.5,40\n5.5,10\n", "line 3 as the header repeated"),
        ("x,y\n" + BODY + "\nSource: the annual report\n", "line 6 as notes"),
    ],
)
def test_every_skipped_line_is_noted(text, note):
    table = read(text)
    assert cells(table) == XY
    assert noted(table, note)


def test_without_a_header_no_row_is_lost():
    table = read(BODY)
    assert cells(table) == {"column 1": XY["x"], "column 2": XY["y"]}
    assert other_readings(BODY, table) == [{"1.5": [3.5, 5.5], "20": [40, 10]}]


def test_years_are_names_but_may_be_read_as_data():
    text = "2019,2020\n1.5,2.5\n3.5,4.5\n"
    table = read(text)
    assert list(table.frame) == ["2019", "2020"]
    assert other_readings(text, table)[0]["column 1"] == [2019, 1.5, 3.5]


@pytest.mark.parametrize("names", ["site,2019,2020", "site,2024-01-31,2024-02-29"])
def test_dates_above_numbers_are_names(names):
    assert list(read(names + "\na,5,7\nb,3,9\nc,4,4\n").frame) == names.split(",")


def test_aligned_columns_may_have_spaces_in_their_cells():
    table = read("Staff\n\nfull name   body mass\nAnn Lee     61.5\n  Bo        80\n")
    assert cells(table) == {"full name": ["Ann Lee", "Bo"], "body mass": [61.5, 80]}


def test_a_first_line_of_both_words_and_numbers_is_doubted():
    text = "1.5,oops\n2.5,3\n3.5,4\n4.5,5\n"
    assert other_readings(text, read(text))[0]["column 1"] == [1.5, 2.5, 3.5, 4.5]


def test_of_two_lines_that_could_be_the_header_the_other_is_offered():
    text = "mass\nspilt\n1.5\n2.5\n3.5\n"
    table = read(text)
    assert cells(table) == {"spilt": [1.5, 2.5, 3.5]}
    assert other_readings(text, table) == [{"mass": [None, 1.5, 2.5, 3.5]}]


def test_a_first_row_that_shares_a_label_with_later_rows_is_data():
    table = read("site,mass\nnorth,spilt\nnorth,1.5\nsouth,2.5\nsouth,3.5\n")
    assert table.unread_cells == {"mass": {0: "spilt"}}


def test_the_header_can_be_chosen():
    table = read("a,b\nx,y\n" + BODY, header=2)
    assert cells(table) == XY
    assert noted(table, "line 1 above")


def test_names_are_made_unique():
    table = read("a,a,,a (2)\n1.5,2,3,4\n")
    assert list(table.frame) == ["a", "a (3)", "column 3", "a (2)"]
    assert noted(table, "Repeated")


@pytest.mark.parametrize(
    "text",
    [
        '"","x","y"\n"1",1.5,20\n"2",3.5,40\n"3",5.5,10\n',
        '"x" "y"\n"1" 1.5 20\n"2" 3.5 40\n"3" 5.5 10\n',
        "x\ty\nFiat 128\t1.5\t20\nValiant\t3.5\t40\nVolvo\t5.5\t10\n",
        ",x,y\n0,1.5,20\n1,3.5,40\n2,5.5,10\n",
    ],
)
def test_row_names_do_not_shift_the_columns(text):
    table = read(text)
    assert table.kinds == {"row name": "identifier", "x": "number", "y": "number"}
    assert cells(table)["x"] == XY["x"]


@pytest.mark.parametrize("body", ["1,2,5\n3,4,5\n", "1,2,5\n1,4,5\n"])
def test_a_header_that_is_short_of_names_is_noted(body):
    assert noted(read("x,y\n" + body), "fewer names")


@pytest.mark.parametrize(
    ("text", "name"),
    [("mass\n3,25\n4,5\n6\n", "mass"), ("mass, kg\n3,25\n4,5\n6\n", "mass, kg")],
)
def test_one_column_with_decimal_commas(text, name):
    assert cells(read(text)) == {name: [3.25, 4.5, 6]}


def test_bare_lines_with_one_comma_are_offered_both_ways():
    text = "3,25\n7,50\n6,75\n"
    table = read(text)
    assert cells(table) == {"column 1": [3.25, 7.5, 6.75]}
    assert {"column 1": [3, 7, 6], "column 2": [25, 50, 75]} in other_readings(text, table)


@pytest.mark.parametrize("header", ["x,y", "# x,y"])
def test_two_names_make_two_columns(header):
    assert cells(read(f"{header}\n3,25\n7,50\n")) == {"x": [3, 7], "y": [25, 50]}


@pytest.mark.parametrize("text", ["1.5, 2, 3.25", "\n1.5 2  3.25\n", "1,5; 2; 3,25"])
def test_a_typed_list_is_a_column(text):
    assert cells(read(text)) == {"column 1": [1.5, 2, 3.25]}


def test_a_blank_line_in_one_column_is_a_missing_value():
    table = read("x\n1.5\n\n2.5\n3.5\n")
    assert cells(table) == {"x": [1.5, None, 2.5, 3.5]}
    assert noted(table, "row 2")
    assert cells(read("x\n\n1.5\n\n2.5\n\n3.5\n")) == {"x": [1.5, 2.5, 3.5]}


@pytest.mark.parametrize("blank", [",", "", "  "])
def test_a_blank_row_keeps_its_place(blank):
    table = read(f"x,y\n1.5,20\n{blank}\n3.5,40\n5.5,10\n{blank}\n")
    assert cells(table) == {"x": [1.5, None, 3.5, 5.5], "y": [20, None, 40, 10]}
    assert noted(table, "row 2")


def test_a_hash_does_not_make_a_row_of_data_a_comment():
    assert cells(read("tag,x\n#1,\n#2,3\n#3,4\n"))["tag"] == ["#1", "#2", "#3"]
    assert read("x,y\n1.5,2\n####,3\n2.5,4\n").unread_cells == {"x": {1: "####"}}
    assert list(read("#,x\n5,25\n9,50\n").frame) == ["#", "x"]


def test_quoted_cells_keep_delimiters_quotes_and_line_breaks():
    table = read('a,x\n"Smith, J",1\n"say ""hi""",2\n"two\nlines",3\n5" pipe,4\n')
    assert cells(table)["a"] == ["Smith, J", 'say "hi"', "two\nlines", '5" pipe']
    assert table.notes == ()


@pytest.mark.parametrize("third", ["c", '"c'])
def test_stray_quotes_swallow_no_rows(third):
    table = read(f'a,x\n"a,1\nb,2\n{third},3\nd,4\n')
    assert cells(table)["x"] == [1, 2, 3, 4]
    assert noted(table, "do not pair up")


def test_ditto_marks_that_join_rows_are_noted():
    assert noted(read('a,x\nAnn,1\n",2\n",3\nBo,4\n'), "join line 3")


def test_a_short_line_is_noted():
    table = read("x,y\n1,2\n3\n6,7\n")
    assert cells(table) == {"x": [1, 3, 6], "y": [2, None, 7]}
    assert noted(table, "row 2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,4,5\n6,7\n", "Line 3 has 3 cells"),
        ("x y z\n1 2 3\n4 5\n6 7 8\n", "Line 3 has 2 of 3 cells"),
    ],
)
def test_a_line_whose_cells_cannot_be_placed_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
