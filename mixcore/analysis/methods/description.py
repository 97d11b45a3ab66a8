"""What is known about a method before it has fitted anything."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from mixcore._shared.arrays import Floats
from mixcore.analysis.methods.base import Analysis
from mixcore.datasets.dataset import Dataset, select
from mixcore.datasets.roles import USUAL_COLUMNS
from mixcore.datasets.selection import PLAIN_ROWS, Accepts, Selection
from mixcore.datasets.source import Source

Kind = TypeVar("Kind", bound=Analysis[Any])


class Description(ABC, Generic[Kind]):
    """A method's options, the rows that it takes, and when to offer it. `analysis` fits it."""

    analysis: type[Kind]
    options_type: ClassVar[type]
    must_be_told: ClassVar[bool] = False  # the number of groups, as the option `n_components`
    follows_scales: ClassVar[bool] = False  # the scale "auto" must first become the Overview's

    def variants(self) -> "Sequence[Description[Any]]":
        """One for each way in which this method can fit."""
        return (self,)

    def variant(self, options: Any, selection: Selection) -> "Description[Any]":
        """The one that these choices ask for."""
        return self

    def kernels(self) -> str:
        """A name for what `warm_up` prepares."""
        return self.analysis.method

    def accepts(self, options: Any) -> Accepts:
        """What the rows may hold, when they are fitted with these options."""
        return PLAIN_ROWS

    def rows(self, source: Source, selection: Selection, options: Any) -> Dataset:
        return select(source, selection, self.accepts(options))

    def options_for(self, columns: tuple[str, ...], flags: dict[str, Any]) -> dict[str, Any]:
        """The options that follow from the columns named on the command line."""
        return {}

    def most_columns(self, n_rows: int) -> int:
        """How many to choose unasked. A full covariance needs several rows for each."""
        return max(USUAL_COLUMNS, min(50, n_rows // 5))

    def most_rows(self, source: Source, selection: Selection) -> int | None:
        """The subsample that the command line fits unasked, where all rows would take minutes."""
        return None

    @abstractmethod
    def warm_up(self) -> None:
        """Compile the method's kernels, or load them from disk, by fitting a little data."""

    @abstractmethod
    def reason_to_try(self, data: Dataset) -> str | None:
        """What the Data page says for this method, or None if it does not suit these rows."""

    def competes(self, data: Dataset) -> bool:
        """Whether Compare enters this method."""
        return True

    def competing(self, data: Dataset) -> dict[str, Any]:
        """The options in which its entry differs from the defaults."""
        return {}

    def following(self, n_groups: int) -> dict[str, Any]:
        """The options with which it takes up the Overview's answer."""
        return {"n_components": n_groups} if self.must_be_told else {}


def practice_rows(n: int, d: int) -> Floats:
    """Two plain groups, for a warm-up."""
    return np.random.default_rng(0).normal(size=(n, d)) + 5 * (np.arange(n) % 2)[:, None]
