"""Further terms that let a regression bend along its first predictor."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from mixcore._shared.errors import InputError

Curve: TypeAlias = Literal["straight", "quadratic", "spline"]
_KNOT_LEVELS = (0.05, 0.35, 0.65, 0.95)  # as Harrell (2015) advises for four knots


def usual_knots(values: pd.Series) -> list[float]:
    distinct = values.dropna().astype(float).drop_duplicates()
    if len(distinct) < len(_KNOT_LEVELS):
        raise InputError(
            f"A spline needs at least {len(_KNOT_LEVELS)} different values of '{values.name}'."
        )
    knots = values.astype(float).quantile(_KNOT_LEVELS)
    return (knots if knots.is_unique else distinct.quantile(_KNOT_LEVELS)).tolist()


def curved(predictors: pd.DataFrame, curve: Curve, knots: Sequence[float] = ()) -> pd.DataFrame:
    """The predictors, with the curve's further terms after the first.

    The spline is a natural cubic one, which is straight beyond its outer knots.
    """
    if curve == "straight":
        return predictors
    name, x = predictors.columns[0], predictors.iloc[:, 0].astype(float)
    terms = {f"{name}²": x**2}
    if curve == "spline":
        cubes = [np.maximum(x - knot, 0) ** 3 for knot in knots]
        bends = [
            (cube - cubes[-1]) / (knots[-1] - knot)
            for cube, knot in zip(cubes, knots[:-1], strict=False)
        ]
        terms = {
            f"{name}, spline {j}": (bend - bends[-1]) / (knots[-1] - knots[0])
            for j, bend in enumerate(bends[:-1], 1)
        }
    return pd.concat([predictors.iloc[:, :1], pd.DataFrame(terms), predictors.iloc[:, 1:]], axis=1)
