import json

import pandas as pd
import pytest

from mixcore.analysis import overview
from mixcore.analysis.methods import tree
from mixcore.cli import main
from tests.support import ROOT

SAMPLES = ROOT / "sample_data"
GEYSER = SAMPLES / "old_faithful.csv"


def fit(capsys, *arguments):
    assert main(["fit", *map(str, arguments)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("method", ["sieve", "npem", "gaussian", "logconcave"])
def test_each_method_finds_the_geysers_two_kinds_of_wait(capsys, method):
    result = fit(capsys, GEYSER, "--method", method, "--columns", "waiting")
    assert result["weights"] == pytest.approx([0.36, 0.64], abs=0.01)


def test_a_frequency_table_is_recognised(capsys):
    result = fit(capsys, SAMPLES / "thai_illness.csv", "--method", "npmle")
    assert result["loglik"] == pytest.approx(-1553.8102, abs=1e-4)


@pytest.mark.slow
def test_exports_are_written_and_their_settings_repeat_the_fit(capsys, tmp_path):
    first = fit(capsys, GEYSER, "--method", "gaussian", "--n-components", 3, "--out", tmp_path)
    assert len(pd.read_csv(tmp_path / "rows.csv")) == 272
    kinds = {".csv", ".xlsx", ".html", ".docx", ".py", ".json", ".svg", ".png", ".zip"}
    assert {file.suffix for file in tmp_path.iterdir()} == kinds
    assert fit(capsys, GEYSER, "--settings", tmp_path / "settings.json") == first
    other = fit(capsys, tmp_path / "rows.csv", "--settings", tmp_path / "settings.json")
    assert any("data differ" in warning for warning in other["warnings"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv", "--method", "sieve"], "absent.csv"),
        ([GEYSER, "--method", "magic"], "magic"),
        ([GEYSER, "--method", "sieve", "--columns", "height"], "no column 'height'"),
        (
            [SAMPLES / "iris.csv", "--method", "npem", "--columns", "species"],
            "takes numbers, not text",
        ),
        ([GEYSER, "--method", "npmle"], "one column"),
        ([GEYSER, "--method", "npmle", "--columns", "eruptions", "--family", "poisson"], "Row 1"),
        ([GEYSER, "--method", "gaussian", "--n-components", 0], "n_components"),
        (
            [GEYSER, "--method", "gaussian", "--delta", 1],
            "--delta does not apply to --method gaussian",
        ),
        ([GEYSER, "--settings", GEYSER], "not valid JSON"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(capsys, arguments, cause):
    assert main(["fit", *map(str, arguments)]) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and cause in err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "Upgrade"),
        ({"method": ["npem"]}, "unknown method"),
        ({"options": {"n_components": "3"}}, "cannot be '3'"),
        ({"options": {"executor": "tcp://elsewhere"}}, "no setting called"),
        ({"selection": []}, "names and values"),
    ],
)
def test_damaged_settings_are_refused(capsys, tmp_path, change, cause):
    file = tmp_path / "settings.json"
    sound = {"format": "mixcore-analysis", "version": 1, "method": "npem"}
    file.write_text(json.dumps(sound | change))
    assert main(["fit", str(GEYSER), "--settings", str(file)]) == 2
    assert cause in capsys.readouterr().err


def test_an_export_never_overwrites_the_data(tmp_path):
    file = tmp_path / "rows.csv"
    file.write_bytes(GEYSER.read_bytes())
    assert main(["fit", str(file), "--method", "gaussian", "--out", str(tmp_path)]) == 2
    assert file.read_bytes() == GEYSER.read_bytes()


def test_a_long_tables_tree_is_grown_on_a_subsample_and_says_so(capsys, monkeypatch):
    monkeypatch.setattr(tree, "_MOST_WHOLE", 200)
    monkeypatch.setattr(tree, "usual_rows", lambda _: 60)
    tree_of = [GEYSER, "--method", "sieve", "--columns", "eruptions", "waiting"]
    assert "60 of the 272 rows" in json.dumps(fit(capsys, *tree_of))
    assert "80 of the 272 rows" in json.dumps(fit(capsys, *tree_of, "--subsample", 80))


@pytest.mark.slow
def test_a_vast_table_is_explored_on_a_subsample_and_every_row_is_assigned(
    capsys, monkeypatch, tmp_path
):
    monkeypatch.setattr(overview, "_VAST", 200)
    monkeypatch.setattr(overview, "_USUAL_SUBSAMPLE", 100)
    monkeypatch.setattr("mixcore.batch.figure_files", lambda _: {})
    said = fit(capsys, GEYSER, "--columns", "eruptions", "waiting", "--out", tmp_path)
    assert "100 of the 272 rows" in json.dumps(said)
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert (rows["group"].count(), (rows["in_subsample"] == "yes").sum()) == (272, 100)
