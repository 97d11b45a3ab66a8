"""A fitted mixture of regressions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from scipy.special import ndtr

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.categories import as_frame
from mixcore._shared.criteria import Criteria
from mixcore._shared.design import Design
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import normalise_logs
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import ignore_progress
from mixcore.finite.cautions import cautions
from mixcore.finite.covariates import Covariates
from mixcore.finite.criteria import bic
from mixcore.finite.em import EMRun, run_em
from mixcore.finite.families.regression import NormalRegression, RegressionFamily
from mixcore.finite.problem import Problem
from mixcore.regression.information import covariances
from mixcore.regression.table import LongTable, as_response, known_values

if TYPE_CHECKING:
    import pandas as pd

RANDOM = (None, "intercept", "slope")  # by the number of random effects
_Z = 1.959964


@dataclass(frozen=True, eq=False)
class Setting:
    """What all the fits of one call have in common."""

    table: LongTable
    design: Design
    response_name: str
    subject_name: str | None  # None if every row is its own subject
    family: Any  # as it was given
    centre: float  # a continuous response is fitted less this,
    unit: float  # and in these units
    units: Sample  # a row for each subject: its mean response, and its number
    covariates: Covariates | None
    notes: tuple[str, ...]
    tol: float
    max_iter: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressionFit(Fit):
    """A mixture of k regressions. BIC and the bootstrap count subjects.

    `posterior`, `predict` and `logpdf` take a table with the response and the predictors, by name
    or in that order, and give a result for each of its rows. With no table, they use the fitted
    one. Rows share their result if the table has the subject's column, or is the fitted one.

    Attributes
    ----------
    means : ndarray, shape (k, 1)
        Each group's expected response, rate or probability at the mean of the predictors.
    coefficients : DataFrame
        `group`, `term`, `estimate`, `se`, `lower`, `upper` and `p_value`.
    parameters : DataFrame
        A row for each group: its weight, residual SD and the SDs of its random effects.
    random : {None, "intercept", "slope"}
    subjects : DataFrame
        Each subject's probability of each group.
    bic : float
    candidates : tuple of RegressionFit
        Every model that was tried, by count and then BIC.
    """

    bic: float
    criterion: float
    n_parameters: int
    candidates: tuple["RegressionFit", ...] = ()
    starts_at_best: tuple[int, int] | None = None
    model: RegressionFamily
    mixture: Floats
    setting: Setting

    @classmethod
    def from_run(cls, run: EMRun, setting: Setting, **more: Any) -> Self:
        model, rows = cast(RegressionFamily, run.problem.model), run.problem.rows
        means = model.describe(run.components)[0] * setting.unit + setting.centre
        order = np.argsort(means[:, 0], kind="stable")
        n_observations = rows.weights @ model.observations.sizes[rows.values[:, -1].astype(int)]
        history = run.history + run.problem.offset - n_observations * np.log(setting.unit)
        coefficients = run.mixture[order, 1 : run.problem.weights.width]
        separation = setting.covariates.separation(coefficients) if setting.covariates else ()
        return cls(
            weights=run.mixture[order, 0],
            means=means[order],
            loglik=float(history[-1]),
            converged=run.converged,
            n_iter=len(history),
            history=history,
            warnings=setting.notes + cautions(run, order) + separation,
            data=setting.units,
            bic=bic(float(history[-1]), run.n_parameters, rows.total),
            criterion=run.criterion + 2 * n_observations * np.log(setting.unit),
            n_parameters=run.n_parameters,
            model=model,
            mixture=run.mixture[order],
            setting=setting,
            **more,
        )

    @property
    def family(self) -> str:
        return self.model.family

    @property
    def random(self) -> str | None:
        return RANDOM[self.model.n_random] if isinstance(self.model, NormalRegression) else None

    @cached_property
    def _problem(self) -> Problem:
        return Problem.of(self.model, self.data)

    @property
    def components(self) -> Floats:
        return self._problem.components(self.mixture)

    @cached_property
    def _log_joint(self) -> Floats:
        """(subjects, k), in the response's own units."""
        jacobians = self.model.observations.sizes * np.log(self.setting.unit)
        return (self._problem.steps.log_joint(self.mixture) + self._problem.offsets - jacobians).T

    @cached_property
    def criteria(self) -> Criteria:
        shares = normalise_logs(self._log_joint)[0]
        return Criteria.of(self.loglik, self.n_parameters, shares, self.data.weights)

    @cached_property
    def _covariances(self) -> Floats:
        """(k, p, p), of the coefficients as they are fitted."""
        n_free, p = self.components.shape[1] - (self.family == "t"), self.model.n_terms
        problem = Problem.of(self.model, self.data.take(self.data.counted))
        return covariances(problem, self.mixture, n_free)[:, :p, :p]

    @property
    def raw_coefficients(self) -> Floats:
        """(k, p), in the columns' own units."""
        setting, p = self.setting, self.model.n_terms
        own = self.components[:, :p] @ setting.design.to_raw.T
        return own * setting.unit + setting.centre * np.eye(1, p)

    @cached_property
    def coefficients(self) -> "pd.DataFrame":
        import pandas as pd  # the library loads without it

        setting, p = self.setting, self.model.n_terms
        to_raw, estimates = setting.design.to_raw * setting.unit, self.raw_coefficients.ravel()
        variances = (to_raw @ self._covariances @ to_raw.T).diagonal(axis1=1, axis2=2).ravel()
        errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        return pd.DataFrame(
            {
                "group": np.repeat(np.arange(self.n_components), p),
                "term": ["intercept", *setting.design.terms] * self.n_components,
                "estimate": estimates,
                "se": errors,
                "lower": estimates - _Z * errors,
                "upper": estimates + _Z * errors,
                "p_value": 2 * ndtr(-np.abs(estimates / errors)),
            }
        )

    @cached_property
    def parameters(self) -> "pd.DataFrame":
        import pandas as pd

        table: dict[str, Any] = {"weight": self.weights}
        if not self.is_discrete:
            name = "residual scale" if self.family == "t" else "residual SD"
            table[name] = np.exp(self.components[:, self.model.n_terms]) * self.setting.unit
        if self.family == "t":
            table["df"] = self.model.degrees_of_freedom(self.components)
        if isinstance(self.model, NormalRegression) and (q := self.model.n_random):
            factors = self.setting.design.to_raw[:q, :q] @ self.model.random_factors(
                self.components
            )
            spreads = np.linalg.norm(factors, axis=2).T * self.setting.unit
            table |= zip(("SD of the intercept", "SD of the slope"), spreads, strict=False)
        return pd.DataFrame(table).rename_axis("group")

    @property
    def subjects(self) -> "pd.DataFrame":
        import pandas as pd

        index = pd.Index(self.setting.table.subjects, name=self.setting.subject_name or "row")
        return pd.DataFrame(normalise_logs(self._log_joint)[0], index)

    @property
    def weight_coefficients(self) -> "pd.DataFrame":
        """With `covariates`: the log odds of each group against the first."""
        if self.setting.covariates is None:
            raise InputError("This fit has no covariates.")
        return self.setting.covariates.table(self.mixture[:, 1 : self._problem.weights.width])

    def curves(self, predictors: Data) -> tuple[Floats, Floats, Floats]:
        """Each group's expected response, rate or probability (n, k), and its 95% limits."""
        return self.curves_at(self.setting.design.raw(predictors))

    def curves_at(self, raw_terms: Floats) -> tuple[Floats, Floats, Floats]:
        terms = self.setting.design.standardised(raw_terms)
        linear = terms @ self.components[:, : self.model.n_terms].T
        errors = np.sqrt(np.einsum("ia,jab,ib->ij", terms, self._covariances, terms).clip(0))
        mean, lower, upper = (
            self.model.mean(linear + side * _Z * errors) * self.setting.unit + self.setting.centre
            for side in (0, -1, 1)
        )
        return mean, lower, upper

    def posterior(self, x: Data = None) -> Floats:
        terms, owners = self._terms_of(x)
        return np.vstack([normalise_logs(terms)[0], self.weights])[owners]

    def predict(self, x: Data = None) -> Ints:
        return self.posterior(x).argmax(axis=1)

    def logpdf(self, x: Data = None) -> Floats:
        """Of the response given the predictors. A subject's is shared evenly among its rows."""
        terms, owners = self._terms_of(x)
        return np.r_[normalise_logs(terms)[1] / np.bincount(owners[owners >= 0]), 0.0][owners]

    def for_rows(self, family: Any) -> Self:
        """The same fit, for new rows that have these exposures or trials."""
        return replace(self, setting=replace(self.setting, family=family))

    def _terms_of(self, x: Data) -> tuple[Floats, Ints]:
        """The log joint densities of the subjects, and each row's subject or -1."""
        setting, own = self.setting, self.setting.table
        if x is None:
            return self._log_joint, own.owners
        frame = as_frame(x).rename(columns=str)
        subject = frame.get(setting.subject_name)
        if {setting.response_name, *setting.design.names} <= set(frame.columns):
            response, terms = (
                as_response(frame[setting.response_name])[0],
                setting.design.raw(frame),
            )
        else:
            response, terms = (
                as_response(frame.iloc[:, 0])[0],
                setting.design.raw(frame.iloc[:, 1:]),
            )
        if np.array_equal(np.c_[response, terms], np.c_[own.response, own.terms], equal_nan=True):
            return self._log_joint, own.owners
        table = LongTable.of(response, terms, known_values(setting.family, response), subject)
        if not len(table.subjects):
            return np.empty((0, self.n_components)), table.owners
        observations = table.observations(setting.design, setting.centre, setting.unit)
        data, offsets = self.model.prepared(observations)
        logs = (
            self.model.log_density(data, self.components)
            + offsets
            - observations.sizes * np.log(setting.unit)
        )
        return logs.T + np.log(self.weights), table.owners

    # For the bootstrap and the like, a checked row is a fitted subject.

    def own_rows(self) -> Floats:
        return self.data.values

    def without_covariates(self, rows: Floats) -> Floats:
        """A blank in place of a subject's mean says that its covariates are not known."""
        return rows if self.setting.covariates is None else rows + np.array([np.nan, 0.0])

    def log_joint(self, rows: Floats) -> Floats:
        own, is_bare = self._log_joint[rows[:, -1].astype(int)], np.isnan(rows[:, :1])
        return np.where(is_bare, self.log_components(rows) + np.log(self.weights), own)

    def log_components(self, rows: Floats) -> Floats:
        weights = self._problem.weights
        priors = weights.log_prior(self.mixture[:, : weights.width]).T
        return (self._log_joint - priors)[rows[:, -1].astype(int)]

    def marginals(self, column: int, grid: Floats) -> Floats:
        """Of the response, from draws at the fitted predictors."""
        rng, edges = np.random.default_rng(0), np.linspace(grid.min(), grid.max() + 1e-300, 41)
        drawn = [
            self._in_own_units(self.model.sample(own, np.ones(2000), rng))[:, 0]
            for own in self.components
        ]
        heights = [np.histogram(values, edges)[0] / 2000 / np.diff(edges) for values in drawn]
        return np.transpose([np.interp(grid, (edges[1:] + edges[:-1]) / 2, own) for own in heights])

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """The response, and then the terms of a fitted row."""
        parts = zip(self.components, self._shared_out(n, rng), strict=True)
        return self._in_own_units(
            np.vstack([self.model.sample(own, np.ones(size), rng) for own, size in parts])
        )

    def _in_own_units(self, rows: Floats) -> Floats:
        setting, design = self.setting, self.setting.design
        return rows * np.r_[setting.unit, design.spread] + np.r_[setting.centre, design.centre]

    def refit(self, frequencies: Floats, seed: int) -> Self:
        units = replace(self.data, weights=np.asarray(frequencies, dtype=np.float64))
        start = EMRun(Problem.of(self.model, units.take(units.counted)), self.mixture)
        run = run_em(start, ignore_progress, self.setting.tol, self.setting.max_iter)
        return self.from_run(run, replace(self.setting, units=units, notes=()))

    @property
    def is_discrete(self) -> bool:
        return self.model.is_discrete

    def cutoff_probes(self) -> Floats:
        raise InputError("A mixture of regressions has no cut-offs: they depend on the predictors.")
