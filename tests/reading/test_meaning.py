import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf, nan

from mixcore._shared.errors import InputError
from mixcore.tables import meaning
from mixcore.tables.meaning import Meaning, guess
from tests.reading.files import case, read

RNG = np.random.default_rng(1)
X = RNG.normal(50, 8, 40).round(2)
SMALL = RNG.uniform(0.5, 2, 40).round(2)
WHOLE = RNG.integers(3, 15, 40)


def table_of(**columns):
    return read(pd.DataFrame(columns).to_csv(index=False))


def ends(found):
    return np.column_stack([found.lower, found.upper])


def ranges(text, **given):
    table = read(text)
    return ends(meaning.intervals(table, guess(table, **given).meaning)).tolist()


@pytest.mark.parametrize(
    ("cell", "lower", "upper"),
    [
        ("<0.5", -inf, 0.5),
        ("≤ 0,25", -inf, 0.25),
        ("<LOD (0.1)", -inf, 0.1),
        (">=64", 64, inf),
        (">1,000 mg/L", 1000, inf),
        ("65+", 65, inf),
        ("under 5", -inf, 5),
        ("10-12", 10, 12),
        ("−5 – −3", -5, -3),
        ("1e-3 to 2e-3", 0.001, 0.002),
        ("(8,10]", 8, 10),
        ("[2.5, Inf)", 2.5, inf),
        ("-20--15", -20, -15),
        ("10--15", 10, 15),
        ("10 < x ≤ 15", 10, 15),
        ("0.5 U", -inf, 0.5),
        ("LT 0.5", -inf, 0.5),
        ("=2", 2, 2),
        ("12-10", nan, nan),
        ("ND", nan, nan),
        ("", nan, nan),
    ],
)
def test_cells_as_intervals(cell, lower, upper):
    found = read(f"id\tx\na\t1.5\nb\t{cell}\nc\t2.5\nd\t3.25\n").intervals("x")
    np.testing.assert_equal(ends(found)[:3], [[1.5, 1.5], [lower, upper], [2.5, 2.5]])


@pytest.mark.parametrize(("column", "message"), [("id", "no numbers"), ("y", "no column")])
def test_intervals_of_a_wrong_column(column, message):
    with pytest.raises(InputError, match=message):
        read("id,x\na,1.5\nb,2\n").intervals(column)


@pytest.mark.parametrize(
    ("name", "flags", "first"),
    [
        ("XCen", "TRUE FALSE FALSE", [-inf, 5.5]),
        ("nondetect", "1 0 0", [-inf, 5.5]),
        ("detected", "no yes yes", [-inf, 5.5]),
        ("sign", "> = =", [5.5, inf]),
        ("qualifier", "U J J", [-inf, 5.5]),
    ],
)
def test_flag_columns(name, flags, first):
    rows = zip(flags.split(), [5.5, 7, 6], strict=True)
    assert ranges(f"{name},x\n" + "".join(f"{a},{x}\n" for a, x in rows)) == [first, [7, 7], [6, 6]]


def test_a_time_is_censored_from_above():
    assert ranges("days,censored\n30.5,1\n12,0\n20,0\n")[0] == [30.5, inf]


@pytest.mark.parametrize(
    ("name", "word", "expected"),
    [("lead", "ND", [-inf, 4]), ("x", "<LOD", [-inf, 4]), ("Ct", "Undetermined", [4, inf])],
)
def test_a_word_becomes_a_bound_once_the_limit_is_given(name, word, expected):
    text = f"{name}\n{word}\n5.5\n{word}\n7\n6\n"
    assert guess(read(text)).question.field == "limit"
    assert guess(read(text), limit=4).question is None
    assert ranges(text, limit=4)[:3] == [expected, [5.5, 5.5], expected]


@pytest.mark.parametrize(
    "text",
    [
        "size,n\n<10,4\n10-12,9\n12-14,5\n>14,2\n",
        "size;count;percent\nunder 10;4;20\n10 to 12;9;45\n12 to 14;5;25\n14+;2;10\nTotal;20;100\n",
        "from,to,count\n,10,4\n10,12,9\n12,14,5\n14,,2\n",
        "lower,upper,freq\n-Inf,10,4\n10,12,9\n12,14,5\n14,Inf,2\n",
        "size,freq\n10,4\n12,9\n14,5\nInf,2\n",
        "size,freq\n<10,4\n11,9\n13,5\n>14,2\n",
    ],
)
def test_classes_however_they_are_written(text):
    table = read(text)
    found = guess(table).meaning
    if text.startswith("size,freq\n<"):  # two midpoints do not show a grid
        found = guess(table, classes="midpoints").meaning
    assert ends(meaning.intervals(table, found))[:4].tolist() == [
        [-inf, 10],
        [10, 12],
        [12, 14],
        [14, inf],
    ]
    assert table.frame[found.frequency][:4].tolist() == [4, 9, 5, 2]


