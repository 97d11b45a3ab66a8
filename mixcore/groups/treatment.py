"""How `explore` models each column of a table, going by the way that it was recorded."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import listed
from mixcore._shared.sample import Sample
from mixcore.finite.mixed_space import MOST_LEVELS
from mixcore.groups.coarsening import has_point_mass

FEWEST_ITEMS = 3  # with fewer, latent classes are not identified
MOST_RATINGS = 7  # levels; a column of whole numbers with more is a measurement
_ROWS_A_LEVEL = 3  # with fewer, words are identifiers or free text


@dataclass(frozen=True)
class Treatment:
    families: tuple[str, ...]  # for each column: "normal", "categorical" or "ordinal"
    masses: tuple[int, ...] = ()  # the measurements whose zeros stand apart from their other values

    @classmethod
    def of(cls, sample: Sample, types: Mapping[str, str], *, literal: bool = False) -> "Treatment":
        """`types` overrules the guess for some columns. `literal` guesses nothing from numbers."""
        is_plain = literal or sample.n_columns == 1
        families = tuple(
            _family(sample, column, types.get(name), is_plain)
            for column, name in enumerate(sample.names)
        )
        is_told = sample.levels or any(name in types for name in sample.names)
        if "normal" not in families and len(families) < FEWEST_ITEMS and not is_told:
            return cls(("normal",) * len(families))
        measured = [] if is_plain else [j for j, name in enumerate(families) if name == "normal"]
        return cls(families, tuple(j for j in measured if has_point_mass(sample.columns([j]))))

    @property
    def items(self) -> tuple[int, ...]:
        return tuple(j for j, family in enumerate(self.families) if family != "normal")

    @property
    def measurements(self) -> tuple[int, ...]:
        return tuple(j for j, family in enumerate(self.families) if family == "normal")

    @property
    def is_plain(self) -> bool:
        return not self.items and not self.masses


def _family(sample: Sample, column: int, told: str | None, is_plain: bool) -> str:
    if told in ("categorical", "ordinal"):
        return told
    levels = sample.levels_of(column)
    if levels is not None and (levels.are_words or told is None):
        return "ordinal" if levels.ordered and len(levels.labels) > 2 else "categorical"
    own = sample.columns([column])
    if told is not None or is_plain or own.bounds is not None:
        return "normal"
    values = own.values[own.counted, 0]
    if len(np.unique(values[:200])) > MOST_RATINGS:
        return "normal"
    n_levels = len(np.unique(values))
    if n_levels > min(MOST_RATINGS, own.total / _ROWS_A_LEVEL):
        return "normal"
    return "categorical" if n_levels <= 2 else "ordinal"


def without_identifiers(sample: Sample) -> tuple[Sample, tuple[str, ...]]:
    """Words that are nearly all different are never items. The caution names their columns."""
    most = min(MOST_LEVELS, max(2, sample.total / _ROWS_A_LEVEL))
    dropped = [j for j, levels in enumerate(sample.levels) if levels and len(levels.labels) > most]
    if not dropped:
        return sample, ()
    names = listed([f"'{sample.names[j]}'" for j in dropped])
    reason = f"{names} cannot be fitted, since identifiers and free text are not categories."
    if len(dropped) == sample.n_columns:
        raise InputError(f"{reason} Choose columns of measurements or of answers.")
    kept = [j for j in range(sample.n_columns) if j not in dropped]
    return sample.columns(kept), (Caution("identifier_left_out", reason),)
