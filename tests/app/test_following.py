"""On an upload the methods follow the Overview, so that no page calls skew a set of groups."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mixcore.cli import main
from tests.app.driver import checked, control, open_page, text_of
from tests.app.test_overview import finding, table

STEPS = (np.arange(600) + 0.5) / 600
# Two lognormal groups around 5 and 500, and two rows that logarithms have no place for.
SPREAD = np.exp(0.7 * stats.norm.ppf(STEPS))
TITRES = table(titre=np.r_[0, 0, 5 * SPREAD[1::3], 500 * SPREAD])


@pytest.mark.parametrize(
    ("script", "method"), [("log_concave_mixture", "logconcave"), ("block_densities", "npem")]
)
def test_a_method_takes_the_overviews_scale_and_count(script, method, tmp_path, capsys):
    app = open_page(script, TITRES)
    places = re.search(r"25% near ([\d.]+) and 75% near (\d+)", finding(app)).groups()
    assert [*map(float, places)] == pytest.approx([5, 500], rel=0.02)
    assert "Left out 2 of 802 rows" in text_of(app.caption)
    (path := tmp_path / "t.csv").write_bytes(TITRES)
    assert main(["fit", str(path), "--method", method, "--scale", "auto"]) == 0
    assert json.loads(capsys.readouterr().out)["finding"] == finding(app)


def test_a_few_zeros_do_not_keep_the_gaussian_page_from_the_overviews_scale():
    app = open_page("overview", TITRES)
    checked(control(app.button, "Finite mixtures and latent classes").click().run())
    assert finding(app).startswith("2 lognormal groups: 25% near")


def test_saved_settings_without_a_scale_stay_on_the_plain_values():
    app = open_page("log_concave_mixture", TITRES, log="false")
    assert "Left out" not in text_of(app.caption) and "logarithm" not in text_of(app.main.caption)


def test_components_of_one_population_are_not_called_groups():
    app = open_page("gaussian_mixture", table(x=STEPS), family="normal", scale="none")
    assert "Gaussian components" in finding(app)
    assert "The Overview finds one population" in text_of(app.warning)


def test_a_smooth_spread_of_true_values_is_not_called_groups():
    file = table(effect=stats.norm.ppf(STEPS[::10]), se=np.linspace(0.2, 0.3, 60))
    assert finding(open_page("gaussian_mixture", file)).startswith("One Gaussian group")


def test_a_close_structure_with_other_shares_is_mentioned():
    parts = (stats.norm.ppf((np.arange(n) + 0.5) / n) for n in (450, 550))
    x = np.r_[0.633 + 0.018 * next(parts), 0.655 + 0.0125 * next(parts)]
    app = open_page("gaussian_mixture", table(x=x), family="normal", scale="none")
    assert "about as well: Unequal variances (V). It gives 4" in text_of(app.caption)


@pytest.mark.parametrize("link", [{}, {"scale": "auto"}])
def test_compare_scores_every_method_on_the_same_columns(link):
    x = np.random.default_rng(0).normal(size=(120, 5)) + 6 * (np.arange(120) % 2)[:, None]
    file = pd.DataFrame(np.exp(x / 2)).add_prefix("m").to_csv(index=False).encode()
    scores = open_page("compare", file, **link).dataframe[0].value.set_index("Method")
    assert scores.loc["Block densities", "Groups"] == 2
    assert scores["Behind the best"].max() < 1.5  # a tree of two directions would lead by far more


def test_each_rows_estimate_stands_beside_its_identifier():
    names = [f"Study {number}" for number in range(60)]
    file = table(study=names, effect=stats.norm.ppf(STEPS[::10]), se=np.linspace(0.2, 0.3, 60))
    app = open_page("mixing_distribution", file, tab="Each row")
    (listed,) = (shown.value for shown in app.dataframe if "Posterior mean" in shown.value)
    assert listed["study"].tolist() == names


def test_compare_names_the_methods_that_dissent():
    app = open_page("compare", data="iris")
    (listed,) = (shown.value for shown in app.dataframe if "Row" in shown.value)
    assert listed.columns[1].startswith("Differs from")
    assert set(", ".join(listed.iloc[:, 1]).split(", ")) <= set(listed.columns[3:])