def test_whole_numbers_beside_a_list_of_classes_count_them_whatever_their_name():
    table = table_of(
        length=[f"{a}-{a + 5}" for a in range(0, 30, 5)], perch=WHOLE[:6], pike=WHOLE[6:12]
    )
    assert guess(table).meaning == Meaning(("length",), frequency="perch")
    assert guess(table, frequency="pike").meaning == Meaning(("length",), frequency="pike")
    means = table_of(age=[f"{a}-{a + 5}" for a in range(0, 30, 5)], height=X[:6])
    assert guess(means).meaning == Meaning(("height",))


def test_a_histogram_from_excel_has_upper_limits():
    assert ranges("Bin,Frequency\n10,3\n15,9\n20,4\nMore,2\n")[1:] == [
        [10, 15],
        [15, 20],
        [20, inf],
    ]


@pytest.mark.parametrize(
    "columns",
    [
        {"lead": SMALL, "censored": SMALL < 1, "ph": X},
        {"ph": X, "remark": np.where(SMALL < 1, "<", ""), "lead": SMALL},
        {"ph": X, "lead": SMALL, "zinc": X[::-1], "zinc_ok": X > 50, "D_lead": 1 * (SMALL > 1)},
    ],
)
def test_a_flagged_column_is_not_fitted_among_others_with_its_limits_for_values(columns):
    found = guess(table_of(**columns))
    assert (found.meaning.columns, found.meaning.flag is None) == (("lead",), False)
    assert "limits" in found.passed_over["ph"]


def test_confidence_limits_are_no_measurements():
    assert guess(table_of(y=X, ci_low=X - SMALL, ci_high=X + SMALL)).meaning == Meaning(("y",))


def test_classes_of_rounded_values_meet():
    text = "age,count\n<10,1\n10-19,4\n20-29,3\n30+,2\n"
    assert ranges(text) == [[-inf, 9.5], [9.5, 19.5], [19.5, 29.5], [29.5, inf]]


def test_counts_are_no_classes():
    table = read("k,freq\n0,40\n1,90\n2,30\n3,4\n")
    assert meaning.intervals(table, guess(table).meaning) is None
    assert "frequency" in guess(table).reasons


@pytest.mark.parametrize("name", ["bins_percent.csv", "bins_proportion.csv"])
def test_shares_need_their_total_and_have_the_classes_of_the_counts(name):
    table, counts = read(case(name)), read(case("bins_labelled.csv"))
    asked = guess(table)
    assert (asked.question.field, asked.question.required) == ("total", True)
    told = guess(table, total=2000)
    assert told.question is None
    np.testing.assert_equal(
        ends(meaning.intervals(table, told.meaning)), ends(counts.intervals("length"))
    )


def test_dilutions_and_titres():
    assert ranges("MIC\n<=0.03\n0.06\n0.12\n1\n>2\n>=4\n") == [
        [-inf, 1 / 32],
        [1 / 32, 1 / 16],
        [1 / 16, 1 / 8],
        [0.5, 1],
        [2, inf],
        [2, inf],
    ]
    titres = ranges("serum,n\n<1:10,5\n1:10,3\n1:20,8\n1:40,9\n1:80,2\n")
    assert titres == [[-inf, 10], [10, 20], [20, 40], [40, 80], [80, 160]]


def test_survey_weights_are_found_by_name():
    found = guess(table_of(score=X, sampling_weight=np.repeat([1000, 3000], 20)))
    assert found.meaning == Meaning(("score",), weights="sampling_weight")
    assert "sample size is 32." in found.reasons["weights"]  # 80² / 200


def test_a_plain_weight_is_judged_by_its_values_and_its_company():
    assert guess(table_of(score=X, weight=SMALL * 1234.5)).question.field == "weights"
    assert guess(table_of(score=X, weight=SMALL * 60)).meaning.columns == ("score", "weight")
    assert guess(table_of(length=X, weight=SMALL * 1234.5)).meaning.weights is None
    assert guess(table_of(length=30 * SMALL, weight=SMALL**3 * 456.7)).meaning.weights is None
    assert guess(table_of(bmi=X, weight=SMALL**3 * 456.7)).question.field == "weights"


