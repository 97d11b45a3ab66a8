"""The boundary: whatever the caller has becomes checked float64 arrays, once."""

from collections.abc import Collection
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from mixcore._shared.arrays import Bools, Data, Floats
from mixcore._shared.categories import as_frame, coded, levels_of, may_hold_categories
from mixcore._shared.cautions import Caution
from mixcore._shared.errors import InputError, row_error
from mixcore._shared.intervals import Intervals
from mixcore._shared.numerics import weighted_moments
from mixcore._shared.sample import Sample

_LARGEST = 1e150  # beyond this, squares overflow


def as_sample(
    x: Data,
    sample_weight: Data = None,
    *,
    allow_missing: bool = False,
    allow_intervals: bool = False,
) -> Sample:
    """Check the data and their frequencies."""
    if allow_intervals and isinstance(x, Intervals):
        if x.lower.ndim == 2:
            raise InputError("Only explore and finite_mixture take Intervals in several columns.")
        sample = as_sample(x.points(), sample_weight, allow_missing=allow_missing)
        return replace(sample, names=(x.name,), bounds=np.column_stack([x.lower, x.upper]))
    values, names = as_matrix(x, allow_missing=allow_missing)
    if values.size == 0:
        raise InputError(f"The data are empty: {len(values)} rows and {len(names)} columns.")
    if sample_weight is None:
        return _with_values(Sample(values, np.ones(len(values)), names))
    weights = as_numbers(sample_weight, "sample_weight")
    if weights.shape != (len(values),):
        raise InputError(
            f"There are {weights.size} frequencies for {len(values)} rows: row "
            f"{min(weights.size, len(values)) + 1} is unmatched. Give one frequency per row."
        )
    require_rows(np.isfinite(weights) & (weights >= 0), weights, "a frequency", "must be 0 or more")
    if not weights.any():
        raise InputError("Every frequency is 0, so there is nothing to fit.")
    return _with_values(Sample(values, weights, names))


def as_mixed_sample(x: Data, sample_weight: Data = None) -> Sample:
    """`as_sample` for the methods that also take categories, and ranges in several columns."""
    if isinstance(x, Sample):
        return x
    if isinstance(x, Intervals) and x.lower.ndim == 2:
        sample = as_sample(x.points(), sample_weight, allow_missing=True)
        ranges = np.stack([x.lower, x.upper], axis=1)
        ranges[np.isnan(sample.values)[:, None].repeat(2, axis=1)] = np.nan
        return replace(sample, names=x.names, ranges=ranges).columns(range(len(x.names)))
    if not may_hold_categories(x):
        return as_sample(x, sample_weight, allow_missing=True, allow_intervals=True)
    frame = as_frame(x)
    levels = tuple(levels_of(frame.iloc[:, j]) for j in range(frame.shape[1]))
    sample = as_sample(coded(frame, levels), sample_weight, allow_missing=True)
    return replace(sample, levels=levels if any(levels) else ())


def _with_values(sample: Sample) -> Sample:
    is_blank = np.isnan(sample.values)
    if is_blank.any() and (empty := is_blank[sample.weights > 0].all(axis=0)).any():
        raise InputError(f"Column '{sample.names[empty.argmax()]}' has no values. Leave it out.")
    return sample


def as_numbers(given: Data, what: str) -> Floats:
    """A fresh float64 array of any shape."""
    try:
        if getattr(getattr(given, "dtype", None), "kind", "") in ("c", "M", "m"):
            raise TypeError("complex numbers and dates are not measurements")
        if hasattr(given, "to_numpy") and hasattr(given, "isna"):
            given = given.to_numpy(dtype=np.float64, na_value=np.nan)
        elif np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(np.float64), np.nan)
        return np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold only numbers ({error}).") from None


def as_matrix(x: Data, *, allow_missing: bool = False) -> tuple[Floats, tuple[str, ...]]:
    """The data as (n, d), and the names of the columns. A vector is one column."""
    if isinstance(x, Intervals):
        raise InputError(
            "This method takes exact values. Intervals can be given to explore, finite_mixture, "
            "sieve, and npmle with Normal."
        )
    if hasattr(x, "frame") and hasattr(x, "notes"):
        raise InputError(
            "This is the whole result of read_table. Give its .frame, or columns of it."
        )
    if hasattr(x, "columns") and hasattr(x, "iloc"):
        names = tuple(str(name) for name in x.columns)
        values = np.empty(x.shape)
        for column, name in enumerate(names):
            values[:, column] = as_numbers(x.iloc[:, column], f"Column '{name}'")
    else:
        values = as_numbers(x, "The data")
        if values.ndim > 2:
            raise InputError(f"The data have {values.ndim} axes. Give a table of rows by columns.")
        values = values if values.ndim == 2 else values.reshape(-1, 1)
        label = getattr(x, "name", None)
        numbered = tuple(f"x{column + 1}" for column in range(values.shape[1]))
        names = numbered if label is None else (str(label),)
    usable = np.abs(values) <= _LARGEST
    if allow_missing:
        usable |= np.isnan(values)
    if not usable.all():
        row, column = np.argwhere(~usable)[0]
        value = values[row, column]
        found = "a missing value" if np.isnan(value) else f"the unusable value {value:g}"
        raise row_error(row, f"has {found} in column '{names[column]}'. Remove or mend that row.")
    return values, names


