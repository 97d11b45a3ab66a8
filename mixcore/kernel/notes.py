"""Reasons to doubt a fit."""

import numpy as np

from mixcore._shared.arrays import Bools, Floats
from mixcore._shared.cautions import Caution
from mixcore.kernel.model import BlockModel


def identifiability_notes(model: BlockModel, weights: Floats, n: float) -> tuple[str, ...]:
    """Why other groups might describe the same distribution, where theory gives a reason."""
    k, d = model.blocks.shape
    if k == 1:
        return ()
    if model.shape == "symmetric":
        reason = _symmetric_doubt(weights, n)
    elif d == 1:
        reason = (
            "with one column, groups of unknown shape can divide the same distribution in many "
            "ways. Add columns, or assume one symmetric shape"
        )
    elif model.n_blocks == 1 and d >= 2 * k - 1:
        reason = ""
    elif 2**d - 1 < k * d + 1:
        needed = next(r for r in range(d, 64) if 2**r - 1 >= k * r + 1)
        reason = (
            f"{k} groups of unknown shape need at least {needed} columns by Hall's bound, and "
            f"there are {d}. Add columns, or fit fewer groups"
        )
    elif model.n_blocks == 1:
        reason = (
            f"when all columns share one distribution, {2 * k - 1} columns are known to be "
            f"enough for {k} groups, but there are only {d}"
        )
    else:
        reason = ""
    return (
        (Caution("not_identifiable", f"The model may not be identifiable: {reason}."),)
        if reason
        else ()
    )


def _symmetric_doubt(weights: Floats, n: float) -> str:
    if len(weights) > 3:
        return (
            "shifted copies of one symmetric shape are known to be identifiable only for up to "
            "3 groups"
        )
    if len(weights) == 2 and abs(weights[0] - 0.5) < 1 / np.sqrt(n):
        return (
            "the weights are within two standard errors of a half, and two equal groups of one "
            "symmetric shape cannot be told from a single symmetric group"
        )
    return ""


def outlier_notes(outlying: Bools, names: tuple[str, ...]) -> tuple[str, ...]:
    if not outlying.any():
        return ()
    found = [f"'{names[column]}'" for column in np.flatnonzero(outlying)]
    listed = ", ".join(found[:4]) + (" and others" if len(found) > 4 else "")
    return (
        Caution(
            "far_values",
            f"A few values in {listed} lie very far from the rest. They are included in the "
            "densities, but left out of the means and standard deviations of the groups that hold "
            "the other rows.",
        ),
    )


def run_notes(
    weights: Floats, n: float, n_iter: int, converged: bool, stochastic: bool
) -> tuple[str, ...]:
    notes = [
        Caution(
            "tiny_group", f"Group {j + 1} holds fewer than 5 rows, too few to estimate a density."
        )
        for j in np.flatnonzero(weights * n < 4.5)
    ]
    if not converged:
        remedy = "Try the deterministic form" if stochastic else "Raise max_iter"
        notes.append(
            Caution(
                "not_converged",
                f"The weights had not converged after {n_iter} steps. {remedy}, or fit fewer "
                "groups.",
            )
        )
    return tuple(notes)
