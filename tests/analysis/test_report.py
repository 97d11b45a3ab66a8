import io
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest

import mixcore
from mixcore._shared.escaping import plain
from mixcore.cli import main
from mixcore.exports.report.parts import Table, numbered
from mixcore.exports.report.word import word_file

pytestmark = pytest.mark.usefixtures("unrendered_figures")
RNG = np.random.default_rng(0)
KIND = np.arange(120) % 2
PAIRS = pd.DataFrame(RNG.normal(6 * KIND[:, None], size=(120, 3)).round(3), columns=[*"abc"])


@pytest.fixture
def reported(tmp_path):
    def run(frame, flags):
        frame.to_csv(tmp_path / "t.csv", index=False)
        main(["fit", str(tmp_path / "t.csv"), "--out", str(tmp_path), *flags.split()])
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        pieces = re.split("<h2>(.*?)</h2>", re.sub("<img.*?>", "<img>", page))
        return {title: plain(text) for title, text in zip(pieces[1::2], pieces[2::2], strict=True)}

    return run


def test_a_table_of_frequencies_counts_individuals_and_has_no_cutoffs_unasked(reported):
    lengths = np.arange(10, 35)
    counts = np.round(40 * np.exp(-((lengths[:, None] - [15, 28]) ** 2) / 8).sum(axis=1)) + 1
    frame = pd.DataFrame({"length": lengths, "fish": counts.astype(int)})
    said = reported(frame, "--columns length --frequency fish --n-components 3")
    assert f"{counts.sum():.0f} individuals" in said["Data"]
    assert "Three groups" in said["Answer"] and "suggested" not in said["Answer"]
    assert "The analyst asked for 3 groups" in said["Method"]
    assert "Models tried" in said["Evidence"] and "Cut-offs" not in said["Profiles"]


def test_the_report_gives_missing_shares_intervals_the_version_and_the_seed(reported):
    frame = PAIRS.assign(b=PAIRS["b"].mask(PAIRS.index < 12))
    said = reported(frame, "--method gaussian --columns a b --seed 7")
    assert "108 individuals" in said["Data"] and "left out 12 rows" in said["Data"]
    assert re.search(r">b</td>\s*<td>12</td>\s*<td>10.0%", said["Data"])
    cell = re.search(
        r"Centre of a</td>.*?</td>\s*<td>(\S+) \((\S+) to (\S+)\)", said["Profiles"], re.S
    )
    centre, low, high = map(float, cell.groups())
    own = frame[KIND == 1].dropna()["a"]
    assert centre == pytest.approx(own.mean(), abs=0.02)
    assert high - low == pytest.approx(2 * 1.96 * own.sem(), rel=0.3)
    assert f"mixcore {mixcore.__version__}" in said["Method"] and "seed was 7" in said["Method"]


def test_latent_classes_on_the_overview_get_a_test_of_fit(reported):
    chances = np.where(np.arange(400) % 2, 0.9, 0.1)[:, None]
    answers = np.where(np.random.default_rng(1).random((400, 5)) < chances, "yes", "no")
    said = reported(
        pd.DataFrame(answers, columns=[*"abcde"]), "--columns a b c d e --n-components 2"
    )
    assert "on 20 degrees of freedom" in said["Evidence"] and "random starts" in said["Evidence"]


def test_trajectories_count_subjects_and_observations(reported):
    subject, time = np.divmod(np.arange(160), 4)
    y = np.random.default_rng(2).normal(3 * time * (subject % 2))
    frame = pd.DataFrame({"id": subject, "time": time, "y": y})
    said = reported(frame, "--method regression --columns time y --subject id")
    assert "40 subjects, with 160 observations" in said["Data"]
    assert "Average posterior probability" in said["Evidence"]
    assert "< 0.001" in said["Evidence"]
    assert re.search(r"Share</td><td>50.0% \(3", said["Profiles"])


