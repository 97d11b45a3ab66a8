"""The models that a search may choose from, and the order in which it varies them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, RAW, Scale, on_scales
from mixcore.finite.criteria import MOST_SPREAD_OF_RANGE, Penalties
from mixcore.finite.em import EMRun
from mixcore.finite.families import FamilyEntry
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.location_scale.frames import Frame, heap_spacing, upright_frame
from mixcore.finite.families.normal import NormalFamily, representative_points
from mixcore.finite.families.univariate import UnivariateFamily
from mixcore.finite.search import SearchPlan

_FRAME_ROWS = 20_000  # ample for a column's spread and rounding
_LEAST_OF_CELL = 0.4  # a narrower component is one rounded value, and no group
_LEADING = ("EEE", "VVV", "VVI")  # pooled starts are robust; the others see what pooling hides


class ModelChoice(NamedTuple):
    entry: FamilyEntry
    covariance: str
    scales: tuple[Scale, ...]
    noise: bool


def has_place(rows: Sample, column: int, scale: Scale) -> Bools:
    """The rows that a column's scale allows. An interval need only reach into its domain."""
    if rows.bounds is None:  # in several columns, the value that stands for a range will do
        return scale.allows(rows.values[:, column])
    return ~((rows.bounds[:, 1] <= scale.low) | (rows.bounds[:, 0] >= scale.high))


def _typical_cell(rows: Sample, scale: Scale) -> float:
    """The width that a quarter of the rows between two finite ends stay within."""
    with np.errstate(invalid="ignore"):
        widths = np.diff(scale.forward(rows.ends))[:, 0]
    if not (closed := np.isfinite(widths)).any():
        return 0.0
    weights = rows.weights[closed]
    return float(np.quantile(widths[closed], 0.25, weights=weights, method="inverted_cdf"))


