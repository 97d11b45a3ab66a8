"""A fitted finite mixture."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.categories import Levels
from mixcore._shared.cautions import with_code
from mixcore._shared.criteria import Criteria
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, RAW, SQRT, Scale, in_own_units
from mixcore._shared.tasks import ignore_progress
from mixcore.finite.cautions import cautions, limits_hiding
from mixcore.finite.covariates import Covariates
from mixcore.finite.criteria import bic
from mixcore.finite.em import EMRun, run_em
from mixcore.finite.families.base import ComponentFamily
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.moderation import Moderation
from mixcore.finite.new_rows import checked_rows, unpacked, unseen_categories
from mixcore.finite.problem import Problem
from mixcore.finite.replicas import draw_like
from mixcore.finite.rounding import Rounding
from mixcore.mixing.families import Family

if TYPE_CHECKING:
    import pandas as pd

_LOPSIDED = 12  # a top percentile this many times the lower quartile squeezes the rest from sight
_TYPICAL_KNOWNS = 25  # quantiles over which a curve is averaged, if each row has its own


@dataclass(frozen=True, eq=False)
class Setting:
    """What all the fits of one call have in common."""

    sample: Sample
    known_from: Family | None  # the family of `npmle`, if one was given
    rounding: Rounding
    notes: tuple[str, ...]
    tol: float
    max_iter: int
    moderation: Moderation | None = None
    labels: Floats | None = None  # for each row, a position among the `classes` or NaN
    classes: tuple[Any, ...] = ()
    covariates: Covariates | None = None
    new_covariates: Floats | None = None  # standardised, of the rows that are to be assigned

    def known_in(self, table: Floats) -> Floats | None:
        if self.known_from is None:
            return None
        known = self.known_from.known_in(table)
        return known if self.moderation is None else self.moderation(known)

    def completed(self, rows: Sample) -> Sample:
        """Rows with all that the weights need. What they lack counts as not known."""
        if self.covariates is not None and rows.covariates is None:
            unknown = np.full((len(rows), self.covariates.values.shape[1]), np.nan)
            return replace(rows, covariates=unknown)
        if self.labels is None or rows.labels is not None:
            return rows
        return replace(rows, labels=np.full(len(rows), np.nan))

    @cached_property
    def rows(self) -> Sample:
        """The sample's, in order, as they are fitted."""
        sample, family = self.sample, self.known_from
        design = None if self.covariates is None else self.covariates.values
        known = None if family is None else self.known_in(family.table(sample.values))
        return self.rounding(replace(sample, known=known, labels=self.labels, covariates=design))

    @cached_property
    def distinct(self) -> Sample:
        return self.rows.distinct()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FiniteFit(Fit):
    """A mixture of k components of one family. Likelihoods are in the data's own units.

    Attributes
    ----------
    family : str
    covariance : str
        The structure's code.
    scales : tuple
        For each column None, "log", "sqrt", "logit", "arcsinh" or "arcsinh5".
    parameters : DataFrame
        A row for each component. Normal and t parameters are on the scales.
    n_parameters : int
    bic, aic, icl, adjusted_bic : float
        Lower is better. ICL adds to BIC the doubt in each row's likeliest component, and the
        sample-adjusted BIC has (n + 2) / 24 for n.
    entropy : float
        1 if every row's component is certain, and 0 if none is told apart.
    noise_share : float
        Of the uniform noise. `weights` and `posterior` refer to the rest.
    items : dict of DataFrame
        For each categorical or ordinal column, each component's probability of each level.
    classes : tuple
        With `labels`: each component's known class, or None for a new group.
    starts_at_best : tuple of int, or None
        For latent classes: how many random starts reached the best maximum, and how many ran.
    candidates : tuple of FiniteFit
        Every model that was tried, by count and then BIC. Hopeless ones were stopped early.
    """

    bic: float
    criterion: float  # what the search ranks by: BIC, without what ties and tiny components gain
    n_parameters: int
    candidates: tuple["FiniteFit", ...] = ()
    finished: bool = True  # of the candidates, only the search's own choice at each count is
    model: ComponentFamily
    mixture: Floats  # the weights' columns, and then the components
    components: Floats
    starts_at_best: tuple[int, int] | None = None
    setting: Setting

    allows_missing: ClassVar[bool] = True
    allows_intervals: ClassVar[bool] = True

    @classmethod
    def from_run(cls, run: EMRun, setting: Setting, *, brief: bool = False, **more: Any) -> Self:
        """`brief` leaves out the cautions, which for intervals take a pass over the rows."""
        model, history = run.problem.model, run.history + run.problem.offset
        means = model.describe(run.components)[0]
        order, n_parameters = np.lexsort(means.T[::-1]), run.n_parameters
        return cls(
            weights=run.mixture[order, 0],
            means=means[order],
            loglik=run.loglik,
            converged=run.converged,
            n_iter=len(history),
            history=history,
            warnings=setting.notes + (() if brief else cautions(run, order)),
            data=setting.sample,
            bic=bic(run.loglik, n_parameters, run.problem.total),
            criterion=run.criterion,
            n_parameters=n_parameters,
            finished=not brief,
            model=model,
            mixture=run.mixture[order],
            components=run.components[order],
            setting=setting,
            **more,
        )

    @property
    def family(self) -> str:
        return self.model.family

    @property
    def covariance(self) -> str:
        return self.model.covariance

    @property
    def scales(self) -> tuple[str | None, ...]:
        if self.family == "lognormal":
            return (None,)
        return tuple(scale.name for scale in self.model.scales)

    @property
    def covariances(self) -> Floats:
        """(k, d, d) of normal components on their scales; for t, their scale matrices."""
        return self.model.moments(self.components)[1]

    @property
    def column_families(self) -> dict[str, str]:
        return {name: self.model.column_family(j) for j, name in enumerate(self.data.names)}

    @cached_property
    def items(self) -> "dict[str, pd.DataFrame]":
        import pandas as pd  # the library loads without it

        tables = {}
        for j, (codes, table) in sorted(self.model.item_probabilities(self.components).items()):
            levels = self.data.levels_of(j) or Levels(tuple(codes))
            frame = pd.DataFrame(table, columns=[levels.label(code) for code in codes])
            tables[self.data.names[j]] = frame.rename_axis("component")
        return tables

    @property
    def classes(self) -> tuple[Any, ...]:
        if not (known := self.setting.classes):
            return (None,) * self.n_components
        return tuple(None if code < 0 else known[int(code)] for code in self.mixture[:, 1])

    @property
    def weight_coefficients(self) -> "pd.DataFrame":
        """With `covariates`: the log odds of each component against the first."""
        return self._covariates.table(self._logit_coefficients)

    def weights_at(self, covariates: Data) -> Floats:
        """With `covariates`: the components' shares (n, k) at these values of them."""
        return self._covariates.shares_at(self._logit_coefficients, covariates)

    def for_covariates(self, covariates: Data) -> Self:
        """The same fit, for new rows that have these covariates, one row each."""
        values = self._covariates.design(covariates)
        return replace(self, setting=replace(self.setting, new_covariates=values))

    def without_covariates(self, rows: Floats) -> Floats:
        """Checked rows, whose memberships then rest on their values and the mean shares alone."""
        if (covariates := self.setting.covariates) is None:
            return rows
        rows = rows.copy()
        rows[:, -covariates.values.shape[1] :] = np.nan
        return rows

    @property
    def _covariates(self) -> Covariates:
        if self.setting.covariates is None:
            raise InputError("This fit has no covariates.")
        return self.setting.covariates

    @property
    def _logit_coefficients(self) -> Floats:
        return self.mixture[:, 1 : -self.components.shape[1]]

    def unseen_categories(self, x: Data) -> tuple[str, ...]:
        """A note for each column in which new rows hold a category that counts as missing."""
        return unseen_categories(self, x)

    @property
    def location_scale(self) -> LocationScaleFamily:
        if not isinstance(self.model, LocationScaleFamily):
            raise InputError(f"Components of the {self.family} family have no covariance matrix.")
        return self.model

    @property
    def noise_share(self) -> float:
        return self.model.noise_share(self.components)

    @property
    def df(self) -> float:
        """The degrees of freedom, which all components share. Infinite unless they are t."""
        return self.model.degrees_of_freedom(self.components)

    @cached_property
    def parameters(self) -> "pd.DataFrame":
        import pandas as pd  # the library loads without it

        table: dict[str, Any] = {"weight": self.weights}
        named, scales = self.model.describe(self.components)[1], self.model.scales
        for column, (name, scale) in enumerate(zip(self.data.names, scales, strict=True)):
            whose = "" if len(scales) == 1 and scale is RAW else f" of {scale.label(name)}"
            table |= {
                what + whose: v[:, column]
                for what, v in named.items()
                if v.ndim == 2 and not np.isnan(v[:, column]).all()
            }
        table |= {what: values for what, values in named.items() if values.ndim == 1}
        for name, levels in self.items.items():
            table |= {f"P({name} = {level})": chances for level, chances in levels.items()}
        return pd.DataFrame(table).rename_axis("component")

    @cached_property
    def criteria(self) -> Criteria:
        rows = self.setting.rows.take(self.setting.rows.counted)
        shares = normalise_logs(self._terms(rows)[0])[0]
        return Criteria.of(self.loglik, self.n_parameters, shares, rows.weights)

    @property
    def aic(self) -> float:
        return self.criteria.aic

    @property
    def adjusted_bic(self) -> float:
        return self.criteria.adjusted_bic

    @property
    def icl(self) -> float:
        return self.criteria.icl

    @property
    def entropy(self) -> float:
        return self.criteria.entropy

    def noise_probability(self, x: Data) -> Floats:
        """Each row's probability of being noise, shape (n,)."""
        return self.noise_shares(self.as_rows(x))

    def noise_shares(self, rows: Floats) -> Floats:
        """`noise_probability` of checked rows."""
        terms = self._terms(self._placed(rows))[0]
        return normalise_logs(terms)[0][:, self.n_components :].sum(axis=1)

    def for_rows(self, family: Family) -> Self:
        """The same fit, for new rows that have these standard errors, exposures or trials."""
        return replace(self, setting=replace(self.setting, known_from=family))

    @property
    def _per_row(self) -> bool:
        return self.setting.known_from is not None and self.setting.known_from.per_row

    def as_rows(self, x: Data) -> Floats:
        """See `new_rows`."""
        return checked_rows(self.setting, x)

    def _unpacked(self, table: Floats) -> Sample:
        return unpacked(self.setting, table)

    def _terms(self, rows: Sample) -> tuple[Floats, Floats]:
        """The steps' log terms, (n, k) or with noise (n, k + 1), and each row's offset."""
        said = ~np.isnan(rows.values).all(axis=1)
        priors = np.r_[self.weights * (1 - self.noise_share), self.noise_share]
        priors = priors[: self.n_components + (self.model.noise is not None)]
        terms, offsets = np.tile(np.log(priors), (len(rows), 1)), np.zeros(len(rows))
        if said.any():
            problem = Problem.of(
                self.model, self.setting.completed(rows if said.all() else rows.take(said))
            )
            terms[said], offsets[said] = problem.steps.log_joint(self.mixture).T, problem.offsets
        return terms, offsets

    def _log_densities(self, rows: Sample) -> Floats:
        terms, offsets = self._terms(replace(rows, covariates=None))
        priors = np.log(self.weights * (1 - self.noise_share))
        return terms[:, : self.n_components] - priors + offsets[:, None]

    def log_components(self, rows: Floats) -> Floats:
        return self._log_densities(self.setting.rounding(self._unpacked(rows)))

    def log_mixture(self, rows: Floats) -> Floats:
        parts = (self._terms(self.setting.rounding(self._unpacked(p))) for p in self._pieces(rows))
        return np.concatenate([normalise_logs(terms)[1] + offsets for terms, offsets in parts])

    def memberships(self, rows: Floats) -> Floats:
        return normalise_logs(self.component_terms(rows))[0]

    def component_terms(self, rows: Floats) -> Floats:
        """The logarithms (n, k) of `memberships`, up to a constant for each row."""
        return self._terms(self._placed(rows))[0][:, : self.n_components]

    def _placed(self, rows: Floats) -> Sample:
        """A value that the scale has no place for is taken as the nearest that was fitted."""
        given = self._unpacked(rows)
        if self.setting.rounding.limits is not None:
            given = self.setting.rounding(given)
        values = self._within_scales(given.values)
        if given.ranges is not None:
            is_moved = (values != given.values)[:, None]
            given = replace(given, ranges=np.where(is_moved, values[:, None], given.ranges))
        if given.bounds is None:
            return replace(given, values=values)
        scale, (lower, upper) = self.model.scales[0], given.bounds.T
        has_no_place = (upper <= scale.low) | (lower >= scale.high)
        return replace(
            given, values=values, bounds=np.where(has_no_place[:, None], values, given.bounds)
        )

    def _within_scales(self, values: Floats) -> Floats:
        for column, scale in enumerate(self.model.scales):
            allowed = scale.allows(values[:, column])
            if column in getattr(self.model, "masses", ()):
                allowed |= values[:, column] == 0
            if not allowed.all():
                own, values = self.data.values[:, column], values.copy()
                own = own[scale.allows(own)]
                nearest = (np.nanmin(own) + scale.low) / 2, np.nanmax(own)
                values[~allowed, column] = values[~allowed, column].clip(*nearest)
        return values

    def marginals(self, column: int, grid: Floats) -> Floats:
        if item := self.model.item_probabilities(self.components).get(column):
            gaps = np.abs(grid[:, None] - item[0])  # a bar of width 1 on each level
            return item[1].T[gaps.argmin(axis=1)] * (gaps.min(axis=1, keepdims=True) <= 0.5)
        values = np.full((len(grid), self.data.n_columns), np.nan)
        values[:, column] = grid
        known, knowns = self.setting.rows.known, [None]
        if known is not None:
            levels = (np.arange(_TYPICAL_KNOWNS) + 0.5) / _TYPICAL_KNOWNS
            # An error is typical on the fit's scale: in the data's units it grows with the value.
            scale = self.model.scales[0]
            known = scale.errors(self.data.values[:, 0], known)[self.setting.rows.counted]
            typical = np.quantile(known, levels if self._per_row else [0.5], method="nearest")
            knowns = [value / scale.errors(grid, 1 + 0 * grid) for value in typical]
        curves = [self._log_densities(Sample(values, np.ones(len(grid)), known=k)) for k in knowns]
        return np.exp(curves).mean(axis=0)

    @property
    def refits_quickly(self) -> bool:
        """EM drifts for thousands of steps along the ridge of a model that is not identified."""
        return not with_code(self.warnings, "not_identified")

    def refit(self, frequencies: Floats, seed: int) -> Self:
        sample = replace(self.data, weights=np.asarray(frequencies, dtype=np.float64))
        setting = replace(self.setting, sample=sample, notes=())
        if not setting.rows.counted.any():
            raise InputError("No row with a value is left to fit.")
        start = EMRun(Problem.of(self.model, setting.distinct), self.mixture)
        return self.from_run(run_em(start, ignore_progress, setting.tol, setting.max_iter), setting)

    def continued(self, rows: Sample, tol: float, max_iter: int) -> Self:
        """After more steps of EM on rows that stand for its own."""
        start = EMRun(Problem.of(self.model, rows), self.mixture)
        run = run_em(start, ignore_progress, tol, max_iter)
        return self.from_run(run, self.setting, brief=True)

    def rescored(self) -> Self:
        """A fit that was made on bins, with the log-likelihood that it has on its own rows."""
        run = EMRun.at(Problem.of(self.model, self.setting.distinct), self.mixture, self.converged)
        return self.from_run(run, self.setting, brief=True)

    def responsibilities(self, rows: Sample) -> Floats:
        """(n, k). They leave out what a row owes to noise."""
        return Problem.of(self.model, rows).responsibilities(self.mixture)

    def representative_rows(self) -> Sample:
        """Bins or a subsample of a long table, which carry the whole weight of its rows."""
        rows = self.setting.distinct
        if rows.n_columns == 1:
            return rows.binned()
        few = Problem.of(self.model, rows).thinned(self.n_components)
        return few.take(slice(None), few.weights * rows.total / few.total)

    def hiding_limits(self) -> Floats:
        """For each component the limit past which nearly all of its rows lie, or NaN."""
        rows = self.setting.distinct.binned()
        return limits_hiding(EMRun(Problem.of(self.model, rows), self.mixture))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        real = self.setting.rows.take(self.setting.rows.counted)
        real = real.take(rng.choice(len(real), n, p=real.weights / real.total))
        values = draw_like(self.model, np.c_[self.weights, self.components], real, rng)[0]
        return values.round() if self.has_whole_rows and not self.items else values

    def draw_rows(self, counts: Ints, rng: np.random.Generator) -> Floats:
        """So many rows (n, d) from each component in turn, and then from the noise."""
        known = self.setting.rows.known
        parts = [
            self.model.sample(component, np.ones(n) if known is None else rng.choice(known, n), rng)
            for component, n in zip(self.components, counts, strict=False)
        ]
        if self.model.noise is not None and len(counts) > self.n_components:
            low, high = self.model.noise
            points = rng.uniform(low, high, (counts[-1], len(low))).T
            scales: tuple[Scale, ...] = self.model.scales
            parts.append(np.transpose([s.inverse(p) for s, p in zip(scales, points, strict=True)]))
        return np.vstack(parts)

    @property
    def is_discrete(self) -> bool:
        return self.model.is_discrete

    def value_range(self, column: int) -> tuple[float, float]:
        return self.model.value_range(column)

    @property
    def is_curved(self) -> bool:
        """Whether it has normal or t components on a curved scale, whose means are pulled into the
        tail.
        """
        return self.family in ("normal", "t", "lognormal") and set(self.model.scales) != {RAW}

    @property
    def centres(self) -> Floats:
        """The means, or if `is_curved` the medians."""
        if not self.is_curved:
            return self.means
        return in_own_units(self.location_scale.moments(self.components)[0], self.model.scales)

    @property
    def has_whole_rows(self) -> bool:
        """Whether each row is scored by the probability of a whole number."""
        return self.data.bounds is None and (self.is_discrete or self.setting.rounding.step == 1)

    def plainest_scale(self, column: int) -> Scale:
        """Its own. A positive family that has none gets logarithms if its values are lopsided."""
        scale, values = self.model.scales[column], self.data.values[self.setting.rows.counted, 0]
        if self.data.n_columns > 1:
            return scale
        if scale is RAW and self.value_range(column) == (0, np.inf):
            low, high = np.quantile(values, [0.25, 0.99])
            scale = LOG if high > _LOPSIDED * max(low, self.has_whole_rows) else RAW
        if scale in (LOG, SQRT) and self.has_whole_rows and values.min() < 1:
            return scale.shifted(1.0)
        return scale

    def cutoff_probes(self) -> Floats:
        if self._per_row and self.setting.known_from is not None:
            name = self.setting.known_from.known_name
            raise InputError(f"The cut-offs differ from row to row, since each has its own {name}.")
        return self.means[:, 0]
