"""The model that was asked for, checked, and its layout over the data."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from mixcore._shared.arrays import Floats, Ints
from mixcore._shared.errors import InputError
from mixcore._shared.kmeans import bulk_bounds, least_width
from mixcore._shared.validation import as_numbers, require_choice, require_positive
from mixcore.kernel.steps import Layout

SHAPES = ("free", "component", "block", "common", "symmetric")
_OUTLYING = 10.0  # an outlier lies this many times the range of the bulk outside it


@dataclass(frozen=True, eq=False)
class BlockModel:
    blocks: Ints  # (k, d)
    shape: str
    bandwidth: str | Floats  # a rule, or (k, n_blocks)

    @property
    def n_blocks(self) -> int:
        return int(self.blocks.max()) + 1

    @property
    def scaled(self) -> bool:
        return self.shape not in ("free", "symmetric")

    @property
    def blocks_differ(self) -> bool:
        return bool((self.blocks != self.blocks[0]).any())

    @property
    def could_be_symmetric(self) -> bool:
        """Whether it is free in one column, with a bandwidth that one shared shape could take."""
        shared = isinstance(self.bandwidth, str) or np.ptp(self.bandwidth) == 0
        return self.shape == "free" and self.blocks.shape[1] == 1 and bool(shared)

    def shared_shapes(self) -> list[list[tuple[int, int]]]:
        """The terms, as (component, block), grouped by the kernel estimate that they share."""
        groups: dict[Any, list[tuple[int, int]]] = {}
        for j, row in enumerate(self.blocks.tolist()):
            for block in sorted(set(row)):
                key = {"free": (j, block), "component": j, "block": block}.get(self.shape)
                groups.setdefault(key, []).append((j, block))
        return list(groups.values())

    def column_bandwidths(self) -> Floats | None:
        """Up to a factor, each column's bandwidth, if that is fixed in the data's units."""
        if self.scaled or (isinstance(self.bandwidth, str) and self.bandwidth == "adaptive"):
            return None
        if isinstance(self.bandwidth, str):
            return np.ones(self.blocks.shape[1])
        return np.take_along_axis(self.bandwidth, self.blocks, axis=1).mean(axis=0)

    def reordered(self, order: Ints) -> "BlockModel":
        bandwidth = self.bandwidth if isinstance(self.bandwidth, str) else self.bandwidth[order]
        return replace(self, blocks=self.blocks[order], bandwidth=bandwidth)


def as_model(k: int, d: int, blocks: Any, shape: str, bandwidth: Any) -> BlockModel:
    require_choice(shape, "shape", SHAPES)
    if shape == "symmetric" and d > 1:
        raise InputError(f"The symmetric form takes one column, not {d}. Try shape='common'.")
    model = BlockModel(_block_numbers(blocks, k, d), shape, "adaptive")
    if isinstance(bandwidth, str):
        return replace(
            model, bandwidth=require_choice(bandwidth, "bandwidth", ("adaptive", "silverman"))
        )
    if isinstance(bandwidth, Real):
        bandwidth = require_positive(bandwidth, "bandwidth")
    given, full = as_numbers(bandwidth, "bandwidth"), (k, model.n_blocks)
    if given.shape not in ((), full[1:], full):
        raise InputError(
            f"bandwidth has shape {given.shape}. Give one number, one per block {full[1:]}, or "
            f"one per group and block {full}."
        )
    given = np.broadcast_to(given, full).copy()
    for terms in model.shared_shapes():
        if len({require_positive(float(given[term]), "bandwidth") for term in terms}) > 1:
            raise InputError(
                f"With shape='{shape}', densities that share a shape must share a bandwidth."
            )
    return replace(model, bandwidth=given)


def _block_numbers(blocks: Any, k: int, d: int) -> Ints:
    if blocks is None:
        return np.tile(np.arange(d), (k, 1))
    problem = (
        f"blocks needs one label for each of the {d} columns, or {k} such rows, one for each group."
    )
    try:
        rows = list(blocks)
        nested = all(isinstance(row, list | tuple | np.ndarray) for row in rows)
        table = [list(row) for row in rows] if nested else []
        # Tuples are labels too, unless they form a table of the right size.
        if len(table) != k or any(len(row) != d for row in table):
            table = [rows] * k
        labels = list(dict.fromkeys(label for row in table for label in row))
    except TypeError:
        raise InputError(problem) from None
    if len(table[0]) != d:
        raise InputError(problem)
    try:
        labels.sort()
    except TypeError:  # labels of mixed types
        labels.sort(key=str)
    numbers = {label: number for number, label in enumerate(labels)}
    return np.array([[numbers[label] for label in row] for row in table])


def lay_out(model: BlockModel, rows: Floats, weights: Floats) -> Layout:
    """Index distinct rows (n, d), in which NaN is a missing cell, for the compiled iteration."""
    shapes = model.shared_shapes()
    terms = [term for group in shapes for term in group]
    code_rows, term_of = np.empty((2, *model.blocks.shape), dtype=np.int64)
    # Components that group the same columns share their levels and codes.
    known: dict[bytes, tuple[int, tuple[int, int], Ints, float]] = {}
    levels, codes = [], []
    n_levels = n_codes = 0
    spans, inliers = np.empty((2, len(terms), 2), dtype=np.int64)
    floors = np.empty(len(terms))
    for term, (j, block) in enumerate(terms):
        columns = np.flatnonzero(model.blocks[j] == block)
        if columns.tobytes() not in known:
            distinct, cells = _encode(rows.T[columns])
            span = n_levels, n_levels + len(distinct)
            known[columns.tobytes()] = n_codes, span, _inlying_part(distinct), least_width(distinct)
            levels.append(distinct)
            codes.append(cells)
            n_levels, n_codes = span[1], n_codes + len(columns)
        first_code, spans[term], inliers[term], floors[term] = known[columns.tobytes()]
        code_rows[j, columns], term_of[j, columns] = first_code + np.arange(len(columns)), term
    if not isinstance(model.bandwidth, str):
        given = np.array([model.bandwidth[term] for term in terms])
    elif model.bandwidth == "silverman":
        given = np.full(len(terms), _pooled_rule(rows, weights, model.scaled))
    else:
        given = np.zeros(len(terms))
    return Layout(
        weights=weights,
        levels=np.concatenate(levels),
        codes=np.concatenate(codes),
        code_rows=code_rows,
        term_of=term_of,
        spans=spans,
        inliers=inliers,
        offsets=np.concatenate([[0], np.cumsum(spans[:, 1] - spans[:, 0] + 1)]),
        floors=floors,
        shapes=np.cumsum([0] + [len(group) for group in shapes]),
        given=given,
        shifted=model.shape != "free",
        scaled=model.scaled,
        symmetric=model.shape == "symmetric",
    )


def _inlying_part(levels: Floats) -> Ints:
    """Where the levels that are no outliers start and end. One outlier would ruin a mean."""
    low, high = bulk_bounds(levels)
    return np.searchsorted(
        levels, [low - _OUTLYING * (high - low), high + _OUTLYING * (high - low)]
    )


def _encode(cells: Floats) -> tuple[Floats, Ints]:
    """The sorted distinct values, and each cell's index among them: one past the end if missing."""
    # NaN would turn off NumPy's fast sort.
    flat = np.fmin(cells.ravel(), np.inf)
    order = np.argsort(flat)
    ordered = flat[order]
    rises = np.concatenate([[False], ordered[1:] != ordered[:-1]])
    codes = np.empty(len(flat), dtype=np.uint32)
    codes[order] = np.cumsum(rises, dtype=np.uint32)
    rises[0] = True
    levels = ordered[rises & (ordered < np.inf)]
    if len(levels) < 2:  # a resample or subsample can lose all of a column's variety
        only = levels[0] if len(levels) else 0.0
        codes[flat == np.inf] = 2
        levels = np.array([only, only + max(1.0, abs(only))])
    return levels, codes.reshape(cells.shape)


def _pooled_rule(rows: Floats, weights: Floats, scaled: bool) -> float:
    """Silverman's rule on all the cells as one sample, or on a standardised one of that size."""
    present = ~np.isnan(rows)
    cells, counts = rows[present], np.broadcast_to(weights[:, None], rows.shape)[present]
    total = counts.sum()
    if scaled:
        return float(0.9 * total**-0.2)
    if (weights == 1).all():
        ordered, cumulative = np.sort(cells), np.arange(1.0, len(cells) + 1)
    else:
        order = np.argsort(cells)
        ordered, cumulative = cells[order], np.cumsum(counts[order])
    # Quartiles interpolate between order statistics, as they would for repeated rows.
    ranks = np.array([0.25, 0.75]) * (total - 1)
    neighbours = np.searchsorted(cumulative, np.add.outer([0, 1], np.floor(ranks)), side="right")
    below, above = ordered[neighbours.clip(max=len(cells) - 1)]
    lower, upper = below + (above - below) * (ranks % 1)
    centred = cells - counts @ cells / total
    deviation = np.sqrt(counts @ centred**2 / (total - 1))
    return float(0.9 * total**-0.2 * (min(deviation, (upper - lower) / 1.34) or deviation))