@dataclass(frozen=True, eq=False)
class ModelSpace:
    """Every combination of these is allowed. The first of each is the plainest."""

    rows: Sample
    entries: Sequence[FamilyEntry]
    covariances: Sequence[str]
    scales: Sequence[Sequence[Scale]]  # for each column
    noises: Sequence[bool] = (False,)
    standardised: bool = False
    penalties: Penalties = Penalties()  # noqa: RUF009  (it is frozen)
    constrained: bool = False  # no component is narrower than a heap, or wider than limits allow

    def plan(self) -> SearchPlan:
        entry, noise = self.entries[0], self.noises[0]
        plain = tuple(options[0] for options in self.scales)
        logs = tuple(LOG if LOG in options else options[0] for options in self.scales)
        if len(plain) == 1:
            specs = [
                ModelChoice(entry, c, s, noise)
                for s in (plain, logs)
                for c in self.covariances[::-1]
            ]
            return SearchPlan(self._models(specs), [self._everything])
        leading = [code for code in _LEADING if code in self.covariances]
        leading = leading or list(self.covariances[:: max(1, len(self.covariances) - 1)])
        specs = [ModelChoice(entry, code, plain, noise) for code in leading]
        specs.insert(1, ModelChoice(entry, leading[0], logs, noise))
        rounds = [self._structures, self._other_scales, self._tails, self._structures]
        return SearchPlan(self._models(specs), rounds, n_sources=2)

    def model(self, spec: ModelChoice) -> ComponentFamily:
        entry, covariance, scales, noise = spec
        if not entry.takes_scale:
            scales = (LOG if entry.name == "lognormal" else RAW,)
        spec = ModelChoice(entry, covariance if entry.has_spread else "E", scales, noise)
        if spec not in self._built:
            self._built[spec] = model = self._build(spec)
            self._specs[model] = spec
        return self._built[spec]

    def all_models(self) -> list[ComponentFamily]:
        """With one scale for all the columns that allow it."""
        widest = max(map(len, self.scales))
        alike = [tuple(own[min(j, len(own) - 1)] for own in self.scales) for j in range(widest)]
        combinations = product(self.entries, self.covariances, alike, self.noises)
        return self._models([ModelChoice(*each) for each in combinations])

    def spec(self, model: ComponentFamily) -> ModelChoice:
        return self._specs[model]

    @cached_property
    def _built(self) -> dict[ModelChoice, ComponentFamily]:
        return {}

    @cached_property
    def _specs(self) -> dict[ComponentFamily, ModelChoice]:
        return {}

    @cached_property
    def _frames(self) -> dict[tuple[type, tuple[Scale, ...]], Frame]:
        return {}

    def _models(self, specs: Sequence[ModelChoice]) -> list[ComponentFamily]:
        return list(dict.fromkeys(map(self.model, specs)))

    def _build(self, spec: ModelChoice) -> ComponentFamily:
        entry, covariance, scales, noise = spec
        if not entry.is_location_scale:
            return entry.model.for_rows(entry.name, self.rows)
        if (entry.model, scales) not in self._frames:
            self._frames[entry.model, scales] = self._frame(entry, scales)
        shared: dict[str, Any] = {
            "family": entry.name,
            "covariance": covariance,
            "frame": self._frames[entry.model, scales],
            "scales": scales,
            "noise": self._box(scales) if noise else None,
            "df": entry.df,
            "penalties": self.penalties,
        }
        if self.constrained:
            most_spread = self._most_spread(entry, scales)
            shared["penalties"] = replace(self.penalties, most_spread=most_spread)
        if entry.model is NormalFamily:
            shared["on_unit_spreads"] = self.standardised
        else:
            shared["fixed_spread"] = entry.fixed_spread
        return entry.model(**shared)

    def _most_spread(self, entry: FamilyEntry, scales: tuple[Scale, ...]) -> float:
        if self.rows.bounds is None or np.isfinite(self.rows.bounds).all():
            return np.inf
        axis = entry.model.working if issubclass(entry.model, UnivariateFamily) else scales[0]
        ends = axis.forward(self.rows.bounds)
        return MOST_SPREAD_OF_RANGE * float(np.ptp(ends[np.isfinite(ends)])) or np.inf

    def _frame(self, entry: FamilyEntry, scales: tuple[Scale, ...]) -> Frame:
        rows = self.rows.take(slice(None, None, 1 + len(self.rows) // _FRAME_ROWS))
        if issubclass(entry.model, UnivariateFamily):
            return entry.model.frame_for(rows, scales[0])
        # An interval's probability cannot pass 1, so its floor need only keep EM from stalling.
        leeway = 1.0 if rows.bounds is None else 2.0
        points, least = representative_points(rows, scales), np.zeros(len(scales))
        if self.constrained and len(scales) > 1:
            least = np.array([heap_spacing(column, rows.weights) for column in points.T]) / 2
        elif self.constrained and rows.bounds is not None:
            least += _LEAST_OF_CELL * _typical_cell(rows, scales[0])
        return upright_frame(points, rows.weights, leeway=leeway, least=least)

    def _box(self, scales: tuple[Scale, ...]) -> Floats:
        points = representative_points(self.rows, scales)
        if self.rows.bounds is not None:
            ends = scales[0].forward(self.rows.bounds)
            points = np.r_[points[:, 0], ends[np.isfinite(ends)]][:, None]
        return np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])

    def _everything(self, run: EMRun) -> list[ComponentFamily]:
        combinations = product(self.entries, self.covariances, self.scales[0], self.noises)
        specs = [
            ModelChoice(entry, code, (scale,), noise) for entry, code, scale, noise in combinations
        ]
        return self._models([spec for spec in specs if self._is_plausible(spec)])

    def _is_plausible(self, spec: ModelChoice) -> bool:
        """Heavy tails and noise both explain far rows, so noise that is optional is not added."""
        return len(self.noises) == 1 or not (spec.noise and spec.entry.df is None)

    def _structures(self, run: EMRun) -> list[ComponentFamily]:
        spec = self.spec(run.problem.model)
        return self._models([spec._replace(covariance=code) for code in self.covariances])

    def _tails(self, run: EMRun) -> list[ComponentFamily]:
        spec = self.spec(run.problem.model)
        specs = [spec._replace(entry=k, noise=n) for k, n in product(self.entries, self.noises)]
        return self._models([each for each in specs if self._is_plausible(each)])

    def _other_scales(self, run: EMRun) -> list[ComponentFamily]:
        """The same scale for all columns that allow it, and the scales revised column by column."""
        if all(len(options) == 1 for options in self.scales):
            return []
        spec = self.spec(run.problem.model)
        every = dict.fromkeys(scale for options in self.scales for scale in options)
        proposals = [
            tuple(scale if scale in options else options[0] for options in self.scales)
            for scale in every
        ]
        proposals.append(
            self.revised(run.problem.rows, spec, run.problem.responsibilities(run.mixture))
        )
        return self._models([spec._replace(scales=scales) for scales in proposals])

    def revised(self, rows: Sample, spec: ModelChoice, shares: Floats) -> tuple[Scale, ...]:
        """For each column in turn, the scale under which it is likeliest.

        That is given the rows' components and the other columns, with one residual variance. The
        scale cannot be judged from the column alone, since unequal groups look like skew.
        """
        scales, weights = list(spec.scales), rows.weights
        counts = weights @ shares + 1e-100
        values = np.where(np.isnan(rows.values), np.nanmedian(rows.values, axis=0), rows.values)
        weights = weights * shares.sum(axis=1)

        def within(first: Floats, second: Floats) -> Floats:
            sums = [shares.T @ (x * rows.weights[:, None]) for x in (first, second)]
            return (first.T * weights) @ second - sums[0].T @ (sums[1] / counts[:, None])

        def standardised(x: Floats) -> tuple[Floats, Floats]:
            spreads = x.std(axis=0) + 1e-300
            return (x - x.mean(axis=0)) / spreads, spreads

        points = standardised(on_scales(values, scales))[0]
        correlated = spec.covariance[-1] != "I" and rows.n_columns > 1
        lopsided = np.abs(rows.weights @ standardised(values)[0] ** 3)  # an order of their own
        for column in np.argsort(-lopsided):
            if len(options := self.scales[column]) == 1:
                continue
            trials, spreads = standardised(on_scales(values[:, [column] * len(options)], options))
            residuals = within(trials, trials).diagonal()
            if correlated:
                others = np.delete(points, column, axis=1)
                cross = within(others, trials)
                explained = cross * np.linalg.lstsq(within(others, others), cross)[0]
                residuals = residuals - explained.sum(axis=0)
            slopes = [weights @ scale.log_slope(values[:, column]) for scale in options]
            logs = 0.5 * np.log(residuals.clip(1e-12)) + np.log(spreads)
            best = int(np.argmax(slopes - weights.sum() * logs - (np.arange(len(options)) > 0)))
            scales[column], points[:, column] = options[best], trials[:, best]
        return tuple(scales)
