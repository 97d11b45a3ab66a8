"""From the arguments of `finite_mixture` to the models that they allow, or to a clear refusal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.sample import Sample
from mixcore._shared.scales import LOG, RAW, SCALES, SEARCHED, Scale
from mixcore._shared.validation import (
    require_choice,
    require_full_rank,
    require_rows,
    require_spread,
)
from mixcore.finite.families import FAMILIES, IN_ANY_COLUMNS, FamilyEntry, entry_of
from mixcore.finite.families.normal import ONE_COLUMN, STRUCTURES
from mixcore.finite.families.univariate import BinomialFamily, UnivariateFamily
from mixcore.finite.model_space import has_place
from mixcore.finite.moderation import Moderation
from mixcore.finite.result import Setting
from mixcore.mixing.families import Family

_NARROW = 1e-3  # a range, as a share of its lower end
_MOST_TURNED = 30  # columns; beyond, a step that turns axes takes longer than the rest of a search
_FEW_LEVELS, _COARSE_STEP, _COARSE_SHARE = 12, 0.3, 0.15


def possible(entry: FamilyEntry, rows: Sample) -> tuple[Any, str]:
    if issubclass(entry.model, UnivariateFamily):
        return entry.model.possible(rows), entry.model.rule
    return has_place(rows, 0, LOG if entry.name == "lognormal" else RAW), LOG.rule


def entries_for(family: str, rows: Sample, scaled: bool) -> list[FamilyEntry]:
    """`scaled` says that the caller gave a scale, or wants one chosen."""
    d = rows.values.shape[1]
    if isinstance(family, str) and family == "auto":
        if rows.ranges is not None:
            return [FAMILIES["normal"]]
        if d > 1:
            return [FAMILIES[name] for name in IN_ANY_COLUMNS]
        entries = [entry for entry in FAMILIES.values() if entry.is_location_scale]
        entries = [entry for entry in entries if not (scaled and entry.name == "lognormal")]
        if is_far_from_zero(rows):
            return [entry for entry in entries if entry.name in IN_ANY_COLUMNS]
        if are_counts(rows):  # a count of 0 stands for the values up to a half
            return [entry for entry in entries if entry.name != "beta"]
        continuous = [
            entry for entry in entries if entry.name not in ("poisson", "negative_binomial")
        ]
        return [entry for entry in continuous if possible(entry, rows)[0][rows.counted].all()]
    return [checked(FAMILIES[require_choice(family, "family", ["auto", *FAMILIES])], rows)]


def is_far_from_zero(rows: Sample) -> bool:
    """Families that start at 0 are then no better than normal, and lose their precision."""
    values = rows.values[rows.counted]
    return len(values) > 0 and bool(np.ptp(values) < _NARROW * values.min())


def with_known(setting: Setting, family: Family) -> tuple[Setting, FamilyEntry]:
    """For a family of `npmle`, which brings each row's error, exposure or trials."""
    entry, setting = entry_of(family), replace(setting, known_from=family)
    if entry.df not in (None, np.inf) and family.per_row:
        moderation = Moderation.of(family.known, setting.rows.weights, entry.df or 0.0)
        return replace(setting, moderation=moderation), entry._replace(df=moderation.total_df)
    return setting, entry


def checked(entry: FamilyEntry, rows: Sample) -> FamilyEntry:
    d = rows.values.shape[1]
    if d > 1 and entry.name not in IN_ANY_COLUMNS:
        raise InputError(f"The {entry.name} family describes one column, but the data have {d}.")
    if entry.model is BinomialFamily and rows.bounds is not None:
        raise InputError("Successes in trials must be exact counts, not intervals.")
    valid, rule = possible(entry, rows)
    rule = f"{rule} for the {entry.name} family"
    require_rows(valid | ~rows.counted, rows.values[:, 0], "a value", rule)
    return entry


def all_counts(values: Any) -> bool:
    """Whole numbers from 0 to 2⁵², past which every float is whole."""
    return bool(np.all((values >= 0) & (values < 2.0**52) & (values == np.round(values))))


def are_counts(rows: Sample) -> bool:
    x = rows.values[rows.counted]
    return rows.bounds is None and x.shape[1] == 1 and all_counts(x)


