"""What EM is given, and the limits on it."""

from dataclasses import dataclass

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore._shared.errors import InputError
from mixcore._shared.numerics import merge_ties
from mixcore._shared.sample import Sample
from mixcore._shared.validation import require_full_rank
from mixcore.logconcave.collapse import least_rows

ROW_LIMITS: dict[int, int] = {1: 200_000, 2: 10_000, 3: 3_000, 4: 1_500}
"""The most distinct rows for each number of columns."""


@dataclass(frozen=True, eq=False)
class LogConcaveProblem:
    """Distinct sorted rows, in which row order and repeats have vanished, and when to stop."""

    rows: Floats  # (n, d)
    counts: Floats  # (n,) positive
    names: tuple[str, ...]
    tol: float
    max_iter: int


def prepare(
    sample: Sample, n_components: int, start: Floats | None, tol: float, max_iter: int
) -> tuple[LogConcaveProblem, Floats | None]:
    """Check the sample and merge its ties, with the rows of the starting responsibilities."""
    d = sample.n_columns
    if d not in ROW_LIMITS:
        raise InputError(
            f"A log-concave fit takes at most {max(ROW_LIMITS)} columns, and there are {d}. Choose "
            "fewer columns, or fit the first few principal axes."
        )
    require_full_rank(sample)
    present = sample.weights > 0
    rows, counts, positions = merge_ties(sample.values[present], sample.weights[present])
    if len(rows) > ROW_LIMITS[d]:
        narrower = ", or use fewer columns or principal axes" if d > 1 else ", or round the values"
        raise InputError(
            f"A log-concave fit of {d} column{'s' * (d > 1)} takes at most {ROW_LIMITS[d]:,} "
            f"distinct rows, and there are {len(rows):,}. Fit a random subsample{narrower}."
        )
    needed = n_components * least_rows(d)
    if n_components > 1 and sample.total / min(1.0, counts.min()) < needed:
        raise InputError(
            f"{sample.total:g} rows are too few for {n_components} log-concave groups, which need "
            f"at least {needed}. Ask for fewer groups."
        )
    if len(rows) < n_components:
        raise InputError(
            f"{len(rows)} distinct rows are too few for {n_components} groups. Ask for fewer."
        )
    if start is not None:
        claims = start[present].T * sample.weights[present]
        start = np.column_stack([np.bincount(positions, claim) / counts for claim in claims])
    return LogConcaveProblem(rows, counts, sample.names, tol, max_iter), start
