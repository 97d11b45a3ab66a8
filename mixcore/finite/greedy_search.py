"""A short search of one column, for tables that have a thousand of them."""

from dataclasses import replace
from functools import cache, partial

from mixcore._shared.scales import LOG
from mixcore._shared.tasks import Callback
from mixcore.finite.em import EMRun, carried_over
from mixcore.finite.model_space import ModelChoice, ModelSpace
from mixcore.finite.problem import Problem
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.selection import SearchOptions


def greedy_search(
    setting: Setting, choices: ModelSpace, k: None, effort: SearchOptions, report: Callback
) -> FiniteFit:
    """Stands in for `select`, with a tenth of its runs.

    Each count has two starts, then tries each change of the model once. It stops at the first
    count that does not lower BIC.
    """
    runner, normal, scales = effort.runner, choices.entries[0], choices.scales[0]
    problem_of = cache(partial(Problem.of, rows=choices.rows))
    spreads = choices.covariances
    # Unequal groups look like skew, so the logarithms are tried whatever the column suggests.
    initial_models = [
        choices.model(ModelChoice(normal, spreads[-1], (scale,), False))
        for scale in dict.fromkeys([scales[0], LOG if LOG in scales else scales[0]])
    ]

    def varied(run: EMRun, count: int) -> EMRun:
        spec = choices.spec(run.problem.model)
        changes = [spec._replace(entry=entry) for entry in choices.entries]
        changes += [spec._replace(entry=normal, scales=(scale,)) for scale in scales]
        changes += [spec._replace(covariance=spreads[0])] if count > 1 else []
        models = set(initial_models) | {run.problem.model}
        rivals = [m for m in dict.fromkeys(map(choices.model, changes)) if m not in models]
        problems = [p for p in map(problem_of, rivals) if p.most_components >= count]
        raced = runner.race(carried_over(run, problems), run.criterion, report)
        return min([run, *raced], key=lambda each: each.criterion)

    best: list[EMRun] = []
    for count in range(1, effort.max_components + 1):
        starts = [
            EMRun(problem, problem.starts.kmeans(count, [effort.seed], report)[0])
            for problem in map(problem_of, initial_models)
            if count == 1 or problem.most_components >= count
        ]
        if best and best[-1].problem.most_components >= count:
            below = best[-1]
            starts.append(EMRun(below.problem, below.problem.starts.outlying(below.mixture)))
        if not starts:
            break
        raced = runner.race(starts, best[-1].criterion if best else float("inf"), report)
        run = varied(min(raced, key=lambda each: each.criterion), count)
        if best and run.criterion >= best[-1].criterion:
            break
        best.append(run)
    runs = [runner.finish(run.problem, run, report) for run in best]
    fits = [FiniteFit.from_run(run, setting, brief=True) for run in runs]
    return replace(fits[-1], candidates=tuple(fits))
