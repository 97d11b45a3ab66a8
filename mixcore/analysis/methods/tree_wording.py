"""What is said about how a mixture tree was grown, and about its levels."""

import numpy as np

from mixcore._shared.arrays import Ints
from mixcore._shared.phrases import counted, listed, number, share, written
from mixcore._shared.scales import Scale
from mixcore.analysis import peak_wording
from mixcore.analysis.methods.tree_growth import Growth
from mixcore.groups.result import GroupFit
from mixcore.mixing import MixingFit, SievePath
from mixcore.mixing.estimate import tie_notes
from mixcore.mixing.path import crowd
from mixcore.mixing.peaks import horizons
from mixcore.plots.tree import level_scales

_MOST_NAMED = 5


def sigma(path: SievePath, level: int) -> str:
    unit = "" if path.fits[level].data.n_columns == 1 else " SD"
    return f"{number(level_scales(path)[level])}{unit}"


def level_text(path: SievePath, level: int) -> str:
    """What the slider says."""
    counts = peak_wording.level_counts(path.fits[level])
    return f"{counts} · σ = {sigma(path, level)} · δ = {written(path.deltas[level], 3)}"


def branches_found(fit: MixingFit, scale: Scale, order: Ints) -> str:
    """Completes "At σ = 2 ...". `order` lists the branches as they are numbered."""
    parts = [share(weight) for weight in fit.weights]
    if fit.data.n_columns == 1:
        low, high = horizons(fit.data)
        places = scale.inverse(fit.centres.clip(low, high)[:, 0])
        for j, place in enumerate(places):
            is_placed = low <= fit.centres[j, 0] <= high
            where = f"near {number(place, 10 * np.ptp(places))}" if is_placed else "beyond a limit"
            parts[j] += f" {where}"
        order = np.argsort(places)
    named = order if len(order) <= _MOST_NAMED else np.argsort(-fit.weights)[:3]
    lead = "the largest hold " if len(named) < len(order) else ""
    count = "one branch" if len(order) == 1 else f"{len(order)} branches"
    return f"the tree has {count}: {lead}{listed([parts[j] for j in named])}."


def branches_and_peaks(fit: MixingFit) -> str | None:
    if fit.n_components == len(fit.groups.weights):
        return None
    return (
        "Some of these branches lie under the same peak. One skewed or wide population also "
        "needs several branches, so they need not be different populations."
    )


def against_overview(fit: MixingFit, found: GroupFit, unused: str | None) -> str | None:
    """Why the two pages may give different numbers. `unused` is a column of errors or trials."""
    theirs, ours = found.n_components, len(fit.groups.weights)
    if theirs == ours:
        return None
    why = (
        "groups that overlap need not have a clear peak each"
        if theirs > ours
        else "components of one width can break a wide group into several peaks"
    )
    opening = f"Without '{unused}', the" if unused else "The"
    return f"{opening} Overview finds {counted(theirs, 'group')}: {why}."


def suggestion(growth: Growth, level: int) -> str:
    if growth.choice is None:
        return "There are too few rows for cross-validation to suggest a level."
    text = (
        f"Cross-validation suggests σ = {sigma(growth.path, level)}, the smoothest level "
        "that predicts held-out rows within one standard error of the best."
    )
    if growth.choice.best_delta > growth.path.deltas[-1]:
        return text
    return f"{text} That is only a rough guide: the best is the finest level, {_end(growth)}."


def _end(growth: Growth) -> str:
    """Why the tree goes no further."""
    finest = growth.path.fits[-1]
    if finest.n_components > crowd(finest.data):
        return "past which there would be too many support points for these rows"
    if growth.stops_for_time:
        return "and finer ones were left out because they are slow to fit"
    if growth.stops_for_ties or tie_notes(finest.data) or finest.data.bounds is not None:
        return "past which the components would only find how the values were recorded"
    return "at which a component is already far narrower than the groups"


def paragraph(growth: Growth, level: int, is_suggested: bool, is_refined: bool) -> str:
    options, deltas = growth.options, growth.path.deltas
    shape = (
        "normal"
        if options.df is None
        else f"Student's t ({written(options.df)} degrees of freedom)"
    )
    support = "anywhere" if options.support == "anywhere" else "at the observations"
    spread = "the sample covariance"
    if growth.cov is not None and growth.data.n_columns > 1:
        spread = "the pooled covariance within the groups of a finite mixture chosen by BIC"
    refined = " We then refined the weights, support and spread by EM." if is_refined else ""
    reduced = ""
    if growth.data.transform.projection is not None and growth.found is not None:
        reduced = (
            " The columns were first reduced to that finite mixture's discriminant directions."
        )
    grouping = (
        "Each support point was taken as a group."
        if options.branches
        else "Support points were grouped by the peak of the fitted density that they lie under. "
        "A peak was counted as clear if the square root of its height, in rows, was three "
        "standard errors above that of the valley beside it."
    )
    how = "by eye"
    if is_suggested and growth.choice:
        criterion = growth.choice.criterion.replace("_", "-")
        how = f"by {criterion} cross-validation with the one-standard-error rule"
        if growth.data.n_columns > 1:
            how += ", fitting the folds only roughly"
    return (
        f"We modelled the data as a mixture of {shape} components whose common covariance is δ "
        f"times {spread}, with support points allowed {support}. For "
        f"{len(deltas)} values of δ from {written(deltas[0], 3)} to {written(deltas[-1], 3)} "
        "(Pilla, Bartolucci and Lindsay) we found the nonparametric maximum likelihood "
        "estimate of the mixing distribution by the constrained Newton method (Wang 2007). "
        f"We chose δ = {written(deltas[level], 3)} {how}. {grouping}{refined}{reduced}"
    )
