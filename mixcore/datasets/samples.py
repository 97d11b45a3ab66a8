"""The built-in data: published tables, and simulations with a known truth."""

from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mixcore._shared.folders import APP_FOLDER
from mixcore.datasets.source import Source

if TYPE_CHECKING:
    from mixcore.simulation import Model


@dataclass(frozen=True)
class Preset:
    """A table, and the settings that it opens with: under "data" for all pages, or by method."""

    title: str
    file: str
    credit: str
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)


_AS_OVERVIEW: dict[str, dict[str, Any]] = {"sieve": {"overview": True}}
_FAITHFUL = "Eruptions of the geyser, in minutes. From R's datasets."
_SYMPTOMS = [
    "cough", "sore_throat", "runny_nose", "fever", "tiredness", "nausea", "cramps", "vomiting",
]  # fmt: skip
_ANGLES = [f"clock_{hour}" for hour in (11, 4, 2, 7, 10, 5, 1, 8)]

PRESETS = {
    "penguins": Preset(
        "Penguins",
        "penguins",
        "344 penguins of three species. Gorman, Williams and Fraser (2014), Palmer Station LTER.",
        _AS_OVERVIEW,
    ),
    "titres": Preset(
        "Antibody titres",
        "titres",
        "Simulated: 600 sera, 62% of them positive, with a detection limit of 5.",
        {"data": {"columns": ["titre"]}, **_AS_OVERVIEW},
    ),
    "fish": Preset(
        "Fish lengths in classes",
        "fish_lengths",
        "Simulated: 1,500 fish of three ages, in shares of 50%, 32% and 18%.",
        _AS_OVERVIEW,
    ),
    "symptoms": Preset(
        "Symptoms, yes or no",
        "symptoms",
        "Simulated: 800 patients in three latent classes, in shares of 50%, 30% and 20%.",
        {"data": {"columns": _SYMPTOMS}, "gaussian": {"family": "auto"}},
    ),
    "pain": Preset(
        "Pain over time",
        "pain_courses",
        "Simulated: 180 patients who recover, improve slowly or get worse, at up to seven visits.",
        {"data": {"columns": ["pain"]}},
    ),
    "galaxies": Preset(
        "Galaxies",
        "galaxies",
        "Velocities of 82 galaxies, in 1000 km/s. Roeder (1990).",
        {"npem": {"n_components": 3}, "logconcave": {"n_components": 3}},
    ),
    "faithful": Preset("Old Faithful", "old_faithful", _FAITHFUL),
    "waiting": Preset(
        "Old Faithful, waiting times", "old_faithful", _FAITHFUL, {"data": {"columns": ["waiting"]}}
    ),
    "iris": Preset(
        "Iris petals",
        "iris",
        "150 flowers of three species, in cm. Anderson, in Fisher (1936).",
        {
            "data": {"columns": ["petal_length", "petal_width"], "groups": "species"},
            "sieve": {"shape": "sample"},
            "npem": {"n_components": 3},
            "logconcave": {"n_components": 3},
        },
    ),
    "crabs": Preset(
        "Blue crabs",
        "blue_crabs",
        "Rear width and body depth of 100 crabs, in mm. Campbell and Mahon (1974).",
        {"data": {"columns": ["RW", "BD"], "groups": "sex"}},
    ),
    "water": Preset(
        "Water-level task",
        "water_level",
        "Angles that 405 children drew for water in tilted vessels. Thomas and Lohaus (1993).",
        {
            "data": {"columns": _ANGLES},
            "npem": {"n_components": 3, "blocks": [4, 3, 2, 1, 3, 4, 1, 2], "bandwidth": 4.0},
        },
    ),
    "yeast": Preset(
        "Yeast cell cycle",
        "yeast_cdc15",
        "Expression of 800 genes at 12 times. Spellman et al. (1998).",
        {"sieve": {"shape": "sample"}, "npem": {"n_components": 4}},
    ),
    "thai": Preset(
        "Illness spells, Thailand", "thai_illness", "Spells of 602 children. Böhning (2000)."
    ),
    "deaths": Preset(
        "Death notices",
        "death_notices",
        "Notices a day in The Times, 1910 to 1912. Titterington, Smith and Makov (1985).",
    ),
    "z": Preset(
        "z-values",
        "efron_z_1000",
        "1,000 z-values simulated from Table 3 of Wang (2007).",
        {"npmle": {"family": "normal", "constant": 1.0}},
    ),
    "binomial": Preset(
        "Successes in trials",
        "binomial_trials",
        "Simulated: 400 rows with true probabilities 0.15 (50%), 0.45 (35%) and 0.8 (15%).",
        {"data": {"columns": ["successes"], "known": "trials", "known_as": "trials"}},
    ),
}
SIMULATION_SETTINGS = {("lattice", "sieve"): {"shape": "sample"}}  # by model and method


@cache
def load_preset(key: str) -> Source:
    name = f"{PRESETS[key].file}.csv"
    return Source.read(name, (APP_FOLDER / "sample_data" / name).read_bytes())


def simulate(model: "Model", n: int, seed: int) -> Source:
    """A draw from the model, as the CSV file that a user could download."""
    x, labels = model.draw(n, seed)
    frame = pd.DataFrame(np.round(x, 6), columns=[f"x{j + 1}" for j in range(x.shape[1])])
    frame["true_group"] = [f"group {label + 1}" for label in labels]
    return Source.read("simulated.csv", frame.to_csv(index=False).encode(), truth=model)