def scales_for(scale: Any, rows: Sample, names: Sequence[str]) -> list[list[Scale]]:
    """The options for each column."""
    d, counted = len(names), rows.counted
    given = [scale] * d if scale is None or isinstance(scale, str) else _listed(scale, "scale")
    if len(given) != d:
        raise InputError(
            f"There are {len(given)} scales for {d} columns. Give one scale for all the columns, "
            "or one for each."
        )
    options = []
    for column, (name, own) in enumerate(zip(names, given, strict=True)):
        if own is not None:
            require_choice(own, "scale", ["auto", *filter(None, SCALES)])
        if own == "auto":
            allowed = [s for s in SEARCHED if has_place(rows, column, s)[counted].all()]
            coarse = d > 1 and _is_coarse(rows.values[counted, column])
            options.append([RAW] if coarse else allowed)
            continue
        valid, rule = has_place(rows, column, SCALES[own]) | ~counted, SCALES[own].rule
        what = f"in column '{name}' a value"
        require_rows(valid, rows.values[:, column], what, f"{rule} for the {own} scale")
        options.append([SCALES[own]])
    return options


def _is_coarse(values: Any) -> bool:
    """A curved scale would stretch the steps of such a column, and reward the ties at one end."""
    values = values[:: 1 + len(values) // 5000]
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(levels) <= _FEW_LEVELS:
        return True
    stretched = (np.diff(levels) > _COARSE_STEP * np.abs(levels[:-1])) & (counts[:-1] > 2)
    return bool(counts[:-1] @ stretched > _COARSE_SHARE * counts.sum())


def _listed(given: Any, name: str) -> list[Any]:
    try:
        return list(given)
    except TypeError:
        raise InputError(f"{name} must be a name or a list of names, not {given!r}.") from None


def covariances_for(covariance: Any, sample: Sample, rows: Sample) -> list[str]:
    """`rows` are the sample's distinct ones."""
    d, automatic = sample.n_columns, isinstance(covariance, str) and covariance == "auto"
    codes = [covariance] if isinstance(covariance, str) else _listed(covariance, "covariance")
    if automatic:
        codes = list(ONE_COLUMN if d == 1 else STRUCTURES)
        if len(rows) <= d:
            codes = [code for code in codes if code[-1] == "I" or d == 1]
        if d > _MOST_TURNED:
            codes = [code for code in codes if code[2] == "I" or code in ("EEE", "VVV")]
    if not codes:
        raise InputError("covariance is an empty list. Give at least one code, or 'auto'.")
    for code in codes:
        require_choice(code, "covariance", [*(ONE_COLUMN if d == 1 else ()), *STRUCTURES])
    if d == 1:
        return sorted({code[0] for code in codes})
    if any(code[2] != "I" for code in codes):
        require_independent(sample, rows)
    return [code for code in STRUCTURES if code in codes]


def require_independent(sample: Sample, rows: Sample) -> None:
    """With missing cells the complete rows decide, if they are enough to."""
    complete = rows.take(~rows.cell_states.any(axis=1))
    if len(complete) == len(rows) or len(complete) > 5 * sample.n_columns:
        varies = np.ptp(complete.values, axis=0) > 0
        names = tuple(np.array(sample.names, dtype=object)[varies])
        require_full_rank(Sample(complete.values[:, varies], complete.weights, names))


def require_variety(sample: Sample, rows: Sample) -> None:
    """Rows that differ. Intervals can do so with one stand-in value, as "<1" and ">1" do."""
    if rows.bounds is None or len(rows) < 2:
        require_spread(replace(sample, values=rows.values, weights=rows.weights))


def as_labels(labels: Any, n: int) -> tuple[Floats, tuple[Any, ...]]:
    """Each row's class, from 0, or NaN if it is blank; and the classes."""
    import pandas as pd  # the library loads without it

    cells = pd.Series(
        labels if hasattr(labels, "dtype") and np.ndim(labels) == 1 else _listed(labels, "labels")
    )
    if len(cells) != n:
        raise InputError(f"There are {len(cells)} labels for {n} rows. Leave unknown ones blank.")
    codes, classes = pd.factorize(cells.mask(cells.astype(str).str.strip() == ""))
    return np.where(codes < 0, np.nan, codes), tuple(classes)
