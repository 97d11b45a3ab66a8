"""What the user can ask of the groups that `explore` found: another count, a merge or a split."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mixcore._shared.blas import serial_blas
from mixcore._shared.errors import InputError
from mixcore._shared.tasks import ignore_progress
from mixcore._shared.validation import require_count
from mixcore.finite.criteria import EXPLORATORY
from mixcore.finite.families.location_scale.family import LocationScaleFamily
from mixcore.finite.families.product import rows_of
from mixcore.finite.mixed_space import MixedSpace
from mixcore.finite.model_space import ModelSpace
from mixcore.finite.result import FiniteFit
from mixcore.finite.search import Rungs
from mixcore.finite.selection import select
from mixcore.groups.candidates import model_space
from mixcore.groups.density import MixtureDensity
from mixcore.groups.described import Classifier, DescribedFit, Description, OnFeatures
from mixcore.groups.groupings import Groupings
from mixcore.groups.many import MOST_GROUPS
from mixcore.groups.merging import Merging
from mixcore.groups.mixed import class_groups, joint_model
from mixcore.groups.regrouping import Split, merged, merged_down
from mixcore.groups.result import GroupFit, RunnerUp
from mixcore.groups.rules import RULES
from mixcore.groups.selection import are_side_by_side
from mixcore.groups.summary import rests_on_items
from mixcore.groups.treatment import Treatment

_MOST_CORRELATED = 20  # columns that a description gives full covariances
_DECISIVE = 10.0  # in BIC: the lead for which groups in one column get spreads of their own
_MOST_STEADIED = 12


class Counts:
    """The best grouping at each count, made when it is first asked for."""

    def __init__(self, found: GroupFit) -> None:
        self._found = found
        self._made: dict[int, tuple[Classifier, float]] = {}

    @cached_property
    def _groupings(self) -> Groupings:
        return Groupings(self._found.data, self._found.own_rows(), _description(self._found))

    @cached_property
    def _along_one_column(self) -> "_AlongOneColumn":
        return _AlongOneColumn(self._found)

    def __getstate__(self) -> dict[str, Any]:
        """Without the searches under way, which are made again if they are needed."""
        return {"_found": self._found, "_made": self._made}

    def agreement(self, k: int) -> float:
        return self._at(k)[1]

    def fit(self, k: int) -> GroupFit:
        return _as_fit(self._found, self._at(k)[0])

    def is_refitted(self, k: int) -> bool:
        """Whether that grouping is a fresh proposal, and not one of the search's own."""
        return isinstance(self._at(k)[0], OnFeatures)

    def _at(self, k: int) -> tuple[Classifier, float]:
        if k not in self._made:
            self._made[k] = self._make(k)
        return self._made[k]

    @serial_blas()
    def _make(self, k: int) -> tuple[Classifier, float]:
        found, groupings = self._found, self._groupings
        if k > max(groupings.most, found.n_components):
            raise InputError(f"There are too few distinct rows for {k} groups. Ask for fewer.")
        proposals = []
        if k <= found.n_components:
            partition = merged_down(found.memberships(groupings.cells), groupings.rows, k)
            proposals.append(merged(found, partition))
        treatment = found.treatment
        if k == 1 or (found.data.n_columns == 1 and proposals):
            return proposals[0], np.nan
        if found.data.n_columns == 1:
            return self._along_one_column.fit(k), np.nan
        if treatment is not None and not isinstance(found, DescribedFit):
            return _latent_classes(found, k), np.nan
        return groupings.consensus(k, [*proposals, *_by_bic(found, k)])


def _by_bic(found: GroupFit, k: int) -> list[Classifier]:
    """The search's own best model with k components, if it has one."""
    if isinstance(found, DescribedFit):
        if not isinstance(own := found.classifier, OnFeatures):
            return []
        return [
            OnFeatures(own.features, fit)
            for fit in _by_bic(own.fit, k)
            if isinstance(fit, GroupFit)
        ]
    tried = [fit for fit in found.model.candidates if fit.n_components == k]
    if not tried or found.recording.pile is not None:
        return []
    return [_each_a_group(found, min(tried, key=lambda fit: fit.criterion))]


def _each_a_group(found: GroupFit, model: FiniteFit) -> GroupFit:
    members = [(j,) for j in range(model.n_components)]
    model = replace(model, candidates=found.model.candidates)
    return GroupFit.of(found.data, model, members, warnings=(), **found.kept)


def _latent_classes(found: GroupFit, k: int) -> GroupFit:
    assert found.treatment is not None
    setting, options = found.model.setting, found.search.options
    tried = [fit for fit in found.model.candidates if fit.n_components == k and fit.finished]
    if tried:
        model = tried[0]
    elif found.treatment.measurements:
        model = joint_model(found.data, _description(found), k, options, ignore_progress)
    else:
        space = MixedSpace(setting.distinct, found.treatment.families, penalties=EXPLORATORY)
        model = select(setting, space, k, options, ignore_progress)
    model = replace(model, candidates=found.model.candidates)
    return class_groups(
        found.data, model, treatment=found.treatment, classes=found.classes, warnings=()
    )


