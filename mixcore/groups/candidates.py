"""The mixtures that `explore` chooses among, for a table and the way it was recorded."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, LOGIT, RAW, Scale
from mixcore._shared.tasks import Callback
from mixcore.finite import arguments
from mixcore.finite.criteria import EXPLORATORY
from mixcore.finite.families import FAMILIES, FamilyEntry
from mixcore.finite.model_space import ModelSpace
from mixcore.finite.result import FiniteFit, Setting
from mixcore.finite.selection import SearchOptions, select
from mixcore.groups.coarsening import Coarsening
from mixcore.groups.many import with_many_groups

# Spheres, and equal volumes with unequal shapes, mostly serve to tile one population cheaply.
_ARTIFICIAL = ("EII", "VII", "EVI", "EVE", "EVV")

Scales = str | Sequence[str | None] | None
Chooser = Callable[[Setting, ModelSpace, None, SearchOptions, Callback], FiniteFit]


def best_mixture(
    sample: Sample,
    recording: Coarsening,
    scale: Scales,
    effort: SearchOptions,
    report: Callback,
    choose: Chooser = select,
) -> FiniteFit:
    """The best by the criterion of `finite/criteria.py`."""
    setting, choices = model_space(sample, recording, scale, effort)
    model = choose(setting, choices, None, effort, report)
    return with_many_groups(model, choices, effort, report) if choose is select else model


def model_space(
    sample: Sample, recording: Coarsening, scale: Scales, effort: SearchOptions
) -> tuple[Setting, ModelSpace]:
    """For the rows that are not in a point mass. A long column is fitted on bins."""
    if recording.pile is not None:
        sample = replace(sample, weights=sample.weights * (sample.values[:, 0] != recording.pile))
    runner = effort.runner
    setting = Setting(sample, None, recording.rounding, (), runner.tol, runner.max_iter)
    rows = setting.distinct
    arguments.require_variety(sample, rows)
    scales = arguments.scales_for(scale, setting.rows, sample.names)
    # Logits would make the answer for proportions differ from that for percentages.
    scales = [[each for each in own if each is not LOGIT] or own for own in scales]
    if isinstance(scale, str) and scale == "auto":
        scales = [[LOG]] if recording.is_diluted and LOG in scales[0] else scales
    entries = _entries(sample, recording, scales[0])
    if rows.ranges is not None:
        entries = entries[:1]
    allowed = arguments.covariances_for("auto", sample, rows)
    covariances = [code for code in allowed if code not in _ARTIFICIAL]
    choices = ModelSpace(
        rows.binned(),
        entries,
        covariances,
        scales,
        noises=(False, True) if rows.ranges is None else (False,),
        standardised=True,
        penalties=EXPLORATORY,
        constrained=True,
    )
    return setting, choices


def _entries(sample: Sample, recording: Coarsening, scales: list[Scale]) -> list[FamilyEntry]:
    names = ["normal", "t"]
    if sample.n_columns == 1 and RAW in scales and LOG in scales:
        if are_counts(sample, recording):
            names += ["poisson", "negative_binomial"]
        elif not arguments.is_far_from_zero(sample):
            names += ["gamma"]
    return [FAMILIES[name] for name in names]


def are_counts(sample: Sample, recording: Coarsening) -> bool:
    """Whole numbers that come near enough to 0 for their being whole to matter."""
    rows = sample
    least = np.nanmin(sample.values[rows.counted]) if rows.counted.any() else np.inf
    return recording.step == 1 and least <= 5 and arguments.are_counts(rows)
