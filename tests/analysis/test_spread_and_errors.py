"""Estimates with errors, whose groups also have a spread of their own."""

import pytest

from tests.analysis.test_cli import fit
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("unrendered_figures")
CASES = ROOT / "tests/data/cases"
FINITE = ["--method", "gaussian", "--family", "auto"]


@pytest.mark.parametrize("method", [[], FINITE])
@pytest.mark.parametrize(
    ("name", "errors", "shares"),
    [
        ("known_hidden", "se", [0.55, 0.45]),
        ("known_tiled", "De_error", [0.32, 0.68]),
        ("constant_se", "se", [1.0]),
    ],
)
def test_a_column_of_errors_neither_hides_groups_nor_tiles_them(
    capsys, method, name, errors, shares
):
    result = fit(capsys, CASES / f"{name}.csv", "--known", errors, *method)
    assert result["weights"] == pytest.approx(shares, abs=0.02)


def test_the_script_asks_for_the_spread(capsys, tmp_path):
    result = fit(capsys, CASES / "known_hidden.csv", "--known", "se", *FINITE, "--out", tmp_path)
    assert result["finding"].startswith("2 Gaussian groups")
    assert "mc.Normal(known, extra_spread=True)" in next(tmp_path.glob("*.py")).read_text()
