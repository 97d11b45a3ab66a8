"""Comparing fits: how well each predicts held-out rows, and how far their groupings agree."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from mixcore._shared.arrays import Bools, Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import weighted_moments
from mixcore._shared.phrases import listed
from mixcore._shared.results import Fit
from mixcore._shared.sample import Sample
from mixcore._shared.scales import scale_named
from mixcore._shared.tasks import Callback, run_tasks, stage
from mixcore.finite import FiniteFit, finite_mixture
from mixcore.inference.folds import distinct_rows, refit_on, split, thin
from mixcore.logconcave import logconcave_mixture

N_FOLDS = 5
SKEW_ROWS = {1: 5000, 2: 1000, 3: 600, 4: 300}  # by the number of columns
_ROWS_IN_MANY_COLUMNS = 2000  # where there is no log-concave rival
_HEAVY_DF = 10
_PLAIN_BIC = 10.0


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The log-density of each held-out row under the fit to the other folds."""

    scores: Floats
    frequencies: Floats

    @property
    def mean(self) -> float:
        return float(np.average(self.scores, weights=self.frequencies))

    @property
    def standard_error(self) -> float:
        variance = np.average((self.scores - self.mean) ** 2, weights=self.frequencies)
        return float(np.sqrt(variance / max(self.frequencies.sum() - 1, 1)))

    def minus(self, other: "HeldOut") -> "HeldOut":
        """Row by row, for two fits that were scored on the same rows and folds."""
        return replace(self, scores=self.scores - other.scores)


def held_out(
    fit: Fit,
    *,
    seed: int = 0,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> HeldOut:
    """Cross-validate a fit's model. The folds depend only on the rows and the seed.

    The number of groups and δ stay as they are, and each fold's fit starts from `fit`. Each
    density is blended with one row's worth of a wide Cauchy, so that a stray row cannot decide.
    """
    rows, frequencies = distinct_rows(fit)
    folds = split(frequencies, N_FOLDS, seed)
    task = partial(_score_fold, fit, rows, frequencies, seed)
    scores = run_tasks(
        task, list(folds), executor=executor, progress=progress, message="Predicting held-out rows"
    )
    stray, total = _wide_log_density(fit.data, rows, frequencies), frequencies.sum()
    blend = np.logaddexp(np.concatenate(scores) + np.log(total), stray[np.nonzero(folds)[1]])
    return HeldOut(blend - np.log1p(total), folds[folds > 0])


def _wide_log_density(data: Sample, rows: Ints, frequencies: Floats) -> Floats:
    """Of a Cauchy distribution in each column; for an interval, its log-probability."""
    x = data.values[rows]
    mean, covariance = weighted_moments(np.nan_to_num(x), frequencies)
    scales = np.sqrt(covariance.diagonal()).clip(1e-150)
    logs = -np.nansum(np.log(np.pi * scales) + np.log1p(((x - mean) / scales) ** 2), axis=1)
    if data.bounds is not None:
        lower, upper = np.arctan((data.bounds[rows] - mean) / scales).T
        logs[upper > lower] = np.log((upper - lower)[upper > lower] / np.pi)
    return logs


def _score_fold(
    fit: Fit, rows: Ints, frequencies: Floats, seed: int, held: Floats, report: Callback
) -> Floats:
    trained = refit_on(fit, rows, np.where(held < frequencies, frequencies - held, 0.0), seed)
    return trained.held_out_logpdf(fit.own_rows()[rows[held > 0]])


@dataclass(frozen=True)
class SkewCheck:
    """The mixture's held-out log-likelihood per row, less that of the best single population."""

    advantage: float
    standard_error: float
    n_rows: int
    rival: str

    @property
    def skew_suffices(self) -> bool:
        return self.advantage <= self.standard_error


class SingleDensity(NamedTuple):
    """One population's scores, on a limited number of a fit's rows."""

    sample: Sample
    held_out: HeldOut
    description: str


def single_density(
    fit: Fit, *, progress: Callback | None = None, executor: Executor | None = None
) -> SingleDensity | None:
    """The better of a log-concave density and of Student's t on the scales that suit it.

    The first has any skew but light tails. The second covers the lognormal and heavy tails. The
    result depends only on the fit's rows, which must be complete and exact.
    """
    rows, frequencies = distinct_rows(fit)
    d = fit.data.n_columns
    frequencies = thin(frequencies, SKEW_ROWS.get(d, _ROWS_IN_MANY_COLUMNS), seed=0)
    x, frequencies = fit.data.values[rows[frequencies > 0]], frequencies[frequencies > 0]
    bell = _lone_bell(x, frequencies)
    singles: dict[str, Fit] = {} if bell is None else {_described(bell): bell}
    if d in SKEW_ROWS:
        singles["one log-concave density, which has a single peak,"] = logconcave_mixture(
            x, 1, sample_weight=frequencies, progress=stage(progress, 0, 0.2)
        )
    report = stage(progress, 0.2, 1)
    scored = (
        SingleDensity(single.data, held_out(single, progress=report, executor=executor), name)
        for name, single in singles.items()
    )
    return max(scored, key=lambda rival: rival.held_out.mean, default=None)


def _lone_bell(x: Floats, frequencies: Floats) -> FiniteFit | None:
    """None if two are plainly better: on the right scale, one bell can beat real groups on none."""
    model: Any = {"family": "t", "sample_weight": frequencies, "n_starts": 4, "tol": 1e-3}
    shared = "E" if x.shape[1] == 1 else "EEE"
    one = finite_mixture(x, 1, covariance=shared, scale="auto", **model)
    try:
        two = finite_mixture(x, 2, covariance=shared, scale=list(one.scales), **model)
    except InputError:  # too few distinct rows
        return one
    return one if one.bic < two.bic + _PLAIN_BIC else None


def _described(bell: FiniteFit) -> str:
    shape = "heavy-tailed" if bell.df < _HEAVY_DF else "normal"
    titles = [scale_named(name).title for name in dict.fromkeys(bell.scales) if name]
    return f"one {shape} population{' on ' + listed(titles) if titles else ''}"


def skew_check(
    fit: Fit,
    rival: SingleDensity | None = None,
    *,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> SkewCheck:
    """Does one population predict as well? Fits to the same rows can share a `rival`."""
    rival = rival or single_density(fit, progress=progress, executor=executor)
    if rival is None:
        raise InputError(
            "No single distribution fits these rows well enough to be compared with the mixture."
        )
    mixture = held_out(replace(fit, data=rival.sample), progress=progress, executor=executor)
    gap = mixture.minus(rival.held_out)
    return SkewCheck(gap.mean, gap.standard_error, round(rival.sample.total), rival.description)


def unmatched(first: Ints, second: Ints, frequencies: Floats) -> Bools:
    """The rows on which two labellings differ, once their labels are paired as well as can be."""
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), frequencies)
    paired = np.zeros(table.shape, dtype=bool)
    paired[scipy.optimize.linear_sum_assignment(-table)] = True
    return ~paired[first, second]
