"""Sentences about the peaks of a mixture tree.

There are three kinds. A clear peak rises further above its valley than chance explains. An isolated
peak has too few rows for that, but almost empty space around it. Each of these is a group. Any
other peak is a ripple, and is counted as part of the neighbouring group.
"""

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.phrases import counted, listed, number, share, written
from mixcore._shared.scales import Scale
from mixcore.analysis.sieve_inputs import Ranging
from mixcore.datasets.rows import Transform
from mixcore.groups.coarsening import Coarsening
from mixcore.groups.result import GroupFit
from mixcore.mixing import MixingFit, SievePath
from mixcore.mixing.peaks import FEW_ROWS, horizons
from mixcore.plots.tree import level_scales

_MOST_NAMED = 5
_LASTING = 1.3  # the least ratio of σ, from its start to its end, over which a split lasts


def places(fit: MixingFit, scale: Scale) -> list[str]:
    """Where each group of one column lies, in the column's own units."""
    peaks = scale.inverse(fit.groups.places[:, 0])
    low, high = scale.inverse(np.array(horizons(fit.data)))
    spread = 10 * np.ptp(peaks)
    return [
        f"at {written(low, 4)} or below"
        if side < 0
        else f"at {written(high, 4)} or above"
        if side > 0
        else f"near {number(peak, spread)}"
        for peak, side in zip(peaks, fit.groups.beyond, strict=True)
    ]


def peaks_found(fit: MixingFit, scale: Scale, order: Ints) -> str:
    """Completes "the data show ...". `order` lists the groups as they are numbered."""
    groups, one_column = fit.groups, fit.data.n_columns == 1
    where = places(fit, scale) if one_column else [""] * len(order)
    n_clear, n_small = groups.clear.sum(), np.count_nonzero(~groups.clear)
    if len(order) == 1:
        return f"one clear peak{', ' + where[0] if one_column else ''}."
    found = "one clear peak" if n_clear == 1 else f"{n_clear} clear peaks"
    if n_small:
        found += " and one isolated peak" if n_small == 1 else f" and {n_small} isolated peaks"
    order = np.sort(order) if one_column else order
    named = order if len(order) <= _MOST_NAMED else np.argsort(-groups.weights)[:3]
    parts = listed([f"{share(groups.weights[j])} {where[j]}".strip() for j in named])
    lead = "the largest hold " if len(named) < len(order) else ""
    return f"{found}: {lead}{parts}.{_few_rows(groups.weights[order] * fit.data.total)}"


def _few_rows(rows: Floats) -> str:
    few = [f"{count:.0f}" for count in rows[rows.round() < FEW_ROWS]]
    if not few:
        return ""
    if len(few) == 1:
        return f" The smallest has few rows ({few[0]}), so it is uncertain."
    who = "All" if len(few) == len(rows) else "Two" if len(few) == 2 else len(few)
    return f" {who} have few rows ({listed(few)}), so they are uncertain."


def ripples(fit: MixingFit) -> str | None:
    count = int(fit.groups.n_ripples.sum())
    if count == 0:
        return None
    if count == 1:
        return (
            "One ripple (a bump that chance could explain) is counted as part of the "
            "neighbouring group."
        )
    return (
        f"{count} ripples (bumps that chance could explain) are counted as part of the "
        "neighbouring groups."
    )


def level_counts(fit: MixingFit) -> str:
    n_clear = int(fit.groups.clear.sum())
    n_groups = len(fit.groups.clear)
    others = {"isolated peak": n_groups - n_clear, "ripple": len(fit.peaks.points) - n_groups}
    rest = "".join(f", {counted(count, kind)}" for kind, count in others.items() if count)
    points = counted(fit.n_components, "support point")
    return f"{counted(n_clear, 'clear peak')}{rest} · {points}"


def ranges(path: SievePath) -> dict[str, Floats | Ints]:
    """The ranges of the tree over which the number of clear peaks stays the same."""
    scales = level_scales(path)
    first = np.flatnonzero(np.diff(path.n_clear_peaks, prepend=0))
    last = np.r_[first[1:], len(scales)] - 1
    return {
        "Clear peaks": path.n_clear_peaks[first],
        "Most peaks of any kind": np.maximum.reduceat(path.n_modes, first),
        "From δ": path.deltas[last],
        "To δ": path.deltas[first],
        "From σ": scales[last],
        "To σ": scales[first],
        "Ratio of σ": scales[first] / scales[last],
    }


def lasting_split(path: SievePath) -> str:
    """Of the counts of two or more clear peaks, the one that holds over the widest range."""
    stretches = ranges(path)
    lengths = np.where(stretches["Clear peaks"] > 1, stretches["Ratio of σ"], 0)
    best = lengths.argmax()
    if lengths[best] < _LASTING:
        return "No split into several clear peaks persists over a wide range of σ."
    low, high = (number(stretches[end][best]) for end in ("From σ", "To σ"))
    count = stretches["Clear peaks"][best]
    return f"The split that lasts longest has {count} clear peaks, from σ = {low} to {high}."


def sieve_inputs(transform: Transform, names: list[str], found: GroupFit) -> str:
    """What was taken from the Overview."""
    scales = [scale for scale in dict.fromkeys(transform.scales) if scale.name]
    parts = [f"{scale.plural} of {_which(names, transform, scale)}" for scale in scales]
    text = f"Like the Overview, the tree uses {listed(parts or ['the untransformed values'])}"
    if isinstance(transform, Ranging) and len(transform.rounding.levels):
        text += f", with {_tied(found.recording)} treated as intervals"
    if len(names) > 1:
        text += ", and the covariance within groups"
    if (projection := transform.projection) is None:
        return f"{text}."
    return (
        f"{text}. The {len(names)} columns are reduced to the {projection.axes.shape[1]} "
        f"directions that {projection.purpose}."
    )


def _which(names: list[str], transform: Transform, scale: Scale) -> str:
    on_it = transform.names_on(scale, names)
    if 1 < len(on_it) == len(names):
        return "all columns"
    if len(on_it) > 2:
        return f"{len(on_it)} columns"
    return listed(on_it) + (f" + {written(scale.offset)}" if scale.offset else "")


def _tied(recording: Coarsening) -> str:
    piled = any(v is not None for v in (recording.pile, recording.floor, recording.ceiling))
    kinds = "heaped" if recording.heap else "rounded"
    return f"point masses and {kinds} values" if piled else f"{kinds} values"
