"""Items, and limits in several columns, from the table to the Overview and the exports."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest

from mixcore._shared.errors import InputError
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.selection import EVERYTHING
from mixcore.datasets.source import Source
from mixcore.estimators import GroupFinder
from mixcore.exports.rows import assigned_rows, unseen_categories
from tests.analysis.test_new_rows import analysed
from tests.app.driver import checked, columns_of, control, edit, finding, open_page, roles, text_of

pytestmark = pytest.mark.usefixtures("unrendered_figures")
RNG, N = np.random.default_rng(0), 400
IN_FIRST = np.arange(N) < 240
CHANCES = np.where(
    IN_FIRST[:, None], [0.9, 0.9, 0.9, 0.1, 0.1, 0.1], [0.1, 0.1, 0.1, 0.9, 0.9, 0.9]
)
CODES = pd.DataFrame((RNG.random((N, 6)) < CHANCES).astype(int), columns=[*"abcdef"])
WORDS = CODES.map(["No", "Yes"].__getitem__)
SIZES = pd.DataFrame(RNG.normal(np.where(IN_FIRST, 10, 20)[:, None], 1, (N, 2)).round(2))
SIZES.columns = ["length", "width"]
SEX = RNG.choice(["F", "M"], N)
PANEL = SIZES.assign(width=SIZES["width"].astype(object).mask(SIZES["width"] < 10, "<10"))
TABLES = {
    "words": WORDS,
    "codes": CODES,
    "mixed": WORDS.join(SIZES),
    "limits": PANEL,
    "words and limits": WORDS.join(PANEL),
}


def csv(frame):
    return frame.to_csv(index=False).encode()


def rows_of(frame, *accepts, **chosen):
    source = Source.read("t.csv", csv(frame))
    return select(source, usual_selection(source, chosen), *accepts)


def test_a_table_of_items_fits_them_and_not_who_answered():
    frame = WORDS.assign(sex=SEX, id=[f"P{j}" for j in range(N)], age=RNG.integers(18, 80, N))
    assert rows_of(frame, EVERYTHING).item_types == dict.fromkeys("abcdef", "categorical")


def test_a_few_categories_only_explain_measurements():
    frame = SIZES.join(WORDS[["a", "b"]]).assign(sex=SEX)
    assert list(rows_of(frame, EVERYTHING).x) == ["length", "width"]


def test_a_code_among_yes_and_no_is_missing():
    frame = CODES.assign(a=CODES["a"].mask(np.arange(N) % 20 == 0, 9999))
    assert rows_of(frame, EVERYTHING).x["a"].isna().sum() == 20


@pytest.mark.parametrize("items", [WORDS, CODES])
def test_other_methods_leave_items_out_and_say_so(items):
    data = rows_of(items.join(SIZES))
    assert list(data.x) == ["length", "width"] and "had to be left out" in data.notes[0]


def test_other_methods_say_why_they_cannot_fit_words():
    with pytest.raises(InputError, match="The Overview and the finite mixture can fit categories"):
        rows_of(WORDS)


def test_logarithms_leave_the_items_alone():
    assert len(rows_of(TABLES["mixed"], EVERYTHING, log=True).x) == N


@pytest.mark.parametrize("name", TABLES)
def test_the_script_and_the_settings_repeat_the_fit(name, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_bytes(csv(TABLES[name]))
    assert main(["fit", "t.csv", "--out", "."]) == 0
    result = json.loads(capsys.readouterr().out)
    assert sorted(result["weights"]) == pytest.approx([0.4, 0.6], abs=0.02)
    assert main(["fit", "t.csv", "--settings", "settings.json"]) == 0
    assert json.loads(capsys.readouterr().out) == result
    assert runpy.run_path("analysis.py")["fit"].weights == pytest.approx(result["weights"])


def test_the_command_line_fits_a_category_when_told(tmp_path, capsys):
    (path := tmp_path / "t.csv").write_bytes(csv(SIZES.assign(sex=SEX)))
    assert main(["fit", str(path), "--categorical", "sex"]) == 0
    assert '"sex": "categories"' in capsys.readouterr().out


@pytest.mark.parametrize(("name", "cell"), [("words", "Maybe"), ("codes", 5)])
def test_a_new_category_counts_as_missing(name, cell):
    source, analysis = analysed(csv(TABLES[name]))
    new = TABLES[name].head(2)
    unseen, blank = (source.read_alike(csv(new.assign(a=value))) for value in (cell, None))
    shares = [assigned_rows(analysis, t, new=True)["probability_1"] for t in (unseen, blank)]
    assert shares[0].tolist() == pytest.approx(shares[1].tolist())
    assert (
        f"such as '{cell}', is treated as missing (2 rows)"
        in unseen_categories(analysis, unseen)[0]
    )


def test_new_rows_may_lie_beyond_a_limit():
    source, analysis = analysed(csv(PANEL))
    rows = assigned_rows(analysis, source.read_alike(b"length,width\n10,<10\n20,20\n"), new=True)
    assert rows["group"].tolist() == [1, 2] and set(rows["outlier"]) == {"no"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["words", "mixed", "words and limits"])
def test_every_tab_of_the_overview_works(name):
    file = csv(TABLES[name].assign(sex=SEX))
    page = open_page("overview", file)
    assert "6 columns as categories" in text_of(page.caption)
    for tab in page.tabs:
        app = open_page("overview", file, tab=tab.label, resamples=50)
        if tab.label == "How sure?":
            checked(control(app.button, "Run the bootstrap").click().run())
        assert not app.error, tab.label


@pytest.mark.parametrize("script", ["compare", "screen", "mixture_tree"])
def test_other_pages_open_on_a_mixed_table(script):
    assert not open_page(script, csv(TABLES["mixed"])).error


def test_the_data_page_fits_words_and_changes_their_type():
    app = edit(open_page("data", csv(SIZES.join(WORDS["a"]))), "a", "role", "fitted")
    assert roles(app)["a"] == "fitted" and "as categories" in columns_of(app)["a"]["why"]
    assert "as ordered categories" in columns_of(edit(app, "a", "type", "ordinal"))["a"]["why"]


def test_an_upload_of_words_has_classes():
    assert "two latent classes" in finding(open_page("overview", csv(WORDS))).lower()


def test_the_estimator_and_the_notebook_take_words():
    model = GroupFinder().fit(WORDS)
    assert np.mean(model.predict(WORDS) == model.labels_[0], where=IN_FIRST) > 0.95
    assert model.n_components_ == 2 and "Commonest a" in model.fit_._repr_html_()


def test_groups_in_one_column_with_a_limit_are_not_drowned_by_the_others():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.lognormal(2, 0.5, (300, 8)).round(2)).add_prefix("marker_")
    frame["il6"] = ["<4"] * 210 + [*rng.lognormal(3.7, 0.4, 90).round(2)]
    page = open_page("overview", csv(frame))
    assert "Two separate groups" in finding(page) and "70%" in finding(page) and not page.error


def test_a_table_of_items_alone_is_offered_the_page_of_latent_classes():
    app = open_page("overview", data="symptoms")
    assert "Finite mixtures and latent classes" in [button.label for button in app.button]
