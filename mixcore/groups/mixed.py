"""The groups in a table that has items, or zeros that stand apart.

A valley means nothing for categories, and a few of them beside measurements would always be cut
into groups. So each kind of column gives its own count: the measurements by their valleys, and the
items by BIC, unless one continuous trait explains them better. The larger count stands. If that is
the items', all the columns are then fitted together.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mixcore._shared.errors import InputError
from mixcore._shared.sample import Sample
from mixcore._shared.scales import RAW
from mixcore._shared.tasks import Callback, stage
from mixcore.finite.criteria import EXPLORATORY
from mixcore.finite.families.product import rows_of
from mixcore.finite.mixed_space import MixedSpace, require_suited
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.rounding import Rounding
from mixcore.finite.selection import SearchOptions, select
from mixcore.groups.candidates import Scales
from mixcore.groups.coarsening import Coarsening, find_coarsening
from mixcore.groups.described import DescribedFit, Description, Measurements, OnFeatures
from mixcore.groups.latent_trait import ClassEvidence
from mixcore.groups.result import Evidence, GroupFit, RunnerUp
from mixcore.groups.treatment import FEWEST_ITEMS, Treatment

# Measurements are independent within a class, as the items are, or share their correlations.
_STRUCTURES = ("EEI", "VEI", "VVI", "EEE")
_CLEARLY_ASSIGNED = 0.8  # in entropy
_CLOSE = 6.0  # in BIC

Finder = Callable[[Sample, Scales, Callback], GroupFit]


def mixed_groups(
    sample: Sample,
    treatment: Treatment,
    scale: Scales,
    find: Finder,
    options: SearchOptions,
    report: Callback,
) -> GroupFit:
    """`find` gives the groups of some measurements."""
    require_suited(sample, treatment.families)
    if not treatment.measurements and len(treatment.items) < FEWEST_ITEMS:
        raise InputError(
            f"Latent classes need at least {FEWEST_ITEMS} columns of categories, and there "
            f"{'is 1' if sample.n_columns == 1 else 'are 2'}. Add items, or a measurement."
        )
    classes, evidence = _latent_classes(sample, treatment, options, stage(report, 0.0, 0.3))
    n_classes = 1 if evidence is None or evidence.is_continuum else evidence.n_classes
    rest: dict[str, Any] = {"treatment": treatment, "classes": evidence, "warnings": ()}
    if not treatment.measurements:
        assert classes is not None
        model = next(f for f in classes.candidates if f.n_components == n_classes)
        rival = _runner_up(classes, n_classes)
        return class_groups(
            sample, replace(model, candidates=classes.candidates), rival=rival, **rest
        )
    measured = _by_measurements(sample, treatment, scale, find, stage(report, 0.3, 0.7), rest)
    if n_classes < max(2, measured.n_components):
        return measured
    model = joint_model(sample, measured.description, n_classes, options, stage(report, 0.7, 1.0))
    return class_groups(sample, model, **rest)


def _latent_classes(
    sample: Sample, treatment: Treatment, options: SearchOptions, report: Callback
) -> tuple[FiniteFit | None, ClassEvidence | None]:
    """Of the items, among which is each point mass: whether the value is 0."""
    items, masses = treatment.items, treatment.masses
    if len(items) + len(masses) < FEWEST_ITEMS and len(masses) < 2:
        return None, None
    rows = sample.columns([*items, *masses])
    if masses:
        zeros = rows_of(sample, masses, "is zero", masses).values
        rows = replace(rows, values=np.hstack([rows.values[:, : len(items)], zeros]), ranges=None)
    families = [*(treatment.families[j] for j in items), *["categorical"] * len(masses)]
    setting = Setting(rows, None, Rounding(), (), options.runner.tol, options.runner.max_iter)
    if len(setting.distinct) < 2:
        raise InputError("All the rows give the same answers, so there is nothing to fit.")
    space = MixedSpace(setting.distinct, families, penalties=EXPLORATORY)
    classes = select(setting, space, None, options, report)
    return classes, ClassEvidence.of(classes, families)


def _by_measurements(
    sample: Sample,
    treatment: Treatment,
    scale: Scales,
    find: Finder,
    report: Callback,
    rest: dict[str, Any],
) -> DescribedFit:
    columns = treatment.measurements
    rows = rows_of(sample, columns, "value", treatment.masses)
    if scale is not None and not isinstance(scale, str) and len(scale) == sample.n_columns:
        scale = [scale[j] for j in columns]
    found = find(rows, scale, report)
    scales, limits = [RAW] * sample.n_columns, None
    for j, own in zip(columns, found.fitted_scales, strict=True):
        scales[j] = own
    if (own_limits := find_coarsening(rows).rounding.limits) is not None:
        limits = np.repeat([[-np.inf], [np.inf]], sample.n_columns, axis=1)
        limits[:, columns] = own_limits
    classifier = OnFeatures(Measurements(columns, treatment.masses, sample.n_columns), found)
    description = Description(treatment, scales, limits)
    return DescribedFit.describing(
        sample, classifier, description, **found.kept | rest, rival=found.rival
    )


def joint_model(
    sample: Sample, description: Description, k: int, options: SearchOptions, report: Callback
) -> FiniteFit:
    """Of all the columns, on the scales and with the limits that the measurements gave."""
    treatment, runner = description.treatment, options.runner
    setting = Setting(
        sample, None, Rounding(limits=description.limits), (), runner.tol, runner.max_iter
    )
    scales = description.usable_scales(setting.distinct)
    space = MixedSpace(
        setting.distinct,
        treatment.families,
        _STRUCTURES,
        scales,
        treatment.masses,
        EXPLORATORY,
        True,
    )
    try:
        space.plan()
    except InputError:  # some measurement is a sum of others
        space = replace(space, covariance=_STRUCTURES[:-1])
    return select(setting, space, k, options, report)


def class_groups(sample: Sample, model: FiniteFit, **rest: Any) -> GroupFit:
    """Each class is a group. They are separate only if no continuum explains them as well.

    Classes beyond those that BIC supports are never separate: they take over a few patterns of
    answers each, and so have a high entropy whatever the data.
    """
    classes: ClassEvidence | None = rest["classes"]
    is_clear = (
        classes is not None
        and classes.rules_out_trait
        and not classes.has_residual_association
        and model.n_components <= classes.n_classes
        and model.entropy >= _CLEARLY_ASSIGNED
    )
    evidence: Evidence = (
        "one" if model.n_components == 1 else "separate" if is_clear else "overlapping"
    )
    means, covariances = model.model.moments(model.components)
    spreads = np.sqrt(model.weights @ covariances.diagonal(axis1=1, axis2=2))
    gaps = np.linalg.norm((means[:, None] - means) / spreads, axis=2)
    separation = float(min(gaps[np.triu_indices(len(means), 1)], default=0.0))
    members = [(j,) for j in range(model.n_components)]
    return GroupFit.of(
        sample,
        model,
        members,
        evidence=evidence,
        separation=separation,
        recording=Coarsening(),
        **rest,
    )


def _runner_up(classes: FiniteFit, chosen: int) -> RunnerUp | None:
    if classes.n_components != chosen:
        return None  # the answer itself says that they are levels of a trait
    others = [fit for fit in classes.candidates if fit.n_components != chosen]
    best = min(others, key=lambda fit: fit.criterion, default=None)
    if best is None or best.criterion > classes.criterion + _CLOSE:
        return None
    return RunnerUp(best.weights, best.centres, False)
