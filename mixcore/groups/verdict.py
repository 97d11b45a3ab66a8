"""From the mixtures that were tried to one answer, and the best other reading of the data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixcore._shared.tasks import ignore_progress
from mixcore._shared.validation import Sample
from mixcore.engine.em import Run, run_em
from mixcore.engine.problem import Problem
from mixcore.engine.rows import Rows
from mixcore.finite.result import FiniteFit
from mixcore.groups.joining import Grouping
from mixcore.groups.recording import Recording
from mixcore.groups.result import Evidence, GroupFit, Rival
from mixcore.groups.terrain import Terrain

_CLOSE = 6.0  # in BIC
_CLOSE_IF_NORMAL, _MOST_IF_NORMAL = 10.0, 5
_LEAST_RIVAL_SHARE, _LEAST_RIVAL_ROWS = 0.01, 5
_SIDE_BY_SIDE = 0.6  # the gap between two components, over the sum of their spreads
_TOL, _STEPS = 1e-4, 100
FEW_LEVELS = 10  # a column with fewer values lays the rows in stripes
_DOUBT = 2.0
# Standard errors by which the rows thin out, in the best of many stretches.
_DOUBTFUL, _SEPARATE = (1.5, 2.5), 3.0


class Reading(NamedTuple):
    score: float  # BIC, with the price of doubtful groups
    fit: GroupFit


def verdict(sample: Sample, recording: Recording, model: FiniteFit) -> GroupFit:
    """`model` is the best by BIC, with its candidates.

    No real population has exactly the assumed shape, and one more component is a cheap way to mend
    that, the more so in many columns. So a group that no thinning of the rows sets apart pays for
    its place twice.
    """
    rows, best = _evidence_rows(model), {model.n_components: model}
    for fit in sorted(model.candidates, key=lambda fit: fit.criterion):
        best.setdefault(fit.n_components, fit)
    price = _DOUBT + (sample.n_columns - 1) * math.log(rows.total)
    readings: list[Reading] = []
    for fit in best.values():
        least = min((reading.score for reading in readings), default=math.inf)
        larger = fit.n_components > model.n_components
        if fit.criterion <= (model.criterion if larger else least) + _CLOSE:
            grouping = Grouping(Terrain(fit.model, fit.mixture), rows)
            found = _as_groups(sample, recording, fit, grouping)
            doubt = np.interp(grouping.splits, _DOUBTFUL, (1, 0)).sum()
            readings.append(Reading(fit.criterion + price * doubt, found))
    readings.sort(key=lambda reading: reading.score)
    least, chosen = next(r for r in readings if r.fit.model.n_components <= model.n_components)
    rival = _rival(chosen, least, readings) or _normal_reading(chosen, model.candidates, rows)
    final = replace(_on_all_rows(chosen.model, rows), candidates=model.candidates)
    kept = {name: getattr(chosen, name) for name in ("evidence", "separation", "recording")}
    members = [group for group in chosen.members if group]
    return GroupFit.of(sample, final, members, rival=rival, warnings=(), **kept)


def _on_all_rows(fit: FiniteFit, searched: Rows) -> FiniteFit:
    """A fit on bins, with the log-likelihood that it has on the rows themselves."""
    rows = fit.setting.distinct
    if rows.values.shape[1] > 1 or searched is rows:
        return fit
    problem = Problem.of(fit.model, rows)
    history = np.array([problem.data.advance(fit.mixture)[0]])
    return fit.from_run(Run(problem, fit.mixture, history, fit.converged), fit.setting, brief=True)


def _rival(chosen: GroupFit, least: float, readings: list[Reading]) -> Rival | None:
    for score, other in readings:
        gap = other.model.criterion - chosen.model.criterion
        is_close = score <= least + _CLOSE or abs(gap) <= _CLOSE
        if is_close and other.n_components != chosen.n_components:
            return Rival(other.weights, other.centres, False)
    return None


def _as_groups(sample: Sample, recording: Recording, fit: FiniteFit, found: Grouping) -> GroupFit:
    several = len(found.groups) + (recording.pile is not None) > 1
    grade: Evidence = "overlapping" if min(found.splits, default=np.inf) < _SEPARATE else "separate"
    return GroupFit.of(
        sample,
        fit,
        found.groups,
        evidence=grade if several else "one",
        separation=found.separation or _pile_distance(fit, recording),
        recording=recording,
        warnings=(),
    )


def _normal_reading(fit: GroupFit, candidates: Sequence[FiniteFit], rows: Rows) -> Rival | None:
    """One peak may still be two normal groups, as Pearson argued of his crabs."""
    if fit.evidence == "separate" or _has_few_levels(rows):
        return None
    normal = [other for other in candidates if other.family == "normal" and not other.noise_share]
    single = min((other.criterion for other in normal if other.n_components == 1), default=np.inf)
    bar = min(single, fit.model.criterion + _CLOSE_IF_NORMAL)
    larger = [other for other in normal if other.n_components > fit.n_components]
    close = [other for other in larger if other.criterion < bar and _are_side_by_side(other)]
    if not close:
        return None
    best = min(close, key=lambda other: other.criterion)
    alike = [o for o in close if (o.n_components, o.scales) == (best.n_components, best.scales)]
    freest = max(alike, key=lambda other: other.loglik)
    # Overlapping components lie on a long flat ridge, where the search stopped early.
    start = Run(Problem.of(freest.model, rows), freest.mixture)
    final = freest.from_run(
        run_em(start, ignore_progress, _TOL, _STEPS), freest.setting, brief=True
    )
    return Rival(final.weights, final.centres, True)


def _has_few_levels(rows: Rows) -> bool:
    """Among several columns, bells would only pick out the levels of such a one."""
    levels = [len(np.unique(column)) for column in rows.values.T]
    return len(levels) > 1 and min(levels) < FEW_LEVELS


def _are_side_by_side(fit: FiniteFit) -> bool:
    """A few components that could be groups, and are not a core and its tails."""
    least = max(_LEAST_RIVAL_SHARE, _LEAST_RIVAL_ROWS / fit.data.total)
    if not 1 < fit.n_components <= _MOST_IF_NORMAL or fit.weights.min() < least:
        return False
    _, centres, covariances = Terrain(fit.model, fit.mixture).moments
    spreads = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    gaps = np.abs(np.diff(centres, axis=0)) / (spreads[1:] + spreads[:-1])
    return bool(gaps.max(axis=1).min() > _SIDE_BY_SIDE)


def _evidence_rows(model: FiniteFit) -> Rows:
    rows = model.setting.distinct
    if rows.values.shape[1] == 1:
        return rows.binned()
    few = Problem.of(model.model, rows).thinned(model.n_components)
    return few.take(slice(None), few.weights * rows.total / few.total)


def _pile_distance(model: FiniteFit, recording: Recording) -> float:
    if recording.pile is None:
        return 0.0
    rows = model.setting.distinct
    values, shares = rows.values[:, 0] - recording.pile, rows.weights / rows.total
    return float(abs(shares @ values) / np.sqrt(shares @ (values - shares @ values) ** 2 / 2))
