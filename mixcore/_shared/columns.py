"""Going through a table's columns one by one, and saying which were passed over."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mixcore._shared.arrays import Data, Floats
from mixcore._shared.errors import InputError
from mixcore._shared.phrases import listed

if TYPE_CHECKING:
    import pandas as pd

_NAMED = 6  # columns in a note


class PassedOverError(Exception):
    """The column can tell nothing. The message completes "passed over for having ..."."""


def as_table(columns: Data) -> "pd.DataFrame":
    import pandas as pd  # the library loads without it

    if hasattr(columns, "frame") and hasattr(columns, "notes") and not hasattr(columns, "iloc"):
        raise InputError("This is the whole result of read_table. Give its .frame.")
    try:
        return pd.DataFrame(columns)
    except (TypeError, ValueError) as error:
        raise InputError(f"The columns must make a table ({error}).") from None


def are_serial_numbers(distinct: Floats) -> bool:
    """Measurements may all differ too. Serial numbers are whole, and leave few gaps."""
    return bool(not (distinct % 1).any() and np.ptp(distinct) < 2 * len(distinct))


def notes_on(passed_over: Mapping[str, Sequence[object]]) -> list[str]:
    """A sentence for each reason, naming its columns."""
    notes = []
    for reason, columns in passed_over.items():
        names = [f"'{name}'" for name in columns]
        if len(names) > _NAMED:
            names[_NAMED - 1 :] = [f"{len(names) - _NAMED + 1:,} more"]
        notes.append(f"Not used, for having {reason}: {listed(names)}.")
    return notes
