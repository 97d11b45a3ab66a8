"""What a user should know about a finished run."""

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.cautions import Caution
from mixcore._shared.phrases import counted, number
from mixcore._shared.tasks import ignore_progress
from mixcore.finite.diagnostics import item_cautions
from mixcore.finite.em import EMRun, EMRunner, carried_over
from mixcore.finite.families.location_scale.layout import unpack
from mixcore.finite.problem import Problem

_SPIKE_WIDTH, _SPIKE_WEIGHT = 0.5, 0.15  # at most, beside the component that it sits in
_INSIDE = 2.5  # standard deviations
_DECISIVE = 10.0  # in BIC, which penalises a spike too little, since it could lie anywhere
_WHOLLY = 0.97


def cautions(run: EMRun, order: Ints) -> tuple[str, ...]:
    """`order` is that in which the components are numbered."""
    notes: list[str] = []
    collapsible = run.problem.model.can_collapse
    tiny, floored = run.tiny[order] & collapsible, run.floored[order]
    counts = run.mixture[order, 0] * run.problem.total
    limits = limits_hiding(run)[order]
    for j in range(len(order)):
        if not np.isnan(limits[j]):
            notes.append(
                Caution(
                    "beyond_limit",
                    f"Group {j + 1} lies entirely beyond the limit of {number(limits[j])}. Its "
                    "share can be estimated, but its mean and variance cannot.",
                )
            )
        elif tiny[j] and len(order) > 1:
            rows = "1 row" if round(counts[j]) == 1 else f"{counts[j]:.0f} rows"
            notes.append(
                Caution(
                    "tiny_group",
                    f"Group {j + 1} holds about {rows}, which is too few to estimate its "
                    "variance. It may consist of outliers, or be due to chance.",
                )
            )
        elif floored[j]:
            notes.append(
                Caution(
                    "collapsed_group",
                    f"Group {j + 1} has the smallest variance that the fit allows, because its "
                    "rows have the same or nearly the same value in some column or combination of "
                    "columns.",
                )
            )
    notes += item_cautions(run)
    if not run.converged:
        notes.append(
            Caution(
                "not_converged",
                f"EM had not converged after {len(run.history)} steps. Raise max_iter, or fit "
                "fewer groups.",
            )
        )
    return tuple(notes)


def limits_hiding(run: EMRun) -> Floats:
    """For each component the limit past which nearly all of its rows lie, or NaN."""
    rows, limits = run.problem.rows, np.full(len(run.mixture), np.nan)
    if rows.bounds is None:
        return limits
    lower, upper = rows.bounds.T
    counts = run.problem.responsibilities(run.mixture).T * rows.weights
    from_zero = (lower == 0) & (upper > 0) & (lower[np.isfinite(lower)].min(initial=0) >= 0)
    for censored, ends in ((np.isinf(lower) | from_zero, upper), (np.isinf(upper), lower)):
        for j in np.flatnonzero(counts @ censored > _WHOLLY * counts.sum(axis=1)):
            limits[j] = ends[(counts[j] * censored).argmax()]
    return limits


def spike_caution(run: EMRun, order: Ints, equal: Problem, runner: EMRunner) -> tuple[str, ...]:
    """Name a small, narrow component inside a broad one, if the equal-variance model has as good a
    BIC.
    """
    weights, means, covariances = unpack(run.mixture[order])
    widths = np.exp(np.linalg.slogdet(covariances)[1] / (2 * means.shape[1]))
    gaps = means[:, None] - means
    inside = np.einsum("ija,jab,ijb->ij", gaps, np.linalg.inv(covariances), gaps) < _INSIDE**2
    spikes = (inside & (widths[:, None] < _SPIKE_WIDTH * widths)).any(axis=1)
    spikes &= (weights < _SPIKE_WEIGHT) & ~(run.tiny | run.floored)[order]
    if not spikes.any():
        return ()
    starts = equal.starts.kmeans(len(order), range(4), ignore_progress)
    starts.append(carried_over(run, [equal])[0].mixture)
    if runner.best_of(equal, starts, ignore_progress, 2).criterion > run.criterion + _DECISIVE:
        return ()
    return (
        Caution(
            "doubtful_spike",
            f"Group {spikes.argmax() + 1} is doubtful. It is a narrow spike inside a broader "
            "group, which often arises by chance. A model in which the groups have equal "
            "dispersion fits about as well by BIC, so try that structure.",
        ),
    )


def limit_caution(limit: int, max_components: int) -> str:
    if limit == max_components:
        return Caution(
            "count_limit",
            f"BIC was lowest at {limit} groups, the largest number tried. There may be more.",
        )
    return Caution(
        "too_few_rows", f"There are too few rows to look for more than {counted(limit, 'group')}."
    )


def passed_over_caution(k: int) -> str:
    return Caution(
        "passed_over",
        f"The fit with {k} groups has a lower BIC, but only because one group is tiny or consists "
        "of tied values, so it was not chosen.",
    )
