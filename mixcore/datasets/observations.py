"""The rows of a regression: a table in long form, and one row for each of its subjects."""

import re
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np
import pandas as pd

from mixcore._shared.arrays import Bools
from mixcore._shared.errors import InputError
from mixcore.datasets.beside import code_beside, columns_beside, notes_beside
from mixcore.datasets.dataset import Dataset, select
from mixcore.datasets.notes import on_values
from mixcore.datasets.repeated import repeated_measures, time_within
from mixcore.datasets.rows import TableRows
from mixcore.datasets.selection import Accepts, ColumnType, KnownKind, Selection
from mixcore.datasets.source import Source
from mixcore.datasets.usable import require_columns
from mixcore.tables.reading import Table

TIME, ROW = "time", "row"  # the names that these get when repeated measures are in wide form
ResponseFamily = Literal["normal", "t", "poisson", "binomial"]
_KNOWN: dict[str, KnownKind] = {"poisson": "exposure", "binomial": "trials"}
_OF_ROWS: tuple[str, ...] = ("filter_column", "filter_values", "keep_totals", "distinct")
_OF_ROWS += ("missing", "codes", "own_codes", "types")


@dataclass(frozen=True)
class Roles:
    """What each column is in the model. Without a `response`, the table suggests them all."""

    response: str | None = None
    predictors: tuple[str, ...] = ()  # the first is drawn across, and may be curved
    subject: str | None = None
    family: ResponseFamily = "normal"
    out_of: str | None = None  # a column of exposures or numbers of trials
    wide: bool = False  # the chosen columns are one measurement at successive times
    covariates: tuple[str, ...] = ()  # on which the groups' shares depend

    @property
    def terms(self) -> tuple[str, ...]:
        return *self.predictors, *self.covariates


@dataclass(frozen=True, eq=False)
class Observations(Dataset):
    """As a dataset it has a row for each subject: the first in the table, with its mean response.

    Without subjects, every observation is its own.
    """

    roles: Roles  # with nothing left open
    long: Dataset  # a row for each response
    side: pd.DataFrame  # beside those: the predictors, and the subject if there is one
    is_complete: Bools  # for each of those
    side_code: tuple[str, ...]  # lines of Python that prepare `side` in `rows`

    @property
    def subject_name(self) -> str | None:
        return ROW if self.roles.wide else self.roles.subject

    @property
    def predictors(self) -> pd.DataFrame:
        return self.side[[TIME] if self.roles.wide else list(self.roles.predictors)]


def settled(source: Source, selection: Selection, roles: Roles) -> Roles:
    """With a suggestion for each role that is open."""
    if roles.wide or selection.stack:
        return replace(roles, response=None, predictors=(), subject=None, wide=True)
    subject, predictors, response = roles.subject, roles.predictors, roles.response
    require_columns(source.table.frame, [*filter(None, [response, subject]), *predictors])
    if response is None and subject is None and (found := repeated_measures(source)):
        subject = found.subject
    if not predictors and subject and (time := time_within(source, subject)):
        predictors = (time,) * (time != response)
    numbers = source.table.frame.select_dtypes("number")
    known = roles.out_of or (selection.known if roles.family in _KNOWN else None)
    taken = {subject, response, known, *predictors, *roles.covariates}
    free = [name for name in (*selection.columns, *source.measurable) if name not in taken]
    free = [name for name in dict.fromkeys(free) if name in numbers]
    predictors = predictors or tuple(free[:1])
    response = response or next((name for name in free if name not in predictors), None)
    if response is None or not predictors:
        raise InputError("A regression needs two columns: a response, and at least one predictor.")
    return replace(roles, response=response, predictors=predictors, subject=subject, out_of=known)


def occasions(columns: tuple[str, ...]) -> dict[str, float]:
    """Each column's time: the number in its name if those all differ, and otherwise its place."""
    found = [re.findall(r"\d+(?:\.\d+)?", name) for name in columns]
    times = [float(numbers[-1]) for numbers in found if numbers]
    if len(set(times)) < len(columns):
        times = [*map(float, range(len(columns)))]
    return dict(zip(columns, times, strict=True))


