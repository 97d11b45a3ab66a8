import base64
import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mixcore._shared.escaping import markup, plain
from mixcore.analysis.followup import explanation, profiles
from mixcore.analysis.followup.cutoffs import CutOffs
from mixcore.analysis.followup.groups import Groups
from mixcore.analysis.followup.rows import RowFinder
from mixcore.analysis.followup.tables import group_table, on_its_side
from mixcore.analysis.presentation import Presentation
from mixcore.analysis.registry import METHODS
from mixcore.cli import main
from mixcore.datasets.dataset import select
from mixcore.datasets.roles import usual_selection
from mixcore.datasets.source import Source
from mixcore.exports.files import exports
from mixcore.exports.settings import Settings
from tests.support import HOSTILE_NAMES


def grouped(frame, method="gaussian", said=None, options=None, **chosen):
    source = Source.read("table.csv", frame.to_csv(index=False).encode())
    kind = METHODS[method].description
    options = kind.options_type(**options or {"n_components": 2})
    selection = usual_selection(source, chosen)
    kind = kind.variant(options, selection)
    analysis = kind.analysis(select(source, selection, kind.accepts(options)), options)
    analysis.presentation = Presentation(**said or {})
    return Groups(analysis, source)


def birds():
    """The first 120 are light, with long bills. Their wings tell nothing."""
    rng, light = np.random.default_rng(0), np.arange(300) < 120
    return pd.DataFrame(
        {
            "id": [f"bird-{number}" for number in range(300)],
            "mass": rng.lognormal(np.where(light, 5, 6), 0.15),
            "wing": rng.lognormal(1, 0.3, 300),
            "bill": rng.lognormal(np.where(light, 3.4, 3), 0.1),
            "kind": np.where(light, "wader", "duck"),
            "site": np.resize(["north", "south"], 300),
        }
    ).round(3)


def titres(n=1500):
    """Antibodies on two lognormals, of which the upper grows commoner with age."""
    rng = np.random.default_rng(1)
    age = rng.uniform(0, 20, n).round(1)
    immune = rng.random(n) < 1 - np.exp(-age / 5)
    return pd.DataFrame({"titre": rng.lognormal(np.where(immune, 5, 2), 0.7), "age": age})


@pytest.mark.parametrize("method", ["gaussian", "npem"])
def test_profiles_are_in_own_units_and_sorted_by_separation(method):
    frame = birds()
    groups = grouped(frame, method, log=True)
    found = profiles.profiles(groups)
    assert [profile.name for profile in found] == ["mass", "bill", "wing"]
    assert_allclose(found[0].quantiles[0], frame["mass"][:120].quantile(profiles.LEVELS), 0.02)
    areas = stats.mannwhitneyu(frame["wing"][:120], frame["wing"][120:]).statistic / (120 * 180)
    assert found[2].standings[0] == pytest.approx(areas, abs=0.005)
    light, heavy = profiles.portraits(groups)
    assert re.fullmatch(r"40% of the rows, with low mass \(median 1[45]\d\) and high bill.*", light)
    assert "high mass" in heavy and "wing" not in heavy
    for chart in (*profiles.profile_charts(groups, 3), *profiles.pair_charts(groups)):
        go.Figure(list(chart.traces), chart.layout)
        assert "log scale" in chart.layout["xaxis"]["title"]["text"]


def test_a_group_beyond_a_limit_is_said_to_be_just_that():
    rng = np.random.default_rng(0)
    cells = [*rng.lognormal(0, 0.3, 150).round(2).astype(str), *[">8"] * 49, ">64"]
    groups = grouped(pd.DataFrame({"dose": cells}), options={"n_components": 2, "family": "normal"})
    assert profiles.portraits(groups)[1] == "25% of the rows, with a median dose above 8."


def test_a_wide_table_of_groups_is_turned_on_its_side():
    table = on_its_side(grouped(birds()).analysis).set_index(" ")
    mass = birds()["mass"][:120]
    assert table["Group 1"]["mass, mean ± SD"] == f"{mass.mean():.0f} ± {mass.std(ddof=0):.1f}"


def test_a_matching_column_is_named_and_can_name_the_groups():
    groups = grouped(birds())
    found = explanation.explanation(groups)
    assert explanation.strong_match(groups) == "The groups closely match the column 'kind'."
    assert found.table()["Related"].tolist() == ["Strongly", "Could be chance"]
    assert "'id'" in found.notes[0]
    assert explanation.Shares(groups, "kind").namesakes() == ("wader", "duck")
    assert explanation.strong_match(grouped(birds().drop(columns="kind"))) is None


