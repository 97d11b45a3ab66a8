"""A cheaper search of the gradient in several columns, for fits that need only a rough density."""

import numpy as np

from mixcore.mixing.problem import MixingProblem, Mixture
from mixcore.mixing.search import GradientSearch, Peaks

_EACH_KIND = 200  # starts


class SparseSearch(GradientSearch):
    """Among many rows it starts from the worst served, and from another spread at each step."""

    def __init__(self, problem: MixingProblem) -> None:
        super().__init__(problem, coarse=True)
        self._all, self._turn = self.starts, 0

    def peaks(self, mixture: Mixture, *, thorough: bool = True, owners: bool = True) -> Peaks:
        if (stride := len(self._all) // _EACH_KIND) > 2:
            problem, self._turn = self.problem, self._turn + 1
            worst_served = np.argsort(mixture.log_density)[:_EACH_KIND]
            spread = self._all[self._turn % stride :: stride]
            starts = np.vstack([spread, problem.rows[: problem.d, worst_served].T])
            self.starts = starts[np.argsort(starts[:, 0])]
        return super().peaks(mixture, thorough=thorough, owners=owners)
