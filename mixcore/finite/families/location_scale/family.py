"""The part of the family protocol that all location-scale families fill in the same way."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.sample import Sample
from mixcore._shared.scales import on_scales
from mixcore.finite.criteria import AT_FLOOR, narrowness_penalty
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.location_scale.frames import Frame
from mixcore.finite.families.location_scale.layout import (
    INVERSE_DF,
    NOISE,
    pack,
    unpack,
    with_unit_weights,
)
from mixcore.finite.families.location_scale.starts import MomentInitialiser, weighted_moments_of
from mixcore.finite.families.location_scale.steps import (
    LEAST_DF,
    MOST_DF,
    EncodedRows,
    FusedSteps,
    nearby_inverse_dfs,
    with_better_df,
    with_inverse_df,
)
from mixcore.finite.kernels import IMPOSSIBLE
from mixcore.finite.starts import Initialiser

if TYPE_CHECKING:
    from mixcore.finite.problem import Problem

_FIRST_DF, _FIRST_NOISE = 8.0, 0.02  # where EM starts them


@dataclass(frozen=True, eq=False, kw_only=True)
class LocationScaleFamily(ComponentFamily):
    frame: Frame
    df: float | None = np.inf  # None is estimated

    @abstractmethod
    def encode(self, rows: Sample) -> tuple[EncodedRows, Floats]: ...

    @abstractmethod
    def n_own_parameters(self, k: int) -> int:
        """Without degrees of freedom and noise."""

    def n_parameters(self, k: int) -> int:
        """Noise counts twice, for its share and its volume, as in mclust."""
        return self.n_own_parameters(k) + (self.df is None) + 2 * (self.noise is not None)

    @property
    def width(self) -> int:
        return len(self.scales) * (len(self.scales) + 1) + 2

    def log_density(self, data: EncodedRows, components: Floats) -> Floats:
        return data.log_terms(with_unit_weights(components))

    def update(
        self, data: EncodedRows, components: Floats | None, responsibilities: Floats
    ) -> Floats:
        if components is None:
            return self.admit(data, weighted_moments_of(data.columns, responsibilities))[:, 1:]
        mixture = with_unit_weights(components)
        if data.estimates_df:

            def expected(moved: Floats) -> float:
                return float(np.vdot(responsibilities, data.log_terms(moved)))

            nearby = [expected(with_inverse_df(mixture, v)) for v in nearby_inverse_dfs(mixture)]
            here, proposals = nearby[1], with_better_df(mixture, nearby)
            mixture = next((moved for moved in proposals if expected(moved) >= here), mixture)
        return data.advance(mixture, np.ascontiguousarray(responsibilities))[1][:, 1:]

    def split(self, data: EncodedRows, component: Floats, responsibilities: Floats) -> Floats:
        """Across its longest axis, judged on the standardised columns. The rows are not needed."""
        _, (mean,), (covariance,) = unpack(with_unit_weights(component[None]))
        rescale = self.frame.standardising
        reach = covariance @ rescale
        variances, axes = np.linalg.eigh(rescale.T @ reach)
        shift = 0.8 * reach @ axes[:, -1] / np.sqrt(variances[-1])
        narrower = covariance - np.outer(shift, shift)
        return pack(np.ones(2), mean + np.array([shift, -shift]), np.array([narrower] * 2))[:, 1:]

    def is_degenerate(self, components: Floats) -> Bools:
        variances = np.linalg.eigvalsh(unpack(with_unit_weights(components))[2])
        return (variances[:, 0] < AT_FLOOR) & self.can_collapse

    def admit(self, data: EncodedRows, mixture: Floats) -> Floats:
        """Make a mixture in this frame obey the model, in place."""
        inverse_df, noise = mixture[:, INVERSE_DF].max(), mixture[:, NOISE].max()
        mixture[:, INVERSE_DF] = max(inverse_df, 1 / _FIRST_DF) if self.df is None else 1 / self.df
        mixture[:, NOISE] = 0.0 if self.noise is None else max(noise, _FIRST_NOISE)
        data.constrain(mixture)
        return mixture

    def constrain(self, data: EncodedRows, components: Floats, last: Floats) -> Floats:
        mixture = with_unit_weights(components)
        mixture[:, 0] /= len(mixture)
        if self.df is None:
            mixture[:, INVERSE_DF] = mixture[:, INVERSE_DF].clip(1 / MOST_DF, 1 / LEAST_DF)
        mixture[:, NOISE] = last[:, NOISE]
        if self.covariance not in ("VVV", "EEE", "V", "E"):  # their alternations need a valid start
            is_valid = np.linalg.eigvalsh(unpack(mixture)[2])[:, 0] > 0
            mixture[~is_valid, 1:] = last[~is_valid]
        data.constrain(mixture)
        return mixture[:, 1:]

    def standardised(self, data: EncodedRows) -> Floats:
        return data.columns.T @ self.frame.standardising

    def whitened(self, standardised: Floats) -> Floats:
        return standardised @ self.frame.whitening

    def fused_steps(self, data: EncodedRows) -> FusedSteps:
        return FusedSteps(data)

    def initialiser(self, problem: "Problem") -> Initialiser:
        return MomentInitialiser(problem)

    def moments(self, components: Floats) -> tuple[Floats, Floats]:
        """The locations (k, d) and scale matrices (k, d, d), on the working scales."""
        return self.frame.in_data_units(with_unit_weights(components))[1:]

    def spurious_gain(self, mixture: Floats, is_tiny: Bools) -> float:
        weights, _, covariances = unpack(mixture)
        variances, axes = np.linalg.eigh(covariances)
        fair = (axes * (self.frame.fair @ axes)).sum(axis=1)
        return narrowness_penalty(weights, variances.clip(1.0), fair.clip(1.0), is_tiny)

    def widest_spread(self, components: Floats) -> float:
        """In one column."""
        return math.sqrt(components[:, 1].max()) * self.frame.outward[0, 0]

    def noise_share(self, components: Floats) -> float:
        return float(components[0, NOISE])

    def degrees_of_freedom(self, components: Floats) -> float:
        return 1 / components[0, INVERSE_DF] if components[0, INVERSE_DF] else math.inf

    def most_components(self, total: float) -> int:
        enough = 2 * (len(self.scales) + 2) if self.covariance[-1] != "I" else 8
        return max(int(total / max(4, self.fewest_rows)), 2 if total >= enough else 1)

    def cost(self, rows: Sample, k: int) -> int:
        d, slow = len(self.scales), 1.0 if self.is_discrete else rows.wide_share
        each = int(4000 * slow + 16 + 4 * d + d * d) * (3 if self.df is None else 1)
        return len(rows) * k * each // 8 + k * d**3

    @property
    def can_collapse(self) -> bool:
        return True

    def log_noise(self, rows: Sample, offsets: Floats) -> Floats:
        """The `background` of the steps, given what `encode` will return beside them."""
        if self.noise is None:
            return np.empty(0)
        (low, high), values = self.noise, on_scales(rows.values, self.scales)
        slopes = [s.log_slope(x) for s, x in zip(self.scales, rows.values.T, strict=True)]
        margin = 1e-9 * (high - low)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.where(np.isnan(values), 0.0, np.transpose(slopes) - np.log(high - low))
            outside = (values < low - margin) | (values > high + margin)
            logs = np.where(outside, -np.inf, logs).sum(axis=1)
            if rows.bounds is not None or self.is_discrete:
                ends = self.scales[0].forward(rows.ends)
                if self.is_discrete:
                    ends = np.column_stack([np.ceil(ends[:, 0]) - 0.5, np.floor(ends[:, 1]) + 0.5])
                inside = np.diff(ends.clip(low, high))[:, 0] / (high - low)
                logs = np.where(ends[:, 0] < ends[:, 1], np.log(inside), logs)
            return np.fmax(logs - offsets, IMPOSSIBLE)
