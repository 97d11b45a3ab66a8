"""What the user is told about the rows that were fitted, and about those that were not."""

from collections.abc import Iterator

import numpy as np

from mixcore._shared.intervals import Intervals
from mixcore._shared.phrases import counted, listed, written
from mixcore._shared.scales import RAW, scale_named
from mixcore.datasets import roles
from mixcore.datasets.rows import TableRows, Transform
from mixcore.datasets.selection import Accepts, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import BEYOND, LeftOut, ranges_of, takes_intervals, words_of
from mixcore.tables.meaning import Words, doubt_about

_BIAS = (
    "Values beyond a detection limit are not missing at random, so leaving them out makes the "
    "group at that end look smaller."
)
_MOST_NAMED = 3
_OVERVIEW = "The Overview can use them"


def on_rows(
    source: Source,
    selection: Selection,
    accepts: Accepts,
    rows: TableRows,
    left_out: LeftOut,
    n_usable: int,
) -> Iterator[str]:
    yield from on_values(source, selection, accepts, rows, left_out, n_usable)
    guesses = roles.guesses_used(source, selection)
    yield from source.guess().remarks
    if selection.weights is not None and not any("survey weights" in g for g in guesses):
        assert rows.weights is not None
        yield (
            f"With '{selection.weights}' as survey weights, the effective sample size is "
            f"{rows.weights.sum():,.0f}."
        )
    yield from _on_columns(source, selection, accepts, n_usable)
    if selection.scale is not None and selection.scale == source.cytometry_scale:
        kind = "flow" if selection.scale == "arcsinh" else "mass"
        yield (
            f"The channels are fitted on {scale_named(selection.scale).title}, as is customary in "
            f"{kind} cytometry. You can choose another scale."
        )
    if len(rows) < n_usable:
        yield (
            f"Fitted to a reproducible random subsample of {len(rows):,} of the {n_usable:,} "
            "rows. The exports assign every row to a group."
        )
    if source.table.alternatives:
        yield "The file could be read in more than one way: see the Data page."


def on_values(
    source: Source,
    selection: Selection,
    accepts: Accepts,
    rows: TableRows,
    left_out: LeftOut,
    n_usable: int,
) -> Iterator[str]:
    """The part that holds whatever a method makes of the other columns."""
    if left_out:
        yield _left_out(left_out, n_usable, "values" if selection.stack else "rows")
    yield from _on_ranges(source, selection, accepts, rows, left_out)
    yield from roles.guesses_used(source, selection)


def _on_ranges(
    source: Source, selection: Selection, accepts: Accepts, rows: TableRows, left_out: LeftOut
) -> Iterator[str]:
    """What became of the values that are known only to lie in a range."""
    n_open, n_closed = _count_ranges(source, selection, rows)
    lost = n_beyond_limits(left_out) > 0
    if rows.intervals is not None:
        if n_open:
            what = "open-ended class" if selection.frequency else "value beyond a limit"
            yield f"Each {what} is treated as censored ({n_open:,} in all). No value is imputed."
    else:
        if n_closed:
            yield "This method cannot use intervals, so each one is replaced by its midpoint."
        if n_open:
            yield f"{counted(n_open, 'value')} beyond a limit had to be treated as missing."
            lost = True
    words = sorted(words_of(source.table, selection), key=lambda found: -len(found.texts))
    if unused := [found for found in words if found.limit is None]:
        ask = " Give the limit that the words stand for." * any(found.is_open for found in unused)
        yield (
            f"No limit is given for {_some([*map(str, unused)])}, so those cells are treated as "
            f"missing. {_BIAS}{ask}"
        )
    elif lost:
        can = takes_intervals(selection, accepts)
        remedy = "On the Data page, you can have them treated as censored" if can else _OVERVIEW
        yield f"{_BIAS} {remedy}."
    yield from _on_limits(source, selection, [found for found in words if found.limit is not None])


