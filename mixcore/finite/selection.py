"""Running the search for a set of choices, and turning its runs into fits."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.tasks import Callback, stage
from mixcore.finite.cautions import limit_caution, passed_over_caution, spike_caution
from mixcore.finite.em import EMRun, EMRunner
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.mixed_space import MixedSpace
from mixcore.finite.model_space import ModelSpace
from mixcore.finite.problem import Problem
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.search import CountSearch, Rungs, SearchPlan
from mixcore.finite.weights import CONSTANT

_STARTS = 12
_TOL_PER_ROW = 1e-6  # on bins, whose maximum is only near that of the rows


class SearchOptions(NamedTuple):
    max_components: int
    n_starts: int
    seed: int
    runner: EMRunner


def begin_search(
    choices: ModelSpace | MixedSpace, k: int | None, effort: SearchOptions
) -> CountSearch:
    """A long column is searched on bins, which keep all of its weight."""
    plan, rows, runner = choices.plan(), choices.rows.binned(), effort.runner
    if rows is not choices.rows:
        runner = replace(runner, tol=max(runner.tol, 1e-3 * _TOL_PER_ROW * rows.total))
    problems = [Problem.of(model, rows) for model in plan.initial_models]
    supported = max(problem.most_components for problem in problems)
    limit = (
        min(effort.max_components, supported) if k is None else max(k, min(k + (k > 1), supported))
    )
    return CountSearch(problems[0], plan, limit, effort.n_starts, effort.seed, runner)


def select(
    setting: Setting,
    choices: ModelSpace | MixedSpace,
    k: int | None,
    effort: SearchOptions,
    report: Callback,
    rungs: Rungs | None = None,
) -> FiniteFit:
    """The best fit by BIC, with every model that was tried as its candidates.

    `rungs` are as for `CountSearch.fit`.
    """
    search, part = begin_search(choices, k, effort), stage(report, 0.0, 0.85)
    if k is None:
        finished, best = search.choose(part)
    else:
        finished = [best := search.fit(k, part, rungs)]
    rows = choices.rows

    @cache
    def on_rows(model: object) -> Problem:
        own = search.on_all(model)
        return own if own.rows is rows else Problem.of(own.model, rows)

    runs = {
        (len(r.mixture), r.problem.model): r for n in search.tried for r in search.tried[n].values()
    }
    if search.on_few(best.problem.model).rows is not rows:  # each needs a pass over all the rows
        spec = choices.spec(best.problem.model)._replace(covariance="")
        runs = {
            key: r
            for key, r in runs.items()
            if choices.spec(key[1])._replace(covariance="") == spec
        }
    runs |= {(len(run.mixture), run.problem.model): run for run in finished}
    chosen = (
        effort.runner.finish(on_rows(best.problem.model), best, stage(report, 0.85, 1.0))
        if best.problem.rows is not rows
        else best
    )
    candidates = [
        FiniteFit.from_run(
            chosen if run is best else _scored(run, on_rows(model)),
            setting,
            brief=run not in finished,
            starts_at_best=search.starts_at_best(count),
        )
        for (count, model), run in runs.items()
        if k in (None, count) and count >= len(setting.classes)
    ]
    candidates.sort(key=lambda fit: (fit.n_components, fit.bic))
    fit = next(
        f
        for f in candidates
        if (f.n_components, f.model) == (len(best.mixture), best.problem.model)
    )
    warnings = fit.warnings + _doubtful_spike(chosen, best, choices, effort.runner)
    if k is None and fit.n_components == search.limit:
        warnings += (limit_caution(search.limit, effort.max_components),)
    lowest = min(candidates, key=lambda candidate: candidate.bic)
    if lowest.bic < fit.bic - 1 and lowest.n_components != fit.n_components:
        warnings += (passed_over_caution(lowest.n_components),)
    return replace(fit, candidates=tuple(candidates), warnings=warnings)


def with_count(fit: FiniteFit, k: int, seed: int, report: Callback) -> FiniteFit:
    """The same family, structure and scales on the same rows, with k components."""
    setting, plan = fit.setting, SearchPlan([fit.model])
    runner, rows = EMRunner(setting.tol, setting.max_iter, None), setting.distinct
    search = CountSearch(Problem.of(fit.model, rows.binned()), plan, k, _STARTS, seed, runner)
    run = search.fit(k, stage(report, 0.0, 0.8))
    run = runner.finish(Problem.of(fit.model, rows), run, stage(report, 0.8, 1.0))
    return FiniteFit.from_run(run, setting)


def _scored(run: EMRun, problem: Problem) -> EMRun:
    """A run on a subsample or on bins, with the log-likelihood that it has on all the rows."""
    if run.problem.rows is problem.rows:
        return run
    return EMRun.at(problem, run.mixture)


def _doubtful_spike(
    run: EMRun, searched: EMRun, choices: ModelSpace | MixedSpace, runner: EMRunner
) -> tuple[str, ...]:
    model = run.problem.model
    equal = "E" * len(model.covariance)
    if not isinstance(choices, ModelSpace) or not isinstance(model, LocationScaleFamily):
        return ()
    if run.problem.weights is not CONSTANT:
        return ()
    if model.covariance[0] == "E" or model.covariance[-1] == "I":
        return ()
    rival = choices.model(choices.spec(model)._replace(covariance=equal))
    order = np.lexsort(model.describe(searched.components)[0].T[::-1])
    return spike_caution(searched, order, Problem.of(rival, searched.problem.rows), runner)


def fit_from(
    setting: Setting,
    choices: ModelSpace | MixedSpace,
    shares: Floats,
    runner: EMRunner,
    report: Callback,
) -> FiniteFit:
    """Every allowed model from the caller's responsibilities (n, k), and the best of them."""
    counted = setting.rows.counted
    given, shares = setting.rows.take(counted), shares[counted]
    models = choices.all_models()
    runs = []
    for turn, model in enumerate(models):
        problem = Problem.of(model, choices.rows)
        part = stage(report, turn / len(models), (turn + 1) / len(models))
        start = Problem.of(model, given).starts.from_responsibilities(shares)
        runs.append(runner.finish(problem, EMRun(problem, start), part))
    fits = [FiniteFit.from_run(run, setting) for run in sorted(runs, key=lambda r: r.criterion)]
    return replace(fits[0], candidates=tuple(fits))