@pytest.mark.parametrize("method", ["sieve", "npem", "logconcave"])
def test_the_report_and_the_group_table_have_the_same_intervals(reported, method, tmp_path):
    said = reported(PAIRS, f"--method {method} --columns a")
    groups = pd.read_csv(tmp_path / "groups.csv")
    low, high = groups["Weight, 2.5%"][0], groups["Weight, 97.5%"][0]
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(0.25 / 120), rel=0.3)
    assert f"({low:.1%} to {high:.1%})" in said["Profiles"]
    truth = [0, 6]
    assert (groups["Location of a, 2.5%"] < truth).all()
    assert (groups["Location of a, 97.5%"] > truth).all()


def test_a_report_without_intervals_says_so(reported, tmp_path):
    said = reported(PAIRS, "--method sieve --columns a b")
    assert "120 individuals" in said["Data"] and "without intervals" in said["Cautions"]
    assert "Weight, 2.5%" not in pd.read_csv(tmp_path / "groups.csv")


def test_every_figure_of_the_report_is_saved_under_its_number(reported, tmp_path):
    said = "".join(reported(PAIRS, "--method gaussian --columns a").values())
    captions = dict(re.findall(r"<figcaption>Figure (\d+)\. (\w+)", said))
    names = zipfile.ZipFile(tmp_path / "report-figures.zip").namelist()
    assert len(names) == 2 * said.count("<img>") and "Centres" in captions.values()
    for number, word in captions.items():
        assert sum(name.startswith(f"figure-{number}-{word.lower()}") for name in names) == 2


def test_the_word_file_has_the_same_sections_and_keeps_names_as_text(reported, tmp_path):
    name = "a <w:fldSimple/> & b"
    said = reported(PAIRS[["a"]].set_axis([name], axis=1), "--method gaussian")
    content = io.BytesIO((tmp_path / "report.docx").read_bytes())
    document = docx.Document(content)
    assert [p.text for p in document.paragraphs if p.style.name == "Heading 1"] == list(said)
    assert len(document.inline_shapes) == "".join(said.values()).count("<img>")
    cell = document.tables[0].cell(1, 0)
    assert (cell.text, cell.paragraphs[0].style.name) == (name, "Cell")
    assert b"<w:fldSimple" not in zipfile.ZipFile(content).read("word/document.xml")


def test_counts_in_classes_get_a_test_of_fit_and_the_chosen_model_is_listed(reported):
    lengths = np.random.default_rng(3).normal(np.repeat([20, 32], 250), 3)
    counts, edges = np.histogram(lengths, np.arange(8, 46, 2))
    labels = [f"{low}-{low + 2}" for low in edges[:-1]]
    frame = pd.DataFrame({"length": labels, "count": counts})[counts > 0]
    said = reported(frame, "--n-components 6")["Evidence"]
    assert "6 (reported)" in said
    assert "Pearson's χ² is" in reported(frame, "")["Evidence"]


def test_the_report_gives_the_probability_of_every_answer_with_its_interval(reported):
    chances = np.where(np.arange(400) % 2, 0.9, 0.1)[:, None]
    is_yes = np.random.default_rng(1).random((400, 5)) < chances
    frame = pd.DataFrame(np.where(is_yes, "yes", "no"), columns=[*"abcde"])
    said = reported(frame, "--columns a b c d e --n-components 2")
    row = re.search(r"e = yes</td>(.*?)</tr>", said["Profiles"])[1]
    found = sorted(tuple(map(int, cell)) for cell in re.findall(r"(\d+)% \((\d+)% to (\d+)%", row))
    for (estimate, low, high), own in zip(found, (is_yes[::2, 4], is_yes[1::2, 4]), strict=True):
        assert estimate == pytest.approx(100 * own.mean(), abs=2) and low < estimate < high
    assert "Goodman, L. A. (1974)" in said["Method"] and "Hennig" not in said["Method"]


def test_a_wide_table_in_word_continues_below_and_fits_the_page():
    frame = pd.DataFrame([["12.3% (10.1% to 14.5%)"] * 20] * 2, columns=range(20))
    document = docx.Document(io.BytesIO(word_file(numbered([Table("Shares", frame)]))))
    heads = [cell.text for table in document.tables for cell in table.rows[0].cells[1:]]
    assert heads == [*map(str, range(1, 20))]
    assert max(sum(column.width.inches for column in t.columns) for t in document.tables) < 6.91
    assert document.paragraphs[2].text == "Table 1. Shares (continued)"
