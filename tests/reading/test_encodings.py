import pytest

from mixcore._shared.errors import InputError
from tests.reading.files import cells, noted, other_readings, read

TEXT = "town,größe\nMálaga,1.5\nKöln,2.5\n"
EXPECTED = {"town": ["Málaga", "Köln"], "größe": [1.5, 2.5]}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends_do_not_matter(encoding, end):
    table = read(TEXT.replace("\n", end).encode(encoding))
    assert cells(table) == EXPECTED
    assert bool(table.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "towns"),
    [
        ("cp1250", ["Łódź", "Gdańsk", "Wrocław", "Białystok"]),
        ("cp1251", ["Москва", "Новосибирск", "Казань", "Самара"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα", "Ηράκλειο"]),
        ("cp932", ["東京都", "さいたま市", "大阪府", "つくば市"]),
        ("gb18030", ["北京市", "上海市", "广州市", "深圳市"]),
        ("cp949", ["키", "몸무게"]),
        ("cp949", ["서울특별시", "부산광역시", "대구광역시", "인천광역시"]),
    ],
)
def test_a_code_page_is_named_and_is_either_right_or_offered(encoding, towns):
    data = ("town,x\n" + "".join(f"{town},1.5\n" for town in towns)).encode(encoding)
    table = read(data)
    assert noted(table, table.options["encoding"])
    assert towns in [reading["town"] for reading in [cells(table), *other_readings(data, table)]]


def test_one_stray_byte_does_not_garble_the_rest_of_a_utf8_file():
    data = TEXT.encode() + "Besançon,3.5\n".encode("cp1252")
    table = read(data)
    assert cells(table)["town"] == ["Málaga", "Köln", "Besançon"]
    assert noted(table, "line 4")
    assert cells(read(data, **table.options)) == cells(table)


def test_padding_and_the_end_mark_of_dos_are_ignored():
    assert cells(read(TEXT + "\x1a\0\0\0\0")) == EXPECTED


def test_a_wrong_encoding_is_refused_by_line():
    with pytest.raises(InputError, match='Line 2 is not valid "utf-8"'):
        read("a,b\r\né,1\r\n".encode("cp1252"), encoding="utf-8")


def test_a_nul_byte_is_refused_by_line():
    with pytest.raises(InputError, match="Line 3 contains a NUL"):
        read("a,b\nx,1\ny\0,2\n")
