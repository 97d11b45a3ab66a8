"""What is said of a finite mixture whose weights depend on covariates."""

import numpy as np
import pandas as pd

from mixcore._shared.phrases import listed
from mixcore.finite import FiniteFit

DAYTON = (
    "Dayton, C. M. and Macready, G. B. (1988). Concomitant-variable latent-class models. Journal "
    "of the American Statistical Association, 83, 173–178."
)
TABLES = {"coefficients": "Log odds of each group against the first"}


def _named(covariates: tuple[str, ...]) -> str:
    return listed([f"'{name}'" for name in covariates])


def remark(covariates: tuple[str, ...]) -> str:
    return (
        f"The groups' shares depend on {_named(covariates)}. The shares shown are averages "
        "over the rows."
    )


def method_sentence(covariates: tuple[str, ...]) -> str:
    return (
        f"The weights depended on {_named(covariates)} by a multinomial logit, which was fitted "
        "together with the groups (Dayton and Macready 1988)."
    )


def coefficient_table(fit: FiniteFit, names: list[str]) -> pd.DataFrame:
    """A row for each term of each group but the first."""
    logs = fit.weight_coefficients.iloc[1:]
    with np.errstate(over="ignore"):
        return pd.DataFrame(
            {
                "Group": np.repeat(names[1:], logs.shape[1]),
                "Term": [*logs.columns] * len(logs),
                "Log odds": logs.to_numpy().ravel(),
                "Odds ratio": np.c_[np.full(len(logs), np.nan), np.exp(logs.iloc[:, 1:])].ravel(),
            }
        )
