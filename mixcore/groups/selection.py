"""From the mixtures that were tried to one answer, and the best other reading of the data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixcore._shared.cautions import with_code
from mixcore._shared.sample import Sample
from mixcore.finite.criteria import doubtful_group_penalty
from mixcore.finite.result import FiniteFit
from mixcore.groups.coarsening import Coarsening
from mixcore.groups.density import MixtureDensity
from mixcore.groups.merging import Merging
from mixcore.groups.result import GroupFit, RunnerUp

_CLOSE = 6.0  # in BIC
_CLOSE_IF_NORMAL, _MOST_IF_NORMAL = 10.0, 5
_LEAST_RIVAL_SHARE, _LEAST_RIVAL_ROWS = 0.01, 5
_SIDE_BY_SIDE = 0.6  # the gap between two components, over the sum of their spreads
_TOL, _STEPS = 1e-4, 100
FEW_LEVELS = 10  # a column with fewer values lays the rows in stripes


class Candidate(NamedTuple):
    score: float  # BIC, with the penalty for doubtful groups
    fit: GroupFit


def select_groups(sample: Sample, recording: Coarsening, model: FiniteFit) -> GroupFit:
    """`model` is the best by BIC, with its candidates."""
    rows, best = model.representative_rows(), {model.n_components: model}
    for fit in sorted(model.candidates, key=lambda fit: fit.criterion):
        best.setdefault(fit.n_components, fit)
    penalty = doubtful_group_penalty(sample.n_columns, rows.total)
    scored: list[Candidate] = []
    for fit in best.values():
        least = min((candidate.score for candidate in scored), default=math.inf)
        larger = fit.n_components > model.n_components
        if fit.criterion <= (model.criterion if larger else least) + _CLOSE:
            grouping = Merging(MixtureDensity(fit), rows)
            found = _as_groups(sample, recording, fit, grouping)
            scored.append(Candidate(fit.criterion + penalty * grouping.doubt, found))
    scored.sort(key=lambda candidate: candidate.score)
    least, chosen = next(r for r in scored if r.fit.model.n_components <= model.n_components)
    rival = _rival(chosen, least, scored) or _normal_reading(chosen, model.candidates, rows)
    is_binned = sample.n_columns == 1 and rows is not model.setting.distinct
    final = chosen.model.rescored() if is_binned else chosen.model
    final = replace(final, candidates=model.candidates)
    kept = {name: getattr(chosen, name) for name in ("evidence", "separation", "recording")}
    is_full = len(chosen.members) >= min(model.n_components - 1, 0.8 * model.n_components + 2)
    limits = with_code(model.warnings, "count_limit") if is_full else ()
    members = [group for group in chosen.members if group]
    return GroupFit.of(sample, final, members, rival=rival, warnings=limits, **kept)


def _rival(chosen: GroupFit, least: float, scored: list[Candidate]) -> RunnerUp | None:
    for score, other in scored:
        gap = other.model.criterion - chosen.model.criterion
        is_close = score <= least + _CLOSE or abs(gap) <= _CLOSE
        if is_close and other.n_components != chosen.n_components:
            return RunnerUp(other.weights, other.centres, False)
    return None


def _as_groups(sample: Sample, recording: Coarsening, fit: FiniteFit, found: Merging) -> GroupFit:
    several = len(found.groups) + (recording.pile is not None) > 1
    grade = found.evidence
    return GroupFit.of(
        sample,
        fit,
        found.groups,
        evidence=grade if several else "one",
        separation=found.separation or _pile_distance(fit, recording),
        recording=recording,
        warnings=(),
    )


def _normal_reading(
    fit: GroupFit, candidates: Sequence[FiniteFit], rows: Sample
) -> RunnerUp | None:
    """One peak may still be two normal groups, as Pearson argued of his crabs."""
    if fit.evidence == "separate" or _has_few_levels(rows):
        return None
    normal = [other for other in candidates if other.family == "normal" and not other.noise_share]
    single = min((other.criterion for other in normal if other.n_components == 1), default=np.inf)
    bar = min(single, fit.model.criterion + _CLOSE_IF_NORMAL)
    larger = [other for other in normal if fit.n_components < other.n_components <= _MOST_IF_NORMAL]
    close = [other for other in larger if other.criterion < bar and are_side_by_side(other)]
    if not close:
        return None
    best = min(close, key=lambda other: other.criterion)
    alike = [o for o in close if (o.n_components, o.scales) == (best.n_components, best.scales)]
    freest = max(alike, key=lambda other: other.loglik)
    # Overlapping components lie on a long flat ridge, where the search stopped early.
    final = freest.continued(rows, _TOL, _STEPS)
    return RunnerUp(final.weights, final.centres, True)


def _has_few_levels(rows: Sample) -> bool:
    """Among several columns, bells would only pick out the levels of such a one."""
    levels = [len(np.unique(column)) for column in rows.values.T]
    return len(levels) > 1 and min(levels) < FEW_LEVELS


def are_side_by_side(fit: FiniteFit) -> bool:
    """A few components that could be groups, and are not a core and its tails."""
    least = max(_LEAST_RIVAL_SHARE, _LEAST_RIVAL_ROWS / fit.data.total)
    if fit.n_components == 1 or fit.weights.min() < least:
        return False
    _, centres, covariances = MixtureDensity(fit).moments
    spreads = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    gaps = np.abs(np.diff(centres, axis=0)) / (spreads[1:] + spreads[:-1])
    return bool(gaps.max(axis=1).min() > _SIDE_BY_SIDE)


def _pile_distance(model: FiniteFit, recording: Coarsening) -> float:
    if recording.pile is None:
        return 0.0
    rows = model.setting.distinct
    values, shares = rows.values[:, 0] - recording.pile, rows.weights / rows.total
    return float(abs(shares @ values) / np.sqrt(shares @ (values - shares @ values) ** 2 / 2))