def _on_limits(source: Source, selection: Selection, words: list[Words]) -> Iterator[str]:
    """Each limit in use, with those that the data speak against first."""
    meaning = roles.meaning_of(selection)
    doubts = [doubt_about(source.table, found, meaning) for found in words]
    ordered = sorted(zip(words, doubts, strict=True), key=lambda pair: pair[1] is None)
    for found, doubt in ordered[:_MOST_NAMED]:
        at = found.limit
        limit = written(at, 12) if isinstance(at, float | int) else f"the limit in '{at}'"
        yield f"{found} stands for a value {found.side} {limit}. {doubt or ''}".rstrip()
    if rest := ordered[_MOST_NAMED:]:
        doubted = [f"'{found.column}'" for found, doubt in rest if doubt]
        check = f" Check the limits of {_some(doubted)} too." if doubted else ""
        yield f"The Data page has {counted(len(rest), 'more limit')}.{check}"


def _some(parts: list[str]) -> str:
    n_more = len(parts) - _MOST_NAMED
    return listed([*parts[:_MOST_NAMED], f"{n_more:,} more"] if n_more > 0 else parts)


def n_beyond_limits(left_out: LeftOut) -> int:
    """How many rows were left out for holding a bound, and not a value."""
    starts = BEYOND, "'<", "'>", "'≤", "'≥"
    return sum(len(rows) for why, rows in left_out.items() if why.startswith(starts))


def _count_ranges(source: Source, selection: Selection, rows: TableRows) -> tuple[int, int]:
    """The open and the closed ones among the fitted rows."""
    found: list[Intervals | None] = [rows.intervals]
    if rows.intervals is None and not selection.stack:
        every = (ranges_of(source.table, selection, name) for name in selection.columns)
        found = [ranges[rows.x.index] for ranges in every if ranges is not None]
    widths = np.concatenate([[], *(np.ravel(r.upper - r.lower) for r in found if r is not None)])
    return int(np.isinf(widths).sum()), int(np.sum(np.isfinite(widths) & (widths > 0)))


def _on_columns(
    source: Source, selection: Selection, accepts: Accepts, n_usable: int
) -> Iterator[str]:
    used, usual = len(selection.columns), source.guess().meaning.columns
    if selection.stack:
        yield f"The {used} columns are stacked into one column of {n_usable:,} values."
    known = roles.usual_selection(source).known
    if known is not None and selection.columns == usual and not accepts.known:
        yield f"This method does not use '{known}'. The Overview and the mixing distribution do."
    if roles.USUAL_COLUMNS <= used < len(usual) and selection.columns == usual[:used]:
        yield (
            f"Only the first {used} of the {len(usual):,} usable columns are chosen. You can "
            "add the others."
        )
    reasons = roles.passed_over(source, selection) if selection.columns == usual[:used] else {}
    if len(reasons) > 2:
        parts = [f"'{name}' ({why})" for name, why in reasons.items()]
        parts[3:] = [f"{len(parts) - 3:,} more columns"] if len(parts) > 4 else parts[3:]
        yield f"Not fitted: {listed(parts)}."
    elif reasons:
        yield " ".join(f"'{name}' is not fitted, because {why}." for name, why in reasons.items())


def _left_out(left_out: LeftOut, n_usable: int, noun: str) -> str:
    counts = sorted(((len(rows), why) for why, rows in left_out.items()), reverse=True)
    total = sum(count for count, _ in counts)
    opening = f"Left out {total:,} of {total + n_usable:,} {noun}"
    if len(counts) == 1:
        return f"{opening}, for {counts[0][1]}."
    reasons = [f"{count:,} for {why}" for count, why in counts[:3]]
    if len(counts) > 3:
        reasons.append("and others")
    return f"{opening}: {'; '.join(reasons)}."


def on_transform(transform: Transform, names: list[str]) -> Iterator[str]:
    for scale in dict.fromkeys(transform.scales):
        if scale is RAW:
            continue
        on_it = transform.names_on(scale, names)
        which = "" if len(on_it) == len(names) else f" for {listed(on_it)}"
        errors = (
            ", and the standard errors are converted to that scale" if transform.has_errors else ""
        )
        yield f"The fit is on {scale.title}{which}{errors}."
    if transform.projection is not None and not transform.projection.purpose:
        yield (
            f"Fitted to the first {transform.projection.axes.shape[1]} principal axes of the "
            f"{len(names)} standardised columns."
        )
