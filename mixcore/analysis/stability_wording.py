"""What is said about the stability of the Overview's groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mixcore._shared.cautions import Caution
from mixcore._shared.phrases import counted, listed
from mixcore.groups.result import GroupFit
from mixcore.groups.summary import in_words
from mixcore.inference.stability import DISSOLVED, KEPT_SHARE, STABLE, Stability

CITATION = (
    "Hennig, C. (2007). Cluster-wise assessment of cluster stability. Computational Statistics and "
    "Data Analysis, 52, 258–271."
)
_USUALLY = 0.6  # of the resamples: a count that fewer give is weak
_MOST_NAMED = 4


def _groups(count: int) -> str:
    return "no subgroups" if count == 1 else f"{in_words(count)} groups"


def _in_resamples(found: Stability, count: int) -> str:
    return f"{round(found.counts.get(count, 0.0) * found.n_resamples)} of {found.n_resamples}"


def _named(names: Sequence[str], groups: np.ndarray) -> str:
    if len(groups) > _MOST_NAMED:
        return f"{len(groups)} of the {len(names)} groups"
    return listed([names[group] for group in groups])


def sentences(fit: GroupFit, found: Stability, names: Sequence[str]) -> list[str]:
    k, commonest = fit.n_components, int(found.counts.idxmax())
    said = [
        f"We repeated the search in {counted(found.n_resamples, 'resample')}, each a random "
        f"{KEPT_SHARE:.0%} of the rows. The search found {_groups(k)} in "
        f"{_in_resamples(found, k)}."
    ]
    if found.counts[commonest] > found.counts.get(k, 0.0):
        said.append(
            f"It more often found {_groups(commonest)}, in {_in_resamples(found, commonest)}."
        )
    if k == 1:
        return [
            *said,
            "If the sample is too small to reveal a group, every resample will miss it too.",
        ]
    if fit.choices:
        said.append(
            f"Your groups were compared with each resample's best division into {in_words(k)} "
            "groups."
        )
    if len(loose := np.flatnonzero(found.jaccard < STABLE)):
        said.append(f"{_named(names, loose)} did not recur well.")
    else:
        said.append("Every group recurred well.")
    return [
        *said,
        "An arbitrary division of one population can recur too, so a stable group need not be "
        "real.",
    ]


def weakness(fit: GroupFit, found: Stability, names: Sequence[str]) -> Caution | None:
    """For the headline. A count that the user chose is not expected to come up unasked."""
    k, said = fit.n_components, []
    if not fit.choices and found.counts.get(k, 0.0) < _USUALLY:
        said.append(f"only {_in_resamples(found, k)} resamples gave {_groups(k)}")
    if k > 1 and len(dissolved := np.flatnonzero(found.jaccard < DISSOLVED)):
        said.append(f"{_named(names, dissolved)} seldom recurred in the resamples")
    return (
        Caution("unstable", f"This answer is not stable: {', and '.join(said)}.") if said else None
    )


def count_table(found: Stability) -> pd.DataFrame:
    times = (found.counts * found.n_resamples).round().astype(int)
    return pd.DataFrame({"Groups found": times.index, "Resamples": times.to_numpy()})


def recurrence_table(found: Stability, names: Sequence[str]) -> pd.DataFrame:
    overlaps = found.jaccard
    verdicts = np.select([overlaps >= STABLE, overlaps >= DISSOLVED], ["Well", "Partly"], "Seldom")
    return pd.DataFrame(
        {"Group": names, "Overlap (Jaccard)": overlaps.round(2), "Recurs": verdicts}
    )
