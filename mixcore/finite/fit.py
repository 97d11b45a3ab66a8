"""The public entry point."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from mixcore._shared.arrays import Data
from mixcore._shared.blas import serial_blas
from mixcore._shared.errors import InputError
from mixcore._shared.starts import as_responsibilities
from mixcore._shared.tasks import Callback, ignore_progress
from mixcore._shared.validation import (
    as_mixed_sample,
    discreteness_notes,
    require_count,
    require_positive,
)
from mixcore.finite import arguments
from mixcore.finite.covariates import Covariates
from mixcore.finite.em import EMRunner
from mixcore.finite.families.univariate import CountFamily
from mixcore.finite.mixed_space import MixedSpace, families_for, is_mixed, require_suited
from mixcore.finite.model_space import ModelSpace
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.rounding import Rounding
from mixcore.finite.selection import SearchOptions, fit_from, select
from mixcore.mixing.families import Family


@serial_blas()
def finite_mixture(
    x: Data,
    n_components: int | None = None,
    *,
    family: str | Family | Mapping[Any, str] = "normal",
    covariance: str | Sequence[str] = "auto",
    scale: str | Sequence[str | None] | None = None,
    noise: bool = False,
    labels: Data = None,
    covariates: Data = None,
    start: Data = None,
    max_components: int = 12,
    sample_weight: Data = None,
    seed: int = 0,
    tol: float = 1e-8,
    max_iter: int = 5000,
    n_starts: int = 12,
    progress: Callback | None = None,
    executor: Executor | None = None,
) -> FiniteFit:
    """Fit a finite mixture, choosing by BIC whatever is left open.

    It counts components, and a skewed population may need several. `explore` counts populations.

    Parameters
    ----------
    x : array_like, Series, DataFrame or Intervals, shape (n,) or (n, d)
        NaN is a missing cell, and its row contributes the likelihood of its other cells. An
        interval is treated as censored. Words, booleans and pandas categories are categories.
    n_components : int, optional
    family : str, Family or dict
        "normal" or "t" in any number of columns. In one column also "lognormal", "gamma",
        "weibull", "beta", "poisson" and "negative_binomial", or a family of `npmle`, which gives
        the smallest number of true values that explains the data: `Normal(se)` for known errors,
        and `StudentT(se, df)` for errors that are themselves estimates, which are first shrunk
        towards each other. With `Normal(se, extra_spread=True)` the true values also vary within
        each group. "auto" chooses among the named ones; on counts, the continuous ones are then
        scored on x ± 0.5. "categorical" and "ordinal" give latent classes. Those, "poisson" and
        "negative_binomial" take any number of columns, as independent within a component. A dict
        gives each column its own family, and the normal or t ones keep their covariance structure.
    covariance : str or list of str
        One of mclust's 14 codes, "EII" to "VVV", several of them, or "auto" for all. The letters
        say whether volume, shape and orientation are Equal, Varying or the Identity, in the data's
        units. In one column, "E" gives all components the same dispersion parameter and "V" gives
        each its own. That is the variance of a normal, but the coefficient of variation of a
        lognormal, gamma or Weibull. Past 30 columns, "auto" tries only "EEE", "VVV" and the codes
        that end in "I". With no more distinct rows than columns, it tries only those that end in
        "I".
    scale : {None, "log", "sqrt", "logit", "arcsinh", "arcsinh5", "auto"} or list of those, one a
    column
        The transformation that is applied before normal or t components are fitted. Standard errors
        are converted to that scale.
    noise : bool
        Add a uniform component over the range of the data.
    labels : array_like, shape (n,), optional
        Known classes, blank where unknown. A labelled row stays in its class, and the other rows
        may form new groups. The fit's `classes` says which component is which class.
    covariates : DataFrame, optional
        Numbers or categories on which the weights depend, by a multinomial logit. Rows with a
        missing covariate are left out. The fit then has `weight_coefficients` and `weights_at`, and
        its `weights` are the means over the rows. New rows are assigned with those means, unless
        `for_covariates` gives them their own.
    start : array_like, shape (n,) or (n, n_components), optional
        Labels or responsibilities from which to run EM, in place of the search.
    max_components : int
        The largest number of components that the search tries.
    sample_weight : array_like, shape (n,), optional
        Frequencies.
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
    FiniteFit
        A `Fit` with `family`, `covariance`, `scales`, `parameters`, `n_parameters`, `bic`, `aic`,
        `icl`, `entropy` and `candidates`. `loglik` and `logpdf` are in the data's own units, and
        for an interval they are its log-probability.

    References
    ----------
    Celeux and Govaert (1995), Gaussian parsimonious clustering models. Pattern Recognition, 28,
    781–793.

    Examples
    --------
    >>> import numpy as np
    >>> import mixcore as mc
    >>> x = np.random.default_rng(0).lognormal(3 * (np.arange(400) < 120), 0.5)
    >>> fit = mc.finite_mixture(x, scale="auto")
    >>> fit.scales, fit.covariance, fit.weights.round(1)
    (('log',), 'E', array([0.7, 0.3]))
    """
    sample = as_mixed_sample(x, sample_weight)
    tol, max_iter = require_positive(tol, "tol"), require_count(max_iter, "max_iter")
    setting = Setting(sample, None, Rounding(), (), tol, max_iter)
    if labels is not None:
        codes, classes = arguments.as_labels(labels, len(sample))
        setting = replace(setting, labels=codes if classes else None, classes=classes)
    if covariates is not None:
        setting = _with_covariates(setting, covariates)
    choices: ModelSpace | MixedSpace
    if is_mixed(family, sample):
        choices = _mixed_space(setting, family, covariance, scale, noise)
    else:
        setting, choices = _model_space(setting, family, covariance, scale, noise)
    rows = choices.rows
    runner, report = EMRunner(tol, max_iter, executor), progress or ignore_progress
    most = require_count(max_components, "max_components")
    effort = SearchOptions(most, require_count(n_starts, "n_starts"), seed, runner)
    k = None if n_components is None else require_count(n_components, "n_components")
    if k is not None and k > len(rows):
        raise InputError(f"{len(rows)} distinct rows are too few for {k} groups. Ask for fewer.")
    if (k or most) < len(setting.classes):
        raise InputError(
            f"The labels name {len(setting.classes)} classes, so {k or most} groups are too few."
        )
    if start is None:
        return _with_covariate_notes(select(setting, choices, k, effort, report))
    if k is None:
        raise InputError("If you give start, give n_components too.")
    shares = as_responsibilities(start, len(sample.values), k)
    return _with_covariate_notes(fit_from(setting, choices, shares, runner, report))


def _model_space(
    setting: Setting, family: Any, covariance: Any, scale: Any, noise: bool
) -> tuple[Setting, ModelSpace]:
    sample = setting.sample
    if isinstance(family, Family):
        setting, entry = arguments.with_known(setting, family)
        entries = [arguments.checked(entry, setting.rows)]
    else:
        entries = arguments.entries_for(family, setting.rows, scale is not None)
    if isinstance(scale, str) and scale != "auto" and len(entries) > 1:
        entries = [entry for entry in entries if entry.takes_scale]
    if len(entries) == 1 and not entries[0].takes_scale and scale not in (None, "auto"):
        raise InputError(
            f"The {entries[0].name} family cannot be combined with a transformation. Leave scale "
            "out."
        )
    if len(entries) > 1 and any(entry.name == "poisson" for entry in entries):
        setting = replace(setting, rounding=Rounding(step=1.0))
    elif (
        sample.bounds is None and setting.known_from is None and entries[0].model is not CountFamily
    ):
        setting = replace(setting, notes=discreteness_notes(sample))
    scales = arguments.scales_for(scale, setting.rows, sample.names)
    rows = setting.distinct
    if setting.known_from is None or not len(rows):
        arguments.require_variety(sample, rows)
    covariances = arguments.covariances_for(covariance, sample, rows)
    return setting, ModelSpace(rows, entries, covariances, scales, [bool(noise)])


def _mixed_space(
    setting: Setting, family: Any, covariance: Any, scale: Any, noise: bool
) -> MixedSpace:
    families = families_for(family, setting.sample)
    require_suited(setting.sample, families)
    if noise:
        raise InputError(
            "Uniform noise can be added only when all the columns are measurements with the same "
            "family."
        )
    if len(setting.distinct) < 2:
        raise InputError("All the rows are the same, so there is nothing to fit.")
    return MixedSpace(setting.distinct, families, covariance, scale)


def _with_covariates(setting: Setting, columns: Data) -> Setting:
    if setting.labels is not None:
        raise InputError("Give known labels or covariates, not both.")
    covariates = Covariates.of(columns, len(setting.sample))
    sample = replace(setting.sample, weights=setting.sample.weights * covariates.is_known)
    return replace(setting, sample=sample, covariates=covariates)


def _with_covariate_notes(fit: FiniteFit) -> FiniteFit:
    if (covariates := fit.setting.covariates) is None:
        return fit
    separation = covariates.separation(fit.mixture[:, 1 : -fit.components.shape[1]])
    return replace(fit, warnings=(*fit.warnings, *covariates.notes(fit.data.names), *separation))
