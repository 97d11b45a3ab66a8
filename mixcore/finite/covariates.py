"""Covariates on which the weights of a finite mixture depend."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.design import Design
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.phrases import counted
from mixcore.finite.weights import multinomial_information

if TYPE_CHECKING:
    import pandas as pd

UNBOUNDED_ERROR = 30.0  # a standard error of a logit per SD at which the likelihood is flat


class Covariates(NamedTuple):
    design: Design
    values: Floats  # (n, 1 + q), standardised

    @classmethod
    def of(cls, columns: Data, n: int) -> "Covariates":
        design = Design.of(columns, n, "covariate")
        return cls(design, design(columns))

    @property
    def is_known(self) -> Floats:
        return np.where(np.isnan(self.values).any(axis=1), 0.0, 1.0)

    def notes(self, fitted: tuple[str, ...]) -> tuple[str, ...]:
        notes = [
            Caution(
                "covariate_fitted",
                f"The covariate '{name}' is also a fitted column, so it predicts the groups by "
                "construction.",
            )
            for name in self.design.names
            if name in fitted
        ]
        if n_lost := int(np.sum(self.is_known == 0)):
            notes.append(
                Caution("rows_lost", f"Left out {counted(n_lost, 'row')} with a missing covariate.")
            )
        return tuple(notes)

    def separation(self, coefficients: Floats) -> tuple[str, ...]:
        """A note if the likelihood is flat in some direction, as it is at infinity."""
        rows = self.values[self.is_known > 0]
        chances, q = normalise_logs(rows @ coefficients.T)[0].T, rows.shape[1]
        information = multinomial_information(chances, np.ones(len(rows)), rows.T)[q:, q:]
        if not information.size or np.linalg.eigvalsh(information)[0] > UNBOUNDED_ERROR**-2:
            return ()
        text = (
            "At some values of the covariates a group is almost absent, which is called "
            "separation. The estimated shares are valid, but the odds ratios have no finite "
            "estimate."
        )
        return (Caution("separation", text),)

    def shares_at(self, coefficients: Floats, columns: Data) -> Floats:
        return normalise_logs(self.design(columns) @ coefficients.T)[0]

    def table(self, coefficients: Floats) -> "pd.DataFrame":
        """Log odds of each component against the first, in the covariates' own units."""
        import pandas as pd  # the library loads without it

        raw = (coefficients - coefficients[0]) @ self.design.to_raw.T
        return pd.DataFrame(raw, columns=["intercept", *self.design.terms]).rename_axis("component")
