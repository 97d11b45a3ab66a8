"""The public entry point."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from mixcore._shared.arrays import Data
from mixcore._shared.blas import serial_blas
from mixcore._shared.cautions import Caution
from mixcore._shared.design import Design
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import counted
from mixcore._shared.sample import Sample
from mixcore._shared.tasks import Callback, ignore_progress
from mixcore._shared.validation import as_sample, require_choice, require_count, require_positive
from mixcore.finite.cautions import limit_caution
from mixcore.finite.covariates import Covariates
from mixcore.finite.em import EMRun, EMRunner
from mixcore.finite.families.regression import (
    BinomialRegression,
    NormalRegression,
    PoissonRegression,
    RegressionFamily,
    StudentRegression,
)
from mixcore.finite.problem import Problem
from mixcore.finite.search import CountSearch, SearchPlan
from mixcore.mixing import Binomial, Poisson
from mixcore.regression.result import RANDOM, RegressionFit, Setting
from mixcore.regression.table import LongTable, as_response, known_values

_RANDOM_STARTS = 12
_NARROWEST = 0.005  # a group's least residual SD, as a share of that of one regression


@serial_blas()
def regression_mixture(
    y: Data,
    predictors: Data,
    n_components: int | None = None,
    *,
    family: str | Poisson | Binomial = "normal",
    subject: Data = None,
    random: str | None = "auto",
    covariates: Data = None,
    max_components: int = 8,
    sample_weight: Data = None,
    seed: int = 0,
    tol: float = 1e-8,
    max_iter: int = 2000,
    n_starts: int = 12,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> RegressionFit:
    """Fit groups that each have their own regression of y on the predictors.

    Parameters
    ----------
    y : array_like or Series, shape (n,)
    predictors : array_like, Series or DataFrame, shape (n,) or (n, p)
        Numbers or categories. An intercept is added. A row with a missing value is left out.
    n_components : int, optional
        By default BIC chooses.
    family : {"normal", "t"}, Poisson or Binomial
        `Poisson(exposure)` has a log link, and `Binomial(trials)` a logit link.
    subject : array_like, shape (n,), optional
        All the rows of a subject belong to one group, which gives trajectory classes.
    random : {"auto", None, "intercept", "slope"}
        For normal responses with subjects: a random intercept, or also a random slope of the first
        predictor. "auto" lets BIC choose. Without random effects, subjects who differ only in their
        overall level form groups.
    covariates : DataFrame, optional
        Columns on which the groups' weights depend, by a multinomial logit.
    max_components : int
    sample_weight : array_like, shape (n,), optional
        Frequencies. Like covariates, they must be the same for all of a subject's rows.
    seed, n_starts : int
        The seed and the number of random starts, for each number of components.
    tol : float
        EM stops when the log-likelihood still to gain is estimated to be below this.
    max_iter : int
    progress : callable, optional
        Cancels the fit by raising.
    executor : concurrent.futures.Executor, optional
        Runs the starts.

    Returns
    -------
    RegressionFit
        A `Fit` with `coefficients`, `parameters`, `random`, `subjects`, `curves`, `bic` and
        `candidates`. Its groups are ordered by their response at the mean of the predictors.

    References
    ----------
    Leisch (2004), FlexMix: a general framework for finite mixture models and latent class
    regression in R. Journal of Statistical Software, 11(8).

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(0, 10, 300)
    >>> y = np.where(np.arange(300) < 90, 3 * x, 5 - x) + rng.normal(0, 0.5, 300)
    >>> fit = mc.regression_mixture(y, x)
    >>> fit.weights.round(1), fit.coefficients["estimate"][1::2].round(1).tolist()
    (array([0.7, 0.3]), [-1.0, 3.0])
    """
    runner = EMRunner(require_positive(tol, "tol"), require_count(max_iter, "max_iter"), executor)
    setting = _setting(y, predictors, family, subject, covariates, sample_weight, runner)
    models, rows = _models(setting, random), setting.units.take(setting.units.counted)
    problem, most = Problem.of(models[0], rows), require_count(max_components, "max_components")
    k = None if n_components is None else require_count(n_components, "n_components")
    if k is not None and k > len(rows):
        raise InputError(f"{len(rows)} subjects or rows are too few for {k} groups. Ask for fewer.")
    plan = SearchPlan(models[:1], [lambda _: models], n_random=_RANDOM_STARTS)
    limit = k or min(most, problem.most_components)
    search = CountSearch(problem, plan, limit, require_count(n_starts, "n_starts"), seed, runner)
    report = progress or ignore_progress
    finished, best = search.choose(report) if k is None else ([], search.fit(k, report))
    runs = {
        (count, model): run
        if search.on_few is search.on_all
        else EMRun.at(search.on_all(model), run.mixture)
        for count, tried in search.tried.items()
        for model, run in tried.items()
        if k in (None, count)
    }
    runs |= {(len(run.mixture), run.problem.model): run for run in (*finished, best)}
    fits = {
        key: RegressionFit.from_run(run, setting, starts_at_best=search.starts_at_best(key[0]))
        for key, run in runs.items()
    }
    fit = fits[len(best.mixture), best.problem.model]
    at_limit = (limit_caution(limit, most),) * (k is None and fit.n_components == limit)
    candidates = sorted(fits.values(), key=lambda each: (each.n_components, each.bic))
    return replace(fit, candidates=tuple(candidates), warnings=fit.warnings + at_limit)


def _setting(
    y: Data,
    predictors: Data,
    family: Any,
    subject: Data,
    covariates: Data,
    sample_weight: Data,
    runner: EMRunner,
) -> Setting:
    if not isinstance(family, Poisson | Binomial):
        require_choice(family, "family", ("normal", "t"))
    response, name = as_response(y)
    design = Design.of(predictors, len(response), "predictor")
    table = LongTable.of(response, design.raw(predictors), known_values(family, response), subject)
    order = table.order
    if len(order) < len(design.terms) + 3:
        raise InputError(f"Only {len(order)} rows are complete, which is too few for a regression.")
    design.require_full_rank(table.terms[order], "predictor")
    if np.ptp(response[order] / table.known[order]) == 0:
        raise InputError(f"The response '{name}' is constant, so there is nothing to explain.")
    weights = table.of_subjects(
        as_sample(np.zeros(len(response)), sample_weight).weights, "frequency"
    )
    own, notes, on_weights = table.observations(design), [], None
    if n_lost := len(response) - len(order):
        notes.append(
            Caution("rows_lost", f"Left out {counted(n_lost, 'row')} with a missing value.")
        )
    if covariates is not None:
        given = Covariates.of(covariates, len(response))
        names = ", ".join(given.design.names)
        on_weights = given._replace(values=table.of_subjects(given.values, f"covariates ({names})"))
        weights = weights * on_weights.is_known
    values = np.column_stack([own.by_subject(own.response) / own.sizes, np.arange(len(weights))])
    units = Sample(values, weights, (name, "subject"), covariates=on_weights and on_weights.values)
    centre, unit = 0.0, 1.0
    if isinstance(family, str):
        centre = float(own.response.mean())
        centred = own.response - centre
        unit = float(np.std(centred - own.terms @ np.linalg.lstsq(own.terms, centred)[0]))
        if unit < 1e-9 * centred.std():
            raise InputError(
                f"The predictors determine '{name}' exactly, so there is no residual variance."
            )
    subject_name = None if subject is None else str(getattr(subject, "name", None) or "subject")
    said = (*notes, *(on_weights.notes((name,)) if on_weights else ()))
    return Setting(
        table,
        design,
        name,
        subject_name,
        family,
        centre,
        unit,
        units,
        on_weights,
        said,
        runner.tol,
        runner.max_iter,
    )


def _models(setting: Setting, random: str | None) -> list[RegressionFamily]:
    """The first has the most random effects, since it shows best what the others make of levels."""
    own, family = (
        setting.table.observations(setting.design, setting.centre, setting.unit),
        setting.family,
    )
    if random is not None:
        require_choice(random, "random", ("auto", "intercept", "slope"))
    is_asked, repeats = random not in (None, "auto"), int(own.sizes.max())
    if is_asked and family != "normal":
        raise InputError("Random effects need a normal response.")
    if is_asked and repeats == 1:
        raise InputError(
            "Random effects need several rows for each subject, but here each subject has only one."
        )
    shared: dict[str, Any] = {"observations": own, "scales": ()}
    if isinstance(family, Poisson):
        return [PoissonRegression(family="poisson", **shared)]
    if isinstance(family, Binomial):
        return [BinomialRegression(family="binomial", **shared)]
    gaps = np.diff(np.unique(own.response))  # half of a rounding step is a floor too
    shared |= {
        "family": family,
        "log_floor": float(np.log(np.clip(gaps.min() / 2, _NARROWEST, 0.5))),
    }
    if family == "t":
        return [StudentRegression(**shared)]
    first_term = own.terms[:, min(1, own.terms.shape[1] - 1)]
    has_slopes = (first_term != own.by_observation(first_term[own.firsts])).any()
    if random == "slope" and not has_slopes:
        raise InputError("A random slope needs a first predictor that varies within a subject.")
    most = 0 if repeats == 1 else 2 if has_slopes and repeats > 2 else 1
    counts = range(most, -1, -1) if random == "auto" else [RANDOM.index(random)]
    return [NormalRegression(n_random=count, **shared) for count in counts]
