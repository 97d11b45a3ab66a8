"""A family and its weights, joined to the rows that they are fitted to."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.kmeans import thin_out
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.sample import Sample
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.kernels import expectation_step
from mixcore.finite.squarem import Steps
from mixcore.finite.starts import Initialiser
from mixcore.finite.weights import CONSTANT, Weights, weights_for

SEARCH_ROWS = 4000


class ComposedSteps(NamedTuple):
    """The EM step of any family with any weights."""

    family: ComponentFamily
    weights: Weights
    data: Any
    frequencies: Floats

    def _parts(self, mixture: Floats) -> tuple[Floats, Floats]:
        return mixture[:, : self.weights.width], mixture[:, self.weights.width :]

    def log_joint(self, mixture: Floats) -> Floats:
        weights, components = self._parts(mixture)
        terms = np.ascontiguousarray(self.family.log_density(self.data, components))
        terms[: len(mixture)] += self.weights.log_prior(weights)
        return terms

    def em_step(self, mixture: Floats) -> tuple[float, Floats]:
        responsibilities = self.log_joint(mixture)
        loglik = expectation_step(responsibilities, self.frequencies)
        weights, components = self._parts(mixture)
        weights = self.weights.update(weights, responsibilities[: len(mixture)])
        components = self.family.update(self.data, components, responsibilities)
        return loglik, np.concatenate([weights, components], axis=1)

    def extrapolate(
        self, start: Floats, once: Floats, twice: Floats, step_bound: float
    ) -> tuple[Floats, float, float]:
        step = once - start
        turn = twice - once - step
        turned = np.vdot(turn, turn)
        slowness = max(1.0, math.sqrt(np.vdot(step, step) / turned)) if turned > 0 else 1.0
        length = min(slowness, step_bound)
        weights, components = self._parts(start + length * (2 * step + length * turn))
        last_weights, last_components = self._parts(twice)
        weights = self.weights.constrain(weights, last_weights)
        components = self.family.constrain(self.data, components, last_components)
        return np.concatenate([weights, components], axis=1), length, slowness

    def stabilise(self, extrapolated: Floats) -> Floats:
        return self.em_step(extrapolated)[1]


@dataclass(frozen=True, eq=False)
class Problem:
    """A `mixture` has a row for each component: the weights' columns, and then the family's."""

    model: ComponentFamily
    weights: Weights
    rows: Sample
    data: Any
    offsets: Floats  # what each row's log-density in the steps lacks of that in the data's units

    @classmethod
    def of(cls, model: ComponentFamily, rows: Sample) -> "Problem":
        data, offsets = model.encode(rows)
        return cls(model, weights_for(rows), rows, data, offsets)

    @cached_property
    def offset(self) -> float:
        return float(self.rows.weights @ self.offsets)

    @cached_property
    def steps(self) -> Steps:
        fused = self.model.fused_steps(self.data) if self.weights is CONSTANT else None
        return fused or ComposedSteps(self.model, self.weights, self.data, self.rows.weights)

    @property
    def starts(self) -> Initialiser:
        return self.model.initialiser(self) if self.weights is CONSTANT else Initialiser(self)

    @property
    def total(self) -> float:
        return self.rows.total

    @cached_property
    def standardised(self) -> Floats:
        return self.model.standardised(self.data)

    @cached_property
    def whitened(self) -> Floats:
        return self.model.whitened(self.standardised)

    @property
    def most_components(self) -> int:
        return min(self.model.most_components(self.total), len(self.rows))

    def cost(self, k: int) -> int:
        return self.model.cost(self.rows, k)

    def n_parameters(self, k: int) -> int:
        return self.weights.n_parameters(k) + self.model.n_parameters(k)

    def components(self, mixture: Floats) -> Floats:
        return mixture[:, self.weights.width :]

    def responsibilities(self, mixture: Floats) -> Floats:
        """(n, k). They leave out what a row owes to noise."""
        return normalise_logs(self.steps.log_joint(mixture).T)[0][:, : len(mixture)]

    def thinned(self, k: int, size: int = SEARCH_ROWS) -> Sample:
        """A subsample on which to try starts for up to k components; all rows if they are few."""
        size = max(size, 20 * k * (self.rows.n_columns + 2))
        if len(self.rows) <= 1.5 * size:
            return self.rows
        remoteness = np.square(self.whitened).sum(axis=1)
        rows, weights = thin_out(self.rows.weights, remoteness, size)
        if self.rows.labels is not None:  # each known class must be seen
            rows = np.r_[rows, np.unique(self.rows.labels, return_index=True)[1]]
            weights = np.r_[weights, np.ones(len(rows) - len(weights))]
        return self.rows.take(rows, weights * (len(rows) / weights.sum()))
