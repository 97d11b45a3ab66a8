"""How a row scatters around its own true value: the options, and the family that they describe."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.parsing import Positive
from mixcore.datasets.dataset import Dataset
from mixcore.datasets.selection import KnownKind, Selection
from mixcore.datasets.usable import asked_scales
from mixcore.finite.arguments import all_counts
from mixcore.finite.moderation import Moderation
from mixcore.mixing import (
    Binomial,
    Exponential,
    NegativeBinomial,
    Normal,
    Poisson,
    StudentT,
)
from mixcore.mixing.families import Family


class Kind(NamedTuple):
    family: type
    label: str
    parameter: str
    known: str  # what must be known about each row, if anything


KINDS = {
    "poisson": Kind(Poisson, "Counts (Poisson)", "Rate", "exposure"),
    "negative_binomial": Kind(
        NegativeBinomial, "Overdispersed counts (negative binomial)", "Rate", "exposure"
    ),
    "binomial": Kind(Binomial, "Successes in trials (binomial)", "Probability", "number of trials"),
    "normal": Kind(Normal, "Estimates with known errors (normal)", "Effect", "standard error"),
    "exponential": Kind(Exponential, "Waiting times (exponential)", "Mean", ""),
}
FAMILY_OF: dict[KnownKind, str] = {
    "error": "normal",
    "variance": "normal",
    "trials": "binomial",
    "exposure": "poisson",
}


@dataclass(frozen=True)
class MixingOptions:
    family: Literal["poisson", "negative_binomial", "binomial", "normal", "exponential"] | None = (
        None
    )
    constant: Positive | None = None  # the known value of every row, on the scale of the fit
    size: Positive | None = None  # of the negative binomial; None estimates it


def usual_family(values: Any, selection: Selection) -> str:
    if selection.known is not None and selection.known_as is not None:
        return FAMILY_OF[selection.known_as]
    transformed = selection.axes or any(scale.name for scale in asked_scales(selection))
    return "poisson" if all_counts(values) and not transformed else "normal"


def usual_constant(family: str, values: Any) -> float:
    """A stand-in until the user gives the true value."""
    if family == "normal":
        return float(f"{np.std(np.clip(values, -1e150, 1e150)) / 3:.1g}") or 1.0
    return float(max(np.ceil(np.max(values)), 1)) if family == "binomial" else 1.0


class NoiseModel:
    """The family that the options describe for these data."""

    def __init__(self, data: Dataset, options: MixingOptions) -> None:
        if data.n_columns > 1:
            raise InputError(
                f"A mixing distribution takes one column, not {data.n_columns}. Choose it with "
                "--columns, and a column of errors, exposures or trials with --known."
            )
        values = data.x.to_numpy()
        self.name = options.family or usual_family(values, data.selection)
        self.kind = KINDS[self.name]
        if self.name != "normal" and (data.transform.rescales or data.transform.projection):
            raise InputError(
                f"{self.kind.label} cannot be transformed: this model applies only to the "
                "original values. Fit those, or choose the model for estimates with known errors."
            )
        self.guessed = (
            options.constant is None and data.known is None and self.name in ("normal", "binomial")
        )
        self.constant = (
            usual_constant(self.name, values) if options.constant is None else options.constant
        )
        self.size, self.moderation = options.size, None
        if self.name == "normal" and data.known is not None and data.selection.error_df:
            weights = data.sample.weights
            self.moderation = Moderation.of(data.known, weights, data.selection.error_df)

    def family(self, known: Floats | None) -> Family:
        if not self.kind.known:
            return self.kind.family()
        given = self.constant if known is None else known
        if self.moderation is not None:
            return StudentT(self.moderation(np.asarray(given)), self.moderation.total_df)
        return self.kind.family(*([self.size] if self.name == "negative_binomial" else []), given)
