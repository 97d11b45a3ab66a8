"""Latent classes of answers that come from types of people, or from one continuous trait."""

import numpy as np
import pandas as pd
from scipy.special import expit

from mixcore._shared.phrases import counted
from mixcore.finite import finite_mixture
from mixcore.groups import explore
from mixcore.lessons.demos import Demo
from mixcore.plots.items import item_profile_chart

_TYPES = np.repeat([[0.15, 0.15], [0.85, 0.2], [0.2, 0.85]], 4, axis=1)


def types_or_trait(source: str, n: int) -> Demo:
    rng = np.random.default_rng(0)
    if source == "types":
        chances = _TYPES[rng.choice(3, n, p=[0.5, 0.3, 0.2])]
    else:
        chances = expit(1.8 * rng.normal(size=(n, 1)) + np.linspace(1.2, -1.2, 8))
    said = np.where(rng.random((n, 8)) < chances, "yes", "no")
    answers = pd.DataFrame(said, columns=[f"Q{j + 1}" for j in range(8)])
    fit = finite_mixture(answers, family="categorical")
    text = (
        f"BIC counts {counted(fit.n_components, 'group')}, and the Overview finds "
        f"{counted(explore(answers).n_components, 'population')}."
    )
    return Demo([item_profile_chart(fit)], [text])