@pytest.mark.parametrize(
    ("n_groups", "labels", "ending"),
    [
        (2, "abcc", "predicts the group, but not the reverse: its 3 levels fall into 2 groups."),
        (4, "abcc", "follow the column 'kind', but divide its 3 levels further, into 4 groups."),
    ],
)
def test_a_match_that_runs_one_way_says_which(n_groups, labels, ending):
    quarter = np.arange(400) % 4
    size = np.random.default_rng(0).normal(10 * (quarter * n_groups // 4))
    frame = pd.DataFrame({"size": size, "kind": np.array([*labels])[quarter]})
    groups = grouped(frame, options={"n_components": n_groups})
    assert explanation.strong_match(groups).endswith(ending)
    assert explanation.explanation(groups).sentence().endswith(ending)


def test_of_many_unrelated_columns_none_is_said_to_be_related():
    noise = pd.DataFrame(np.random.default_rng(2).normal(size=(300, 200))).add_prefix("n")
    found = explanation.explanation(grouped(birds()[["mass"]].join(noise), columns=("mass",)))
    assert (found.ranking["p_value"] < 0.05).sum() > 3
    assert found.sentence().startswith("None of the 200 other columns")


def test_shares_follow_prevalence_along_a_range():
    shares = explanation.Shares(grouped(titres(), columns=("titre",), log=True), "age")
    true, limits = 1 - np.exp(-shares.covariate.places / 5), shares.limits()[:, 1]
    assert_allclose(shares.estimates[:, 1], true, atol=0.1)
    assert np.mean((limits[:, 0] <= true) & (true <= limits[:, 1])) >= 0.75
    (chart,) = shares.charts(shares.limits())
    go.Figure(list(chart.traces), chart.layout)


@pytest.mark.parametrize("method", ["sieve", "npem", "logconcave"])
def test_a_fit_that_distorts_the_tails_gives_a_cutoff_but_no_percentile_or_interval(method):
    options = {"delta": 0.1} if method == "sieve" else None
    cuts = CutOffs(grouped(birds(), method, options=options, columns=("mass",), log=True))
    assert cuts.resampled() is None
    assert list(cuts.table(None)) == ["Between", "This fit divides them at"]
    boundary, reason = cuts.sentences(None)
    assert re.fullmatch(r"This fit divides .* at 2\d\d\.", boundary) and "biased" in reason


def test_cutoffs_are_in_own_units_and_follow_the_users_line():
    said = {"line": 50.0, "percentile": 97.5}
    cuts = CutOffs(grouped(titres(), said=said, columns=("titre",), log=True))
    fit = cuts.groups.analysis.fit
    laws = stats.lognorm(np.sqrt(fit.covariances.ravel()), scale=np.exp(fit.means.ravel()))
    table = cuts.table(cuts.resampled()).set_index("Figure")
    assert table["Estimate"]["Sensitivity at 50"] == f"{laws.sf(50)[1]:.1%}"
    assert table["Estimate"]["Specificity at 50"] == f"{laws.cdf(50)[0]:.1%}"
    assert table["Estimate"]["97.5th percentile of Group 1"] == f"{laws.ppf(0.975)[0]:.1f}"
    low, high = map(float, table["95% interval"]["Best cut-off"].split(" to "))
    assert 20 < low < cuts.best[0][0] < high < 35
    assert cuts.still_chart().marks == [pytest.approx(np.log(50))]


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e17, 0), (1, 1e9)])
def test_the_line_can_take_round_places_all_along_any_axis(unit, origin):
    values = np.random.default_rng(0).normal(np.arange(200) % 2 * 6)
    cuts = CutOffs(grouped(pd.DataFrame({"x": origin + unit * values})))
    places = (cuts.positions - origin) / unit
    assert np.diff(places).max() < 0.25 and places[0] < -2 and places[-1] > 8
    assert len(cuts.position_texts()) == len(cuts.chart().frames)


def test_a_percentile_of_dilutions_is_rounded_up_to_the_next():
    rng = np.random.default_rng(3)
    steps = np.ceil(np.r_[rng.normal(-1.5, 0.9, 900), rng.normal(5, 0.9, 100)])
    cuts = CutOffs(grouped(pd.DataFrame({"mic": 2.0**steps}), classes="dilutions"))
    assert cuts.sentences(None)[1].endswith("which rounds up to 2.")


def test_a_heavy_tail_also_gets_the_percentile_of_a_lognormal_through_its_middle():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame({"mic": np.exp(np.r_[rng.normal(0, 0.5, 970), rng.uniform(2, 4, 30)])})
    cuts = CutOffs(grouped(frame, options={"n_components": 1, "family": "t"}, log=True))
    fitted, lognormal = map(float, cuts.table(None)["Estimate"])
    assert lognormal == pytest.approx(np.exp(0.5 * 2.326), rel=0.1) and fitted > 1.5 * lognormal
    assert "has a heavy tail" in cuts.sentences(None)[1]


