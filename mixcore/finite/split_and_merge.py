"""The best Gaussian mixture of a given size."""

from mixcore._shared.tasks import Callback, spawn_seeds, stage
from mixcore.finite.em import EMRun, EMRunner
from mixcore.finite.problem import Problem

_WORTHWHILE = 0.1  # the least gain in log-likelihood for which to go on reshuffling
_DECISIVE = 10.0  # the gain for which a narrow core is preferred; chance gives a few units


def fit_count(
    problem: Problem, k: int, n_starts: int, seed: int, runner: EMRunner, report: Callback
) -> EMRun:
    """The best mixture of k components that k-means starts, splits and merges lead to."""
    rows = problem.thinned(k)
    small = problem if rows is problem.rows else Problem.of(problem.model, rows)
    seeds = spawn_seeds(seed, 1 if k == 1 else n_starts)
    starts = small.starts.kmeans(k, seeds, stage(report, 0.0, 0.0))
    if k == 1 or (n_starts == 1 and small is problem):
        return runner.finish(problem, EMRun(problem, starts[0]), report)
    best = runner.best_of(small, starts, stage(report, 0.0, 0.4), 3)
    if k > 2 and n_starts > 1:
        best = _reshuffle(best, n_starts, runner, stage(report, 0.4, 0.6))
    cores = small.starts.cores(small.starts.merges(best.mixture, 1)[0]) if n_starts > 1 else []
    if cores:
        rival = runner.best_of(small, cores, stage(report, 0.6, 0.6), 1)
        sound = not (rival.tiny | rival.floored).any()
        best = (
            rival if sound and rival.penalised_loglik > best.penalised_loglik + _DECISIVE else best
        )
    return runner.finish(problem, best, stage(report, 0.6, 1.0))


def _reshuffle(best: EMRun, n_starts: int, runner: EMRunner, report: Callback) -> EMRun:
    """Add a component and then merge two, for as long as that helps.

    EM cannot move a component from a group that has two to a pair of groups that share one.
    """
    problem, k = best.problem, len(best.mixture)
    for turn in range(k):
        part = stage(report, turn / k, (turn + 1) / k)
        starts = problem.starts.larger(best.mixture, max(k, n_starts))
        larger = runner.trials(problem, starts, stage(part, 0.0, 0.7))[0]
        starts = problem.starts.merges(larger.mixture, 3)
        rival = runner.best_of(problem, starts, stage(part, 0.7, 1.0), 1)
        if rival.penalised_loglik < best.penalised_loglik + _WORTHWHILE:
            break
        best = rival
    return best
