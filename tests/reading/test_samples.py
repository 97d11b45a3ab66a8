from pathlib import Path

import pandas as pd
import pytest

from mixcore.tables.reading import read_table

FOLDER = Path(__file__).parents[2] / "sample_data"
SAMPLES, TITRES = sorted(FOLDER.glob("*.csv")), FOLDER / "titres.csv"
FREQUENCIES = {"death_notices": ("notices", "days"), "thai_illness": ("spells", "children")}
NOT_NUMBERS = {
    "blue_crabs": {"sex": "category"},
    "fish_lengths": {"length_cm": "identifier"},
    "iris": {"species": "category"},
    "pain_courses": {"patient": "text", "week": "date", "treatment": "category"},
    "penguins": {"species": "category", "island": "category", "sex": "category", "year": "date"},
    "symptoms": dict.fromkeys(pd.read_csv(FOLDER / "symptoms.csv"), "category"),
    "water_level": {"male": "category"},
    "yeast_cdc15": {"gene": "identifier"},
}


@pytest.mark.parametrize("path", [p for p in SAMPLES if p != TITRES], ids=lambda path: path.stem)
def test_a_sample_reads_as_in_pandas_with_nothing_to_remark(path):
    table = read_table(path)
    pd.testing.assert_frame_equal(table.frame, pd.read_csv(path), check_exact=True)
    others = {name: kind for name, kind in table.kinds.items() if kind != "number"}
    assert others == NOT_NUMBERS.get(path.stem, {})
    assert table.frequency_columns == FREQUENCIES.get(path.stem)
    assert table.notes == table.alternatives == table.totals_rows == table.sheets == ()
    assert table.unread_cells == {}


def test_the_titres_keep_their_detection_limit():
    table, typed = read_table(TITRES), pd.read_csv(TITRES)["titre"]
    assert table.unread_cells == {"titre": typed[typed == "<5"].to_dict()}
    assert table.intervals("titre").upper.tolist() == typed.str.lstrip("<").astype(float).tolist()