def test_rows_are_listed_with_their_identifiers_and_numbers_in_the_file():
    frame = birds()
    frame.loc[3, "mass"] = np.nan
    frame.loc[10, ["mass", "bill"]] = 235, 25.5
    frame.loc[200, "wing"] = 25
    finder = RowFinder(grouped(frame, log=True))
    assert finder.table(finder.least_certain()).iloc[0][["Row", "id"]].tolist() == [11, "bird-10"]
    assert finder.table(finder.outliers())[["id", "wing"]].to_numpy().tolist() == [["bird-200", 25]]
    corners = np.log([[100, 200, 100], [20, 20, 60]])
    x, y = np.log(frame["mass"] / 100) / np.log(2), np.log(frame["bill"] / 20) / np.log(3)
    inside = frame["id"][(x > 0) & (y > 0) & (x + y < 1)]
    assert finder.table(finder.within(0, 2, corners))["id"].tolist() == inside.tolist() != []


def test_skew_alone_makes_no_outliers():
    frame = pd.DataFrame(
        {"x": np.random.default_rng(0).gamma(3, size=400) + np.arange(400) % 2 * 30}
    )
    assert not len(RowFinder(grouped(frame)).outliers())


def test_the_table_of_a_fit_to_logarithms_gives_centres_in_own_units():
    table = group_table(grouped(birds(), columns=("mass",), log=True).analysis)
    assert_allclose(table["Centre of mass"], np.exp([5, 6]), rtol=0.05)


def test_of_two_clear_cutoffs_the_more_even_split_comes_first():
    x = np.random.default_rng(0).normal(np.repeat([0, 7, 20], [300, 100, 100]))
    cuts = CutOffs(grouped(pd.DataFrame({"x": x}), options={"n_components": 3}))
    assert 3 < cuts.line < 4.5


def test_a_percentile_beyond_a_ceiling_is_only_said_to_lie_above_it():
    scores = np.random.default_rng(0).normal(85, 12, 600).clip(max=100).round(1)
    groups = grouped(pd.DataFrame({"score": scores}), "explore", options={"literal": False})
    assert "is above 100" in CutOffs(groups).sentences(None)[1]


def test_names_are_distinct_and_lapse_with_another_number_of_groups():
    assert Presentation((" a\n b", "")).names_for(2, "Group") == ["a b", "Group 2"]
    assert Presentation(("a", "a")).names_for(2, "Group") == ["a (1)", "a (2)"]
    assert Presentation(("a", "b")).names_for(1, "Group") == ["Group 1"]


def test_the_report_has_its_order_and_names_reach_every_export_as_text():
    names = (HOSTILE_NAMES[1][:40], HOSTILE_NAMES[2])
    said = {"names": names, "line": 50.0}
    groups = grouped(titres(300), said=said, columns=("titre",), log=True)
    analysis, source = groups.analysis, groups.source
    files = exports(analysis, source, analysis.figures(), Settings.of(analysis, source))
    report = files["report.html"]().decode()
    headings = re.findall("<h2>(.*?)</h2>", report)
    assert headings == ["Answer", "Data", "Evidence", "Profiles", "Cautions", "Method"]
    assert markup(names[0]) in report and "<a " not in report
    assert "Sensitivity at 50" in report and "95&#37; interval" in report
    pictures = [base64.b64decode(p).decode() for p in re.findall('base64,(.*?)"', report)]
    assert names[1] in plain(pictures[0]) and not any("Group 1" in p for p in pictures)
    rows, table = (pd.read_csv(io.BytesIO(files[f"{name}.csv"]())) for name in ("rows", "groups"))
    assert table["Name"].tolist() == [names[0], f"'{names[1]}"]
    assert rows["group_name"].tolist() == table["Name"][rows["group"] - 1].tolist()
    saved = Settings.from_json(files["settings.json"]()).presentation
    assert replace(saved, named=()) == analysis.presentation
    assert tuple(anchor[0] for anchor in saved.named) == analysis.presentation.names


def test_the_command_line_takes_saved_names_if_they_fit(tmp_path, capsys):
    groups = grouped(birds(), said={"names": ("light", "heavy")})
    (tmp_path / "table.csv").write_bytes(groups.source.content)
    settings = Settings.of(groups.analysis, groups.source)
    for saved in (settings, replace(settings, presentation=Presentation(("a", "b", "c")))):
        (tmp_path / "s.json").write_bytes(saved.to_json())
        main(["fit", str(tmp_path / "table.csv"), "--settings", str(tmp_path / "s.json")])
        summary = json.loads(capsys.readouterr().out)
        assert summary.get("names") == (["light", "heavy"] if saved is settings else None)
    assert "are not used" in " ".join(summary["warnings"])