@pytest.mark.parametrize("frequencies", [SMALL.tolist() * 2, (WHOLE * 100).tolist() * 2])
def test_large_or_fractional_frequencies_prompt_the_question(frequencies):
    table = table_of(x=np.r_[X, X + 1], f=frequencies)
    assert guess(table, frequency="f").question.field == "weights"
    assert guess(table, frequency="f", weights=None).question is None


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("se", SMALL),
        ("Std. Error", SMALL),
        ("sX", SMALL),
        ("s X", SMALL),
        ("SX", SMALL),
        ("s[X]", SMALL),
        ("X_err", SMALL),
        ("X SD", SMALL),
        ("±2σ", SMALL / 2),
        ("vi", np.sqrt(SMALL)),
    ],
)
def test_errors_are_found_and_never_fitted(name, expected):
    table = table_of(X=X, **{name: SMALL})
    found = guess(table).meaning
    assert found.columns == ("X",)
    np.testing.assert_allclose(meaning.standard_errors(table, found), expected)


def test_the_errors_of_several_measurements_are_set_aside_until_one_is_chosen():
    table = table_of(mass=X, mass_se=SMALL, girth=X[::-1], girth_se=SMALL[::-1])
    assert guess(table).meaning == Meaning(("mass", "girth"))
    assert guess(table, columns=["girth"]).meaning.error == "girth_se"


@pytest.mark.parametrize(
    "columns",
    [
        {"Zn": X, "Se": SMALL},
        {"speed": X, "error": WHOLE},
        {"skew": X, "variance": SMALL, "entropy": X[::-1]},
        {"mass": X, "lipid": WHOLE},
        {"mass": X, "egg number": WHOLE},
        {"mass": X, "time": SMALL},
        {"min": SMALL, "max": X},
        {"size": X, "count": WHOLE},
        {"mass": X, "n": WHOLE},
    ],
    ids=",".join,
)
def test_measurements_that_only_resemble_something_else(columns):
    assert guess(table_of(**columns)).meaning == Meaning(tuple(columns))


@pytest.mark.parametrize("names", [("hits", "at_bats"), ("dead", "n"), ("y", "trials")])
def test_trials(names):
    found = guess(table_of(**dict(zip(names, (WHOLE, WHOLE + WHOLE[::-1]), strict=True)))).meaning
    assert (found.columns[0], found.trials) == names


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("ref", np.sort(RNG.choice(90_000, 40, replace=False))),
        ("tag", RNG.permutation(40) + 100),
        ("PATID", WHOLE),
        ("born", RNG.integers(1950, 2000, 40)),
        ("elapsed", SMALL.cumsum()),
        ("dose", np.tile([0, 0.5, 2, 10], 10)),
        ("answer", RNG.integers(1, 3, 40)),
        ("latitude", X),
        ("retest", np.where(WHOLE > 11, X, nan)),
    ],
)
def test_what_is_no_measurement_is_passed_over_with_a_reason(name, values):
    table = table_of(**{name: values}, mass=X)
    assert guess(table).meaning.columns == ("mass",)
    assert guess(table).passed_over[name].startswith("it")
    assert guess(table, columns=[name]).meaning.columns == (name,)


@pytest.mark.parametrize(
    ("values", "extra", "codes"),
    [
        (X, [-999], [-999]),
        (X, [998, 999, 999, -9, -9], [-9, 998, 999]),
        (WHOLE % 5 + 1, [9, 9, 9], [9]),
        (np.exp(X / 5).round(), [-1, -1], [-1]),
        (X, [99], []),
        (X, [77, 77], []),
        (X, [100, 100, 0, 0], []),
        (WHOLE - 3, [-1, -1], []),
    ],
)
def test_codes_for_missing_values(values, extra, codes):
    table = table_of(x=np.r_[values, extra])
    found = guess(table).meaning
    assert [code for _, code in found.missing] == codes
    assert np.isnan(meaning.numbers(table, "x", found)).sum() == np.isin(extra, codes).sum()
    assert not np.isnan(meaning.numbers(table, "x", guess(table, missing=()).meaning)).any()


NAMES = ["x", "se", "vi", "n", "freq", "percent", "weight", "lower", "upper", "mic", "cen", "hits"]
CELLS = ["0", "1", "2", "4", "8", "0.5", "-99", "<2", ">4", "2-4", "ND", "Inf", "", "Mean", "1e300"]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True), st.integers(0, 2**32))
def test_any_table_gives_a_guess_that_is_its_own_fixed_point(names, seed):
    rng = np.random.default_rng(seed)
    cells = [rng.choice(rng.choice(CELLS, rng.integers(1, 9)), 8) for _ in names]
    try:
        table = table_of(**dict(zip(names, cells, strict=True)))
    except InputError:
        return
    found = guess(table).meaning
    assert set(found.columns) <= {*meaning.measurable(table), *guess(table).items}
    assert guess(table, **vars(found)).meaning == found
    try:
        ranged = meaning.intervals(table, found)
        meaning.standard_errors(table, found)
    except InputError:
        return
    assert ranged is None or len(ranged) == len(table.frame)
