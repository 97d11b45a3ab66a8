import pytest

from tests.reading.files import noted, read


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        ("patient_id", "31 17 52 40", "identifier"),
        ("subject", "3 3 8 8", "identifier"),
        ("n", "1 2 3 4", "identifier"),
        ("gene", "YAL1 YAL2 YBR3 YBR4", "identifier"),
        ("ID (mm)", "31 17 52 40", "number"),
        ("when", "2024-01-31 2024-02-01 2024-02-05", "date"),
        ("when", "31.01.2024 01.02.2024 05.02.2024", "date"),
        ("when", "1/31/24 2/1/24 2/5/24", "date"),
        ("when", "20240131 20240201 20240205", "date"),
        ("year", "2020 2023 2021 2020", "date"),
        ("colour", "red blue red blue", "category"),
        ("group", "1 2 3 1 2 3", "category"),
        ("smoker", "0 1 1 0", "category"),
        ("population", "5200 310 9800 47 650", "number"),
        ("rating", "1 5 3 3 2 4", "number"),
        ("empty", "NA NA NA", "text"),
    ],
)
def test_kinds(name, values, kind):
    table = read(f"{name},y\n" + "".join(f"{value},1.5\n" for value in values.split()))
    assert table.kinds == {name: kind, "y": "number"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("k,days\n0,40\n1,90\n2,30\n3,4\n", ("k", "days")),
        ("days,k\n40,0\n90,1\n30,2\n4,3\n", ("k", "days")),
        ("k,days,remark\n0,40,ok\n1,90,ok\n2,30,ok\n3,4,ok\n", ("k", "days")),
        ("k,days\n0,40\n1,90\n2,30\n3,4\nTotal,164\n", ("k", "days")),
        ("Freq,length\n4,2.5\n9,1.5\n3,3.5\n", ("length", "Freq")),
        ("rating,count\n1,10\n2,30\n3,20\n4,50\n5,80\n", ("rating", "count")),
        ("plot,count\n1,10\n2,30\n3,20\n4,50\n5,80\n", None),
        ("rank,points\n1,90\n2,50\n3,30\n4,9\n", None),
        ("id,count\n0,40\n1,90\n2,30\n3,4\n", None),
        ("k,mass\n0,40.5\n1,90\n2,30\n3,4\n", None),
    ],
)
def test_frequency_tables(text, expected):
    table = read(text)
    assert table.frequency_columns == expected
    assert all(table.kinds[name] == "number" for name in expected or ())


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("Total,7.5,70", (3,)),
        ("Total of all sites,8,71", (3,)),
        ("Mean,2.5,23.3", (3,)),
        (",7.5,70", (3,)),
        (",,70", (3,)),
        ("d,4.5,70", ()),
    ],
)
def test_a_totals_row_is_pointed_out_and_kept(last, expected):
    table = read(f"site,x,y\na,1.5,10\nb,2.5,20\nc,3.5,40\n{last}\n")
    assert table.totals_rows == expected
    assert noted(table, "row 4") == bool(expected)
    assert len(table.frame) == 4


def test_total_as_a_label_of_many_rows_is_a_category():
    assert read("cut,x\ntotal,1.5\npartial,2\ntotal,3\npartial,4\ntotal,5\n").totals_rows == ()
