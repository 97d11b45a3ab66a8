"""A response, its predictors and its subjects, checked and gathered by subject."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mixcore._shared.arrays import Data, Floats, Ints
from mixcore._shared.design import Design
from mixcore._shared.errors import InputError
from mixcore._shared.validation import as_matrix, require_rows
from mixcore.finite.families.regression import Observations
from mixcore.mixing import Binomial, Poisson


@dataclass(frozen=True, eq=False)
class LongTable:
    """A row for each observation, in the order given."""

    response: Floats  # (n,) in its own units
    terms: Floats  # (n, q) in their own units
    known: Floats  # (n,) exposures or numbers of trials
    owners: Ints  # (n,) each row's subject, from 0; -1 if it lacks a cell
    subjects: Any  # their labels, or without any the rows' positions

    @classmethod
    def of(cls, response: Floats, terms: Floats, known: Floats, subject: Data) -> "LongTable":
        import pandas as pd  # the library loads without it

        n = len(response)
        if subject is not None and (np.ndim(subject) != 1 or len(subject) != n):
            raise InputError(f"subject must have one label for each of the {n:,} rows.")
        labels = pd.Series(np.arange(n) if subject is None else subject).reset_index(drop=True)
        is_complete = ~np.isnan(np.column_stack([response, terms, known])).any(axis=1)
        kept = np.flatnonzero(is_complete & labels.notna() & (labels != ""))
        owners = np.full(n, -1)
        owners[kept], subjects = pd.factorize(labels.iloc[kept])
        return cls(response, terms, known, owners, subjects)

    @property
    def order(self) -> Ints:
        """The complete rows, subject by subject."""
        return np.argsort(self.owners, kind="stable")[np.sum(self.owners < 0) :]

    def observations(self, design: Design, centre: float = 0.0, unit: float = 1.0) -> Observations:
        order = self.order
        firsts = np.flatnonzero(np.diff(self.owners[order], prepend=-1))
        response, terms = (
            (self.response[order] - centre) / unit,
            design.standardised(self.terms[order]),
        )
        return Observations(response, terms, self.known[order], firsts)

    def of_subjects(self, values: Floats, what: str) -> Floats:
        """Values of the rows that must be the same for all of a subject's."""
        order = self.order
        own = values[order[np.flatnonzero(np.diff(self.owners[order], prepend=-1))]]
        if not np.array_equal(own[self.owners[order]], values[order], equal_nan=True):
            raise InputError(f"The {what} must be the same in all the rows of a subject.")
        return own


def as_response(y: Data) -> tuple[Floats, str]:
    values, names = as_matrix(y, allow_missing=True)
    if values.shape[1] != 1:
        raise InputError(f"The response must be one column, not {values.shape[1]}.")
    is_named = hasattr(y, "columns") or getattr(y, "name", None) is not None
    return values[:, 0], names[0] if is_named else "y"


def known_values(family: Any, response: Floats) -> Floats:
    """Each row's exposure or trials, once the response is seen to suit the family."""
    if not isinstance(family, Poisson | Binomial):
        return np.ones(len(response))
    known = np.asarray(family.known, dtype=float).ravel()
    if len(known) not in (1, len(response)):
        raise InputError(
            f"The {family.known_name} has {len(known):,} values, for {len(response):,} rows."
        )
    known = np.broadcast_to(known, response.shape)
    is_count = (response >= 0) & (response % 1 == 0) | np.isnan(response)
    require_rows(is_count, response, "a response", "must be a whole number, 0 or more")
    if isinstance(family, Binomial):
        require_rows(~(response > known), response, "a response", "is more than its trials")
    return known