def _side_columns(table: Table, selection: Selection, roles: Roles) -> pd.DataFrame:
    """The predictors, the covariates and the subject, for every row of the table."""
    require_columns(table.frame, [*roles.terms])
    frame = columns_beside(table, selection, roles.terms)
    for name in roles.terms:
        if table.kinds[name] == "date" and table.frame[name].dtype.kind not in "fiu":
            raise InputError(
                f"'{name}' holds dates. Give time as a number, such as days since the first visit."
            )
    if roles.subject is not None:
        frame[roles.subject] = table.frame[roles.subject]
    return frame


def observations(source: Source, selection: Selection, roles: Roles) -> Observations:
    roles = settled(source, selection, roles)
    used = [*filter(None, [roles.response, roles.subject, roles.out_of]), *roles.predictors]
    if twice := [name for name in used if used.count(name) > 1]:
        raise InputError(
            f"'{twice[0]}' has two roles in the model. It can be the response, a predictor, the "
            "subject, or the exposure or trials, but only one of those."
        )
    if roles.wide and len(selection.columns) < 2:
        raise InputError("In wide form, choose one column for each time. At least two are needed.")
    own = _of_response(selection, roles, used)
    counters = [name for name in roles.predictors if source.table.kinds[name] == "identifier"]
    if counters := [*source.table.frame[counters].select_dtypes("number")]:  # such as days
        types: dict[str, ColumnType] = dict.fromkeys(counters, "number")
        own = replace(own, types=tuple((types | dict(own.types)).items()))
    long = select(source, own, Accepts(known=(own.known_as,) if own.known_as else ()))
    if roles.family == "binomial" and roles.out_of is None and long.x.to_numpy().max() > 1:
        raise InputError(
            "A binomial response above 1 needs its number of trials. Choose that column under "
            "Trials, or give it with --known."
        )
    side = _side_columns(source.table, own, roles).iloc[long.x.index]
    if roles.wide and long.groups is not None:
        times = long.groups.astype(object).map(occasions(own.columns)).to_numpy(float)
        side = side.assign(**{TIME: times, ROW: long.x.index + 1})
    needed = [TIME] if roles.wide else [*roles.predictors, *filter(None, [roles.subject])]
    is_complete = side[needed].notna().all(axis=1).to_numpy()
    subject = ROW if roles.wide else roles.subject
    labels = np.arange(len(side)) if subject is None else side[subject].to_numpy()
    kept, owners = long.raw[is_complete], pd.factorize(labels[is_complete])[0]
    firsts = kept[np.unique(owners, return_index=True)[1]]
    means = kept.x.groupby(owners).mean().set_axis(firsts.x.index)
    notes = [*on_values(source, own, long.accepts, long.raw, long.left_out, len(side))]
    groups = None if selection.groups is None else source.table.frame[selection.groups]
    parts = {field.name: getattr(long, field.name) for field in fields(long)}
    parts |= {
        "key": (*long.key, roles, selection.groups),
        "selection": replace(own, stack=False, groups=selection.groups),
        "raw": TableRows(means, firsts.weights),
        "groups": None if groups is None else groups.iloc[means.index],
        "n_usable": len(means),
        "truth": None,
        "table_notes": (*notes, *notes_beside(source.table, own, roles.terms)),
    }
    parts["side_code"] = tuple(code_beside(source.table, own, roles.terms))
    return Observations(**parts, roles=roles, long=long, side=side, is_complete=is_complete)


def _of_response(selection: Selection, roles: Roles, used: list[str]) -> Selection:
    """What the user said of the rows, and of the response's column."""
    columns = selection.columns if roles.response is None else (roles.response,)
    is_count = roles.family in _KNOWN
    common = selection.common_scale()
    is_kept = not is_count and common != "auto" and not isinstance(common, list)
    return Selection(
        columns,
        frequency=None if selection.frequency in used else selection.frequency,
        weights=None if selection.weights in used else selection.weights,
        total=None if selection.frequency in used else selection.total,
        known=roles.out_of if is_count else None,
        known_as=_KNOWN[roles.family] if is_count and roles.out_of else None,
        scale=common if is_kept else None,
        column_scales=() if is_count else selection.column_scales,
        stack=roles.wide,
        **{name: getattr(selection, name) for name in _OF_ROWS},
    )