class _AlongOneColumn:
    """Equal spreads on the best scale keep overlapping groups side by side, like age classes."""

    def __init__(self, found: GroupFit) -> None:
        self._found, search = found, found.search
        self._setting, space = model_space(
            found.data, found.recording, search.scale, search.options
        )
        noises = (found.model.noise_share > 0,)
        self._searches: list[tuple[ModelSpace, Rungs]] = [
            (replace(space, covariances=[code], noises=noises), {}) for code in "EV"
        ]
        self._is_binned = space.rows is not self._setting.distinct

    def fit(self, k: int) -> GroupFit:
        found = self._found
        options, count = found.search.options, k - (found.recording.pile is not None)
        equal, free = (
            select(self._setting, space, count, options, ignore_progress, rungs)
            for space, rungs in self._searches
        )
        is_freer = free.criterion < equal.criterion - _DECISIVE and are_side_by_side(free)
        model = free if is_freer else equal
        return _each_a_group(found, model.rescored() if self._is_binned else model)


def _description(fit: GroupFit) -> Description:
    if isinstance(fit, DescribedFit):
        return fit.description
    treatment = fit.treatment or Treatment(("normal",) * fit.data.n_columns)
    scales = fit.scales if fit.data.n_columns == 1 else fit.fitted_scales
    return Description(treatment, scales, fit.model.setting.rounding.limits)


def _as_fit(parent: GroupFit, classifier: Classifier) -> GroupFit:
    """With the evidence that its own rows give."""
    if isinstance(classifier, GroupFit):
        return _judged(classifier)
    rest: dict[str, Any] = parent.kept | {"warnings": parent.warnings}
    description = _description(parent)
    if parent.data.n_columns <= _MOST_CORRELATED:
        with suppress(InputError):  # some column is a sum of others
            full = description._replace(covariance="VVV")
            return _judged(DescribedFit.describing(parent.data, classifier, full, **rest))
    return _judged(DescribedFit.describing(parent.data, classifier, description, **rest))


def _judged(fit: GroupFit) -> GroupFit:
    if fit.n_components == 1:
        return replace(fit, evidence="one", separation=0.0)
    model, groups = fit.searched.model, [group for group in fit.searched.members if group]
    if not isinstance(model.model, LocationScaleFamily):
        if not (isinstance(fit, DescribedFit) and fit.description.treatment.measurements):
            is_judged = type(fit) is GroupFit and fit.evidence != "one"
            return fit if is_judged else replace(fit, evidence="overlapping")
        model, groups = _of_measurements(fit), [(j,) for j in range(fit.n_components)]
    merging = Merging(MixtureDensity(model), model.representative_rows(), groups)
    return replace(fit, evidence=merging.evidence, separation=merging.separation or fit.separation)


def _of_measurements(fit: DescribedFit) -> FiniteFit:
    """The same groups without the items, among which a valley means nothing."""
    treatment, scales = fit.description.treatment, fit.description.scales
    columns = treatment.measurements
    plain = Description(Treatment(("normal",) * len(columns)), [scales[j] for j in columns])
    rows = rows_of(fit.data, columns, "value", treatment.masses)
    return plain.fit(rows, fit.memberships(fit.own_rows()))[0]


def steadied(found: GroupFit) -> GroupFit:
    """If varied models disagree on these groups: a coarser count on which they agree.

    Failing that, the grouping at this count that agrees most with the others.
    """
    k = found.n_components
    if found.evidence != "overlapping" or not 2 < k <= _MOST_STEADIED:
        return found
    if found.data.n_columns == 1 or rests_on_items(found):
        return found
    counts, (low, high) = Counts(found), RULES.least_agreement
    search = found.search._replace(first=found)
    with suppress(InputError):
        if not counts.agreement(k) < low:
            return found
        for fewer in range(k - 1, 1, -1):
            if counts.agreement(fewer) >= high:
                rival = RunnerUp(found.weights, found.centres, False)
                return replace(counts.fit(fewer), rival=rival, search=search)
        if counts.is_refitted(k):
            return replace(counts.fit(k), evidence=found.evidence, rival=found.rival, search=search)
    return found


def with_count(fit: GroupFit, k: int) -> GroupFit:
    suggested = fit.suggested
    most = max(MOST_GROUPS, suggested.n_components)
    if require_count(k, "The number of groups") > most:
        raise InputError(f"explore gives at most {most} groups, not {k}.")
    if k == suggested.n_components:
        return suggested
    first = suggested.search.first or suggested
    chosen = first if k == first.n_components else first.counts.fit(k)
    return _steered(suggested, chosen, ("count", k))


def merge(fit: GroupFit, first: int, second: int) -> GroupFit:
    pair = _group(fit, first), _group(fit, second)
    if first == second:
        raise InputError("A merge needs two different groups.")
    partition = [pair, *((j,) for j in range(fit.n_components) if j not in pair)]
    return _steered(fit, _as_fit(fit, merged(fit, partition)), ("merge", *pair))


@serial_blas()
def split(fit: GroupFit, group: int) -> GroupFit:
    cells = fit.own_rows()
    inside = fit.memberships(cells).argmax(axis=1) == _group(fit, group)
    rows = replace(fit.data, weights=fit.data.weights * inside)
    if len(rows.distinct()) < 2 or rows.total < 4:
        raise InputError("This group has too few different rows to be split.")
    parts = Groupings(rows, cells, _description(fit)).consensus(2, []).classifier
    return _steered(fit, _as_fit(fit, Split(fit, int(group), parts)), ("split", int(group)))


def _group(fit: GroupFit, group: int) -> int:
    if require_count(group, "A group's number", least=0) >= fit.n_components:
        raise InputError(
            f"There is no group {group}. The groups are numbered from 0 to {fit.n_components - 1}."
        )
    return int(group)


def _steered(before: GroupFit, after: GroupFit, choice: tuple[Any, ...]) -> GroupFit:
    choices = (*before.choices, choice)
    return replace(
        after, choices=choices, suggestion=before.suggested, search=before.search, rival=None
    )
