"""The search over counts of components, and at each count over models.

Each count starts afresh from k-means, from the count below by a split, and from the count above by
a merge. Its best fit then starts every rival model, which takes a few steps where starts of its
own would take hundreds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from mixcore._shared.arrays import Floats
from mixcore._shared.phrases import counted
from mixcore._shared.tasks import Callback, spawn_seeds, stage
from mixcore.finite.em import EMRun, EMRunner, carried_over
from mixcore.finite.problem import SEARCH_ROWS, ComponentFamily, Problem

FIRST_SURPLUS = 10  # components that an initialiser starts with
LOOK_AHEAD = 2  # counts past the best that are tried too
_RIVAL_TOL = 1e-6  # per row: ample for a BIC that is only compared
_MANY_ROWS, _FAST_STARTS = 1200, 2
_USUAL_STARTS, _SAME_MAXIMUM = 12, 0.05
_BETTER = 0.01  # the least gain in log-likelihood that is not round-off or loose convergence

PathInitialiser = Callable[
    [Problem, int, Callback], dict[int, Floats]
]  # a start for each count up to that
Rungs = dict[int, dict[ComponentFamily, EMRun]]  # each count's runs, as the way up left them


@dataclass(frozen=True)
class SearchPlan:
    """The models to choose from. Each of `rounds` gives the rivals of the best fit so far."""

    initial_models: Sequence[ComponentFamily]  # those that get starts of their own
    rounds: Sequence[Callable[[EMRun], Sequence[ComponentFamily]]] = ()
    n_sources: int = 1  # how many of a count's best fits start the rivals
    n_random: int = 0  # further starts at each count, for likelihoods that have many maxima


class CountSearch:
    """Starts are tried on a subsample if the rows are many, and the best finished on all."""

    def __init__(
        self,
        problem: Problem,
        plan: SearchPlan,
        limit: int,
        n_starts: int,
        seed: int,
        runner: EMRunner,
    ) -> None:
        self.plan, self.limit, self.runner = plan, limit, runner
        self.seeds = spawn_seeds(seed, n_starts)
        # With a tolerance per row, and rows enough for time to matter, it tries only the more
        # promising starts.
        self.is_fast = runner.tolerance_per_row > 0 and problem.total > _MANY_ROWS
        size = _MANY_ROWS if self.is_fast else SEARCH_ROWS
        rows = problem.thinned(min(limit, FIRST_SURPLUS), size)
        self.on_all = cache(
            lambda m: problem if m is problem.model else Problem.of(m, problem.rows)
        )
        self.on_few = self.on_all if rows is problem.rows else cache(partial(Problem.of, rows=rows))
        self.magnification = problem.total / rows.total
        self.tried: dict[int, dict[ComponentFamily, EMRun]] = {}
        self._given: int | None = None  # the count that was asked for
        self._random_best: dict[int, EMRun] = {}
        self.recurrence: dict[int, tuple[int, int]] = {}  # random starts at the best, and in all

    def choose(
        self, report: Callback, initialiser: PathInitialiser | None = None
    ) -> tuple[list[EMRun], EMRun]:
        """Finished runs with 1, 2, ... components, and the best of them.

        An initialiser covers every count up to a surplus, which is doubled while the best lies near
        it.
        """
        surplus, done = min(self.limit, FIRST_SURPLUS) if initialiser else self.limit, 0.0
        while True:
            until = done + (0.6 - done) * 0.7 if initialiser else 0.8
            part = stage(report, done, until)
            lead = self.on_few(self.plan.initial_models[0])
            path_starts = initialiser(lead, surplus, stage(part, 0.0, 0.1)) if initialiser else {}
            self._sweep(surplus, path_starts, False, stage(part, 0.1, 1.0))
            if surplus == self.limit or self._favourite() + LOOK_AHEAD <= surplus:
                break
            surplus, done = min(self.limit, 2 * surplus), until
        runs = self._finish_counts(stage(report, until, 0.9))
        k = _best_count(runs)
        runs[k] = self.runner.finish(runs[k].problem, runs[k], stage(report, 0.9, 1.0))
        return list(runs.values()), runs[k]

    def fit(self, k: int, report: Callback, rungs: Rungs | None = None) -> EMRun:
        """The best finished run with k components. The limit may allow one more, to merge from.

        Searches that differ only in k go the same way up, if their plan has no random starts.
        They can then share `rungs`, so that each count is grown once.
        """
        self._given = k
        if rungs is None:
            self._sweep(self.limit, {}, True, stage(report, 0.0, 0.8))
        else:
            self._climb(k, rungs, stage(report, 0.0, 0.8))
        run = self._on_all_rows(k, [], stage(report, 0.8, 0.9))
        return self.runner.finish(run.problem, run, stage(report, 0.9, 1.0))

    def _offer(self, run: EMRun) -> bool:
        best = self.tried.setdefault(len(run.mixture), {})
        model = run.problem.model
        better = model not in best or run.penalised_loglik > best[model].penalised_loglik + _BETTER
        if better:
            best[model] = run
        return better

    def _ranking(self, k: int) -> list[EMRun]:
        return sorted(self.tried[k].values(), key=lambda run: run.criterion)

    def _favourite(self) -> int:
        return _best_count({k: self._ranking(k)[0] for k in self.tried})

    def _sweep(
        self, most: int, path_starts: dict[int, Floats], every: bool, report: Callback
    ) -> None:
        """Up the counts, and down again. Unless `every`, only until BIC has stopped falling."""
        for k in range(1, most + 1):
            in_contention = k > 1 and (every or k <= self._favourite() + LOOK_AHEAD)
            if k > 1 and not in_contention and not path_starts:
                break
            part = stage(report, *_fractions(k, most, 0.8), self._standing(k))
            self._grow(k, path_starts.get(k), in_contention, part)
        for k in range(max(self.tried) - 1, 1, -1):
            span = 1 - 0.2 * (k + 1) / most, 1 - 0.2 * k / most
            self._shrink(k, stage(report, *span, self._standing(k)))

    def _standing(self, k: int) -> str:
        """What a long search tells whoever waits for it, while it works on k components."""
        trying = f"Trying {counted(k, 'group')}"
        if self._given is not None or len(self.tried) < 2:
            return trying
        return f"So far, BIC is lowest with {counted(self._favourite(), 'group')}. {trying}"

    def _climb(self, given: int, rungs: Rungs, report: Callback) -> None:
        """As much of a sweep as bears on the given count."""
        for k in range(1, self.limit + 1):
            if k not in rungs:
                self._grow(k, None, k > 1, stage(report, *_fractions(k, self.limit, 0.8)))
                rungs[k] = self.tried[k]
            self.tried[k] = dict(rungs[k])
        if 1 < given < self.limit:
            self._shrink(given, stage(report, 0.8, 1.0))

    def _shrink(self, k: int, report: Callback) -> None:
        larger = self._ranking(k + 1)[0]
        starts = larger.problem.starts.merges(larger.mixture, 2)
        run = self.runner.trials(larger.problem, starts, report)[0]
        if self._offer(run) and run is self._ranking(k)[0]:
            self._vary(run, report)

    def _grow(
        self, k: int, path_starts: Floats | None, in_contention: bool, report: Callback
    ) -> None:
        """The penalised path removes the lightest component, which may be a real small group."""
        below = self.tried.get(k - 1, {})
        models = [
            *(run.problem.model for run in (self._ranking(k - 1) if below else [])[:1]),
            *self.plan.initial_models,
        ]
        models = list(dict.fromkeys(models))
        models = [m for m in models if self.on_few(m).most_components >= k] or models[:1]
        if self.is_fast and k > _FAST_STARTS + 1:
            models = sorted(models, key=lambda m: below[m].criterion if m in below else math.inf)
            models = models[:_FAST_STARTS]
        n_splits = _FAST_STARTS + 1 if self.is_fast else max(k, len(self.seeds))
        # Beside random starts at the count that was asked for, the others need only lead to it.
        is_aside = self.plan.n_random > 0 and self._given not in (None, k)
        found = []
        for turn, model in enumerate(models):
            problem = self.on_few(model)
            part = stage(report, *_fractions(turn + 1, len(models), 0.6))
            starts = [] if path_starts is None else [path_starts]
            if model in below:
                starts.append(problem.starts.outlying(below[model].mixture))
            if in_contention and is_aside and model in below and not self.plan.rounds:
                starts += problem.starts.splits(below[model].mixture, n_splits)
                found.append(self.runner.trials(problem, starts, part)[0])
            elif in_contention:
                if self.plan.n_random and turn == 0 and not is_aside:
                    starts.append(self._best_random(problem, k, stage(part, 0.0, 0.0)))
                if model in below:
                    starts += problem.starts.splits(below[model].mixture, n_splits)
                    if path_starts is None and turn == 0:
                        starts += problem.starts.cores(below[model].mixture)
                share = -(-len(self.seeds) // len(models))
                if self.magnification > 1 and self.plan.n_random and not self.plan.rounds:
                    share = -(-share // 3)  # half of the random starts are of the same kind
                seeds = (2 * self.seeds)[turn * share :][:share]
                starts += problem.starts.kmeans(k, seeds, stage(part, 0.0, 0.0))
                found.append(self.runner.best_of(problem, starts, part, 2))
            else:
                starts = starts or problem.starts.kmeans(k, self.seeds[:1], stage(part, 0.0, 0.0))
                found.append(self.runner.trials(problem, starts, part)[0])
            self._offer(found[-1])
        found.sort(key=lambda run: run.criterion)
        n_sources = self.plan.n_sources if k > 1 else 1
        for run in found[:n_sources]:
            self._vary(run, stage(report, 0.6, 1.0))

    def _best_random(self, problem: Problem, k: int, report: Callback) -> Floats:
        """The plan's number of starts grows with `n_starts`. A long table gets fewer."""
        n_starts = max(1, self.plan.n_random * len(self.seeds) // _USUAL_STARTS)
        n_starts = -(-n_starts // 3) if self.magnification > 1 else n_starts
        seeds = spawn_seeds(self.seeds[0] + k, n_starts)
        runs = self.runner.to_maxima(problem, problem.starts.random(k, seeds), report)
        n_at_best = sum(run.loglik > runs[0].loglik - _SAME_MAXIMUM for run in runs)
        self.recurrence[k], self._random_best[k] = (n_at_best, len(runs)), runs[0]
        return runs[0].mixture

    def starts_at_best(self, k: int) -> tuple[int, int] | None:
        """How many random starts reached the best maximum of their model, and how many ran."""
        if k not in self.recurrence:
            return None
        (n_at_best, n_starts), run = self.recurrence[k], self._random_best[k]
        best = self.tried[k].get(run.problem.model, run)
        return n_at_best * (run.loglik > best.loglik - _SAME_MAXIMUM), n_starts

    def _vary(self, run: EMRun, report: Callback) -> None:
        """Change one aspect of the model at a time, and go on from the best."""
        k, seen = len(run.mixture), {run.problem.model}
        for rivals in self.plan.rounds:
            models = [model for model in rivals(run) if model not in seen]
            seen.update(models)
            problems = [p for p in map(self.on_few, models) if p.most_components >= k]
            to_beat = self._ranking(k)[0].criterion
            for rival in self.runner.race(carried_over(run, problems), to_beat, report):
                self._offer(rival)
                run = min(run, rival, key=lambda each: each.criterion)

    def _finish_counts(self, report: Callback) -> dict[int, EMRun]:
        """Run each count to its limit on all the rows, until BIC has stopped falling."""
        expected = self._favourite()
        runs: dict[int, EMRun] = {}
        for k in range(1, self.limit + 1):
            if k > expected and k > _best_count(runs) + LOOK_AHEAD:
                break
            part = stage(report, (k - 1) / (k + 2), k / (k + 3), f"Finishing the fit of {k}")
            # All the rows can show a group that the subsample could not.
            unseen = self.on_few is not self.on_all and k > expected and k == _best_count(runs) + 1
            below = [runs[k - 1]] if unseen or k not in self.tried else []
            # A surplus component creeps on for many passes over a long table, and to no purpose.
            can_stop = bool(self.plan.rounds or self.plan.n_random)
            is_surplus = can_stop and self.on_few is not self.on_all and k > expected
            to_beat = runs[_best_count(runs)].criterion if is_surplus else math.inf
            runs[k] = run = self._on_all_rows(k, below, stage(part, 0.0, 0.5), to_beat)
            if is_surplus and run.criterion > to_beat:
                continue
            tol = max(
                self.runner.tol, max(_RIVAL_TOL, self.runner.tolerance_per_row) * run.problem.total
            )
            rival = replace(self.runner, tol=tol)
            runs[k] = rival.finish(run.problem, run, stage(part, 0.5, 1.0))
        return runs

    def _on_all_rows(
        self, k: int, below: list[EMRun], report: Callback, to_beat: float = math.inf
    ) -> EMRun:
        """The most promising run with k components, which may also be a split of one `below`."""
        ranking = self._ranking(k) if k in self.tried else []
        if self.on_few is self.on_all and not below:
            return ranking[0]
        promising = dict.fromkeys([*ranking[:1], *sorted(ranking, key=self._foreseen)[:2]])
        runs = [EMRun(self.on_all(run.problem.model), run.mixture) for run in promising]
        n_splits = _FAST_STARTS if self.is_fast else k
        for run in below:
            runs += [
                EMRun(run.problem, start)
                for start in run.problem.starts.larger(run.mixture, n_splits)
            ]
        if len(runs) == 1 and to_beat == math.inf:
            return runs[0]
        if len({run.problem for run in runs}) == 1 and to_beat == math.inf:
            return self.runner.trials(runs[0].problem, [run.mixture for run in runs], report)[0]
        return min(self.runner.race(runs, to_beat, report), key=lambda run: run.criterion)

    def _foreseen(self, run: EMRun) -> float:
        """The BIC to expect on all the rows. Each parameter's optimism is half a unit."""
        n_parameters = run.n_parameters
        penalty = n_parameters * math.log(run.problem.total * self.magnification)
        return (
            penalty - self.magnification * (2 * run.penalised_loglik - n_parameters) - n_parameters
        )


def _best_count(runs: dict[int, EMRun]) -> int:
    return min(runs, key=lambda k: runs[k].criterion)


def _fractions(turn: int, turns: int, whole: float) -> tuple[float, float]:
    return whole * (turn - 1) / turns, whole * turn / turns
