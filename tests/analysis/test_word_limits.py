"""Words such as <LOD: the question, the limits that answer it, and where those must reach."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mixcore._shared.errors import InputError
from mixcore.analysis.registry import METHODS
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import questions, usual_selection
from mixcore.datasets.selection import EVERYTHING, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import ranges_of
from mixcore.exports.rows import assigned_rows

pytestmark = pytest.mark.usefixtures("unrendered_figures")
CASES = Path(__file__).parents[1] / "data" / "cases"
IGG = "IgG (ng/mL)"
BOTH = (IGG, "below", 0.5), (IGG, "above", 70.0)


def case(name):
    return Source.read(f"{name}.csv", (CASES / f"{name}.csv").read_bytes())


def made(**columns):
    return Source.read("t.csv", pd.DataFrame(columns).to_csv(index=False).encode())


def rows(source, **chosen):
    return select(source, usual_selection(source, chosen), EVERYTHING)


def asked(source, **chosen):
    return [(question.column, question.side) for question in questions(source, chosen)]


def notes(source, **chosen):
    return " ".join(rows(source, **chosen).notes)


@pytest.fixture
def fit(capsys):
    def run(name, flags=""):
        assert main(["fit", str(CASES / f"{name}.csv"), *shlex.split(flags)]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("name", "flags", "lower"),
    [
        ("lod_with_age", "--limit-of IgG below 1,3", 0.69),
        ("lod_with_age", "--limit 1.3", 0.69),
        ("lod_and_uloq", f"--limit-of '{IGG}' below 0.5 --limit-of '{IGG}' above 70", 0.69),
        ("lod_column", "", 0.69),
        ("lod_panel", "--columns IL6 --limit-of IL6 below 4", 0.71),
    ],
)
def test_with_its_limits_a_table_gives_the_true_shares(fit, name, flags, lower):
    result = fit(name, flags)
    assert result["weights"] == pytest.approx([lower, 1 - lower], abs=0.02)
    assert result["questions"] == []


def test_each_column_and_side_is_asked_about_until_it_is_answered():
    source = case("lod_and_uloq")
    assert asked(source) == [(IGG, "below"), (IGG, "above")]
    assert asked(source, limits=BOTH[:1]) == asked(source, limit=0.5) == [(IGG, "above")]
    assert asked(source, limits=(BOTH[0], (IGG, "above", None))) == []
    assert asked(case("lod_with_age")) == [("IgG", "below")]
    assert asked(case("lod_panel")) == [("IL6", "below")]


def test_words_above_never_take_the_lower_limit():
    source = case("lod_and_uloq")
    texts = source.table.texts(IGG)
    high = texts.index[texts == ">ULOQ"]
    for chosen in ({"limit": 0.5}, {"limits": BOTH[:1]}):
        data = rows(source, **chosen)
        assert not high.isin(data.x.index).any() and "'>ULOQ' in" in " ".join(data.notes)
    bounds = rows(source, limits=BOTH).raw.bounds
    assert set(bounds.lower[high]) == {70} and set(bounds.upper[high]) == {np.inf}


def test_among_several_columns_the_cells_are_ranges_or_are_said_to_be_missing():
    source, limits = case("lod_panel"), (("IL6", "below", 4.0),)
    assert "No limit is given for '<LOD' in" in notes(source)
    data, words = rows(source, limits=limits), source.table.texts("IL6").index
    assert data.n_columns == 9 and (~data.raw.ranges.exact).sum() == len(words)
    data = select(source, data.selection, replace(EVERYTHING, items=False))
    assert data.x["IL6"].isna().sum() == len(words)
    assert "below 4." in " ".join(data.notes) and "treated as missing" in " ".join(data.notes)
    assert set(ranges_of(source.table, data.selection, "IL6").upper[words]) == {4}
    assert ranges_of(source.table, data.selection, "cyt_0") is None


@pytest.mark.parametrize(
    ("limit", "doubt"), [(1.3, None), (1.0, None), (13.0, "lie below it"), (0.13, "far from")]
)
def test_a_limit_is_stated_and_checked_against_the_exact_values(limit, doubt):
    said = notes(case("lod_with_age"), limits=(("IgG", "below", limit),))
    assert f"stands for a value below {limit:g}." in said
    assert doubt in said if doubt else "Check" not in said


def test_a_column_of_limits_is_found_by_its_values():
    rng = np.random.default_rng(0)
    x, floor = rng.lognormal(0, 1, 300).round(3), rng.choice([0.35, 0.5, 0.65], 300)
    cells = np.where(x < floor, "ND", x.astype(str))
    source = made(x=cells, q=floor, LOD=rng.choice([2.5, 3.5], 300))
    (question,) = questions(source, {})
    assert [answer.flag for answer in question.answers] == [
        "--limit-of x below q",
        "--limit-of x below none",
    ]
    bounds = rows(source, **question.answers[0].fields).raw.bounds
    np.testing.assert_array_equal(bounds.upper, np.maximum(x, floor))
    with pytest.raises(InputError, match="neither a number nor another column"):
        rows(source, limits=(("x", "below", "absent"),))


def test_new_rows_get_the_sides_and_limits_of_the_fit():
    x = np.random.default_rng(0).normal(30, 4, 200).round(2)
    method = METHODS["gaussian"].description
    options = method.options_type(n_components=1, family="normal")

    def assigned(word):
        source = made(x=np.where(x > 35, word, x.astype(str)))
        selection = usual_selection(source, {"limits": (("x", "above", 35.0),)})
        used = method.variant(options, selection)
        analysis = used.analysis(select(source, selection, used.accepts(options)), options)
        new = made(x=[*x[:20].astype(str), "ND", "clotted"]).table
        return assigned_rows(analysis, new, new=True)["group"].notna().tolist()[-2:]

    assert assigned("ND") == [True, False]
    assert assigned(">ULOQ") == [False, False]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("lod_and_uloq", f"--limit-of '{IGG}' below 0.5 --limit-of '{IGG}' above 70"),
        ("lod_column", ""),
        ("lod_panel", "--columns IL6 cyt_0 --limit-of IL6 below 4"),
    ],
)
def test_the_script_and_the_settings_repeat_the_fit(fit, tmp_path, monkeypatch, name, flags):
    result = fit(name, f"{flags} --method gaussian --n-components 2 --log --out '{tmp_path}'")
    assert fit(name, f"--settings '{tmp_path / 'settings.json'}'")["loglik"] == result["loglik"]
    monkeypatch.chdir(CASES)
    (script,), scope = tmp_path.glob("*.py"), {}
    exec(script.read_text(), scope)
    assert scope["fit"].weights == pytest.approx(result["weights"], abs=1e-4)


def test_a_newer_limit_replaces_only_its_own_side():
    fields = Selection(limits=BOTH).overridden({"limits": ((IGG, "above", 80.0),)})
    assert fields["limits"] == (BOTH[0], (IGG, "above", 80.0))
