"""A file's bytes, and the table that they were read as."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from mixcore._shared.errors import InputError
from mixcore.tables.meaning import Guess, guess, measurable, repetition
from mixcore.tables.reading import Table, read_table

if TYPE_CHECKING:
    from mixcore.simulation import Model

_MOST_GUESSES = 32  # that are remembered: a page asks for the same few on every run
_LARGEST_TRANSFORMED, _MANY_ZEROS = 20.0, 0.1  # in a typical channel of an FCS file


@dataclass(frozen=True)
class Upload:
    """Marks a key as that of a user's own data, whose results must not outlast their visit."""

    digest: str


@dataclass(frozen=True, eq=False)
class Source:
    name: str  # of the file
    content: bytes = field(repr=False)
    digest: str  # SHA-256 of the content
    reading: dict[str, Any]  # the keywords that were given to `read_table`
    table: Table
    truth: "Model | None" = None
    is_upload: bool = False  # to the app, or pasted there

    @classmethod
    def read(
        cls,
        name: str,
        content: bytes,
        reading: dict[str, Any] | None = None,
        truth: "Model | None" = None,
        *,
        is_upload: bool = False,
    ) -> "Source":
        table = read_table(content, **(reading or {}))
        digest = hashlib.sha256(content).hexdigest()
        return cls(name, content, digest, reading or {}, table, truth, is_upload)

    def read_alike(self, content: bytes) -> Table:
        """A second file of the same kind, with this one's reading options and from its sheet."""
        reading = {name: value for name, value in self.reading.items() if name != "sheet"}
        sheet = self.table.options["sheet"]
        try:
            table = read_table(content, **reading, sheet=sheet)
        except InputError:
            if sheet is None:
                raise
            table = read_table(content, **reading)
            if len(table.sheets) > 1:
                raise InputError(
                    f"The fitted rows came from the sheet '{sheet}', and this workbook has no "
                    "table on a sheet of that name. Rename the sheet that holds the new rows."
                ) from None
        if any("decimal" in change for _, change in table.alternatives):
            ours = {"decimal": self.table.options["decimal"], "sheet": table.options["sheet"]}
            return read_table(content, **reading | ours)
        return table

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal only for equal tables."""
        content = Upload(self.digest) if self.is_upload else self.digest
        return content, repr(sorted(self.reading.items()))

    @property
    def numeric_columns(self) -> list[str]:
        frame = self.table.frame
        return [name for name in frame if pd.api.types.is_numeric_dtype(frame[name])]

    @cached_property
    def measurable(self) -> list[str]:
        """The columns of numbers, and those of text such as "8-10"."""
        return measurable(self.table)

    @cached_property
    def guess(self) -> Callable[..., Guess]:
        """The reader's guess at the columns' roles, around the fields of `Meaning` given."""
        return lru_cache(_MOST_GUESSES)(partial(guess, self.table))

    @cached_property
    def cytometry_scale(self) -> Literal["arcsinh", "arcsinh5"] | None:
        """The customary one for an FCS file, unless its values have been transformed already.

        A mass cytometer counts ions, so that many of its values are 0.
        """
        if not re.match(rb"FCS\d\.\d ", self.content):
            return None
        values = self.table.frame[self.numeric_columns].head(10_000)
        if not values.abs().max().median() > _LARGEST_TRANSFORMED:
            return None
        return "arcsinh5" if (values == 0).mean().median() > _MANY_ZEROS else "arcsinh"

    @cached_property
    def repetition(self) -> str | None:
        """A sentence, if the rows repeat more than chance would have it."""
        return repetition(self.table)

    @cached_property
    def skewed_columns(self) -> set[str]:
        """Positive columns with a long right tail, going by some thousands of rows."""
        rows = self.table.frame.iloc[:: 1 + len(self.table.frame) // 5000]
        shares = rows[self.numeric_columns].astype(float).pipe(lambda x: x / x.abs().max())
        return set(shares.columns[(shares.min() > 0) & (shares.skew() > 1)])
