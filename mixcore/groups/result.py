"""A fit whose components are populations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy
from scipy.special import stdtr, stdtrit

from mixcore._shared.arrays import Bools, Data, Floats, Ints
from mixcore._shared.numerics import normalise_logs, safe_log
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.scales import Scale, in_own_units
from mixcore.finite.new_rows import cells_of
from mixcore.finite.result import FiniteFit
from mixcore.groups.coarsening import Coarsening
from mixcore.groups.density import MixtureDensity, axes_of, pooled
from mixcore.groups.latent_trait import ClassEvidence
from mixcore.groups.merging import Group
from mixcore.groups.outliers import outlying_rows
from mixcore.groups.summary import describe
from mixcore.groups.treatment import Treatment

_MATCHED_ROWS = 500

Evidence = Literal["one", "overlapping", "separate"]


class RunnerUp(NamedTuple):
    """Another reading that the data allow."""

    weights: Floats
    centres: Floats
    if_normal: bool  # it counts normal components, with no valley between them


class SearchRecord(NamedTuple):
    """How `explore` was run, so that it can be run again on other rows or at another count."""

    options: Any = None  # of the search for mixtures
    scale: Any = "auto"
    literal: bool = False
    types: Any = None
    first: "GroupFit | None" = None  # the search's own groups, if others are suggested


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GroupFit(Fit):
    """The populations in a table. Its components are the groups.

    Attributes
    ----------
    evidence : {"one", "overlapping", "separate"}
        One population explains the data; several are likelier, if their shape is as assumed; or
        the data themselves thin out between every two groups.
    summary : str
        The answer in sentences.
    model : FiniteFit
        The mixture beneath, which leaves out a pile that is a group.
    members : tuple of tuple of int
        Each group's components in `model`. A pile has none.
    outliers : ndarray
        The positions of lone far rows. `weights` and `posterior` leave out what only they need.
    separation : float
        The least distance between two groups, in their standard deviations. 0 for one group.
    treatments : dict
        How each column was modelled, in words.
    choices : tuple
        What the user has asked for, in order: ("count", k), ("merge", a, b) or ("split", group).
    suggested : GroupFit
        The answer before those choices.
    """

    evidence: Evidence
    model: FiniteFit
    members: tuple[Group, ...]
    separation: float
    recording: Coarsening
    rival: RunnerUp | None = None
    treatment: Treatment | None = None  # if some column is not a plain measurement
    classes: ClassEvidence | None = None  # if the items were searched for latent classes
    search: SearchRecord = SearchRecord()  # noqa: RUF009  (it is a tuple)
    choices: tuple[tuple[Any, ...], ...] = ()
    suggestion: "GroupFit | None" = None  # the fit that the first choice was made on

    allows_missing: ClassVar[bool] = True
    allows_intervals: ClassVar[bool] = True

    @classmethod
    def of(cls, sample: Sample, model: FiniteFit, members: Sequence[Group], **rest: Any) -> Self:
        """`rest` gives the attributes that the model does not decide."""
        weights = np.array([model.weights[list(group)].sum() for group in members])
        sums = [model.weights[list(group)] @ model.means[list(group)] for group in members]
        means, weights = np.array(sums) / weights[:, None], weights / weights.sum()
        pile, in_pile = rest["recording"].pile, 0.0
        if pile is not None:
            counted = sample.weights @ ~np.isnan(sample.values[:, 0])
            piled = float(sample.weights @ (sample.values[:, 0] == pile))
            share, members = piled / counted, [(), *members]
            weights, means = np.r_[share, (1 - share) * weights], np.vstack([[pile], means])
            in_pile = float(np.array([piled, counted - piled]) @ safe_log(np.r_[share, 1 - share]))
        order = np.lexsort(means.T[::-1])
        return cls(
            weights=weights[order],
            means=means[order],
            loglik=model.loglik + in_pile,
            converged=model.converged,
            n_iter=model.n_iter,
            history=model.history + in_pile,
            data=sample,
            model=model,
            members=tuple(members[j] for j in order),
            **rest,
        )

    def with_count(self, k: int) -> "GroupFit":
        """Our best grouping with k groups. Earlier merges and splits are dropped."""
        return _steering().with_count(self, k)

    def merge(self, a: int, b: int) -> "GroupFit":
        """With these two groups, counted from 0, as one. The others stay as they were."""
        return _steering().merge(self, a, b)

    def split(self, group: int) -> "GroupFit":
        """With this group, counted from 0, in two. The others stay as they were."""
        return _steering().split(self, group)

    @property
    def suggested(self) -> "GroupFit":
        return self.suggestion or self

    def agreement_at(self, k: int) -> float:
        """How well varied models agree on the grouping with k groups, from 0 to 1.

        NaN for one group, one column or latent classes, where there is one model at each count.
        """
        suggested = self.suggested
        return (suggested.search.first or suggested).counts.agreement(k)

    @cached_property
    def counts(self) -> Any:
        return _steering().Counts(self)

    @cached_property
    def summary(self) -> str:
        return " ".join(describe(self))

    @property
    def treatments(self) -> dict[str, str]:
        limits, said = self.model.setting.rounding.limits, {}
        for j, name in enumerate(self.data.names):
            family = "normal" if self.treatment is None else self.treatment.families[j]
            said[name] = {"normal": "measurement", "categorical": "categories"}.get(
                family, "ordered categories"
            )
            if self.treatment is not None and j in self.treatment.masses:
                said[name] += " with a point mass at 0"
            elif limits is not None and np.isfinite(limits[:, j]).any():
                ends = zip(("a floor", "a ceiling"), np.isfinite(limits[:, j]), strict=True)
                said[name] += " with " + " and ".join(end for end, is_there in ends if is_there)
        return said

    @property
    def kept(self) -> dict[str, Any]:
        """What a refit, or another description of the same groups, takes over."""
        names = ("evidence", "separation", "recording", "treatment", "classes")
        return {name: getattr(self, name) for name in names}

    def as_rows(self, x: Data) -> Floats:
        return cells_of(self.data, x)

    def unseen_categories(self, x: Data) -> tuple[str, ...]:
        """A note for each column in which new rows hold a category that counts as missing."""
        return self.model.unseen_categories(x)

    @cached_property
    def outliers(self) -> Ints:
        return np.flatnonzero(outlying_rows(self.model, self._components))

    @property
    def searched(self) -> "GroupFit":
        """The fit in the directions where the groups were looked for: usually the columns."""
        return self

    @property
    def basis(self) -> Floats:
        """Those directions (d, m), for the columns on `scales`."""
        return np.eye(self.data.n_columns)

    @cached_property
    def density(self) -> MixtureDensity:
        return MixtureDensity(self.model)

    @property
    def terrain(self) -> MixtureDensity:
        """An earlier name of `density`."""
        return self.density

    @property
    def fitted_scales(self) -> tuple[Scale, ...]:
        """Those that normal and t components are on. Other families need none."""
        return self.model.model.scales

    @property
    def scales(self) -> tuple[Scale, ...]:
        """For each column, the one on which the groups look most like bells."""
        return axes_of(self.model.model)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each group's mean (k, d) and covariance (k, d, d) on `scales`. A pile's are NaN and 0."""
        d, parts = self.data.n_columns, self.density.moments
        groups = [
            pooled(*(part[list(group)] for part in parts))[1:]
            if group
            else (np.full(d, np.nan), np.zeros((d, d)))
            for group in self.members
        ]
        return np.array([mean for mean, _ in groups]), np.array([spread for _, spread in groups])

    @property
    def within_covariance(self) -> Floats:
        """(d, d) on `scales`: that of the rows about their own group's mean."""
        weights = self.weights * [bool(group) for group in self.members]
        return np.tensordot(weights / weights.sum(), self.moments[1], 1)

    @property
    def centres(self) -> Floats:
        """Each group's medians. For counts and items, the mean."""
        if self.is_discrete:
            return self.means
        middles = self.quantiles(0.5)
        is_item = np.isin(
            np.arange(self.data.n_columns), self.treatment.items if self.treatment else ()
        )
        return np.where(np.isnan(middles) | is_item, self.means, middles)

    def quantiles(self, level: float) -> Floats:
        """(k, d) in the data's units, with each component as a bell on `scales`. NaN for a pile."""
        df, found = self.model.df, np.full((self.n_components, self.data.n_columns), np.nan)
        for j, group in enumerate(self.members):
            if group:
                weights, centres, covariances = (p[list(group)] for p in self.density.moments)
                spreads = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
                own = centres + spreads * stdtrit(df, level)
                grid = np.linspace(own.min(axis=0), own.max(axis=0), 201)
                below = weights @ stdtr(df, (grid[:, None] - centres) / spreads) / weights.sum()
                found[j] = [np.interp(level, *line) for line in zip(below.T, grid.T, strict=True)]
        return in_own_units(found, self.scales)

    @property
    def _components(self) -> list[int]:
        return sorted(sum(self.members, ()))

    @property
    def _pile_share(self) -> float:
        return float(self.weights[self.members.index(())]) if () in self.members else 0.0

    def _in_pile(self, rows: Floats) -> Bools:
        pile = self.recording.pile
        return np.zeros(len(rows), dtype=bool) if pile is None else (rows == pile).all(axis=1)

    def _gathered(self, parts: Floats) -> Floats:
        """Sums (n, groups) of columns (n, components)."""
        return np.column_stack([parts[:, list(group)].sum(axis=1) for group in self.members])

    def log_components(self, rows: Floats) -> Floats:
        terms, piled = self.model.log_joint(rows), self._in_pile(rows)
        columns = [
            normalise_logs(terms[:, list(group)])[1] - np.log(self.model.weights[list(group)].sum())
            if group
            else np.where(np.isnan(rows[:, 0]), 0.0, -np.inf)
            for group in self.members
        ]
        on_pile = np.where([bool(group) for group in self.members], -np.inf, 0.0)
        return np.where(piled[:, None], on_pile, np.column_stack(columns))

    def log_mixture(self, rows: Floats) -> Floats:
        logs = self.model.log_mixture(rows)
        if self.recording.pile is None:
            return logs
        logs = logs + np.log1p(-self._pile_share) * ~np.isnan(rows[:, 0])
        return np.where(self._in_pile(rows), np.log(self._pile_share), logs)

    def memberships(self, rows: Floats) -> Floats:
        terms = self.model.component_terms(rows)
        terms[:, np.setdiff1d(np.arange(terms.shape[1]), self._components)] = -np.inf
        shares = self._gathered(normalise_logs(terms)[0])
        if self.recording.pile is not None:
            shares[self._in_pile(rows)] = [not group for group in self.members]
            shares[np.isnan(rows[:, 0])] = self.weights
        return shares

    def marginals(self, column: int, grid: Floats) -> Floats:
        """A pile has no density, and gives zeros."""
        weights = self.model.weights
        curves = self._gathered(self.model.marginals(column, grid) * weights)
        return curves / self._gathered(weights[None]).clip(1e-300)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        recording, n_piled = self.recording, rng.binomial(n, self._pile_share)
        rows = self.model.draw(n - n_piled, rng)
        if recording.floor is not None:
            rows = np.maximum(rows, recording.floor)
        if recording.ceiling is not None:
            rows = np.minimum(rows, recording.ceiling)
        if (limits := self.model.setting.rounding.limits) is not None:
            own = self.data.values
            rows = np.where(rows <= limits[0], np.nanmin(own, axis=0), rows)
            rows = np.where(rows >= limits[1], np.nanmax(own, axis=0), rows)
        return np.vstack([rows, np.full((n_piled, rows.shape[1]), recording.pile or 0.0)])

    def refit(self, frequencies: Floats, seed: int) -> Self:
        sample = replace(self.data, weights=np.asarray(frequencies, dtype=np.float64))
        model = self.model.refit(sample.weights * ~self._in_pile(sample.values), seed)
        # Components may have changed places, so each follows the one that it now most resembles.
        rows = self.model.own_rows()[:: 1 + len(sample) // _MATCHED_ROWS]
        origins = matched(model.memberships(rows).T @ self.model.memberships(rows))
        members = [tuple(np.flatnonzero(np.isin(origins, g)).tolist()) for g in self.members if g]
        return self.of(sample, model, members, warnings=(), **self.kept)

    @property
    def is_discrete(self) -> bool:
        return self.model.is_discrete

    def value_range(self, column: int) -> tuple[float, float]:
        return self.model.value_range(column)

    def plainest_scale(self, column: int) -> Scale:
        return self.model.plainest_scale(column)

    def cutoff_probes(self) -> Floats:
        return self.model.means[self._components, 0]


def matched(scores: Floats) -> Ints:
    """For each row its own column, so that the scores add up to most."""
    return scipy.optimize.linear_sum_assignment(scores.clip(-1e6), maximize=True)[1]


def _steering() -> Any:
    return import_module("mixcore.groups.steering")  # which builds on this module
