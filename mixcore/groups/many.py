"""Tables with more groups than a search that adds one component at a time would reach.

Between a few components and the true number, the likelihood hardly rises, so that search stops.
Ward's hierarchy shows the true number at once, as a sharp fall in the classification BIC.
"""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.cautions import Caution
from mixcore._shared.tasks import Callback
from mixcore.finite.em import EMRun, carried_over, run_em
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.model_space import ModelSpace
from mixcore.finite.problem import Problem
from mixcore.finite.result import FiniteFit
from mixcore.finite.selection import SearchOptions
from mixcore.groups.ward import WardTree

MOST_GROUPS = 100
_FEWEST = 6  # so few are found by the usual search
_ROWS_A_GROUP = 5
_ELBOW, _ARM = 2.0, 4
_CROWDED, _PLAIN = 10, 0.95  # the components, and the entropy, of a search that ran out of room
_RUNG, _TOL, _STEPS = 1.25, 0.3, 8
_WITHIN_REACH = 0.3  # in BIC a row: what EM and freer covariances may still gain on the start


def with_many_groups(
    model: FiniteFit, space: ModelSpace, options: SearchOptions, report: Callback
) -> FiniteFit:
    """`model`, or a better one with more components and the same candidates besides."""
    most = min(MOST_GROUPS, int(min(space.rows.total / _ROWS_A_GROUP, len(space.rows) / 2)))
    if most < _FEWEST:
        return model
    models = space.plan().initial_models
    whole = Problem.of(min(models, key=lambda each: each.n_parameters(most)), space.rows)
    few = Problem.of(whole.model, whole.thinned(1, 2500))
    tree = WardTree.of(few.standardised, few.rows.weights, 2 * most)
    # Groups beyond the limit are counted as far as the tree goes, or they would pass for one.
    k = _sharpest_count(tree, few, 2 * most if most == MOST_GROUPS else most)
    runner, tried = options.runner, []
    if k >= max(_FEWEST, model.n_components + 1) and _is_elbow(tree, k):
        start = EMRun.at(whole, _from_tree(few, tree, k))
        if start.criterion <= model.criterion + _WITHIN_REACH * whole.total:
            first = runner.trials(few, [start.mixture], report)[0]
            rivals = [Problem.of(other, few.rows) for other in models if other is not whole.model]
            rivals = [problem for problem in rivals if problem.most_components >= k]
            tried = [first, *runner.race(carried_over(first, rivals), first.criterion, report)]
    if model.n_components >= _CROWDED and model.entropy >= _PLAIN:
        tried += _ladder(Problem.of(model.model, few.rows), tree, model.n_components, most, report)
    if not tried:
        return model
    best = min(tried, key=lambda run: run.criterion)
    run = runner.finish(Problem.of(best.problem.model, space.rows), best, report)
    if run.criterion >= model.criterion:
        return model
    fit = FiniteFit.from_run(run, model.setting, brief=True)
    limit = Caution(
        "count_limit", f"The search is reliable only up to {most} groups, so there may be more."
    )
    warnings = (limit,) * (fit.n_components >= most)
    return replace(fit, candidates=(*model.candidates, fit), warnings=warnings)


def _is_elbow(tree: WardTree, k: int) -> bool:
    """Whether the last few divisions before k gain far more than the next few."""
    counts = k - _ARM, k, min(k + _ARM, len(tree.scatters))
    before, at, after = (np.trace(tree.scatters[count]) for count in counts)
    return bool(counts[2] > k and before - at > _ELBOW * (at - after))


def _from_tree(problem: Problem, tree: WardTree, k: int) -> Floats:
    return problem.starts.from_responsibilities(np.eye(k)[tree.labels(k)])


def _ladder(problem: Problem, tree: WardTree, k: int, most: int, report: Callback) -> list[EMRun]:
    """Ever more components while they pay, for plain groups whose spreads differ."""
    runs: list[EMRun] = []
    most = min(most, problem.most_components, len(tree.partitions))
    while (k := math.ceil(k * _RUNG)) <= most:
        runs.append(run_em(EMRun(problem, _from_tree(problem, tree, k)), report, _TOL, _STEPS))
        if len(runs) > 1 and runs[-1].criterion > runs[-2].criterion:
            break
    return runs


def _sharpest_count(tree: WardTree, problem: Problem, most: int) -> int:
    n, d = problem.total, problem.rows.n_columns
    standardising = cast(LocationScaleFamily, problem.model).frame.standardising
    floor = standardising.T @ standardising
    cell_sizes = np.bincount(tree.cells, problem.rows.weights)

    def classification_bic(k: int) -> float:
        sizes = np.bincount(tree.partitions[k], cell_sizes)
        sizes = sizes[sizes > 0]
        spread = n * np.linalg.slogdet(tree.scatters[k] + floor)[1]
        return float(spread - 2 * sizes @ np.log(sizes / n) + k * (d + 1) * math.log(n))

    return min((k for k in tree.partitions if k <= most), key=classification_bic)
