"""The family of normal and Student's t components, on a scale for each column."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW, Scale, in_own_units, on_scales
from mixcore.finite.families.location_scale import densities, univariate_kernels
from mixcore.finite.families.location_scale.censored_kernels import CensoredRows
from mixcore.finite.families.location_scale.covariance_structures import (
    EQUAL,
    IDENTITY,
    VARYING,
    Structure,
)
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.families.location_scale.layout import INVERSE_DF
from mixcore.finite.families.location_scale.missing_kernels import Blanks, IncompleteRows
from mixcore.finite.families.location_scale.normal_kernels import NormalRows
from mixcore.finite.families.location_scale.steps import EncodedRows

STRUCTURES = {
    "EII": "Spherical, equal volume",
    "VII": "Spherical, varying volume",
    "EEI": "Diagonal, equal volume and shape",
    "VEI": "Diagonal, equal shape, varying volume",
    "EVI": "Diagonal, equal volume, varying shape",
    "VVI": "Diagonal, varying volume and shape",
    "EEE": "Equal volume, shape and orientation",
    "VEE": "Equal shape and orientation, varying volume",
    "EVE": "Equal volume and orientation, varying shape",
    "VVE": "Equal orientation, varying volume and shape",
    "EEV": "Equal volume and shape, varying orientation",
    "VEV": "Equal shape, varying volume and orientation",
    "EVV": "Equal volume, varying shape and orientation",
    "VVV": "Varying volume, shape and orientation",
}
ONE_COLUMN = {"E": "Equal variances", "V": "Unequal variances"}
_UNIT_FREE = ("EEI", "VEI", "EVI", "VVI", "EEE", "VEE", "EVV", "VVV", "E", "V")
_LETTERS = {"I": IDENTITY, "E": EQUAL, "V": VARYING}
_FAR = 1e140  # floors; the square of more would overflow
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(41)


def representative_points(rows: Sample, scales: tuple[Scale, ...]) -> Floats:
    """A point (n, d) on the scales for each row. An open interval's is a little past its end."""
    if rows.bounds is None:
        return on_scales(rows.values, scales)
    lower, upper = scales[0].forward(rows.bounds).T
    ends = np.r_[lower, upper]
    ends = np.unique(ends[np.isfinite(ends)])
    if not len(ends):
        return np.zeros((len(rows), 1))
    reach = np.subtract(*np.quantile(ends, [0.75, 0.25])) / 3 or 1.0
    low = np.where(np.isinf(lower), np.minimum(upper, ends[-1]) - reach, lower)
    high = np.where(np.isinf(upper), low + reach, upper)
    return (low / 2 + high / 2)[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class NormalFamily(LocationScaleFamily):
    on_unit_spreads: bool = False  # whether structures refer to columns over their spreads

    @property
    def structure(self) -> Structure:
        volume, shape, axes = (_LETTERS[letter] for letter in (3 * self.covariance)[:3])
        return volume, shape, axes

    def n_own_parameters(self, k: int) -> int:
        d = len(self.scales)
        sizes = (1, d - 1, d * (d - 1) // 2)
        return k * d + sum(
            (0, 1, k)[letter_kind] * n for letter_kind, n in zip(self.structure, sizes, strict=True)
        )

    @property
    def fewest_rows(self) -> int:
        full = 2 * (len(self.scales) + 2)
        volume, shape, axes = self.structure
        return full if axes == VARYING else min(full, 8) if VARYING in (volume, shape) else 2

    def encode(self, rows: Sample) -> tuple[EncodedRows, Floats]:
        points, missing = representative_points(rows, self.scales), np.isnan(rows.values)
        complete = not missing.any()
        if not complete:
            points = np.where(missing, self.frame.centre, points)
        centre, reach = self.frame.centre, _FAR * self.frame.spreads
        points = points.clip(centre - reach, centre + reach)
        columns = self.frame.coordinates(points).clip(-_FAR, _FAR)
        if rows.ranges is not None:
            missing = rows.cell_states > 0
            complete = not missing.any()
        columns, floors = np.ascontiguousarray(columns.T), self.frame.outward.diagonal()
        offsets = np.full(len(rows), self.frame.log_jacobian)
        if not complete:
            offsets += missing @ np.log(floors)
        for scale, values, is_missing in zip(self.scales, rows.values.T, missing.T, strict=True):
            if scale is not RAW:
                slopes = np.where(scale.allows(values), scale.log_slope(values), -np.inf)
                offsets += np.where(is_missing, 0.0, slopes)
        if rows.bounds is not None:
            return self._encode_intervals(rows, columns, offsets)
        units = np.ones(len(floors))
        if self.covariance not in _UNIT_FREE:
            units = floors / self.frame.spreads if self.on_unit_spreads else floors
            units = units / np.exp(np.log(units).mean())
        if rows.ranges is not None:
            return self._encode_ranges(rows, columns, units), offsets
        common = columns, rows.weights, self.log_noise(rows, offsets), self.df is None
        if complete:
            return NormalRows(*common, self.structure, units), offsets
        return IncompleteRows(*common, self.structure, units, Blanks.of(columns, missing)), offsets

    def _encode_ranges(self, rows: Sample, columns: Floats, units: Floats) -> CensoredRows:
        assert rows.ranges is not None
        if self.df != np.inf or self.noise is not None:
            raise InputError(
                "Censored values in several columns need normal components, and no noise component."
            )
        ends = [on_scales(rows.ranges[:, side], self.scales) for side in (0, 1)]
        ranges = (np.stack(ends, axis=1) - self.frame.centre) * self.frame.inward.diagonal()
        states = rows.cell_states
        firsts = np.r_[0, np.flatnonzero((states[1:] != states[:-1]).any(axis=1)) + 1]
        patterns = np.ascontiguousarray(states[firsts])
        stretches = np.r_[firsts, len(rows)], np.argsort(patterns, axis=1, kind="stable")
        counts = (patterns == 0).sum(axis=1), (patterns < 2).sum(axis=1)
        return CensoredRows(
            columns, rows.weights, ranges, self.structure, units, *stretches, *counts
        )

    def _encode_intervals(
        self, rows: Sample, columns: Floats, offsets: Floats
    ) -> tuple[EncodedRows, Floats]:
        cells = np.zeros((5, len(rows)))
        ends = (self.scales[0].forward(rows.ends) - self.frame.centre) * self.frame.inward[0]
        exact = rows.ends[:, 0] == rows.ends[:, 1]
        cells[[densities.LOWER, densities.UPPER]] = np.where(exact, columns, ends.T)
        offsets = np.where(exact, offsets, 0.0)
        sharing = univariate_kernels.SHARED if self.covariance == "E" else univariate_kernels.FREE
        common = columns, rows.weights, self.log_noise(rows, offsets), self.df is None
        return univariate_kernels.UnivariateRows(
            *common, densities.NORMAL, cells, 0.0, 1.0, sharing, 0.0, 0.0
        ), offsets

    def describe(self, components: Floats) -> tuple[Floats, dict[str, Any]]:
        """On a curved scale a t has no mean in the data's units, so its median stands in."""
        centres, covariances = self.moments(components)
        deviations = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
        means = in_own_units(centres, self.scales)
        for column, scale in enumerate(self.scales):
            if scale is not RAW and self.df == np.inf:
                nodes = scale.inverse(centres[:, [column]] + deviations[:, [column]] * _NODES)
                means[:, column] = nodes @ _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
        if self.family == "lognormal":
            named = {
                "mean": means,
                "median": np.exp(centres),
                "meanlog": centres,
                "sdlog": deviations,
            }
            return means, {name: values[:, 0] for name, values in named.items()}
        if self.df == np.inf:
            return means, {"mean": centres, "sd": deviations}
        return means, {"centre": centres, "scale": deviations, "df": 1 / components[:, INVERSE_DF]}

    def sample(self, component: Floats, known: Floats, rng: np.random.Generator) -> Floats:
        (centre,), (covariance,) = self.moments(component[None])
        spreads = np.sqrt(covariance.diagonal())
        correlation = covariance / np.outer(spreads, spreads)
        scores = rng.multivariate_normal(0 * centre, correlation, len(known), method="eigh")
        if inverse_df := component[INVERSE_DF]:
            scores /= np.sqrt(inverse_df * rng.chisquare(1 / inverse_df, (len(known), 1)))
        return in_own_units(centre + scores * spreads, self.scales)

    def value_range(self, column: int) -> tuple[float, float]:
        return self.scales[column].low, self.scales[column].high