def as_new_rows(x: Data, names: tuple[str, ...], *, allow_missing: bool = False) -> Floats:
    """Rows at which to evaluate a fit. A DataFrame's columns are matched by name if they can be."""
    given = {str(name): name for name in getattr(x, "columns", ())}
    if len(set(names)) == len(names) and given.keys() >= set(names):
        x = x[[given[name] for name in names]]
    values, _ = as_matrix(x, allow_missing=allow_missing)
    if np.ndim(x) == 1 and len(values) == len(names) > 1:
        values = values.reshape(1, -1)
    if values.shape[1] != len(names):
        raise InputError(f"The fit has {len(names)} columns but these rows have {values.shape[1]}.")
    return values


def require_rows(valid: Bools, values: Floats, what: str, rule: str) -> None:
    """Name the first row that is not valid: "Row 3 has <what> of -1, which <rule>."."""
    if not valid.all():
        row = int(np.argmin(valid))
        raise row_error(row, f"has {what} of {values[row]:g}, which {rule}.")


def require_count(value: Any, name: str, *, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def require_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def require_spread(sample: Sample) -> None:
    """At least two rows, and no constant column."""
    if sample.total < 2 and (sample.weights % 1).any():
        raise InputError(
            f"The weights add up to {sample.total:.3g}, but they are frequencies, and a fit needs "
            "at least 2 observations. Scale them so that they add up to the size of the sample."
        )
    if sample.total < 2:
        raise InputError(f"The data hold {sample.total:g} row. A fit needs at least 2.")
    counted = sample.values if sample.weights.all() else sample.values[sample.weights > 0]
    for column, name in zip(counted.T, sample.names, strict=True):
        if not np.fmax.reduce(column) > np.fmin.reduce(column):
            raise InputError(f"Column '{name}' is constant, so it has no spread. Leave it out.")


def require_full_rank(sample: Sample) -> None:
    """Enough rows for a covariance matrix, and no column that the others determine."""
    require_spread(sample)
    n_rows = np.count_nonzero(sample.weights)
    if n_rows <= sample.n_columns:
        raise InputError(
            f"{n_rows} rows are too few for {sample.n_columns} columns: a covariance needs at "
            f"least {sample.n_columns + 1}. Choose fewer columns."
        )
    if sample.n_columns == 1:
        return
    mean, covariance = weighted_moments(sample.values, sample.weights)
    scaled = (sample.values - mean) / np.sqrt(np.diag(covariance))
    scaled *= np.sqrt(sample.weights / sample.total)[:, None]
    unexplained = np.abs(np.diag(np.linalg.qr(scaled, mode="r")))
    if unexplained.min() < 1e-7:
        name = sample.names[int(np.argmax(unexplained < 1e-7))]
        raise InputError(
            f"Column '{name}' is collinear with the columns before it: they determine it exactly. "
            "Leave it out."
        )


def discreteness_notes(sample: Sample) -> tuple[str, ...]:
    """A note if ties are heavy enough that a continuous model could take them for groups."""
    found = []
    stride = max(1, len(sample.values) // 50_000)
    for column, name in zip(sample.values[::stride].T, sample.names, strict=True):
        weights = sample.weights[::stride]
        present = ~np.isnan(column) & (weights > 0)
        levels, positions = np.unique(column[present], return_inverse=True)
        counts = np.bincount(positions, weights[present], minlength=1)
        few_levels = len(levels) <= 20 and counts.sum() >= 3 * len(levels)
        long_run = counts.max() >= max(5.0, 0.1 * counts.sum(), 8 * float(np.median(counts)))
        if few_levels or long_run:
            found.append(f"'{name}'")
    if not found:
        return ()
    listed = ", ".join(found[:4]) + (" and others" if len(found) > 4 else "")
    return (
        Caution(
            "discrete_data",
            f"The data are discrete: many rows share a value in {listed}. A narrow group may "
            "reflect rounding or ties and not a population.",
        ),
    )
