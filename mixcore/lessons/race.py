"""The solvers of the NPMLE on one problem, each just as its paper has it."""

from typing import Any

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Floats
from mixcore.analysis.methods.base import Compute
from mixcore.analysis.methods.noise import MixingOptions, NoiseModel
from mixcore.datasets.dataset import Dataset, table_row_numbers
from mixcore.mixing import MixingFit, npmle, sieve
from mixcore.mixing.families import Family

NAMES = {
    "cnm": "Constrained Newton, adding every peak of the gradient",
    "cn1": "Constrained Newton, adding one point a step",
    "cn1o": "The same, with an exact line search",
    "isdm": "Intra-simplex direction method",
    "vem": "Vertex exchange method",
    "vdm": "Vertex direction method",
    "pd": "Penalized dual",
    "pdic": "Penalized dual, dropping inactive constraints",
    "em": "EM for the weights",
}
_MOST_STEPS = {"em": 20_000, "vem": 1000, "vdm": 1000}


class Race:
    """Counts are Poisson. Other data are normal, with `delta` times the sample covariance."""

    def __init__(
        self, data: Dataset, delta: float, n_points: int, tol: float, compute: Compute
    ) -> None:
        self.data, self._tol, self._compute = data, tol, compute
        self._key = data.key, "race", delta, n_points, tol
        self.is_counts = data.n_columns == 1 and NoiseModel(data, MixingOptions()).name == "poisson"
        self.family: Family = (
            NoiseModel(data, MixingOptions()).family(None)
            if self.is_counts
            else self._normal(delta)
        )
        values = data.x.to_numpy()
        self.grid: Floats | str = (
            "data" if data.n_columns > 1 else np.linspace(values.min(), values.max(), n_points)
        )

    def _normal(self, delta: float) -> Family:
        x, weights = self.data.x, self.data.weights
        with table_row_numbers(x):
            path = self._compute(
                self._key, lambda p: sieve(x, [delta], sample_weight=weights, progress=p)
            )
        return path.fits[0].family

    def run(self, solver: str, on_grid: bool) -> MixingFit:
        limit = max(300, _MOST_STEPS.get(solver, 0) // (1 if self.data.n_columns == 1 else 4))
        return self._solve(on_grid, solver=solver, polish=False, tol=self._tol, max_iter=limit)

    def best(self, on_grid: bool) -> MixingFit:
        return self._solve(on_grid, tol=1e-9)

    def _solve(self, on_grid: bool, **keywords: Any) -> MixingFit:
        data, support = self.data, self.grid if on_grid else None
        with table_row_numbers(data.x):
            return self._compute(
                (self._key, on_grid, *keywords.items()),
                lambda progress: npmle(
                    data.x,
                    self.family,
                    support=support,
                    sample_weight=data.weights,
                    progress=progress,
                    **keywords,
                ),
            )


def standings(fits: list[MixingFit], best: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Solver": fit.solver,
            "What it is": NAMES[fit.solver],
            "Outcome": "converged" if fit.converged else "stopped short",
            "Steps": fit.n_iter,
            "Seconds": float(f"{fit.time_history[-1]:.2g}"),
            "Below the maximum": float(f"{max(best - fit.loglik, 0):.2g}"),
            "Gradient bound": float(f"{fit.max_gradient:.2g}"),
        }
        for fit in fits
    )
