import contextlib
import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mixcore._shared.errors import InputError
from tests.reading.files import cells, read, survey, written

pytestmark = pytest.mark.slow

NAMES = ["mass", "Größe", "body length", "rate, %", "x_1", "cost (€)", 'the "score"']
LABELS = ["red", "dark blue", "Smith, J", "a;b", "Zoë", '5" pipe', "=A1", "two\nlines"]
TITLES = [[], [["Field study"]], [["Results, part 2"], []], [["# exported 2024-01-31"]]]


@st.composite
def tables(draw):
    """Columns whose first row is complete and shows the decimal mark."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_rows = draw(st.integers(3, 30))
    columns = {}
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True)):
        values = rng.normal(0, draw(st.sampled_from([1, 1e3, 1e7])), n_rows)
        columns[name] = values.round(draw(st.integers(0, 4))).tolist()
        columns[name][0] = round(values[0]) + 0.25
    if len(columns) > 1:
        columns[name][rng.integers(1, n_rows)] = None
    if draw(st.booleans()):
        label = {"label": rng.choice(LABELS, n_rows).tolist()}
        columns = label | columns if draw(st.booleans()) else columns | label
    return columns


@st.composite
def saved_tables(draw):
    columns = draw(tables())
    delimiter = draw(st.sampled_from(",;\t|"))
    decimal, thousands = draw(st.sampled_from([(".", ""), (".", ","), (",", "."), (",", " ")]))
    marks = str.maketrans({".": decimal, ",": thousands, "-": draw(st.sampled_from("-−"))})
    missing = draw(st.sampled_from(["", "NA", "#N/A", "."]))

    def spell(cell):
        return missing if cell is None else f"{cell:,}".translate(marks)

    spelled = [
        column if name == "label" else map(spell, column) for name, column in columns.items()
    ]
    rows = [*draw(st.sampled_from(TITLES)), list(columns), *zip(*spelled, strict=True)]
    if draw(st.booleans()):  # a spreadsheet pads every line, and the table may start in column B
        margin = [""] * draw(st.integers(0, 1))
        rows = [[*margin, *row, *[""] * (len(columns) - len(row))] for row in rows]
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    return columns, text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@settings(max_examples=100)
@given(saved_tables())
def test_a_table_is_the_same_however_it_was_saved(saved):
    columns, data = saved
    table = read(data)
    assert cells(table) == columns
    assert cells(read(data, **table.options)) == columns


@settings(max_examples=50)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(".,")
)
def test_floats_come_back_to_the_last_bit(values, decimal):
    text = "x;y\n" + "".join(f"{value!r};0.5\n" for value in values)
    assert cells(read(text.replace(".", decimal)))["x"] == values


PIECES = [
    *',;\t|"# \n\n\n-.%é',
    "1",
    "25",
    "007",
    "1,234",
    "3.5",
    "NA",
    "x",
    "Total",
    "<1",
    "1e999",
]


@settings(max_examples=300)
@example(',"\n"', {})
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join),
    st.sampled_from([{}, {}, {"header": None}, {"header": 2}, {"delimiter": "whitespace"}]),
)
def test_any_text_gives_a_consistent_table_or_an_input_error(text, options):
    try:
        table = read(text, **options)
    except InputError:
        return
    assert len(table.frame) > 0
    assert list(table.kinds) == list(table.frame)
    assert not np.isinf(table.frame.select_dtypes("number").to_numpy(float)).any()
    for name, unread in table.unread_cells.items():
        assert table.frame[name].iloc[list(unread)].isna().all()
    pd.testing.assert_frame_equal(read(text, **table.options).frame, table.frame)


@settings(max_examples=20)
@given(
    st.sampled_from(["to_csv", "to_excel", "to_parquet"]), st.floats(0, 1), st.binary(max_size=4)
)
def test_a_damaged_file_raises_nothing_but_an_input_error(method, where, patch):
    data = written(getattr(survey(), method))
    start = int(where * len(data))
    with contextlib.suppress(InputError):
        read(data[:start] + patch + data[start + len(patch) :])
